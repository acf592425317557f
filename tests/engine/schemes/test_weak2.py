import itertools
import math

import numpy as np
import pytest
import sympy as sp
from running import final_paths, order, run, scenario_of

from epistab._algebra.numeric import numeric
from epistab._algebra.symbols import TIME
from epistab._engine.schedule import plan_steps
from epistab._engine.schemes import SCHEMES, choose_scheme
from epistab._engine.schemes.base import ROOT_STEP, STEP, mixing_symbols, mixing_values
from epistab._engine.stepping.job import Job
from epistab._errors import InputError
from epistab._model.calculus import ito_drift, noise_fields
from epistab._structure.start import constant_values, initial_state

START = "; x(0) = 0.8; y(0) = 0.5"
TANGLED = (
    "dx = (y*cos(t) - x^2) dt + y^2*exp(t) dW1 + x/(1 + y^2) dW2"
    "; dy = x*y dt + sin(x + t) dW2 + sqrt(1 + x^2) dW3" + START
)
MODELS = {
    "one noise": "dx = sin(y + t) dt + x*y*exp(t) dW; dy = -x^2 dt + cos(x) dW" + START,
    "own noises": "dx = x*y dt + x^2 dW1; dy = -x dt + cos(y + t) dW2; correlation(W1, W2) = 0.6"
    + START,
    "non-commuting": TANGLED,
    "correlated": TANGLED + "; correlation(W1, W2) = -0.5; correlation(W1, W3) = 0.3",
    "stratonovich": TANGLED + "; correlation(W2, W3) = 0.7; calculus: stratonovich",
    "a bystander": "dx = y dW1; dy = x^2 dW2; dz = x*y dt + z^2 dW3; z(0) = 0.7"
    "; correlation(W1, W3) = 0.5" + START,
}
WHEN = 0.3


def expected_after_one_step(scenario, method, observables, h):
    """By Gauss-Hermite quadrature over the draws, so without sampling error."""
    system = scenario.system
    step = SCHEMES[method].step(system)
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    grid = np.array(list(itertools.product(range(5), repeat=len(step.draws)))).T
    values = {
        **dict(zip(step.draws, nodes[grid], strict=True)),
        **dict(zip(system.symbols, initial_state(scenario), strict=True)),
        **dict(zip(mixing_symbols(system).values(), mixing_values(scenario), strict=True)),
        **dict(zip(system.constant_symbols, constant_values(scenario), strict=True)),
        **{TIME: WHEN, STEP: h[:, None], ROOT_STEP: np.sqrt(h)[:, None]},
    }

    def evaluate(expression):
        names = list(expression.free_symbols)
        return numeric([expression], names)([values[name] for name in names])[0]

    for name, expression in step.stages:
        values[name] = evaluate(expression)
    seen = numeric(observables, system.symbols)([evaluate(state) for state in step.states])
    return seen @ (weights / weights.sum())[grid].prod(axis=0)


def ito_taylor_mean(scenario, observables, h):
    """f + h Lf + h^2 LLf / 2, with L the generator."""
    system, states = scenario.system, scenario.system.symbols
    loads = sp.Matrix(noise_fields(system))
    covariance = loads.T * system.correlation() * loads

    def generator(f):
        first = sum(a * f.diff(x) for a, x in zip(ito_drift(system), states, strict=True))
        pairs = itertools.product(enumerate(states), repeat=2)
        second = sum(covariance[i, j] * f.diff(x).diff(y) for (i, x), (j, y) in pairs)
        return f.diff(TIME) + first + second / 2

    once = [generator(f) for f in observables]
    terms = numeric([*observables, *once, *map(generator, once)], states, [TIME])
    f, slope, bend = terms(initial_state(scenario), [WHEN]).reshape(3, -1, 1)
    return f + h * slope + h**2 * bend / 2


@pytest.mark.parametrize("case", MODELS)
def test_one_step_matches_the_moments_to_third_order(case):
    scenario, h = scenario_of(MODELS[case]), np.array([4e-4, 2e-4, 1e-4])
    x, y, z = (*scenario.system.symbols, 1)[:3]
    observables = [x, x * y, y**2 * z**2, x**3 * y * z]
    truth = ito_taylor_mean(scenario, observables, h)
    for method, local_order in (("weak2", 3), ("euler", 2)):
        errors = abs(expected_after_one_step(scenario, method, observables, h) - truth).max(axis=0)
        assert order(h, errors) == pytest.approx(local_order, abs=0.05)


