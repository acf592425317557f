"""Rational functions of named indeterminates, on FLINT. They print in the model language."""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import flint
import sympy as sp

from epistab._errors import Undecided
from epistab._proofs.exact.factoring import factorised
from epistab._proofs.exact.printing import MOST_NESTED, Printer, as_fraction
from epistab._reasons.proofs import ProofReason

_MOST_PRODUCTS = 30_000_000  # of terms in one multiplication, which then takes about a second
_MOST_TERMS = 200_000
_MOST_REMEMBERED = 4000  # factorisations
# The work of each operation, in about microseconds: for a term, or for a product of two.
_PRODUCT, _GCD, _FACTORING, _OVERHEAD = 0.1, 4, 60, 10

Number = int | Fraction
Powers = tuple[int, ...]  # of each of a field's names, and zeros for those still unused


class Field:
    """Names print in the order in which they are given. `spare` more can be added by `name`.

    The first `constants` of them are rates and the like, which print before states.
    """

    def __init__(self, names: Iterable[str], spare: int, constants: int = 0) -> None:
        self.index = {name: k for k, name in enumerate(dict.fromkeys(names))}
        self.printer = Printer(self.index, constants)
        self.context = flint.fmpq_mpoly_ctx.get(("y", len(self.index) + spare), "lex")
        self.factored: dict[Rational, tuple[Fraction, list[tuple[Rational, int]]]] = {}
        self.work, self._limit = 0.0, math.inf
        self.zero, self.one = self.number(0), self.number(1)

    @contextmanager
    def within(self, work: float) -> Iterator[None]:
        """Once this much work is done, every further operation is Undecided."""
        before = self._limit
        self._limit = min(before, self.work + work)
        try:
            yield
        finally:
            self._limit = before

    def charge(self, work: float) -> None:
        """Counts an operation that is about to be done."""
        self.work = min(self._limit, self.work + work + _OVERHEAD)
        if self.work == self._limit:
            raise Undecided(ProofReason.ALGEBRA_TOO_LARGE())

    def number(self, value: Number) -> Rational:
        return self.polynomial(self.context.constant(flint.fmpq(*value.as_integer_ratio())))

    def name(self, name: str) -> Rational:
        if name not in self.index and len(self.index) == self.context.nvars():
            raise Undecided(ProofReason.ALGEBRA_TOO_LARGE())
        return self.polynomial(self.context.gen(self.index.setdefault(name, len(self.index))))

    def polynomial(self, top: Any) -> Rational:
        return Rational(self, top, self.context.constant(1))

    def monomial(self, powers: Powers) -> Rational:
        return self.polynomial(self.context.from_dict({powers: 1}))

    def sum(self, terms: Iterable[Rational]) -> Rational:
        return sum(terms, self.zero)

    def of(self, expression: sp.Expr) -> Rational:
        """The expression must be a rational function of its symbols."""
        if expression.is_Symbol:
            return self.name(expression.name)
        if expression.is_Rational:
            return self.number(Fraction(expression.p, expression.q))
        if expression.is_Add or expression.is_Mul:
            join = operator.add if expression.is_Add else operator.mul
            return functools.reduce(join, map(self.of, expression.args))
        if expression.is_Pow and expression.exp.is_Integer:
            return self.of(expression.base) ** int(expression.exp)
        raise Undecided(ProofReason.NOT_RATIONAL(part=str(expression).replace("**", "^")))


