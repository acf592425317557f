"""Simulated exponents over heavy-tailed hosts, against means over the inverse gamma law."""

import math

import pytest
from running import scenario_of
from scipy import stats
from scipy.integrate import quad

from epistab._analysis.infection_free.block import block_of
from epistab._analysis.infection_free.rare import rare_system
from epistab._analysis.infection_free.regime import free_regime
from epistab._analysis.invasion import invasion
from epistab._analysis.invasion.conditioning import conditioned
from epistab._analysis.invasion.simulated import by_simulation
from epistab._analysis.invasion.variance import finite_variance
from epistab._reasons.invasion import InvasionReason

# The jump changes nothing, but rules out the stationary density.
HOSTS = "s = 1; S(0) = 5; I(0) = 1; jumps J: 1; dS = (1 - 0.2*S) dt + s*S dW + 1e-12*S dJ; "
ONE, TWO = HOSTS + "infected: I; ", HOSTS + "infected: A, I; A(0) = 1; "
LATENT = TWO + "A' = 0.1*S*I - 0.5*A; I' = 0.3*A - 0.4*I"
# The sum of A and I grows at the rate 0.1 S - 0.3.
DIRECT = TWO + "A' = 0.06*S*(A + I) - 0.5*A; I' = 0.04*S*(A + I) + 0.2*A - 0.3*I"


def with_tail(text, index):
    return scenario_of(text, s=math.sqrt(0.4 / (index - 1)))


def law(index):
    return stats.invgamma(index, scale=5 * (index - 1))


def only_block(scenario):
    regime = free_regime(scenario)
    rare = rare_system(regime)
    return block_of(regime, rare, *rare.blocks)


@pytest.mark.parametrize(
    ("text", "index", "finite"),
    [
        (ONE + "I' = (S/(1 + S) - 1)*I", 0.8, True),
        (ONE + "I' = (S^0.8 - 1)*I", 1.5, False),
        (ONE + "I' = (S^0.8 - 1)*I", 1.7, True),
        (ONE + "I' = S*I(t - 1) - I", 1.1, True),
        (LATENT, 1.1, True),
        (DIRECT, 1.9, False),
        (DIRECT, 2.1, True),
    ],
)
def test_the_variance_is_finite_if_the_tail_is_twice_as_steep_as_the_rate(text, index, finite):
    scenario = with_tail(text, index) if index > 1 else scenario_of(text.replace("- 0.2", "+ 0.1"))
    assert finite_variance(only_block(scenario))[0] is finite


def power_mean(index, power):
    return (5 * (index - 1)) ** power * math.gamma(index - power) / math.gamma(index)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        (DIRECT, 0.2),
        (ONE + "I' = (0.1*S^0.8 - 0.3)*I", 0.1 * power_mean(1.1, 0.8) - 0.3),
        (
            ONE + "I' = (0.1*S^2/(3 + S) - 0.3)*I",
            0.9 * law(1.1).expect(lambda s: 1 / (3 + s)) - 0.1,
        ),
    ],
)
def test_the_part_with_a_known_mean_is_taken_off(text, truth):
    found = invasion(with_tail(text, 1.1), seed=1)
    assert found.method == "simulation"
    assert found.interval[0] <= truth <= found.interval[1] < found.interval[0] + 0.011


def test_no_interval_is_given_where_no_control_variate_helps():
    """Two groups whose contacts are no product of one force of infection."""
    found = invasion(with_tail(TWO + "A' = S*(A + 2*I) - A; I' = S*(A + I) - I", 1.5), seed=1)
    assert (found.exponent, found.interval) == (None, None)
    assert found.note.has(InvasionReason.GROWTH_VARIANCE_INFINITE)


def test_the_sample_is_judged_where_the_structure_does_not_tell():
    """A delay keeps the moments of S from closing."""
    text = ONE.replace("(1 - ", "(1 + 1e-9*S(t - 1) - ") + "I' = (0.001*S^1.5 - 1)*I"
    found = invasion(with_tail(text, 1.5), seed=1)
    assert found.note.has(InvasionReason.GROWTH_SAMPLE_HEAVY_TAILED)


def test_simulation_honours_pulses_and_marks():
    scenario = scenario_of(
        "compensated jumps J: 1, u ~ uniform(-0.5, 0.7); S(0) = 1; I(0) = 1; "
        "dS = (1 - 0.4*S - 0.3*S*I) dt + 0.2*S dW + 0.5*u*S dJ; "
        "dI = (0.3*S - 0.5)*I dt + u*I dJ; every 2: S = 0.5*S, I = 0.8*I"
    )
    low, high = by_simulation(only_block(scenario), 1, 0.02).interval
    assert low <= invasion(scenario, seed=1, simulate=False).exponent <= high


