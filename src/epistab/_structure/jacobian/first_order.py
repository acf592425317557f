"""Expressions to first order in small deviations: f(x0 + y) = constant + linear(y) + o(y).

The expression is expanded along a ray y = eps*d in a general direction. It has a derivative if no
term lies between the orders 0 and 1, if the term of order 0 is the same for every d, and if the
term of order 1 is linear in d. A state at the boundary 0 takes only d > 0, so its derivative is
one-sided. No small number is ever put in for eps. This is the definition, and needs no source.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.sharing import Substitution
from epistab._algebra.symbols import symbol
from epistab._errors import Undecided
from epistab._model.system import Convolution, System
from epistab._reasons import Note
from epistab._reasons.linearisation import LinearReason
from epistab._structure.jacobian.directions import Directions, Sign
from epistab._structure.jacobian.ray import Ray
from epistab._structure.jacobian.series import (
    CONSTANT,
    LINEAR,
    NoSeries,
    Order,
    Series,
    Truncation,
)

# How many terms are kept, and up to which order. The next is tried where one does not tell.
_TRUNCATIONS = ((2, LINEAR), (2, None), (4, None))
# An exponent is read as the nearest fraction with no larger denominator, so that 3*(1/3) is 1.
_LARGEST_DENOMINATOR = 10**12


class Singularity(NamedTuple):
    """Why there is no derivative, and the states with respect to which there is none."""

    note: Note
    states: frozenset[sp.Symbol]


class NotLinear(Undecided):
    """The expression has no first-order form."""

    def __init__(self, note: Note | None = None, states: Iterable[sp.Symbol] = ()) -> None:
        super().__init__(note or LinearReason.LIMIT_UNRESOLVED())
        self.states = frozenset(states)


class AffinePart(NamedTuple):
    """constant + linear + a remainder. With a singularity, `linear` means nothing."""

    constant: sp.Expr
    linear: sp.Expr = sp.S.Zero
    remainder: Order | None = None
    singularity: Singularity | None = None

    @property
    def order(self) -> float:
        """The power of the deviations that bounds the remainder, where exponents are numbers."""
        if self.remainder is None:
            return math.inf
        power, logarithms = map(float, self.remainder)
        return math.nextafter(power, -logarithms * math.inf) if logarithms else power


class FirstOrder:
    """Call it on an expression. It raises NotLinear if that does not even have a limit.

    The states `small` are expanded about 0, from above. The other states, the parameters and the
    time stay general, and `power` gives the value of an exponent. In the linear part, a state or a
    memory term stands for its deviation, and `convolutions` gathers the integrals that it holds.
    """

    def __init__(
        self,
        system: System,
        small: Iterable[sp.Symbol],
        power: Callable[[sp.Expr], float] | None = None,
        *,
        sign: Sign | None = None,
        rest: Mapping[sp.Symbol, sp.Expr] | None = None,
    ) -> None:
        """With `rest`, each state has always had the value given there, and `small` deviate from
        it. `sign` then knows the signs of expressions in those values."""
        self._power, self._sign = power, sign or _sign_of_number
        self._directions = Directions(self._sign)
        self._terms = {term.symbol: term for term in system.convolutions}
        self._held = {name: value for term in system.convolutions for name, value in term.held}
        self._convolutions: dict[sp.Symbol, Convolution] = {}
        self._stand_ins: dict[tuple[sp.Symbol, sp.Expr], sp.Expr] = {}
        self._held_parts: dict[sp.Symbol, sp.Expr] = {}
        self._known: dict[sp.Expr, AffinePart] = {}
        states = {name: name for name in system.symbols}
        states |= {delay.symbol: delay.state for delay in system.delays}
        self._rest = {name: rest[state] for name, state in states.items()} if rest else {}
        self._at_rest = Substitution(self._rest)
        self._signed = {state.symbol for state in system.states if state.real and rest}
        small = set(small)
        self._states = {name: state for name, state in states.items() if state in small}
        self._leaves: dict[sp.Symbol, Series] = {}
        moving = frozenset([*self._states, *self._terms, *self._held])
        self._rays = [
            Ray(Truncation(self._sign, *cut), self._directions, moving, self._leaf, self._exponent)
            for cut in _TRUNCATIONS
        ]

    @property
    def convolutions(self) -> list[Convolution]:
        return list(self._convolutions.values())

    def __call__(self, expression: sp.Expr) -> AffinePart:
        if expression not in self._known:
            self._known[expression] = self._expand(expression)
        return self._known[expression]

    def states_in(self, expression: sp.Expr) -> frozenset[sp.Symbol]:
        """The deviating states that it holds, now or in the past."""
        names = symbols_in(expression)
        inner = [self._terms[name].signal for name in names & self._terms.keys()]
        inner += [self._held[name] for name in names & self._held.keys()]
        own = frozenset(self._states[name] for name in names & self._states.keys())
        return own.union(*map(self.states_in, inner))

    def _expand(self, expression: sp.Expr) -> AffinePart:
        unknown = Singularity(LinearReason.LIMIT_UNRESOLVED(), self.states_in(expression))
        found = None
        for ray in self._rays:
            try:
                part = self._affine(ray.algebra, ray(expression))
                left = ray.algebra.compare(part.remainder, LINEAR) if part.remainder else 1
                if part.singularity or left > 0:
                    return part
                if part.remainder and ray.algebra.compare(part.remainder, CONSTANT) > 0:
                    found = part._replace(singularity=unknown)
            except NoSeries:
                continue
        if found is None:
            raise NotLinear(*unknown)
        return found

    def _affine(self, algebra: Truncation, series: Series) -> AffinePart:
        directions, constant, linear = self._directions, sp.S.Zero, sp.S.Zero
        for order, value in series.terms:
            low, high = (algebra.compare(order, it) for it in (CONSTANT, LINEAR))
            if high > 0:
                return AffinePart(constant, linear, order)
            if low == 0:
                if (constant := directions.constant(value)) is None:
                    raise NotLinear(*self._singularity(LinearReason.DISCONTINUITY(), value))
            elif high == 0:
                if (linear := directions.linear(value)) is None:
                    cause = LinearReason.DERIVATIVE_DEPENDS_ON_DIRECTION()
                    corner = self._singularity(cause, directions.not_linear(value))
                    return AffinePart(constant, sp.S.Zero, LINEAR, corner)
            elif directions.nonzero(value):
                steep = self._singularity(LinearReason.INFINITE_DERIVATIVE(), value)
                if low < 0:
                    raise NotLinear(*steep)
                return AffinePart(constant, sp.S.Zero, order, steep)
        return AffinePart(constant, linear, series.remainder)

    def _singularity(self, cause: Note, value: sp.Expr) -> Singularity:
        """In min(I, max(I, J)) the fault lies on a choice of sides that no ray takes."""
        sure = self._directions.sides_are_free(value)
        states = self._directions.states_in(value)
        return Singularity(cause if sure else LinearReason.LIMIT_UNRESOLVED(), states)

    def _exponent(self, exponent: sp.Expr) -> sp.Expr:
        if self._power is None or exponent.is_Rational:
            return exponent
        return sp.Rational(Fraction(self._power(exponent)).limit_denominator(_LARGEST_DENOMINATOR))

    def _leaf(self, ray: Ray, node: sp.Expr) -> Series:
        if node in self._states:
            if node not in self._leaves:
                centre, state = self._rest.get(node, sp.S.Zero), self._states[node]
                one_sided = centre == 0 and state not in self._signed
                step = self._directions.component(1 if one_sided else None, [state], node)
                self._leaves[node] = Series((*Series.of(centre).terms, (LINEAR, step)))
            return self._leaves[node]
        if node in self._terms:
            return self._memory(ray, node, self._terms[node].signal, self._terms[node].mass)
        if node in self._held:
            return self._memory(ray, node, self._held[node], sp.S.One)
        return Series.of(self._at_rest(node))

    def _memory(self, ray: Ray, name: sp.Symbol, content: sp.Expr, mass: sp.Expr) -> Series:
        """An integral, or a value held inside one, term by term. Each gets a symbol of its own."""
        directions, series, terms = self._directions, ray(content), []
        for order, value in series.terms:
            if (name, value) not in self._stand_ins:
                places = [ray.algebra.compare(order, it) for it in (CONSTANT, LINEAR)]
                if places[0] == 0 and (constant := directions.constant(value)) is not None:
                    stand_in = mass * constant if self._rest else self._named(name, "", constant)
                else:
                    linear = directions.linear(value) if places[1] == 0 else None
                    meaning = None if linear is None else self._named(name, "@linear", linear)
                    # A kernel that changes sign may have the mass 0 and still pass on deviations.
                    sign = directions.sign(mass * value) or None
                    stand_in = directions.component(sign, directions.states_in(value), meaning)
                    if self._is_empty(name) or directions.sign(value) == 0:
                        stand_in = sp.S.Zero
                self._stand_ins[name, value] = stand_in
            terms.append((order, self._stand_ins[name, value]))
        return ray.algebra.gather(terms, [series.remainder])

    def _is_empty(self, name: sp.Symbol) -> bool:
        """Whether it is an integral over no ages at all."""
        return name in self._terms and self._sign(self._terms[name].length) == 0

    def _named(self, whole: sp.Symbol, suffix: str, part: sp.Expr) -> sp.Symbol:
        name = symbol(whole.name + suffix) if suffix else whole
        if whole in self._terms:
            held = tuple(pair for pair in self._held_parts.items() if part.has(pair[0]))
            term = replace(self._terms[whole], symbol=name, signal=part, held=held)
            self._convolutions[name] = term
        else:
            self._held_parts[name] = part
        return name


def _sign_of_number(value: sp.Expr) -> int | None:
    if not value.is_number:
        return None
    return 1 if value.is_positive else -1 if value.is_negative else 0 if value.is_zero else None
