"""The closed equations of the moments of uninfected states that are linear.

The generator of dy = f dt + the sum of g_k dW_k + the sum of c_j dN_j takes a monomial p(y) to

    f . grad p + the sum of rho_kl g_k' Hess(p) g_l/2 + the sum of rate_j E[p(y + c_j) - p(y)].

With f, g and c affine, that is a polynomial of no higher degree, and so is p after an affine pulse.
Collecting the monomials met in this way gives linear equations for their means, whose coefficients
may depend on the season and the regime. This is elementary.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import sympy as sp

from epistab._algebra.derivatives import derivative
from epistab._algebra.graphs import components
from epistab._algebra.means import separated
from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME, Root
from epistab._algebra.tolerances import SUM_ROUNDING
from epistab._analysis.infection_free.block import compiled, covariance
from epistab._analysis.infection_free.rare import links, pulsed_values, upstream
from epistab._model.jumps import mean_over_marks
from epistab._model.system import State, System, memoised
from epistab._structure.regimes import plain_indices

Names = tuple[sp.Symbol, ...]
Terms = dict[sp.Expr, sp.Expr]  # each factor that holds states, with its weight that holds none

_MOST_MONOMIALS = 500  # those of degree two in 30 states


@dataclass(frozen=True)
class Table:
    """A sparse matrix, whose `values` take (states, [time], constants)."""

    rows: list[int]
    columns: list[int]
    values: Callable[..., Array]


@dataclass(frozen=True)
class Closure:
    monomials: tuple[sp.Expr, ...]  # the first is 1
    flow: Table  # the rates of change of their means
    pulses: tuple[Table, ...]  # their values after each pulse of the system
    paces: Callable[..., Array]  # the sizes of the terms that each monomial's decay is made of
    groups: list[list[int]]  # of monomials that feed one another, each after those that feed it
    timed: bool


def terms_of(expression: sp.Expr, names: Names) -> Terms:
    def opened(cases: sp.Expr) -> sp.Expr:
        return sp.Add(*(factor * weight for factor, weight in separated(cases, names).items()))

    if expression.has(sp.Piecewise):  # so that a power of a regime's cases opens too
        expression = expression.replace(lambda part: isinstance(part, sp.Piecewise), opened)
    found = separated(expression, names) if names else {sp.S.One: expression}
    return {factor: weight for factor, weight in found.items() if factor != 0 and weight != 0}


def degree_of(factor: sp.Expr) -> int | None:
    """None if it is no monomial."""
    powers = {} if factor == 1 else factor.as_powers_dict()
    whole = all(x.is_Symbol and sp.S(k).is_Integer and k > 0 for x, k in powers.items())
    return int(sum(powers.values())) if whole else None


@memoised
def moving_names(system: System, background: range) -> Names:
    """The states of the background that are no regimes."""
    return tuple(system.symbols[i] for i in plain_indices(system) if i in background)


def state_of(system: System, name: sp.Symbol) -> State:
    return system.states[system.symbols.index(name)]


def sources(system: System, names: Names, expression: sp.Expr) -> Names:
    """Those of `names` that the expression holds, and those that act on them."""
    held = tuple(system.symbols.index(name) for name in names if expression.has(name))
    reached = {system.symbols[index] for index in upstream(system, held)} if held else set()
    return tuple(name for name in names if name in reached)


def unrelated(system: System, one: Names, other: Names) -> bool:
    """Whether two sets of states, each with all its sources, share no state, noise or jump."""
    for first, second in itertools.product(one, other):
        a, b = state_of(system, first), state_of(system, second)
        together = any(x != 0 and y != 0 for x, y in zip(a.jumps, b.jumps, strict=True))
        if first == second or together or covariance(system, list(a.noise), list(b.noise)) != 0:
            return False
    return True


def jump_rates_of(system: System, state: State) -> list[sp.Expr]:
    return [jump.rate for jump, size in zip(system.jumps, state.jumps, strict=True) if size != 0]


@memoised
def is_linear(system: System, names: Names, name: sp.Symbol) -> bool:
    """Its noise may also go with its own square root. Faster noise can hide a loss of mean."""
    state, affine = state_of(system, name), {sp.S.One, *names}
    parts = [state.drift, *state.jumps, *pulsed_values(system, name)]
    rates = jump_rates_of(system, state)
    if any(part.has(*system.memory_symbols) for part in (*parts, *state.noise, *rates)):
        return False
    noises = (terms_of(g, names).keys() for g in state.noise)
    return (
        all(terms_of(part, names).keys() <= affine for part in parts)
        and all(held <= affine or held <= _roots(name) for held in noises)
        and not any(rate.has(*names) for rate in rates)
    )


def _roots(name: sp.Symbol) -> set[sp.Expr]:
    return {Root(name, sp.S.Half), sp.sqrt(name)}


def has_root_noise(system: System, names: Names) -> bool:
    return any(g.has(*_roots(name)) for name in names for g in state_of(system, name).noise)


@memoised
def closure_of(system: System, names: Names, wanted: tuple[sp.Expr, ...]) -> Closure | None:
    """For monomials whose sources are all linear. It holds their divisors too."""
    places = {sp.S.One: 0}
    found: list[list[Terms]] = [[{}, *({sp.S.One: sp.S.One} for _ in system.pulses)]]
    waiting = list(wanted)
    while waiting:
        if (monomial := waiting.pop()) in places:
            continue
        if degree_of(monomial) is None or len(places) == _MOST_MONOMIALS:
            return None
        places[monomial] = len(places)
        after = (terms_of(monomial.xreplace(dict(x.changes)), names) for x in system.pulses)
        found.append([generated(system, names, monomial), *after])
        waiting += [monomial / name for name in names if monomial.has(name)]
        waiting += [factor for terms in found[-1] for factor in terms]
    feeds, tables = np.zeros((len(places),) * 2, dtype=bool), []
    for kind in zip(*found, strict=True):
        rows = [row for row, terms in enumerate(kind) for _ in terms]
        columns = [places[factor] for terms in kind for factor in terms]
        feeds[rows, columns] = True
        weights = (weight for terms in kind for weight in terms.values())
        tables.append(Table(rows, columns, compiled(system, *weights)))
    own = (terms[0].get(monomial, sp.S.Zero) for monomial, terms in zip(places, found, strict=True))
    paces = compiled(system, *(_sum_of_sizes(weight) for weight in own))
    timed = any(weight.has(TIME) for terms in found for weight in terms[0].values())
    timed |= any(pulsed_values(system, name) for name in names if name in places)
    groups = [group for group in components(feeds) if group != [0]]
    return Closure(tuple(places), tables[0], tuple(tables[1:]), paces, groups, timed)


def _sum_of_sizes(total: sp.Expr) -> sp.Expr:
    return sp.Add(*(sp.Abs(term, evaluate=False) for term in sp.Add.make_args(total)))


def generated(system: System, names: Names, monomial: sp.Expr) -> Terms:
    """The generator of the monomial, between pulses and switches."""
    states = [state_of(system, name) for name in names if monomial.has(name)]
    parts = [state.drift * derivative(monomial, state.symbol) for state in states]
    squares = {root**2: x.symbol for x in states for root in _roots(x.symbol)}
    for one, other in itertools.product(states, repeat=2):
        if (bend := derivative(derivative(monomial, one.symbol), other.symbol)) != 0:
            spread = covariance(system, list(one.noise), list(other.noise))
            parts.append(spread.xreplace(squares) * bend / 2)
    for index, jump in enumerate(system.jumps):
        after = {state.symbol: state.symbol + state.jumps[index] for state in states}
        parts.append(jump.rate * (monomial.xreplace(after) - monomial))
    terms = terms_of(sp.Add(*parts), names).items()
    means = {factor: mean_over_marks(system, weight) for factor, weight in terms}
    return {factor: weight for factor, weight in means.items() if weight != 0}


@memoised
def sign_conditions(system: System, names: Names, wholly: bool) -> list[sp.Expr] | None:
    """What must not be negative if these states are to stay positive, or None if they need not.

    Unless `wholly`, it concerns their deviations within each group that feeds itself. If those keep
    their sign, an odd moment that settles is also that of the size, and so exists.
    """
    places = [system.symbols.index(name) for name in names]
    groups = components(links(system)[np.ix_(places, places)])
    conditions = []
    for group in [names] if wholly else [[names[index] for index in item] for item in groups]:
        felt = {*group, sp.S.One} if wholly else set(group)
        for name in group:
            state, others = state_of(system, name), felt - {name}
            if any(others & terms_of(g, names).keys() for g in state.noise):
                return None
            conditions += _weights([state.drift], names, others)
            after = [name + size for size in state.jumps] + pulsed_values(system, name)
            for weight in _weights(after, names, felt):
                marked = mean_over_marks(system, weight) != weight
                conditions.append(mean_over_marks(system, _deficit(weight)) if marked else weight)
    return [item for item in conditions if not item.is_nonnegative]


def _weights(parts: Iterable[sp.Expr], names: Names, factors: set[sp.Expr]) -> list[sp.Expr]:
    return [w for part in parts for x, w in terms_of(part, names).items() if x in factors]


def _deficit(value: sp.Expr) -> sp.Expr:
    """Its mean is negative unless a mark takes the value below 0 too seldom to matter."""
    return sp.Piecewise((value, value < 0), (SUM_ROUNDING * value, True))
