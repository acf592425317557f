"""Quotients of polynomials as a paper writes them: beta*A - mu*(mu + gamma + d).

Each irreducible factor is split in two, into gains and losses or into the terms with and without
one name, and both halves are factored again. The split that promises the least text is kept.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy as sp

from epistab._algebra.symbols import symbol
from epistab._proofs.exact.factoring import factorised, used_places

MOST_NESTED = 24  # terms in a sum that is worth nesting for a certificate
# What each piece of text costs, where a constant costs 1. States are dearer, and so get collected.
_STATE, _BRACKETS, _DIGITS = 1.2, 0.25, 0.3
_HIDDEN_LOSS = 1.5  # a minus sign within brackets hides the sign of a term


@dataclass(frozen=True)
class Product:
    """A factor is the index of a name, or a sum."""

    number: Fraction
    factors: tuple[tuple[int | Sum, int], ...]

    def times(self, number: Fraction | int) -> Product:
        return Product(self.number * number, self.factors)

    @property
    def indices(self) -> list[int]:
        return sorted(k for factor, _ in self.factors for k in _indices(factor))


Sum = tuple[Product, ...]


class Printer:
    """The first `constants` of the names are rates and the like, which come before states."""

    def __init__(self, index: Mapping[str, int], constants: int) -> None:
        self._index, self._constants = index, constants
        self._names: list[str] = []
        self._sums: dict[tuple[str, int], Sum] = {}

    def text(self, top: Any, bottom: Any, most: int = MOST_NESTED) -> str:
        return self._text(self._quotient(top, bottom, most))

    def sympy(self, top: Any, bottom: Any, most: int = MOST_NESTED) -> sp.Expr:
        return self._sympy(self._quotient(top, bottom, most))

    def _quotient(self, top: Any, bottom: Any, most: int) -> Product:
        self._names = list(self._index)
        above, below = self._product(top, most), self._product(bottom, most)
        factors = (*above.factors, *((x, -k) for x, k in below.factors))
        return self._signed(Product(above.number / below.number, factors))

    def _product(self, polynomial: Any, most: int) -> Product:
        """Factored, with each sum of at most so many terms nested."""
        content, pairs = factorised(polynomial)
        number, factors = as_fraction(content), list[tuple[int | Sum, int]]()
        for factor, power in pairs:
            if len(factor) == 1:
                factors.append((factor.degrees().index(1), int(power)))
                continue
            if self._reads_backwards(factor, power):
                factor, number = -factor, number * (-1) ** int(power)
            total = self._sum(factor, most)
            if all(term.number.numerator < 0 for term in total):
                total, number = _negated(total), number * (-1) ** int(power)
            factors.append((total, int(power)))
        return Product(number, tuple(factors))

    def _reads_backwards(self, factor: Any, power: int) -> bool:
        """As p - 1 does, and (endemic(S) - S)^2."""
        last = len(factor) - 1
        return factor.coefficient(last) < 0 and (power % 2 == 0 or not any(factor.monomial(last)))

    def _signed(self, product: Product) -> Product:
        """A minus sign goes into a difference, unless that is a share such as 1 - p."""
        factors = list(product.factors)
        for place, (factor, power) in enumerate(factors if product.number < 0 else ()):
            if isinstance(factor, int) or power % 2 == 0:
                continue
            is_share = _has_number(factor) and not self._moves(factor)
            flipped = _negated(factor)
            if not _is_difference(flipped):  # a + b*(1 - x) becomes b*(x - 1) - a
                flipped = tuple(map(self._signed, flipped))
            if any(x.number > 0 for x in flipped) and (len(factors) == 1 or not is_share):
                factors[place] = (flipped, power)
                return Product(-product.number, tuple(factors))
        return product

    def _sum(self, polynomial: Any, most: int) -> Sum:
        used = used_places(polynomial)
        # Nobody reads a formula with an internal name.
        if not 2 < len(polynomial) <= most or any(self._names[k][0] == "@" for k in used):
            return _expanded(polynomial, used)
        if (key := (str(polynomial), most)) not in self._sums:
            self._sums[key] = self._nested(polynomial, used, most)
        return self._sums[key]

    def _nested(self, polynomial: Any, used: list[int], most: int) -> Sum:
        flat = _expanded(polynomial, used)
        if sum(len(term.factors) for term in flat) == len(used):
            return flat
        gains = polynomial.context().from_dict({m: x for m, x in polynomial.terms() if x > 0})
        by_sign = [(gains, polynomial - gains)] if 0 < len(gains) < len(flat) else []
        by_name = min(_splits(polynomial, used), key=lambda x: self._cost(self._joined(x, 0)))
        nested = (self._joined(split, most) for split in (*by_sign, by_name))
        return min([flat, *nested], key=self._cost)

    def _joined(self, parts: tuple[Any, Any], most: int) -> Sum:
        terms: list[Product] = []
        for product in (self._product(part, most) for part in parts):
            first, power = product.factors[0] if len(product.factors) == 1 else (0, 0)
            if isinstance(first, tuple) and power == 1:
                terms += (x.times(product.number) for x in first)
            else:
                terms.append(product)
        return tuple(terms)

    def _cost(self, total: Sum) -> float:
        cost = 0.0
        for term in total:
            cost += _DIGITS * (term.number not in (1, -1) or not term.factors)
            for factor, power in term.factors:
                cost += _DIGITS * (power > 1)
                if isinstance(factor, int):
                    cost += _STATE if factor >= self._constants else 1
                else:
                    hides = power % 2 and _is_difference(factor) and not _has_number(factor)
                    cost += self._cost(factor) + _BRACKETS + _HIDDEN_LOSS * hides
        return round(cost, 6)

    def _moves(self, factor: int | Sum) -> bool:
        return max(_indices(factor)) >= self._constants

    def _gains_first(self, term: Product) -> tuple[Any, ...]:
        indices = term.indices
        return term.number < 0, max(self._constants - 1, *indices, -1), len(indices), indices

    def _place(self, pair: tuple[int | Sum, int]) -> tuple[Any, ...]:
        factor = pair[0]
        if isinstance(factor, tuple):
            return self._moves(factor), 2, len(factor), _indices(factor)
        if self._moves(factor):
            return True, 0, factor
        return False, int(comes_late(self._names[factor])), factor

    def _text(self, product: Product) -> str:
        number = product.number
        sides = [[str(x)] * (x != 1) for x in (abs(number.numerator), number.denominator)]
        for factor, power in sorted(product.factors, key=self._place):
            if isinstance(factor, int):
                text = self._names[factor]
            else:
                terms = " + ".join(map(self._text, sorted(factor, key=self._gains_first)))
                text = terms.replace(" + -", " - ")
                if len(product.factors) == number == power == 1:
                    return text
                text = f"({text})"
            sides[power < 0].append(text + (f"^{abs(power)}" if abs(power) > 1 else ""))
        above, below = ("*".join(side) for side in sides)
        below = f"/({below})" if len(sides[1]) > 1 else below and f"/{below}"
        return "-" * (number < 0) + (above or "1") + below

    def _sympy(self, product: Product) -> sp.Expr:
        factors = (
            symbol(self._names[x]) ** k if isinstance(x, int) else sp.Add(*map(self._sympy, x)) ** k
            for x, k in product.factors
        )
        return sp.Mul(sp.Rational(product.number), *factors)


def comes_late(name: str) -> bool:
    """Among the constants of a product, as the last two do in beta*A*exp(-mu*tau)."""
    return name[0].isupper() or "(" in name


def as_fraction(number: Any) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def _negated(total: Sum) -> Sum:
    return tuple(term.times(-1) for term in total)


def _is_difference(total: Sum) -> bool:
    return len({term.number.numerator > 0 for term in total}) > 1


def _has_number(total: Sum) -> bool:
    return any(not term.factors for term in total)


def _indices(factor: int | Sum) -> list[int]:
    return [factor] if isinstance(factor, int) else sorted(k for x in factor for k in x.indices)


def _expanded(polynomial: Any, used: list[int]) -> Sum:
    return tuple(
        Product(as_fraction(number), tuple((k, int(powers[k])) for k in used if powers[k]))
        for powers, number in polynomial.terms()
    )


def _splits(polynomial: Any, used: list[int]) -> Iterator[tuple[Any, Any]]:
    """Into the terms without a name and those with it."""
    seen: list[Any] = []
    for part in (polynomial.subs({k: 0}) for k in reversed(used)):
        if part not in seen:
            seen += (part, polynomial - part)
            yield part, polynomial - part
