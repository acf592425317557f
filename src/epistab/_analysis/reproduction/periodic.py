"""The R0 of a seasonal model.

It is the r for which x' = (F(t)/r - V(t)) x has the Floquet multiplier 1 over one period.
This is the ratio of Wang and Zhao (2008), whose abstract states that it is the threshold.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import AGREEMENT, RESULT_ROUNDING
from epistab._analysis.infection_free.block import Block, block_of, compiled, refuse_extinct_hosts
from epistab._analysis.infection_free.failures import NoExponent, Unresolved
from epistab._analysis.infection_free.orbit import Orbit
from epistab._analysis.infection_free.rare import rare_system
from epistab._analysis.infection_free.regime import free_regime
from epistab._analysis.infection_free.seasons import season_edges
from epistab._analysis.invasion.floquet import jacobian_along
from epistab._analysis.linear.periodic import magnus_exponent, magnus_times
from epistab._analysis.reproduction.matrices import F, next_generation
from epistab._errors import Undecided
from epistab._model.periods import NeverSettles, final_forms
from epistab._model.rewriting import equation_parts, without_jumps, without_noise
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import joined
from epistab._reasons.reproduction import ReproductionReason
from epistab._structure.infection import with_infected_declared
from epistab._structure.jacobian import FirstOrder, NotLinear, symbolic_jacobian

_MOST_ENTRIES = 2_000_000
# How far from its guess the root is sought, in the logarithm. The last grid's root is very near.
_REACHES = (1e-5, 1e-2, 0.3, 1, 3, 10)


def periodic_value(scenario: Scenario) -> float:
    """Raises Undecided."""
    system = scenario.system
    quiet = Scenario(_drift_alone(system), scenario.changes)
    try:
        if any(final_forms(quiet, part) for part in equation_parts(quiet.system)):
            raise Undecided(ReproductionReason.DRIFT_NOT_PERIODIC())
        if system.has_memory:
            raise Undecided(ReproductionReason.SEASONS_WITH_DELAY())
        regime = free_regime(quiet)
        rare = rare_system(regime)
        refuse_extinct_hosts(regime, rare)
        centre = regime.centre.copy()
        centre[list(rare.small)] = 0
        return max(_of_block(system, centre, block_of(regime, rare, x)) for x in rare.blocks)
    except NeverSettles:
        raise Undecided(ReproductionReason.DRIFT_NOT_PERIODIC()) from None
    except NoExponent as reason:
        raise Undecided(joined(ReproductionReason.NO_PERIODIC_R0(), reason.note)) from None
    except Unresolved:
        raise Undecided(ReproductionReason.PERIODIC_R0_UNRESOLVED()) from None


@memoised
def _drift_alone(system: System) -> System:
    quiet = without_jumps(without_noise(with_infected_declared(system)))
    return replace(quiet, regimes=(), interventions=())


def _of_block(system: System, centre: Array, block: Block) -> float:
    period, forced = block.period, any(block.speeds)
    if period is None and forced:
        raise Undecided(ReproductionReason.SEASONS_WITHOUT_COMMON_PERIOD())
    if period is None and block.moving:
        raise Unresolved
    orbit = Orbit(block, period) if period and block.moving else None
    before, per_cycle = math.nan, 64
    while True:
        edges = season_edges(block, period, per_cycle) if period else np.array([0.0, 1.0])
        if len(edges) * 16 * block.size**2 > _MOST_ENTRIES or per_cycle > _MOST_ENTRIES:
            raise Unresolved
        times = magnus_times(edges)
        new = _new_along(system, centre, block, orbit, times)
        value = _divisor(block, new, jacobian_along(block, orbit, times) - new, edges, before)
        if abs(value - before) <= AGREEMENT * value:  # the finer grid is some 15 times closer
            return value
        before, per_cycle = value, 2 * per_cycle


def _new_along(
    system: System, centre: Array, block: Block, orbit: Orbit | None, times: Array
) -> Array:
    """F as [entry, time]. States that the block lacks may stand in it, but cancel."""
    names = block.system.symbols
    state = dict(zip(system.symbols, centre, strict=True))
    state |= zip(names, block.start, strict=True)
    if orbit:
        state |= zip((names[index] for index in block.background), orbit(times), strict=True)
    function = _new_infections(system, names[: block.size], _exponents(system, block))
    values = function(state.values(), [times], block.regime.constants)
    if not np.isfinite(values).all():
        raise Unresolved
    return values


def _exponents(system: System, block: Block) -> tuple[tuple[sp.Expr, float], ...]:
    """Those of the rough terms that are made of parameters, with their values."""
    scenario = block.regime.scenario
    terms = (term for terms in next_generation(system).rough.values() for term in terms)
    found = sp.ordered({power.exp for term in terms for power in term.atoms(sp.Pow)})
    return tuple((x, scenario.value(x)) for x in found if x.free_symbols <= scenario.values.keys())


@memoised
def _new_infections(
    system: System, own: tuple[sp.Symbol, ...], exponents: tuple[tuple[sp.Expr, float], ...]
) -> Callable[..., Array]:
    def power(exponent: sp.Expr) -> float:
        if exponent not in dict(exponents):
            raise NotLinear
        return dict(exponents)[exponent]

    parts = next_generation(system)
    names = [system.symbols[index] for index in parts.infected]
    entries = {(names[i], names[j]): x for (m, i, j), x in parts.smooth.items() if m == F}
    expand = FirstOrder(system, names, power)
    for row in (row for matrix, row in parts.rough if matrix == F):
        try:
            found = expand(sp.Add(*parts.rough[F, row]))
            if found.singularity:
                raise NotLinear(*found.singularity)
        except NotLinear as cause:
            note = ReproductionReason.R0_NOT_DIFFERENTIABLE(name=names[row].name)
            raise Undecided(joined(note, cause.note)) from None
        for (_, column), entry in symbolic_jacobian([found.linear], names).items():
            cell = names[row], names[column]
            entries[cell] = entries.get(cell, sp.S.Zero) + entry
    return compiled(system, *(entries.get((i, j), sp.S.Zero) for i in own for j in own))


def _divisor(block: Block, new: Array, moves: Array, edges: Array, guess: float) -> float:
    """The root on this grid, or NaN if the grid is too coarse. Both matrices are [entry, time]."""
    from scipy.optimize import brentq

    names, noise = block.names(range(block.size)), RESULT_ROUNDING * (abs(new) + abs(moves)).max()
    if new.min() < -noise:
        raise Undecided(ReproductionReason.NEW_INFECTIONS_NEGATIVE(names=names, seasonal=True))
    between = ~np.eye(block.size, dtype=bool).ravel()
    decay = magnus_exponent(moves, edges)[0]
    if not new.any() and decay <= noise:
        return 0.0
    if moves[between].min(initial=0) < -noise or decay >= -noise:
        raise Undecided(ReproductionReason.INFECTED_DO_NOT_DRAIN(names=names, seasonal=True))

    def exponent(logarithm: float) -> float:
        return magnus_exponent(moves + new * math.exp(-logarithm), edges)[0]

    if not guess > 0:
        mean_new, mean_moves = (x.mean(axis=1).reshape(block.size, -1) for x in (new, moves))
        averaged = abs(np.linalg.eigvals(np.linalg.pinv(mean_moves) @ mean_new)).max()
        guess = float(averaged) or 1.0
    centre = math.log(guess)
    for reach in _REACHES:
        if exponent(centre - reach) > 0 > exponent(centre + reach):
            return math.exp(brentq(exponent, centre - reach, centre + reach, xtol=RESULT_ROUNDING))
    return math.nan
