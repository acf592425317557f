"""floor, mod and data over intervals."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from epistab._algebra.decimals import as_typed
from epistab._algebra.intervals.arithmetic import (
    ZERO,
    End,
    Interval,
    add,
    exactly,
    hull,
    multiply,
    negative,
)
from epistab._algebra.intervals.functions import Singular, reciprocal
from epistab._algebra.lookups import Lookup, Pieces
from epistab._algebra.sections import Floor, Sectioned


def enclose(node: Sectioned, parts: Sequence[Interval]) -> Interval:
    if isinstance(node, Lookup):
        return _data(node, parts[0])
    if isinstance(node, Floor):
        return _floor(parts[0])
    a, b = parts
    if b == ZERO:
        raise Singular
    turns = _floor(multiply(a, reciprocal(b)))
    if turns.is_point and a.is_bounded and b.is_point:
        return add([a, negative(multiply(b, turns))])
    return hull([ZERO, b])


def _floor(x: Interval) -> Interval:
    return Interval(*(fmpq(end.floor()) if isinstance(end, fmpq) else end for end in x))


def _data(node: Lookup, x: Interval) -> Interval:
    """Over the part of x that the rows cover, since no solution goes on beyond them."""
    pieces = node.pieces
    start, stop = _typed(pieces.start), _typed(pieces.end)
    if x.is_point and not start <= x.low <= stop:
        raise Singular
    inside = [min(max(end, start), stop) for end in x]
    first, last = (_row(pieces, end) for end in inside)
    values = [_value(node, row, end) for row, end in zip((first, last), inside, strict=True)]
    if (passed := pieces.values[first + 1 : last + 1]).size:
        values += [_typed(passed.min()), _typed(passed.max())]
    return Interval(min(values), max(values))


def _row(pieces: Pieces, x: End) -> int:
    row = int(pieces.knots.searchsorted(float(x), side="right")) - 1
    return row - (_typed(pieces.knots[row]) > x)  # x may have been rounded up to a knot


def _value(node: Lookup, row: int, x: End) -> End:
    knots, values = (
        [*map(_typed, column[row : row + 2])] for column in (node.pieces.knots, node.pieces.values)
    )
    if node.is_flat or len(knots) == 1:
        return values[0]
    return values[0] + (x - knots[0]) * (values[1] - values[0]) / (knots[1] - knots[0])


def _typed(value: float) -> End:
    return exactly(as_typed(value)).low
