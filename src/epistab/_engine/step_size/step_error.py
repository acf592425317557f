"""The error that the step leaves in means and deviations, from halving it on the same noise.

If a statistic is m(h) = m + C h^p, its gaps g1 = m(h) - m(h/2) and g2 = m(h/2) - m(h/4) give the
order p = log2(g1 / g2) and the error m(h) - m = g1 + g2 / (1 - 2^-p). This is Richardson's
extrapolation, which we derive by summing the later gaps as a geometric series.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SUM_ROUNDING
from epistab._engine.ensemble import StepError
from epistab._engine.events import is_random
from epistab._engine.running.chunks import Chunks, chunk_size
from epistab._engine.running.runner import PathWork, Runner
from epistab._engine.running.totals import Totals
from epistab._engine.schedule import Schedule, plan_steps
from epistab._engine.schemes import scheme_named
from epistab._engine.schemes.base import Scheme
from epistab._engine.statistics.moments import Moments, MomentTree
from epistab._engine.stepping.job import Job
from epistab._model.scenario import Scenario
from epistab._reasons import Note
from epistab._reasons.runs import RunReason

PARTS = (1, 2, 4)  # into which the three runs cut a step
FEWEST_PATHS = 1024
_GAPS = ((0, 1), (1, 2), (0, 2))  # the pairs of runs that are compared
_MARGIN = 3  # standard errors between the estimate and its bound
_ON_GRID = 1e-13  # of a time: the rounding of a sum of steps, as `plan_steps` allows it
_UNSEEN_ORDER, _SLOWEST_ORDER = 0.5, 0.25


class Halving:
    """Runs at a step, its half and its quarter. `paths` is how many the run itself has."""

    def __init__(
        self,
        scenario: Scenario,
        scheme: Scheme,
        times: Array,
        seed: int,
        paths: int,
        runner: Runner,
    ) -> None:
        self.scenario, self.scheme, self.times, self.paths = scenario, scheme, times, paths
        self._work = PathWork(partial(_HalvingSampler, scenario, scheme.name, times, seed))
        self._runner = runner

    @property
    def fewest_paths(self) -> int:
        return FEWEST_PATHS if is_random(self.scenario.system) else 1

    def estimate(self, dt: float) -> StepError:
        """Paths are added, up to the run's own number, until the error stands out of its noise."""
        error = self.compare(dt, self.fewest_paths)
        while error.sampling_error > 0.1 * error.estimate and 4 * error.paths <= self.paths:
            error = self.compare(dt, 4 * error.paths)
        return error

    def compare(self, dt: float, paths: int) -> StepError:
        size = min(chunk_size(self._work.sampler.jobs(dt)[-1]), FEWEST_PATHS // 4)
        name = f"halving {dt:.17g} on {paths} paths"
        totals: _HalvingTotals = self._runner.run(name, self._work, Chunks(0, paths, size), dt)
        with np.errstate(all="ignore"):
            return _extrapolate(totals.moments.merged(), paths, self.scheme.weak_order)


@dataclass(frozen=True, eq=False)
class _HalvingTotals(Totals):
    moments: MomentTree  # as `_moments`


class _HalvingSampler:
    """Its setting is the longest of the three steps."""

    def __init__(self, scenario: Scenario, method: str, times: Array, seed: int) -> None:
        self._scenario, self._scheme, self._times, self._seed = (
            scenario,
            scheme_named(scenario, method),
            times,
            seed,
        )
        self._shape = (len(PARTS) + 2 * len(_GAPS), len(times), len(scenario.system.states))
        self._latest: tuple[float, list[Job]] = (math.nan, [])
        self._lock = threading.Lock()
        self.rows = self._shape[1] * self._shape[2]

    def jobs(self, dt: float) -> list[Job]:
        with self._lock:
            if self._latest[0] != dt:
                schedule = plan_steps(self._scenario, dt, self._times)
                self._latest = dt, [self._job(schedule, parts) for parts in PARTS]
            return self._latest[1]

    def blank(self, chunks: Chunks, _: float) -> _HalvingTotals:
        return _HalvingTotals(MomentTree(self._shape, chunks))

    def fill(self, totals: _HalvingTotals, chunks: Iterable[range], dt: float) -> None:
        jobs = self.jobs(dt)
        for paths in chunks:
            runs = [job.run(paths.start, len(paths), job.workspace())[0] for job in jobs]
            totals.moments.add(_moments(runs))

    def stop(self) -> None:
        for job in self._latest[1]:
            job.stop()

    def _job(self, schedule: Schedule, parts: int) -> Job:
        cut = subdivided(schedule, parts, self._scenario.system.has_memory)
        return Job(self._scenario, self._scheme, cut, self._seed, merged=PARTS[-1] // parts)


def subdivided(schedule: Schedule, parts: int, has_memory: bool) -> Schedule:
    """Every step cut into equal parts, even one that a switch has already cut short.

    Planning afresh for the shorter step would not do: a switch adds one step to each plan, and
    from there on their draws would be out of line.
    """
    dt, finest = schedule.dt / parts, schedule.dt / PARTS[-1]
    rows = []
    for start, step, count, opens, record, reset in schedule.segments.tolist():
        if step == schedule.dt or not has_memory:
            rows.append((start, step / parts, count * parts, opens, record, reset))
            continue
        # Delay memory moves on at its own grid points, so all three runs must stop at those.
        first, last = start / finest, (start + step) / finest
        first, last = (round(x) if abs(x - round(x)) <= _ON_GRID * x else x for x in (first, last))
        inside = range(math.floor(first) + 1, math.ceil(last))
        for here, there in pairwise([first, *inside, last]):
            size = (there - here) * finest / parts
            rows.append((here * finest, size, 1, here % (PARTS[-1] // parts) == 0, -1, -1))
            output = record if there == last else -1
            rows.append((here * finest + size, size, parts - 1, 0, output, -1))
    segments = np.array(rows, dtype=schedule.segments.dtype)
    return Schedule(dt, schedule.times, segments, schedule.cells * parts)


def state_sizes(mean: Array, std: Array) -> Array:
    """Each state's largest root mean square. One that is always 0 has no error, and gets 1."""
    sizes = np.fmax.reduce(np.hypot(mean, std), axis=0)
    return np.where(sizes > 0, sizes, 1.0)


def undecided(like: Array, paths: int, note: Note) -> StepError:
    unknown = np.full_like(like, np.nan)
    return StepError(unknown, unknown, paths, note=note)


def _moments(runs: list[Array]) -> Moments:
    """Of each run, then of the gaps between runs in the states, then in their squared spreads."""
    with np.errstate(all="ignore"):
        levels = [Moments.of(values) for values in runs]
        pairs = zip(runs, levels, strict=True)
        squares = [(values - level.mean[..., None]) ** 2 for values, level in pairs]
        gaps = (Moments.of(of[a] - of[b]) for of in (runs, squares) for a, b in _GAPS)
        return Moments.stacked([*levels, *gaps])


def _extrapolate(moments: Moments, paths: int, nominal: float) -> StepError:
    """The two gaps, and all later ones as a geometric series. Arrays end in [time, state]."""
    runs = len(PARTS)
    values = np.stack(moments.mean_and_std(), axis=1)[:runs]  # [run, mean or std, ...]
    noise = moments.standard_error()[runs:] if paths > 1 else None
    failed = paths - int(moments.count[:runs, -1, 0].min())
    if failed or not np.isfinite(values).all() or not (noise is None or np.isfinite(noise).all()):
        return undecided(values[0, 0], paths, RunReason.STEP_ERROR_BLOW_UP())
    sizes = state_sizes(*values[-1])
    if noise is None:
        noise = np.zeros_like(values)
    else:
        noise = noise.reshape(2, 3, *values.shape[2:]).swapaxes(0, 1) / sizes
        spread = values[:, 1].mean(axis=0)
        noise[:, 1] /= np.where(spread > 0, 2 * spread, np.inf)  # from variances to deviations
    gaps = (values[:2] - values[1:]) / sizes
    seen = _observed_orders(gaps, noise[:2])
    orders = np.clip(np.where(np.isnan(seen), _UNSEEN_ORDER, seen), _SLOWEST_ORDER, nominal)
    weight = 1 / (1 - 2.0**-orders)
    errors = gaps[0] + weight * gaps[1]
    first, second, both = noise**2
    variance = first + weight**2 * second + weight * (both - first - second)
    sampling = np.sqrt(np.maximum(variance, 0))
    worst = np.unravel_index(abs(errors).argmax(), errors.shape)
    if seen[worst[-1]] < _SLOWEST_ORDER:
        return undecided(values[0, 0], paths, RunReason.STEP_ERROR_NOT_CONVERGING())
    return StepError(
        mean=errors[0] * sizes,
        std=errors[1] * sizes,
        paths=paths,
        estimate=float(abs(errors[worst])),
        sampling_error=float(sampling[worst]),
        bound=float((abs(errors) + _MARGIN * sampling).max()),
        order=float(orders[worst[-1]]),
    )


def _observed_orders(gaps: Array, noise: Array) -> Array:
    """For each state, from its largest gaps. NaN where none stands out of the sampling error."""
    clear = (abs(gaps) > (_MARGIN + 1) * noise + SUM_ROUNDING).any(axis=0)
    larger = abs(gaps).max(axis=0) * clear
    chosen = clear & (larger >= larger.max(axis=(0, 1)) / 2)
    first, second = ((gaps * chosen) ** 2).sum(axis=(1, 2))
    return np.asarray(np.log2(first / second) / 2)
