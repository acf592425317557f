"""The solution without noise in the plane of two states, with the equilibria that lie there."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import null_space

from epistab._algebra.numeric import Array
from epistab._analysis.stability import Effort
from epistab._engine.ensemble import Ensemble
from epistab._engine.events import without_events
from epistab._engine.timed import as_run
from epistab._engine.triggers import carried_rows
from epistab._errors import AccuracyError, InputError, Undecided, note_of
from epistab._model.rewriting import drift_only
from epistab._model.scenario import Scenario
from epistab._model.timeline import affected_parameters, triggered_parameters
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.phase import PhaseReason
from epistab._reasons.triggers import TriggerReason
from epistab._structure.conservation import conservation_laws, driving_states, first_integrals
from epistab._structure.drift import undelayed_drift
from epistab._structure.start import constant_values, initial_state
from epistab._studies.cross_checks.agreement import checked_summary
from epistab._studies.phase.plane import Plane

_OFFSET = 1e-6  # of a state's size, for a difference quotient
_FLAT = 1e-6  # a rate this small beside the fastest counts as 0
_POINTS_ON_A_LINE = 2001
_MOST_STATES = 60  # beyond this the search for equilibria may take minutes


@dataclass(frozen=True, eq=False)
class Rest:
    """An equilibrium as the plane shows it."""

    point: Array  # x and y
    stable: bool | None
    isolated: bool = True
    line: Array | None = None  # [2, point]: the line of equilibria that it stands for, if straight


@dataclass(frozen=True, eq=False)
class Portrait:
    plane: Plane | None = None
    rests: tuple[Rest, ...] = ()
    note: Note = NO_NOTE  # what is left out, and why


def portrait(scenario: Scenario, x: str, y: str, solution: Ensemble) -> Portrait:
    system = scenario.system
    for name in (x, y):
        if name not in system.names:
            return Portrait(note=PhaseReason.PLANE_OF_OUTPUT(name=name))
    if system.regimes:
        return Portrait(note=PhaseReason.PLANE_WITH_REGIMES())
    if len(system.states) > _MOST_STATES:
        return Portrait(note=PhaseReason.PLANE_OF_LARGE_MODEL(most=_MOST_STATES))
    changed = triggered_parameters(system)
    if any(system.at_rest(state.drift).free_symbols & changed for state in system.states):
        return Portrait(note=TriggerReason.PLANE_CHANGED_BY_TRIGGER())
    pair = system.names.index(x), system.names.index(y)
    path = solution.mean[:, : len(system.states)]
    run = without_events(as_run(scenario, False))
    unread = np.tile(initial_state(run)[carried_rows(run.system)], (len(path), 1))
    shown = solution.mean[:, : len(run.system.states) - unread.shape[1]]
    plane = Plane(run, pair, solution.times, np.hstack([shown, unread]))
    try:
        rests, note = _rests(scenario, pair, path[np.isfinite(path).all(axis=1)])
    except (InputError, AccuracyError, Undecided) as error:
        rests, note = (), PhaseReason.EQUILIBRIA_NOT_DRAWN(why=note_of(error))
    between = TriggerReason.PLANE_BETWEEN_TRIGGERS() if system.triggers else NO_NOTE
    return Portrait(plane, rests, joined(plane.note, note, between))


def _rests(scenario: Scenario, pair: tuple[int, int], path: Array) -> tuple[tuple[Rest, ...], Note]:
    """Jumps count with their mean effect, as in the solution without noise."""
    mean = without_events(scenario)
    quiet = mean.with_system(drift_only(mean.system))
    if _moved_by_intervention(quiet, path):
        return (), PhaseReason.EQUILIBRIA_MOVED_BY_INTERVENTION()
    summary = checked_summary(quiet, Effort(certificates=False))
    rests = []
    for found, stability in zip(summary.equilibria.points, summary.stabilities, strict=True):
        rest = Rest(found.state[list(pair)], stability.drift_stable, found.isolated)
        if not found.isolated:
            rest = replace(rest, line=_line_through(quiet, found.state, pair, path))
        if np.isfinite(rest.point).all():  # a count of cases never comes to rest
            rests.append(rest)
    complete = summary.equilibria.complete
    return tuple(rests), NO_NOTE if complete else PhaseReason.EQUILIBRIA_MAY_BE_MISSING()


def _moved_by_intervention(scenario: Scenario, path: Array) -> bool:
    """By a new value of a parameter, or by a reset that changes a conserved total."""
    system = scenario.system
    if len(system.interventions) == len(system.pulses):
        return False
    changed = frozenset().union(*affected_parameters(system))
    if any(system.at_rest(state.drift).free_symbols & changed for state in system.states):
        return True
    laws = conservation_laws(scenario)
    if len(first_integrals(scenario)) > len(laws):  # what is in transit is not among the output
        return True
    return bool(
        (np.ptp(path @ laws.T, axis=0) > _FLAT * (abs(path) @ abs(laws).T).max(axis=0)).any()
    )


def _line_through(
    scenario: Scenario, state: Array, pair: tuple[int, int], path: Array
) -> Array | None:
    """Along the directions in which the drift and the totals do not change, if it stays 0 there."""
    system, state = scenario.system, np.nan_to_num(state)
    driving = list(driving_states(system))
    size = max(np.abs(path[:, driving]).max(), np.abs(state).max())

    def drift(states: Array) -> Array:
        rates = undelayed_drift(system)(states.T, [0.0], constant_values(scenario, False))
        return rates[driving] / size

    steps = _OFFSET * size * np.eye(len(state))
    jacobian = (drift(state + steps) - drift(state - steps)) / (2 * _OFFSET)
    if not np.isfinite(jacobian).all():
        return None
    fastest = np.abs(jacobian).max() or 1.0
    flat = null_space(np.vstack([jacobian / fastest, conservation_laws(scenario)]), _FLAT)
    if not flat.size or np.linalg.matrix_rank(flat[list(pair)], _FLAT) != 1:
        return None
    direction = flat @ np.linalg.svd(flat[list(pair)])[2][0]
    direction = np.where(np.abs(direction) > _FLAT, direction, 0) / np.abs(direction).max()
    states = state + np.outer(np.linspace(-size, size, _POINTS_ON_A_LINE), direction)
    if not np.nanmax(np.abs(drift(states))) <= _FLAT * fastest:
        return None
    compartments = [index for index in driving if not system.states[index].real]
    return states[(states[:, compartments] >= -_FLAT * size).all(axis=1)][:, list(pair)].T
