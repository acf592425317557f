"""Thousands of expressions, evaluated in a few operations on arrays.

Each distinct subexpression is one row of a table of values. Rows of one depth and one operation
are worked out together, so the cost in Python does not grow with the number of groups. At many
points, a long sum such as sum(C[a, b]*I[b]/N[b], b) is a sparse matrix of its fixed factors times
the rows that vary, and no row is kept for its terms.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from epistab._algebra.cancellation import accurate_form
from epistab._algebra.derivatives import is_long_sum, symbols_in

Array = NDArray[np.float64]
Compiler = Callable[[Sequence[sp.Expr], Sequence[sp.Symbol]], Callable[..., Any]]

_MOST_VALUES = 2**19  # in the table at one time, so that it stays in the processor's cache
_FEWEST_POINTS = 16
_SUM, _PRODUCT, _WEIGHTED = "sum", "product", "weighted"


class Tape:
    """Call it as the result of `numeric`. `compiler` serves the functions other than + * and /."""

    def __init__(
        self, expressions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol], compiler: Compiler
    ) -> None:
        self.expressions, self.compiler = list(expressions), functools.cache(compiler)
        self.symbols = symbols
        self._plans: dict[bytes, _Plan] = {}

    def __call__(self, *values: Any) -> Array:
        groups = [_stacked(group) for group in values]
        varies = np.repeat([x.ndim > 1 for x in groups], [len(x) for x in groups])
        if (key := varies.tobytes()) not in self._plans:
            self._plans[key] = _Plan(self, varies)
        fixed = np.concatenate([np.zeros(0), *(x for x in groups if x.ndim == 1)])
        arrays = [x for x in groups if x.ndim > 1]
        shape = np.broadcast_shapes(*(x.shape[1:] for x in arrays))
        moving = [_spread(x, shape) for x in arrays] or [np.zeros((0, 1))]
        with np.errstate(all="ignore"):
            rows = self._plans[key].run(fixed, np.concatenate(moving))
        return rows.reshape(len(rows), *shape)


def _stacked(group: Any) -> Array:
    members = group if isinstance(group, np.ndarray | list | tuple) else list(group)
    try:
        return np.asarray(members, dtype=float)
    except ValueError:  # of several shapes
        return np.array(np.broadcast_arrays(*members), dtype=float)


def _spread(group: Array, shape: tuple[int, ...]) -> Array:
    """As [member, point]."""
    aligned = np.expand_dims(group, tuple(range(1, 2 + len(shape) - group.ndim)))
    return np.broadcast_to(aligned, (len(group), *shape)).reshape(len(group), math.prod(shape))


class _Table:
    """Rows, and the operations that fill them from earlier ones."""

    def __init__(self) -> None:
        self.depths: list[int] = []
        self.copies: tuple[list[int], list[int]] = [], []  # rows, and their places in the input
        self._rows: dict[Hashable, int] = {}
        self._steps: dict[tuple[int, Any, int], tuple[list[int], list[tuple[int, ...]]]] = {}

    def given(self, place: int) -> int:
        if place not in self._rows:
            self._rows[place] = len(self.depths)
            self.copies[0].append(len(self.depths))
            self.copies[1].append(place)
            self.depths.append(0)
        return self._rows[place]

    def row(self, operation: Any, operands: Sequence[int], weights: Sequence[int] = ()) -> int:
        """`weights` are rows of the fixed table."""
        entries = (*operands, *weights)
        if (row := self._rows.get((operation, entries))) is None:
            row = self._rows[operation, entries] = len(self.depths)
            depth = 1 + max(map(self.depths.__getitem__, operands))
            self.depths.append(depth)
            rows, inputs = self._steps.setdefault((depth, operation, len(entries)), ([], []))
            rows.append(row)
            inputs.append(entries)
        return row

    def steps(self) -> list[tuple[Any, NDArray[np.intp], NDArray[np.intp]]]:
        """Each has its operation, its rows, and its operands as [operand, row]."""
        ordered = sorted(self._steps.items(), key=lambda item: item[0][0])
        return [(key[1], np.array(rows), np.array(inputs).T) for key, (rows, inputs) in ordered]


class _Plan:
    """One table for what is fixed, and one with a column for each point for what varies."""

    def __init__(self, tape: Tape, varies: NDArray[np.bool_]) -> None:
        expressions, symbols, self._compiler = tape.expressions, tape.symbols, tape.compiler
        places = np.where(varies, np.cumsum(varies), np.cumsum(~varies)) - 1
        self._places: Mapping[sp.Symbol, int] = dict(zip(symbols, places.tolist(), strict=True))
        self._varying = frozenset(symbols[index] for index in np.flatnonzero(varies).tolist())
        self._fixed_count, self._moving_count = int((~varies).sum()), int(varies.sum())
        self._tables = _Table(), _Table()
        self._known: tuple[dict[sp.Basic, int], ...] = {}, {}
        self._numbers: list[float] = []  # they follow the fixed inputs
        self._lifted: dict[int, int] = {}  # fixed rows, which follow the inputs that vary
        moves = np.array([self._moves(item) for item in expressions], dtype=bool)
        rows = map(self._row, expressions, moves.tolist())
        self._outputs, self._output_moves = np.fromiter(rows, np.intp), moves
        self._steps = [table.steps() for table in self._tables]
        self._copies = [np.array(table.copies, dtype=np.intp) for table in self._tables]
        self._sizes = [len(table.depths) for table in self._tables]
        del self._tables, self._known, self._places

    def run(self, inputs: Array, points: Array) -> Array:
        fixed = self._filled(False, np.append(inputs, self._numbers)[:, None], {})[:, 0]
        moves, count = self._output_moves, points.shape[1]
        result = np.empty((len(moves), count))
        result[~moves] = fixed[self._outputs[~moves], None]
        if not moves.any():
            return result
        matrices = {
            number: self._matrix(operands, fixed)
            for number, (operation, _, operands) in enumerate(self._steps[True])
            if operation == _WEIGHTED
        }
        lifted = fixed[list(self._lifted), None]
        width = max(_FEWEST_POINTS, _MOST_VALUES // self._sizes[True])
        for start in range(0, count, width):
            part = points[:, start : start + width]
            given = np.concatenate([part, np.repeat(lifted, part.shape[1], axis=1)])
            table = self._filled(True, given, matrices)
            result[moves, start : start + width] = table[self._outputs[moves]]
        return result

    def _matrix(self, operands: NDArray[np.intp], fixed: Array) -> Any:
        from scipy.sparse import csr_array

        columns, weights = np.split(operands.T, 2, axis=1)
        starts = np.arange(0, columns.size + 1, columns.shape[1])
        shape = len(columns), self._sizes[True]
        return csr_array((fixed[weights.ravel()], columns.ravel(), starts), shape=shape)

    def _filled(self, moving: bool, given: Array, matrices: Mapping[int, Any]) -> Array:
        table = np.empty((self._sizes[moving], given.shape[1]))
        table[self._copies[moving][0]] = given[self._copies[moving][1]]
        for number, (operation, rows, operands) in enumerate(self._steps[moving]):
            if operation == _WEIGHTED:
                table[rows] = matrices[number] @ table
            elif operation == _SUM:
                table[rows] = table[operands].sum(axis=0)
            elif operation == _PRODUCT:
                table[rows] = table[operands].prod(axis=0)
            else:
                table[rows] = operation(*table[operands])
        return table

    def _moves(self, node: sp.Basic) -> bool:
        return bool(self._varying) and not self._varying.isdisjoint(symbols_in(node))

    def _row(self, node: sp.Basic, moving: bool) -> int:
        known = self._known[moving]
        if (row := known.get(node)) is None:
            row = known[node] = self._new_row(node, moving)
        return row

    def _new_row(self, node: sp.Basic, moving: bool) -> int:
        table = self._tables[moving]
        if moving and not self._moves(node):
            place = self._lifted.setdefault(self._row(node, False), len(self._lifted))
            return table.given(self._moving_count + place)
        if node.is_Symbol:
            return table.given(self._places[node])
        if node.is_Number or node.is_NumberSymbol or node is sp.zoo:
            self._numbers.append(math.nan if node is sp.zoo else float(node))
            return table.given(self._fixed_count + len(self._numbers) - 1)
        if node.is_Add or isinstance(node, sp.log):
            node = accurate_form(node)
        if moving and is_long_sum(node):
            return self._weighted_sum(node)
        if node.is_Add:
            return table.row(_SUM, [self._row(part, moving) for part in node.args])
        if node.is_Mul or _is_reciprocal(node):
            return self._product(sp.Mul.make_args(node), moving)
        return self._function(node, moving)

    def _product(self, factors: Sequence[sp.Expr], moving: bool) -> int:
        table, above, below = self._tables[moving], [], []
        for factor in factors:
            if _is_reciprocal(factor):
                below.append(self._row(factor.args[0], moving))
            else:
                above.append(self._row(factor, moving))
        above = above or [self._row(sp.S.One, moving)]
        sides = [x[0] if len(x) == 1 else table.row(_PRODUCT, x) for x in (above, below) if x]
        return table.row(np.divide, sides) if below else sides[0]

    def _weighted_sum(self, total: sp.Expr) -> int:
        shapes, weights = [], []
        for term in total.args:
            shape, weight = sp.sift(sp.Mul.make_args(term), self._moves, binary=True)
            shapes.append(self._product(shape, True))
            weights.append(self._product(weight, False))
        return self._tables[True].row(_WEIGHTED, shapes, weights)

    def _function(self, node: sp.Expr, moving: bool) -> int:
        """Calls that differ only in their arguments, as each group's does, share one function."""
        leaves = list(dict.fromkeys(_leaves(node))) or [sp.S.One]
        slots = tuple(sp.Symbol(f"x{index}", real=True) for index in range(len(leaves)))
        named = {leaf: slot for leaf, slot in zip(leaves, slots, strict=True) if leaf != 1}
        function = self._compiler((node.xreplace(named),), slots)
        operands = [self._row(leaf, moving) for leaf in leaves]
        return self._tables[moving].row(_only_result(function), operands)


@functools.lru_cache(maxsize=256)
def _only_result(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: function(*arguments)[0]


def _is_reciprocal(node: sp.Basic) -> bool:
    return bool(node.is_Pow and node.args[1] is sp.S.NegativeOne)


def _leaves(node: sp.Basic) -> Iterator[sp.Expr]:
    """The outermost sums, products and symbols within a call."""
    for part in node.args:
        if not (part.is_Add or part.is_Mul or part.is_Symbol):
            yield from _leaves(part)
        elif symbols_in(part):
            yield part
