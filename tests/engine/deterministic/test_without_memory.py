import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lambertw

from epistab._engine.deterministic import METHODS, solve
from epistab._errors import InputError
from epistab._language.reader import parse
from epistab._model.scenario import Scenario
from epistab._output.reasons import said


def run(text, times, **options):
    return solve(Scenario(parse(text.replace(";", "\n"))), np.array(times, float), **options)


@pytest.mark.parametrize("method", METHODS)
def test_logistic_growth_matches_its_closed_form(method):
    times = np.linspace(0, 20, 41)
    solution = run("x' = x*(1 - x); x(0) = 0.001", times, method=method)
    assert solution.states[:, 0] == pytest.approx(1 / (1 + 999 * np.exp(-times)), rel=1e-8)
    assert (solution.method, solution.failed_at, solution.notes) == (method, None, ())


def test_one_case_among_a_billion_reaches_the_final_size():
    text = "S' = -0.3*S*I/1e9; I' = 0.3*S*I/1e9 - 0.1*I; R' = 0.1*I; S(0) = 1e9; I(0) = 1; R(0) = 0"
    solution = run(text, [0, 2000])
    left = -lambertw(-3 * np.exp(-3 * (1 + 1e-9))).real / 3
    assert solution.states[-1, 0] == pytest.approx(1e9 * left, rel=1e-8)
    assert (solution.lowest >= 0).all()


def test_robertsons_stiff_problem_matches_the_published_values():
    text = (
        "a' = -0.04*a + 1e4*b*c; b' = 0.04*a - 1e4*b*c - 3e7*b^2; c' = 3e7*b^2;"
        "a(0) = 1; b(0) = 0; c(0) = 0"
    )
    expected = [0.2083340149701255e-7, 0.8333360770334713e-13, 0.9999999791665050]
    assert run(text, [0, 1e11]).states[-1] == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("method", ["radau", "lsoda", "rk4"])
def test_an_infection_returns_from_a_trough_of_1e_minus_35(method):
    times = np.linspace(0, 20 * np.pi, 9)
    solution = run("I' = -4*sin(t/10)*I; I(0) = 1", times, method=method)
    exact = np.exp(40 * (np.cos(times / 10) - 1))
    assert solution.states[:, 0] == pytest.approx(exact, rel=1e-8, abs=0)


def test_a_compartment_that_starts_empty_is_followed_through_troughs():
    text = (
        "S' = 0.001*(1 - S) - 3*S*I; E' = 3*S*I - E; I' = E - I; S(0) = 1; E(0) = 0; I(0) = 0.001"
    )
    times = np.linspace(0, 1200, 25)

    def rates(_, x):
        return [0.001 * (1 - x[0]) - 3 * x[0] * x[2], 3 * x[0] * x[2] - x[1], x[1] - x[2]]

    exact = solve_ivp(rates, (0, 1200), [1, 0, 1e-3], "DOP853", times, rtol=1e-13, atol=1e-100).y.T
    assert exact[1:, 2].min() < 1e-30
    assert run(text, times).states == pytest.approx(exact, rel=1e-7, abs=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("window", ["t >= 50 and t < 50.01", "t > 50 and t <= 50.01"])
def test_no_step_skips_a_pulse(method, window):
    solution = run(f"x' = if({window}, 100, 0); x(0) = 0", [0, 50, 1000], method=method)
    assert solution.states[:, 0] == pytest.approx([0, 0, 1], abs=1e-9)


@pytest.mark.parametrize(
    ("bump", "area"),
    [
        ("exp(-((t - 333.3)/0.0001)^2)", 1e-4 * np.sqrt(np.pi)),
        ("tanh(100*(t - 700)) - tanh(100*(t - 700.5))", 1.0),
        ("sin(pi*t/250)^1000", 1000 * np.prod(1 - 0.5 / np.arange(1, 501))),
        ("1 + cos(pi*t)", 1000),
    ],
)
def test_no_step_strides_over_a_smooth_bump(bump, area):
    assert run(f"x' = {bump}; x(0) = 0", [0, 1000]).states[-1, 0] == pytest.approx(area, rel=1e-7)


@pytest.mark.parametrize("method", ["radau", "lsoda", "rk4"])
def test_a_blow_up_is_reported(method):
    solution = run("x' = x^2; x(0) = 1", [0, 0.5, 1, 2], method=method)
    assert solution.failed_at == pytest.approx(1, abs=1e-4)
    assert solution.states[:, 0] == pytest.approx([1, 2, np.nan, np.nan], nan_ok=True)
    assert "blows up" in said(solution.notes[-1])


@pytest.mark.parametrize("method", ["radau", "lsoda", "rk4"])
def test_a_drift_that_is_never_a_number_fails_at_once(method):
    solution = run("x' = log(x - 2); x(0) = 1", [0, 1], method=method)
    assert solution.failed_at == 0
    assert solution.states[:, 0] == pytest.approx([1, np.nan], nan_ok=True)


def test_the_lowest_value_is_seen_between_outputs():
    assert run("x' = cos(t); x(0) = 0.5", [0, 2 * np.pi]).lowest[0] == pytest.approx(-0.5, abs=1e-2)
    assert run("x' = -50*x; x(0) = 1", [0, 20]).lowest[0] == pytest.approx(0, abs=1e-200)


def test_unusable_options_are_refused():
    with pytest.raises(InputError, match="Did you mean radau"):
        run("x' = -x; x(0) = 1", [0, 1], method="radua")
    with pytest.raises(InputError, match="step"):
        run("x' = -x; x(0) = 1", [0, 1], dt=0.0)
    with pytest.raises(InputError, match="rk4"):
        run("x' = -x(t - 1); x(0) = 1", [0, 1], method="bdf")
