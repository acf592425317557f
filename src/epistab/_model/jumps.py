"""Compensated jumps, and means over the random marks of jumps.

A compensated jump of rate r and size c(x, u) is the plain jump less its mean effect r E c(x, u) dt.
That term, the compensator, is kept out of `State.drift`, which is the drift that papers print.
"""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from epistab._algebra.means import mean
from epistab._model.processes import Mark
from epistab._model.rewriting import with_drifts
from epistab._model.system import State, System, memoised


def marks_of(system: System) -> tuple[Mark, ...]:
    return tuple(mark for jump in system.jumps for mark in jump.marks)


def mean_over_marks(system: System, expression: sp.Expr) -> sp.Expr:
    """The marks are independent. A mean that is infinite or in doubt has no finite value."""
    for mark in marks_of(system):
        expression = mean(expression, mark.symbol, mark.law)
    return expression


def mean_effect(system: System, state: State, compensated: bool) -> sp.Expr:
    """What the jumps of one kind add to a state on average, in a unit of time."""
    pairs = zip(system.jumps, state.jumps, strict=False)
    chosen = ((jump, size) for jump, size in pairs if jump.compensated == compensated)
    return sp.Add(*(jump.rate * mean_over_marks(system, size) for jump, size in chosen))


def uncompensated(system: System) -> System:
    """The same process, with plain jumps and the compensators in its drift.

    That drift may hold equilibrium values, and its own equilibria are not the model's. So take
    the constants from a Scenario of the model as written.
    """
    return _uncompensated(system) if any(jump.compensated for jump in system.jumps) else system


@memoised
def _uncompensated(system: System) -> System:
    drifts = [x.drift - mean_effect(system, x, compensated=True) for x in system.states]
    plain = tuple(replace(jump, compensated=False) for jump in system.jumps)
    return replace(with_drifts(system, drifts), jumps=plain)
