import pytest
from running import scenario_of

import epistab
from epistab._errors import InputError
from epistab._language.reader import parse_functional
from epistab._output.reasons import said
from epistab._reasons.evidence import EvidenceReason, Figure, RunExtent
from epistab._structure.equilibria import find_equilibria
from epistab._studies.evidence import LONG_RUN, globally_stable, long_run_value, nonincreasing

pytestmark = pytest.mark.filterwarnings("error")
QUICK = {"seed": 1, "thorough": False}

SIR = (
    "b = 0.6; dS = (0.1 - b*S*I - 0.1*S) dt; dI = (b*S*I - 0.3*I) dt; dR = (0.2*I - 0.1*R) dt; "
    "S(0) = 0.9; I(0) = 0.1; R(0) = 0"
)
CLOSED = "dS = -2*S*I dt; dI = (2*S*I - I) dt; dR = I dt; S(0) = 0.99; I(0) = 0.01; R(0) = 0"
BACKWARD = "b = 0.8; dI = (b*I*(1 + 5*I)*(1 - I) - I) dt; infected: I; I(0) = 0.1"
# The invasion exponent is 0.5 - s^2/2.
SIS = "s = 0.5; dI = (I*(1 - I) - 0.5*I) dt + s*I*(1 - I) dW; infected: I; I(0) = 0.1"
GROWTH = "r = 0.1; dX = r*X dt; X(0) = 1"
GBM = "r = 0.5; dX = r*X dt + 0.5*X dW; X(0) = 1"
LOGISTIC = "dX = X*(1 - X) dt + 0.5*X dW; X(0) = 1"
HUTCHINSON = "tau = 1; dX = X*(1 - X(t - tau)) dt; X(0) = 0.5"
LATENT = (
    "dS = (0.1 - S*I - 0.1*S) dt; onset = exp(-0.2)*S(t - 2)*I(t - 2); "
    "dE = (S*I - onset - 0.1*E) dt; dI = (onset - 0.4*I) dt; S(0) = 0.9; E(0) = 0.1; I(0) = 0.1"
)
# A stable focus inside a stable cycle, which exists for c > 2.
CYCLE = (
    "c = 3; q = x^2 + y^2; g = 0.1*(c*q - q^2 - 1); dx = (g*x - y) dt; dy = (g*y + x) dt; "
    "real: x, y; x(0) = 0.3; y(0) = 0.3"
)


def model(text, **changes):
    return scenario_of(text if "=" in text else epistab.load(text).text, **changes)


def check(found, *allowed):
    words = said(found.note)
    assert found.value in allowed, words
    assert words.endswith(".")


@pytest.mark.parametrize(
    ("text", "changes", "which", "allowed"),
    [
        (SIR, {}, -1, [True]),
        (SIR, {}, 0, [False]),
        (SIR, {"b": 0.2}, 0, [True]),
        (SIR, {"b": 0.3 - 1e-7}, 0, [True, None]),
        (SIR, {"b": 0.3 + 1e-7}, -1, [True, None]),
        (CLOSED, {}, 0, [False]),
        (BACKWARD, {}, 0, [False]),
        (BACKWARD, {"b": 0.5}, 0, [True]),
        (BACKWARD, {"b": 5 / 9 - 1e-9}, 0, [True, None]),
        (CYCLE, {}, 0, [False]),
        (CYCLE, {"c": 1.99}, 0, [True]),
        (HUTCHINSON, {}, -1, [True]),
        (HUTCHINSON, {"tau": 1.57}, -1, [True, None]),
        (LATENT, {}, -1, [True]),
        ("zhang2017", {}, -1, [True]),
        ("rao2014", {}, -1, [True]),
        ("chen2013", {}, -1, [True]),
    ],
)
def test_global_stability_is_judged_as_theory_has_it(text, changes, which, allowed):
    scenario = model(text, **changes)
    check(globally_stable(scenario, find_equilibria(scenario).points[which], **QUICK), *allowed)


@pytest.mark.parametrize(
    ("text", "changes", "bounded", "permanent", "extinct"),
    [
        (SIR, {}, [True], [True], [False]),
        (SIR, {"b": 0.2}, [True], [False], [True]),
        (SIR, {"b": 0.3 - 1e-7}, [True, None], [False, None], [True, None]),
        (SIR, {"b": 0.3 + 1e-7}, [True, None], [True, None], [False, None]),
        (CLOSED, {}, [True], [False], [True]),
        (BACKWARD, {}, [True], [False], [False]),
        (SIS, {}, [True], [True], [False]),
        (SIS, {"s": 1.3}, [True], [False], [True]),
        (SIS, {"s": 0.99}, [True, None], [True, None], [False, None]),
        (SIS, {"s": 1.01}, [True, None], [False, None], [True, None]),
        (GROWTH, {}, [False], [False], []),
        (GROWTH, {"r": 1e-9}, [False, None], [False, None], []),
        (GROWTH, {"r": -1}, [True], [False], []),
        (GBM, {}, [False], [False], []),
        (GBM, {"r": 0.124}, [True, None], [False, None], []),
        (GBM, {"r": 0.126}, [False, None], [False, None], []),
        ("dX = X^2 dt; X(0) = 1", {}, [False], [False], []),
        (LOGISTIC, {}, [True], [True], []),
        (HUTCHINSON, {"tau": 1.8}, [True], [True], []),
        ("rao2014", {"sigma2": 0}, [True], [True], [False]),
        ("rao2014", {}, [False, None], [False, None], [False]),  # I can reach the pole at -1/alpha
        ("chen2013", {}, [True], [False], [True]),
    ],
)
def test_the_long_run_is_judged_as_theory_has_it(text, changes, bounded, permanent, extinct):
    scenario = model(text, **changes)
    for name, allowed in (("bounded", bounded), ("permanent", permanent), ("extinct", extinct)):
        if allowed:
            check(LONG_RUN[name](scenario, **QUICK), *allowed)


