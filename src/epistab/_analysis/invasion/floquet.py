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
from epistab._analysis.infection_free.rare import pulsed_values
from epistab._analysis.infection_free.seasons import after_pulse, season_edges
from epistab._analysis.invasion.closed_means import degree
from epistab._analysis.invasion.moments import affine_form, stays_positive
from epistab._analysis.invasion.result import Invasion, computed
from epistab._model.kernels import gauss_rule
from epistab._reasons.cycles import CycleReason
from epistab._structure.jacobian import jacobian_function


def by_floquet(block: Block) -> Invasion | None:
    if not _noise_averages_out(block):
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


def _noise_averages_out(block: Block) -> bool:
    """With a rate linear in a linear background, the orbit of the mean gives the exponent."""
    system = block.system
    noisy = [any(g != 0 for g in state.noise) for state in system.states]
    if not any(noisy[block.size :]):
        return block.scalar or not any(noisy)
    form = affine_form(system, block.moving) if block.scalar and block.timed else None
    if form is None or form.curved:
        return False
    names = list(system.symbols[1 : 1 + block.moving])
    if any(new.has(*names) for new in pulsed_values(system, system.symbols[0])):
        return False
    if any(degree(new, names) > 1 for name in names for new in pulsed_values(system, name)):
        return False
    if block.moving == 1:
        return True
    for number in range(len(system.pulses)):
        slopes = jacobian_function(system, after_pulse(system, number), tuple(names))
        if slopes(block.start, [0.0], block.regime.constants).min() < 0:
            return False
    return stays_positive(form, block.linear().restricted(block.background).drift[0])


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
