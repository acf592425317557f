"""The signs that a formula can take on a set of points, which facts about them describe.

A polynomial whose coefficients have one sign has that sign where its indeterminates are positive.
A certificate's steps change the indeterminates so that this test succeeds. Each step is checked
to hold at every point of the set, so none is lost:

    {"let": "@z1", "be": F}             names F, and gives the new name the sign of F
    {"solve": "x", "as": F}             replaces x by F, which the facts must show it to equal
    {"solve": "x", "as": F, "power": 2} replaces x^2 likewise
    {"show": F, "using": [G, ...]}      finds the sign of F from those of each G and of the rest
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from epistab._proofs.checker.formulas import Formula, Ring, require

Signs = frozenset[int]
Fact = tuple[Formula, Signs]
POSITIVE, ZERO, NEGATIVE = frozenset({1}), frozenset({0}), frozenset({-1})
NONNEGATIVE, NONPOSITIVE, NONZERO = POSITIVE | ZERO, NEGATIVE | ZERO, POSITIVE | NEGATIVE
ANY = NONZERO | ZERO


def _product(factors: Iterable[tuple[Signs, int]]) -> Signs:
    result = POSITIVE
    for signs, power in factors:
        result = frozenset(a * b**power for a in result for b in signs)
    return result


def _sum(terms: Iterable[Signs]) -> Signs:
    result = ZERO
    for signs in terms:
        pairs = [(a, b) for a in result for b in signs]
        result = ANY if any(a * b < 0 for a, b in pairs) else frozenset(a or b for a, b in pairs)
    return result


class Region:
    """A name that has no sign among `signs` stands for any real number."""

    def __init__(
        self,
        ring: Ring,
        read: Callable[[str], Formula],
        signs: Mapping[str, Signs],
        facts: Iterable[Fact],
    ) -> None:
        self._ring, self._read, self._signs, self._facts = ring, read, dict(signs), list(facts)
        self._solved: list[tuple[str, Formula, int]] = []
        self._known: list[tuple[Any, Signs]] | None = None

    def sign(self, formula: Formula) -> Signs:
        """It is ANY too where the formula may have no value."""
        if not self.defined(formula):
            return ANY
        value = self.reduced(formula)
        return _product([(self._sign_of(value.top), 1), (self._sign_of(value.bottom), 1)])

    def has(self, formula: Formula, signs: Signs) -> bool:
        return self.sign(formula) <= signs

    def require(self, formula: Formula, signs: Signs, step: str) -> None:
        require(self.has(formula, signs), step)

    def defined(self, formula: Formula) -> bool:
        """The denominator is reduced alone, since a step may cancel a factor that is 0."""
        below = self.reduced(formula.denominator)
        return 0 not in self._sign_of(below.top)

    @property
    def empty(self) -> bool:
        """Whether the facts are seen to contradict one another."""
        return any(not self.sign(formula) & signs for formula, signs in self._facts)

    def reduced(self, formula: Formula) -> Formula:
        for name, value, power in self._solved:
            formula = formula.at({name: value}, power)
        return formula

    def after(self, steps: Iterable[Mapping[str, Any]]) -> Region:
        """A copy with further steps."""
        other = Region(self._ring, self._read, self._signs, self._facts)
        other._solved = list(self._solved)
        return other.replay(steps)

    def replay(self, steps: Iterable[Mapping[str, Any]]) -> Region:
        for step in steps:
            if "let" in step:
                self._let(step["let"], self.reduced(self._read(step["be"])))
            elif "solve" in step:
                self._solve(
                    step["solve"], self.reduced(self._read(step["as"])), step.get("power", 1)
                )
            else:
                value = self.reduced(self._read(step["show"]))
                terms = [self.reduced(self._read(term)) for term in step["using"]]
                signs = _sum(map(self.sign, [*terms, value - sum(terms)]))
                require(signs != ANY, "a sum has no plain sign")
                self._facts.append((value, signs))
            self._known = None
        return self

    def _let(self, name: str, value: Formula) -> None:
        used = [value, *(x for x, _ in self._facts), *(x for _, x, _ in self._solved)]
        taken = set(self._signs).union((x for x, _, _ in self._solved), *(x.names for x in used))
        require(re.fullmatch(r"@z\d+", name) and name not in taken, "a new name is not new")
        require(self.defined(value), "a new name may have no value")
        self._signs[name] = self.sign(value)
        self._facts.append((self._ring.name(name) - value, ZERO))

    def _solve(self, name: str, value: Formula, power: int) -> None:
        require(power in (1, 2) and name not in value.names, "a step is circular")
        self.require(self._ring.name(name) ** power - value, ZERO, "a step does not follow")
        require(self.defined(value), "a step may divide by zero")
        self._facts.append((value, _product([(self._signs.get(name, ANY), power)])))
        self._facts = [(x.at({name: value}, power), signs) for x, signs in self._facts]
        self._solved.append((name, value, power))

    def _sign_of(self, polynomial: Any) -> Signs:
        signs = self._by_coefficients(polynomial)
        if len(signs) == 1:
            return signs
        known = self._from_facts()
        return signs & _product(
            (self._look_up(x, known), k) for x, k in self._ring.factors(polynomial)
        )

    def _look_up(self, factor: Any, known: list[tuple[Any, Signs]]) -> Signs:
        return self._by_coefficients(factor).intersection(*(s for x, s in known if x == factor))

    def _from_facts(self) -> list[tuple[Any, Signs]]:
        """The signs of the facts' factors: those that the other factors leave possible."""
        if self._known is None:
            known: list[tuple[Any, Signs]] = []
            rows = []
            for formula, signs in self._facts:
                if not self._by_coefficients(formula.top * formula.bottom) <= signs:
                    below = self._ring.factors(formula.bottom)
                    known += [(x, NONZERO) for x, _ in below]  # a fact has a value
                    rows.append((self._ring.factors(formula.top) + below, signs))
            for factors, signs in rows * 2:
                found = [(self._look_up(x, known), k) for x, k in factors]
                for i, (own, k) in enumerate(found):
                    rest = found[:i] + found[i + 1 :]
                    left = {s for s in own if _product([*rest, (frozenset({s}), k)]) & signs}
                    if left != own and not factors[i][0].is_constant():
                        known.append((factors[i][0], frozenset(left)))
            self._known = known
        return self._known

    def _by_coefficients(self, polynomial: Any) -> Signs:
        signs = frozenset(1 if x > 0 else -1 for x in polynomial.coeffs())
        if len(signs) != 1:
            return ANY if signs else ZERO
        may_vanish = {}
        for name in self._ring.names_in(polynomial):
            k, own = self._ring.index[name], self._signs.get(name, ANY)
            if own != POSITIVE:
                if -1 in own and any(powers[k] % 2 for powers in polynomial.monoms()):
                    return ANY
                may_vanish[k] = 0
        return signs | ZERO if may_vanish and polynomial.subs(may_vanish) == 0 else signs
