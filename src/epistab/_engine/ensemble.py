"""What a simulation is asked for, and what it gives."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from epistab._algebra.numeric import Array
from epistab._reasons import NO_NOTE, Note

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)

Progress = Callable[[int, int], None]  # called with (work done, work in all)


@dataclass(frozen=True)
class Request:
    """The arguments of a simulation. None leaves the choice to the engine."""

    until: float
    paths: int | None = None
    dt: float | None = None
    every: float | None = None
    seed: int | None = None
    method: str | None = None
    threads: int | None = None
    deterministic: bool = False
    keep_paths: int | None = None
    step_error: bool = False
    tolerance: float | None = None
    times: tuple[float, ...] | None = None  # of the output, in place of `every`


@dataclass(frozen=True, eq=False)
class StepError:
    """What the step adds to the statistics. All is NaN where it is undecided."""

    mean: Array  # [time, state], signed and in the states' own units; outputs have none
    std: Array
    paths: int  # that were compared
    estimate: float = math.nan  # the largest of those errors, as a share of its state's size
    sampling_error: float = math.nan  # the standard error of the estimate
    bound: float = math.nan  # the largest once each has a margin for its sampling error
    order: float = math.nan  # by which the estimate was extrapolated
    note: Note = NO_NOTE  # why there is no estimate


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Statistics of the paths at the output times. A deterministic solution is one path."""

    names: tuple[str, ...]  # the states, then the outputs: "state" below covers both
    times: Array
    mean: Array  # [time, state]; NaN where every path has failed
    std: Array  # [time, state]
    standard_error: Array  # [time, state]: of the mean, from sampling
    quantiles: Array  # [level of QUANTILES, time, state]
    kept: Array  # [path, time, state]: the first few paths; NaN once a path has failed
    paths: int
    went_negative: int  # paths on which some compartment was below 0 after some step
    negative_by_state: dict[str, int]
    failed: int  # paths that stopped being finite; they leave the statistics from then on
    seed: int | None  # None for a deterministic solution
    dt: float | None  # None for an adaptive method
    method: str
    deterministic: bool
    notes: tuple[Note, ...] = ()  # each a warning that the user must see
    step_error: StepError | None = None
    carried: Array | None = None  # [time, state]: means of the states that stand for parameters

    def at(self, times: tuple[float, ...]) -> Ensemble:
        """With only these of its output times."""
        if len(times) == len(self.times):
            return self
        first, last = self.times.searchsorted([times[0], times[-1]]).tolist()
        is_run = last - first + 1 == len(times)  # as usual, and then nothing need be copied
        rows = slice(first, last + 1) if is_run else self.times.searchsorted(times)
        error = self.step_error
        if error is not None:
            error = replace(error, mean=error.mean[rows], std=error.std[rows])
        arrays = ("mean", "std", "standard_error", "quantiles", "kept")
        cut = {name: getattr(self, name)[..., rows, :] for name in arrays}
        carried = None if self.carried is None else self.carried[rows]
        return replace(self, times=self.times[rows], step_error=error, carried=carried, **cut)
