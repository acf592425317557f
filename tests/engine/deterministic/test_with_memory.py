import math
import tracemalloc

import numpy as np
import pytest

from epistab._engine.deterministic import refinement, solve
from epistab._engine.deterministic.stepper import compiled_stepper
from epistab._errors import AccuracyError
from epistab._language.reader import parse
from epistab._model.scenario import Scenario
from epistab._output.reasons import said


def scenario(text):
    return Scenario(parse(text.replace(";", "\n")))


def run(text, times, **options):
    return solve(scenario(text), np.array(times, float), **options)


def series(times, power, lag=0.0):
    """The sum over k of (-1)^k (t - k lag)^(k power) / Gamma(k power + 1), while t > k lag."""
    return sum(
        (-1) ** k * np.maximum(times - k * lag, 0) ** (k * power) / math.gamma(k * power + 1)
        for k in range(60)
    )


def unit_start(times, lag):
    """x' = -x(t - lag) from history 0 and x(0) = 1."""
    return np.where(times >= 0, series(times, 1, lag), 0.0)


def after_step_history(times):
    """The history is 1 on [-0.3, 0], which feeds in as a difference of two unit ramps."""

    def ramp(start):
        return np.where(times > start, 1 - unit_start(times - start + 0.737, 0.737), 0)

    return unit_start(times, 0.737) - ramp(0.437) + ramp(0.737)


def test_a_unit_lag_with_either_history():
    constant = run("x' = -x(t - 1); x(0) = 1", [0, 0.5, 1.5, 2, 3])
    assert constant.states[:, 0] == pytest.approx([1, 0.5, -0.375, -1 / 2, -1 / 6], abs=1e-10)
    assert constant.lowest[0] == pytest.approx(-0.5)
    empty = run("x' = -x(t - 1); x(0) = 1; history x = 0", [0, 0.5, 1, 2])
    assert empty.states[:, 0] == pytest.approx([1, 1, 1, 0], abs=1e-10)


def test_the_integral_over_the_last_unit_of_time():
    times = np.linspace(0, 1, 11)
    solution = run("x' = -integral(x(u), u, t - 1, t); x(0) = 1", times)
    assert solution.states[:, 0] == pytest.approx(1 - np.sin(times), abs=1e-9)


def test_lags_change_without_compiling_again():
    model, times = scenario("x' = -x(t - tau); x(0) = 1; tau = 1"), np.linspace(0, 4, 9)
    stepper = compiled_stepper(model.system)
    for lag in [0, 1e-9, 0.001, *np.random.default_rng(1).uniform(0, 2, 5)]:
        solution = solve(model.with_changes({"tau": lag}), times, dt=0.01)
        assert solution.states[:, 0] == pytest.approx(unit_start(times + lag, lag), abs=1e-9)
    assert compiled_stepper(model.system) is stepper


EMPTY = "x(0) = 1; history x = 0"
WAVE = "x(0) = 1; history x = cos(t)"
EXACT = {
    "a lag off the grid": (f"x' = -x(t - 0.737); {EMPTY}", lambda t: unit_start(t, 0.737)),
    "no lag": ("x' = -x(t - tau); tau = 0; x(0) = 1", lambda t: np.exp(-t)),
    "a lag below the step": (f"x' = -x(t - 0.003); {EMPTY}", lambda t: unit_start(t, 0.003)),
    "a jump in the history": (
        "x' = -x(t - 0.737); x(0) = 1; history x = if(t < -0.3, 0, 1)",
        after_step_history,
    ),
    "a switch in time": (
        "x' = -x(t - 0.737) + if(t > 0.41, 1, 0); x(0) = 0",
        lambda t: np.where(t > 0.41, 1 - unit_start(t - 0.41 + 0.737, 0.737), 0),
    ),
    "a singular kernel": (
        f"x' = -integral(x(t - s)/sqrt(pi*s), s, 0, 7); {EMPTY}",
        lambda t: series(t, 1.5),
    ),
    "a kernel like a root": (
        f"x' = -integral(2*sqrt(s/pi)*x(t - s), s, 0, 7); {EMPTY}",
        lambda t: series(t, 2.5),
    ),
    "a shifted kernel": (
        f"x' = -integral(x(t - s), s, 0.37, 9); {EMPTY}",
        lambda t: series(t, 2, 0.37),
    ),
    "a piecewise kernel": (
        f"x' = -integral(if(s < 0.37, 0, 1)*x(t - s), s, 0, 9); {EMPTY}",
        lambda t: series(t, 2, 0.37),
    ),
    "a lag inside the signal": (
        f"x' = -integral(x(t - s - 0.37)*(1 + y(t - s)), s, 0, 9); y' = 0; y(0) = 0; {EMPTY}",
        lambda t: series(t, 2, 0.37),
    ),
    "a kernel from the start": (
        "x' = -integral(exp(-2*(t - u))*x(u), u, 0, t); x(0) = 1",
        lambda t: (1 + t) * np.exp(-t),
    ),
    "an infinite kernel": (
        f"x' = integral(exp(-s)*x(t - s), s, 0, inf) - (cos(t) + 3*sin(t))/2; {WAVE}",
        np.cos,
    ),
    "time inside the signal": (
        f"x' = integral(sin(t - s)*x(t - s), s, 0, 1.3) + (cos(2*t) - cos(2*t - 2.6))/4 - sin(t);"
        f"{WAVE}",
        np.cos,
    ),
    "the present inside the signal": (
        "x' = integral(exp(x*x(t - s)/9), s, 0, 1.3) - 9*(exp(y^2/9) - exp(y*(y - 1.3)/9))/y"
        " + 1 + sin(3*(y - x)) + z - cos(t); z' = -sin(t); z(0) = 1; y = t + 0.5;"
        "history x = t + 0.5",
        lambda t: t + 0.5,
    ),
}


