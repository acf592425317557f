"""The chain rule along each lag and kernel.

For f(x, x(t - tau), C) with C = integral of k(a) g(x(t - shift - a), h(x(t))) da, a small
deviation y from a state of rest changes f by

    f_x y + f_delayed y(t - tau) + f_C g_x integral of k(a) y(t - shift - a) da
          + f_C mass g_h h_x y.

This is elementary. Each of these coefficients is one `Partial`.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sympy as sp

from epistab._algebra.derivatives import (
    derivative,
    interned,
    is_long_sum,
    product,
    symbols_in,
    total,
)
from epistab._algebra.sharing import all_symbols, parts_of_kind
from epistab._model.system import Convolution, System

Equation = tuple[int, int | None]  # a row, and the number of a noise or None for the drift


class Partial(NamedTuple):
    """How one equation responds to one state, seen through one lag."""

    row: int
    noise: int | None
    column: int
    shift: sp.Expr
    convolution: Convolution | None
    expression: sp.Expr  # of the resting states, constants and TIME


def partials(
    system: System, equations: Mapping[Equation, sp.Expr], columns: tuple[int, ...]
) -> tuple[Partial, ...]:
    """With respect to the states `columns`, without those that are identically zero."""
    names = {system.symbols[column]: column for column in columns}
    found = []
    for (row, noise), entry in equations.items():
        powers = any(not x.exp.is_Number for x in parts_of_kind(entry, sp.Pow, sp.exp))
        for column, shift, term, value in _chain_rule(system, names, entry):
            value = system.at_rest(value)
            if powers or system.convolutions:
                # x^q / x would be undefined at 0 even where x^(q - 1) is not.
                value = sp.powsimp(value, deep=True, combine="exp")
            if value is not sp.S.Zero:
                found.append(Partial(row, noise, column, shift, term, value))
    return tuple(found)


def _slope(expression: sp.Expr, name: sp.Symbol) -> sp.Expr:
    """The derivative. One through a sum over groups is left as outer times inner.

    The inner factor then serves every equation that holds the sum, and the outer one every group.
    """
    direct, outers = _through_sums(expression)
    holding = [(whole, outer) for whole, outer in outers if name in symbols_in(whole)]
    if name in direct or len(holding) != 1:
        return derivative(expression, name)
    [(whole, outer)] = holding
    inner = derivative(whole, name)
    if outer.is_Number or inner.is_Number:
        return outer * inner
    return sp.Mul(outer, inner, evaluate=False)


@functools.lru_cache(maxsize=16)
def _through_sums(
    expression: sp.Expr,
) -> tuple[frozenset[sp.Symbol], list[tuple[sp.Expr, sp.Expr]]]:
    """The symbols outside the long sums that are factors, and each such sum with its cofactor."""
    rests: list[sp.Expr] = []
    outers: dict[sp.Expr, list[sp.Expr]] = {}
    for term in sp.Add.make_args(expression):
        sums, others = sp.sift(sp.Mul.make_args(term), is_long_sum, binary=True)
        rests.append(product(*others) if len(sums) == 1 else term)
        if len(sums) == 1:
            outers.setdefault(interned(sums[0]), []).append(rests[-1])
    return all_symbols(rests), [(whole, total(parts)) for whole, parts in outers.items()]


def _chain_rule(
    system: System, names: dict[sp.Symbol, int], expression: sp.Expr
) -> Iterator[tuple[int, sp.Expr, Convolution | None, sp.Expr]]:
    expression = interned(expression)
    present = symbols_in(expression)
    for name, column in names.items():
        if name in present:
            yield column, sp.S.Zero, None, _slope(expression, name)
    for delay in system.delays:
        if delay.symbol in present and delay.state in names:
            yield names[delay.state], delay.lag, None, _slope(expression, delay.symbol)
    for term in system.convolutions:
        if term.symbol not in present:
            continue
        outer, held = derivative(expression, term.symbol), dict(term.held)
        for column, shift, _, inner in _chain_rule(system, names, term.signal):
            yield column, shift + term.shift, term, outer * inner.xreplace(held)
        for name, value in term.held:
            through = outer * term.mass * derivative(term.signal, name).xreplace(held)
            for column, shift, other, inner in _chain_rule(system, names, value):
                yield column, shift, other, through * inner
