"""Enough groups for every route that large models take, against direct calculations in NumPy."""

from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import solve_continuous_lyapunov

import epistab
from epistab._analysis.reproduction import reproduction_value
from epistab._api.model import scenario_of

GROUPS = 14
CONTACTS = np.random.default_rng(0).uniform(0.2, 1.5, (GROUPS, GROUPS)).round(3)
PEOPLE = 1000.0 + 100 * np.arange(1, GROUPS + 1)
SIGMA = 1 + np.arange(1, GROUPS + 1) / 10
KAPPA, GAMMA, MU = 0.25, 0.2, 0.01
EYE, ZERO = np.eye(GROUPS), np.zeros((GROUPS, GROUPS))
COMMON = f"""
index a: 1..{GROUPS}
C = {CONTACTS.tolist()}
N[a] = 1000 + 100*a
beta = 0.05, gamma = {GAMMA}
S[a](0) = N[a] - 1
I[a](0) = 1
R[a](0) = 0
"""
SEIR = f"""{COMMON}
kappa = {KAPPA}, mu = {MU}
sigma[a] = 1 + a/10
new[a] = beta*S[a]*sum(C[a, b]*I[b]/N[b], b)
dS[a] = (mu*N[a] - new[a] - mu*S[a]) dt - sigma[a]*new[a] dW[a]
dE[a] = (new[a] - (kappa + mu)*E[a]) dt + sigma[a]*new[a] dW[a]
dI[a] = (kappa*E[a] - (gamma + mu)*I[a]) dt
dR[a] = (gamma*I[a] - mu*R[a]) dt
E[a](0) = 0
"""


@pytest.fixture(scope="module")
def seir():
    return epistab.parse(SEIR)


def transmission(beta, susceptible=PEOPLE):
    return beta * susceptible[:, None] * CONTACTS / PEOPLE


def rightmost(matrix):
    return np.linalg.eigvals(matrix).real.max()


def infected_block(beta):
    """The drift of (E, I) without infection, and its noises."""
    new = transmission(beta)
    drift = np.block([[-(KAPPA + MU) * EYE, new], [KAPPA * EYE, -(GAMMA + MU) * EYE]])
    return drift, [np.block([[ZERO, (SIGMA * row)[:, None] * new], [ZERO, ZERO]]) for row in EYE]


def test_above_the_threshold(seir):
    result = epistab.analyze(seir, width=0.1)
    r0 = rightmost(transmission(0.05)) * KAPPA / (KAPPA + MU) / (GAMMA + MU)
    assert result.reproduction_number == pytest.approx(r0, rel=1e-11)

    infectious = PEOPLE.copy()
    for _ in range(300):
        force = 0.05 * CONTACTS @ (infectious / PEOPLE)
        susceptible = MU * PEOPLE / (MU + force)
        infectious = force * susceptible * KAPPA / (KAPPA + MU) / (GAMMA + MU)
    found = [result.endemic.state[f"I[{a + 1}]"] for a in range(GROUPS)]
    np.testing.assert_allclose(found, infectious, rtol=1e-10)

    new = transmission(0.05, susceptible)
    jacobian = np.block(
        [
            [-np.diag(force + MU), ZERO, -new, ZERO],
            [np.diag(force), -(KAPPA + MU) * EYE, new, ZERO],
            [ZERO, KAPPA * EYE, -(GAMMA + MU) * EYE, ZERO],
            [ZERO, ZERO, GAMMA * EYE, -MU * EYE],
        ]
    )
    noise = np.vstack([-EYE, EYE, ZERO, ZERO]) * SIGMA * force * susceptible
    expected = solve_continuous_lyapunov(jacobian, -noise @ noise.T)
    assert result.endemic.stable
    np.testing.assert_allclose(result._summary.stabilities[1].covariance, expected, atol=1e-8)

    drift, noises = infected_block(0.05)
    unit = np.eye(len(drift))
    moments = np.kron(drift, unit) + np.kron(unit, drift) + sum(np.kron(g, g) for g in noises)
    free = result._summary.stabilities[0]
    assert free.spectrum.bound == pytest.approx(rightmost(drift), rel=1e-10)
    assert free.mean_square.exponent == pytest.approx(rightmost(moments), rel=1e-8)
    assert (free.mean_square.stable, free.almost_sure.stable) == (False, False)
    assert result.invasion_exponent == pytest.approx(free.almost_sure.exponent, abs=0.01)


def test_below_the_threshold_each_noise_has_its_limit(seir):
    result = epistab.analyze(seir.with_parameters(beta=0.01), width=0.1)
    drift, noises = infected_block(0.01)
    # [a, b]: the intensity of noise a that a unit of noise in E[b] builds up.
    spreads = [solve_continuous_lyapunov(drift, -np.diag(x)) for x in np.eye(2 * GROUPS)[:GROUPS]]
    loop = np.array([[g[a] @ spread @ g[a] for spread in spreads] for a, g in enumerate(noises)])
    found = result._summary.stabilities[0].mean_square
    assert found.stable
    assert result.endemic is None
    assert found.noise_margin == pytest.approx(rightmost(loop) ** -0.5, rel=1e-9)
    limits = [limit.value for limit in found.noise_limits]
    np.testing.assert_allclose(limits, SIGMA / np.sqrt(loop.diagonal()), rtol=1e-9)


def test_a_closed_population_whose_sizes_are_sums_of_states():
    flows = """
    S[a] -> I[a]: beta*S[a]*sum(C[a, b]*I[b]/(S[b] + I[b] + R[b]), b)
    I[a] -> R[a]: gamma*I[a]
    """
    scenario = scenario_of(epistab.parse(COMMON + flows))
    expected = rightmost(transmission(0.05)) / GAMMA
    assert reproduction_value(scenario) == pytest.approx(expected, rel=1e-11)


def test_48_groups_from_a_table():
    model = epistab.load(Path(__file__).parents[1] / "fixtures/groups/groups48.epi")
    assert reproduction_value(scenario_of(model)) == pytest.approx(2.499839, abs=5e-7)
