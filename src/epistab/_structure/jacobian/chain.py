"""The chain rule along each lag and kernel.

For f(x, x(t - tau), C) with C = integral of k(a) g(x(t - shift - a), h(x(t))) da, a small
deviation y from a state of rest changes f by

    f_x y + f_delayed y(t - tau) + f_C g_x integral of k(a) y(t - shift - a) da
          + f_C mass g_h h_x y.

This is elementary. Each of these coefficients is one `Partial`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sympy as sp

from epistab._algebra.derivatives import derivative, interned, symbols_in
from epistab._algebra.sharing import parts_of_kind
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


def _chain_rule(
    system: System, names: dict[sp.Symbol, int], expression: sp.Expr
) -> Iterator[tuple[int, sp.Expr, Convolution | None, sp.Expr]]:
    expression = interned(expression)
    present = symbols_in(expression)
    for name, column in names.items():
        if name in present:
            yield column, sp.S.Zero, None, derivative(expression, name)
    for delay in system.delays:
        if delay.symbol in present and delay.state in names:
            yield names[delay.state], delay.lag, None, derivative(expression, delay.symbol)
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
