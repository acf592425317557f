"""The long-run mean of the terms of a rate that have one in closed form.

A term is a weight, which may depend on the season and the regime, times a monomial in linear
states, times factors that are independent of these and of one another. One may be the exponential
of Gaussian states, with the mean exp(m + v/2). The others are functions of a diffusion of its own,
averaged over its stationary density. This is elementary.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import COEFFICIENT_ROUNDING
from epistab._analysis.infection_free.block import Block, compiled
from epistab._analysis.infection_free.failures import NoExponent, Unresolved
from epistab._analysis.infection_free.rare import pulsed_values
from epistab._analysis.invasion.closure import (
    Names,
    Terms,
    closure_of,
    degree_of,
    has_root_noise,
    is_linear,
    moving_names,
    sources,
    state_of,
    terms_of,
    unrelated,
)
from epistab._analysis.invasion.logistic import without_logistic
from epistab._analysis.invasion.long_run import Grid, Moments, long_run_moments
from epistab._analysis.invasion.quadrature import independent, stationary_mean
from epistab._analysis.invasion.result import Method
from epistab._analysis.scope import has_events
from epistab._model.rewriting import parts_of
from epistab._model.system import System, memoised
from epistab._reasons.invasion import InvasionReason

# Between two grids in time, relative to the size of the terms: 1000 times the rounding of the sum.
_TOLERANCE = 1e-10
_MOST_PANELS = 512  # in one cycle of the quickest season


class Term(NamedTuple):
    weight: sp.Expr
    monomial: sp.Expr
    exponent: Terms  # affine in Gaussian states
    diffusing: sp.Expr


@dataclass(frozen=True, eq=False)
class Split:
    """A rate is the sum of `terms`, whose means close, and of `rest`."""

    terms: tuple[Term, ...]
    rest: sp.Expr
    monomials: tuple[sp.Expr, ...]  # whose means the terms need
    timed: bool

    @property
    def needs_density(self) -> bool:
        return any(term.diffusing != 1 for term in self.terms)


class Mean(NamedTuple):
    value: float
    error: float
    method: Method
    heavy: Names = ()  # where the value is infinite, the states that make it so


def split_of(block: Block, rate: sp.Expr) -> Split:
    names = moving_names(block.system, block.background)
    return _split(block.system, names, without_logistic(block.system, names, rate)[0])


def known_mean(block: Block, rate: sp.Expr) -> Mean:
    """The mean of the terms of `split_of`. Raises Unresolved where none can be shown."""
    system, names = block.system, moving_names(block.system, block.background)
    split = split_of(block, rate)
    if rate == 0:
        return Mean(0.0, 0.0, "exact")
    for hosts in without_logistic(system, names, rate)[1]:
        crowding = Grid(block, 4 if block.timed else None).values(compiled(system, hosts.crowding))
        if split_of(block, hosts.growth).rest != 0 or crowding.min() <= 0:
            raise Unresolved
        growth = known_mean(block, hosts.growth)
        if not growth.value > growth.error:
            raise NoExponent(InvasionReason.UNINFECTED_STATE_DIES_OUT(name=hosts.name.name))
    if (closure := closure_of(system, names, split.monomials)) is None:
        raise Unresolved
    factors = [_diffusion_mean(block, term.diffusing) for term in split.terms]
    if not (closure.timed or split.timed):
        value, error, _, heavy = _on_grid(Grid(block), split, factors)
        return Mean(value, error, "quadrature" if split.needs_density else "exact", heavy)
    before, per_cycle = math.nan, 1
    method: Method = "floquet" if closure.timed else "quadrature"
    while per_cycle <= _MOST_PANELS:
        value, error, size, heavy = _on_grid(Grid(block, per_cycle), split, factors)
        if heavy and value == before:
            return Mean(value, 0.0, method, heavy)
        if not heavy and abs(value - before) <= _TOLERANCE * size + error:
            return Mean(value, error + abs(value - before), method)
        before, per_cycle = value, 2 * per_cycle
    raise Unresolved


def has_moment(block: Block, name: sp.Symbol, order: int) -> bool | None:
    """Whether the size of a state has this moment in the long run, if closed moments tell."""
    system, names = block.system, moving_names(block.system, block.background)
    if not _all_linear(system, names, sources(system, names, name)):
        return None
    try:
        grid = Grid(block, 4 if block.timed else None)
        moments = _existing(grid, (name**order,))
    except Unresolved:
        return None
    if not moments.unsettled.any():
        return True
    return False if _truly_infinite(grid, moments, sources(system, names, name)) else None


def _diffusion_mean(block: Block, factor: sp.Expr) -> tuple[float, float]:
    if factor == 1:
        return 1.0, 0.0
    positions = [i for i in block.background if factor.has(block.system.symbols[i])]
    try:
        return stationary_mean(block, factor, positions)
    except NoExponent:  # the whole rate may still have a mean
        raise Unresolved from None


def _on_grid(
    grid: Grid, split: Split, factors: list[tuple[float, float]]
) -> tuple[float, float, float, Names]:
    """The mean, its error, the mean size of its terms, and the states that make it infinite."""
    system, moments = grid.block.system, _existing(grid, split.monomials)
    weights = grid.values(compiled(system, *(term.weight for term in split.terms)))
    if moments.unsettled.any():
        return _infinite(grid, split, moments, weights)
    value = error = size = 0.0
    for term, weight, (factor, doubt) in zip(split.terms, weights, factors, strict=True):
        place, scale = moments.places[term.monomial], 1.0
        if term.exponent:
            lognormal, scale = _lognormal(grid, moments, term.exponent)
            weight = weight * lognormal
        parts = grid.shares @ (weight * moments.values[place])
        own = float((grid.shares @ abs(weight * moments.values[place])).sum())
        rounding = own * scale + abs(weight).max() * moments.sizes[place]
        value, size = value + factor * float(parts.sum()), size + abs(factor) * own
        error += COEFFICIENT_ROUNDING * abs(factor) * rounding + doubt * own
    if not math.isfinite(size):
        raise Unresolved
    return value, error, size, ()


def _existing(grid: Grid, monomials: tuple[sp.Expr, ...]) -> Moments:
    """Where signs may cancel, a moment that settles need not exist, so even ones must too."""
    system = grid.block.system
    names = moving_names(system, grid.block.background)
    used = sources(system, names, sp.Tuple(*monomials))
    if has_root_noise(system, used) and not grid.keeps_sign(used, wholly=True):
        raise Unresolved
    if not grid.keeps_sign(used, wholly=False):
        top = max(degree_of(monomial) or 0 for monomial in monomials)
        monomials += tuple(name ** (top + top % 2) for name in used)
    if (closure := closure_of(system, names, monomials)) is None:
        raise Unresolved
    return long_run_moments(grid, closure)


def _lognormal(grid: Grid, moments: Moments, exponent: Terms) -> tuple[Array, float]:
    """The mean of the exponential, and by how much it magnifies rounding."""

    def level(monomial: sp.Expr) -> Array:
        return moments.values[moments.places[monomial]].sum(axis=1, keepdims=True)

    values = grid.values(compiled(grid.block.system, *exponent.values()))
    slopes = dict(zip(exponent, values, strict=True))
    total = sum(slope * level(x) for x, slope in slopes.items())
    scale = 1 + sum(
        abs(s).max() * (1 + moments.sizes[moments.places[x]]) for x, s in slopes.items()
    )
    for (x, one), (y, other) in itertools.product(slopes.items(), repeat=2):
        total = total + one * other * (level(x * y) - level(x) * level(y)) / 2
        scale += abs(one * other).max() * moments.sizes[moments.places[x * y]]
    with np.errstate(over="ignore"):
        return np.exp(total), float(scale)


def _infinite(
    grid: Grid, split: Split, moments: Moments, weights: Array
) -> tuple[float, float, float, Names]:
    """The sign is that of the highest powers without a mean, if they agree."""
    system = grid.block.system
    names = moving_names(system, grid.block.background)
    heavy = [
        (term, weight)
        for term, weight in zip(split.terms, weights, strict=True)
        if moments.unsettled[moments.places[term.monomial]] and weight.any()
    ]
    monomials = {term.monomial for term, _ in heavy}
    used = sources(system, names, sp.Tuple(*monomials))
    if not (heavy and _truly_infinite(grid, moments, used)):
        raise Unresolved
    strict = {term.monomial for term, weight in heavy if weight.all()}
    higher = range(2, max(degree_of(monomial) or 0 for monomial in monomials) + 1)
    leading = [(t, w) for t, w in heavy if not any(t.monomial**k in strict for k in higher)]
    signs = {sign for _, weight in leading for sign in np.sign(weight[weight != 0])}
    culprits = tuple(name for name in used if any(x.has(name) for x in monomials))
    if len(signs) > 1 or any(term.diffusing != 1 for term, _ in heavy):
        raise NoExponent(InvasionReason.UNINFECTED_HEAVY_TAILED(names=names_of(culprits)))
    return float(signs.pop()) * math.inf, 0.0, math.inf, culprits


def names_of(symbols: Names) -> tuple[str, ...]:
    return tuple(name.name for name in symbols)


def _truly_infinite(grid: Grid, moments: Moments, names: Names) -> bool:
    """Whether the states are positive and stationary, so that a moment that grows is infinite."""
    from epistab._analysis.almost_sure import top_exponent

    block = grid.block
    if moments.idle or not grid.keeps_sign(names, wholly=True):
        return False
    firsts = [place for x, place in moments.places.items() if degree_of(x) == 1]
    if not moments.unsettled[firsts].any():
        return True
    if block.timed:
        return False
    if any(
        moments.unsettled[p] for x, p in moments.places.items() if x.is_Symbol and x not in names
    ):
        return False
    whole = block.process() if has_events(block.system) else block.linear()
    part = whole.restricted([block.system.symbols.index(name) for name in names])
    return bool(top_exponent(part, seed=0, simulate=False).stable)


@memoised
def _split(system: System, names: Names, rate: sp.Expr) -> Split:
    terms, rest = [], []
    for factor, weight in terms_of(rate, names).items():
        plain = not (factor * weight).has(*system.memory_symbols)
        if plain and (term := _term(system, names, factor, weight)):
            # Summand by summand where they are constant, so that their rounding can be seen.
            parts = sp.Add.make_args(weight) if factor == 1 else (weight,)
            terms += [term._replace(weight=part) for part in parts]
        else:
            rest.append(factor * weight)
    monomials = [term.monomial for term in terms]
    monomials += [x * y for term in terms for x, y in itertools.product(term.exponent, repeat=2)]
    timed = any(part.has(TIME) for term in terms for part in (term.weight, *term.exponent.values()))
    return Split(tuple(terms), sp.Add(*rest), tuple(dict.fromkeys([sp.S.One, *monomials])), timed)


def _term(system: System, names: Names, factor: sp.Expr, weight: sp.Expr) -> Term | None:
    monomial, exponent, diffusing = sp.S.One, sp.S.Zero, sp.S.One
    others = [x for x in sp.Mul.make_args(factor) if degree_of(x) is None]
    for part in sp.Mul.make_args(factor):
        base, power = part.as_base_exp()
        drivers = sources(system, names, part)
        if degree_of(part) is not None and not any(x.has(base) for x in others):
            if _all_linear(system, names, drivers):
                monomial *= part
                continue
        elif not base.has(*names) and _gaussian(system, names, power):
            exponent += power * sp.log(base)
            continue
        diffusing *= part
    groups = [sources(system, names, part) for part in (monomial, exponent, diffusing)]
    if not all(unrelated(system, *pair) for pair in itertools.combinations(groups, 2)):
        return None
    if diffusing != 1 and not _averages_alone(system, groups[2], diffusing):
        return None
    return Term(weight, monomial, terms_of(exponent, names), diffusing)


def _all_linear(system: System, names: Names, among: Names) -> bool:
    return all(is_linear(system, names, name) for name in among)


def _averages_alone(system: System, names: Names, factor: sp.Expr) -> bool:
    steady = not factor.has(TIME, *(regime.symbol for regime in system.regimes))
    return steady and independent(system, tuple(map(system.symbols.index, names)))


def _gaussian(system: System, names: Names, exponent: sp.Expr) -> bool:
    """Whether it is affine in linear states that have additive noise, and no jumps or regimes."""
    among, chains = sources(system, names, exponent), [x.symbol for x in system.regimes]
    states = [state_of(system, name) for name in among]
    parts = [
        x for state in states for x in (*parts_of(state), *pulsed_values(system, state.symbol))
    ]
    return (
        terms_of(exponent, names).keys() <= {sp.S.One, *names}
        and _all_linear(system, names, among)
        and not any(g.has(*names) for state in states for g in state.noise)
        and not any(size != 0 for state in states for size in state.jumps)
        and not any(part.has(*chains) for part in parts)
    )
