import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import epistab
from epistab._analysis.positivity import positivity
from epistab._analysis.scope import scope_note
from epistab._language.reader import parse, parse_functional
from epistab._model.scenario import Scenario
from epistab._reasons.jumps import JumpReason

SIS = """beta = 0.6
m = 0.2
g = 0.5
lam = 1.5
I(0) = 0.1
dI = (beta*(1 - I) - m)*I dt + {terms}
{line}
"""
SIR = """A = 1
mu = 0.2
beta = 0.3
gamma = 0.3
sigma = 0.2
g = 0.4
compensated jumps J: 0.8, u ~ uniform(-0.5, 1)
dS = (A - beta*S*I - mu*S) dt + sigma*(S - endemic(S)) dW + g*u*(S - endemic(S)) dJ
dI = (beta*S*I - (mu + gamma)*I) dt + g*u^2*(I - endemic(I)) dJ
S(0) = 2
I(0) = 1
"""

pytestmark = pytest.mark.filterwarnings("ignore:.*is never used")


def analysed(text):
    return epistab.analyze(epistab.parse(text), seed=1).to_dict()


def at(found, kind):
    return next(item for item in found["equilibria"] if item["kind"] == kind)


def limits(mean_square):
    return {item["name"]: item["value"] for item in mean_square["noise_limits"]}


def test_r0_and_equilibria_are_those_without_the_jumps_and_the_exponents_are_not():
    found = analysed(SIS.format(terms="g*I*(dJ - lam dt)", line="jumps J: lam"))
    assert found["reproduction_number"]["value"] == pytest.approx(3)
    assert at(found, "endemic")["state"]["I"] == pytest.approx(2 / 3)
    exact = 0.4 + 1.5 * (math.log(1.5) - 0.5)
    assert found["invasion"]["exponent"] == pytest.approx(exact)
    free = at(found, "disease_free")
    assert free["almost_sure"]["exponent"] == pytest.approx(exact)
    assert free["mean_square"]["exponent"] == pytest.approx(0.8 + 1.5 * 0.25)


@pytest.mark.parametrize(
    ("law", "exact"),
    [("uniform(-2, 2)", stats.uniform(-2, 4)), ("gamma(0.5, 2)", stats.gamma(0.5, scale=0.5))],
)
def test_a_jump_that_vanishes_at_the_endemic_state_gets_exact_verdicts_there(law, exact):
    line = f"compensated jumps J: lam, u ~ {law}"
    found = at(analysed(SIS.format(terms="g*u*(I - eq(I)) dJ", line=line)), "endemic")
    mean_log = exact.expect(lambda u: math.log1p(0.5 * u) - 0.5 * u)
    assert found["almost_sure"]["exponent"] == pytest.approx(-0.4 + 1.5 * mean_log)
    assert found["almost_sure"]["method"] == "exact"
    variance = 1.5 * exact.moment(2)
    assert found["mean_square"]["exponent"] == pytest.approx(-0.8 + 0.25 * variance)
    assert limits(found["mean_square"]) == {"g": pytest.approx(math.sqrt(0.8 / variance))}


def second_moment_exponent(sigma=0.2, g=0.4):
    s, unit = 0.5 / 0.3, np.eye(2)
    i = (1 / s - 0.2) / 0.3
    drift, noise = np.array([[-0.3 * i - 0.2, -0.3 * s], [0.3 * i, 0]]), np.diag([sigma, 0])

    def spread(u):
        return np.kron(*[g * np.diag([u, u**2])] * 2) / 1.5

    jumps = 0.8 * integrate.quad_vec(spread, -0.5, 1)[0]
    operator = np.kron(drift, unit) + np.kron(unit, drift) + np.kron(noise, noise) + jumps
    return np.linalg.eigvals(operator).real.max()


def test_mean_square_with_sizes_that_depend_on_the_mark_in_different_ways():
    found = at(analysed(SIR), "endemic")["mean_square"]
    assert found["exponent"] == pytest.approx(second_moment_exponent())
    margin = optimize.brentq(lambda k: second_moment_exponent(0.2 * k, 0.4 * k), 1, 20)
    assert found["noise_margin"] == pytest.approx(margin)
    limit = optimize.brentq(lambda g: second_moment_exponent(0, g), 0, 20)
    assert limits(found)["g"] == pytest.approx(limit)


def test_marks_in_regimes():
    line = "regime r: [[-1, 1], [3, -3]]\njumps J: by_regime(r, 1, 2), u ~ normal(0.1, 0.4)"
    found = at(
        analysed(SIS.format(terms="by_regime(r, exp(u) - 1, g)*(I - eq(I)) dJ", line=line)),
        "endemic",
    )
    exact = -0.4 + 0.75 * 0.1 + 0.25 * 2 * math.log(1.5)
    assert found["almost_sure"]["exponent"] == pytest.approx(exact)
    rates = np.diag([math.exp(0.2 + 2 * 0.16) - 1, 2 * 1.25]) + np.array([[-1, 1], [3, -3]])
    assert found["mean_square"]["exponent"] == pytest.approx(np.linalg.eigvals(rates).max() - 0.8)