@pytest.mark.parametrize(
    ("text", "name", "truth", "width"),
    [
        (SIR, "limsup", 0.5, 1e-6),
        (SIR, "long_run_mean", 0.5, 1e-6),
        ("dX = (2 + sin(t) - X) dt; X(0) = 1", "liminf", 2 - 0.5**0.5, 0.03),
        (LOGISTIC, "long_run_mean", 0.875, 0.03),
        ("chen2013", "liminf", 1, 1e-4),
        ("dX = 0.05*X dt + X dW; X(0) = 1", "long_run_mean", None, 0),
        ("dX = (1 - 0.1*X) dt + X dW; X(0) = 1", "long_run_mean", None, 0),
    ],
)
def test_long_run_values_hold_the_closed_form_or_are_withheld(text, name, truth, width):
    scenario = model(text)
    found = long_run_value(scenario, name, scenario.system.symbols[0], **QUICK)
    if truth is None:
        assert found.interval is None
    else:
        assert found.interval, said(found.note)
        low, high = found.interval
        assert low <= truth <= high < low + width


def test_the_limsup_of_an_ergodic_process_is_bounded_from_below_only():
    # The law is a gamma distribution of shape 7 and rate 8, whose 98% point is 1.68.
    scenario = model(LOGISTIC)
    low, high = long_run_value(scenario, "limsup", scenario.system.symbols[0], **QUICK).interval
    assert 1.55 < low < 1.68
    assert high == float("inf")


@pytest.mark.parametrize(
    ("text", "changes", "name", "codes"),
    [
        (GROWTH, {}, "permanent", ("not_bounded", "solution_unbounded")),
        (SIR, {}, "extinct", ("endemic_equilibrium_persists",)),
        (SIR, {"b": 0.2}, "permanent", ("rare_infection_dies_out",)),
    ],
)
def test_a_failure_has_the_code_of_its_cause(text, changes, name, codes):
    assert LONG_RUN[name](model(text, **changes), **QUICK).note.codes == codes


def test_paths_that_step_across_a_pole_withhold_the_verdict():
    # Additive noise takes X to -1, where the equation ends. A step leaps over and comes back.
    found = LONG_RUN["bounded"](model("dX = (1e-6/(1 + X) - X) dt + dW; X(0) = 1"), **QUICK)
    assert (found.value, found.note.codes[0]) == (None, "solution_may_end")
    assert "X + 1 = 0" in said(found.note)


def test_a_cycle_has_no_long_run_mean_and_says_so():
    scenario = model("dX = (2 + sin(t) - X) dt; X(0) = 1")
    found = long_run_value(scenario, "long_run_mean", scenario.system.symbols[0], **QUICK)
    assert (found.interval, found.note.codes) == (None, ("value_oscillates",))


@pytest.mark.parametrize(
    ("runs", "exponent", "words"),
    [
        (RunExtent(1, 1, 40.0), None, "a solution up to t = 40."),
        (RunExtent(11, 11, 40.0), None, "11 solutions up to t = 40."),
        (
            RunExtent(32, 1, 5.0),
            Figure(2, 0.1),
            "32 paths from 1 start up to t = 5; the invasion exponent is +2 ± 0.1.",
        ),
    ],
)
def test_the_grammar_follows_the_counts(runs, exponent, words):
    note = EvidenceReason.INFECTION_NOT_DECLINING(runs=runs, exponent=exponent)
    assert said(note) == f"The infection showed no decline in {words}"


WEIGHT = "Q(s)*exp(-mu*s)"
FREE = (
    f"integral({WEIGHT}*(S(t - s) - 1 - log(S(t - s))), s, 0, h) + I + {{}}*delta*R/(mu + delta)"
    f" + integral({WEIGHT}*beta*integral(I(u), u, t - s, t), s, 0, h)"
)
ENDEMIC = (
    f"integral({WEIGHT}, s, 0, h)*(S - eq(S) - eq(S)*log(S/eq(S))) + I - eq(I) - eq(I)*log(I/eq(I))"
    " + {}*delta/(mu + delta)*(R - eq(R) - eq(R)*log(R/eq(R)))"
    f" + integral({WEIGHT}*integral(f(S(u), I(u)) - f(eq(S), eq(I))"
    "*(1 + log(f(S(u), I(u))/f(eq(S), eq(I)))), u, t - s, t), s, 0, h)"
)


@pytest.mark.parametrize(
    ("text", "beta", "weight", "truth"),
    [
        (FREE, 0.4, 1, True),
        (FREE, 0.4, 1.5, False),
        (FREE, 0.8, 1, False),
        (ENDEMIC, 0.9, 1, True),
        (ENDEMIC, 0.9, 1.5, False),
        (ENDEMIC, 0.9, 0.6, False),
    ],
)
def test_the_functionals_of_zhang2017_fall_only_with_the_right_weights(text, beta, weight, truth):
    scenario = model("zhang2017", beta=beta)
    functional = parse_functional(scenario.system, text.format(weight))
    check(nonincreasing(scenario, functional, **QUICK), truth)


def test_a_functional_that_needs_a_missing_equilibrium_is_refused():
    scenario = model("zhang2017", beta=0.1)
    with pytest.raises(InputError):
        nonincreasing(scenario, parse_functional(scenario.system, ENDEMIC.format(1)), **QUICK)
