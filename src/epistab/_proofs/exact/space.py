"""A set of points, with the steps that let the checker see the signs of formulas on it.

checker/region.py lists the steps. `chart.py` chooses the substitutions, and `cover.py` the terms
that outweigh what is still negative.
"""

from __future__ import annotations

import copy
import itertools
import random
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from epistab._proofs.exact.cover import cover
from epistab._proofs.exact.rational import Field, Rational

Relation = Literal[">", ">=", "=="]
Kind = Literal["positive", "nonnegative", "real"]
Step = dict[str, Any]
Point = dict[str, Fraction]

_PROBES = 24  # points tried for a wrong sign before a linear programme is set up
_MOST_DRAWS = 200


@dataclass(frozen=True)
class Fact:
    """value > 0, value >= 0 or value == 0."""

    value: Rational
    relation: Relation = ">"


@dataclass(frozen=True)
class Sign:
    """What a formula is seen to be: of this direction, and whether it is never 0."""

    direction: int
    strict: bool


class Space:
    """`facts` are those that no substitution has used up, as polynomials in the names left.

    A name without a kind is real. `steps` goes into the certificate once all signs are shown.
    """

    def __init__(self, field: Field, kinds: Mapping[str, Kind], facts: Iterable[Fact] = ()) -> None:
        self.field, self.kinds = field, dict(kinds)
        self.facts: list[Fact] = []
        self.shown: list[Fact] = []
        self.solved: list[tuple[str, Rational, int]] = []
        self.empty = False  # the facts are seen to contradict one another
        self._steps: list[Step] = []
        self._probes: list[Point] | None = None
        for fact in facts:
            self._add(fact)

    def copy(self) -> Space:
        other = copy.copy(self)
        other.kinds, other.facts, other.shown = dict(self.kinds), [*self.facts], [*self.shown]
        other.solved, other._steps = [*self.solved], [*self._steps]
        return other

    def further(self, kinds: Mapping[str, Kind], facts: Iterable[Fact] = ()) -> Space:
        """A copy with more names, and with facts that stay as they are: no chart uses them up."""
        other = self.copy()
        other.kinds, other._probes = other.kinds | dict(kinds), None
        for fact in facts:
            other._add(Fact(other.reduced(fact.value), fact.relation))
        return other

    @property
    def steps(self) -> list[Step]:
        return [{key: _written(x) for key, x in step.items()} for step in self._steps]

    def reduced(self, value: Rational) -> Rational:
        """In the names that are left."""
        for name, formula, power in self.solved:
            value = value.at({name: formula}, power)
        return value

    def restored(self, value: Rational) -> Rational:
        """Without the names that `let` made, so that it can be printed."""
        for step in reversed(self._steps):
            if "let" in step:
                value = value.at({step["let"]: step["be"]})
        return value

    def positive(self, value: Rational) -> bool:
        """Whether that can be shown. The steps that it takes are kept."""
        return self._shows(value, True)

    def nonnegative(self, value: Rational) -> bool:
        return self._shows(value, False)

    def nonzero(self, value: Rational) -> bool:
        return self.positive(value) or self.positive(-value)

    def zero(self, value: Rational) -> bool:
        value = self.reduced(value)
        equations = [fact.value for fact in self.facts if fact.relation == "=="]
        factors = [x for x, k in value.factors()[1] if k > 0] if equations else []
        vanishes = not value or any(x in equations or -x in equations for x in factors)
        return vanishes and self.nonzero(value.denominator)

    def holds(self, fact: Fact) -> bool:
        tests = {">": self.positive, ">=": self.nonnegative, "==": self.zero}
        return tests[fact.relation](fact.value)

    def doubtful(self, value: Rational) -> Rational:
        """The value without its factors of plain sign: the shortest form of a side condition.

        It has the sign of the value, and is in the value's own names.
        """
        number, factors = value.factors()
        rest = self.field.number((number > 0) - (number < 0))
        for factor, power in factors:
            sign = self.sign(self.reduced(factor))
            rest *= (sign.direction if sign and sign.strict else factor) ** (2 - power % 2)
        return rest

    def sign(self, value: Rational) -> Sign | None:
        """Of a reduced value, as the checker sees it with no further step."""
        if not value:
            return Sign(0, False)
        above, below = self._plain(value.top), self._plain(value.bottom)
        if above and below and above.strict and below.strict:
            return Sign(above.direction * below.direction, True)
        number, factors = value.factors()
        direction, strict = 1 if number > 0 else -1, True
        for factor, power in factors:
            own = self._of_factor(factor) or (None if power % 2 else Sign(1, False))
            if own is None or (power < 0 and not own.strict):
                return None
            direction, strict = direction * own.direction ** abs(power), strict and own.strict
        return Sign(direction, strict)

    def sample(self, draws: random.Random, spread: float = 1.0) -> Point | None:
        """A point with a value for every name, solved ones too. None if no draw meets the facts."""
        if any(fact.relation == "==" for fact in self.facts):
            return None
        for _ in range(_MOST_DRAWS):
            point = {name: self._drawn(name, draws, spread) for name in self.field.index}
            try:
                if all(fact.value.value(point) > 0 for fact in self.facts):
                    for name, formula, power in reversed(self.solved):
                        value = formula.value(point)
                        point[name] = value if power == 1 else Fraction(abs(float(value)) ** 0.5)
                    return point
            except ZeroDivisionError:
                continue
        return None

    def fails_somewhere(self, value: Rational) -> bool:
        """Whether a few seeded points show a negative value. It is quick, and adds no step."""
        if self._probes is None:
            draws = random.Random(0)
            drawn = (self.sample(draws, 1 + k % 3) for k in range(_PROBES))
            self._probes = list(iter(drawn.__next__, None))
        for point in self._probes:
            try:
                if point.keys() >= set(value.names) and value.value(point) < 0:
                    return True
            except ZeroDivisionError:
                continue
        return False

    def let(self, value: Rational, kind: Kind) -> Rational:
        """A new name for a reduced value, whose sign must be plain."""
        name = f"@z{1 + sum('let' in step for step in self._steps)}"
        self.kinds[name] = kind
        self._steps.append({"let": name, "be": value})
        return self.field.name(name)

    def solve(self, name: str, value: Rational, power: int = 1) -> None:
        """The facts, or the last `let`, must show that name^power has this reduced value."""
        self._steps.append({"solve": name, "as": value} | ({"power": 2} if power == 2 else {}))
        self.solved.append((name, value, power))
        facts, kind = self.facts, self.kinds.get(name, "real")
        self.facts, self.shown, self._probes = [], [], None
        own = [Fact(value, ">" if kind == "positive" else ">=")] * (kind != "real" or power == 2)
        for fact in (*(Fact(x.value.at({name: value}, power), x.relation) for x in facts), *own):
            self._add(fact)

    def deduce(self, fact: Fact, using: list[Rational]) -> None:
        """The fact's value, less these terms, must have a plain sign, as each of them must."""
        self._steps.append({"show": fact.value, "using": using})
        self.shown.append(fact)

    def _drawn(self, name: str, draws: random.Random, spread: float) -> Fraction:
        size = Fraction(max(1, round(4096 * 10 ** draws.uniform(-spread, spread))), 4096)
        return size if self.kinds.get(name, "real") != "real" or draws.random() < 0.5 else -size

    def _add(self, fact: Fact) -> None:
        """Keeps the part of the fact that the kinds of the names do not already settle."""
        number, factors = fact.value.factors()
        rest, open_ = self.field.number((number > 0) - (number < 0)), False
        for factor, power in factors:
            sign = self._plain(factor.top)
            never_zero = fact.relation == ">" or power < 0
            if sign and (sign.strict or never_zero):
                rest *= sign.direction ** abs(power)
                if not sign.strict and factor.size == 1:
                    self.kinds[factor.names[0]] = "positive"
            elif fact.relation == "==":
                rest, open_ = rest * factor if power > 0 else rest, open_ or power > 0
            elif power % 2 or not never_zero:
                rest, open_ = rest * factor ** (2 - power % 2), True
        if not open_:
            value = rest.number
            self.empty |= not {">": value > 0, ">=": value >= 0, "==": value == 0}[fact.relation]
            return
        plain, new = self._plain(rest.top), Fact(rest, fact.relation)
        if not (fact.relation == ">=" and plain and plain.direction > 0) and new not in self.facts:
            self.facts.append(new)

    def _plain(self, polynomial: Any) -> Sign | None:
        numbers = polynomial.coeffs()
        if min(numbers) < 0 < max(numbers):
            return None
        held = itertools.compress(self.field.index.items(), polynomial.degrees())
        kinds = [(k, self.kinds.get(name, "real")) for name, k in held]
        loose = [(k, kind) for k, kind in kinds if kind != "positive"]
        terms = polynomial.monoms() if loose else []
        if any(kind == "real" and any(term[k] % 2 for term in terms) for k, kind in loose):
            return None
        strict = not loose or any(not any(term[k] for k, _ in loose) for term in terms)
        return Sign(1 if numbers[0] > 0 else -1, strict)

    def _of_factor(self, factor: Rational) -> Sign | None:
        found = [
            Sign(1 if fact.value == factor else -1, fact.relation == ">")
            for fact in (*self.facts, *self.shown)
            if fact.relation != "==" and fact.value in (factor, -factor)
        ]
        found += filter(None, [self._plain(factor.top)])
        return max(found, key=lambda sign: sign.strict, default=None)

    def _shows(self, value: Rational, strict: bool) -> bool:
        value = self.reduced(value)
        if not self._suffices(value, strict) and value and not self.fails_somewhere(value):
            for factor, power in value.factors()[1]:
                own = self._of_factor(factor)
                if not (own and own.strict) and (power % 2 or power < 0 or strict):
                    self._covered(-factor if self.fails_somewhere(factor) else factor)
        return self._suffices(value, strict)

    def _suffices(self, value: Rational, strict: bool) -> bool:
        sign = self.sign(value)
        return sign is not None and sign.direction >= 0 and (sign.strict or not strict)

    def _covered(self, polynomial: Rational) -> None:
        known = [fact.value for fact in (*self.facts, *self.shown) if fact.relation != "=="]
        for candidate in [polynomial] if self._probes else [polynomial, -polynomial]:
            terms = None if self.fails_somewhere(candidate) else cover(candidate, known)
            signs = [self.sign(x) for x in (*terms, candidate - sum(terms))] if terms else [None]
            if terms and all(sign and sign.direction >= 0 for sign in signs):
                strict = any(sign and sign.strict for sign in signs)
                self.deduce(Fact(candidate, ">" if strict else ">="), terms)
                return


def _written(part: Any) -> Any:
    if isinstance(part, list):
        return [str(term) for term in part]
    return str(part) if isinstance(part, Rational) else part
