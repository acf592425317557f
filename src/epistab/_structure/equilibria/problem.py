"""A set of equations in the states, and what a solver finds out about it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction

import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.reach import with_data_repeated
from epistab._algebra.sharing import Substitution
from epistab._algebra.symbols import TIME
from epistab._model.scenario import Scenario

Equation = tuple[tuple[Fraction | int, sp.Expr], ...]  # this weighted sum is zero

# A state at rest for all t is at rest at this time, at which a forcing is unlikely to vanish.
SOME_TIME = sp.Rational(7310, 9973)


def free_of_time(expression: sp.Expr) -> sp.Expr:
    return Substitution({TIME: SOME_TIME})(with_data_repeated(expression, TIME))


@dataclass(frozen=True)
class Problem:
    """The states that are not unknowns are zero."""

    scenario: Scenario
    equations: tuple[Equation, ...]
    unknowns: tuple[int, ...]
    some_positive: frozenset[int] = frozenset()  # if any are named, not all of them are zero

    @property
    def expressions(self) -> tuple[sp.Expr, ...]:
        return tuple(part for equation in self.equations for _, part in equation)

    def with_expressions(self, expressions: tuple[sp.Expr, ...]) -> Problem:
        parts = iter(expressions)
        equations = (tuple((weight, next(parts)) for weight, _ in row) for row in self.equations)
        return replace(self, equations=tuple(equations))

    def with_equations(self, *more: Equation) -> Problem:
        return replace(self, equations=self.equations + more)


@dataclass(frozen=True)
class Continuum:
    """Solutions that are not isolated. None of them need be non-negative."""

    varying: frozenset[int]
    contains: Callable[[Array], bool]


@dataclass
class Solutions:
    points: list[Array] = field(default_factory=list)
    continua: list[Continuum] = field(default_factory=list)
    complete: bool = True
    searched: bool = False  # found numerically
