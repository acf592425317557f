"""What is proved of the long run, against equilibria that SciPy reaches."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from epistab._language.reader import parse
from epistab._model.scenario import Scenario
from epistab._studies.claims.growth import fate_at
from epistab._studies.claims.truth import Depth


def system_of(text):
    return parse(text.replace("; ", "\n"))


def fate(system, **changes):
    return fate_at(Scenario(system, changes), 0, Depth.QUICK)


def test_time_averages_and_fates_match_the_solutions_of_random_models():
    system = system_of(
        "A = 1; b1 = 1; b2 = 1; m1 = 1; m2 = 1; w = 1; S(0) = A; I1(0) = A; I2(0) = A; R(0) = 0; "
        "S' = A - b1*S*I1 - b2*S*I2 - 0.1*S + w*R; I1' = (b1*S - m1)*I1; I2' = (b2*S - m2)*I2; "
        "R' = 0.2*(I1 + I2) - (0.1 + w)*R"
    )
    rng = np.random.default_rng(0)
    for _ in range(12):
        size, (m1, m2, w) = 10 ** rng.uniform(-3, 8), rng.uniform(0.3, 1, 3)
        numbers = rng.choice([0.5, 0.8, 1.5, 2.5, 4], 2, replace=False)
        b1, b2 = numbers * [m1, m2] * 0.1

        def drift(_t, x, b1=b1, b2=b2, m1=m1, m2=m2, w=w):
            s, i, j, r = x
            births = 1 - b1 * s * i - b2 * s * j - 0.1 * s + w * r
            return [births, (b1 * s - m1) * i, (b2 * s - m2) * j, 0.2 * (i + j) - (0.1 + w) * r]

        end = solve_ivp(drift, (0, 3000), [1, 1, 1, 0], "LSODA", rtol=1e-10, atol=1e-13).y[:, -1]
        found = fate(system, A=size, b1=b1 / size, b2=b2 / size, m1=m1, m2=m2, w=w)
        for name, level in zip(system.symbols, end, strict=True):
            average = found.time_average(name)
            assert average.exact
            assert average.low / size == pytest.approx(level, abs=1e-6)
        for index in (1, 2):
            group = found.groups_of((index,))
            assert found.dies_out(group) == (end[index] < 1e-6) != found.persists(group)


@pytest.mark.parametrize(
    "text",
    [
        # The susceptible run out.
        "S' = -S*I; I' = S*I - 0.2*I; R' = 0.2*I; S(0) = 1; I(0) = 0.01; R(0) = 0",
        # The hosts die out with their infection, under standard incidence or an Allee effect.
        "S' = 0.2*S*(1 - S - I) - 3*S*I/(S + I); I' = 3*S*I/(S + I) - I; S(0) = 1; I(0) = 0.01",
        "S' = S*(S - 0.3)*(1 - S) - 5*S*I; I' = 5*S*I - I; S(0) = 1; I(0) = 0.01",
        # Births only make up for natural deaths, so those from the disease empty the population.
        "S' = 0.1*(S + I) - 0.1*S - S*I/(S + I); I' = S*I/(S + I) - 0.3*I; S(0) = 1; I(0) = 0.01",
    ],
)
def test_a_positive_exponent_alone_does_not_rule_out_extinction(text):
    found = fate(system_of(text))
    assert found.exponent.low > 0
    assert not found.survives(found.everyone)
    assert not found.persists(found.everyone)


@pytest.mark.parametrize(
    "text",
    [
        "S' = 16 - 0.005*S*I - 0.1*S; I' = 0.005*S*I - 0.3*I - 2*I/(1 + 2*I)",
        "S' = 1 - 0.02*S*I*(1 + 5*I) - 0.1*S; I' = 0.02*S*I*(1 + 5*I) - 0.5*I",
        # The recovered are infected again, more readily than the susceptible.
        "S' = 0.1 - 0.5*S*I - 0.1*S; I' = (0.5*S + 9*R)*I - 0.6*I; R' = 0.5*I - 9*R*I - 0.1*R; "
        "R(0) = 0",
    ],
)
def test_a_negative_exponent_alone_does_not_prove_extinction(text):
    found = fate(system_of(f"{text}; S(0) = 1; I(0) = 1"))
    assert found.exponent.high < 0
    assert not found.dies_out(found.everyone)


def test_the_balances_are_not_used_where_noise_grows_faster_than_the_states():
    # The noise is then a strict local martingale, and the mean of S is below 10.
    system = system_of(
        "dS = (1 - 0.01*S*I - 0.1*S) dt + 0.05*S^2 dB; dI = (0.01*S - 0.5)*I dt; S(0) = 1; I(0) = 1"
    )
    assert fate(system).time_average(system.symbols[0]) is None


def test_noise_that_vanishes_at_the_endemic_state_shows_no_unique_law():
    found = fate(system_of("dI = I*(1 - I) dt + 0.5*I*(1 - I) dB; I(0) = 0.5; infected: I"))
    assert found.permanent
    assert not found.stationary