class Rational:
    """In lowest terms, with a monic denominator. It is false if it is identically 0."""

    __slots__ = ("_names", "bottom", "field", "top")

    def __init__(self, field: Field, top: Any, bottom: Any) -> None:
        self.field, self.top, self.bottom = field, top, bottom
        self._names: tuple[str, ...] | None = None
        if len(top) + len(bottom) > _MOST_TERMS:
            raise Undecided(ProofReason.ALGEBRA_TOO_LARGE())

    def _over(self, top: Any, bottom: Any) -> Rational:
        if bottom.is_zero():
            raise ZeroDivisionError
        if not bottom.is_one():
            self.field.charge(_GCD * (len(top) + len(bottom)))
            common = top.gcd(bottom) * bottom.leading_coefficient()
            if not common.is_one():
                top, bottom = top / common, bottom / common
        return Rational(self.field, top, bottom)

    def _times(self, a: Any, b: Any) -> Any:
        if len(a) * len(b) > _MOST_PRODUCTS:
            raise Undecided(ProofReason.ALGEBRA_TOO_LARGE())
        self.field.charge(_PRODUCT * len(a) * len(b))
        return a * b

    def _lifted(self, other: Rational | Number) -> Rational:
        return other if isinstance(other, Rational) else self.field.number(other)

    def __add__(self, other: Rational | Number) -> Rational:
        b = self._lifted(other)
        if self.bottom == b.bottom:
            return self._over(self.top + b.top, self.bottom)
        shared = self.bottom.gcd(b.bottom)
        left, right = b.bottom / shared, self.bottom / shared
        return self._over(
            self._times(self.top, left) + self._times(b.top, right), self._times(self.bottom, left)
        )

    def __mul__(self, other: Rational | Number) -> Rational:
        b = self._lifted(other)
        first, second = self._over(self.top, b.bottom), self._over(b.top, self.bottom)
        if not (first and second):
            return self.field.zero
        top, bottom = self._times(first.top, second.top), self._times(first.bottom, second.bottom)
        return Rational(self.field, top, bottom)

    def __radd__(self, other: Number) -> Rational:
        return self + other

    def __rmul__(self, other: Number) -> Rational:
        return self * other

    def __neg__(self) -> Rational:
        return Rational(self.field, -self.top, self.bottom)

    def __sub__(self, other: Rational | Number) -> Rational:
        return self + -other

    def __rsub__(self, other: Number) -> Rational:
        return -(self - other)

    def __truediv__(self, other: Rational | Number) -> Rational:
        b = self._lifted(other)
        return self * self._over(b.bottom, b.top)

    def __rtruediv__(self, other: Number) -> Rational:
        return self._lifted(other) / self

    def __pow__(self, exponent: int) -> Rational:
        return math.prod(
            [self if exponent > 0 else 1 / self] * abs(exponent) if exponent else [],
            start=self.field.one,
        )

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Rational | int | Fraction):
            return NotImplemented
        b = self._lifted(other)
        return bool(self.top == b.top and self.bottom == b.bottom)

    def __hash__(self) -> int:
        return hash((self.names, len(self.top), len(self.bottom)))

    @property
    def names(self) -> tuple[str, ...]:
        """In the field's order."""
        if self._names is None:
            held: Iterable[Any] = self.top.degrees() if self else ()  # those of 0 are -1
            if not self.bottom.is_one():
                held = map(operator.add, held, self.bottom.degrees())
            self._names = tuple(itertools.compress(self.field.index, held))
        return self._names

    def has(self, names: Iterable[str]) -> bool:
        return not set(self.names).isdisjoint(names)

    @property
    def size(self) -> int:
        """The number of terms."""
        return len(self.top) + len(self.bottom) - 1

    @property
    def numerator(self) -> Rational:
        return self.field.polynomial(self.top)

    @property
    def denominator(self) -> Rational:
        return self.field.polynomial(self.bottom)

    @property
    def number(self) -> Fraction:
        """Its value, if it holds no name."""
        return self.value({})

    def terms(self) -> dict[Powers, Fraction]:
        """Of the numerator."""
        self.field.charge(_FACTORING * len(self.top) / 2)
        return {tuple(map(int, powers)): as_fraction(x) for powers, x in self.top.terms()}

    def degree(self, name: str) -> int:
        """Of the numerator."""
        return int(self.top.degrees()[self.field.index[name]]) if name in self.names else 0

    def diff(self, name: str) -> Rational:
        if name not in self.names:
            return self.field.zero
        k, below = self.field.index[name], self.denominator
        slopes = [self.field.polynomial(part.derivative(k)) for part in (self.top, self.bottom)]
        return (slopes[0] - self * slopes[1]) / below

    def coefficients(self, name: str, power: int = 1) -> list[Rational]:
        """Of the numerator, in the powers of name^power, lowest first."""
        step, parts, left = self.field.name(name).top ** power, [], self.top
        while not left.is_zero():
            parts.append(self.field.polynomial(left % step))
            left //= step
        return parts

    def at(self, table: Mapping[str, Rational | Number], power: int = 1) -> Rational:
        """With these names, or that power of them, replaced all at once."""
        names = [name for name in self.names if name in table]
        if not names:
            return self
        values = [self._lifted(table[name]) for name in names]
        above, below = (_put(x, names, values, power) for x in (self.numerator, self.denominator))
        return above / below

    def value(self, point: Mapping[str, Number]) -> Fraction:
        arguments = [flint.fmpq(0)] * self.field.context.nvars()
        for name in self.names:
            arguments[self.field.index[name]] = flint.fmpq(*point[name].as_integer_ratio())
        below = 1 if self.bottom.is_one() else self.bottom(*arguments)
        return as_fraction(self.top(*arguments) / below)

    def factors(self) -> tuple[Fraction, list[tuple[Rational, int]]]:
        """A number, and the irreducible factors with their powers. Those below are negative."""
        field = self.field
        if self not in field.factored:
            field.charge(_FACTORING * self.size)
            if len(field.factored) > _MOST_REMEMBERED:
                field.factored.clear()
            (above, top), (below, bottom) = factorised(self.top), factorised(self.bottom)
            pairs = [*top, *((x, -k) for x, k in bottom)]
            factors = [(field.polynomial(x), int(k)) for x, k in pairs]
            for factor, _ in factors:
                field.factored[factor] = Fraction(1), [(factor, 1)]
                field.factored[-factor] = Fraction(-1), [(factor, 1)]
            field.factored[self] = as_fraction(above / below), factors
        number, factors = field.factored[self]
        return number, list(factors)

    def sympy(self, most: int = MOST_NESTED) -> sp.Expr:
        """Factored, with a symbol for each name. Sums of at most so many terms are nested."""
        return self.field.printer.sympy(self.top, self.bottom, most)

    def __str__(self) -> str:
        return self.field.printer.text(self.top, self.bottom)

    __repr__ = __str__


def _put(polynomial: Rational, names: list[str], values: list[Rational], power: int) -> Rational:
    if not polynomial.has(names):
        return polynomial
    total = polynomial.field.zero
    for part in reversed(polynomial.coefficients(names[0], power)):
        total = total * values[0] + _put(part, names[1:], values[1:], power)
    return total
