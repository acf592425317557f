import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import epistab
from epistab._engine.timed import as_run
from epistab._language.reader import parse
from epistab._model.scenario import Scenario
from epistab._model.timeline import epochs

SOLVERS = ["lsoda", "radau", "bdf", "rk4"]


def solve(text, until, every=0.25, changes=None, **options):
    model = epistab.parse(text).with_parameters(changes or {})
    run = epistab.simulate(model, until, every=every, **options)
    return run.times, dict(zip(run.states, run.mean.T, strict=True))


def values(text, changes=None):
    return [(time, x.named_values) for time, x in epochs(Scenario(parse(text), changes))]


RATES = "x' = -beta*x\nx(0) = 1\nR0 = 2\ngamma = 1\nbeta = R0*gamma\n"


def test_a_derived_parameter_follows_its_inputs_until_it_is_set():
    lines = "at t = 1: R0 = 3\nat t = 2: beta = 0.5*beta\nat t = 3: gamma = 4, beta = 0.5*beta\n"
    found = values(RATES + lines + "at t = 4: R0 = 9\nat t = 5: x = 1")
    assert [(time, x["beta"]) for time, x in found] == [
        (0, 2),
        (1, 3),
        (2, 1.5),
        (3, 0.75),
        (4, 0.75),
    ]


def test_one_line_assigns_at_once_and_lines_at_one_time_act_in_order():
    found = values(RATES + "at t = 1: R0 = gamma, gamma = R0\nat t = 1: R0 = 10*gamma")
    assert found[1:] == [(1, {"R0": 20, "gamma": 2, "beta": 40})]


def test_changing_times_reorders_interventions_on_the_same_system():
    text = RATES + "T = 1\nat t = T: beta = beta + 1, x = beta\nat t = 2: beta = beta/2"
    first = Scenario(parse(text))
    assert as_run(first).system is as_run(first.with_changes({"T": 3})).system
    assert solve(text, 4)[1]["x"][-1] == pytest.approx(2 * math.exp(-3 - 2 * 1.5), rel=1e-8)
    assert solve(text, 4, changes={"T": 3})[1]["x"][-1] == pytest.approx(math.exp(-2), rel=1e-8)


@pytest.mark.parametrize("method", SOLVERS)
def test_resets_at_the_start_between_outputs_at_an_output_and_at_the_end(method):
    lines = "at t = 0: x = 3*x\nat t = 0.4: R0 = 1, x = x/2\n"
    lines += "at t = 3*0.1: x = 5*x\nat t = 0.55: x = 2*x"
    t, found = solve(RATES + lines + "\nat t = 1: x = 7*x\nat t = 2: x = 0", 1, 0.1, method=method)
    factor = 3 * 5.0 ** (t >= 0.3) * 0.5 ** (t >= 0.4) * 2.0 ** (t >= 0.55) * 7.0 ** (t >= 1)
    assert_allclose(found["x"], factor * np.exp(-t - np.minimum(t, 0.4)), rtol=1e-7)


@pytest.mark.parametrize("method", ["lsoda", "rk4"])
def test_a_hundred_doses_add_up(method):
    doses = 0.07 * np.arange(1, 101)
    lines = "".join(f"at t = 0.07*{k}: x = x + 1\n" for k in range(1, 101))
    t, found = solve("x' = -x\nx(0) = 0\n" + lines, 8, method=method)
    age = t[:, None] - doses
    assert_allclose(found["x"], (np.exp(-age) * (age > -1e-12)).sum(axis=1), rtol=1e-7)


