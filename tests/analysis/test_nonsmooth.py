import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import root

from epistab._analysis.linear import linearise
from epistab._analysis.nonsmooth import holds_uninfected, nonsmooth_verdict
from epistab._analysis.roots import spectrum
from epistab._analysis.stability import verdict_without_roots
from epistab._language.reader import parse
from epistab._model.scenario import Scenario
from epistab._reasons.linearisation import LinearReason as Why
from epistab._structure.equilibria import find_equilibria

SEIQHR = (
    "F = b*S*I/(1 + 0.002*I); S' = 10 - F - 0.01*S + 0.05*R; E' = F - 0.26*E; "
    "I' = 0.25*E - 0.15*I - q*I; Q' = q*I - 0.11*Q; H' = 0.02*I - 0.1*H; "
    "R' = 0.12*I + 0.1*Q + 0.08*H - 0.06*R; infected: E, I; "
)
REMOVAL = "S' = 1 - S - 3*S*I; I' = 3*S*I - I - if({}); infected: I"


def seiqhr(x, b, q):
    s, e, i, isolated, h, r = x
    force = b * s * i / (1 + 0.002 * i)
    return np.array(
        [
            10 - force - 0.01 * s + 0.05 * r,
            force - 0.26 * e,
            0.25 * e - 0.15 * i - q * i,
            q * i - 0.11 * isolated,
            0.02 * i - 0.1 * h,
            0.12 * i + 0.1 * isolated + 0.08 * h - 0.06 * r,
        ]
    )


def local_at(text, index=-1):
    scenario = Scenario(parse(text.replace("; ", "\n")))
    return linearise(scenario, find_equilibria(scenario).points[index])


def verdict(text, index=-1):
    return nonsmooth_verdict(local_at(text, index))


def swings(field, gap, start, count):
    """The times and states at which a path crosses gap = 0, solved side by side."""
    times, states, side = [0.0], [np.array(start)], np.sign(gap(start))
    for _ in range(count):

        def crossing(_, x):
            return gap(x)

        crossing.terminal, crossing.direction = True, -side
        span = (times[-1], times[-1] + 1e3)
        options = {"events": crossing, "rtol": 1e-11, "atol": 1e-13, "first_step": 1e-5}
        run = solve_ivp(lambda _, x, up=side > 0: field(x, up), span, states[-1], **options)
        times.append(run.t[-1])
        states.append(run.y[:, -1])
        side = -side
    return np.array(times[1:]), np.array(states[1:])


@pytest.mark.parametrize(
    ("switches", "rates"),
    [
        ("b = 0.0012; q = if(I > 90, 0.4, 0)", lambda x, on: (0.0012, 0.4 * on(x[2] - 90))),
        (
            "b = if((E + I)/(S + E + I + Q + H + R) > 0.1, 0.0002, 0.0012); q = 0.01",
            lambda x, on: (0.0012 - 0.001 * on(x[1] + x[2] - 0.1 * x.sum()), 0.01),
        ),
        (
            "b = if(E > 40, 0.0001, 0.0012); q = if(I > 40, 0.4, 0)",
            lambda x, on: (0.0012 - 0.0011 * on(x[1] - 40), 0.4 * on(x[2] - 40)),
        ),
    ],
)
def test_the_roots_are_the_slow_ones_of_a_steep_ramp(switches, rates):
    local = local_at(SEIQHR + switches)
    assert local.equilibrium.sliding

    def ramped(x):
        return seiqhr(x, *rates(x, lambda gap: 0.5 + gap * 1e4))

    rest = root(ramped, local.equilibrium.state).x
    assert rest == pytest.approx(local.equilibrium.state, rel=1e-4)
    slopes = np.array([ramped(rest + 1e-30j * step).imag * 1e30 for step in np.eye(6)]).T
    slow = [value for value in np.linalg.eigvals(slopes) if abs(value) < 10]
    found = np.linalg.eigvals(local.deterministic.linear.drift[0])
    assert np.poly(found) == pytest.approx(np.poly(slow).real, rel=1e-3)


@pytest.mark.parametrize("damping", [0.3, -0.3])
def test_swings_across_a_switch_change_at_the_rate_given(damping):
    text = f"real: x, v; x' = v - 0.1*x; v' = if(x > 0, -1 - v, 2) - {damping}*v + 2/3*v"
    rate = spectrum(local_at(text).deterministic.linear).bound

    def field(y, up):
        return [y[1] - 0.1 * y[0], (-1 - y[1] if up else 2) + (2 / 3 - damping) * y[1]]

    times, states = swings(field, lambda y: y[0], [1e-5, 0.0], 21)
    measured = math.log(states[-1, 1] / states[0, 1]) / (times[-1] - times[0])
    assert rate == pytest.approx(measured, rel=0.02)