@pytest.mark.parametrize(
    ("size", "code"),
    [("u^(-0.6)", "jump_variance_not_finite"), ("exp(u*I)", "mark_not_a_factor")],
)
def test_what_has_no_second_moments_is_refused_by_name(size, code):
    line = "jumps J: lam, u ~ uniform(0, 1)"
    found = at(analysed(SIS.format(terms=f"{size}*(I - eq(I)) dJ", line=line)), "endemic")
    assert found["mean_square"]["stable"] is None
    assert code in found["codes"]


@pytest.mark.parametrize(
    ("law", "size", "verdict"),
    [
        ("uniform(-1, 3)", "u*I", "holds"),
        ("uniform(-1.2, 3)", "u*I", "fails"),
        ("uniform(-0.5, 1)", "u*I*(1 - I)", "holds"),
        ("normal(0, 0.1)", "u*I", "fails"),
        ("normal(0, 3)", "(exp(u) - 1)*I", "holds"),
        ("normal(0, 3)", "max(u, -0.9)*I", "holds"),
        ("exponential(1)", "u*I", "holds"),
        ("exponential(1)", "u", "fails"),  # the compensator drains it at 0
        ("uniform(0, 1)", "log(1 + u)", "fails"),
    ],
)
def test_positivity_sees_the_ranges_of_the_marks_and_the_compensator(law, size, verdict):
    text = SIS.format(terms=f"{size} dJ", line=f"compensated jumps J: lam, u ~ {law}")
    assert positivity(Scenario(parse(text)))["I"].verdict == verdict


def test_the_generator_has_the_mean_change_and_the_compensator():
    line = "compensated jumps J: lam, u ~ uniform(-0.5, 1)"
    text = SIS.format(terms="u*I*(1 - I) dJ", line=line)
    system = parse(text)
    mean = stats.uniform(-0.5, 1.5).expect(lambda u: math.log1p(0.7 * u) - 0.7 * u)
    exact = 0.6 * 0.7 - 0.2 + 1.5 * mean

    def path(times):
        return np.full((1, *np.shape(times)), 0.3)

    scenario = Scenario(system)
    assert parse_functional(system, "log(I)").generator_value(scenario, path) == pytest.approx(
        exact
    )
    printed = epistab.generator(epistab.parse(text), "log(I)").to_dict()["LV"]
    assert parse_functional(system, printed).value(scenario, path) == pytest.approx(exact)


@pytest.mark.parametrize(
    ("terms", "line", "code"),
    [
        ("g*I dJ", "compensated jumps J: 1", JumpReason.COMPENSATED_JUMPS_ARE_NOISE),
        ("g*I*(dJ - dt) + I dK", "jumps J: 1\njumps K: 1", JumpReason.SOME_JUMPS_NOT_COMPENSATED),
        ("g*I*(dJ - dt)", "jumps J: 1\ndC = dJ", JumpReason.JUMPS_COMPENSATED_IN_PART),
        ("0 dt", "every 2: I = I/2", JumpReason.PULSES_HEEDED),
        ("0 dt", "every 2: I = I/2\nat t = 1: m = 1", JumpReason.BEFORE_SINGLE_INTERVENTIONS),
    ],
)
def test_the_scope_says_what_is_left_out(terms, line, code):
    note = scope_note(parse(SIS.format(terms=terms, line=line)))
    assert note.has(code)
    assert not {"drift_between_jumps", "before_interventions"} & set(map(str, note.codes))


def test_coupled_states_with_marks_are_simulated_with_them():
    # The total moves alone, and the other direction decays faster, so the exponent is known.
    text = """compensated jumps J: 2, u ~ uniform(-0.8, 1), v ~ exponential(2)
        jumps K: 1
        dS = (1 - S - S*I) dt
        dE = (S*I - E) dt + (u*E + v*I) dJ - 0.2*E dK
        dI = (E - I) dt + (u*I + v*E) dJ - 0.2*I dK
        infected: E, I
        S(0) = 1
        E(0) = 0.1
        I(0) = 0.1"""
    mean = integrate.dblquad(
        lambda v, u: math.log1p(u + v) * 2 * math.exp(-2 * v) / 1.8, -0.8, 1, 0, np.inf
    )[0]
    found = epistab.analyze(epistab.parse(text), seed=1, width=0.05).to_dict()
    exact = 2 * (mean - 0.1 - 0.5) + math.log(0.8)
    for answer in (found["invasion"], at(found, "disease_free")["almost_sure"]):
        low, high = answer["interval"]
        assert low < exact < high < low + 0.06


def test_the_invasion_exponent_has_the_mean_logarithm_of_a_jump():
    line = "compensated jumps J: lam, u ~ uniform(-1, 1.5)"
    found = analysed(SIS.format(terms="u*I*(1 - I) dJ", line=line))["invasion"]
    assert found["exponent"] == pytest.approx(0.4 + 1.5 * (math.log(2.5) - 1 - 0.25))
    assert found["method"] == "exact"
