"""Where R0 is taken: in the regime that the uninfected reach, or else at their start."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.reach import BeyondData
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._analysis.infection_free.failures import NoExponent
from epistab._analysis.infection_free.fate import free_start, has_rivals
from epistab._analysis.infection_free.followed import once_emptied, restarted
from epistab._analysis.infection_free.regime import (
    drift_alone,
    drift_fate,
    is_timed,
    rates_of,
    standing_still,
)
from epistab._analysis.infection_free.unbounded import LIMIT, share_note, why_restless
from epistab._analysis.reproduction.settings import acting_regimes
from epistab._analysis.reproduction.value import radius_at, why_no_r0
from epistab._errors import Undecided
from epistab._model.coverage import require_data, shortfall_note
from epistab._model.scenario import Scenario
from epistab._model.system import memoised
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.infection_free import InfectionFreeReason
from epistab._reasons.regimes import RegimeReason
from epistab._reasons.reproduction import ReproductionReason
from epistab._structure.equilibria.uninfected import acting_indices, free_rates
from epistab._structure.infection import infected_indices
from epistab._structure.regimes import held_in, rescoped


class Basic(NamedTuple):
    """R0, and where it is taken."""

    value: float
    state: Array | None  # None on a cycle
    note: Note = NO_NOTE
    at_start: bool = False
    same_regime: bool = True  # as that of the invasion exponent


def basic(scenario: Scenario) -> Basic:
    """For a drift that reads no regime. Raises Undecided."""
    if isinstance(found := _outcome(scenario), Note):
        raise Undecided(found)
    return found


def initial_value(scenario: Scenario) -> float | None:
    """With the uninfected as they start, and the rates of t = 0."""
    system = scenario.system
    try:
        if acting_regimes(system):
            names = (regime.symbol for regime in system.regimes)
            mode = tuple((x, sp.Integer(scenario.changes.get(f"{x}(0)", 1))) for x in names)
            scenario = rescoped(scenario, held_in(system, mode))
        return _at_start(drift_alone(scenario), NO_NOTE).value
    except Undecided:
        return None


def eventual_value(scenario: Scenario) -> float | None:
    """In the regime that the uninfected reach in the end."""
    if why_no_r0(scenario.system) or acting_regimes(scenario.system):
        return None
    try:
        return _eventual(drift_alone(scenario))
    except Undecided:
        return None


def value_at(scenario: Scenario, state: Array) -> float | None:
    """With the uninfected held at this state, and the final rates."""
    try:
        return _held_at(drift_alone(scenario), state)
    except Undecided:
        return None


@memoised
def _outcome(scenario: Scenario) -> Basic | Note:
    try:
        return why_no_r0(scenario.system) or _basic(drift_alone(scenario))
    except Undecided as reason:
        return reason.note


def _basic(scenario: Scenario) -> Basic:
    if _rates_change(scenario):
        first = _at_start(scenario, ReproductionReason.DRIFT_NOT_PERIODIC())
        note = InfectionFreeReason.R0_WITH_FIRST_RATES()
        return first._replace(note=note, same_regime=_is_passing(scenario))
    found, names = drift_fate(scenario), scenario.system.names
    if found.emptied:
        note = ReproductionReason.NO_SUSCEPTIBLES_LEFT(names=tuple(names[i] for i in found.emptied))
        first = _at_start(scenario, ReproductionReason.NO_DISEASE_FREE_EQUILIBRIUM())
        return first._replace(note=note, same_regime=found.passing)
    stuck = tuple(names[index] for index in found.stuck)
    note = InfectionFreeReason.CLASSES_STAY_EMPTY(names=stuck) if stuck else NO_NOTE
    if found.kind == "cycle" or (_repeats(scenario) and not found.followed):
        cause = "pulses" if scenario.system.pulses else "seasons" if _repeats(scenario) else "cycle"
        note = joined(ReproductionReason.PERIODIC_R0(cause=cause), note)
        return Basic(_periodic(scenario), None, note)
    if not found.balanced:
        why = why_restless(scenario, found, ReproductionReason.NO_DISEASE_FREE_EQUILIBRIUM)
        bounded = found.kind == "growth" and eventual_value(scenario) is not None
        raise Undecided(joined(why, share_note(scenario, found) if bounded else None))
    if not is_timed(scenario.system) and has_rivals(scenario):
        note = joined(InfectionFreeReason.STATE_REACHED_FROM_START(), note)
    return Basic(radius_at(scenario, found.centre), found.centre, note)


def _eventual(scenario: Scenario) -> float | None:
    found = drift_fate(scenario)
    if found.kind == "rest":
        start = free_start(scenario)
        end = np.where(np.isnan(start), found.centre, start) if found.still else found.end
        if end is None or np.allclose(end, found.centre, rtol=SOLVER_ROUNDING, atol=0):
            if not (found.emptied or _rates_change(scenario)):
                return basic(scenario).value
            end = found.centre
        return _held_at(scenario, end)
    final = rates_of(scenario).final if is_timed(scenario.system) else scenario
    if (path := found.followed) and path.earlier is not None:
        early, late = (_held_at(scenario, state) for state in (path.earlier, path.state))
        return late if math.isclose(early, late, rel_tol=LIMIT, abs_tol=LIMIT) else None
    if found.kind not in ("cycle", "forced"):
        return None
    if found.passing:
        if path:
            end = np.where(path.gone, 0.0, path.state)
        elif (end := once_emptied(final, np.nan_to_num(free_start(final)), found.emptied)) is None:
            return None
        return eventual_value(restarted(final, end))
    if why_no_r0(final.system):
        return 0.0
    return _periodic(final if _rates_change(scenario) else scenario)


def _held_at(scenario: Scenario, state: Array) -> float:
    if note := why_no_r0(scenario.system):
        raise Undecided(note)
    if not is_timed(scenario.system):
        return radius_at(scenario, state)
    final = rates_of(scenario).final
    if why_no_r0(final.system):
        return 0.0  # the final rates leave no transmission
    if not is_timed(final.system):
        return radius_at(final, state)
    still = standing_still(final.system, keep_pulses=True)
    return _periodic(restarted(final, state, still))


def _at_start(scenario: Scenario, unusable: Note) -> Basic:
    system, start = scenario.system, free_start(scenario)
    if why_no_r0(system) or np.isnan(start[list(acting_indices(system))]).any():
        raise Undecided(unusable)
    try:
        require_data(scenario, 0.0, "R0 at the start")
    except BeyondData as error:
        raise Undecided(shortfall_note(error)) from None
    start = np.nan_to_num(start)
    imports = free_rates(system, infected_indices(system))(start, [0.0], scenario.parameter_values)
    if np.nan_to_num(imports).any():
        raise Undecided(unusable)
    return Basic(radius_at(scenario, start), start, at_start=True)


def _rates_change(scenario: Scenario) -> bool:
    """Whether the drift depends on t at these values, and does not repeat."""
    try:
        return is_timed(scenario.system) and rates_of(scenario).change
    except NoExponent as reason:
        if reason.note.has(RegimeReason.DATA_FALL_SHORT):
            raise
        return True


def _repeats(scenario: Scenario) -> bool:
    return is_timed(scenario.system) and is_timed(rates_of(scenario).final.system)


def _is_passing(scenario: Scenario) -> bool:
    try:
        return drift_fate(scenario).passing
    except NoExponent:
        return False


@memoised
def _periodic(scenario: Scenario) -> float:
    from epistab._analysis.reproduction.periodic import periodic_value  # slow to import

    return periodic_value(scenario)
