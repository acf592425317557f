"""Where the true solution stays non-negative, bounded or finite, so does the default run."""

import math

import numpy as np
import pytest
from running import final_paths, run, scenario_of
from scipy import special, stats
from scipy.integrate import cumulative_trapezoid

from epistab._engine.schemes import choose_scheme, first_order_scheme
from epistab._engine.schemes.positive.need import explosive
from epistab._engine.schemes.positive.suitability import region_of
from epistab._reasons.runs import RunReason

QUADRATIC = "dS = (1 - 0.2*S) dt + (0.1 + s*S)*S dB; S(0) = 3; s = 0.2"
SIS = "N = 100; dI = (0.02*I*(N - I) - 0.5*I) dt + 0.03*I*(N - I) dB; I(0) = 10"
TRANSMISSION = (
    "dS = (1 - S - 3*S*I) dt + 0.5*S dB1 - 2*S*I dB2; dI = (3*S*I - I) dt + 2*S*I dB2; "
    "S(0) = 1; I(0) = 0.5"
)


def assert_mean(sample, expected):
    assert abs(sample.mean() - expected) < 3.5 * sample.std() / math.sqrt(sample.size)


def assert_law(sample, grid, drift, noise):
    """Against the stationary density exp(integral of 2 f/g^2)/g^2."""
    power = cumulative_trapezoid(2 * drift / noise**2, grid, initial=0)
    mass = cumulative_trapezoid(np.exp(power - power.max()) / noise**2, grid, initial=0)
    assert stats.kstest(sample, lambda x: np.interp(x, grid, mass / mass[-1])).pvalue > 1e-3


@pytest.mark.parametrize(
    ("text", "method"),
    [
        (QUADRATIC, "positive"),
        (QUADRATIC.replace("s = 0.2", "s = 0"), "weak2"),
        ("p = 0.7; dx = (1 - x) dt + x^p dW; x(0) = 1", "positive"),
        ("p = 1; dx = (1 - x) dt + x^p dW; x(0) = 1", "milstein"),
        ("dx = -sqrt(x) dt + x dW; x(0) = 1", "positive"),
        ("dx = -if(x > 0, 1, 0) dt + x dW; x(0) = 1", "positive"),
        ("dx = (1 - x) dt + x^2 dW + 0.3*x^3 dB; correlation(W, B) = 0.5; x(0) = 1", "positive"),
        ("dx = x*(1 - x) dt + x dW; x(0) = 1", "weak2"),
        ("dx = (1 - x) dt + dW; x(0) = 1", "weak2"),
        (SIS, "weak2"),
        (TRANSMISSION, "weak2"),
        (f"{QUADRATIC}; calculus: stratonovich", "weak2"),
    ],
)
def test_the_default_follows_the_structure(text, method):
    assert choose_scheme(scenario_of(text), None).name == method


def test_work_with_long_steps_keeps_signs_too():
    assert first_order_scheme(scenario_of(QUADRATIC)).name == "positive"
    assert first_order_scheme(scenario_of(TRANSMISSION)).name == "milstein"
    assert first_order_scheme(scenario_of(SIS)).name == "milstein"


def test_quadratic_noise_has_its_stationary_law():
    (sample,) = final_paths(QUADRATIC, 15, 4000)
    grid = np.geomspace(0.05, 1e6, 100_001)
    assert_law(sample, grid, 1 - 0.2 * grid, (0.1 + 0.2 * grid) * grid)


@pytest.mark.parametrize("real", ["", "; real: x"])
def test_quadratic_noise_loses_mean_as_the_true_solution_does(real):
    # 1/x is the distance of a Brownian motion in space from the origin.
    (sample,) = final_paths(f"dx = x^2 dW; x(0) = 1{real}", 1, 40_000, dt=0.002)
    assert sample.min() > 0
    assert_mean(sample, special.erf(0.5**0.5))


def test_square_root_noise_dies_out_with_the_true_chance():
    (sample,) = final_paths("dI = 0.5*I dt + sqrt(2*I) dW; I(0) = 1", 2, 20_000)
    assert_mean(sample == 0, math.exp(-0.5 / (1 - math.exp(-1))))
    assert_mean(sample, math.e)


