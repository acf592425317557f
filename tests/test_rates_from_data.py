"""Runs and analyses of models with interpolate, steps, mod and floor, against sums by hand."""

from pathlib import Path

import numpy as np
import pytest

import epistab
from epistab import InputError

pytestmark = pytest.mark.filterwarnings("ignore::epistab.EpistabWarning")

FOLDER = Path(__file__).parent / "fixtures" / "data"
BETA = np.loadtxt(FOLDER / "beta_by_day.csv", delimiter=",", skiprows=1)[:, 1]
DATA = '"beta_by_day.csv", "beta"'


@pytest.fixture(autouse=True)
def beside_the_data(monkeypatch):
    monkeypatch.chdir(FOLDER)


def sir(beta, more=""):
    return epistab.parse(
        f"beta = {beta}\nS' = mu*(1 - S) - beta*S*I\nI' = beta*S*I - (gamma + mu)*I\n"
        f"mu = 0.01, gamma = 0.09\nS(0) = 0.99, I(0) = 0.01\n{more}"
    )


def test_daily_rates():
    runs = epistab.simulate(epistab.load("daily_rates.epi"), until=364)
    assert runs["I"][-1] == pytest.approx(1.1889255, rel=1e-7)


def test_weekly_cycle():
    result = epistab.analyze(epistab.load("weekly_cycle.epi"))
    assert result.reproduction_number == pytest.approx(1.2, rel=1e-8)
    assert result.invasion_exponent == pytest.approx(0.04, rel=1e-8)
    assert result.disease_free.stable is False


@pytest.mark.parametrize(
    ("beta", "mean"),
    [
        ("(t - 7*floor(t/7))/10", 0.35),
        ("if(mod(floor(t/7), 3) == 0, 0.6, 0.3)", 0.4),
        (f"steps(mod(t, 365), {DATA})", BETA.mean()),
    ],
)
def test_the_seasonal_r0_of_one_stage_is_that_of_the_mean(beta, mean):
    assert epistab.analyze(sir(beta)).reproduction_number == pytest.approx(mean / 0.1, rel=1e-8)


def test_data_that_do_not_repeat_give_r0_at_the_start_and_no_verdict():
    result = epistab.analyze(sir(f"interpolate(t, {DATA})"))
    assert result.reproduction_number == pytest.approx(0.99 * BETA[0] / 0.1)
    assert result.disease_free.state["S"] == 1
    assert result.disease_free.stable is None
    assert result.invasion_exponent is None


@pytest.mark.parametrize("argument", ["mod(t, 365)", "t - 1"])
def test_r0_is_undecided_where_the_data_fall_short(argument):
    result = epistab.analyze(sir(f"interpolate({argument}, {DATA})"))
    assert result.reproduction_number is None
    assert "has data from 0 to 364" in " ".join(str(result).split())


def test_a_saw_with_a_fading_part_is_not_taken_to_settle():
    assert epistab.analyze(sir("t - floor(t) + exp(-t)")).invasion_exponent is None


def test_a_state_on_a_jump_gets_no_verdict():
    assert epistab.analyze(sir("0.08*(1 + floor(S))")).disease_free.stable is None


def test_steps_of_a_state_can_hold_it_on_a_row(tmp_path):
    (tmp_path / "r.csv").write_text("I,beta\n0,0.5\n0.05,0.05\n1,0.05\n")
    model = sir(f'steps(I, "{tmp_path / "r.csv"}")')
    assert epistab.simulate(model, until=50)["I"][-1] == pytest.approx(0.05)


@pytest.mark.parametrize("method", ["radau", "lsoda", "rk4", "euler", "implicit", "weak2"])
def test_every_step_reads_a_jump_on_its_own_side(method):
    model = epistab.parse(f"x' = floor(t/0.3) + steps(t/0.7, {DATA})\nx(0) = 0")
    dt = None if method in ("radau", "lsoda") else 0.21
    runs = epistab.simulate(model, until=2.1, every=2.1, method=method, dt=dt)
    assert runs["x"][-1] == pytest.approx(0.3 * 21 + 0.7 * BETA[:3].sum(), rel=1e-8)


def test_exact_events_follow_data_and_a_saw():
    model = epistab.parse(f"-> X: 10*interpolate(t, {DATA}) + mod(t, 7)\nX(0) = 0")
    runs = epistab.simulate(model, until=70, method="gillespie", paths=2000, seed=1)
    mean = 10 * (BETA[:70] + BETA[1:71]).sum() / 2 + 3.5 * 70
    assert runs["X"][-1] == pytest.approx(mean, abs=4 * np.sqrt(mean / 2000))


@pytest.mark.parametrize(
    ("text", "options", "needs"),
    [
        ("x' = interpolate(t, DATA)", {}, "a run to t = 400 needs it at 400"),
        ("dx = steps(t - 2, DATA) dW", {}, "needs it at -2"),
        ("-> x: steps(t, DATA)", {"method": "gillespie"}, "from 0 to 365"),
        ("x' = -x(t - 3)\nhistory x = interpolate(t + 2, DATA)", {}, "history of x needs it at -1"),
        ("x' = integral(steps((t - s)/2, DATA)*x(t - s), s, 0, 1)", {}, "needs it at -0.5"),
        ("x' = 100*interpolate(x, DATA)", {}, "x may have left that range"),
        ("x' = k\nk = steps(p, DATA)\np = 500", {}, "needs it at 500"),
    ],
)
def test_nothing_runs_beyond_the_rows(text, options, needs):
    with pytest.raises(InputError, match=needs):
        epistab.simulate(epistab.parse(text.replace("DATA", DATA) + "\nx(0) = 1"), 400, **options)


def test_a_branch_that_is_not_taken_needs_no_rows():
    model = epistab.parse(f"x' = if(t < 365, steps(t, {DATA}), 0)\nx(0) = 0")
    assert epistab.simulate(model, until=500)["x"][-1] == pytest.approx(BETA.sum())


def test_a_staircase_kernel_is_not_taken_for_an_exponential():
    model = epistab.parse(
        "x' = integral(exp(-floor(s))*y(t - s), s, 0, 3)\ny' = 0\nx(0) = 0, y(0) = 1"
    )
    assert epistab.simulate(model, until=1)["x"][-1] == pytest.approx(np.exp([0, -1, -2]).sum())
