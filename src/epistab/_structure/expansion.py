"""Model expressions as exact polynomials, at the parameter values of a scenario.

`_algebra/brackets` lists the terms of an expression in symbols. This evaluates one in the ring of
polynomials with rational coefficients, so like terms merge at each step and equal ones cancel:
(x + y + z)^10 has 66 terms here, and would have 59,049 there.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterable
from fractions import Fraction

import sympy as sp

from epistab._algebra.decimals import as_typed
from epistab._algebra.polynomials import (
    ONE,
    Budget,
    OutOfReach,
    Polynomial,
    add_to,
    monomial,
    multiply,
)
from epistab._algebra.tolerances import SUM_ROUNDING
from epistab._model.scenario import Scenario
from epistab._model.system import Parameter, System, memoised

Scaled = tuple[Polynomial, int]  # a polynomial and the positive integer that divides it

_HIGHEST_POWER = 100
_HIGHEST_ROOT = 10
_MOST_BITS = 20_000
_WORK_FOR_A_PRODUCT = 20_000


class Expansion:
    """Turns expressions into polynomials. Variable i is state i.

    Whatever is no polynomial becomes a further variable: a reciprocal, a root, or else an opaque
    one. Those it is made from always have lower numbers. If `generic`, the parameters take
    unrelated values, so that only what holds at all values shows.
    """

    def __init__(self, scenario: Scenario, generic: bool = False) -> None:
        self._random = random.Random(0) if generic else None
        self._scenario = scenario
        self._known: dict[sp.Expr, Scaled] = {}
        self._numbers: dict[object, int] = {}
        self.reciprocals: dict[int, Scaled] = {}  # variable -> what it is the reciprocal of
        self.roots: dict[int, tuple[Scaled, int]] = {}  # variable -> (radicand, order)
        self.opaque: set[int] = set()
        self.origins: list[sp.Expr] = []  # for each variable, the expression it is a function of
        for state in scenario.system.symbols:
            self._known[state] = self._variable(state, state)[1]
        for parameter in scenario.system.parameters:
            self._known[parameter.symbol] = self._parameter(parameter)

    def __call__(self, expression: sp.Expr) -> Scaled:
        found = self._known.get(expression)
        if found is None:
            try:
                found = self._expand(expression)
            except OutOfReach:
                found = self._whole(expression)
            self._known[expression] = found
        return found

    def weighted_sum(self, parts: Iterable[tuple[Fraction | int, sp.Expr]]) -> Scaled:
        expanded = [(weight, *self(part)) for weight, part in parts]
        divisor = math.lcm(*{d * weight.denominator for weight, _, d in expanded})
        total: Polynomial = {}
        for weight, p, d in expanded:
            add_to(total, weight.numerator * (divisor // (d * weight.denominator)), p)
        return total, divisor

    def number(self, expression: sp.Expr) -> Fraction | None:
        """The value of the expression, if it is a constant."""
        p, divisor = self(expression)
        return None if any(p) else Fraction(p.get(0, 0), divisor)

    def _parameter(self, parameter: Parameter) -> Scaled:
        value = self._scenario.values[parameter.symbol]
        if isinstance(parameter.definition, sp.Integral):
            # Quadrature gives the mass of a density as 1 only to rounding.
            short = round(value, 6)
            return _constant(
                as_typed(short if math.isclose(value, short, rel_tol=SUM_ROUNDING) else value)
            )
        if self._random and not parameter.definition.free_symbols:
            return self._rounded(value)
        if parameter.symbol.name in self._scenario.changes:
            return _constant(as_typed(value))
        return self(parameter.definition)

    def _rounded(self, value: float) -> Scaled:
        return _constant(as_typed(self._random.random() if self._random else value))

    def _expand(self, expression: sp.Expr) -> Scaled:
        if expression.is_Rational:
            return _constant(expression)
        if expression.is_Add:
            return self.weighted_sum((1, part) for part in expression.args)
        if expression.is_Mul:
            return _product([self(part) for part in expression.args])
        if expression.is_Pow and (power := self.number(expression.exp)) is not None:
            return self._power(expression.base, power)
        raise OutOfReach

    def _power(self, base: sp.Expr, power: Fraction) -> Scaled:
        factor = p, divisor = self(base)
        if abs(power.numerator) > _HIGHEST_POWER or power.denominator > _HIGHEST_ROOT:
            raise OutOfReach
        if power.denominator > 1:
            if not any(p):
                raise OutOfReach
            variable, root = self._variable((base, power.denominator), base)
            self.roots[variable] = factor, power.denominator
            factor = root
        if power < 0 and any(p):
            variable, reciprocal = self._variable((base, -power.denominator), base)
            self.reciprocals[variable] = factor
            factor = reciprocal
        elif power < 0:
            if not p:
                raise OutOfReach
            factor = {0: divisor if p[0] > 0 else -divisor}, abs(p[0])
        return _product([factor] * abs(power.numerator))

    def _whole(self, expression: sp.Expr) -> Scaled:
        """What cannot be multiplied out is a rounded constant or an opaque variable."""
        if _is_constant(self._scenario.system, expression):
            value = self._scenario.value(expression)
            if math.isfinite(value):
                return self._rounded(value)
        variable, whole = self._variable(expression, expression)
        self.opaque.add(variable)
        return whole

    def _variable(self, key: object, origin: sp.Expr) -> tuple[int, Scaled]:
        if key not in self._numbers:
            self._numbers[key] = len(self.origins)
            self.origins.append(origin)
        return self._numbers[key], ({monomial(self._numbers[key]): 1}, 1)


@memoised
def expansion(scenario: Scenario) -> Expansion:
    return Expansion(scenario)


@memoised
def _is_constant(system: System, expression: sp.Expr) -> bool:
    return bool(expression.free_symbols <= set(system.parameter_symbols))


def _constant(value: Fraction) -> Scaled:
    return ({0: value.numerator} if value.numerator else {}), value.denominator


def _product(factors: list[Scaled]) -> Scaled:
    budget = Budget(_WORK_FOR_A_PRODUCT)
    product, divisor = factors[0] if factors else (ONE, 1)
    for p, d in factors[1:]:
        product, divisor = multiply(product, p, budget), divisor * d
        if divisor.bit_length() > _MOST_BITS:
            raise OutOfReach
    return product, divisor