def test_a_proportion_with_square_root_noise_has_its_beta_law():
    text = "dp = (0.3*(1 - p) - 0.2*p) dt + sqrt(p - p^2) dW; p(0) = 0.6"
    # From its mean the law settles at rate 2. The share beside 1 needs a short step.
    (sample,) = final_paths(text, 3, 10_000, dt=0.001)
    assert 0 <= sample.min() <= sample.max() <= 1
    for level in (0.05, 0.5, 0.95):
        assert_mean(sample < level, stats.beta.cdf(level, 0.6, 0.4))


def test_paths_that_live_next_to_zero_do_not_shorten_the_step():
    assert run("dx = (0.01 - x) dt + sqrt(x) dW; x(0) = 1", 50, paths=8).dt >= 1e-3


def test_an_upper_bound_holds_at_any_step_and_leaves_the_law_right():
    for dt in (0.3, 50):
        result = run(SIS, 200 * dt, dt=dt, paths=200, keep_paths=200, method="positive")
        assert 0 <= result.kept.min() <= result.kept.max() <= 100
    model = SIS.replace("0.03", "0.01")
    (sample,) = final_paths(model, 20, 4000, dt=0.005, method="positive")
    grid = np.linspace(0.01, 99.9, 100_001)
    assert_law(sample, grid, 0.02 * grid * (100 - grid) - 0.5 * grid, 0.01 * grid * (100 - grid))


def test_classes_that_share_a_bound_keep_it():
    text = (
        "S = 1 - E - I; dE = (3*S*I - E) dt + 4*S*E dW; dI = (E - I/2) dt; E(0) = 0.1; I(0) = 0.1"
    )
    result = run(text, 50, dt=0.5, paths=200, keep_paths=200, method="positive")
    assert result.went_negative == result.failed == 0
    assert result.kept.sum(axis=2).max() <= 1 + 1e-12


@pytest.mark.parametrize(
    "text",
    [
        "dx = x*(1 - x) dt + x dW; x(0) = 0.5",
        "dx = (0.1 + x*(1 - x)) dt + x*(1 - x) dW; x(0) = 0.5",
        "dx = x*(1 - x) dt + x*(1 - x) dW; x(0) = 2",
        "jumps J: 1; dx = x*(1 - x) dt + x*(1 - x) dW + x dJ; x(0) = 0.5",
        "dx = x*(1 - x) dt + x*(1 - x) dW; x(0) = 0.5; every 1: x = x + 0.2",
    ],
)
def test_a_bracket_that_paths_can_pass_is_no_bound(text):
    assert not region_of(scenario_of(text)).bounds


def test_what_can_truly_go_negative_is_left_alone():
    result = run(f"{QUADRATIC}; dx = -x dt + dW; x(0) = 0", 5, paths=2000, keep_paths=2000)
    assert (result.method, result.failed, result.negative_by_state["S"]) == ("positive", 0, 0)
    assert stats.kstest(result.kept[:, -1, 1], stats.norm(0, 0.5**0.5).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("dx = x^2 dt + x dW; x(0) = 1", ("x",)),
        ("dx = x^2 dt + x^2 dW; x(0) = 1", ()),
        (f"{QUADRATIC}; calculus: stratonovich", ("S",)),
        (f"{SIS}; calculus: stratonovich", ()),
        ("dS = (1 - S*I^2) dt; dI = (S*I^2 - I) dt + I dW; S(0) = 1; I(0) = 1", ()),
    ],
)
def test_a_model_that_explodes_is_told_from_one_that_does_not(text, names):
    assert explosive(scenario_of(text)) == names


def test_a_default_run_that_goes_negative_is_repeated_and_a_named_one_is_not():
    settings = {"dt": 0.2, "paths": 300}
    named = run(TRANSMISSION, 20, method="weak2", **settings)
    assert named.method == "weak2"
    assert named.went_negative
    one, three = (run(TRANSMISSION, 20, threads=count, **settings) for count in (1, 3))
    assert (one.method, one.went_negative, one.failed) == ("positive", 0, 0)
    assert one.notes[0].has(RunReason.RUN_AGAIN)
    np.testing.assert_array_equal(one.mean, three.mean)
    np.testing.assert_array_equal(
        one.mean, run(TRANSMISSION, 20, method="positive", **settings).mean
    )