def test_an_emptied_compartment_refills_without_a_warning():
    t, found = solve("x' = 1 - x\nx(0) = 1\nat t = 1: x = 0\nat t = 2: x = 0", 3)
    assert_allclose(found["x"], np.where(t < 1, 1, -np.expm1(np.minimum(t // 1, 2) - t)), atol=1e-9)


def impulse(t, lag):
    """The solution of x' = -x(t - lag) that jumps from 0 to 1 at time 0."""
    terms = [(-1) ** k * (t - k * lag) ** k / math.factorial(k) * (t >= k * lag) for k in range(20)]
    return sum(terms)


@pytest.mark.parametrize("start", [0, 0.37, 1])
def test_the_delay_solver_follows_a_jump_and_its_echoes(start):
    text = f"real: x\nx' = -x(t - 0.7)\nx(0) = 0\nat t = {start}: x = 1\nat t = 2.2: x = x + 2"
    t, found = solve(text, 6)
    assert_allclose(found["x"], impulse(t - start, 0.7) + 2 * impulse(t - 2.2, 0.7), atol=1e-8)


def test_the_delay_solver_keeps_order_four_across_a_jump():
    text = "x' = -x\ny' = x(t - 0.713) + integral(x(t - s), s, 0, 1.1)\nx(0) = 0\ny(0) = 0\n"
    exact = 1 - math.exp(0.713 - 3.63) + 1.1 - math.exp(-3.63) * math.expm1(1.1)
    runs = [solve(text + "at t = 0.37: x = 1", 4, 4, dt=dt)[1] for dt in (1 / 16, 1 / 64)]
    coarse, fine = (abs(run["y"][-1] - exact) for run in runs)
    assert math.log(coarse / fine, 4) == pytest.approx(4, abs=0.3)


LATENT = """
beta = 2
S' = 0
S(0) = 1
history S = if(t < 0, 0, 1)
incidence = beta*S
E' = incidence - incidence(t - 1)
F' = beta*S(t - 1)
G' = integral(incidence(t - s), s, 0, 1)
E(0) = 0
F(0) = 0
G(0) = 0
at t = 2.1: beta = 0.5
"""


@pytest.mark.parametrize(
    ("options", "error"), [({}, 1e-8), ({"method": "euler", "dt": 1e-3}, 5e-3)]
)
def test_a_delayed_expression_holds_the_parameter_of_its_own_time(options, error):
    t, found = solve(LATENT, 5, **options)
    assert_allclose(found["E"], 2 * np.clip(t, 0, 1) - 1.5 * np.clip(t - 2.1, 0, 1), atol=error)
    assert found["F"][-1] == pytest.approx(2 * 1.1 + 0.5 * 2.9, abs=error)
    assert found["G"][-1] == pytest.approx(2 * 4.5 - 1.5 * 2.4, abs=error)


def test_a_parameter_outside_the_delayed_state_is_taken_at_present():
    text = "x' = 0\ny' = integral(1/(1 + a*x(t - s)), s, 0, 2)\nx(0) = 1\ny(0) = 0\na = 1\n"
    assert solve(text + "at t = 1: a = 3", 2)[1]["y"][-1] == pytest.approx(1 + 0.5)


def test_products_without_a_star_stay_products():
    text = "x' = r x(1 - x/K) + r(x) - r*x\nx(0) = 1\nr = 1\nK = 1\nat t = 1: K = 2, r = 3"
    assert solve(text, 2)[1]["x"][-1] == pytest.approx(2 / (1 + math.exp(-3)))


def test_starting_values_histories_and_equilibria_keep_the_first_values():
    text = """
        b = 2
        x' = b - x
        y' = x(t - 1) - y
        x(0) = b
        y(0) = eq(y)
        history x = b
        gap = x - eq(x) + x(0) - 2
        output: gap, b
        at t = 0: b = 5
    """
    t, found = solve(text, 1)
    assert_allclose(found["gap"], -3 * np.expm1(-t), atol=1e-8)
    assert_allclose(found["y"], 2)
    assert_allclose(found["b"], 5)


def test_noise_starts_exactly_when_its_parameter_is_switched_on():
    text = "real: x\ndx = a dt + s dW\nx(0) = 0\na = 0\ns = 0\nat t = 0.33: s = 2, a = 1"
    run = epistab.simulate(epistab.parse(text), 1, every=0.25, dt=0.25, paths=40_000, seed=1)
    elapsed = np.maximum(run.times - 0.33, 0)
    assert_allclose(run.std[:, 0], 2 * np.sqrt(elapsed), rtol=0.015)
    assert (abs(run.mean[:, 0] - elapsed) <= 4 * run.standard_error[:, 0]).all()


@pytest.mark.parametrize(
    ("lines", "what"),
    [
        ("x' = -x(t - 2*a)", "a lag"),
        ("x' = -integral(exp(-a*s)*x(t - s), s, 0, 1)", "the kernel of an integral"),
        ("x' = -integral(x(t - s), s, 0, a)", "a limit of an integral"),
        ("dx = x dW1 + x dW2\ncorrelation(W1, W2) = a", "a correlation"),
        ("x' = by_regime(r, 1, 2)\nregime r: [[-a, a], [1, -1]]", "a rate of a regime"),
        ("x' = -x\nat t = 5*a: x = 1", "the time of an intervention"),
    ],
)
def test_what_cannot_change_in_a_run_is_refused_by_name(lines, what):
    with pytest.raises(epistab.InputError, match=f"line 1: .* change a, which sets {what}"):
        solve(f"at t = 1: a = 0.2\na = 0.5\nx(0) = 1\n{lines}", 2)


@pytest.mark.parametrize(("time", "name"), [(1, "R0"), (0, "x")])
def test_a_value_that_cannot_be_finite_is_refused(time, name):
    with pytest.raises(epistab.InputError, match=f"line 6: this gives {name} no finite value"):
        solve(RATES + f"at t = {time}: {name} = 1/(gamma - 1)", 2)


@pytest.mark.parametrize("method", ["lsoda", "rk4"])
@pytest.mark.parametrize("time", [1, 2])
def test_a_reset_without_a_finite_value_ends_the_solution(method, time):
    with pytest.warns(epistab.EpistabWarning, match="The solution ends"):
        t, found = solve(RATES + f"at t = {time}: x = x/(gamma - 1)", 2, method=method)
    assert_allclose(found["x"], np.where(t < time, np.exp(-2 * t), np.nan), rtol=1e-7)


LATE = "dx = -a*x dt + s*x dW\nx(0) = 1\na = 0\ns = 1e-9\noutput: a\nat t = 1: a = 2, x = 2*x"


@pytest.mark.parametrize("options", [{"deterministic": True}, {"paths": 4, "dt": 1e-4, "seed": 1}])
def test_measures_follow_interventions(options):
    found = epistab.measure(epistab.parse(LATE), 2, burn_in=0, **options).to_dict()
    assert found["time_average"]["x"]["value"] == pytest.approx(1 - math.exp(-2) / 2, rel=1e-3)


def test_a_passage_cannot_hold_a_parameter_that_changes():
    with pytest.raises(epistab.InputError, match="holds a, which an intervention changes"):
        epistab.measure(epistab.parse(LATE), 2, passage="x < a")


def test_a_parameter_can_change_more_often_than_python_can_nest_brackets():
    lines = "".join(f"at t = {k}/100: b = 0.99*b\n" for k in range(1, 211))
    found = solve("x' = -b*x\nx(0) = 1\nb = 1\n" + lines, 2.1, 2.1, method="rk4")[1]
    assert found["x"][-1] == pytest.approx(math.exp(0.99**210 - 1), rel=1e-8)
