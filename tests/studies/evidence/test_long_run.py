"""Theorems of stochastic epidemics, against their closed forms."""

import math

import pytest
from running import scenario_of

from epistab._output.reasons import said
from epistab._structure.equilibria import find_equilibria
from epistab._studies.evidence import LONG_RUN, globally_stable, long_run_value

pytestmark = pytest.mark.filterwarnings("error")
QUICK = {"seed": 1, "thorough": False}

SIR = (
    "b = 1; dS = (0.4 - b*S*I - 0.1*S) dt + 0.2*S dB1; dI = (b*S*I - 0.6*I) dt + 0.7*I dB2; "
    "dR = (0.3*I - 0.1*R) dt + 0.1*R dB3; S(0) = 0.7; I(0) = 0.2; R(0) = 0.1"
)
JUMPS = "b = 1; compensated jumps J: 1; dI = (b*(1 - I) - 0.5)*I dt + 0.5*I dJ; I(0) = 0.1"
REGIMES = (
    "b = 1; regime r: [[-1, 1], [2, -2]]; c = if(r == 1, 1.3*b, 0.4*b); "
    "dI = (c*(1 - I) - 0.4)*I dt; I(0) = 0.1"
)
LOG_RATE = (
    "b = 1; real: x; dx = 0.4*(ln(b) - x) dt + 0.3 dB; dI = (exp(x)*(5000 - I) - 0.45)*I dt; "
    "x(0) = ln(b); I(0) = 100"
)
PULSES = (
    "b = 1; dS = (0.1 - b*S*I - 0.1*S) dt; dI = (b*S*I - 0.5*I) dt + 0.2*I dB; "
    "every 4: S = 0.5*S; S(0) = 0.5; I(0) = 0.01"
)
MEAN_PULSED = 1 - 0.5 * (1 - math.exp(-0.4)) / (0.4 * (1 - 0.5 * math.exp(-0.4)))
# While I2 is rare, S averages 2.6.
STRAINS = (
    "b = 1; dS = (1 - 0.2*S*I1 - b*S*I2/(1 + I2) - 0.1*S) dt + 0.1*S dB1; "
    "dI1 = (0.2*S*I1 - 0.5*I1) dt + 0.2*I1 dB2; dI2 = (b*S*I2/(1 + I2) - 0.6*I2) dt + 0.3*I2 dB3; "
    "S(0) = 5; I1(0) = 1; I2(0) = 1"
)
BACKWARD = "dI = (b*I*(1 + 5*I)*(1 - I) - I) dt; infected: I; I(0) = 0.001"
CLOSED = (
    "dS = -2*S*I dt - 0.2*S*I dB; dI = (2*S*I - I) dt + 0.2*S*I dB; dR = I dt; "
    "S(0) = 0.99; I(0) = 0.01; R(0) = 0"
)


def verdict(scenario, name, **more):
    found = LONG_RUN[name](scenario, **QUICK, **more)
    assert said(found.note).endswith(".")
    return found.value


def interval(scenario, name, state, seed=1):
    symbol = scenario.system.symbols[scenario.system.names.index(state)]
    return long_run_value(scenario, name, symbol, seed=seed, thorough=False).interval


# The exponent is gain*b - loss.
@pytest.mark.parametrize(
    ("text", "gain", "loss"),
    [
        (SIR, 4, 0.845),
        (JUMPS, 1, 1 - math.log(1.5)),
        (REGIMES, 1, 0.4),
        (LOG_RATE, 5000 * math.exp(0.05625), 0.45),
        (PULSES, MEAN_PULSED, 0.52),
    ],
    ids=["noise", "jumps", "regimes", "log rate", "pulses"],
)
def test_both_sides_of_a_threshold_are_decided_within_two_percent(text, gain, loss):
    below = scenario_of(text, b=0.98 * loss / gain)
    above = below.with_changes({"b": 1.02 * loss / gain})
    names = ("extinct", "persistent", "permanent", "bounded", "global_solution", "stationary")
    assert [verdict(below, name) for name in names] == [True, False, False, True, True, False]
    settles = None if text is PULSES else True
    assert [verdict(above, name) for name in names] == [False, True, True, True, True, settles]
    low, high = interval(below, "decay_rate", "I")
    assert low < -0.02 * loss < high < low + 0.06
    assert interval(above, "decay_rate", "I") == (0, 0)


