"""The equilibria of a model. With regimes they are those of the averaged drift that all share."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from epistab._errors import note_of
from epistab._model.scenario import Scenario
from epistab._model.system import memoised
from epistab._reasons import joined
from epistab._reasons.equilibria import EquilibriumReason
from epistab._structure.conservation import driving_states
from epistab._structure.equilibria.balance import Balance
from epistab._structure.equilibria.finder import (
    Equilibria,
    Equilibrium,
    drift_disease_free_state,
    drift_equilibria,
)
from epistab._structure.equilibria.problem import Problem
from epistab._structure.equilibria.rest import PROBE_TIMES
from epistab._structure.regimes import (
    NoAverage,
    averaged,
    held_in,
    joint_chain,
    plain_indices,
    rescoped,
)

_TIMES = np.append(0.0, PROBE_TIMES)


@memoised
def find_equilibria(scenario: Scenario) -> Equilibria:
    """All equilibria at which no compartment is negative."""
    if not scenario.system.regimes:
        return drift_equilibria(scenario)
    try:
        found = drift_equilibria(averaged(scenario))
    except NoAverage as error:
        return Equilibria((), "not searched", False, note_of(error))
    points = [_if_common(scenario, point) for point in found.points]
    lost = [point for point, kept in zip(found.points, points, strict=True) if kept is None]
    note = joined(
        found.note, *(EquilibriumReason.EQUILIBRIUM_NOT_SHARED(kind=x.kind) for x in lost)
    )
    complete = found.complete and all(point.isolated and not point.sliding for point in lost)
    return Equilibria(tuple(filter(None, points)), found.method, complete, note)


def disease_free_state(scenario: Scenario) -> Equilibrium | None:
    """The equilibrium at which R0 is taken. Endemic ones are not searched for."""
    if not scenario.system.regimes:
        return drift_disease_free_state(scenario)
    try:
        point = drift_disease_free_state(averaged(scenario))
    except NoAverage:
        return None
    return point and _if_common(scenario, point)


@memoised
def _if_common(scenario: Scenario, point: Equilibrium) -> Equilibrium | None:
    """With NaN in the place of each regime."""
    system = scenario.system
    for mode in joint_chain(scenario, system.regimes)[0]:
        held = rescoped(scenario, held_in(system, mode))
        moving = {*driving_states(held.system), *driving_states(averaged(scenario).system)}
        drifts = (held.system.at_rest(held.system.states[i].drift) for i in sorted(moving))
        balance = Balance(Problem(held, tuple(((1, drift),) for drift in drifts), ()))
        if not balance.holds(point.state, _TIMES):
            return None
    state = np.full(len(system.states), np.nan)
    state[plain_indices(system)] = point.state
    state.flags.writeable = False
    return replace(point, state=state)
