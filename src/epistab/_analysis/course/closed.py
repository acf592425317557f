"""The outbreak of a closed population from the model's own start, solved until it is over."""

from __future__ import annotations

from epistab._algebra.symbols import TIME
from epistab._analysis.course.hosts import host_populations, why_unending
from epistab._analysis.course.results import Course
from epistab._errors import AccuracyError, InputError, Undecided, note_of
from epistab._model.scenario import Scenario
from epistab._model.system import memoised
from epistab._reasons.course import CourseReason
from epistab._structure.infection import infected_indices
from epistab._structure.start import initial_state

_MOST_STATES = 64
_MOST_DOUBLINGS = 16  # of the length of the run, which starts at 1
_BEYOND = 2.5  # times the length at which a thousandth of the cases may be left


@memoised
def closed_outbreak(scenario: Scenario) -> Course:
    """Without noise. For any other kind of model it has only a reason."""
    try:
        if _is_closed(scenario) and (until := _length(scenario)):
            from epistab._analysis.course.outbreak import solved_course

            course = solved_course(scenario, until)
            if course.populations[0].is_final:
                return course
    except (Undecided, InputError, AccuracyError) as error:
        return Course(note=note_of(error, remedy=True))
    return Course(note=CourseReason.NO_CLOSED_OUTBREAK())


def _is_closed(scenario: Scenario) -> bool:
    system = scenario.system
    infected = list(infected_indices(system))
    if not infected or len(system.states) > _MOST_STATES or system.has_memory:
        return False
    if system.interventions or system.jumps or system.regimes:
        return False
    if any(state.drift.has(TIME) for state in system.states):
        return False
    has_cases = initial_state(scenario)[infected].any()
    return bool(has_cases) and not why_unending(scenario, host_populations(scenario)[0])


def _length(scenario: Scenario) -> float | None:
    """Well beyond the end, so that what is still to come does not show in the digits printed."""
    from epistab._analysis.course.counters import with_counters
    from epistab._analysis.course.solution import FineSolution

    counted, uncounted = with_counters(scenario, noise=False)
    if uncounted:
        raise Undecided(uncounted)
    for until in (2.0**power for power in range(_MOST_DOUBLINGS)):
        solution = FineSolution(scenario, counted, until)
        if solution.is_over():
            return None if solution.has_gone_negative() else _BEYOND * until
    return None
