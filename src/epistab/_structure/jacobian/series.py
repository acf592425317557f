"""Truncated series in a small eps > 0, with any real powers and with logarithms:

    sum_k c_k eps^(p_k) L^(n_k) + O(eps^p L^n),   where L = -log(eps).

The remainder is carried through every operation, so a series never claims more than is known.
The rules are the elementary ones for sums, products and Taylor's formula.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import NamedTuple

import sympy as sp

from epistab._algebra.derivatives import product, total
from epistab._errors import Undecided
from epistab._reasons.linearisation import LinearReason
from epistab._structure.jacobian.directions import Sign


class Order(NamedTuple):
    power: sp.Expr  # may hold parameters
    logarithms: sp.Expr = sp.S.Zero

    def plus(self, other: Order) -> Order:
        if other is CONSTANT or self is CONSTANT:
            return self if other is CONSTANT else other
        return Order(self.power + other.power, self.logarithms + other.logarithms)

    def times(self, factor: sp.Expr) -> Order:
        return Order(self.power * factor, self.logarithms * factor)


CONSTANT, LINEAR = Order(sp.S.Zero), Order(sp.S.One)
LOGARITHM = Order(sp.S.Zero, sp.S.One)


class Series(NamedTuple):
    terms: tuple[tuple[Order, sp.Expr], ...] = ()  # the largest first
    remainder: Order | None = None  # None if it is exact

    @classmethod
    def of(cls, value: sp.Expr, order: Order = CONSTANT) -> Series:
        return cls(((order, value),) if value != 0 else ())

    @property
    def bound(self) -> Order | None:
        """An order that it does not exceed, or None if it is 0."""
        return self.terms[0][0] if self.terms else self.remainder


class NoSeries(Undecided):
    """The terms that were kept do not tell, or no series of this form exists."""

    def __init__(self) -> None:
        super().__init__(LinearReason.LIMIT_UNRESOLVED())


class Truncation:
    """Arithmetic that keeps the first `length` terms, and none beyond the order `last`."""

    def __init__(self, sign: Sign, length: int, last: Order | None) -> None:
        self._sign, self.length, self._last = sign, length, last
        self.compare = functools.cache(self._compare)
        self._by_size = functools.cmp_to_key(self.compare)

    def _compare(self, one: Order, other: Order) -> int:
        """1 if the first vanishes faster, and -1 if the second does."""
        if one == other:
            return 0
        for gap in (one.power - other.power, other.logarithms - one.logarithms):
            sign = (gap.p > 0) - (gap.p < 0) if gap.is_Rational else self._sign(gap)
            if sign is None:
                raise NoSeries
            if sign:
                return int(sign)
        return 0

    def gather(
        self, products: Iterable[tuple[Order, *tuple[sp.Expr, ...]]], bounds: Iterable[Order | None]
    ) -> Series:
        """From orders with the factors of their coefficients, multiplied only if they are kept."""
        remainder = min(filter(None, bounds), key=self._by_size, default=None)
        groups: dict[Order, list[list[sp.Expr]]] = {}
        for order, *factors in products:
            same = order if order in groups else self._equal_among(groups, order)
            groups.setdefault(same, []).append(factors)
        kept: list[tuple[Order, sp.Expr]] = []
        for order in sorted(groups, key=self._by_size):
            if remainder and self.compare(order, remainder) >= 0:
                break
            if len(kept) == self.length or (self._last and self.compare(order, self._last) > 0):
                return Series(tuple(kept), order)
            if (value := total([product(*factors) for factors in groups[order]])) != 0:
                kept.append((order, value))
        return Series(tuple(kept), remainder)

    def _equal_among(self, orders: Iterable[Order], order: Order) -> Order:
        return next((other for other in orders if not self.compare(order, other)), order)

    def sum(self, parts: list[Series]) -> Series:
        return self.gather((x for part in parts for x in part.terms), (x.remainder for x in parts))

    def product(self, one: Series, other: Series) -> Series:
        if one.bound is None or other.bound is None:
            return Series()
        bounds = [
            one.remainder and one.remainder.plus(other.bound),
            other.remainder and other.remainder.plus(one.bound),
        ]
        return self.gather(
            ((p.plus(q), a, b) for p, a in one.terms for q, b in other.terms), bounds
        )

    def taylor(self, coefficients: Iterable[Series], small: Series) -> Series:
        """The sum of coefficients[k] small^k, in which each term is less than the one before."""
        parts, power = [], Series.of(sp.S.One)
        for k, coefficient in enumerate(coefficients):
            if power.bound is None:
                break
            if k == self.length:
                parts.append(Series((), power.bound.plus(coefficient.bound or CONSTANT)))
                break
            parts.append(self.product(coefficient, power))
            power = self.product(power, small)
        return self.sum(parts)
