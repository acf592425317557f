"""The series of an expression along a ray, from the series of its symbols.

Smooth functions follow Taylor's formula. A power or a logarithm is taken of the leading term, and
each if, min, max and abs goes by the sign of the leading term of its condition.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator

import sympy as sp
from sympy.core.relational import Relational

from epistab._algebra.derivatives import product, symbols_in
from epistab._algebra.sections import Floor, Mod, Sectioned
from epistab._algebra.symbols import TIME, Composite
from epistab._structure.jacobian.directions import Directions
from epistab._structure.jacobian.series import (
    CONSTANT,
    LINEAR,
    LOGARITHM,
    NoSeries,
    Order,
    Series,
    Truncation,
)

# exp(-1/eps) vanishes faster than any power, so any power bounds it.
_FLAT = Order(sp.Integer(1000))
Branches = Iterable[tuple[sp.Expr, sp.Basic]]


class Ray:
    """Call it on an expression. `leaf` expands the symbols `moving`, and what lacks them all."""

    def __init__(
        self,
        algebra: Truncation,
        directions: Directions,
        moving: frozenset[sp.Symbol],
        leaf: Callable[[Ray, sp.Expr], Series],
        exponent: Callable[[sp.Expr], sp.Expr],
    ) -> None:
        self.algebra, self._directions = algebra, directions
        self._moving, self._leaf, self._exponent = moving, leaf, exponent
        self._known: dict[sp.Expr, Series] = {}

    def __call__(self, node: sp.Expr) -> Series:
        if node not in self._known:
            self._known[node] = self._expand(node)
        return self._known[node]

    def _expand(self, node: sp.Expr) -> Series:
        if node.is_Symbol or self._moving.isdisjoint(symbols_in(node)):
            return self._leaf(self, node)
        if node.is_Add:
            return self.algebra.sum([self(part) for part in node.args])
        if node.is_Mul:
            return self._product([self(part) for part in node.args])
        if node.is_Pow:
            return self._power(self(node.base), self(node.exp))
        if isinstance(node, Composite):
            return self(node.elementary())
        if isinstance(node, Mod):
            return self(node.args[0] - node.args[1] * Floor(node.position))
        if isinstance(node, Sectioned):
            return self._sectioned(node)
        if (branches := _branches_of(node)) is not None:
            return self._branches(branches)
        parts = [self(part) for part in node.args]
        if isinstance(node, sp.exp):
            return self._exp(parts[0])
        if isinstance(node, sp.log):
            return self._log(parts[0])
        if isinstance(node, sp.tanh) and self._parted(parts[0])[0]:
            return self._saturated(parts[0])
        if isinstance(node, sp.DiracDelta) or not all(map(_is_constant, parts[:-1])):
            raise NoSeries
        fixed = [_value(part) for part in parts[:-1]]
        return self._smooth(functools.partial(node.func, *fixed), parts[-1])

    def _product(self, parts: list[Series]) -> Series:
        fixed, moving = sp.sift(parts, _is_constant, binary=True)
        factor = product(*map(_value, fixed))
        rest = functools.reduce(self.algebra.product, moving) if moving else Series.of(sp.S.One)
        # A rate of 0 switches off a term that has no derivative.
        vague = rest.remainder and self.algebra.compare(rest.remainder, LINEAR) <= 0
        if vague and self._directions.sign(factor) == 0:
            return Series()
        return self.algebra.product(Series.of(factor), rest)

    def _lead(self, series: Series) -> Series:
        """Without the first terms whose coefficients turn out to be 0."""
        for k, (order, value) in enumerate(series.terms):
            if (value := self._directions.without_zeros(value)) != 0:
                return Series(((order, value), *series.terms[k + 1 :]), series.remainder)
        return Series((), series.remainder)

    def _divisor(self, series: Series) -> tuple[Order, sp.Expr, Series]:
        """The order and coefficient of the leading term, and the other terms."""
        series = self._lead(series)
        if not (series.terms and self._is_divisor(series)):
            raise NoSeries
        return *series.terms[0], Series(series.terms[1:], series.remainder)

    def _power(self, base: Series, exponent: Series) -> Series:
        infinite, power, change = self._parted(exponent)
        if infinite or self._directions.moves(power):
            return self._exp(self.algebra.product(exponent, self._log(base)))
        if change.bound is not None:
            extra = self._exp(self.algebra.product(change, self._log(base)))
            return self.algebra.product(self._power(base, Series.of(power)), extra)
        if _is_constant(base) and base.terms:
            return Series.of(_value(base) ** power)
        if power.is_Integer and power > 0 and base.terms:
            return self._binomial(*base.terms[0], Series(base.terms[1:], base.remainder), power)
        base = self._lead(base)
        if base.terms and base.bound == CONSTANT and not self._directions.has_sides(_value(base)):
            return self._binomial(*self._divisor(base), power)
        power = self._exponent(power)
        if (sign := self._directions.sign(power)) == 0:
            return Series.of(sp.S.One)
        if self._directions.sign(power - 1) == 0:
            return base
        if sign == 1 and not base.terms:
            return Series((), base.remainder and base.remainder.times(power))
        if sign == 1 and not self._is_divisor(base):
            return self._leading_power(base, power)
        return self._binomial(*self._divisor(base), power)

    def _is_divisor(self, series: Series) -> bool:
        value = _value(series)
        return not (self._directions.may_vanish(value) or self._directions.changes_sign(value))

    def _leading_power(self, base: Series, power: sp.Expr) -> Series:
        """(a + r)^q - a^q is of the order of r^q or of a^(q - 1) r, also where a is 0."""
        (order, value), rest = base.terms[0], Series(base.terms[1:], base.remainder).bound
        bounds = [rest.times(power), rest.plus(order.times(power - 1))] if rest else []
        return self.algebra.gather([(order.times(power), value**power)], bounds)

    def _binomial(self, order: Order, value: sp.Expr, rest: Series, power: sp.Expr) -> Series:
        def coefficients() -> Iterator[Series]:
            factor, k = sp.S.One, 0
            while factor != 0:
                yield Series.of(factor * value ** (power - k), order.times(power - k))
                factor, k = factor * (power - k) / (k + 1), k + 1

        return self.algebra.taylor(coefficients(), rest)

    def _log(self, series: Series) -> Series:
        order, value, rest = self._divisor(series)
        if order.logarithms != 0:
            raise NoSeries
        relative = self.algebra.product(rest, Series.of(1 / value, order.times(sp.S.NegativeOne)))
        parts = [Series.of(-order.power, LOGARITHM), Series.of(sp.log(value))]
        return self.algebra.sum([*parts, self._smooth(lambda x: sp.log(1 + x), relative)])

    def _exp(self, series: Series) -> Series:
        infinite = self._parted(series)[0]
        if not infinite:
            return self._smooth(sp.exp, series)
        order, value = infinite[0]
        if self.algebra.compare(order, LOGARITHM) == 0 and not self._directions.moves(value):
            return self._exp_as_power(-value, self.algebra.sum([series, Series.of(-value, order)]))
        if self.algebra.compare(order, LOGARITHM) < 0 and self._directions.sign(value) == -1:
            return Series((), _FLAT)
        raise NoSeries

    def _exp_as_power(self, power: sp.Expr, finite: Series) -> Series:
        """eps^power exp(finite), with exp(q log(d)) written as d^q, which SymPy does not do."""
        infinite, centre, small = self._parted(finite)
        if infinite:
            raise NoSeries
        parts = self._directions.nonzero(centre).items()
        logs, others = sp.sift(parts, lambda part: isinstance(part[0], sp.log), binary=True)
        value = sp.Mul(*(x.args[0] ** self._exponent(q) for x, q in logs))
        rest = self.algebra.sum([Series.of(sp.Add(*(x * q for x, q in others))), small])
        factor = Series.of(value, Order(self._exponent(power)))
        return self.algebra.product(factor, self._smooth(sp.exp, rest))

    def _saturated(self, series: Series) -> Series:
        order, value = self._parted(series)[0][0]
        sign = self._directions.sign(value)
        if not sign or self.algebra.compare(order, LOGARITHM) >= 0:
            raise NoSeries
        return Series(((CONSTANT, sp.Integer(sign)),), _FLAT)

    def _parted(self, series: Series) -> tuple[list[tuple[Order, sp.Expr]], sp.Expr, Series]:
        """The terms that grow without bound, the constant, and what vanishes."""
        places = [self.algebra.compare(order, CONSTANT) for order, _ in series.terms]
        large, level, small = (
            [term for term, at in zip(series.terms, places, strict=True) if at == place]
            for place in (-1, 0, 1)
        )
        large = [term for term in large if self._directions.nonzero(term[1])]
        if not large and series.remainder and self.algebra.compare(series.remainder, CONSTANT) <= 0:
            raise NoSeries
        return large, sp.Add(*(x for _, x in level)), Series(tuple(small), series.remainder)

    def _smooth(self, function: Callable[[sp.Expr], sp.Expr], series: Series) -> Series:
        infinite, centre, small = self._parted(series)
        if infinite:
            raise NoSeries
        slot = sp.Dummy(real=True)

        def coefficients() -> Iterator[Series]:
            term = function(slot)
            for k in itertools.count(1):
                if (value := term.xreplace({slot: centre})).has(sp.nan, sp.zoo, sp.oo, -sp.oo):
                    raise NoSeries
                yield Series.of(value)
                term = term.diff(slot) / k

        return self.algebra.taylor(coefficients(), small)

    def _sectioned(self, node: Sectioned) -> Series:
        """On a boundary its formula holds on the upper side only."""
        infinite, centre, small = self._parted(self(node.position))
        if infinite:
            raise NoSeries
        boundary, small = node.nearest_boundary(centre), self._lead(small)
        if boundary is not None and small.bound is not None:
            if (offset := self._directions.sign(centre - boundary)) is None:
                raise NoSeries
            centre = centre if offset else boundary
            if not (offset or self._directions.sign(_value(small)) == 1):
                if node.jumps:
                    raise NoSeries
                return Series(Series.of(node.func(centre)).terms, small.bound)
        slope = Series() if node.is_flat else Series.of(node.func(centre, evaluate=False).fdiff())
        return self.algebra.sum([Series.of(node.func(centre)), self.algebra.product(slope, small)])

    def _branches(self, branches: Branches) -> Series:
        found = []
        for value, test in branches:
            test = test.xreplace({x: self._decided(x) for x in sp.ordered(test.atoms(Relational))})
            if test is not sp.false:
                found.append((self(value), test))
            if test is sp.true:
                break
        if not found:
            raise NoSeries
        if found[0][1] is sp.true:
            return found[0][0]
        orders: list[Order] = []
        for order in (order for series, _ in found for order, _ in series.terms):
            if all(self.algebra.compare(order, other) for other in orders):
                orders.append(order)
        terms = [
            (order, sp.Piecewise(*((self._at(series, order), test) for series, test in found)))
            for order in orders
        ]
        return self.algebra.gather(terms, (series.remainder for series, _ in found))

    def _at(self, series: Series, order: Order) -> sp.Expr:
        return sp.Add(*(x for own, x in series.terms if not self.algebra.compare(own, order)))

    def _decided(self, test: Relational) -> sp.Basic:
        """True, false, or a condition on what is not known, such as the time or a side."""
        gap = self._lead(self(test.lhs - test.rhs))
        if not gap.terms:
            if gap.remainder:
                raise NoSeries
            return test.func(0, 0)
        directions, value = self._directions, _value(gap)
        (monomial, factor), *others = directions.nonzero(value).items()
        if not others and not directions.has_sides(value) and directions.sign(monomial) == 1:
            known = None if factor.has(TIME) else directions.sign(factor)
            return test.func(known or factor, 0)
        if sign := directions.sign(value):
            return test.func(sign, 0)
        if isinstance(test, sp.Eq | sp.Ne) and not directions.may_vanish(value):
            return test.func(1, 0)
        # On the far side of a kink the gap may stay 0, so both outcomes must be allowed for.
        if directions.may_vanish(value):
            return directions.side(value) > 0
        return test.func(directions.side(value), 0)


def _branches_of(node: sp.Expr) -> Branches | None:
    if isinstance(node, sp.Piecewise):
        return list(node.args)
    first = node.args[0]
    if isinstance(node, sp.Abs):
        return [(first, first >= 0), (-first, sp.true)]
    if isinstance(node, sp.Min | sp.Max):
        rest = node.func(*node.args[1:])
        return [
            (first, first <= rest if isinstance(node, sp.Min) else first >= rest),
            (rest, sp.true),
        ]
    if isinstance(node, sp.sign | sp.Heaviside):
        above, below, level = (node.func(k) for k in (1, -1, 0))
        return [(above, first > 0), (below, first < 0), (level, sp.true)]
    return None


def _is_constant(series: Series) -> bool:
    return series.remainder is None and all(order == CONSTANT for order, _ in series.terms)


def _value(series: Series) -> sp.Expr:
    """The coefficient of its first term."""
    return series.terms[0][1] if series.terms else sp.S.Zero
