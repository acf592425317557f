"""The matrix J[i, j] = d f_i / d x_j, by the ordinary rules of differentiation.

These formulas hold wherever f is smooth. At a kink they give one of its sides or their mean, and
at 0/0 they give NaN.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from epistab._algebra.derivatives import derivative, interned, symbols_in
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._model.system import System, memoised

Entries = dict[tuple[int, int], sp.Expr]  # by row and column, without the zeros


def symbolic_jacobian(expressions: Iterable[sp.Expr], names: Sequence[sp.Symbol]) -> Entries:
    """Row by row. Every other symbol stays fixed, those of delays and integrals included."""
    entries = {}
    for row, expression in enumerate(map(interned, expressions)):
        present = symbols_in(expression)
        for column, name in enumerate(names) if present else ():
            if name in present and (entry := derivative(expression, name)) is not sp.S.Zero:
                entries[row, column] = entry
    return entries


def numeric_jacobian(
    entries: Entries, shape: tuple[int, int], *groups: Sequence[sp.Symbol]
) -> Callable[..., Array]:
    """As `numeric`, but it returns [row, column, *the shape to which the values broadcast]."""
    function = numeric(list(entries.values()), *groups)
    rows, columns = np.array(list(entries), dtype=int).reshape(-1, 2).T

    def evaluate(*values: Any) -> Array:
        found = function(*values)
        matrix = np.zeros((*shape, *found.shape[1:]))
        matrix[rows, columns] = found
        return matrix

    return evaluate


@memoised
def jacobian_function(
    system: System,
    expressions: tuple[sp.Expr, ...] | None = None,
    names: tuple[sp.Symbol, ...] | None = None,
) -> Callable[..., Array]:
    """A function of (states, [time], constants) that returns [expression, name, *shape].

    The expressions are taken at rest, and are the drifts unless given. The names are the states
    unless given. Each state and the time may be an array, and the constants match
    `system.constant_symbols`.
    """
    rows = [state.drift for state in system.states] if expressions is None else expressions
    columns = system.symbols if names is None else names
    entries = symbolic_jacobian(map(system.at_rest, rows), columns)
    groups = system.symbols, [TIME], system.constant_symbols
    return numeric_jacobian(entries, (len(rows), len(columns)), *groups)