def test_noise_that_outgrows_the_hosts_leaves_a_finite_exponent():
    """The density of S is in proportion to exp(20/S^2 - 400/(3 S^3))/S^4."""

    def density(s):
        return math.exp(20 / s**2 - 400 / (3 * s**3)) / s**4

    mean = quad(lambda s: math.sqrt(s) * density(s), 1, math.inf)[0] / quad(density, 1, math.inf)[0]
    text = (
        "S(0) = 5; A(0) = 1; I(0) = 1; infected: A, I; dS = (2 - 0.2*S) dt + 0.1*S^2 dB; "
        "A' = 0.2*sqrt(S)*(A + I) - 0.8*A; I' = 0.5*A - 0.3*I"
    )
    low, high = invasion(scenario_of(text), seed=1).interval
    assert low <= 0.2 * mean - 0.3 <= high


@pytest.mark.parametrize(
    ("more", "mean"),
    [
        ("0.1*S(t - 3) - 0.1*S", 5),
        ("0.1*S(t - 3) - 0.3*S", 2.5),
        # The mean of S in each regime solves two linear equations.
        ("0.1*S(t - 1e-3) - by_regime(r, 0.1, 0.3)*S", 2.3 / 0.68),
    ],
)
def test_the_hosts_own_noise_leaves_a_linear_rate_its_mean(more, mean):
    scenario = scenario_of(
        "regime r: [[-1, 1], [1, -1]]; S(0) = 5; I(0) = 1; "
        f"dS = (1 - 0.2*S - 0.1*S*I + {more}) dt + 1.2*S dW; dI = (0.1*S - 0.3)*I dt + 0.2*I dW"
    )
    low, high = invasion(scenario, seed=1).interval
    assert low <= 0.1 * mean - 0.32 <= high < low + 0.01


@pytest.mark.parametrize(
    "text",
    [
        "dS = (1 - S) dt + S dW; I' = (S^2 - 1)*I",
        "dS = (1 - S) dt + S dW; dI = -I dt + S*I dB",
        "dS = (1 - S^2) dt + S dW; I' = (S - 1)*I",
        "real: S; dS = -S dt + dW; I' = (exp(S^2/4) - 1)*I",
        "real: S; dS = -S dt + dW; I' = (exp(S)*x - 1)*I; x' = 1 - exp(S)*x; x(0) = 1",
        "dS = (1 - S) dt + S dW; I' = S*I(t - 1) - I",
        "dS = (1 - S) dt + S dW; I' = (S - 1)*I; every 1: I = I*S",
        "dS = (1 - S) dt + S dW; I' = (S*x - 1)*I; dx = (1 - x) dt + x dW; x(0) = 1",
        "dS = (1 - S) dt + S dW; I' = (S*x - 1)*I; real: x; dx = (1 - x) dt + dB; x(0) = 1; "
        "correlation(W, B) = 0.5",
    ],
)
def test_noise_that_changes_the_mean_rate_is_kept(text):
    assert conditioned(only_block(scenario_of(f"infected: I; S(0) = 1; I(0) = 1; {text}"))) is None


def test_a_normal_mark_that_all_but_never_empties_the_hosts_leaves_the_mean_exact():
    scenario = scenario_of(
        "compensated jumps J: 1, u ~ normal(0.1, 0.1); S(0) = 5; I(0) = 1; "
        "dS = (1 - 0.2*S - 0.1*S*I) dt + S dW + u*S dJ; I' = (0.1*S - 0.3)*I"
    )
    assert invasion(scenario, seed=1, simulate=False).exponent == pytest.approx(0.2, rel=1e-12)


def test_a_lognormal_rate_is_averaged_before_the_rest_is_simulated():
    """The hosts' delay keeps the means from closing. The logarithm has the variance 5."""
    scenario = scenario_of(
        "real: x; x(0) = 0; S(0) = 5; I(0) = 1; infected: I; dx = -0.4*x dt + dB; "
        "dS = (1 + 0.1*S(t - 3) - 0.3*S) dt + 0.8*S dW; I' = (0.01*exp(2*x)*S - 0.5)*I"
    )
    low, high = invasion(scenario, seed=1).interval
    assert low <= 0.05 * math.exp(2.5) - 0.5 <= high < low + 0.01
