"""Switches on the states, sliding, and triggers, against closed forms and SciPy's events."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from epistab._engine.deterministic import solve
from epistab._engine.timed import as_run
from epistab._errors import AccuracyError, InputError
from epistab._language.reader import parse
from epistab._model.scenario import Scenario
from epistab._reasons.solvers import SolverReason

SIR = "S' = -b*S*I; I' = b*S*I - 0.1*I; S(0) = 0.99; I(0) = 0.01"


def model(text):
    return as_run(Scenario(parse(text.replace(";", "\n"))), False)


def run(text, times, **options):
    return solve(model(text), np.array(times, float), **options)


def infected(susceptible, start=(0.99, 0.01), ratio=1 / 3):
    """The first integral of the SIR model."""
    return sum(start) - susceptible + ratio * np.log(susceptible / start[0])


REACHED = brentq(lambda s: infected(s) - 0.05, 0.5, 0.99, xtol=1e-15)
ARRIVAL = quad(lambda s: 1 / (0.3 * s * infected(s)), REACHED, 0.99, epsabs=1e-13)[0]


@pytest.mark.parametrize(
    ("text", "method"),
    [
        (f"{SIR}; b = if(I > 0.05, 0.05, 0.3)", None),
        (f"{SIR}; b = if(I >= 0.05, 0.05, 0.3)", "lsoda"),
        (f"{SIR}; b = if(I > 0.05, 0.05, 0.3); z' = I(t - 5); z(0) = 0", None),
        (SIR.replace("-b", "-if(100*I < 5, 0.3, 0.05)") + "; b = if(I > 0.05, 0.05, 0.3)", None),
    ],
)
def test_a_lockdown_holds_the_infected_at_its_threshold_until_herd_immunity(text, method):
    release = ARRIVAL + (REACHED - 1 / 3) / 0.005
    times = [0, ARRIVAL - 1e-3, ARRIVAL, 50, release, release + 40]
    states = run(text, times, method=method).states
    assert (ARRIVAL, states[3, 0]) == pytest.approx((8.467433, 0.721027), abs=1e-6)
    assert states[1, 1] < 0.04999999
    assert states[2:5, 1] == pytest.approx(0.05, rel=1e-9)
    assert states[4, 0] == pytest.approx(1 / 3, rel=1e-8)
    assert states[5, 1] == pytest.approx(infected(states[5, 0], (1 / 3, 0.05)), rel=1e-7)


@pytest.mark.parametrize(
    "lines",
    [
        "b = if(I > 0.05 and t < 40, 0.05, 0.3)",
        "b = if(I > c, 0.05, 0.3); c = 0.05; at t = 40: c = 1",
    ],
)
def test_a_slide_ends_when_its_rule_is_lifted(lines):
    s, i = run(f"{SIR}; {lines}", [0, 60]).states[-1]
    assert i == pytest.approx(infected(s, (REACHED - 0.005 * (40 - ARRIVAL), 0.05)), rel=1e-8)


def test_a_slide_follows_a_curved_surface_for_many_turns():
    text = "k = if(x^2 + y^2 > 1, -1, 1); x' = k*x - y; y' = k*y + x; x(0) = 0.5; y(0) = 0"
    assert run(text, [0, 300]).states[-1] == pytest.approx([np.cos(300), np.sin(300)], abs=1e-8)


def test_dry_friction_reverses_five_times_and_then_sticks():
    text = "x' = v; v' = -x - 0.1*abs(v)/v; x(0) = 1.05; v(0) = -1e-30; real: x, v"
    states = run(text, np.pi * np.array([0, 1, 2, 5, 30])).states
    assert states[:, 0] == pytest.approx([1.05, -0.85, 0.65, -0.05, -0.05], abs=1e-9)


def test_a_slide_is_left_at_a_tangent():
    states = run("x' = if(x > 0, -1, 1) + 2*sin(t); x(0) = 0; real: x", [0, 0.5, 2]).states
    assert states[:, 0] == pytest.approx([0, 0, np.pi / 6 - 2 + 3**0.5 - 2 * np.cos(2)], abs=1e-10)


def test_two_slides_at_once_share_out_their_pushes():
    text = (
        "u = if(x > 1, -1, 1); v = if(y > 1, -1, 1); x' = u + 0.3*v + 0.1; y' = v + 0.2*u;"
        "z' = u; x(0) = 1; y(0) = 1; z(0) = 0"
    )
    assert run(text, [0, 10]).states[-1] == pytest.approx([1, 1, -1 / 0.94], rel=1e-10)
    with pytest.raises(AccuracyError, match="x > 1 and y > 1 all switch"):
        run(text.replace("0.3*v", "0.3*u*v"), [0, 10])


CULLED = "S' = 1 - S/10 - S*I/20 - u*S; I' = S*I/20 - I/5 - v*I; S(0) = 10; I(0) = 0.2"


def test_a_policy_with_three_regimes_holds_both_of_its_thresholds():
    text = f"{CULLED}; u = if(I > 1 and S > 6, 0.3, 0); v = if(I > 1, 0.2, 0); R' = u*S; R(0) = 0"
    states = run(text, [0, 50, 150]).states
    assert states[2] - states[1] == pytest.approx([0, 0, 100 * (1 - 0.6 - 0.3)], abs=1e-8)
    assert states[2, :2] == pytest.approx([6, 1], rel=1e-10)


def test_a_slide_turns_the_corner_of_its_region():
    text = "k = if(x > 1 or y > 1, 1, 0); x' = 1 - 3*k; y' = 1 - 2*k; x(0) = 1; y(0) = 0"
    assert run(text, [0, 3, 4]).states[1:] == pytest.approx(np.array([[1, 1], [0.5, 1]]))


def test_weekly_cases_are_held_at_a_threshold():
    solution = run(f"{SIR}; b = if(S(t - 7) - S > 0.05, 0.05, 0.3)", np.arange(0, 127, 7))
    weekly = -np.diff(solution.states[:, 0])
    assert weekly[1:9] == pytest.approx(0.05, rel=1e-8)
    assert weekly[-1] < 0.04
    assert solution.notes == ()


def test_a_relay_with_a_lag_makes_a_triangle_wave():
    states = run("x' = if(x(t - 1) > 0, -1, 1); x(0) = 1; real: x", np.arange(0, 21)).states
    assert states[:, 0] == pytest.approx([1, 0, -1, 0] * 5 + [1], abs=1e-10)


def test_a_switch_behind_a_latent_class_winds_in_to_its_threshold():
    text = (
        "S' = 0.01 - b*S*I - 0.01*S; E' = b*S*I - 0.26*E; I' = 0.25*E - 0.11*I;"
        "b = if(I > 0.03, 0.05, 0.3); S(0) = 0.99; E(0) = 0; I(0) = 0.029"
    )
    solution = run(text, [0, 3000])
    latent = 0.03 * 0.11 / 0.25
    assert solution.states[-1] == pytest.approx([1 - 26 * latent, latent, 0.03], rel=1e-8)
    assert solution.notes[0].has(SolverReason.RIPPLE_LEFT_OUT)


def test_a_formula_need_have_no_value_beyond_its_switch():
    states = run("x' = if(x > 1, -sqrt(x - 1) - 1, -1); x(0) = 2", [0, 1]).states
    assert states[-1, 0] == pytest.approx(2 - 2 * np.log(2), rel=1e-8)


@pytest.mark.parametrize("method", [None, "lsoda"])
def test_a_lockdown_that_is_lifted_and_imposed_again_matches_scipys_events(method):
    time, state, rounds = 0.0, [0.99, 0.01], 0
    while time < 150:
        b, level = [(0.3, 0.05), (0.05, 0.02)][rounds % 2]

        def reached(_, x, level=level):
            return x[1] - level

        def rates(_, x, b=b):
            return [-b * x[0] * x[1], b * x[0] * x[1] - 0.1 * x[1]]

        reached.terminal = True
        piece = solve_ivp(rates, (time, 150), state, "DOP853", events=reached, rtol=1e-13, atol=0)
        time, state, rounds = piece.t[-1], piece.y[:, -1], rounds + 1
    text = f"{SIR}; b = 0.3; when I > 0.05: b = 0.05; when I < 0.02: b = 0.3"
    assert rounds > 6
    assert run(text, [0, 150], method=method).states[-1, :2] == pytest.approx(state, rel=1e-7)


def test_a_peak_that_barely_passes_a_threshold_sets_off_its_trigger():
    scenario = model(f"{SIR}; b = 0.3; c = 1; n' = 0; n(0) = 0; when I > c: n = n + 1")
    for share in 10.0 ** np.random.default_rng(1).uniform(-8, -2, 10):
        for sign in (-1, 1):
            near = scenario.with_changes({"c": infected(1 / 3) * (1 + sign * share)})
            assert solve(near, np.array([0.0, 300.0])).states[-1, 2] == (sign < 0)


@pytest.mark.parametrize(
    ("lines", "count"),
    [
        ("when x >= 1: x = 0, n = n + 1", 20),
        ("when sin(t) > 0.999999: n = n + 1", 4),
        ("when mod(t, 7) < 1: n = n + 1", 2),
        ("when t >= 20.5: n = n + 1", 1),
        ("when x > 0: n = n + 1", 1),
        ("when x >= 0: n = n + 1", 0),
        ("when x(t - 2) > 3: n = t", 5),
        ("when x > 3: n = 1; when n > 0: n = 10*n", 10),
        ("when x > 3: x = 0, n = n + 1; at t = 1: x = 4", 7),
        ("when sin(20*x) > 0.5: n = n + 1", 66),
        ("when log(x) > -3 and x < 1: n = t", np.exp(-3)),
    ],
)
def test_a_trigger_acts_each_time_its_condition_turns(lines, count):
    states = run(f"x' = 1; n' = 0; x(0) = 0; n(0) = 0; {lines}", [0, 20.5]).states
    assert states[-1, 1] == pytest.approx(count, abs=1e-10)


@pytest.mark.parametrize(
    "lines",
    [
        "x' = 1 - x; x(0) = 0; when x >= 1",
        "x' = -x; x(0) = 1; when x <= 0",
        "x' = -x; x(0) = 1; real: x; when x < 0",
        "E' = -E; I' = E - I; R' = I; D' = R; E(0) = 1; I(0) = 0; R(0) = 0; D(0) = 0; when D < 0",
    ],
)
def test_a_threshold_that_is_never_passed_sets_off_nothing(lines):
    assert run(f"n' = 0; n(0) = 0; {lines}: n = 1", [0, 1000]).states[-1, 0] == 0


def test_a_constant_treatment_ends_the_infection_for_good():
    text = "S' = 1 - S/10 - S*I/20; I' = S*I/20 - I/5 - if(I > 0, 1, 0); S(0) = 10; I(0) = 2"
    assert run(text, [0, 500]).states[-1] == pytest.approx([10, 0], rel=1e-9, abs=0)


def test_vaccination_stops_exactly_at_its_target():
    assert run("V' = if(V < 0.7, 0.01, 0); V(0) = 0", [0, 100]).states[-1] == pytest.approx(
        0.7, abs=1e-14
    )


def test_a_short_campaign_after_a_trigger_is_not_stepped_over():
    text = (
        "y' = if(t > start + 30 and t < start + 30.01, 100, 0); x' = 1; y(0) = 0; x(0) = 0;"
        "start = 1000; when x > 5: start = t"
    )
    assert run(text, [0, 100]).states[-1, 0] == pytest.approx(1, rel=1e-9)


def test_a_condition_inside_an_integral_is_located():
    text = "y' = integral(if(x(t - s) > 1.234, 1, 0), s, 0, 2); x' = 1; y(0) = 0; x(0) = 0"
    solution = run(text, [0, 10])
    assert (solution.states[-1, 0], solution.notes) == (pytest.approx(2 * 7.766, rel=1e-9), ())


def test_a_triggered_reset_comes_back_through_a_lag_and_a_window():
    text = (
        "x' = 1; y' = 0; u' = y(t - 0.3); v' = integral(y(t - s), s, 0, 2); when x > 1.234: y = 1;"
        "x(0) = 0; y(0) = 0; u(0) = 0; v(0) = 0"
    )
    assert run(text, [0, 10]).states[-1, 2:] == pytest.approx([8.466, 2 * 7.766], rel=1e-10)


def test_triggers_that_undo_each_other_are_refused():
    with pytest.raises(AccuracyError, match=r"line \d acts again and again"):
        run(f"{SIR}; b = 0.3; when I > 0.05: b = 0.05; when I < 0.05: b = 0.3", [0, 50])


def test_a_trigger_that_piles_up_is_reported_with_the_limit_of_its_times():
    text = "x' = 1; w' = 0; x(0) = 0; w(0) = 1; when x > 1: x = 1 - w/2, w = w/2"
    solution = run(text, [0, 5])
    (reason,) = solution.notes[0].reasons
    assert reason.code is SolverReason.TRIGGER_PILES_UP
    assert (dict(reason.details)["time"], solution.states[-1, 0]) == pytest.approx((2, 4))


def test_rk4_refuses_a_trigger():
    with pytest.raises(InputError, match="Leave out --method"):
        run("x' = 1; x(0) = 0; when x > 1: x = 0", [0, 5], method="rk4")
