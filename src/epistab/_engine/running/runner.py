"""The one runner of paths: in chunks, on any executor, reduced in a fixed order, and resumable.

A study supplies a `Sampler`, which adds chunks of paths to its `Totals`. A run is a sequence of
stages, each of which may depend on the totals of those before. To resume, the study simply runs
again: the stages that are in the checkpoint return at once.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile
from time import monotonic
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from epistab._engine.ensemble import Progress
from epistab._engine.running.chunks import Chunks
from epistab._engine.running.executors import Executor
from epistab._engine.running.reduction import Arrays, Checkpoint, reduce_parts
from epistab._engine.running.saved import Saved, in_folder
from epistab._engine.running.totals import Totals

_SECONDS_A_ROW = 1e-5  # each task brings its own totals, so wide ones need longer tasks
_SHORTEST_TASK = 1e-6  # in seconds, since a coarse clock can show none


class Sampler(Protocol):
    """Any number of threads may call it at once. A `setting` is what changes between stages."""

    @property
    def rows(self) -> int:
        """About how many quantities the totals follow."""

    def blank(self, chunks: Chunks, setting: Any, /) -> Totals:
        """Totals that are ready for these chunks."""

    def fill(self, totals: Any, chunks: Iterable[range], setting: Any, /) -> None:
        """Run each chunk of paths and add it."""

    def stop(self) -> None:
        """Make calls on other threads return at once, with results that mean nothing."""


_Sampler = TypeVar("_Sampler", bound=Sampler)


class _TaskResult(NamedTuple):
    chunks: Chunks
    arrays: Arrays
    seconds: float


class PathWork(Generic[_Sampler]):
    """A sampler as an executor's work. Only `make` is pickled, and each process calls it once."""

    thread_safe = True

    def __init__(self, make: Callable[[], _Sampler]) -> None:
        self.seconds_a_path = np.inf
        self._make, self._lock, self._stopped = make, threading.Lock(), False
        self._sampler: _Sampler | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return PathWork, (self._make,)

    @property
    def sampler(self) -> _Sampler:
        with self._lock:
            if self._sampler is None:
                self._sampler = self._make()
            return self._sampler

    def stop(self) -> None:
        self._stopped = True
        self.sampler.stop()

    def __call__(self, chunks: Chunks, /, *shared: Any) -> _TaskResult:
        sampler, (setting,), start = self.sampler, shared, monotonic()
        totals = sampler.blank(chunks, setting)
        sampler.fill(totals, takewhile(lambda _: not self._stopped, chunks), setting)
        return _TaskResult(chunks, totals.arrays(), max(monotonic() - start, _SHORTEST_TASK))


@dataclass(frozen=True)
class Runner:
    executor: Executor
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    progress: Progress | None = None
    prefix: str = ""  # of the names in the checkpoint

    def again(self) -> Runner:
        """For a second try at the same stages."""
        return replace(self, prefix=f"{self.prefix}second ")

    def settle(self, **choices: float) -> None:
        self.checkpoint.settle(**{self.prefix + name: value for name, value in choices.items()})

    def run(
        self, name: str, work: PathWork[Any], chunks: Chunks, setting: Any = None, total: int = 0
    ) -> Any:
        """The sampler's totals over these chunks, as one stage.

        The name must tell it from the run's other stages, and the setting must be hashable.
        `total` is the number of paths at which progress ends, if later stages add to these.
        """
        checkpoint, name = self.checkpoint, self.prefix + name
        stage = _Stage(name, work, chunks, work.sampler.blank(chunks, setting), total)
        checkpoint.settle(**{f"the chunks of {name}": chunks.size})
        if saved := checkpoint.saved.take(name):
            stage.restore(saved)
        if stage.done < chunks.stop:
            checkpoint.saved.require(not checkpoint.saved)  # no later stage can have begun
            tasks = self._tasks(work, replace(chunks, first=stage.done))
            reduce_parts(
                stage, self.executor.parts(work, tasks, setting), checkpoint, self.progress
            )
        checkpoint.keep(stage)
        return stage.totals

    def _tasks(self, work: PathWork[Any], left: Chunks) -> Iterator[Chunks]:
        seconds = self.executor.task_seconds + _SECONDS_A_ROW * work.sampler.rows
        while left.paths:
            # Shorter towards the end, so that all finish together.
            wanted = min(seconds / work.seconds_a_path, left.paths / (2 * self.executor.slots))
            end = min(left.stop, left.first + left.size * max(1, int(wanted / left.size)))
            yield replace(left, stop=end)
            left = replace(left, first=end)


class _Stage:
    """The reduction of the paths before `done`."""

    def __init__(
        self, name: str, work: PathWork[Any], chunks: Chunks, totals: Totals, total: int
    ) -> None:
        self.totals, self.done, self.total = totals, chunks.first, total or chunks.stop
        self._name, self._work, self._chunks = name, work, chunks

    def add(self, part: _TaskResult) -> None:
        self.totals.absorb(part.arrays, part.chunks)
        self.done, self._work.seconds_a_path = part.chunks.stop, part.seconds / part.chunks.paths

    def arrays(self) -> Arrays:
        return in_folder(self._name, {"done": np.array(self.done), **self.totals.arrays()})

    def restore(self, saved: Saved) -> None:
        chunks = self._chunks
        self.done = int(saved.checked("done", int, (), chunks.first, chunks.stop))
        saved.require(self.done == chunks.stop or self.done % chunks.size == 0)
        self.totals.restore(saved, replace(chunks, stop=self.done))