def test_one_strain_is_judged_against_the_other():
    weak = scenario_of(STRAINS, b=0.24)
    assert verdict(weak, "extinct", states=[2]) is True
    assert verdict(weak, "persistent", states=[1]) is True
    assert verdict(weak, "permanent") is False
    low, high = interval(weak, "decay_rate", "I2")
    assert low < 2.6 * 0.24 - 0.645 < high < 0
    assert verdict(weak.with_changes({"b": 0.256}), "persistent", states=[2]) is True


def test_a_decay_rate_outlasts_underflow():
    low, high = interval(scenario_of(SIR, b=0.01), "decay_rate", "I")
    assert low < 0.04 - 0.845 < high < low + 0.05


def test_a_time_average_holds_its_closed_form():
    low, high = interval(scenario_of(SIR, b=0.5), "time_average", "S")
    assert low < 0.845 / 0.5 < high < low + 0.05


@pytest.mark.parametrize(("index", "two_sided"), [(1.3, False), (1.7, False), (6, True)])
def test_a_heavy_tail_leaves_a_bound_from_one_side(index, two_sided):
    # An inverse gamma law of that index, with mean 2.
    scenario = scenario_of(f"dX = (1 - 0.5*X) dt + {(index - 1) ** -0.5}*X dW; X(0) = 1")
    low, high = interval(scenario, "time_average", "X")
    assert 1 < low < 2 < high
    assert math.isfinite(high) == two_sided


def test_a_limit_that_depends_on_the_start_is_withheld():
    scenario = scenario_of(CLOSED)
    assert verdict(scenario, "extinct") is True
    assert interval(scenario, "time_average", "S") is None
    assert interval(scenario, "decay_rate", "I") is None


@pytest.mark.parametrize(
    "rate", ["regime r: [[-1, 1], [1, -1]]; b = if(r == 1, 0.7, 0.9)", "b = 0.8*(1 + 0.2*sin(t))"]
)
def test_a_negative_exponent_is_only_local(rate):
    scenario = scenario_of(f"{rate}; {BACKWARD}")
    assert verdict(scenario, "extinct") is not True
    assert verdict(scenario, "persistent") is False


def test_an_infection_that_invades_may_take_its_hosts_with_it():
    text = "N = S + I; dS = (0.1*N*(1 - N) - 2*S*I/N) dt + 0.05*S dB; dI = (2*S*I/N - I) dt"
    scenario = scenario_of(f"{text}; S(0) = 1; I(0) = 0.01")
    assert (verdict(scenario, "extinct"), verdict(scenario, "persistent")) == (True, False)


# By Feller's test, where there is noise.
@pytest.mark.parametrize(
    ("equation", "allowed"),
    [
        ("X^2 dt", [False]),
        ("0.1*X dt", [True]),
        ("X*log(1 + X) dt", [True, None]),
        ("X^2 dt + X^2 dW", [True]),
        ("X^3 dt + X^2 dW", [False]),
        ("X*(1 - X) dt + 0.5 dW", [False]),
        ("X(t - 1)^2 dt", [True, None]),
        ("(1e-6/(1 + X) - X) dt + dW", [None]),
    ],
)
def test_only_an_explosion_ends_a_solution(equation, allowed):
    assert verdict(scenario_of(f"dX = {equation}; X(0) = 1"), "global_solution") in allowed


def test_without_noise_a_stationary_law_is_an_attracting_equilibrium():
    assert verdict(scenario_of("dI = (1 - I - 0.5)*I dt; I(0) = 0.1"), "stationary") is True
    # Hutchinson's equation cycles for a lag above pi/2.
    assert verdict(scenario_of("dX = X*(1 - X(t - 1.8)) dt; X(0) = 0.5"), "stationary") is False


def test_noise_off_leaves_the_drift_of_compensated_jumps():
    scenario = scenario_of(JUMPS, b=0.55)  # with the jumps on, the infection dies out
    assert globally_stable(scenario, find_equilibria(scenario).points[-1], **QUICK).value is True


def test_a_one_off_intervention_is_refused():
    found = LONG_RUN["extinct"](scenario_of(f"{JUMPS}; at t = 5: b = 0.1"), **QUICK)
    assert (found.value, found.note.codes) == (None, ("long_run_with_interventions",))
