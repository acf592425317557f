"""The chunks into which paths are cut. The machine has no say, or it could change the sums."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from epistab._algebra.numeric import Array
from epistab._engine.schedule import Schedule
from epistab._engine.stepping.layout import MOST_LANES

_PILOT_VALUES = 2**22  # 32 MB
_CHUNK_VALUES = 2**17  # 1 MB, which stays in the cache while it is reduced
_CHUNK_UPDATES = 2**23  # of a state: some milliseconds


@dataclass(frozen=True)
class Chunks:
    """The paths from `first`, a multiple of `size`, up to `stop`. The last chunk may be short."""

    first: int
    stop: int
    size: int

    def __iter__(self) -> Iterator[range]:
        for first in range(self.first, self.stop, self.size):
            yield range(first, min(first + self.size, self.stop))

    @property
    def paths(self) -> int:
        return self.stop - self.first

    @property
    def numbers(self) -> range:
        """Counted from the chunk of path 0."""
        return range(self.first // self.size, -(-self.stop // self.size))


class PathJob(Protocol):
    """As `Job`. Of the schedule, the times are read, and the cells as a measure of work."""

    schedule: Schedule
    states: int

    def workspace(self) -> Any: ...

    def run(self, first_path: int, paths: int, workspace: Any) -> tuple[Array, Array]: ...

    def stop(self) -> None: ...


def pilot_size(job: PathJob) -> int:
    """How many paths can be kept whole."""
    return _power_of_two(_PILOT_VALUES / (len(job.schedule.times) * job.states), 256, 4096)


def chunk_size(job: PathJob) -> int:
    """A power of two that divides the pilot."""
    wanted = min(
        _CHUNK_UPDATES / (job.schedule.cells * job.states),
        _CHUNK_VALUES / (len(job.schedule.times) * job.states),
    )
    return _power_of_two(wanted, MOST_LANES, pilot_size(job))


def _power_of_two(wanted: float, least: int, most: int) -> int:
    return 1 << int(min(max(wanted, least), most)).bit_length() - 1
