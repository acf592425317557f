"""The levels in the conditions of triggers, which a path can pass between the ends of a step."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.core.relational import Relational

from epistab._algebra.symbols import TIME
from epistab._engine.schemes.gaps import gap_of, gap_variance
from epistab._model.processes import Intervention
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised


@dataclass(frozen=True)
class Level:
    test: Relational
    gap: sp.Expr  # negative where the test holds
    variance: sp.Expr  # of the gap, per unit of time
    landings: tuple[sp.Expr, ...]  # the gap after each trigger that waits for it and moves it

    @property
    def is_strict(self) -> bool:
        return "=" not in self.test.rel_op


@memoised
def levels(system: System) -> tuple[Level, ...]:
    """An inequality in time alone is not among them, since steps end where it turns."""
    timed, found = {TIME, *system.parameter_symbols}, []
    tests = sp.Tuple(*(item.condition for item in system.triggers)).atoms(Relational)
    for test in sp.ordered(tests):
        if isinstance(test, sp.Eq | sp.Ne) or test.free_symbols <= timed:
            continue
        gap = gap_of(test)
        movers = (x for x in system.triggers if sp.Tuple(x.condition).has(test) and moves(x, gap))
        landings = tuple(gap.xreplace(dict(item.changes)) for item in movers)
        found.append(Level(test, gap, gap_variance(system, gap), landings))
    return tuple(found)


def moves(trigger: Intervention, expression: sp.Basic) -> bool:
    return any(expression.has(name) for name, _ in trigger.changes)


def acting_at_every_crossing(scenario: Scenario) -> list[Intervention]:
    """The triggers whose effect grows without limit as the step shrinks.

    Noise crosses a level infinitely often. That matters if a trigger leaves its condition as it
    is, and does more when it acts twice than when it acts once.
    """
    system, found = scenario.system, []
    silent = {name: sp.S.Zero for name, value in scenario.values.items() if value == 0}
    for item in system.triggers:
        once = dict(item.changes)
        if moves(item, item.condition) or all(x.xreplace(once) == x for x in once.values()):
            continue
        if any(variance.xreplace(silent) != 0 for variance in _variances(system, item.condition)):
            found.append(item)
    return found


@memoised
def _variances(system: System, condition: sp.Basic) -> list[sp.Expr]:
    """A delayed state is as rough as the state itself."""
    undelayed = {delay.symbol: delay.state for delay in system.delays}
    gaps = (level.gap for level in levels(system) if condition.has(level.test))
    return [gap_variance(system, x) for gap in gaps for x in (gap, gap.xreplace(undelayed))]