@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
def test_compiled_paths_have_weak_order_two(calculus):
    # Non-commuting, correlated and forced. The second moments solve a linear equation.
    from scipy.integrate import solve_ivp

    text = (
        "dx = (y - x) dt + 0.5*(1 + t)*y dW1; dy = t*y/4 dt + 0.6*x dW2; x(0) = 1; y(0) = 2"
        f"; correlation(W1, W2) = 0.5; real: x, y; calculus: {calculus}"
    )

    def slope(t, flat):
        moments = flat.reshape(2, 2)
        one, two = np.array([[0, 0.5 * (1 + t)], [0, 0]]), np.array([[0, 0], [0.6, 0]])
        pairs = [(one, one, 1), (two, two, 1), (one, two, 0.5), (two, one, 0.5)]
        drift = np.array([[-1, 1], [0, t / 4]])
        if calculus == "stratonovich":
            drift = drift + sum(rho * a @ b for a, b, rho in pairs) / 2
        spread = sum(rho * a @ moments @ b.T for a, b, rho in pairs)
        return (drift @ moments + moments @ drift.T + spread).ravel()

    exact = solve_ivp(slope, (0, 1), [1, 2, 2, 4], rtol=1e-10, atol=1e-12).y[0, -1]
    scenario, steps, errors = scenario_of(text), [1 / 2, 1 / 4], []
    for dt in steps:
        job = Job(scenario, SCHEMES["weak2"], plan_steps(scenario, dt, np.array([0.0, 1.0])), 1)
        blocks = (job.run(k * 10**5, 10**5, job.workspace())[0][-1, 0] for k in range(60))
        errors.append(abs(np.mean([np.mean(x**2) for x in blocks]) - exact))
    assert order(steps, errors) == pytest.approx(2, abs=0.25)


def test_the_area_has_levys_variance_even_in_one_step():
    text = "dx = dW1; dy = dW2; dz = x dW2 - y dW1; x(0) = 0; y(0) = 0; z(0) = 0; real: x, y, z"
    assert final_paths(text, 1, 200_000, dt=1)[2].var() == pytest.approx(1, abs=0.02)


def test_a_switch_in_time_keeps_the_order():
    text = "dx = if(t < 0.37, -x, t*x) dt + if(t < 0.6, 1e-12*t, 0)*x dW; x(0) = 1"
    scenario, steps = scenario_of(text), [0.04, 0.02, 0.01]
    exact = math.exp(-0.37 + (1 - 0.37**2) / 2)
    errors = [abs(final_paths(scenario, 1, 1, dt=dt)[0, 0] - exact) for dt in steps]
    assert order(steps, errors) == pytest.approx(2, abs=0.1)


def test_a_total_stays_conserved_and_a_dying_one_stays_finite():
    flow = "; N = S + I; dS = (I - k*S) dt - S*I/N dW; dI = -(1 + k)*I dt + S*I/N dW"
    flow += "; S(0) = 0.7; I(0) = 0.3"
    totals = final_paths("k = 0" + flow, 5, 100, method="weak2").sum(axis=0)
    np.testing.assert_allclose(totals, 1, rtol=1e-12)
    assert run("k = 5" + flow, 100, paths=10, method="weak2").failed == 0


@pytest.mark.parametrize(
    ("equation", "reason", "fallback"),
    [
        ("-x(t - 1) dt + x dW", "delay", "milstein"),
        ("-x dt + x(t - 1) dW", "delay", "euler"),
        ("-x dt + sqrt(x) dW", "zero", "positive"),
        ("sqrt(t) dt + x dW", "zero", "milstein"),
        ("if(x > 1, -x, 1) dt + x dW", "switch", "milstein"),
        ("-x dt + min(x, 2) dW", "corner", "milstein"),
    ],
)
def test_it_refuses_what_would_lower_its_order(equation, reason, fallback):
    scenario = scenario_of(f"dx = {equation}; x(0) = 1")
    with pytest.raises(InputError, match=reason):
        choose_scheme(scenario, "weak2")
    assert choose_scheme(scenario, None).name == fallback


def test_a_root_is_taken_where_the_parameters_keep_it_from_zero():
    scenario = scenario_of("a = 1; dx = -x dt + x*sqrt(a + x) dW; x(0) = 1")
    assert choose_scheme(scenario, "weak2").name == "weak2"
    with pytest.raises(InputError, match="zero"):
        choose_scheme(scenario.with_changes({"a": 0}), "weak2")


def test_the_default_takes_longer_steps_than_milstein_and_errs_less():
    scenario = scenario_of("dx = x*(1 - x/1e6) dt + 1e-12*x dW; x(0) = 10")
    default, first = (run(scenario, 50, paths=1, method=name) for name in (None, "milstein"))
    exact = 1e6 / (1 + (1e5 - 1) * np.exp(-default.times))
    assert default.method == "weak2"
    assert default.dt >= 5 * first.dt
    assert abs(default.mean[:, 0] - exact).max() < abs(first.mean[:, 0] - exact).max() / 4


def test_the_work_grows_with_the_equations_and_not_with_pairs_of_noises():
    def size(count):
        total = " + ".join(f"x{k}" for k in range(count))
        lines = (f"dx{k} = -x{k} dt + x{k}/({total}) dW{k}; x{k}(0) = 1" for k in range(count))
        return len(SCHEMES["weak2"].step(scenario_of("; ".join(lines)).system).stages)

    assert size(24) < 2.2 * size(12)
