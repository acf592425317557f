"""What is kept of the paths for the long-run measures."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from epistab._algebra.numeric import Array
from epistab._engine.running.chunks import Chunks
from epistab._engine.running.totals import Totals
from epistab._engine.statistics.accumulators import PathCounts
from epistab._engine.statistics.moments import Moments, MomentTree
from epistab._engine.statistics.poles import Poles, went_negative
from epistab._engine.statistics.quantiles import Bins, Histogram, order_statistics
from epistab._engine.statistics.tails import heavy_tailed
from epistab._engine.triggers import is_carried
from epistab._model.scenario import Scenario
from epistab._model.system import System
from epistab._structure.regimes import plain_indices

_BARS = 40
_MARKS = (0.1, 0.5, 0.9)
# Even in the middle and ever closer in the tails, since a bound may be asked at any level.
SHARES = np.union1d(np.linspace(0, 1, 601), special.expit(np.linspace(-12, 12, 241)))


@dataclass(frozen=True, eq=False)
class Batch:
    """Some paths, along the last axis of every array."""

    values: Array  # [time, state, path]
    lowest: Array
    averages: Array
    passed: np.ndarray  # [condition, path]
    survived: Array

    @property
    def finite(self) -> np.ndarray:
        return np.isfinite(self.values[-1]).all(axis=0)


@dataclass(frozen=True, eq=False)
class Sums(Totals):
    """Passages and counts cover all paths; the rest covers those that never failed."""

    finite: PathCounts
    negative: PathCounts  # for each state, and last for any
    crossed: PathCounts  # for each pole, and last for any
    averages: MomentTree
    by_time: MomentTree
    shifts: MomentTree  # [state, mark]: each path's time below a mark, late less early
    states: Histogram
    norms: Histogram  # a row for each time of the window, or one for them all
    passages: Histogram
    unresolved: PathCounts
    survived: MomentTree

    def agree(self, paths: int) -> bool:
        finite, unresolved = self.finite.counts, self.unresolved.counts
        return bool(
            (self.by_time.merged().count[-1] == finite).all()
            and (self.norms.total == finite).all()
            and (self.states.total == finite * len(self.norms.total)).all()
            and (unresolved <= paths - np.maximum(finite, self.passages.total)).all()
        )


class Reducer:
    """Takes its bins, and which time averages have heavy tails, from the first paths.

    The window is the times from index `start` on.
    `pooled` makes one distribution of |X| from all those times. `counts` is for whole individuals.
    """

    def __init__(
        self,
        system: System,
        pilot: Batch,
        start: int,
        clock: Array,
        *,
        pooled: bool = False,
        counts: bool = False,
    ) -> None:
        self.start, self._shape = start, pilot.values.shape[:2]
        own = (i for i in plain_indices(system) if not system.names[i].startswith("total("))
        self._own = [i for i in own if not is_carried(system.names[i])]
        window = pilot.values[start:, :, pilot.finite]
        pools = [pool if pool.size else np.zeros(1) for pool in window.swapaxes(0, 1)]
        self.heavy = [heavy_tailed(row) for row in pilot.averages[:, pilot.finite]]
        self.bars = [_bars(x, counts) for x in pools]
        self._marks = np.array([np.quantile(pool, _MARKS) for pool in pools])
        self._state_bins = Bins.of_rows(list(map(np.union1d, map(_edges, pools), self.bars)))
        self._norm_bins = Bins.of_rows(
            [_edges(self._norms(window))] * (1 if pooled else len(window))
        )
        self._clock_bins = Bins(np.tile(clock, (len(pilot.passed), 1)))

    def blank(self, scenario: Scenario, chunks: Chunks) -> Sums:
        (times, states), conditions = self._shape, len(self._clock_bins.edges)
        window = times - self.start
        return Sums(
            finite=PathCounts(),
            negative=PathCounts(states + 1),
            crossed=PathCounts(len(Poles(scenario)) + 1),
            averages=MomentTree((states,), chunks),
            by_time=MomentTree(self._shape, chunks),
            shifts=MomentTree(self._marks.shape, chunks),
            states=Histogram(self._state_bins, window),
            norms=Histogram(self._norm_bins, window // len(self._norm_bins.edges)),
            passages=Histogram(self._clock_bins),
            unresolved=PathCounts(conditions),
            survived=MomentTree((conditions,), chunks),
        )

    def add(self, scenario: Scenario, sums: Sums, batch: Batch) -> None:
        finite = batch.finite
        values = batch.values[..., finite]
        window = values[self.start :]
        early, late = np.array_split(window[:, :, None] <= self._marks[..., None], 2)
        sums.finite.add(finite.sum())
        sums.negative.add(went_negative(scenario.system, batch.lowest))
        sums.crossed.add(Poles(scenario).counts(batch.values, batch.lowest))
        sums.averages.add(Moments.of(batch.averages[:, finite]))
        sums.by_time.add(Moments.of(values))
        sums.shifts.add(Moments.of(late.mean(axis=0) - early.mean(axis=0)))
        sums.states.add(window.swapaxes(0, 1).reshape(self._shape[1], -1))
        sums.norms.add(self._norms(window).reshape(len(self._norm_bins.edges), -1))
        sums.passages.add(np.where(batch.passed, batch.survived, np.nan))
        sums.unresolved.add((~batch.passed & ~finite).sum(axis=1))
        sums.survived.add(Moments.of(batch.survived))

    def sums_of(self, scenario: Scenario, batch: Batch) -> Sums:
        """Of the first paths, as one chunk."""
        paths = batch.values.shape[-1]
        sums = self.blank(scenario, Chunks(0, paths, paths))
        self.add(scenario, sums, batch)
        return sums

    def _norms(self, window: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.hypot.reduce(abs(window[:, self._own]), axis=1)


def _edges(pilot: Array) -> Array:
    return np.unique(order_statistics(pilot.ravel(), SHARES)) if pilot.size else np.zeros(1)


def _bars(values: Array, counts: bool) -> Array:
    low, high = np.quantile(values, [0.001, 0.999])
    if counts and high < 2**51 and (values % 1 == 0).all():
        # Every bar holds equally many whole numbers, or the histogram would be a comb.
        low, high = np.floor(low), np.ceil(high)
        width = np.ceil((high - low + 1) / _BARS)
        return np.asarray(low - 0.5 + width * np.arange((high - low) // width + 2))
    return np.unique(np.linspace(low, high, _BARS + 1))
