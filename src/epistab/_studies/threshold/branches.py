"""The equilibria at many values of the parameter, joined into branches."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from epistab._algebra.numeric import Array
from epistab._errors import InputError
from epistab._model.scenario import Scenario
from epistab._reasons import NO_NOTE, Note
from epistab._reasons.threshold import ThresholdReason
from epistab._structure.equilibria import Equilibrium, find_equilibria
from epistab._structure.equilibria.surfaces import sides_at
from epistab._studies.failures import FAILURES, Failure, failure_note
from epistab._studies.sweep.family import Family
from epistab._studies.threshold.extent import FINEST, Extent
from epistab._studies.threshold.results import Stretch


class Label(NamedTuple):
    """What a branch keeps until something happens to it."""

    kind: str
    occupied: tuple[bool, ...]  # for each compartment
    sides: tuple[int, ...]  # of each switch and corner of the drift
    sliding: bool


TOUCHING = 3e-3  # two equilibria this close, in units of the states' sizes, are meeting
_JUMP = 0.15  # a longer step along a branch may hide a pair of folds
_KEPT = 5e-4  # of the range: halvings finer than this only serve to locate an event
_MOST_SAMPLES = 1500
# In tolerances: for how long an equilibrium may seem to lie on a bifurcation, or on a corner, which
# it may pass slowly.
_ON_BIFURCATION, _ON_CORNER = 4, 400


@dataclass(frozen=True, eq=False)
class Sample:
    scenario: Scenario | None = None
    points: tuple[Equilibrium, ...] = ()
    labels: tuple[Label, ...] = ()
    complete: bool = True
    error: Failure | None = None

    @property
    def note(self) -> Note:
        return failure_note(self.error) if self.error else NO_NOTE

    @property
    def pattern(self) -> list[Label] | None:
        return None if self.error else sorted(self.labels)

    @property
    def kinds(self) -> list[tuple[str, tuple[bool, ...]]] | None:
        """The pattern, whatever side of a switch each point is on."""
        return None if self.error else sorted(label[:2] for label in self.labels)


@dataclass(eq=False)
class Branch:
    number: int
    values: list[float] = field(default_factory=list)
    points: list[Equilibrium] = field(default_factory=list)

    def state_near(self, value: float) -> Array:
        """On the line through the nearest two points, unless that would reach too far."""
        index = min(max(bisect.bisect(self.values, value), 1), len(self.values) - 1)
        low, high = self.values[max(index - 1, 0)], self.values[index]
        if low == high or value - high > 4 * (high - low):
            return self.points[index].state
        first, second = self.points[index - 1].state, self.points[index].state
        return first + (second - first) * ((value - low) / (high - low))


class Atlas:
    """`chart` makes the branches. Values at which they later prove wrong become `surprises`."""

    def __init__(self, base: Scenario, extent: Extent) -> None:
        self.extent, self._family = extent, Family(base)
        self._compartments = np.array([not state.real for state in base.system.states])
        self._samples: dict[float, Sample] = {}
        self._wanted = set(extent.grid())
        grid = [self.sample(value) for value in extent.grid()]
        error = grid[len(grid) // 2].error
        if isinstance(error, InputError) and all(sample.error for sample in grid):
            raise error
        self._sizes = _typical_sizes(grid, len(self._compartments))
        self.values: list[float] = []
        self.branches: list[Branch] = []
        self.stretches: list[Stretch] = []
        self.surprises: set[float] = set()

    @property
    def complete(self) -> bool:
        return all(self.sample(value).complete for value in self.values)

    def sample(self, value: float) -> Sample:
        if value not in self._samples:
            try:
                scenario = self._family.at(self.extent.changes(value))
                found = find_equilibria(scenario)
                labels = tuple(self._label(scenario, point) for point in found.points)
                self._samples[value] = Sample(scenario, found.points, labels, found.complete)
            except FAILURES as error:
                self._samples[value] = Sample(error=error)
        return self._samples[value]

    def distance(self, one: Array, other: Array) -> float:
        sizes = np.fmax(self._sizes, np.fmax(abs(one), abs(other)))
        return float(np.linalg.norm(np.nan_to_num((one - other) / sizes)))

    def point(self, branch: Branch, value: float) -> Equilibrium | None:
        """The branch's equilibrium at any value between its ends."""
        index = min(bisect.bisect_left(branch.values, value), len(branch.values) - 1)
        if branch.values[index] == value:
            return branch.points[index]
        sample, expected = self.sample(value), branch.state_near(value)
        sides = branch.values[max(index - 1, 0) : index + 1]
        labels = [label for side in sides if (label := self.label(branch, side))]
        pairs = list(zip(sample.points, sample.labels, strict=True))
        alike = [point for point, label in pairs if label in labels]
        if len(set(labels)) > 1 and all(sample.kinds == self.sample(x).kinds for x in sides):
            # Between the two sides of a corner, it may lie on the corner itself.
            alike = [point for point, label in pairs if label[:2] == labels[0][:2]]
        elif all(sample.pattern != self.sample(side).pattern for side in sides):
            self.surprises |= {value} - self._wanted
        return min(alike, key=lambda point: self.distance(point.state, expected), default=None)

    def label(self, branch: Branch, value: float) -> Label | None:
        sample, point = self.sample(value), self.point(branch, value)
        return sample.labels[sample.points.index(point)] if point else None

    def chart(self) -> None:
        self._wanted |= self.surprises
        self.surprises, self.stretches = set(), []
        values = set(self._wanted)
        for low, high in itertools.pairwise(sorted(self._wanted)):
            values.update(self._between(low, high))
        self.values = self._without_degenerate(sorted(values))
        self._note_failures()
        self._join()

    def _label(self, scenario: Scenario, point: Equilibrium) -> Label:
        occupied = tuple((point.state[self._compartments] > 0).tolist())
        return Label(point.kind, occupied, sides_at(scenario, point.state), bool(point.sliding))

    def _between(self, low: float, high: float) -> Iterable[float]:
        """Halves until each change in the set of equilibria lies between two close values."""
        first, last, middle = self.sample(low), self.sample(high), (low + high) / 2
        same, width = first.pattern == last.pattern, high - low
        if same and (width < self.extent.share(FINEST, low) or not self._jumps(first, last)):
            return []
        if width <= self.extent.tolerance(middle):
            return [low, high]
        if len(self._samples) > self.extent.count + _MOST_SAMPLES and middle not in self._samples:
            self.stretches.append(Stretch(low, high, ThresholdReason.BRANCHES_CHANGE_TOO_OFTEN()))
            return [low, high]
        kept = [middle] if same or width > self.extent.share(_KEPT, low) else []
        return [*self._between(low, middle), *kept, *self._between(middle, high)]

    def _jumps(self, first: Sample, last: Sample) -> bool:
        return any(
            min(self.distance(point.state, other.state) for other in others.points) > _JUMP
            for sample, others in ((first, last), (last, first))
            for point in sample.points
        )

    def _without_degenerate(self, values: list[float]) -> list[float]:
        """On a bifurcation itself equilibria merge, which would make two events of one."""
        groups = itertools.groupby(values, lambda value: self.sample(value).pattern)
        runs, kept = [list(group) for _, group in groups], []
        for run in runs:
            sample = self.sample(run[0])
            reach = _ON_CORNER if any(0 in x.sides for x in sample.labels) else _ON_BIFURCATION
            if len(runs) == 1 or run[-1] - run[0] > reach * self.extent.tolerance(run[0]):
                kept += run
            elif sample.note:
                self.stretches.append(Stretch(run[0], run[-1], sample.note))
            elif run is runs[0] or run is runs[-1]:
                if sample.kinds == self.sample(runs[1 if run is runs[0] else -2][0]).kinds:
                    kept += run  # a branch only reaches a corner there
                else:
                    note = ThresholdReason.BRANCHES_DIFFER_AT_END()
                    self.stretches.append(Stretch(run[0], run[-1], note))
        return kept

    def _note_failures(self) -> None:
        for failed, group in itertools.groupby(self.values, lambda it: bool(self.sample(it).error)):
            run = list(group)
            if failed:
                self.stretches.append(Stretch(run[0], run[-1], self.sample(run[0]).note))

    def _join(self) -> None:
        self.branches = []
        living: list[Branch] = []
        for value in self.values:
            heirs = self._heirs(living, value)
            living = []
            for index, point in enumerate(self.sample(value).points):
                if index not in heirs:
                    heirs[index] = Branch(len(self.branches) + 1)
                    self.branches.append(heirs[index])
                heirs[index].values.append(value)
                heirs[index].points.append(point)
                living.append(heirs[index])

    def _heirs(self, living: list[Branch], value: float) -> dict[int, Branch]:
        """The branch that each point at this value continues."""
        from scipy.optimize import linear_sum_assignment

        sample = self.sample(value)
        if not living or not sample.points:
            return {}
        same = self.sample(living[0].values[-1]).pattern == sample.pattern
        costs = np.empty((len(living), len(sample.points)))
        for row, branch in enumerate(living):
            last, label = branch.points[-1], self.label(branch, branch.values[-1])
            expected = branch.state_near(value) if same else last.state
            for column, point in enumerate(sample.points):
                penalty = (label != sample.labels[column]) * (1e3 if same else TOUCHING)
                costs[row, column] = self.distance(expected, point.state) + penalty
                costs[row, column] += 1e3 * (last.kind != point.kind)
        pairs = zip(*linear_sum_assignment(costs**2), strict=True)
        return {int(to): living[row] for row, to in pairs if same or costs[row, to] < _JUMP}


def _typical_sizes(samples: list[Sample], count: int) -> Array:
    """Medians, since a branch may run off to infinity."""
    largest = [
        np.nan_to_num(np.abs([point.state for point in sample.points])).max(axis=0)
        for sample in samples
        if sample.points
    ]
    columns = np.reshape(largest, (-1, count)).T
    return np.array([np.median(column[column > 0]) if column.any() else 1.0 for column in columns])
