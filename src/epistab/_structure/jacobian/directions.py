"""The direction d of a ray x = x0 + eps*d, and the algebra of coefficients that depend on it.

Each state, delayed state and integral has a component of its own, which is positive if it can
only rise. Where the sign of a coefficient changes with the direction, as that of d1 - d2 does, a
*side* stands for that sign, and a statement holds only if it holds on both sides.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable

import sympy as sp

from epistab._algebra.derivatives import product, symbols_in, total
from epistab._algebra.sharing import Substitution

# -1, 0 or 1 for an expression without directions, or None if that is not known.
Sign = Callable[[sp.Expr], int | None]
Monomials = dict[sp.Expr, sp.Expr]  # each function of the direction, with its coefficient

_MOST_PRODUCTS = 200  # a product that would open into more keeps its brackets
_MOST_SIDES = 6  # in one coefficient, since all their combinations are tried
_MOST_TO_CANCEL = 120  # operations in a fraction whose common factors are sought


class Directions:
    def __init__(self, sign: Sign) -> None:
        self._sign = sign
        self._states: dict[sp.Symbol, frozenset[sp.Symbol]] = {}  # behind each component and side
        self._components: set[sp.Symbol] = set()
        self._meanings: dict[sp.Expr, sp.Expr] = {}
        self._meant: Substitution | None = None
        self._sides: dict[sp.Expr, sp.Symbol] = {}
        self._homogeneous: dict[sp.Expr, bool] = {}
        self._monomials: dict[sp.Expr, Monomials] = {}

    def component(
        self, sign: int | None, states: Iterable[sp.Symbol], meaning: sp.Symbol | None = None
    ) -> sp.Expr:
        """A new one. With no meaning it stands for a quantity that is not linear in the states."""
        name = sp.Dummy("d", positive=True) if sign else sp.Dummy("d", real=True)
        self._components.add(name)
        self._states[name] = frozenset(states)
        if meaning is not None:
            self._meanings[name] = (sign or 1) * meaning
            self._meant = None
        return (sign or 1) * name

    def side(self, value: sp.Expr) -> sp.Expr:
        """Stands for the sign of the value. Its multiples share it."""
        parts = self.nonzero(value)
        first = parts[next(sp.ordered(parts))]
        if (orientation := self.sign(first)) and not self.has_sides(first):
            value = sp.Add(*(monomial * factor / first for monomial, factor in parts.items()))
        else:
            orientation = 1
        if value not in self._sides:
            self._sides[value] = sp.Dummy("side", real=True)
            self._states[self._sides[value]] = self.states_in(value)
        return orientation * self._sides[value]

    def states_in(self, value: sp.Expr) -> frozenset[sp.Symbol]:
        return frozenset().union(*(self._states.get(name, ()) for name in symbols_in(value)))

    def moves(self, value: sp.Expr) -> bool:
        return not self._components.isdisjoint(symbols_in(value))

    def has_sides(self, value: sp.Expr) -> bool:
        return not symbols_in(value).isdisjoint(self._sides.values())

    def nonzero(self, value: sp.Expr) -> Monomials:
        """The monomials whose coefficients are not known to vanish."""
        return {m: factor for m, factor in self._split(value).items() if self._signs(factor) != {0}}

    def without_zeros(self, value: sp.Expr) -> sp.Expr:
        if len(parts := self.nonzero(value)) == len(self._split(value)) > 0:
            return value
        return sp.Add(*(monomial * factor for monomial, factor in parts.items()))

    def sign(self, value: sp.Expr) -> int | None:
        """The sign that the value has on almost every ray, if it has one."""
        found = {sign for term in self.nonzero(value).items() for sign in self._term_signs(*term)}
        return None if len(found) > 1 else found.pop() if found else 0

    def may_vanish(self, value: sp.Expr) -> bool:
        """Whether it is 0 on one side of a kink, as max(d, 0) is."""
        return all(0 in self._signs(factor) for factor in self._split(value).values())

    def changes_sign(self, value: sp.Expr) -> bool:
        """Whether it is a sum that is 0 on some rays between the axes, as d1 - d2 is."""
        parts = self.nonzero(value)
        signs = {sign for term in parts.items() for sign in self._term_signs(*term)}
        free = any(self._monomial_sign(m) is None and m not in self._sides for m in parts)
        return len(parts) > 1 and (free or signs >= {-1, 1})

    def sides_are_free(self, value: sp.Expr) -> bool:
        """Whether every choice of its sides surely occurs on some ray."""
        gaps = [gap for gap, side in self._sides.items() if side in symbols_in(value)]
        components = [name for gap in gaps for name in symbols_in(gap) & self._components]
        simple = all(self._is_plain(gap) and not self.has_sides(gap) for gap in gaps)
        return simple and len(components) == len(set(components)) and len(gaps) <= _MOST_SIDES

    def constant(self, value: sp.Expr) -> sp.Expr | None:
        """The value, if it is the same on every ray."""
        return self._in_terms_of(value, {sp.S.One})

    def linear(self, value: sp.Expr) -> sp.Expr | None:
        """The value in terms of what the components stand for, if it is linear in them."""
        evident = self._is_homogeneous(value) and not self.has_sides(value)
        found = value if evident else self._in_terms_of(value, set(self._meanings))
        if self._meant is None:
            self._meant = Substitution(self._meanings)
        return None if found is None else self._meant(found)

    def not_linear(self, value: sp.Expr) -> sp.Expr:
        """The part that keeps it from being linear."""
        parts = self.nonzero(value).items()
        return sp.Add(*(m * x for m, x in parts if m not in self._meanings or self.has_sides(x)))

    def _in_terms_of(self, value: sp.Expr, allowed: set[sp.Expr]) -> sp.Expr | None:
        plain = self._is_plain(value) and not self.has_sides(value)
        if plain and self._split(value).keys() <= allowed:
            return value  # with its brackets
        good = {m: factor for m, factor in self._split(value).items() if m in allowed}
        rest = sp.Add(*(m * factor for m, factor in self._split(value).items() if m not in good))
        for simplify in (self._with_whole_powers, _cancelled):
            parts = self.nonzero(rest := simplify(rest))
            if parts.keys() <= allowed:
                break
        else:
            return None
        terms = []
        for monomial in good.keys() | parts.keys():
            variants = self._variants(good.get(monomial, sp.S.Zero) + parts.get(monomial, 0))
            if not variants or any(self._signs(it - variants[0]) != {0} for it in variants[1:]):
                return None
            terms.append(monomial * variants[0])
        return sp.Add(*terms)

    def _is_homogeneous(self, value: sp.Expr) -> bool:
        """Whether it is linear as it stands, so that a sum over groups need not be opened."""
        if value not in self._homogeneous:
            parts = [x for x in value.args if value.is_Add or self.moves(x)]
            linear = value.is_Add or (value.is_Mul and len(parts) == 1)
            found = value in self._meanings or (linear and all(map(self._is_homogeneous, parts)))
            self._homogeneous[value] = found
        return self._homogeneous[value]

    def _is_plain(self, value: sp.Expr) -> bool:
        """Whether it is at most linear as it stands, unlike d^2/(d + a*d)."""
        if value.is_Symbol or not self.moves(value):
            return True
        if isinstance(value, sp.Piecewise):
            return all(self._is_plain(branch) for branch, _ in value.args)
        moving = [part for part in value.args if self.moves(part)]
        linear = value.is_Add or (value.is_Mul and len(moving) == 1)
        return linear and all(map(self._is_plain, moving))

    def _with_whole_powers(self, value: sp.Expr) -> sp.Expr:
        """d^p * d^q is d where p + q = 1."""
        value = sp.powsimp(sp.factor_terms(value), combine="exp")
        powers = (x for x in value.atoms(sp.Pow) if self.moves(x.base) and not x.exp.is_Number)
        whole = {x: x.base**k for x in powers for k in (0, 1) if self.sign(x.exp - k) == 0}
        return value.xreplace(whole)

    def _variants(self, value: sp.Expr) -> list[sp.Expr]:
        """For every choice of sides, or none if they are too many."""
        sides = [name for name in self._sides.values() if name in symbols_in(value)]
        if len(sides) > _MOST_SIDES:
            return []
        if not sides:
            return [value]
        choices = itertools.product((sp.S.One, sp.S.NegativeOne), repeat=len(sides))
        return [value.xreplace(dict(zip(sides, choice, strict=True))) for choice in choices]

    def _signs(self, value: sp.Expr) -> set[int | None]:
        signs = {int(sp.sign(x)) if x.is_Rational else self._sign(x) for x in self._variants(value)}
        return signs or {-1, 0, 1}

    def _term_signs(self, monomial: sp.Expr, factor: sp.Expr) -> set[int | None]:
        if monomial in self._sides:
            return self._signs(self._sides[monomial] * factor)
        own = self._monomial_sign(monomial)
        return {own and sign and own * sign for sign in self._signs(factor)}

    def _monomial_sign(self, monomial: sp.Expr) -> int | None:
        if monomial.is_Mul:
            signs = [self._monomial_sign(factor) for factor in monomial.args]
            return None if None in signs else math.prod(filter(None, signs))
        if monomial.is_Pow and self.moves(monomial.base):
            base = 1 if monomial.exp.is_even else self.sign(monomial.base)
            return base if base == 1 or (base and monomial.exp.is_odd) else None
        return 1 if isinstance(monomial, sp.exp | sp.Abs) or monomial.is_positive else None

    def _split(self, value: sp.Expr) -> Monomials:
        if value not in self._monomials:
            gathered: dict[sp.Expr, list[sp.Expr]] = {}
            for monomial, factor in self._pairs(value):
                gathered.setdefault(monomial, []).append(factor)
            sums = ((monomial, total(factors)) for monomial, factors in gathered.items())
            self._monomials[value] = {monomial: x for monomial, x in sums if x != 0}
        return self._monomials[value]

    def _pairs(self, value: sp.Expr) -> Iterable[tuple[sp.Expr, sp.Expr]]:
        if not self.moves(value):
            return [(sp.S.One, value)]
        if value.is_Add:
            return [pair for part in value.args for pair in self._split(part).items()]
        if value.is_Mul:
            moving, fixed = sp.sift(value.args, self.moves, binary=True)
            parts = [self._split(part).items() for part in moving]
            if len(parts) > 1 and math.prod(map(len, parts)) > _MOST_PRODUCTS:
                return [(sp.Mul(*moving), sp.Mul(*fixed))]
            return [
                (product(*(m for m, _ in choice)), product(*fixed, *(x for _, x in choice)))
                for choice in itertools.product(*parts)
            ]
        if isinstance(value, sp.Piecewise):
            branches = [(self._split(branch), test) for branch, test in value.args]
            return [
                (monomial, sp.Piecewise(*((parts.get(monomial, 0), x) for parts, x in branches)))
                for monomial in dict.fromkeys(m for parts, _ in branches for m in parts)
            ]
        if value.is_Pow and not self.moves(value.exp) and len(self._split(value.base)) == 1:
            ((monomial, factor),) = self._split(value.base).items()
            if value.exp.is_Integer or monomial.is_positive:
                return [(monomial**value.exp, factor**value.exp)]
        return [(value, sp.S.One)]


def _cancelled(value: sp.Expr) -> sp.Expr:
    """d1^2/(d1 + d2) + d1*d2/(d1 + d2) is d1."""
    if sp.count_ops(value) > _MOST_TO_CANCEL or value.has(sp.Piecewise):
        return value
    return sp.factor_terms(sp.cancel(sp.together(value)))
