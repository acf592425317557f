"""Jumps and regimes in the stepped engine, against closed forms."""

import numpy as np
import pytest
from scipy.linalg import expm

from epistab._engine.growth import growth_rate
from epistab._engine.job import Job
from epistab._engine.schedule import plan_steps
from epistab._engine.schemes import SCHEMES
from epistab._language.reader import parse
from epistab._model.scenario import Scenario


def scenario_of(text, **changes):
    return Scenario(parse(text.replace("; ", "\n")), changes)


GEOMETRIC = scenario_of("dx = 0.5 x dt + 0.3 x dW - 0.4 x dJ; jumps J: 2; x(0) = 1")
GENERATOR = np.array([[-3, 2, 1], [0.5, -0.5, 0], [4, 1, -5]])
SWITCHED = scenario_of(
    "dx = by_regime(r, 1, -1, 0.3) x dt + by_regime(r, 0.1, 0.4, 0) x dW; x(0) = 1; r(0) = 3; "
    f"regime r: {GENERATOR.tolist()}"
)


def ends(scenario, method, dt, until=1.0, paths=40_000):
    """As [state, path]."""
    job = Job(scenario, SCHEMES[method], plan_steps(scenario, dt, np.array([0, until])), 1)
    return job.run(0, paths, job.workspace())[0][-1]


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 4 * values.std() / len(values) ** 0.5


@pytest.mark.parametrize("method", SCHEMES)
def test_a_geometric_jump_diffusion_has_its_moments(method):
    (x,) = ends(GEOMETRIC, method, 0.005)
    assert_mean(x, np.exp(0.5 - 0.8))
    assert_mean(x**2, np.exp(1 + 0.09 + 2 * (0.36 - 1)))


@pytest.mark.parametrize("method", SCHEMES)
def test_switched_growth_follows_the_matrix_exponential(method):
    x, _ = ends(SWITCHED, method, 0.005)
    growth, noise = np.array([1, -1, 0.3]), np.array([0.1, 0.4, 0])
    assert_mean(x, expm(GENERATOR + np.diag(growth))[2].sum())
    assert_mean(x**2, expm(GENERATOR + np.diag(2 * growth + noise**2))[2].sum())


def test_a_regime_has_its_law_after_one_long_step():
    _, regime = ends(SWITCHED, "euler", 1.0)
    for value, chance in enumerate(expm(GENERATOR)[2], 1):
        assert_mean(regime == value, chance)


def test_many_jumps_in_one_step_act_one_after_another():
    model = scenario_of("dx = -0.9 x dJ; dn = 1 dJ; jumps J: 5; x(0) = 1; n(0) = 0")
    x, n = ends(model, "euler", 1.0)
    np.testing.assert_allclose(x, 0.1**n, rtol=1e-12)
    assert_mean(n, 5)
    assert_mean(n == 2, np.exp(-5) * 12.5)


def test_a_death_process_is_binomial_at_any_step():
    (n,) = ends(scenario_of("dn = -1 dJ; jumps J: 2 n; n(0) = 5"), "euler", 1.0)
    assert n.min() == 0
    assert_mean(n, 5 * np.exp(-2))
    assert_mean(n == 0, (1 - np.exp(-2)) ** 5)


def test_cutting_a_step_keeps_the_brownian_path():
    text = "dw = 1 dW; dv = by_regime(r, 1, 0) dW; real: w, v; w(0) = 0; v(0) = 0; "
    w, v, _ = ends(scenario_of(text + "regime r: [[-2, 2], [0, 0]]"), "euler", 0.5)
    (plain,) = ends(scenario_of("dw = 1 dW; real: w; w(0) = 0"), "euler", 0.5)
    np.testing.assert_allclose(w, plain, atol=1e-13)
    assert_mean(v**2, (1 - np.exp(-2)) / 2)
    assert_mean(v * (w - v), 0)


def test_a_path_does_not_depend_on_its_neighbours():
    schedule = plan_steps(GEOMETRIC, 0.25, np.array([0, 1.0]))
    job = Job(GEOMETRIC, SCHEMES["weak2"], schedule, 1)
    whole, shifted = (job.run(first, 64 - first, job.workspace())[0] for first in (0, 5))
    np.testing.assert_array_equal(whole[..., 5:], shifted)


def test_a_delayed_size_follows_the_method_of_steps():
    (x,) = ends(scenario_of("dx = 0.5 x(t - 1) dJ; jumps J: 2; x(0) = 1"), "euler", 0.002, 2.0)
    assert_mean(x, 3.5)


def test_switches_in_time_inside_rates_and_sizes_are_hit():
    text = "dx = if(t < 0.33, 1, 0) dJ; jumps J: if(t > 0.31, 100, 0); x(0) = 0"
    assert_mean(ends(scenario_of(text), "euler", 1.0)[0], 2)


def test_growth_rates_see_jumps_and_regimes():
    estimate = growth_rate(GEOMETRIC, [0], rate=3, seed=1, width=0.03)
    assert estimate.low < 0.5 - 0.045 + 2 * np.log(0.6) < estimate.high < estimate.low + 0.03
    model = scenario_of("x' = by_regime(r, 1, -1) x; x(0) = 1; regime r: [[-1, 1], [2, -2]]")
    estimate = growth_rate(model, [0], rate=3, seed=1, width=0.03)
    assert estimate.low < 1 / 3 < estimate.high < estimate.low + 0.03
