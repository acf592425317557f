import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import epistab
from epistab._cli.main import main
from epistab._language.rewritten import FROM_SBML

BUILT_IN = ["adnani2013", "chen2013", "rao2014", "zhang2012", "zhang2017"]
GREEK = "title: [red]β\nβ = 1\ndσ = -β*σ dt + dW\nσ(0) = 0.1\n"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command):
        with pytest.raises(SystemExit) as ended:
            main(command.split())
        return ended.value.code, *capsys.readouterr()

    return run


def process(command, **options):
    arguments = [sys.executable, "-m", "epistab", *command.split()]
    return subprocess.run(arguments, stderr=subprocess.PIPE, timeout=120, **options)


def test_the_version_is_printed(run):
    assert run("--version") == (0, f"epistab {epistab.__version__}\n", "")


def test_the_models_are_listed(run):
    assert {line.split()[0] for line in run("models")[1].splitlines()} >= set(BUILT_IN)
    titles = {item["name"]: item["title"] for item in json.loads(run("models --json")[1])["models"]}
    assert "Rao" in titles["rao2014"]


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_model_is_printed_byte_for_byte(run, name):
    Path(name).write_text("a file that happens to have the name")
    stored = Path(epistab.__file__).parent / "models" / f"{name}.epi"
    assert run(f"models {name}")[1].encode() == stored.read_bytes()


def test_check_exits_with_1_only_if_a_claim_is_refuted(run):
    claims = 'claim "true": a > 0 implies stable(eq)\nclaim "false": a > -1 implies stable(eq)\n'
    Path("m.epi").write_text("real: x\na = 1\nx' = -a*x\nrange a: -2 .. 2\n" + claims)
    assert run("check m.epi --samples 16 --claim true")[0] == 0
    status, out, _ = run("check m.epi --samples 16 --json")
    assert status == 1
    command = json.loads(out)["claims"][1]["command"].removeprefix("epistab ")
    status, out, _ = run(command)
    assert status == 1
    assert "Counterexample: the model's own values" in out


def test_analyze_prints_what_python_returns(run):
    status, out, err = run("analyze chen2013 --set beta=1/2 --seed 1 --json")
    assert (status, err) == (0, "")
    model = epistab.load("chen2013").with_parameters(beta=0.5)
    assert json.loads(out) == epistab.analyze(model, seed=1).to_dict()
    assert json.loads(out)["reproduction_number"]["value"] == pytest.approx(5 / 6)


def test_every_flag_of_simulate_arrives(run):
    status, out, _ = run(
        "simulate chen2013 --until 2 --paths 20 --dt 0.01 --every 1 --method euler --threads 1 "
        "--keep-paths 2 --seed 7 --set I(0)=0.25 --set beta=0.5 --out a.csv --plot a.png --json"
    )
    found = json.loads(out)
    assert status == 0
    expected = {"format": 1, "times": [0, 1, 2], "paths": 20, "dt": 0.01, "method": "euler"}
    expected |= {"seed": 7, "changes": {"I(0)": 0.25, "beta": 0.5}, "failed": 0}
    assert {key: found[key] for key in expected} == expected
    assert found["quantiles"]["0.05"]["I"][0] == found["mean"]["I"][0] == 0.25
    assert sorted(os.listdir()) == ["a.csv", "a.png"]
    assert ",R_path2,S_standard_error," in Path("a.csv").read_text()


def test_a_deterministic_run_explains_its_null_seed(run):
    found = json.loads(run("simulate chen2013 --until 1 --deterministic --json")[1])
    assert (found["paths"], found["seed"]) == (1, None)
    assert "seed" in found["note"]


def test_warnings_go_to_standard_error(run):
    Path("m.epi").write_text(GREEK, encoding="utf-8")
    status, out, err = run("simulate m.epi --until 1 --seed 1 --json")
    assert status == 0
    assert err.startswith(f"warning: {json.loads(out)['warnings'][0]}")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("analyze absent.epi", "absent.epi"),
        ("analyze broken.epi", "line 2"),
        ("analyze chen2013 --set beta", "--set beta=0.5"),
        ("analyze chen2013 --set beta=[/red]", "beta=[/red]"),
        ("analyze chen2013 --set betta=1", "Did you mean beta?"),
        ("models rao2041", "Did you mean rao2014?"),
        ("simulate chen2013", "--until"),
        ("simulate chen2013 --until -1", "until"),
        ("simulate chen2013 --until 1 --method guess", "guess"),
    ],
)
def test_bad_input_ends_with_status_2_and_a_message(run, command, message):
    Path("broken.epi").write_text("a = 1\nx' = -b*x\n")
    status, out, err = run(command)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("flag", ["--out no/a.csv", "--out a.txt", "--plot no/a.png", "--plot a"])
def test_a_bad_destination_is_refused_before_the_run(run, monkeypatch, flag):
    monkeypatch.setattr("epistab._engine.simulation.simulate", lambda *_: pytest.fail("it ran"))
    assert run(f"simulate chen2013 --until 1 {flag}")[0] == 2


@pytest.mark.parametrize(
    ("error", "status"),
    [(epistab.AccuracyError("no"), 3), (KeyboardInterrupt(), 130), (ZeroDivisionError(), 70)],
)
def test_each_way_to_fail_has_its_status(run, monkeypatch, error, status):
    def fail(*_):
        raise error

    monkeypatch.setattr("epistab._engine.simulation.simulate", fail)
    found, out, err = run("simulate chen2013 --until 1")
    assert (found, out) == (status, "")
    assert ("Traceback" in err) == (status == 70)


def test_a_terminal_without_greek_gets_escapes(tmp_path):
    (tmp_path / "m.epi").write_text(GREEK, encoding="utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = process("analyze m.epi", cwd=tmp_path, env=environment, stdout=subprocess.PIPE)
    assert done.returncode == 0
    assert done.stdout.startswith(rb"[red]\u03b2")


def test_a_closed_pipe_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    done = process("--version", stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize("origin", ["", FROM_SBML])
@pytest.mark.parametrize("command", ["convert", "convert --json", "analyze", "simulate --until 1"])
def test_no_escape_code_in_a_file_reaches_the_terminal(run, command, origin):
    codes = "\x1b[2J\x9b31m\x7f\u202e"
    text = f"title: a{codes}\n{origin}\nk = 2  # b{codes}\vx' = -k*x\nx(0) = 1\n"
    Path("model.txt").write_text(text, "utf-8")
    status, out, err = run(f"{command} model.txt")
    assert status == 0
    assert all(char.isprintable() or char == "\n" for char in out + err)
    if command == "convert":
        assert epistab.parse(out).parameters == {"k": 2}
        assert epistab.parse(out).states == ("x",)
