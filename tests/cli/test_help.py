"""Every help has examples that the real commands accept, and names the real choices."""

import re
import shlex

import pytest
from typer.main import get_command

import epistab
from epistab._api.proofs import SUFFIXES as PROOF_SUFFIXES
from epistab._cli.app import app
from epistab._cli.examples import EXAMPLES, FIRST_STEPS
from epistab._cli.main import main
from epistab._engine import deterministic
from epistab._engine.counts.chain import METHODS as COUNTING
from epistab._engine.schemes import SCHEMES
from epistab._language.files import builtin_names
from epistab._output.files.destination import DATA_SUFFIXES, PLOT_SUFFIXES
from epistab._output.pages import SUFFIXES as PAGE_SUFFIXES

COMMANDS = get_command(app).commands
SUFFIXES = {
    ("prove", "out"): PROOF_SUFFIXES,
    ("report", "out"): PAGE_SUFFIXES,
    ("simulate", "out"): DATA_SUFFIXES,
    ("sweep", "out"): DATA_SUFFIXES,
}


def help_of(words, capsys):
    with pytest.raises(SystemExit) as ending:
        main([*words, "--help"])
    assert ending.value.code == 0
    return capsys.readouterr().out


def options_called(name):
    found = [it for command in COMMANDS.values() for it in command.params if name in it.opts]
    assert found
    return found


@pytest.mark.parametrize("name", COMMANDS)
def test_a_help_shows_its_examples_on_unbroken_lines(name, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    shown = [line.strip() for line in help_of([name], capsys).splitlines()]
    commands = [command for _, command in EXAMPLES[name]]
    assert any(command.split()[1] == name for command in commands)
    assert set(commands) <= set(shown)


def test_the_first_help_describes_every_command_in_full_and_says_how_to_begin(capsys):
    shown = " ".join(help_of([], capsys).split())
    assert all(command.help.partition("\n")[0] in shown for command in COMMANDS.values())
    assert all(command in shown for _, command in FIRST_STEPS)


@pytest.mark.parametrize("examples", [FIRST_STEPS, *EXAMPLES.values()], ids=["first", *EXAMPLES])
def test_the_examples_use_real_flags_models_and_names(examples):
    for _, line in examples:
        _, name, *words = shlex.split(line.removesuffix(" > mine.epi"))
        if words == ["--help"]:
            assert name in COMMANDS
            continue
        given = COMMANDS[name].make_context(name, words).params
        source = given.get("model") or given.get("name")
        if source is None or "." in source:  # a file of the user's
            continue
        assert source in builtin_names()
        model = epistab.load(source).with_variants(*given.get("variants") or ())
        changed = [*(given.get("settings") or ()), *(given.get("vary") or ())]
        assert {item.partition("=")[0] for item in changed} <= {*model.parameters, "R0"}
        assert all(f'claim "{claim}"' in model.text for claim in given.get("claims") or ())


def test_the_methods_listed_are_those_of_the_engine():
    for option in options_called("--method"):
        *groups, _ = re.findall(r": ([^.]+)\.", option.help)
        listed = [set(re.split(", | or ", group)) for group in groups]
        assert listed == [set(SCHEMES), set(COUNTING), set(deterministic.METHODS)]


@pytest.mark.parametrize(("name", "option"), SUFFIXES)
def test_the_kinds_of_file_listed_are_those_that_can_be_written(name, option):
    (found,) = (it for it in COMMANDS[name].params if it.name == option)
    assert set(re.findall(r"\.[a-z]+", found.help)) == set(SUFFIXES[name, option])


def test_the_formats_listed_for_a_figure_are_those_that_can_be_drawn():
    formats = {suffix.removeprefix(".") for suffix in PLOT_SUFFIXES} - {"tif"}  # as tiff
    for option in options_called("--plot") + options_called("--plot-format"):
        assert formats <= set(re.findall("[a-z]+", option.help)), option.help
