"""Run a job's paths in chunks on several threads, and reduce them in a fixed order."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from epistab._engine.ensemble import Progress
from epistab._engine.job import Job
from epistab._engine.moments import Moments
from epistab._engine.program import MOST_LANES
from epistab._engine.quantiles import Bins, exact_quantiles
from epistab._model.numeric import Array

_Part = TypeVar("_Part")


@dataclass(frozen=True, eq=False)
class Totals:
    """What is left of some paths once they are reduced."""

    moments: Moments
    negative: np.ndarray  # paths on which each compartment, and last of all any, went below 0

    def merged(self, other: Totals) -> Totals:
        return Totals(self.moments.merged(other.moments), self.negative + other.negative)


@dataclass(frozen=True, eq=False)
class Outcome:
    totals: Totals
    quantiles: Array
    kept: Array


def run_paths(
    job: Job, paths: int, keep: int, real: np.ndarray, threads: int, progress: Progress | None
) -> Outcome:
    """`real` marks the states that may be negative."""
    pilot, chunk = pilot_and_chunk(job)
    worker = _Worker(job, real)
    shape = (len(job.schedule.times), job.states)
    head = np.empty((*shape, min(paths, max(pilot, keep))))
    totals: Totals | None = None
    with ThreadPoolExecutor(threads) as pool:
        try:
            for start, stop in ((0, min(pilot, paths)), (pilot, paths)):
                if start and start < stop:
                    worker.start_counting(head[..., :pilot])
                tasks = (
                    pool.submit(worker.run, first, min(chunk, stop - first), head)
                    for first in range(start, stop, chunk)
                )
                for index, part in enumerate(in_order(tasks, 4 * threads), 1):
                    totals = part if totals is None else totals.merged(part)
                    if progress is not None:
                        progress(min(stop, start + index * chunk), paths)
        finally:
            job.stop()
    assert totals is not None
    quantiles = worker.quantiles(totals.moments.count) if paths > pilot else exact_quantiles(head)
    return Outcome(totals, quantiles, np.moveaxis(head[..., :keep], -1, 0).copy())


def pilot_and_chunk(job: Job) -> tuple[int, int]:
    """Paths in the pilot and in a chunk. The machine has no say, or it could change the sums."""
    rows = len(job.schedule.times) * job.states
    pilot = _power_of_two(2**22 / rows, 256, 4096)
    wanted = min(2**22 / (job.schedule.cells * job.states), 2**17 / rows)
    return pilot, _power_of_two(wanted, MOST_LANES, pilot)


def _power_of_two(wanted: float, least: int, most: int) -> int:
    return 1 << int(min(max(wanted, least), most)).bit_length() - 1


def in_order(tasks: Iterator[Future[_Part]], ahead: int) -> Iterator[_Part]:
    pending: deque[Future[_Part]] = deque()
    for task in tasks:
        pending.append(task)
        if len(pending) >= ahead:
            yield _result(pending.popleft())
    yield from map(_result, pending)


def _result(task: Future[_Part]) -> _Part:
    # On Windows, Ctrl-C does not interrupt a wait without a timeout.
    while not task.done():
        wait([task], timeout=0.2)
    return task.result()


class _Worker:
    """Runs chunks, with a workspace and bin counts for each thread that calls it."""

    def __init__(self, job: Job, real: np.ndarray) -> None:
        self._job, self._real = job, real
        self._bins: Bins | None = None
        self._workspaces: dict[int, Array] = {}
        self._counts: dict[int, np.ndarray] = {}

    def start_counting(self, pilot: Array) -> None:
        self._bins = Bins(pilot)
        self._count(pilot)

    def run(self, first: int, paths: int, head: Array) -> Totals:
        thread = threading.get_ident()
        if thread not in self._workspaces:
            self._workspaces[thread] = self._job.workspace()
        values, lowest = self._job.run(first, paths, self._workspaces[thread])
        wanted = head[..., first : first + paths]
        wanted[...] = values[..., : wanted.shape[-1]]
        self._count(values)
        negative = (lowest < 0) & ~self._real[:, None]
        return Totals(Moments.of(values), np.append(negative.sum(1), negative.any(0).sum()))

    def quantiles(self, finite: np.ndarray) -> Array:
        assert self._bins is not None
        return self._bins.quantiles(np.sum(list(self._counts.values()), axis=0), finite)

    def _count(self, values: Array) -> None:
        if self._bins is not None:
            thread = threading.get_ident()
            if thread not in self._counts:
                self._counts[thread] = self._bins.empty_counts()
            self._bins.add(values, self._counts[thread])
