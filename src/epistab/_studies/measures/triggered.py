"""Passage times and time averages of a solution that triggers interrupt.

A trigger may turn a state back at the very level that is watched, between two output times. So each
passage becomes a trigger that notes the time, and each average a state that adds up the area.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME, symbol
from epistab._engine.ensemble import Request
from epistab._engine.simulation import simulate
from epistab._engine.timed import as_run
from epistab._model.processes import Intervention
from epistab._model.rewriting import with_states_added
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised

_NOT_YET = -1


def areas_and_passages(
    scenario: Scenario, request: Request, burn_in: float, conditions: tuple[sp.Basic, ...]
) -> tuple[Array, Array]:
    """The area under each state after the burn-in, and when each condition first turns true."""
    run, size = as_run(scenario, False), len(scenario.system.states)
    watched = run.with_system(_watched(run.system, size, conditions))
    rows = simulate(watched, replace(request, times=(burn_in, request.until), every=None)).mean
    areas, times = np.split(rows[:, -size - len(conditions) :], [size], axis=1)
    return areas[-1] - areas[0], np.where(times[-1] >= 0, times[-1], np.inf)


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
    # They come first, to see the states before any other trigger has moved them.
    run = replace(run, interventions=(*watches, *run.interventions), outputs=())
    return with_states_added(run, added)