@pytest.mark.parametrize(("watched", "level", "stable"), [("I", 90, True), ("H", 18, False)])
def test_a_lockdown_settles_on_prevalence_but_not_on_hospital_beds(watched, level, stable):
    local = local_at(f"{SEIQHR}b = if({watched} > {level}, 0.0002, 0.0012); q = 0.01")
    if stable:
        assert spectrum(local.deterministic.linear).stable
    else:
        assert nonsmooth_verdict(local).stable is False
    rest, index = local.equilibrium.state, "SEIQHR".index(watched)
    _, states = swings(
        lambda x, up: seiqhr(x, 0.0002 if up else 0.0012, 0.01),
        lambda x: x[index] - level,
        rest + 0.02 * np.eye(6)[index],
        40,
    )
    early, late = (abs(part[:, 1] - rest[1]).max() for part in (states[:4], states[-4:]))
    assert (late < early) == stable


def test_sliding_with_delay_has_the_roots_of_the_motion_along_the_switch():
    """With x held at 0, y' = -y(t - tau), which is stable up to pi/2."""
    text = "real: x, y; x' = y(t - {0}) + if(x > 0, -1, 1); y' = if(x > 0, -1, 1)"
    verdicts = [spectrum(local_at(text.format(lag)).deterministic.linear) for lag in (1.55, 1.59)]
    assert [roots.stable for roots in verdicts] == [True, False]


@pytest.mark.parametrize(
    ("text", "stable", "why"),
    [
        ("x' = if(x > 1, -1, 2)", True, Why.SWITCH_HOLDS_STILL),
        ("x' = if(x > 1, 1, -2)*x/(1 + x)", False, Why.SWITCH_REPELS),
        ("x' = if(x(t - 1) > 1, -1, 2)", None, Why.SWITCH_IS_DELAYED),
        ("x' = if(x > 1, -1, 1 - x)", None, Why.BOUNDARY_EQUILIBRIUM),
        ("x' = if(x > 1, 1, 1 - x)", False, Why.SWITCH_REPELS),
    ],
)
def test_a_switch_in_one_state(text, stable, why):
    found = verdict(text)
    assert found.stable is stable
    assert found.note.has(why)


@pytest.mark.parametrize(
    "removal", ["I > 0, 0.1, 0", "I >= 0, 0.1, 0", "I == 0, 0, 0.1", "I <= 0, 0, 0.1*S"]
)
def test_a_constant_removal_makes_the_disease_free_state_attract(removal):
    found = verdict(REMOVAL.format(removal), 0)
    assert found.stable
    assert found.note.has(Why.SWITCH_EMPTIES)


def test_a_jump_that_pushes_outwards_repels():
    assert verdict(REMOVAL.format("I > 0, -0.1, 0").replace("3*", "0.5*"), 0).stable is False


@pytest.mark.parametrize(
    ("second", "stable"),
    [
        ("J' = 0.5*S*J - J", True),
        ("J' = 2*S*J - J", False),
        ("J' = 2*S*J - J - if(J > 0, 0.1, 0)", True),
        ("J' = 2*S*J - J + if(I > 0, 0.1, 0) - if(J > 0, 0.05, 0)", True),
    ],
)
def test_a_removal_of_one_strain_leaves_the_other_to_decide(second, stable):
    assert verdict(f"{REMOVAL.format('I > 0, 0.1, 0')}, J; {second}", 0).stable is stable


def test_a_removal_of_the_infectious_also_empties_the_exposed():
    text = "S' = 1 - S - 9*S*I; E' = 9*S*I - 0.3*E; I' = 0.2*E - I - if(I > 0, 0.1, 0)"
    found = verdict(text, 0)
    assert (found.stable, found.exponent) == (True, pytest.approx(-0.3))


def test_a_switch_that_any_infection_trips_gets_no_verdict():
    assert verdict("S' = 1 - S - S*I - if(I > 0, 0.5, 0)*S; I' = S*I - 2*I", 0).stable is None


def test_noise_on_a_switch_is_refused_by_name():
    local = local_at("dx = if(x > 1, -1, 2) dt + (x - 1) dW; dy = (x - y) dt")
    assert spectrum(local.deterministic.linear).bound == pytest.approx(-1)
    assert local.why_no_linear_noise.has(Why.SLIDING_WITH_NOISE)


def test_pulses_enter_the_verdict_in_their_order():
    text = (
        "S' = 5 - 5*S - S*I; E' = S*I - E; I' = 2*E - I; "
        "every 2: I = I/10; every 1 from 0: E = E/2 + I/5"
    )
    flow = expm(np.array([[-1.0, 1], [2, -1]]))
    treat, move = np.diag([1, 0.1]), np.array([[0.5, 0.2], [0, 1]])
    radius = abs(np.linalg.eigvals(move @ treat @ flow @ move @ flow)).max()
    found = verdict_without_roots(local_at(text, 0))
    assert (found.stable, found.exponent) == (True, pytest.approx(math.log(radius) / 2))


@pytest.mark.parametrize(("rate", "held"), [("1", True), ("if(S > 0.3, 0.5, 1)", False)])
def test_a_switch_holds_the_uninfected_unless_it_also_changes_transmission(rate, held):
    text = f"F = {rate}*S*I; S' = 1 - S - F - if(S > 0.3, 5, 0)*S; I' = F - I; infected: I"
    local = local_at(text, 0)
    assert local.equilibrium.state.tolist() == [0.3, 0]
    assert holds_uninfected(local.scenario, local.equilibrium) == held
