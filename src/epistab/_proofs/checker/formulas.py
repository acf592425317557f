"""Quotients of polynomials with integer coefficients, and the reader of their text.

A name may carry brackets, as `endemic(S)`, `I(t - tau)` and `exp(-mu*tau)` do. The whole of it is
then one indeterminate, of which nothing is known unless a lemma says so.
"""

from __future__ import annotations

import fractions
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import flint

_TOKEN = re.compile(
    r"\s*(?:(\d+(?:\.\d+)?(?:e[-+]?\d{1,3})?|[-+*/^()]|[<>=]=|[<>])"
    r"|([^-+*/^()<>=,\[\]\s\d.][^-+*/^()<>=,\[\]\s]*(?:\[[^\]]*\])?))"
)
_HIGHEST_POWER = 200
_MOST_PRODUCTS = 10**9  # of terms, in one multiplication


class Rejected(Exception):
    """The certificate does not prove its theorem. The argument names the step that failed."""


def require(holds: object, step: str) -> None:
    if not holds:
        raise Rejected(step)


def tokens(text: str) -> list[str]:
    found, place, text = [], 0, text.rstrip()
    while place < len(text):
        if not (match := _TOKEN.match(text, place)):
            raise Rejected("a formula cannot be read")
        place = match.end()
        depth = int(bool(match[2]) and text[place : place + 1] == "(")
        place += depth
        while depth:
            depth += {"(": 1, ")": -1}.get(text[place], 0)
            place += 1
        found.append(text[match.start() : place].strip())
    return found


def renamed(text: str, table: Mapping[str, str]) -> str:
    """The text with whole names replaced, within the brackets of other names too.

    A starting value such as S(0) is a name of its own.
    """
    name = r"[^-+*/^()<>=,\[\]\s]+(?:\[[^\]]*\])?(?:\(0\))?"
    return re.sub(name, lambda x: table.get(x[0], x[0]), text)


class Ring:
    """Gives each new name the next of its indeterminates."""

    def __init__(self, size: int) -> None:
        self.context = flint.fmpz_mpoly_ctx.get(("x", size), "lex")
        self.index: dict[str, int] = {}
        self._factored: dict[str, list[tuple[Any, int]]] = {}

    def factors(self, polynomial: Any) -> list[tuple[Any, int]]:
        """A constant comes first. They are kept, since each step asks again about every fact."""
        if (key := str(polynomial)) not in self._factored:
            constant, factors = polynomial.factor()
            pairs = [(self.context.constant(constant), 1), *((x, int(k)) for x, k in factors)]
            self._factored[key] = pairs
        return self._factored[key]

    def names_in(self, polynomial: Any) -> frozenset[str]:
        if polynomial.is_constant():  # the degrees of 0 are -1
            return frozenset()
        return frozenset(itertools.compress(self.index, polynomial.degrees()))

    def number(self, top: int, bottom: int = 1) -> Formula:
        return Formula(self, self.context.constant(top), self.context.constant(bottom))

    def name(self, name: str) -> Formula:
        index = self.index.setdefault(name, len(self.index))
        return Formula(self, self.context.gen(index), self.context.constant(1))

    def read(self, text: str) -> Formula:
        stack = tokens(text)[::-1]
        value = self._sum(stack)
        require(not stack, "a formula cannot be read")
        return value

    def _sum(self, stack: list[str]) -> Formula:
        value = self._product(stack)
        while stack and stack[-1] in ("+", "-"):
            adds = stack.pop() == "+"
            value = value + self._product(stack) if adds else value - self._product(stack)
        return value

    def _product(self, stack: list[str]) -> Formula:
        value = self._power(stack)
        while stack and stack[-1] in ("*", "/"):
            times = stack.pop() == "*"
            value = value * self._power(stack) if times else value / self._power(stack)
        return value

    def _power(self, stack: list[str]) -> Formula:
        token = stack.pop()
        if token == "-":
            return -self._power(stack)
        if token == "(":
            value = self._sum(stack)
            require(stack.pop() == ")", "a bracket is not closed")
        elif token[0].isdecimal():
            value = self.number(*fractions.Fraction(token).as_integer_ratio())
        else:
            require(token[0] not in "+*/^)<>=", "a formula cannot be read")
            value = self.name(token)
        if stack[-1:] != ["^"]:
            return value
        stack.pop()
        exponent = self._power(stack)
        require(not exponent.names and exponent.bottom == 1, "an exponent is not whole")
        return value ** int(exponent.top.leading_coefficient())


