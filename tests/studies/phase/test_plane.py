import numpy as np
import pytest

from epistab._engine.ensemble import Request
from epistab._engine.simulation import simulate
from epistab._language.reader import parse
from epistab._model.scenario import Scenario
from epistab._studies.phase.plane import Plane, Rate

SIRS = """b = 1
mu = 0.2
beta = 1
S' = b - mu*S - beta*S*I + 0.3*R
I' = beta*S*I - (mu + 0.4)*I
R' = 0.4*I - (mu + 0.3)*R
S(0) = 3
I(0) = 1
R(0) = 0
"""


def plane_of(scenario):
    solution = simulate(scenario, Request(10.0, deterministic=True))
    return Plane(scenario, (0, 1), solution.times, solution.mean)


def test_a_total_closes_the_plane_only_if_it_starts_at_its_limit():
    system, random = parse(SIRS, "sirs"), np.random.default_rng(5)
    for mu, beta, total in random.uniform([0.05, 0.5, 4.5], [0.5, 2, 50], (6, 3)):
        values = {"mu": mu, "beta": beta, "b": mu * total}
        s, i = random.uniform(0, 2, (2, 20))
        without_r = mu * total - mu * s - beta * s * i
        at_limit = plane_of(Scenario(system, values | {"R(0)": total - 4}))
        assert at_limit.rates == [Rate(), Rate()]
        np.testing.assert_allclose(at_limit.rate(0, s, i), without_r + 0.3 * (total - s - i))
        below = plane_of(Scenario(system, values | {"R(0)": total - 4.01}))
        assert below.rates == [Rate(resting=("R",)), Rate()]
        np.testing.assert_allclose(below.rate(0, s, i), without_r + 0.12 * i / (mu + 0.3))


@pytest.mark.parametrize(
    ("old", "new", "rates"),
    [
        (" + 0.3*R", "", [Rate(), Rate()]),
        (" + 0.3*R", " + 0.1*I(t - 2)", [Rate(undelayed=True), Rate()]),
        ("S' = b", "S' = b*(1 + sin(t)/2)", [None, Rate()]),
        ("R' = 0.4*I - (mu + 0.3)*R", "R' = 0.01*I", [None, Rate()]),
    ],
)
def test_each_rate_says_in_what_sense_it_is_known(old, new, rates):
    plane = plane_of(Scenario(parse(SIRS.replace(old, new), "sirs")))
    assert plane.rates == rates
    assert bool(plane.note) == (rates != [Rate(), Rate()])
