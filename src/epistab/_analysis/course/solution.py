"""An outbreak without noise, whatever the output times: solved on a fine grid, then zoomed in on.

Each zoom fills the two cells round a peak, or the cell of a crossing, with a new grid. It needs no
derivative, so it serves for delays and for the corners that interventions make.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from epistab._algebra.numeric import Array
from epistab._analysis.course.counters import counter_rows
from epistab._analysis.course.effective import effective_in_run
from epistab._analysis.course.hosts import Indices
from epistab._engine import deterministic
from epistab._engine.deterministic import forcing
from epistab._engine.deterministic.resets import Resets
from epistab._engine.events import changed_by, without_events
from epistab._engine.triggers import carried_rows
from epistab._errors import Undecided
from epistab._model.processes import Intervention
from epistab._model.scenario import Scenario
from epistab._model.timeline import stages
from epistab._reasons import NO_NOTE, Note
from epistab._reasons.course import CourseReason
from epistab._reasons.triggers import TriggerReason
from epistab._structure.infection import infected_indices
from epistab._structure.start import constant_values
from epistab._threads import cached_property

NEGLIGIBLE = 1e-3  # of all cases so far: an outbreak that will add less is over
_CELLS, _EARLY_TIMES, _EARLIEST = 1000, 200, 1e-6  # the last is a share of the run
_ZOOMS = 2  # they leave cells of about 4e-9 of the run
_RIVALS, _RIVAL_HEIGHT = 4, 0.8  # peaks that the grid may have put in the wrong order
_DISTINCT = 1e-7  # a smaller relative difference may be the solver's error
_SAME_HEIGHT = 1e-5  # relative: what the zooms may miss of a peak at a corner
_LENGTHS_AHEAD = 2  # of the run, for which it is solved on to see whether the outbreak is over
_LENGTHS_SEARCHED = 100  # of the run, for a rate that switches later
_GROWTH, _NO_SIZE = 1.001, 1e-250  # the solvers do not follow smaller compartments


class Peak(NamedTuple):
    value: float
    time: float
    note: Note = NO_NOTE  # why this highest value is no peak


class Fall(NamedTuple):
    """When the effective reproduction number first falls below 1."""

    time: float | None
    note: Note = NO_NOTE


class FineSolution:
    """`counted` is `scenario` with its counters. Raises Undecided if the solution ends early."""

    def __init__(
        self,
        scenario: Scenario,
        counted: Scenario,
        until: float,
        method: str | None = None,
        dt: float | None = None,
    ) -> None:
        self._scenario, self._model = scenario, without_events(counted)
        self._method, self._dt, self.until = method, dt, until
        system, constants = self._model.system, constant_values(self._model, False)
        finder = forcing.switches(system, forcing.present_expressions(system))
        self._switches = partial(finder, constants, 0.0)
        self._stops = np.append(self._switches(until), Resets(self._model, until).times)

    @cached_property
    def _grid(self) -> tuple[Array, Array]:
        early = np.geomspace(_EARLIEST * self.until, self.until / 2, _EARLY_TIMES)
        return self._within([(0.0, self.until)], early)

    @property
    def times(self) -> Array:
        return self._grid[0]

    @property
    def states(self) -> Array:
        return self._grid[1]

    @property
    def cases(self) -> Array:
        """The new infections so far, as [time, population]."""
        return self.states[:, counter_rows(self._model)]

    def peaks(self, sums: Sequence[Indices], zooms: int = _ZOOMS) -> list[Peak]:
        """The highest value of each sum of states."""
        times, states = self.times, self.states
        for zoom in range(zooms):
            curves = (states[:, rows].sum(axis=1) for rows in sums)
            tops = {k for curve in curves for k in self._candidates(curve, zoom)}
            times, states = self._within([_round(times, k) for k in tops])
        return [self._peak(rows, times, states) for rows in sums]

    def _candidates(self, curve: Array, zoom: int) -> list[int]:
        """A trigger may cut off every wave at one height. The first is then the peak."""
        tops = _tops(curve)
        first = [min(tops)] if tops and self._model.system.triggers else []
        return tops[: 1 if zoom else _RIVALS] + first

    def _peak(self, rows: Indices, times: Array, states: Array) -> Peak:
        curve = states[:, rows].sum(axis=1)
        value, time = float(curve.max()), float(times[curve.argmax()])
        if self._model.system.triggers:
            level = (k for k in _tops(curve) if value - curve[k] <= _SAME_HEIGHT * abs(value))
            time = float(times[min(level, default=curve.argmax())])
        first, last = self.states[[0, -1]][:, rows].sum(axis=1)
        if value - first <= _DISTINCT * abs(value):
            return Peak(value, 0.0, CourseReason.PEAK_AT_START())
        if value - last <= _DISTINCT * abs(value):
            return Peak(value, self.until, CourseReason.PEAK_AT_END())
        return Peak(value, time)

    def fall(self) -> Fall:
        found = first_fall(self.times, self._numbers(self.times, self.states))
        if found.time is None:
            return found
        times, after = self.times, int(np.searchsorted(self.times, found.time))
        for _ in range(_ZOOMS):
            start = times[after - 1]
            times, states = self._within([(start, times[after])])
            after = self._first_below_one(times, states, int(np.searchsorted(times, start)) + 1)
        return found._replace(time=float(times[after]))

    def _first_below_one(self, times: Array, states: Array, first: int) -> int:
        def is_below(row: int) -> bool:
            return bool(self._numbers(times[[row]], states[[row]])[0] < 1)

        return bisect.bisect(range(len(times)), False, first, len(times) - 1, key=is_below)

    def _numbers(self, times: Array, states: Array) -> Array:
        carried = states[:, carried_rows(self._model.system)]
        return effective_in_run(self._scenario, times, states, carried)

    def has_gone_negative(self) -> bool:
        rows = [row for row, state in enumerate(self._scenario.system.states) if not state.real]
        return bool(self.states[:, rows].min(initial=0) < -_DISTINCT * abs(self.states[0]).max())

    def is_over(self) -> bool:
        """Whether solving on, past the last change of a rate, adds next to no infections."""
        system = self._scenario.system
        changes = [stage.time for stage in stages(self._scenario)]
        changes += self._switches(_LENGTHS_SEARCHED * self.until)
        end = max([self.until, *changes]) + _LENGTHS_AHEAD * self.until
        times = np.array([0.0, self.until, end - self.until / 10, end])
        states = self._solve(times)
        infected = states[:, infected_indices(system)].sum(axis=1)
        # A second wave may still be hidden under the tail of the first.
        with suppress(Undecided):
            if infected.any() and self._numbers(times, states)[-1] > 1 + _DISTINCT:
                return False
        cases = states[:, counter_rows(self._model)]
        first_cases = infected[0] if not cases[1].any() else 0.0
        settled = abs(cases[-1] - cases[1]) <= NEGLIGIBLE * (cases[1] + first_cases)
        if not (settled.all() and infected[-1] <= _GROWTH * abs(infected[-2]) + _NO_SIZE):
            return False
        for item in self._model.system.triggers:
            if self._would_restart(item, times[-1:], states[-1]):
                line = item.place.line if item.place else 0
                raise Undecided(TriggerReason.TRIGGER_MAY_RESTART_OUTBREAK(line=line))
        return True

    def _would_restart(self, trigger: Intervention, time: Array, state: Array) -> bool:
        """A lockdown may be lifted at a level of infection that takes long to reach."""
        run, infected = self._model, list(infected_indices(self._scenario.system))
        after = changed_by(run.system, trigger.changes)(state, time, run.parameter_values)
        if after[infected].sum() > _GROWTH * abs(state[infected].sum()) + _NO_SIZE:
            return True
        return bool(state[infected].any() and self._numbers(time, after[None])[0] > 1 + _DISTINCT)

    def _within(
        self, cells: Sequence[tuple[float, float]], more: Sequence[float] | Array = ()
    ) -> tuple[Array, Array]:
        """Times from 0 on that fill these cells and hold their switches, and the states then."""
        grids = [np.linspace(start, end, _CELLS + 1) for start, end in cells]
        grids += [self._stops[(start < self._stops) & (self._stops < end)] for start, end in cells]
        times = np.unique(np.concatenate([[0.0], more, *grids]))
        return times, self._solve(times)

    def _solve(self, times: Array) -> Array:
        solution = deterministic.solve(self._model, times, method=self._method, dt=self._dt)
        if solution.failed_at is not None:
            raise Undecided(CourseReason.SOLUTION_ENDS_EARLY(time=solution.failed_at))
        return solution.states


def first_fall(times: Array, numbers: Array, errors: Array | float = 0.0) -> Fall:
    """The first of these times at which the number is below 1, having been above it."""
    above = np.flatnonzero(numbers > 1 + _DISTINCT + errors)
    below = np.flatnonzero(numbers < 1 - _DISTINCT - errors)
    below = below[below > above[0]] if above.size else below[:0]
    if np.isnan(numbers[: below[0] if below.size else None]).any():
        return Fall(None, CourseReason.FALL_HIDDEN_BY_GAPS())
    if not above.size:
        return Fall(None, CourseReason.NEVER_ABOVE_ONE())
    if not below.size:
        return Fall(None, CourseReason.STAYS_ABOVE_ONE())
    after = np.flatnonzero(numbers[: below[0]] >= 1)[-1] + 1
    again = CourseReason.ABOVE_ONE_AGAIN() if above[-1] > after else NO_NOTE
    return Fall(float(times[after]), again)


def _tops(curve: Array) -> list[int]:
    """The local maxima that are nearly the highest, from the highest down."""
    padded = np.pad(curve, 1, constant_values=-math.inf)
    local = np.flatnonzero((curve > padded[:-2]) & (curve >= padded[2:]))
    ordered = sorted(local.tolist(), key=lambda k: -curve[k])
    return ordered[:1] + [k for k in ordered[1:] if curve[k] > _RIVAL_HEIGHT * curve.max()]


def _round(times: Array, index: int) -> tuple[float, float]:
    return times[max(index - 1, 0)], times[min(index + 1, len(times) - 1)]
