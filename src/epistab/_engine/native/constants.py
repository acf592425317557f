"""The subexpressions that stay fixed in a run. Compiled code reads them from a table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.numeric import Array, numeric
from epistab._engine.native.buffer import Buffer

Table = Callable[[Sequence[float]], Buffer]


class Constants:
    """With several `lanes`, each slot of the table has a value for each lane."""

    def __init__(self, symbols: Sequence[sp.Symbol], lanes: int = 1) -> None:
        self.lanes, self._symbols = lanes, tuple(symbols)
        self._known = dict.fromkeys(symbols, True)
        self._entries: list[sp.Expr] = []
        self._slots: dict[sp.Basic, int] = {}

    def holds(self, expression: sp.Basic) -> bool:
        if expression not in self._known:
            parts = expression.args
            self._known[expression] = all(map(self.holds, parts)) and not expression.is_Symbol
        return self._known[expression]

    def slot(self, expression: sp.Expr | sp.Tuple) -> int:
        """Where it stands in the table. The entries of a tuple follow one another from there."""
        if expression not in self._slots:
            self._slots[expression] = len(self._entries)
            self._entries += expression if isinstance(expression, sp.Tuple) else [expression]
        return self._slots[expression]

    def table(self) -> Table:
        """From the symbols' values to the table. Ask for it after all code is emitted."""
        evaluate, shape = self.tables(), (len(self._entries),)
        return lambda values: Buffer(evaluate(values), float, shape)

    def tables(self) -> Callable[[Any], Array]:
        """The same for many sets of values at once, from [symbol, set] to [slot, set]."""
        return numeric_products(self._entries, self._symbols)


def numeric_products(
    products: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]
) -> Callable[[Any], Array]:
    """Like `numeric`, for values in one array. Most are plain products, which NumPy takes at once."""
    rows = [sp.Mul.make_args(product) for product in products]
    places = {name: place for place, name in enumerate(symbols)}
    others = list(dict.fromkeys(factor for row in rows for factor in row if factor not in places))
    others.append(sp.S.One)  # fills the shorter rows
    read = sorted(set().union(*map(symbols_in, others)), key=places.__getitem__)
    inputs, compute = np.array([places[name] for name in read], dtype=int), numeric(others, read)
    places |= {factor: place for place, factor in enumerate(others, len(symbols))}
    index = np.full((max(map(len, rows), default=1), len(rows)), places[sp.S.One])
    for column, row in enumerate(rows):
        index[: len(row), column] = [places[factor] for factor in row]

    def evaluate(values: Any) -> Array:
        given = np.asarray(values, dtype=float)
        known = np.empty((len(symbols) + len(others), *given.shape[1:]))
        known[: len(symbols)] = given
        known[len(symbols) :].T[...] = compute(given[inputs]).T
        with np.errstate(all="ignore"):
            return np.asarray(np.multiply.reduce(known[index]))

    return evaluate
