"""The Floquet exponent of the infected equations along the periodic disease-free orbit.

It is log(largest multiplier over one period)/period. With one infected state and no delay, that is
the mean of its growth rate plus the logarithms of what the pulses leave of it, per unit of time.
This is elementary. The grid is halved until two values agree.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._analysis.infection_free.block import Block, compiled, log_rate
from epistab._analysis.infection_free.failures import NoExponent, Unresolved
from epistab._analysis.infection_free.infected import MOST_ENTRIES, grids, pulse_matrices
from epistab._analysis.infection_free.orbit import Orbit, orbit_of
from epistab._analysis.infection_free.seasons import season_edges
from epistab._analysis.invasion.result import Invasion, computed
from epistab._model.kernels import gauss_rule
from epistab._reasons.cycles import CycleReason


def by_floquet(block: Block) -> Invasion | None:
    noisy = [any(g != 0 for g in state.noise) for state in block.system.states]
    if any(noisy[block.scalar :]):  # only a single infected state's noise averages out
        return None
    try:
        orbit = orbit_of(block)
        before = math.nan
        for value, size in _mean_rates(orbit) if block.scalar else _exponents(orbit):
            if value == before == -math.inf:
                raise NoExponent(CycleReason.PULSES_REMOVE_INFECTION())
            if abs(value - before) <= SOLVER_ROUNDING * size < math.inf:
                return computed(value, abs(value - before) + size * orbit.error, "floquet")
            before = value
    except Unresolved:
        pass
    return None


def _mean_rates(orbit: Orbit) -> Iterator[tuple[float, float]]:
    """The exponent of a single state and the mean size of its rate, on ever finer grids."""
    block = orbit.block
    with np.errstate(divide="ignore"):
        pulsed = np.log([abs(matrix[0, 0]) for _, matrix in pulse_matrices(orbit)])
    for level in itertools.count():
        edges = season_edges(block, orbit.period, 4 * 2**level)
        if len(edges) * 16 > MOST_ENTRIES:
            return
        times, weights = (part.ravel() for part in gauss_rule(edges[:-1], edges[1:]))
        rates = orbit.along(compiled(block.system, log_rate(block.system)), times)[0]
        terms = np.append(rates * weights, pulsed) / orbit.period
        yield float(terms.sum()), float(abs(terms).sum())


def _exponents(orbit: Orbit) -> Iterator[tuple[float, float]]:
    """The same for several states, or with delays."""
    endless = any(not term.length.is_finite for term in orbit.block.system.convolutions)
    decay = 0.0
    for _ in range(8):
        for grid in grids(orbit, decay=decay):
            value = grid.exponent(1.0).real
            if endless and decay < -value < math.inf:  # too much of a kernel's tail was left out
                decay = -1.02 * value
                break
            yield value, max(grid.scale, abs(value))
