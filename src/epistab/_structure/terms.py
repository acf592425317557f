"""The drift as a list of gains and losses, whichever way it was bracketed."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import sympy as sp

from epistab._algebra.brackets import multiplied_out
from epistab._algebra.derivatives import product, symbols_in
from epistab._algebra.numeric import numeric
from epistab._algebra.sharing import Substitution
from epistab._algebra.symbols import TIME
from epistab._errors import InputError
from epistab._model.rewriting import drift_only
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.transit import fixed_stages

_FOR_ZERO = 1e-3  # stands for a parameter that is 0, whose terms must still show their sign
_MOST_WRITTEN_OUT = 100  # operations in a rate
_Row = tuple[int, int, sp.Expr, sp.Expr]  # state, origin, rate, shape


@dataclass(frozen=True, eq=False)
class Term:
    """rate * shape, one summand of the drift at rest of state number `state`."""

    state: int
    rate: sp.Expr  # free of states
    shape: sp.Expr
    size: float  # its value when the states are small and the parameters as in the text
    needs: frozenset[int]  # it vanishes without these states, or without all that it holds
    origin: int  # which summand of the equation, as written, it comes from

    @property
    def gain(self) -> bool:
        return math.copysign(1, self.size) > 0


@memoised
def drift_terms(system: System) -> tuple[Term, ...]:
    """The terms of every equation. Like terms are not merged, so a birth cannot hide a death."""
    if (quiet := drift_only(system)) is not system:
        return drift_terms(quiet)
    states = frozenset(system.symbols)
    rows = [
        (index, origin, *rate_and_shape(term, states))
        for index in range(len(system.states))
        for origin, summand in enumerate(sp.Add.make_args(_drift_at_rest(system, index)))
        for term in open_brackets(summand, states)
        if term is not sp.S.Zero
    ]
    rows = _without_net_growth(system, _with_escapes_closed(rows, states))
    rates = list(dict.fromkeys(row[2] for row in rows))
    sizes = dict(zip(rates, typical_values(system, rates).tolist(), strict=True))
    shapes = _probe(system, list(dict.fromkeys(row[3] for row in rows)))
    return tuple(
        Term(index, rate, shape, sizes[rate] * shapes[shape][0], shapes[shape][1], origin)
        for index, origin, rate, shape in rows
    )


def _drift_at_rest(system: System, index: int) -> sp.Expr:
    """A stage of fixed length, x' = g - g(t - tau), has no drift at rest, yet holds tau*g.

    So does x' = g - x/tau, which stands for it here.
    """
    state = system.states[index]
    if index not in fixed_stages(system):
        return system.at_rest(state.drift)
    entry, length = fixed_stages(system)[index]
    if typical_values(system, [length])[0] < 0:
        entry, length = -entry, -length
    return entry - state.symbol / length


def _with_escapes_closed(rows: list[_Row], states: frozenset[sp.Symbol]) -> list[_Row]:
    """S - S*exp(-a*I) as the one term S*(1 - exp(-a*I)), which needs I as neither part does."""
    rows = list(rows)
    for position, (index, origin, rate, shape) in enumerate(rows):
        if not (escapes := [x for x in sp.Mul.make_args(shape) if _is_escape(x, states)]):
            continue
        escape = sp.Mul(*escapes)
        exposed = shape / escape
        if escape == 1 or exposed == 1 or escape.free_symbols & states <= exposed.free_symbols:
            continue
        for other, (state, source, whole, form) in enumerate(rows):
            if (state, form) != (index, exposed):
                continue
            # A plain number may have merged with the rate of death.
            merged = rate.is_Number and whole.is_Number and whole < -rate < 0
            if whole == -rate or (merged and not escape.as_numer_denom()[1].is_Add):
                rows[other] = state, source, whole + rate, form
                rows[position] = index, origin, -rate, exposed * (1 - escape)
                break
    return [row for row in rows if row[2] is not sp.S.Zero]


@functools.lru_cache(maxsize=2**10)
def _is_escape(factor: sp.Expr, states: frozenset[sp.Symbol]) -> bool:
    """Whether the factor is 1 without some state, as the chance to escape infection is."""
    if not (factor.is_Pow or isinstance(factor, sp.exp)):
        return False
    held = factor.free_symbols & states
    # Under standard incidence the carriers vanish, but not the total that divides them.
    above = sp.fraction(factor.as_base_exp()[1])[0].free_symbols & states
    try:
        return bool(held) and factor.xreplace(dict.fromkeys(above or held, sp.S.Zero)) == 1
    except TypeError:  # SymPy refuses to compare the result of 0/0
        return False


def _without_net_growth(system: System, rows: list[_Row]) -> list[_Row]:
    """(beta*N - gamma)*I as a gain and a loss, unless it recurs, as a logistic rate does."""
    opened = []
    for index, origin, rate, shape in rows:
        net = rate.is_Add and shape == system.symbols[index]
        if net and _count_with(rate, (row[2] for row in rows if row[0] == index)) == 1:
            opened += [(index, origin, part, shape) for part in rate.args]
        else:
            opened.append((index, origin, rate, shape))
    return opened


def _count_with(net: sp.Expr, rates: Iterable[sp.Expr]) -> int:
    """How many of the rates hold this sum, with either sign."""
    return sum(x.has(net, -net) for x in rates if symbols_in(net) <= symbols_in(x))


def rate_and_shape(term: sp.Expr, states: Collection[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    """The factors without states, and those with."""
    shape, rate = sp.sift(
        sp.Mul.make_args(term), lambda part: not symbols_in(part).isdisjoint(states), True
    )
    return product(*rate), product(*shape)


def open_brackets(expression: sp.Expr, symbols: Collection[sp.Symbol]) -> list[sp.Expr]:
    """Summands of the expression, multiplying out only the brackets that hold `symbols`."""
    if symbols_in(expression).isdisjoint(symbols):
        return [expression]
    return multiplied_out(
        expression,
        lambda total: symbols_in(total).isdisjoint(symbols) or _cancels_at_zero(total, symbols),
    )


def _cancels_at_zero(bracket: sp.Expr, symbols: Collection[sp.Symbol]) -> bool:
    """A bracket such as 1 - exp(-a*I) means something only as a whole."""
    if not any(symbols_in(part).isdisjoint(symbols) for part in bracket.args):
        return False
    return bool(bracket.xreplace(dict.fromkeys(symbols, sp.S.Zero)) == 0)


def typical_values(system: System, expressions: list[sp.Expr]) -> np.ndarray:
    """Expressions of parameters near the values in the text, where nothing vanishes by chance."""
    return numeric(expressions, [TIME], system.parameter_symbols)([0.37], _typical(system))


@memoised
def _typical(system: System) -> list[float]:
    try:
        values = Scenario(system).parameter_values
    except InputError:  # the user may yet replace the value at fault
        values = [0.5] * len(system.parameters)
    # Downwards, so that 1 - p stays positive at p = 1.
    shrink = np.random.default_rng(0).uniform(0.998, 0.999, len(values))
    return [(value or _FOR_ZERO) * factor for value, factor in zip(values, shrink, strict=True)]


def _probe(system: System, shapes: list[sp.Expr]) -> dict[sp.Expr, tuple[float, frozenset[int]]]:
    """For each shape, its value at small states and which states it needs."""
    count = len(system.states)
    levels = np.random.default_rng(1).uniform(0.001, 0.002, (count, 1))
    function = numeric(shapes, system.symbols, [TIME], system.parameter_symbols)
    values = function(levels * (1 - np.eye(count, count + 1)), [0.37], _typical(system))
    found, indices = {}, {name: index for index, name in enumerate(system.symbols)}
    for row, shape in enumerate(shapes):
        held = sorted(indices[name] for name in symbols_in(shape) if name in indices)
        needs = {index for index in held if values[row, index] == 0}
        others = [index for index in held if index not in needs]
        if len(others) > 1 and not _is_monomial_over_sums(shape):
            # S*log(1 + I + A) needs I or A, though neither alone.
            point = levels[:, 0].copy()
            point[others] = 0
            if function(point, [0.37], _typical(system))[row] == 0:
                needs.update(others)
        found[shape] = float(values[row, count]), frozenset(needs)
    return found


def _is_monomial_over_sums(shape: sp.Expr) -> bool:
    return all(
        factor.is_Symbol or (factor.is_Pow and factor.exp.is_negative)
        for factor in sp.Mul.make_args(shape)
    )


@memoised
def terms_by_state(system: System) -> list[list[Term]]:
    found: list[list[Term]] = [[] for _ in system.states]
    for term in drift_terms(system):
        found[term.state].append(term)
    return found


@memoised
def terms_by_shape(system: System) -> dict[sp.Expr, list[Term]]:
    return by_shape(drift_terms(system))


def by_shape(terms: Iterable[Term]) -> dict[sp.Expr, list[Term]]:
    groups: dict[sp.Expr, list[Term]] = {}
    for term in terms:
        groups.setdefault(term.shape, []).append(term)
    return groups


@memoised
def written_out(system: System, rate: sp.Expr) -> sp.Expr:
    """The rate with small derived parameters replaced by their definitions."""
    derived, passed = _derived(system), math.inf
    while ahead := [x for x in symbols_in(rate) if x in derived and derived[x][0] < passed]:
        if _is_lengthy(rate):
            break
        name = max(ahead, key=lambda x: derived[x][0])
        passed, definition = derived[name]
        rate = Substitution({name: definition})(rate)
    return rate


def _is_lengthy(rate: sp.Expr) -> bool:
    """Counting operations is slow, and there are at most two for each node."""
    nodes = sum(1 for _ in sp.preorder_traversal(rate))
    return 2 * nodes >= _MOST_WRITTEN_OUT and sp.count_ops(rate) >= _MOST_WRITTEN_OUT


@memoised
def _derived(system: System) -> dict[sp.Symbol, tuple[int, sp.Expr]]:
    """The position and definition of each parameter that follows from others."""
    return {
        item.symbol: (position, item.definition)
        for position, item in enumerate(system.parameters)
        if symbols_in(item.definition) and not isinstance(item.definition, sp.Integral)
    }


def without_survival(system: System, rate: sp.Expr) -> sp.Expr:
    """The rate as if nobody died during a delay."""
    rate = written_out(system, rate)
    survival = [*rate.atoms(sp.exp), *(term.mass for term in system.convolutions)]
    return rate.xreplace(dict.fromkeys(survival, sp.S.One))


def share_a_parameter(system: System, first: sp.Expr, second: sp.Expr) -> bool:
    return bool(written_out(system, first).free_symbols & written_out(system, second).free_symbols)


@memoised
def pools(system: System) -> dict[Term, tuple[Term, ...]]:
    """Gains from susceptibles that have no equation, each with the losses that belong to it.

    In beta*I*(N - I - R) the gain is beta*N*I, and its losses are beta*I*I and beta*I*R.
    """
    found = {}
    lost = {(system.symbols[t.state], t.shape) for t in drift_terms(system) if not t.gain}
    for index, group in itertools.groupby(drift_terms(system), lambda term: term.state):
        terms, own = list(group), system.symbols[index]
        losses = [term for term in terms if not term.gain]
        crowding = [term for term in losses if index in term.needs and term.shape != own]
        for gain in (term for term in terms if term.gain and term.needs):
            for loss in crowding:
                total = gain.shape * own / loss.shape
                # A state that supplies the gain is a susceptible class, not a total.
                supplies = gain.shape.has(total) and (total, gain.shape) in lost
                is_total = total.is_Symbol and total != own and not supplies
                if (total == 1 or is_total) and _alike(gain, loss):
                    found[gain] = tuple(
                        term
                        for term in losses
                        if (term.shape * total / gain.shape).is_Symbol and _alike(gain, term)
                    )
                    break
    return found


def _alike(gain: Term, loss: Term) -> bool:
    """Whether two terms can stem from one product."""
    gained, lost = gain.rate.free_symbols, loss.rate.free_symbols
    if gained and lost:
        return bool(
            gained <= lost or lost <= gained or (gained & lost and gain.origin == loss.origin)
        )
    return gain.origin == loss.origin or gain.rate == -loss.rate
