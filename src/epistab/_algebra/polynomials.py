"""Sparse polynomials with integer coefficients, whose arithmetic counts its own work.

SymPy's polynomials cannot be stopped part-way and are too slow to use at every point of a sweep.
A polynomial here maps monomials to coefficients. A monomial packs its exponents into one
integer, so that multiplying two monomials is adding them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from epistab._errors import Undecided
from epistab._reasons import NO_NOTE, Note
from epistab._reasons.equilibria import EquilibriumReason

Polynomial = dict[int, int]

ONE: Polynomial = {0: 1}
_BITS = 24
_FIELD = (1 << _BITS) - 1
_HIGHEST_DEGREE = 400
_FEW_VARIABLES = 32  # with more, the length of a monomial sets the cost of a product


class OutOfReach(Undecided):
    """The algebra has used up its budget, or has met a form that it cannot handle."""

    def __init__(self, note: Note = NO_NOTE) -> None:
        super().__init__(note or EquilibriumReason.EXACT_ALGEBRA_OUT_OF_REACH())


class Budget:
    """A bound on work, in units of about one product of two small terms."""

    def __init__(self, units: float) -> None:
        self._left = units

    def spend(self, units: float) -> None:
        self._left -= units
        if self._left < 0:
            raise OutOfReach


def monomial(variable: int, power: int = 1) -> int:
    return power << (_BITS * variable)


def exponent(term: int, variable: int) -> int:
    return (term >> (_BITS * variable)) & _FIELD


def powers(term: int) -> list[tuple[int, int]]:
    """The variables of a monomial, each with its exponent."""
    found = []
    while term:
        variable = (term.bit_length() - 1) // _BITS
        power = term >> (_BITS * variable)
        found.append((variable, power))
        term -= power << (_BITS * variable)
    return found


def variables(p: Polynomial) -> list[int]:
    return [variable for variable, _ in powers(_overlay(p))]


def linear_variables(p: Polynomial) -> list[int]:
    return [variable for variable, bits in powers(_overlay(p)) if bits == 1]


def _overlay(p: Polynomial) -> int:
    bits = 0
    for term in p:
        bits |= term
    return bits


def combine(a: int, p: Polynomial, b: int, q: Polynomial) -> Polynomial:
    """a p + b q."""
    total = {term: a * c for term, c in p.items()} if a else {}
    add_to(total, b, q)
    return total


def add_to(total: Polynomial, b: int, q: Polynomial) -> None:
    """Adds b q in place."""
    for term, c in q.items():
        if value := total.get(term, 0) + b * c:
            total[term] = value
        else:
            total.pop(term, None)


def multiply(p: Polynomial, q: Polynomial, budget: Budget) -> Polynomial:
    if len(p) < len(q):
        p, q = q, p
    if not q:
        return {}
    size = next(iter(p.values())).bit_length() * next(iter(q.values())).bit_length()
    width = max(1.0, max(p).bit_length() / (_BITS * _FEW_VARIABLES))
    budget.spend(len(p) * len(q) * (width + size / 1e5))
    if len(q) == 1:
        [(shift, factor)] = q.items()
        return {term + shift: c * factor for term, c in p.items()}
    product: Polynomial = {}
    for shift, factor in q.items():
        for term, c in p.items():
            product[term + shift] = product.get(term + shift, 0) + c * factor
    return {term: c for term, c in product.items() if c}


def primitive(p: Polynomial) -> Polynomial:
    """Divided by the greatest common divisor of its coefficients."""
    divisor = math.gcd(*p.values())
    return {term: c // divisor for term, c in p.items()} if divisor > 1 else p


def coefficients(p: Polynomial, variable: int) -> list[Polynomial]:
    """Those of each power of the variable, from the power 0 up."""
    shift = _BITS * variable
    if not any(map((_FIELD << shift).__and__, p)):
        return [p]
    parts: list[Polynomial] = [{}]
    for term, c in p.items():
        power = (term >> shift) & _FIELD
        if power > _HIGHEST_DEGREE:
            raise OutOfReach
        while len(parts) <= power:
            parts.append({})
        parts[power][term - (power << shift)] = c
    return parts


def without(p: Polynomial, zeros: Iterable[int]) -> Polynomial:
    """With these variables set to 0."""
    mask = sum(monomial(variable, _FIELD) for variable in zeros)
    return {term: c for term, c in p.items() if not term & mask}


def substitute(
    p: Polynomial, variable: int, top: Polynomial, bottom: Polynomial, budget: Budget
) -> Polynomial:
    """The numerator of p when the variable is top / bottom."""
    *lower, result = coefficients(p, variable)
    budget.spend(len(p))
    if not lower:
        return p
    scale = ONE
    for part in reversed(lower):
        scale = multiply(scale, bottom, budget)
        result = combine(1, multiply(result, top, budget), 1, multiply(part, scale, budget))
    return primitive(result)


def vanishing_combinations(rows: Iterable[Polynomial]) -> list[dict[int, int]]:
    """A basis of the weights, by row number, under which the rows sum to zero."""
    pivots: dict[int, Polynomial] = {}
    found = []
    for number, row in enumerate(rows):
        row = {**row, -1 - number: 1}  # negative keys record how the row was combined
        while (lead := max(row)) in pivots:
            row = primitive(combine(pivots[lead][lead], row, -row[lead], pivots[lead]))
        if lead >= 0:
            pivots[lead] = row
        else:
            found.append({-1 - key: weight for key, weight in row.items()})
    return found
