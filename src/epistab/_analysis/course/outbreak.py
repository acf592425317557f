"""The peak and the final size of the outbreak in a run: from its solution, or path by path."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from epistab._algebra.numeric import Array
from epistab._analysis.course.counters import with_counters
from epistab._analysis.course.hosts import (
    Hosts,
    host_populations,
    infected_families,
    uncounted_contacts,
    why_endemic,
)
from epistab._analysis.course.paths import FEW_PATHS, Paths, has_individuals, is_within_noise
from epistab._analysis.course.results import (
    Course,
    Effective,
    Figure,
    Figures,
    Height,
    PopulationOutbreak,
)
from epistab._analysis.course.solution import Fall, FineSolution, Peak, first_fall
from epistab._engine import deterministic
from epistab._engine.ensemble import Ensemble, Request
from epistab._errors import AccuracyError, InputError, Undecided, note_of
from epistab._model.scenario import Scenario
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.course import CourseReason
from epistab._reasons.reproduction import ReproductionReason
from epistab._structure.infection import infected_indices
from epistab._structure.start import initial_state

_TROUBLES = (Undecided, InputError, AccuracyError)
_STANDARD_ERRORS = 3  # by which a number at the mean of the paths must differ from 1
_TIMES_TO_SEE_A_WAVE = 50
_EXPLICIT = ("euler", "milstein", "weak2")  # rk4 is stable at any step at which these are


def course_of(
    scenario: Scenario, request: Request, ensemble: Ensemble, effective: Effective
) -> Course:
    """It never fails: what cannot be told has its reason."""
    try:
        if not infected_indices(scenario.system):
            return Course(note=ReproductionReason.NO_INFECTION_RECOGNISED())
        if ensemble.method in deterministic.METHODS:
            dt = ensemble.dt or request.dt
            return solved_course(scenario, float(request.until), ensemble.method, dt)
        course = _sampled_course(scenario, request, ensemble)
    except _TROUBLES as error:
        return Course(note=note_of(error, remedy=True))
    if np.isnan(effective.values).all():
        return course
    if any(x.minor and x.minor.paths > FEW_PATHS * x.figures.paths for x in course.populations):
        return replace(course, fall_note=CourseReason.MEAN_MIXES_MINOR_OUTBREAKS())
    time, note = first_fall(ensemble.times, effective.values, _sampling_error(scenario, ensemble))
    note = note if time is None else joined(CourseReason.FALL_AT_OUTPUT_TIMES(), note)
    return replace(course, falls_below_one=time, fall_note=note)


def solved_course(
    scenario: Scenario, until: float, method: str | None = None, dt: float | None = None
) -> Course:
    """Of the solution without noise, for a model with infection. Raises Undecided."""
    counted, uncounted = with_counters(scenario, noise=False)
    solution = FineSolution(scenario, counted, until, method, dt)
    kinds, families = host_populations(scenario), infected_families(scenario)
    peaks = solution.peaks([*(hosts.infected for hosts in kinds), *families.values()])
    ending, found = _Ending(solution), []
    counters = solution.cases[-1]
    for number, hosts in enumerate(kinds):
        cases = None if uncounted else Figure(float(counters[number]))
        figures = Figures(1, _height(peaks[number]), cases)
        note = uncounted or why_endemic(scenario, hosts) or ending.why_not_over()
        found.append(_outbreak(scenario, hosts, figures, note))
    try:
        fall = solution.fall()
    except Undecided as undecided:
        fall = Fall(None, undecided.note)
    by_state = dict(zip(families, map(_height, peaks[len(kinds) :]), strict=True))
    return Course(tuple(found), by_state, NO_NOTE, *fall)


def _sampled_course(scenario: Scenario, request: Request, ensemble: Ensemble) -> Course:
    """The solution without noise says what to expect of the paths, which are then run again."""
    kinds, families = host_populations(scenario), infected_families(scenario)
    endemic = [why_endemic(scenario, hosts) for hosts in kinds]
    if all(endemic) and _shows_no_wave(scenario, request, ensemble):
        return _without_figures(scenario, endemic)
    sums = (*(hosts.infected for hosts in kinds), *families.values())
    counted, uncounted = with_counters(scenario, noise=not ensemble.deterministic)
    # The adaptive solvers take longer to import than an ordinary run takes.
    by_steps = scenario.system.has_memory or ensemble.method in _EXPLICIT
    method, dt = ("rk4", ensemble.dt) if by_steps and not scenario.system.triggers else (None, None)
    solution = FineSolution(scenario, counted, float(request.until), method, dt)
    expected, ending = solution.peaks(sums, zooms=0), _Ending(solution)
    endemic = [uncounted or note for note in endemic]
    paths = Paths(scenario, counted, request, ensemble, sums, expected, all(endemic))
    if paths.say_nothing:
        return _without_figures(scenario, endemic)
    found, kept = [], paths.finite
    for number, hosts in enumerate(kinds):
        note = endemic[number] or paths.why_not_over()
        if not note and paths.may_resume and (reason := ending.why_not_over()):
            note = CourseReason.NOT_OVER_WITHOUT_NOISE() if ending.is_told else reason
        outbreak = _outbreak(scenario, hosts, paths.figures(number, paths.finite), note)
        if minor := paths.minor(number, solution):
            major = paths.figures(number, paths.major(number, minor))
            outbreak = replace(outbreak, minor=minor, major=major if major.paths else None)
            kept = paths.major(number, minor) if major.paths and not number else kept
        found.append(outbreak)
    by_state = {name: paths.height(k, kept) for k, name in enumerate(families, start=len(kinds))}
    return Course(tuple(found), by_state, paths.note())


def _shows_no_wave(scenario: Scenario, request: Request, ensemble: Ensemble) -> bool:
    """Judged from the mean alone, which spares most endemic models all further work."""
    if has_individuals(scenario, ensemble) or len(ensemble.times) < _TIMES_TO_SEE_A_WAVE:
        return False
    for hosts in host_populations(scenario):
        curve = ensemble.mean[:, hosts.infected].sum(axis=1)
        rises = curve.max() > curve[0]
        if rises and not is_within_noise(curve.max(), hosts.infected, request, ensemble):
            return False
    return True


def _without_figures(scenario: Scenario, endemic: list[Note]) -> Course:
    """A path's highest value would be a fluctuation, and grow with the length of the run."""
    figures = Figures(0, Height(None, None, CourseReason.PEAK_WITHIN_NOISE()), None)
    pairs = zip(host_populations(scenario), endemic, strict=True)
    return Course(tuple(_outbreak(scenario, hosts, figures, note) for hosts, note in pairs))


