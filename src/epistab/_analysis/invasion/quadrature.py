"""A scalar infection's rate, averaged over independent diffusions and over the seasons.

By the ergodic theorem the exponent is the integral of `log_rate` against the product of the
stationary densities, averaged over one period. The panels are doubled until it stops changing.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
import sympy as sp

from epistab._algebra.sharing import all_symbols
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import SUM_ROUNDING
from epistab._analysis.infection_free.block import Block, compiled, covariance, log_rate
from epistab._analysis.infection_free.failures import NoExponent, Unresolved
from epistab._analysis.infection_free.rare import is_still, links, pulsed_values
from epistab._analysis.infection_free.seasons import season_edges
from epistab._analysis.invasion.density import StationaryDensity
from epistab._analysis.invasion.result import Invasion, computed
from epistab._model.kernels import gauss_rule
from epistab._model.rewriting import parts_of
from epistab._model.system import System, memoised
from epistab._reasons.invasion import InvasionReason

_MOST_POINTS = 4_000_000
# Between two grids, relative to the mean size of the rate: 1000 times the rounding of the sum.
_TOLERANCE = 1e-10
# A share of the whole mass. Far out in a tail, where weights are this small, a rate may overflow.
_NEGLIGIBLE_WEIGHT = 1e-40


def by_quadrature(block: Block) -> Invasion | None:
    system = block.system
    if not (block.scalar and block.moving and independent(system, block.background)):
        return None
    if system.pulses or (block.timed and block.period is None):
        return None
    try:
        return computed(*stationary_mean(block, log_rate(system), block.background), "quadrature")
    except Unresolved:
        return None


def stationary_mean(block: Block, rate: sp.Expr, positions: Sequence[int]) -> tuple[float, float]:
    """And its error, over the independent diffusions at these positions."""
    densities = {position: StationaryDensity(block, position) for position in positions}
    before = math.nan
    for panels in (16, 32, 64, 128, 256, 512):
        value, size, tail = _average(block, rate, densities, panels)
        error = abs(value - before) + SUM_ROUNDING * size
        if tail > 0.01 * size:
            names = tuple(block.system.names[position] for position in positions)
            raise NoExponent(InvasionReason.UNINFECTED_HEAVY_TAILED(names=names))
        if error + 1e3 * tail <= _TOLERANCE * size:
            return value, error + 1e3 * tail
        before = value
    raise Unresolved


def _average(
    block: Block, rate: sp.Expr, densities: dict[int, StationaryDensity], panels: int
) -> tuple[float, float, float]:
    """The mean rate, its mean size, and what the outermost nodes add to that."""
    rules = [density.rule(panels) for density in densities.values()]
    times, shares = np.zeros(1), np.ones(1)
    if block.period and rate.has(TIME):
        edges = season_edges(block, block.period, panels // 16)
        times, shares = (part.ravel() for part in gauss_rule(edges[:-1], edges[1:]))
    rules.append((times, shares / shares.sum(), np.zeros(len(times), dtype=bool)))
    if math.prod(len(rule[0]) for rule in rules) > _MOST_POINTS:
        raise Unresolved
    *nodes, time = np.ix_(*(rule[0] for rule in rules))
    state = list(block.start)
    for position, values in zip(densities, nodes, strict=True):
        state[position] = values
    rates = compiled(block.system, rate)(state, [time], block.regime.constants)[0]
    weights = functools.reduce(np.multiply.outer, (rule[1] for rule in rules))
    outermost = functools.reduce(np.logical_or.outer, (rule[2] for rule in rules))
    if not np.isfinite(rates[weights > _NEGLIGIBLE_WEIGHT]).all():
        raise Unresolved
    terms = np.where(np.isfinite(rates), rates, 0.0) * weights
    return float(terms.sum()), float(abs(terms).sum()), float(abs(terms[outermost]).sum())


@memoised
def independent(system: System, positions: Sequence[int]) -> bool:
    """Whether each of these states is a diffusion of its own, with constant parameters."""
    states = [system.states[position] for position in positions]
    chains = [regime.symbol for regime in system.regimes]
    for position, state in zip(positions, states, strict=True):
        drivers = np.flatnonzero(links(system)[position])
        if state.symbol in chains or any(size != 0 for size in state.jumps):
            return False
        if not all_symbols(parts_of(state)).isdisjoint([TIME, *system.memory_symbols, *chains]):
            return False
        if pulsed_values(system, state.symbol) or not all(
            is_still(system, int(index)) for index in drivers if index != position
        ):
            return False
    return all(
        covariance(system, list(one.noise), list(other.noise)) == 0
        for one, other in itertools.combinations(states, 2)
    )
