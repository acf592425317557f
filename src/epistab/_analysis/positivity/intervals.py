"""Arithmetic on closed intervals of floats, whose ends may be infinite."""

from __future__ import annotations

import math
from collections.abc import Sequence

Interval = tuple[float, float]

ZERO: Interval = (0.0, 0.0)
NON_NEGATIVE: Interval = (0.0, math.inf)
ANY: Interval = (-math.inf, math.inf)
LOGARITHM, POLE, WILD = range(3)
ROUNDING = 1e-13  # a sum this small beside its terms is 0, as 1 - 0.7 - 0.3 is


class Singular(Exception):
    """An expression has no finite value anywhere in the set. `order` says how badly."""

    def __init__(self, order: int) -> None:
        self.order = order


def add(parts: Sequence[Interval]) -> Interval:
    low = high = low_size = high_size = 0.0
    for a, b in parts:
        low, high = low + a, high + b
        low_size, high_size = low_size + abs(a), high_size + abs(b)
    if math.isnan(low) or math.isnan(high):
        return ANY
    return (
        0.0 if abs(low) <= ROUNDING * low_size < math.inf else low,
        0.0 if abs(high) <= ROUNDING * high_size < math.inf else high,
    )


def multiply(first: Interval, second: Interval) -> Interval:
    """An infinite end is never attained, so 0 times it is 0."""
    (a, b), (c, d) = first, second
    ends = (a and c and a * c, a and d and a * d, b and c and b * c, b and d and b * d)
    return min(ends), max(ends)


def hull(parts: Sequence[Interval]) -> Interval:
    return min(part[0] for part in parts), max(part[1] for part in parts)


def absolute(x: Interval) -> Interval:
    return max(x[0], -x[1], 0.0), max(-x[0], x[1])


def power(base: Interval, exponent: Interval) -> Interval:
    """A root counts only where it is defined."""
    low, high = base
    p = exponent[0]
    if base == ZERO and p < 0:
        raise Singular(POLE)
    if p != exponent[1] or not math.isfinite(p):
        if base == ZERO:
            return ZERO if p > 0 else (0.0, 1.0)
        return exp(multiply(exponent, log(base))) if low >= 0 else ANY
    if not p.is_integer():
        if high < 0:
            raise Singular(WILD)
        low = max(low, 0.0)
    elif p % 2 == 0:
        low, high = absolute(base)
    elif low < 0:
        if high <= 0:
            return multiply((-1.0, -1.0), power((-high, -low), exponent))
        return (-_raised(-low, p), _raised(high, p)) if p > 0 else ANY
    a, b = _raised(low, p), _raised(high, p)
    return (a, b) if a <= b else (b, a)


def _raised(x: float, p: float) -> float:
    try:
        return float(x**p)
    except (OverflowError, ZeroDivisionError):
        return math.inf


def exp(x: Interval) -> Interval:
    return math.exp(min(x[0], 709)), math.exp(x[1]) if x[1] < 709 else math.inf


def log(x: Interval) -> Interval:
    if x[1] <= 0:
        raise Singular(LOGARITHM if x == ZERO else WILD)
    return math.log(x[0]) if x[0] > 0 else -math.inf, math.log(x[1])


def tanh(x: Interval) -> Interval:
    return math.tanh(x[0]), math.tanh(x[1])


def sin(x: Interval) -> Interval:
    return _wave(x, math.pi / 2)


def cos(x: Interval) -> Interval:
    return _wave(x, 0.0)


def _wave(x: Interval, crest: float) -> Interval:
    if not x[1] - x[0] < math.tau:
        return -1.0, 1.0
    values = [math.sin(end) if crest else math.cos(end) for end in x]
    values = [0.0 if abs(v) < 1e-15 * abs(end) else v for v, end in zip(values, x, strict=True)]
    first, last = math.ceil((x[0] - crest) / math.pi), math.floor((x[1] - crest) / math.pi)
    values += [-1.0 if turn % 2 else 1.0 for turn in range(first, last + 1)]
    return min(values), max(values)
