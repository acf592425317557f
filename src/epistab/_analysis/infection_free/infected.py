"""The linear equations of a block's infected along its orbit, on ever finer grids.

They are x' = (w F(t) - V(t)) x, where F holds the new infections. The weight w is 1 for the
invasion exponent, and 1/R0 where the exponent is 0. A pulse multiplies x by a matrix, and what that
adds to the number of infected is weighted as F is.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._analysis.infection_free.failures import Unresolved
from epistab._analysis.infection_free.lagged import PRESENT, Lagged, LagKey, mesh_of
from epistab._analysis.infection_free.orbit import Orbit
from epistab._analysis.infection_free.seasons import (
    count_cycles,
    linearised_pulses,
    season_edges,
)
from epistab._analysis.linear.collocation import Collocation, Coupling
from epistab._analysis.linear.periodic import Kicks, magnus_exponent, magnus_times
from epistab._model.system import System
from epistab._structure.jacobian import jacobian_function

Rates = dict[LagKey, Array]  # along each lag, as [entry, time]

MOST_ENTRIES = 2_000_000
# Many groups need as fine a grid as few, so they may have this many steps, and entries in all.
_STEPS_FOR_GROUPS, _ENTRIES_FOR_GROUPS = 1100, 4_000_000


class Grid(NamedTuple):
    """The equations on one grid. The exponent's imaginary part is its multiplier's angle."""

    exponent: Callable[[float], complex]  # of the weight
    new: Rates
    moves: Rates  # -V
    shares: Array  # of the period, by time

    @property
    def scale(self) -> float:
        """The mean size of a state's response to itself."""
        own = abs(self.moves[PRESENT] + self.new[PRESENT])
        return float((own[:: round(len(own) ** 0.5) + 1] @ self.shares).mean())


def grids(orbit: Orbit, new: System | None = None, decay: float = 0.0) -> Iterator[Grid]:
    """They end by raising Unresolved. The drifts of `new` are F x, for the whole model.

    `decay` is the fastest rate at which x is expected to fade, which matters to long kernels.
    """
    kicks = pulse_matrices(orbit)
    wipes = any(np.linalg.matrix_rank(matrix) < len(matrix) for _, matrix in kicks)
    for level in itertools.count():
        if orbit.block.system.has_memory:
            grid = _with_memory(orbit, new, kicks, level, decay)
        else:
            grid = _without_memory(orbit, new, kicks, level)
        yield grid if wipes else grid._replace(exponent=functools.partial(_never_empty, grid))


def _never_empty(grid: Grid, weight: float) -> complex:
    """Where no pulse removes everyone, only underflow leaves nothing."""
    found = grid.exponent(weight)
    return math.nan if found == -math.inf else found


def pulse_matrices(orbit: Orbit) -> Kicks:
    """What the pulses of one period do to the infected."""
    found = linearised_pulses(orbit.block, orbit.period, orbit.states, orbit.block.size)
    return [(time, matrix) for time, matrix, _ in found]


def _weighted(kicks: Kicks, weight: float) -> Kicks:
    """Those whom a pulse takes from one class pay for its gains in others. The rest are new."""
    found = []
    for time, matrix in kicks:
        change = matrix - np.eye(len(matrix))
        gains = change.clip(min=0)
        gained, lost = gains.sum(axis=0), (-change.diagonal()).clip(min=0)
        unpaid = (gained - lost).clip(min=0) / np.where(gained > 0, gained, 1.0)
        found.append((time, matrix + (weight - 1) * gains * unpaid))
    return found


def _without_memory(orbit: Orbit, new: System | None, kicks: Kicks, level: int) -> Grid:
    block = orbit.block
    first = max(64 // -(-count_cycles(block, orbit.period) // 8), 2)
    edges = season_edges(block, orbit.period, first * 2**level)
    most = min(_STEPS_FOR_GROUPS * block.size**2, _ENTRIES_FOR_GROUPS)
    if len(edges) * block.size**2 > max(most, MOST_ENTRIES // 16):
        raise Unresolved
    times, own = magnus_times(edges), block.system.symbols[: block.size]
    states = _states(orbit, times)

    def jacobian(system: System) -> Array:
        function = jacobian_function(system, _rows(system, own), own)
        values = function([states[x] for x in system.symbols], [times], block.regime.constants)
        if not np.isfinite(values).all():
            raise Unresolved
        return values.reshape(block.size**2, -1)

    whole = jacobian(block.system)
    gains = jacobian(new) if new else np.zeros_like(whole)
    moves = whole - gains

    def exponent(weight: float) -> complex:
        return magnus_exponent(moves + weight * gains, edges, _weighted(kicks, weight))[0]

    return Grid(
        exponent, {PRESENT: gains}, {PRESENT: moves}, np.diff(edges).repeat(2) / 2 / edges[-1]
    )


def _with_memory(orbit: Orbit, new: System | None, kicks: Kicks, level: int, decay: float) -> Grid:
    block = orbit.block
    mesh, own = mesh_of(block, orbit.period, level), block.system.symbols[: block.size]
    lagged = Lagged(block, mesh, decay)
    lagged.follow(lambda times: _states(orbit, times))
    whole = list(lagged.couplings(block.system, _rows(block.system, own), own))
    gains = list(lagged.couplings(new, _rows(new, own), own)) if new else []
    method = Collocation(mesh, block.size, [coupling for _, coupling in whole + gains])
    if method.turns * method.width > MOST_ENTRIES:
        raise Unresolved
    right, gained = (method.matrix([x for _, x in part]) for part in (whole, gains))
    steady = None if kicks else method.derivative(())

    def exponent(weight: float) -> complex:
        left = method.derivative(_weighted(kicks, weight)) if steady is None else steady
        return method.exponent(left - (right - gained + weight * gained), decay)

    def rates(couplings: Iterable[tuple[LagKey, Coupling]]) -> Rates:
        found: Rates = defaultdict(lambda: np.zeros((block.size**2, len(mesh.times))))
        for key, (row, column, reading) in couplings:
            found[key][row * block.size + column] += np.bincount(
                reading.at, reading.weight, len(mesh.times)
            )
        return found

    moves, gain_rates = rates(whole), rates(gains)
    for key in {PRESENT, *gain_rates}:
        moves[key] -= gain_rates[key]
    return Grid(exponent, gain_rates, moves, mesh.weights / mesh.period)


def _rows(system: System, names: tuple[sp.Symbol, ...]) -> tuple[sp.Expr, ...]:
    return tuple(system.states[system.symbols.index(name)].drift for name in names)


def _states(orbit: Orbit, times: Array) -> dict[sp.Symbol, Array]:
    """States that the block lacks may stand in F, but are absent or cancel."""
    block = orbit.block
    states = dict(zip(block.regime.scenario.system.symbols, block.regime.centre, strict=True))
    states |= dict.fromkeys(block.absent, np.float64(0))
    return states | dict(zip(block.system.symbols, orbit.states(times), strict=True))
