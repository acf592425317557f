"""A verdict on the drift against the model's own solutions from nearby.

With a rightmost root z, a small deviation changes by the factor exp(Re z t). So after many times
1/|Re z| it has not run away from a stable state, and it has grown at an unstable one. One run may
mislead, as where the basin is tiny or the start misses the growing direction. So a verdict is
contradicted only if runs from two distances, in two directions, both go against it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import Root
from epistab._analysis.linear import Linear
from epistab._model.rewriting import drift_only, equations_only
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.conservation import driving_states
from epistab._structure.equilibria import Equilibrium
from epistab._structure.regimes import averaged, plain_indices
from epistab._studies.evidence.restart import Restart
from epistab._studies.evidence.starts import Start, sizes
from epistab._studies.failures import FAILURES

_DISTANCES = (1e-4, 1e-8)  # of the start from the equilibrium, as shares of each state's size
_E_FOLDS = 25  # the length of a run: a factor of 7e10, which no poor direction can make up for
_GROWN = 3  # times the first distance
_RUN_AWAY = 1e-2  # of a state's size
_FADED = 1e-3  # of the greatest distance, which is huge where an empty state's size is guessed low
# Of the fastest time scale. The Runge-Kutta method then shifts a root by 2e-6 of its size.
_STEP = 0.2
_MOST_STEPS = 300_000  # so the slowest root that is checked is 4e-4 of the fastest
_MOST_STEPS_WITH_KERNELS = 10_000
_MOST_STATES = 40  # more take seconds to compile


class Contradiction(NamedTuple):
    """Where the nearer run started, and the distance from the equilibrium that tells."""

    first: float
    reached: float


def contradiction(
    scenario: Scenario, equilibrium: Equilibrium, linear: Linear, rate: float
) -> Contradiction | None:
    """None if the runs bear out a growth `rate` of this sign, or would take too long."""
    system = scenario.system
    masses = np.array([lag.bound(0.0) for lag in linear.lags])
    reach = np.tensordot(masses, abs(linear.drift), axes=1)
    fastest = max(linear.rate, float(abs(np.linalg.eigvals(reach)).max()))
    until = _E_FOLDS / abs(rate)
    most = _MOST_STEPS_WITH_KERNELS if system.convolutions else _MOST_STEPS
    if until * fastest / _STEP > most or len(system.states) > _MOST_STATES:
        return None
    if any(term.from_start for term in system.convolutions):
        return None  # such an integral starts empty, which is far from the equilibrium
    mean = averaged(scenario)
    quiet = Scenario(_drift_alone(mean.system), mean.changes)
    state = np.nan_to_num(equilibrium.state[plain_indices(system)])
    if _has_slow_limit(quiet.system, state):
        return None
    found = None
    for seed, first in enumerate(_DISTANCES):
        try:
            path = _distances(quiet, state, first, seed, until, _STEP / fastest)
        except FAILURES:
            return None
        reached = float(path[-1] if rate < 0 else path.max())
        returned = reached < max(_RUN_AWAY, _FADED * path.max()) and np.isfinite(reached)
        if returned if rate < 0 else reached > _GROWN * first:
            return None
        found = Contradiction(first, reached)
    return found


def _has_slow_limit(system: System, state: Array) -> bool:
    """With I^0.01 or log(I) at I = 0, the linearisation holds only far nearer than any run."""
    empty = [name for name, value in zip(system.symbols, state, strict=True) if value == 0]
    drifts = sp.Tuple(*(system.at_rest(item.drift) for item in system.states))
    powers = (x.base for x in drifts.atoms(sp.Pow) if not x.exp.is_Integer)
    return any(x.has(*empty) for x in (*powers, *drifts.atoms(sp.log, Root)))


def _distances(
    scenario: Scenario, state: Array, first: float, seed: int, until: float, step: float
) -> Array:
    """From the equilibrium at many times, in the state that is furthest off for its size."""
    from epistab._engine.deterministic import solve

    moving = list(driving_states(scenario.system))
    size = np.where(state == 0, sizes(scenario), abs(state))
    random = np.random.default_rng(seed)
    direction = random.uniform(0.3, 1, len(state)) * random.choice([-1, 1], len(state))
    start = state + first * size * np.where(state == 0, abs(direction), direction)
    near = Restart(scenario, Start(start, start), own_past=True)
    with np.errstate(all="ignore"):
        states = solve(near, np.linspace(0, until, 257), method="rk4", dt=step).states
        distances = (abs(states[:, moving] - state[moving]) / size[moving]).max(axis=1)
    return np.where(np.isnan(distances), np.inf, distances)


@memoised
def _drift_alone(system: System) -> System:
    return equations_only(drift_only(system))