class Formula:
    """top/bottom in lowest terms."""

    def __init__(self, ring: Ring, top: Any, bottom: Any) -> None:
        if not bottom.is_one():
            require(not bottom.is_zero(), "a formula divides by zero")
            common = top.gcd(bottom) * (1 if bottom.leading_coefficient() > 0 else -1)
            top, bottom = top / common, bottom / common
        self.ring, self.top, self.bottom = ring, top, bottom
        self._names: frozenset[str] | None = None

    def _like(self, other: Formula | int) -> Formula:
        return other if isinstance(other, Formula) else self.ring.number(other)

    def __add__(self, other: Formula | int) -> Formula:
        other = self._like(other)
        if self.bottom == other.bottom:
            return Formula(self.ring, self.top + other.top, self.bottom)
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        return Formula(self.ring, self.top * theirs + other.top * mine, self.bottom * theirs)

    def __mul__(self, other: Formula | int) -> Formula:
        other = self._like(other)
        require(len(self.top) * len(other.top) < _MOST_PRODUCTS, "a formula is too large")
        return Formula(self.ring, self.top * other.top, self.bottom * other.bottom)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Formula:
        return Formula(self.ring, -self.top, self.bottom)

    def __sub__(self, other: Formula | int) -> Formula:
        return self + -other

    def __rsub__(self, other: int) -> Formula:
        return -self + other

    def __truediv__(self, other: Formula | int) -> Formula:
        other = self._like(other)
        return self * Formula(self.ring, other.bottom, other.top)

    def __rtruediv__(self, other: int) -> Formula:
        return self**-1 * other

    def __pow__(self, exponent: int) -> Formula:
        require(abs(exponent) <= _HIGHEST_POWER, "a formula is too large")
        base = self if exponent >= 0 else Formula(self.ring, self.bottom, self.top)
        value = self.ring.number(1)
        for _ in range(abs(exponent)):
            value *= base
        return value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula | int) and (self - other).top == 0

    @property
    def names(self) -> set[str]:
        if self._names is None:
            self._names = self.ring.names_in(self.top) | self.ring.names_in(self.bottom)
        return set(self._names)

    @property
    def numerator(self) -> Formula:
        return Formula(self.ring, self.top, self.ring.context.constant(1))

    @property
    def denominator(self) -> Formula:
        return Formula(self.ring, self.bottom, self.ring.context.constant(1))

    def diff(self, name: str) -> Formula:
        if name not in self.names:
            return self.ring.number(0)
        k = self.ring.index[name]
        top = self.top.derivative(k) * self.bottom - self.top * self.bottom.derivative(k)
        return Formula(self.ring, top, self.bottom**2)

    def coefficients(self, name: str, power: int = 1) -> list[Formula]:
        """Of the powers of name^power, lowest first. The denominator must be free of the name."""
        require(name not in self.ring.names_in(self.bottom), "a formula is no polynomial")
        rest, divisor, found = self.top, self.ring.name(name).top ** power, []
        while rest != 0:
            rest, remainder = divmod(rest, divisor)
            found.append(Formula(self.ring, remainder, self.bottom))
        return found

    def at(self, table: Mapping[str, Formula | int], power: int = 1) -> Formula:
        """With each name, or that power of it, replaced. No value may hold another of the names."""
        used = {name: self._like(table[name]) for name in sorted(self.names & table.keys())}
        if not used:
            return self
        parts = [self.numerator, self.denominator]  # apart, so that 0/0 cannot cancel
        for name, value in used.items():
            require(value.names & used.keys() <= {name}, "a substitution is circular")
            for k, part in enumerate(parts):
                parts[k] = _horner(part.numerator, name, value, power) / _horner(
                    part.denominator, name, value, power
                )
        return parts[0] / parts[1]


def _horner(polynomial: Formula, name: str, value: Formula, power: int) -> Formula:
    if name not in polynomial.names:
        return polynomial
    top, scale = polynomial.top * 0, polynomial.bottom
    for coefficient in reversed(polynomial.coefficients(name, power)):
        scale *= value.bottom
        top = top * value.top + coefficient.top * scale
    return Formula(polynomial.ring, top, scale)


Matrix = Sequence[Sequence[Formula]]


def determinant(matrix: Matrix) -> Formula:
    """By Gauss's elimination. The matrix must not be empty."""
    rows, value = [list(row) for row in matrix], matrix[0][0].ring.number(1)
    while rows:
        k = next((k for k, row in enumerate(rows) if row[0] != 0), None)
        if k is None:
            return value * 0
        pivot, *rest = rows.pop(k)
        value *= pivot * (-1) ** k
        rows = [
            [x - row[0] / pivot * y for x, y in zip(row[1:], rest, strict=True)] for row in rows
        ]
    return value


def leading_minors(matrix: Matrix) -> list[Formula]:
    return [determinant([row[:k] for row in matrix[:k]]) for k in range(1, len(matrix) + 1)]