@pytest.mark.parametrize("case", EXACT)
def test_the_order_is_four_and_the_chosen_step_is_accurate(case):
    text, exact = EXACT[case]
    model, times = scenario(text), np.linspace(0, 5, 301)
    errors = [
        abs(solve(model, times, dt=dt).states[:, 0] - exact(times)).max() for dt in (0.08, 0.02)
    ]
    assert math.log(errors[0] / errors[1], 4) > 3.7
    for method in ("rk4", "radau"):
        chosen = solve(model, times, method=method)
        assert chosen.states[:, 0] == pytest.approx(exact(times), abs=1e-8)
        assert chosen.notes == ()


def test_an_erlang_kernel_matches_its_linear_chain():
    times, start = np.linspace(0, 60, 61), "S(0) = 0.99; I(0) = 0.01"
    common = f"S' = 0.1 - 0.1*S - 2*S*J; I' = 2*S*J - 0.5*I; {start}"
    kernel = run(f"{common}; J = integral(gamma_pdf(s, 2, 1)*I(t - s), s, 0, inf)", times)
    chain = run(f"{common}; K' = I - K; J' = K - J; K(0) = 0.01; J(0) = 0.01", times)
    assert kernel.states == pytest.approx(chain.states[:, :2], rel=1e-8)


@pytest.mark.parametrize(
    "kernel", ["gamma_pdf(s, 0.4, 1)", "lognormal_pdf(s, 0, 1.5)", "2/(1 + s)^3"]
)
def test_a_constant_solution_stays_put(kernel):
    text = f"x' = integral({kernel}*x(t - s), s, 0, inf) - x; x(0) = 3"
    assert run(text, [0, 1, 10], dt=0.1).states[:, 0] == pytest.approx(3, rel=1e-11)


def test_a_dying_epidemic_keeps_its_relative_accuracy_under_a_cut_off_kernel():
    rate = 0.5 + math.expm1(0.5) / 0.5  # makes exp(-t/2) a solution
    text = f"I' = integral(I(t - s), s, 0, 1) - {rate!r}*I; history I = exp(-t/2)"
    times = np.linspace(0, 200, 5)
    assert run(text, times).states[:, 0] == pytest.approx(np.exp(-times / 2), rel=1e-7, abs=0)


def test_long_runs_are_right_and_need_no_more_memory():
    model, peaks = scenario(f"x' = -x(t - pi/2); {WAVE}"), []
    solve(model, np.array([0.0, 1.0]))
    for end in (500.0, 5000.0):
        tracemalloc.start()
        solution = solve(model, np.array([0, end]), dt=0.007)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert solution.states[-1, 0] == pytest.approx(np.cos(end), abs=1e-7)
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize("method", [None, "rk4"])
def test_chaos_is_flagged_from_where_two_runs_part(monkeypatch, method):
    monkeypatch.setattr(refinement, "_MOST_WORK", 1e8)
    text = "x' = 2*x(t - 2)/(1 + x(t - 2)^9.65) - x; x(0) = 0.5"
    assert "do not rely" in said(run(text, np.linspace(0, 2000, 201), method=method).notes[0])


def test_rk4_refuses_a_model_too_stiff_for_any_affordable_step(monkeypatch):
    monkeypatch.setattr(refinement, "_MOST_WORK", 1e7)
    with pytest.raises(AccuracyError, match="stiff"):
        run("x' = -1e7*(x - cos(t)) + x(t - 1); x(0) = 0", [0, 100], method="rk4")


def test_a_narrow_bump_in_the_history_is_not_missed():
    text = "x' = y(t - 1); y' = 0; x(0) = 0; y(0) = 0; history y = exp(-((t + 0.4321)/0.004)^2)"
    assert run(text, [0, 100]).states[-1, 0] == pytest.approx(0.004 * np.sqrt(np.pi), rel=1e-8)


def test_a_pulse_comes_back_through_a_lag_and_a_window():
    text = (
        "y = if(t > 50 and t <= 50.01, 100, 0); x' = y(t - 0.3); z' = integral(y(t - s), s, 0, 2);"
        "w' = z(t - 0.7) - w; x(0) = 0; z(0) = 0; w(0) = 0"
    )
    assert run(text, [0, 1000]).states[-1] == pytest.approx([1, 2, 2], rel=1e-8)


def test_a_window_of_no_length_adds_nothing():
    text = "x' = integral(x(t - s), s, 0, h) - x; h = 0; x(0) = 1"
    assert run(text, [0, 1]).states[-1, 0] == pytest.approx(np.exp(-1), rel=1e-8)