def _sampling_error(scenario: Scenario, ensemble: Ensemble) -> Array:
    """Of the effective reproduction number near 1, which is about that of the susceptible."""
    hosts = host_populations(scenario)[0]
    rows = hosts.susceptible or hosts.infected
    errors, sizes = (x[:, rows].sum(axis=1) for x in (ensemble.standard_error, ensemble.mean))
    with np.errstate(all="ignore"):
        return np.nan_to_num(_STANDARD_ERRORS * errors / abs(sizes))


class _Ending:
    """Whether the solution without noise has ended for good. Each part is worked out once."""

    def __init__(self, solution: FineSolution) -> None:
        self._solution = solution
        self._verdict: Note | None = None
        self.is_told = True

    def why_not_over(self) -> Note:
        if self._verdict is None:
            try:
                self._verdict = NO_NOTE if self._solution.is_over() else CourseReason.NOT_OVER()
            except _TROUBLES as error:
                self._verdict, self.is_told = CourseReason.END_UNKNOWN(why=note_of(error)), False
        return self._verdict


def _height(peak: Peak) -> Height:
    if peak.note:
        return Height(None, None, peak.note)
    return Height(Figure(peak.value), Figure(peak.time))


def _outbreak(scenario: Scenario, hosts: Hosts, figures: Figures, note: Note) -> PopulationOutbreak:
    names, size = scenario.system.names, float(initial_state(scenario)[list(hosts.members)].sum())
    renewed = note.has(CourseReason.SUSCEPTIBLE_RENEWED)
    partial = uncounted_contacts(scenario.system, hosts) if figures.new_infections else None
    return PopulationOutbreak(
        infected=tuple(names[row] for row in hosts.infected),
        members=tuple(names[row] for row in hosts.members),
        size=size if hosts.susceptible and size > 0 and not renewed else None,
        figures=figures,
        is_final=not note,
        note=joined(note, partial),
    )
