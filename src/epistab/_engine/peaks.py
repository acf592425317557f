"""Run paths for the highest value of some sums of states, watched at every step or event."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME, symbol
from epistab._engine.counts.chain import METHODS as COUNTING
from epistab._engine.counts.job import CountJob
from epistab._engine.outputs import without_recall
from epistab._engine.running.chunks import Chunks, chunk_size
from epistab._engine.running.runner import PathWork, Runner
from epistab._engine.running.totals import Totals
from epistab._engine.schedule import plan_steps
from epistab._engine.schemes import scheme_named
from epistab._engine.schemes.base import Scheme
from epistab._engine.statistics.accumulators import WholePaths
from epistab._engine.stepping.job import Job
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised

# A run may have been a cluster's work, and this is done wherever its result is printed.
_FEW_UPDATES, _MOST_UPDATES = 10**8, 4 * 10**9  # of a state: a moment, and some seconds
_SHARE = 0.1  # of the paths of a run that takes more than a moment
_FEWEST_PATHS, _MOST_PATHS = 1000, 10**6

Sums = tuple[tuple[int, ...], ...]  # each lists the states that it adds


@dataclass(frozen=True, eq=False)
class PeakWatch:
    """All that fixes the paths, and what is read from them. `dt` is 0 for exact events."""

    scenario: Scenario
    method: str
    dt: float
    seed: int
    times: Array  # from 0 to the end; steps are cut at each
    peaked: Sums
    ended: Sums


class PathPeaks(NamedTuple):
    """Each as [sum, path], and NaN on a path that has failed."""

    highest: Array  # of `peaked`
    when: Array  # that was first reached
    last: Array  # of `ended`


def sample_peaks(runner: Runner, watch: PeakWatch, paths: int) -> PathPeaks:
    """Of all the paths, or of the first ones where all would take long."""
    work = PathWork(partial(_PeakSampler, watch))
    job = work.sampler.job
    each = job.schedule.cells * job.states
    updates = min(max(_FEW_UPDATES, int(_SHARE * paths) * each), _MOST_UPDATES)
    affordable = updates // each // _FEWEST_PATHS * _FEWEST_PATHS
    paths = min(paths, _MOST_PATHS, max(affordable, _FEWEST_PATHS))
    totals: _PeakTotals = runner.run("peaks", work, Chunks(0, paths, chunk_size(job)))
    count = len(watch.peaked)
    return PathPeaks(*np.split(totals.rows.values, [count, 2 * count]))


@dataclass(frozen=True, eq=False)
class _PeakTotals(Totals):
    rows: WholePaths  # the fields of PathPeaks, one after another


class _PeakSampler:
    def __init__(self, watch: PeakWatch) -> None:
        scenario = without_recall(watch.scenario)
        system = scenario.system
        self._watch, self.rows = watch, 2 * len(watch.peaked) + len(watch.ended)
        sums = tuple(sp.Add(*(system.symbols[row] for row in rows)) for rows in watch.peaked)
        self.job: Job | CountJob
        if watch.method in COUNTING:
            settings = scenario, watch.method, watch.dt, watch.times, watch.seed
            self.job = CountJob(*settings, peaked=sums)
        else:
            scheme = _tracking(system, scheme_named(scenario, watch.method), sums)
            schedule = plan_steps(scenario, watch.dt, watch.times)
            self.job = Job(scenario, scheme, schedule, watch.seed)

    def blank(self, chunks: Chunks, _: None) -> _PeakTotals:
        return _PeakTotals(WholePaths((self.rows,), chunks, chunks.stop))

    def fill(self, totals: _PeakTotals, chunks: Iterable[range], _: None) -> None:
        watch = self._watch
        for paths in chunks:
            states, trackers = self._run(paths)
            # No step follows the last states, so the trackers have not seen them.
            final = _added(states, watch.peaked)
            highest, when = trackers[::2], trackers[1::2]
            when = np.where(final > highest, watch.times[-1], when)
            rows = np.concatenate([np.maximum(final, highest), when, _added(states, watch.ended)])
            totals.rows.add(np.where(np.isfinite(states).all(axis=0), rows, np.nan))

    def stop(self) -> None:
        self.job.stop()

    def _run(self, paths: range) -> tuple[Array, Array]:
        """The last states, and each sum's highest value followed by its time."""
        job = self.job
        if isinstance(job, CountJob):
            rows = job.run(paths.start, len(paths), job.workspace())[0][-1]
            return rows[: job.states], rows[job.states :]
        trackers = np.zeros((2 * len(self._watch.peaked), len(paths)))
        values, _, trackers = job.run_tracked(paths.start, trackers)
        return values[-1], trackers


def _added(states: Array, sums: Sums) -> Array:
    return np.array([sum(states[row] for row in rows) for rows in sums])


@memoised
def _tracking(system: System, scheme: Scheme, sums: tuple[sp.Expr, ...]) -> Scheme:
    trackers = []
    for index, total in enumerate(sums):
        highest, when = symbol(f"@highest{index}"), symbol(f"@when{index}")
        rises = sp.Gt(total, highest, evaluate=False)
        trackers.append((highest, sp.Piecewise((total, rises), (highest, True))))
        trackers.append((when, sp.Piecewise((TIME, rises), (when, True))))
    step = replace(scheme.step(system), trackers=tuple(trackers))
    return replace(scheme, step=lambda _: step)
