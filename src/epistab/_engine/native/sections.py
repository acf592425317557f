"""floor, mod and data tables in machine code. Each lane may have its own argument.

A row is found through a guide table (indexed search): the range is cut into equal buckets, each
of which knows the last row before it. Only rows that share a bucket are searched by halves, so
evenly spaced rows cost one comparison however many there are.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from llvmlite import ir

from epistab._algebra.lookups import Lookup
from epistab._algebra.sections import MOST_NUDGE, REACHED, Floor, Sectioned
from epistab._engine.native.builder import POINTER, Pointer, Routine, Value, Variable

_BUCKETS_PER_ROW = 2
_LANE = ir.IntType(32)

Interval = tuple[Value, Value]


def evaluate(node: Sectioned, arguments: Sequence[Value]) -> Value:
    """As `node.compute`."""
    if isinstance(node, Lookup):
        return _Rows(arguments[0].code, node).value(arguments[0])
    if isinstance(node, Floor):
        return _floor(arguments[0])
    a, b = arguments
    rest = a - b * _floor(a / b)
    return a.code.select(rest * b < 0.0, 0.0, rest)


def bounds(node: Sectioned, arguments: Sequence[Interval]) -> Interval:
    """The least and the greatest value while each argument stays within its interval."""
    low, high = arguments[0]
    code = low.code
    if isinstance(node, Lookup):
        return _Rows(code, node).bounds(low, high)
    if isinstance(node, Floor):
        return _floor(low), _floor(high)
    return code.minimum(0.0, arguments[1][0]), code.maximum(0.0, arguments[1][1])


def _floor(x: Value) -> Value:
    return x.code.intrinsic("floor", x + x.code.minimum(abs(x) * REACHED, MOST_NUDGE))


class _Rows:
    def __init__(self, code: Routine, node: Lookup) -> None:
        self.code, self.name, self.pieces = code, type(node).__name__, node.pieces
        self.is_flat = node.is_flat

    def value(self, x: Value) -> Value:
        inside = self._clamped(x)
        least, most = self.pieces.limits
        value = self._within(self._row(inside), inside)
        return self.code.select((x >= least) & (x <= most), value, math.nan)

    def bounds(self, low: Value, high: Value) -> Interval:
        """Exact in one lane. In more, across two knots, as rounding may put at a section's ends."""
        code, values = self.code, self.pieces.values
        high = code.minimum(high, self.pieces.end)  # NaN becomes the end
        low, high = code.align(self._clamped(low), self._clamped(high))
        first, last = self._row(low), self._row(high)
        ends = self._within(first, low), self._within(last, high)
        least, most = code.minimum(*ends), code.maximum(*ends)
        if first.lanes == 1:
            return self._over_rows(first + 1, last + 1, least, most)
        for row in (code.minimum(first + 1, last), last):
            value = code.select(last > first, self._read("values", values, row), least)
            least, most = code.minimum(least, value), code.maximum(most, value)
        is_wide = last - first > 2
        return code.select(is_wide, values.min(), least), code.select(is_wide, values.max(), most)

    def _over_rows(self, first: Value, stop: Value, least: Value, most: Value) -> Interval:
        code, lowest, highest = self.code, Variable(least), Variable(most)
        with code.loop(first, stop) as row:
            value = self._read("values", self.pieces.values, row)
            lowest.set(code.minimum(lowest.get(), value))
            highest.set(code.maximum(highest.get(), value))
        return lowest.get(), highest.get()

    def _clamped(self, x: Value) -> Value:
        """NaN becomes the start, so that no row is read outside the table."""
        return self.code.minimum(self.code.maximum(x, self.pieces.start), self.pieces.end)

    def _within(self, row: Value, x: Value) -> Value:
        pieces = self.pieces
        value = self._read("values", pieces.values, row)
        if self.is_flat:
            return value
        past = self.code.maximum(x - self._read("knots", pieces.knots, row), 0.0)
        return self.code.fma(self._read("slopes", pieces.slopes, row), past, value)

    def _row(self, x: Value) -> Value:
        pieces = self.pieces
        count = _BUCKETS_PER_ROW * len(pieces.knots)
        scale = count / (pieces.end - pieces.start)
        # The very operations of the machine code, so that both put a knot in the same bucket.
        buckets = ((pieces.thresholds[1:] - pieces.start) * scale).astype(np.int64)
        guide = np.searchsorted(buckets, np.arange(count + 2)).astype(np.int64)
        halvings = int(np.diff(guide).max()).bit_length()
        thresholds = np.append(pieces.thresholds, np.full(2**halvings, np.inf))
        row = self._read("guide", guide, ((x - pieces.start) * scale).to_integer())
        for power in reversed(range(halvings)):
            further = row + 2**power
            row = self.code.select(self._read("thresholds", thresholds, further) <= x, further, row)
        return row

    def _read(self, name: str, column: np.ndarray, rows: Value) -> Value:
        code, start = self.code, self._stored(f"{self.name}_{name}", column)
        load = start.double if column.dtype == float else start.integer
        if rows.lanes == 1:
            return load(rows)
        found = [load(rows.lane(lane)) for lane in range(rows.lanes)]
        vector = ir.Constant(ir.VectorType(found[0].element, rows.lanes), ir.Undefined)
        for lane, value in enumerate(found):
            vector = code.builder.insert_element(vector, value.raw, _LANE(lane))
        return Value(code, vector)

    def _stored(self, name: str, column: np.ndarray) -> Pointer:
        """Once in each module, as bytes, which LLVM reads far faster than numbers."""
        module = self.code.module
        if name not in module.globals:
            kind = ir.ArrayType(ir.IntType(8), column.nbytes)
            stored = ir.GlobalVariable(module, kind, name)
            escaped = column.tobytes().hex("\\")
            stored.initializer = ir.FormattedConstant(kind, f'c"\\{escaped}"')
            stored.linkage, stored.global_constant, stored.align = "private", True, 8
            stored.type = POINTER
        return Pointer(self.code, module.globals[name])
