"""Compensated jumps, and means over the random marks of jumps.

A compensated jump of rate r and size c(x, u) is the plain jump less its mean effect r E c(x, u) dt.
That term, the compensator, is kept out of `State.drift`, which is the drift that papers print.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import replace

import sympy as sp

from epistab._algebra.means import mean, separated
from epistab._model.processes import Jump, Mark
from epistab._model.rewriting import with_drifts
from epistab._model.system import State, System, memoised


def marks_of(system: System) -> tuple[Mark, ...]:
    return tuple(mark for jump in system.jumps for mark in jump.marks)


def mean_over_marks(system: System, expression: sp.Expr) -> sp.Expr:
    """The marks are independent. A mean that is infinite or in doubt has no finite value."""
    return mean_over(marks_of(system), expression)


def mean_over(marks: Iterable[Mark], expression: sp.Expr) -> sp.Expr:
    for mark in marks:
        expression = mean(expression, mark.symbol, mark.law)
    return expression


def across_marks(system: System, expressions: Iterable[sp.Expr]) -> list[sp.Expr]:
    """Each expression with its marks at the ends of their ranges, and at points between."""
    return [part.xreplace(draw) for part in expressions for draw in telling_draws(system, part)]


def telling_draws(system: System, expression: sp.Expr) -> list[dict[sp.Symbol, sp.Expr]]:
    """Values for its marks, the ends last. Of three marks or more, only the ends."""
    marks = [mark for mark in marks_of(system) if expression.has(mark.symbol)]
    options = [mark.law.landmarks[0 if len(marks) < 3 else -2 :] for mark in marks]
    names = [mark.symbol for mark in marks]
    return [dict(zip(names, values, strict=True)) for values in itertools.product(*options)]


def mean_effect(system: System, state: State, compensated: bool) -> sp.Expr:
    """What the jumps of one kind add to a state on average, in a unit of time."""
    return sp.Add(
        *(
            jump.rate * mean_over(jump.marks, size)
            for jump, size in zip(system.jumps, state.jumps, strict=False)
            if size != 0 and jump.is_compensated_in(state.symbol) == compensated
        )
    )


@memoised
def mark_means(system: System) -> list[tuple[Jump, sp.Expr]]:
    """The constants that the mean size of each marked jump is made of."""
    found = []
    for k, jump in enumerate(system.jumps):
        names = tuple(mark.symbol for mark in jump.marks)
        allowed = {*names, *system.parameter_symbols}
        parts = (x for state in system.states if names for x in separated(state.jumps[k], names))
        constant = (x for x in dict.fromkeys(parts) if x != 1 and x.free_symbols <= allowed)
        found += [(jump, mean_over(jump.marks, part)) for part in constant]
    return found


def uncompensated(system: System) -> System:
    """The same process, with plain jumps and the compensators in its drift.

    That drift may hold equilibrium values, and its own equilibria are not the model's. So take
    the constants from a Scenario of the model as written.
    """
    return _uncompensated(system) if any(jump.compensated for jump in system.jumps) else system


@memoised
def _uncompensated(system: System) -> System:
    drifts = [x.drift - mean_effect(system, x, compensated=True) for x in system.states]
    plain = tuple(replace(jump, compensated=False, plain_in=()) for jump in system.jumps)
    return replace(with_drifts(system, drifts), jumps=plain)
