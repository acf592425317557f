"""R0 as a number: the spectral radius of F V^-1, given only where it is a threshold.

R0 = rho(F V^-1), where F has no negative entry and V is an invertible M-matrix. Then R0 - 1 has the
sign of the largest real part of an eigenvalue of F - V, which is checked here.

The method is that of van den Driessche and Watmough (2002), whose abstract states the threshold.
"""

from __future__ import annotations

import numpy as np

from epistab._algebra.graphs import components
from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import RESULT_ROUNDING, SOLVER_ROUNDING
from epistab._analysis.reproduction.growth import abscissa, grows_through_delay, held_in_stage
from epistab._analysis.reproduction.matrices import (
    F,
    V,
    matrices,
    next_generation,
    why_no_derivative,
)
from epistab._analysis.reproduction.split import new_infections
from epistab._errors import Undecided
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.reproduction import ReproductionReason
from epistab._structure.infection import infected_indices

# The share of a class that must leave the infected for good. Less than this is rounding, since the
# rates of moves between classes may add up to the rate of exit but for a few EPSILON.
_LEAST_LEAK = 1e-14


def radius_at(scenario: Scenario, state: Array) -> float:
    """With the uninfected held at this state, and the rates of t = 0. Raises Undecided."""
    system = scenario.system
    if note := why_no_r0(system):
        raise Undecided(note)
    both = matrices(scenario, state)
    if not np.isfinite(both).all():
        matrix, row, _ = np.argwhere(~np.isfinite(both))[0].tolist()
        note = ReproductionReason.R0_NOT_DIFFERENTIABLE(name=_names(system, [row])[0])
        raise Undecided(joined(note, why_no_derivative(scenario, state, matrix, row)))
    for row in np.flatnonzero(both[V].diagonal() == 0).tolist() if system.has_memory else ():
        if (held := held_in_stage(scenario, state, row)) is not None:
            enters = any(x.state == infected_indices(system)[row] for x in new_infections(system))
            both[:, row] = (held, 0 * held) if enters else (0 * held, -held)
            both[V, row, row] += 1
    blocks = _blocks(system, both.any(axis=0).tobytes())
    value = max(_radius(system, block, both[:, block][:, :, block]) for block in blocks)
    if value < 1 - SOLVER_ROUNDING and grows_through_delay(scenario, state):
        raise Undecided(ReproductionReason.GROWS_THROUGH_DELAYED_LOSS(value=value))
    return value


@memoised
def why_no_r0(system: System) -> Note:
    """Why the model has no R0 at any values, if that is so."""
    if not infected_indices(system):
        return ReproductionReason.NO_INFECTION_RECOGNISED()
    return NO_NOTE if new_infections(system) else ReproductionReason.NO_NEW_INFECTIONS()


@memoised
def _blocks(system: System, pattern: bytes) -> list[list[int]]:
    """Groups of states that feed one another. A class that feeds nothing back is its own."""
    size = len(next_generation(system).infected)
    return components(np.frombuffer(pattern, dtype=bool).reshape(size, size))


def _radius(system: System, block: list[int], both: Array) -> float:
    new, moves = both[F], both[V]
    growth, noise = abscissa(new - moves), RESULT_ROUNDING * abs(both).max()
    if not new.any() and growth <= noise:
        return 0.0
    if new.min() < -RESULT_ROUNDING * abs(new).max():
        raise Undecided(ReproductionReason.NEW_INFECTIONS_NEGATIVE(names=_names(system, block)))
    if not _is_m_matrix(moves):
        raise Undecided(ReproductionReason.INFECTED_DO_NOT_DRAIN(names=_names(system, block)))
    generations = np.linalg.solve(moves, new)
    value = float(
        abs(np.linalg.eigvals(generations)).max() if len(block) > 1 else generations[0, 0]
    )
    if (value - 1) * growth < 0 and abs(growth) > noise and abs(value - 1) > SOLVER_ROUNDING:
        raise Undecided(ReproductionReason.R0_CONTRADICTS_GROWTH_RATE(value=value, growth=growth))
    return value


def _is_m_matrix(moves: Array) -> bool:
    exits = moves.diagonal()
    if len(moves) == 1 or exits.min() <= 0:
        return bool(exits.min() > 0)
    # Among jumps between classes, the share that stays infected must be below 1.
    jumps = np.eye(len(moves)) - moves / exits
    return bool(jumps.min() >= -RESULT_ROUNDING and abscissa(jumps) < 1 - _LEAST_LEAK)


def _names(system: System, rows: list[int]) -> tuple[str, ...]:
    return tuple(system.names[infected_indices(system)[row]] for row in rows)
