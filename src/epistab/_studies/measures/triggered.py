"""Passage times and time averages of a run that triggers interrupt.

A trigger may turn a state back at the very level that is watched, unseen between two steps or two
output times. So such a passage becomes a trigger too, which comes first and notes it in a state.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME, symbol
from epistab._engine.ensemble import Request
from epistab._engine.schemes.gaps import gap_of
from epistab._engine.simulation import simulate
from epistab._engine.timed import as_run
from epistab._engine.triggers import state_for
from epistab._model.processes import Intervention
from epistab._model.rewriting import with_states_added
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.start import initial_state
from epistab._studies.measures.passage import holds

_NOT_YET = -1
_UNEQUAL = ("<", "<=", ">", ">=")
_DIGITS = 12  # to which two levels must agree


def areas_and_passages(
    scenario: Scenario, request: Request, burn_in: float, conditions: tuple[sp.Basic, ...]
) -> tuple[Array, Array]:
    """The area under each state after the burn-in, and when each condition first turns true."""
    run, size = as_run(scenario, False), len(scenario.system.states)
    watched = run.with_system(_watched(run.system, size, conditions))
    rows = simulate(watched, replace(request, times=(burn_in, request.until), every=None)).mean
    areas, times = np.split(rows[:, -size - len(conditions) :], [size], axis=1)
    return areas[-1] - areas[0], np.where(times[-1] >= 0, times[-1], np.inf)


def with_shared_levels(
    run: Scenario, conditions: tuple[sp.Basic, ...], is_counted: bool
) -> tuple[Scenario, tuple[sp.Basic, ...]]:
    """For random paths. A visit within a step is drawn once, for the passage and the trigger."""
    tests = sp.Tuple(*(item.condition for item in run.system.triggers)).atoms(Relational)
    levels = {_level(run, test): test for test in sp.ordered(tests) if test.rel_op in _UNEQUAL}
    start, flags, watched = initial_state(run)[:, None], [], list(conditions)
    for number, condition in enumerate(conditions if levels else ()):
        own = {test: _level(run, test) for test in condition.atoms(Relational)}
        shared = {test: levels[level] for test, level in own.items() if level in levels}
        if shared and not holds(run, condition, np.zeros(1), start)[0]:
            flag = state_for(symbol(f"@passed{number}"))
            # Whole individuals can stop exactly on a level, so < and <= stay apart.
            alike = {
                x: y
                for x, y in shared.items()
                if not is_counted or ("=" in x.rel_op) == ("=" in y.rel_op)
            }
            flags.append((flag, condition.xreplace(alike)))
            watched[number] = flag > 0
    return run.with_system(_flagged(run.system, tuple(flags))), tuple(watched)


def _level(run: Scenario, test: Relational) -> sp.Expr:
    return sp.expand(gap_of(test).xreplace(run.values)).evalf(_DIGITS)


@memoised
def _flagged(run: System, flags: tuple[tuple[sp.Symbol, sp.Basic], ...]) -> System:
    if not flags:
        return run
    watches = (Intervention(sp.oo, ((flag, sp.S.One),), condition=test) for flag, test in flags)
    run = replace(run, interventions=(*watches, *run.interventions))
    return with_states_added(run, {flag: (sp.S.Zero, sp.S.Zero) for flag, _ in flags})


@memoised
def _watched(run: System, size: int, conditions: tuple[sp.Basic, ...]) -> System:
    added = {symbol(f"@area{k}"): (name, sp.S.Zero) for k, name in enumerate(run.symbols[:size])}
    watches = []
    for number, condition in enumerate(conditions):
        name = symbol(f"@passage{number}")
        added[name] = sp.S.Zero, sp.Integer(_NOT_YET)
        if condition not in (sp.true, sp.false):
            waiting = sp.And(condition, name < 0)
            watches.append(Intervention(sp.oo, ((name, TIME),), condition=waiting))
    run = replace(run, interventions=(*watches, *run.interventions), outputs=())
    return with_states_added(run, added)
