import math

import numpy as np
import pytest
from running import scenario_of
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from epistab._analysis.linear import linearise
from epistab._analysis.periodic import floquet, periodic_almost_sure, periodic_mean_square
from epistab._reasons.stability import StabilityReason
from epistab._structure.equilibria import find_equilibria

SEASONS = "b = 0.6*(1 + 0.5*sin(t)); s = 0.4*(1 + 0.5*cos(t)); g = 0.7; "
VARIANCE = 0.16 * 1.125  # the mean of s^2


def at_rest(text):
    scenario = scenario_of(text)
    return linearise(scenario, find_equilibria(scenario).points[0])


def exponents(text):
    local = at_rest(text)
    paths = periodic_almost_sure(local, seed=1, simulate=False)
    return floquet(local).exponent, paths.exponent, periodic_mean_square(local).exponent


@pytest.mark.parametrize(
    "equations",
    [
        "dI = (b*(1 - I) - g)*I dt + s*I*(1 - I) dW",
        "dS = (g*I - b*S*I) dt - s*S*I dW; dI = (b*S*I - g*I) dt + s*S*I dW; S(0) = 0.9",
        "dS = (1 - S - b*S*I) dt - s*S*I dW; dI = (b*S*I - g*I) dt + s*S*I dW; S(0) = 0.9",
    ],
)
def test_one_infected_state_grows_at_its_mean_rate(equations):
    text = f"{SEASONS}{equations}; I(0) = 0.1"
    assert exponents(text) == pytest.approx([-0.1, -0.1 - VARIANCE / 2, -0.2 + VARIANCE])
    margin = periodic_mean_square(at_rest(text)).noise_margin
    assert margin == pytest.approx(math.sqrt(0.2 / VARIANCE))


def test_stratonovich_noise_lifts_the_second_moment_twice_as_much():
    text = f"{SEASONS}calculus: stratonovich; dI = (b*(1 - I) - g)*I dt + s*I dW; I(0) = 0.1"
    assert exponents(text) == pytest.approx([-0.1, -0.1, -0.2 + 2 * VARIANCE])
    margin = periodic_mean_square(at_rest(text)).noise_margin
    assert margin == pytest.approx(math.sqrt(0.1 / VARIANCE))


def test_jumps_at_a_seasonal_rate():
    text = f"{SEASONS}jumps J: 1 + cos(t); dI = (b*(1 - I) - g)*I dt + 0.2*I dJ; I(0) = 0.1"
    assert exponents(text) == pytest.approx([-0.1, -0.1 + math.log(1.2), -0.2 + 0.44])


def test_regimes_beside_seasons():
    text = (
        "regime r: [[-1, 1], [2, -2]]; b = by_regime(r, 0.3, 0.9) + 0.2*sin(t); g = 0.7; "
        "dI = (b*(1 - I) - g)*I dt + 0.3*I dW; I(0) = 0.1"
    )
    operator = np.diag([-0.8 + 0.09, 0.4 + 0.09]) + np.array([[-1, 2], [1, -2]])
    assert exponents(text) == pytest.approx([-0.2, -0.245, np.linalg.eigvals(operator).max()])


def test_pulses_on_the_infected_can_make_an_unstable_state_stable():
    text = "b = 1; g = 0.5; dI = (b*(1 - I) - g)*I dt + 0.2*I dW; every 2: I = I/4; I(0) = 0.1"
    rate = 0.5 - math.log(4) / 2
    assert exponents(text) == pytest.approx([rate, rate - 0.02, 2 * rate + 0.04])


def test_coupled_second_moments_follow_their_own_equation():
    text = (
        f"{SEASONS}dS = (5 - 5*S - b*S*I) dt; dE = (b*S*I - E) dt + s*E dW1 + 0.1*I dW2; "
        "dI = (E - g*I) dt + 0.3*I dW2; correlation(W1, W2) = 0.5; S(0) = 1; E(0) = 0; I(0) = 0.1"
    )

    def change(t, flat):
        drift = np.array([[-1, 0.6 * (1 + 0.5 * math.sin(t))], [1, -0.7]])
        one, two = np.diag([0.4 * (1 + 0.5 * math.cos(t)), 0]), np.array([[0, 0.1], [0, 0.3]])
        whole = np.kron(drift, np.eye(2)) + np.kron(np.eye(2), drift)
        whole += np.kron(one, one) + np.kron(two, two) + (np.kron(one, two) + np.kron(two, one)) / 2
        return (whole @ flat.reshape(4, 4)).ravel()

    end = solve_ivp(change, (0, 2 * math.pi), np.eye(4).ravel(), rtol=1e-11, atol=1e-13).y[:, -1]
    expected = math.log(abs(np.linalg.eigvals(end.reshape(4, 4))).max()) / (2 * math.pi)
    assert periodic_mean_square(at_rest(text)).exponent == pytest.approx(expected, rel=1e-7)


def test_a_pulse_turns_the_deviations_from_a_state_that_is_not_zero():
    text = (
        "real: x, y; x' = 1 - x + 3*(y - 2); y' = 4 - 2*y; x(0) = 0; y(0) = 0; "
        "every 0.5: y = y - 4*(x - 1)"
    )
    period = np.array([[1, 0], [-4, 1]]) @ expm(np.array([[-1, 3], [0, -2]]) / 2)
    expected = 2 * math.log(abs(np.linalg.eigvals(period)).max())
    assert floquet(at_rest(text)).exponent == pytest.approx(expected)


def test_a_delay_beside_seasons_leaves_the_mean_square_open():
    local = at_rest(f"{SEASONS}dI = (b*I(t - 1)*(1 - I) - g*I) dt + s*I dW; I(0) = 0.1")
    found = periodic_mean_square(local)
    assert found.stable is None
    assert found.note.has(StabilityReason.PERIODIC_MEAN_SQUARE_WITH_DELAY)
