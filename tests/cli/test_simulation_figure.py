import json

import pytest

import epistab
from epistab._cli.main import main

MODEL = "k = 1\ndx = -k*x dt + 0.1*x dW\ny' = x - y\nx(0) = 1\ny(0) = 0\nvariant slow: k = 0.1"


@pytest.fixture
def simulate(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.epi").write_text(MODEL)

    def simulate(flags):
        with pytest.raises(SystemExit) as ended:
            main(["simulate", "m.epi", *flags.split()])
        return ended.value.code, *capsys.readouterr()

    return simulate


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--states x", "Add --plot"),
        ("--plot a.pdf --states z", "You can draw x, y"),
        ("--plot a.pdf --log z", "x, y or xy"),
        ("--plot a.pdf --phase x,x", "two different states"),
        ("--plot a.pdf --phase x,y --together", "does not apply"),
        ("--plot a.pdf --compare fast", "The variants are slow"),
        ("--plot a.pdf --compare q=1", "no parameter q"),
        ("--plot a.pdf --label a --label b", "one for each --compare"),
        ("--times 1:5", "not a list of numbers"),
    ],
)
def test_a_bad_choice_is_refused_before_the_run(simulate, monkeypatch, flags, words):
    monkeypatch.setattr(epistab, "simulate", lambda *_, **__: pytest.fail("it ran"))
    status, _, errors = simulate(f"--until 5 {flags}")
    assert (status, words in errors) == (2, True)


def test_compared_scenarios_share_the_seed_and_the_times(simulate, monkeypatch, tmp_path):
    runs, original = [], epistab.simulate

    def recorded(*arguments, **options):
        runs.append(original(*arguments, **options))
        return runs[-1]

    monkeypatch.setattr(epistab, "simulate", recorded)
    flags = "--times 0,1/2,2 --paths 4 --states x --compare k=2 --compare slow --plot a.svg --json"
    status, printed, _ = simulate(flags)
    assert (status, json.loads(printed)["times"]) == (0, [0, 0.5, 2])
    assert [run.parameters["k"] for run in runs] == [1, 2, 0.1]
    assert len({(run.seed, *run.times) for run in runs}) == 1
    assert "slow, $k$ = 0.1" in (tmp_path / "a.svg").read_text()


def test_a_variant_that_set_overrides_is_not_compared_in_silence(simulate):
    flags = "--until 1 --deterministic --states x --plot a.svg --set k=2 --compare slow"
    assert "--set k overrides" in simulate(flags)[2]
    assert "overrides" not in simulate(f"{flags},k=0.1")[2]
