"""Exact derivatives at a state where the ordinary formulas fail: at a kink, a root or 0/0.

The expansion in `first_order.py` is symbolic, and asks only for the signs of some expressions. So
its result is kept with those signs, and serves every later state and set of values that share them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.sharing import Substitution
from epistab._algebra.symbols import TIME, symbol
from epistab._model.system import System
from epistab._reasons import Note
from epistab._reasons.linearisation import LinearReason
from epistab._structure.jacobian.chain import Equation, Partial, partials
from epistab._structure.jacobian.first_order import FirstOrder, NotLinear, Singularity
from epistab._structure.jacobian.signs import CHANGING, UNDEFINED, SignTest, critical_parts


class Missing(NamedTuple):
    """An equation has no derivative with respect to the state `column`, for this cause."""

    column: int
    cause: Note


@dataclass(frozen=True, eq=False)
class OneSided:
    """The derivatives as formulas. One that does not exist has the expression NaN."""

    partials: tuple[Partial, ...]
    missing: dict[Equation, Missing]
    function: Callable[..., Array]  # of (states, [time], constants)
    vanishing: tuple[sp.Expr, ...]  # the formulas hold only while these are 0


class Limits:
    """For some equations and the states `columns`. The other states stand still."""

    def __init__(
        self, system: System, equations: Mapping[Equation, sp.Expr], columns: tuple[int, ...]
    ) -> None:
        self._system, self._equations, self._columns = system, equations, columns
        self._cases: dict[tuple[int, ...], list[tuple[SignTest, list[int], OneSided]]] = {}

    def at(self, state: Array, constants: Sequence[float]) -> OneSided:
        """A compartment at 0 is approached from above, any other state from both sides."""
        zeros = tuple(column for column in self._columns if state[column] == 0)
        cases = self._cases.setdefault(zeros, [])
        for test, signs, found in cases:
            if test(state, constants).tolist() == signs:
                return found
        point = _Point(self._system, zeros, state, constants)
        found = point.derivatives(self._equations, self._columns)
        cases.append((point.test(list(point.signs)), list(point.signs.values()), found))
        return found


class _Point:
    """One state and set of values, with the signs that have been asked for there."""

    def __init__(
        self, system: System, zeros: tuple[int, ...], state: Array, constants: Sequence[float]
    ) -> None:
        self._system, self._state, self._constants = system, state, constants
        self._names = [symbol(f"{name}@rest") for name in system.names]
        self._rest = dict(zip(system.symbols, self._names, strict=True))
        self._rest |= {system.symbols[column]: sp.S.Zero for column in zeros}
        names = (*self._names, *system.constant_symbols)
        self._values = dict(zip(names, map(float, (*state, *constants)), strict=False))
        self._expansions: dict[frozenset[sp.Symbol], FirstOrder] = {}
        self.signs: dict[sp.Expr, int] = {}

    def test(self, expressions: list[sp.Expr]) -> SignTest:
        return SignTest(expressions, self._names, self._system.constant_symbols)

    def derivatives(
        self, equations: Mapping[Equation, sp.Expr], columns: tuple[int, ...]
    ) -> OneSided:
        system = self._system
        back = Substitution(dict(zip(self._names, system.symbols, strict=True)))
        found: list[Partial] = []
        missing: dict[Equation, Missing] = {}
        for equation, whole in equations.items():
            expression, moving = whole, frozenset(system.symbols[column] for column in columns)
            # The derivatives with respect to the states that are not at fault may still exist.
            while isinstance(linear := self._linear(expression, moving), Singularity):
                faulty = [k for k in columns if system.symbols[k] in (linear.states or moving)]
                missing.setdefault(equation, Missing(faulty[0], linear.note))
                found += [Partial(*equation, k, sp.S.Zero, None, sp.nan) for k in faulty]
                moving -= linear.states or moving
                expression = self._without(expression, linear.states)
            integrals = tuple(self._expansion(moving).convolutions)
            same = integrals == system.convolutions
            expanded = system if same else replace(system, convolutions=integrals)
            found += [
                item._replace(expression=back(item.expression))
                for item in partials(expanded, {equation: linear}, columns)
            ]
        expressions = [item.expression for item in found]
        function = numeric(expressions, system.symbols, [TIME], system.constant_symbols)
        vanishing = tuple(back(x) for x, sign in self.signs.items() if sign == 0)
        return OneSided(tuple(found), missing, function, vanishing)

    def _without(self, expression: sp.Expr, still: frozenset[sp.Symbol]) -> sp.Expr:
        """With 0 put in for those of these states that rest there. Often little is left."""
        found = _substituted(expression, {x: sp.S.Zero for x in still if self._rest[x] == 0})
        return expression if found.has(sp.nan, sp.zoo) else found

    def _expansion(self, moving: frozenset[sp.Symbol]) -> FirstOrder:
        if moving not in self._expansions:
            # A state that stands still stays a symbol, so that SymPy never meets 0/0.
            rest = dict(zip(self._system.symbols, self._names, strict=True))
            rest |= {name: self._rest[name] for name in moving}
            self._expansions[moving] = FirstOrder(self._system, moving, sign=self._sign, rest=rest)
        return self._expansions[moving]

    def _linear(self, expression: sp.Expr, moving: frozenset[sp.Symbol]) -> sp.Expr | Singularity:
        expand = self._expansion(moving)
        if not expand.states_in(expression):
            return sp.S.Zero
        try:
            part = expand(expression)
        except NotLinear as failure:
            return Singularity(failure.note, failure.states)
        if self._jumps(expression, part.constant):
            critical = critical_parts(self._system.at_rest(expression))
            zero = (x for x in sp.ordered(critical) if not self._sign(self._at_rest(x)))
            states = frozenset().union(*map(expand.states_in, zero))
            return Singularity(LinearReason.DISCONTINUITY(), states)
        return part.singularity or part.linear

    def _jumps(self, expression: sp.Expr, limit: sp.Expr) -> bool:
        """Whether its value differs from its limit. One that is 0/0 takes the limit."""
        return self._code(self._at_rest(expression) - limit) in (-1, 1, CHANGING)

    def _at_rest(self, expression: sp.Expr) -> sp.Expr:
        return _substituted(self._system.at_rest(expression), self._rest)

    def _sign(self, expression: sp.Expr) -> int | None:
        code = self._code(expression)
        return None if code in (CHANGING, UNDEFINED) else code

    def _code(self, expression: sp.Expr) -> int:
        if expression.has(sp.nan, sp.zoo, sp.I):
            return UNDEFINED
        if expression.is_Number:
            return int(np.sign(float(expression)))
        if expression not in self.signs and (sign := self._evident_sign(expression)):
            self.signs[expression] = sign
        if expression not in self.signs:
            self.signs[expression] = int(self.test([expression])(self._state, self._constants)[0])
        return self.signs[expression]

    def _evident_sign(self, expression: sp.Expr) -> int:
        """Of a product of symbols, as each term of a contact sum is. 0 if it needs a test."""
        value = 1.0
        for factor in sp.Mul.make_args(expression):
            base, power = factor.as_base_exp() if factor.is_Pow else (factor, sp.S.One)
            number = float(base) if base.is_Rational else self._values.get(base, 0.0)
            if not (number and power in (1, -1)):
                return 0
            value *= number if power == 1 else 1 / number
        return int(np.sign(value)) if math.isfinite(value) else 0


def _substituted(expression: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    try:
        return Substitution(values)(expression)
    except (TypeError, ValueError):  # SymPy refuses a comparison or a maximum with 1/0
        return sp.nan
