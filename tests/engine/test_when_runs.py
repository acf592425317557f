"""Runs of models with `when` lines, against closed forms."""

import math

import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import epistab

LOCKDOWN = """
beta = 0.3
S' = -beta*S*I
I' = beta*S*I - 0.1*I
S(0) = 0.99
I(0) = 0.01
when I > 0.05: beta = 0.05
"""
CLOCK = "x' = 1\nx(0) = 0\n"
# I + S - log(S)/R0 keeps its value while R0 does.
AT_LOCKDOWN = brentq(lambda s: 0.05 + s - math.log(s / 0.99) / 3 - 1, 0.5, 0.99, xtol=1e-14)
IN_THE_END = brentq(lambda s: s - 2 * math.log(s / AT_LOCKDOWN) - AT_LOCKDOWN - 0.05, 0.1, 0.95)


def solve(text, times, changes=None):
    run = epistab.simulate(
        epistab.parse(text).with_parameters(changes or {}), times[-1], times=times
    )
    return dict(zip(run.states, run.mean.T, strict=True))


def test_a_lockdown_is_in_the_solution_and_in_the_figures_of_the_outbreak():
    run = epistab.simulate(epistab.parse(LOCKDOWN), 500, times=[0, 100, 500])
    assert list(run.states) == ["S", "I"]
    assert_allclose(run.mean[1], [0.8873895, 3.185064e-4], rtol=1e-6)
    found = run.to_dict()
    assert_allclose(found["effective_reproduction_number"], run["S"] * [3, 0.5, 0.5])
    figures = [found["outbreak"][x] for x in ("peak", "peak_time", "falls_below_one", "final_size")]
    assert_allclose(figures, [0.05, 8.467433, 8.467433, 0.99 - IN_THE_END], rtol=1e-6)


def test_a_size_is_not_final_while_a_lockdown_waits_to_be_lifted():
    model = epistab.parse(LOCKDOWN + "when I < 1e-90: beta = 0.3")
    outbreak = epistab.simulate(model, 500).to_dict()["outbreak"]
    assert outbreak["final_size"] is None
    assert "line 8 would let the infection grow again" in outbreak["note"]


def test_the_first_of_several_waves_of_one_height_is_the_peak():
    model = epistab.parse(LOCKDOWN + "when I < 0.04: beta = 0.3")
    outbreak = epistab.simulate(model, 73).to_dict()["outbreak"]
    assert outbreak["peak_time"] == pytest.approx(8.467433, rel=1e-6)


def test_a_derived_parameter_follows_until_a_trigger_or_the_user_sets_it():
    text = CLOCK + "a = 1\nb = 2*a\nc = b + 1\noutput: a, b, c\n"
    text += "when x > 1: a = x + t\nat t = 2: a = a + 1\nwhen x > 3: b = b + 1\nat t = 4: a = 0"
    times = [0.5, 1.5, 2.5, 3.5, 4.5]
    found = solve(text, times)
    assert_allclose(
        [found[name] for name in "abc"], [[1, 2, 3, 3, 0], [2, 4, 6, 7, 7], [3, 5, 7, 8, 8]]
    )
    assert_allclose(solve(text, times, {"b": 10})["b"], [10, 10, 10, 11, 11])
    assert_allclose(solve(text, times, {"c": 10})["c"], 10)


def test_a_delayed_expression_shifts_with_its_parameter_and_starts_keep_the_first_value():
    text = CLOCK + "k = 1\nmade = k*x\ny' = made(t - 1)\ny(0) = k\nz' = k*x(t - 1)\nz(0) = 0\n"
    found = solve(text + "when x > 2: k = 3", [4])
    assert_allclose([found["y"], found["z"]], [[1 + 2 + 3 * 2.5], [0.5 + 3 * 4]], rtol=1e-7)


def test_a_change_at_a_set_time_can_turn_a_condition_and_is_read_by_the_trigger():
    text = CLOCK + "level = 5\nseen = 0\nwhen x > level: seen = level + t\noutput: seen\n"
    assert_allclose(solve(text + "at t = 0: level = -1", [0, 1])["seen"], -1)


def test_a_condition_that_holds_at_the_start_warns_unless_that_changes_nothing():
    text = CLOCK + "k = 1\noutput: k\nwhen integral(x(t - s) + 1, s, 0, 2) > 1.9: k = {}\n"
    with pytest.warns(epistab.EpistabWarning, match="line 5 already holds.*`at t = 0:`"):
        assert solve(text.format(2), [1])["k"] == 1
    assert solve(text.format("2*k") + "at t = 0: k = 2*k", [1])["k"] == 2
    assert solve(text.format(1), [1])["k"] == 1


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("y' = x(t - k)", "cannot change k, which sets a lag"),
        ("y' = 1\nat t = k: y = 0", "write when t >= T"),
        ("y' = rho\nrho = spectral_radius([[k, 1], [1, 1]])", "cannot follow"),
    ],
)
def test_what_cannot_follow_a_trigger_is_refused(lines, words):
    with pytest.raises(epistab.InputError, match=words):
        solve(f"{CLOCK}k = 1\ny(0) = 0\nwhen x > 1: k = 2\n{lines}", [2])


def test_measure_sees_a_level_at_which_a_trigger_turns_the_state_back():
    model = epistab.parse(CLOCK + "when x >= 1/3: x = 0")
    found = epistab.measure(model, 4, passage=["x >= 1/3"]).to_dict()
    assert found["passages"][0]["mean_time"]["value"] == pytest.approx(1 / 3, rel=1e-8)
    assert found["time_average"]["x"]["value"] == pytest.approx(1 / 6, rel=1e-8)


def test_no_random_path_sets_off_a_trigger_without_passing_its_level():
    """The mean time that x = t + W takes to reach 1 is 1. A missed visit would cost 9 more."""
    model = epistab.parse("dx = dt + dW\nx(0) = 0\nreal: x\nc = 1\nwhen x > c: x = -9")
    found = epistab.measure(model, 30, passage="x >= 1", paths=400, dt=0.05, seed=1).to_dict()
    assert found["passages"][0]["mean_time"]["value"] == pytest.approx(1, abs=0.25)


def test_a_line_that_noise_would_set_off_at_every_crossing_warns():
    model = epistab.parse("dx = dW\nx(0) = 0\nreal: x\nn = 0\nwhen x > 1: n = n + 1\noutput: n")
    with pytest.warns(epistab.EpistabWarning, match="line 5 acts again each time"):
        epistab.simulate(model, 1, paths=2, dt=0.5, seed=1)
