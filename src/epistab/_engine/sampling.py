"""The statistics of an ensemble. The pilot's paths are kept whole, and the rest only counted."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from epistab._algebra.numeric import Array
from epistab._engine.ensemble import QUANTILES
from epistab._engine.running.chunks import Chunks, PathJob, chunk_size, pilot_size
from epistab._engine.running.runner import PathWork, Runner
from epistab._engine.running.totals import Totals
from epistab._engine.statistics.accumulators import PathCounts, WholePaths
from epistab._engine.statistics.moments import Moments, MomentTree
from epistab._engine.statistics.poles import Poles, went_negative
from epistab._engine.statistics.quantiles import (
    Bins,
    Histogram,
    exact_quantiles,
    order_statistics,
    shares_around,
)
from epistab._model.scenario import Scenario

_LONGER_CHUNKS, _FEWEST_CHUNKS = (4, 2), 16


@dataclass(frozen=True, eq=False)
class EnsembleStatistics:
    moments: Moments  # [time, state]
    quantiles: Array  # [level, time, state]
    kept: Array  # [path, time, state]
    negative: np.ndarray  # as `went_negative`
    crossed: np.ndarray  # as `Poles.counts`


def sample_ensemble(
    runner: Runner, scenario: Scenario, make_job: Callable[[], PathJob], paths: int, keep: int
) -> EnsembleStatistics:
    """`make_job` is pickled for a cluster."""
    work = PathWork(partial(_EnsembleSampler, scenario, make_job, keep))
    pilot, size = min(paths, pilot_size(work.sampler.job)), _chunk_size(work.sampler.job, paths)
    totals: _EnsembleTotals = runner.run("pilot", work, Chunks(0, pilot, size), total=paths)
    head = totals.whole.values
    kept = np.empty((keep, *head.shape[:-1]))
    kept[:pilot] = np.moveaxis(head[..., :keep], -1, 0)
    if paths == pilot:
        quantiles = exact_quantiles(head, QUANTILES)
    else:
        edges = order_statistics(head, shares_around(QUANTILES, pilot))
        later = Chunks(pilot, paths, size)
        rest: _BinnedTotals = runner.run("rest", work, later, Bins(edges))
        rest.histogram.add(head)
        # Beyond the pilot's range a single bin says too little, as the tail may be heavy.
        quantiles = np.clip(rest.histogram.quantiles(QUANTILES), edges[..., :1], edges[..., -1:])
        kept[pilot:] = np.moveaxis(rest.whole.values, -1, 0)
        totals.moments.absorb(rest.moments.arrays(), later)
        totals.negative.add(rest.negative.counts)
        totals.crossed.add(rest.crossed.counts)
    return EnsembleStatistics(
        totals.moments.merged(),
        np.moveaxis(quantiles, -1, 0),
        kept,
        totals.negative.counts,
        totals.crossed.counts,
    )


def _chunk_size(job: PathJob, paths: int) -> int:
    """Paths without a step end at different moves, so each chunk leaves lanes idle at its end."""
    size = chunk_size(job)
    most = 0 if job.schedule.dt else min(pilot_size(job), paths // _FEWEST_CHUNKS)
    return next((factor * size for factor in _LONGER_CHUNKS if factor * size <= most), size)


@dataclass(frozen=True, eq=False)
class _EnsembleTotals(Totals):
    moments: MomentTree
    negative: PathCounts
    crossed: PathCounts
    whole: WholePaths

    def agree(self, paths: int) -> bool:
        return np.array_equal(self.moments.merged().count, (~np.isnan(self.whole.values)).sum(-1))


@dataclass(frozen=True, eq=False)
class _BinnedTotals(_EnsembleTotals):
    histogram: Histogram

    def agree(self, paths: int) -> bool:
        return np.array_equal(self.moments.merged().count, self.histogram.total)


class _EnsembleSampler:
    """Its setting is the bins, or None for the pilot."""

    def __init__(self, scenario: Scenario, make_job: Callable[[], PathJob], keep: int) -> None:
        self.job, self._system, self._poles = make_job(), scenario.system, Poles(scenario)
        self._shape, self._keep = (len(self.job.schedule.times), self.job.states), keep
        self.rows = self._shape[0] * self._shape[1]

    def blank(self, chunks: Chunks, bins: Bins | None) -> _EnsembleTotals:
        parts = (
            MomentTree(self._shape, chunks),
            PathCounts(len(self._system.states) + 1),
            PathCounts(len(self._poles) + 1),
            WholePaths(self._shape, chunks, chunks.stop if bins is None else self._keep),
        )
        return _EnsembleTotals(*parts) if bins is None else _BinnedTotals(*parts, Histogram(bins))

    def fill(self, totals: _EnsembleTotals, chunks: Iterable[range], _: Bins | None) -> None:
        workspace = self.job.workspace()
        for paths in chunks:
            values, lowest = self.job.run(paths.start, len(paths), workspace)
            totals.moments.add(Moments.of(values))
            totals.negative.add(went_negative(self._system, lowest))
            totals.crossed.add(self._poles.counts(values, lowest))
            totals.whole.add(values)
            if isinstance(totals, _BinnedTotals):
                totals.histogram.add(values)

    def stop(self) -> None:
        self.job.stop()
