"""One run of the compiled stepper, in blocks that keep only the past that is still needed."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epistab._algebra.numeric import Array
from epistab._engine.deterministic.breakpoints import Breakpoints
from epistab._engine.deterministic.forcing import inset
from epistab._engine.deterministic.frame import Frame, RunSlot, kernel_frame, rule_for
from epistab._engine.deterministic.recall import recall
from epistab._engine.deterministic.resets import Resets, rows_at
from epistab._engine.deterministic.stepper import compiled_stepper
from epistab._engine.native.buffer import Buffer, check_range
from epistab._engine.outputs import recalled_symbols
from epistab._errors import AccuracyError
from epistab._model.scenario import Scenario
from epistab._structure.start import constant_values, initial_state

_BLOCK = 2**14  # steps
_CALL_SECONDS = 0.02  # Python sees Ctrl-C only between calls
_MOST_GRADED = 2**14


@dataclass(frozen=True, eq=False)
class MeshSolution:
    """The outcome at one step size."""

    dt: float
    states: Array  # then what outputs recall of the past, so that halving verifies that too
    lowest: Array
    peak: Array
    failed_at: float | None
    work: float  # counted, not timed, so that results repeat; a unit is roughly a nanosecond


def run_with_step(
    scenario: Scenario, times: Array, breaks: Breakpoints, dt: float, most_work: float = math.inf
) -> MeshSolution:
    """Raises AccuracyError rather than go on beyond `most_work`."""
    system, start = scenario.system, initial_state(scenario)
    terms = [
        kernel_frame(rule_for(scenario, term, dt, times[-1]), scenario.kernel(term).edges, signal)
        for term, signal in zip(system.convolutions, breaks.signals, strict=True)
    ]
    frame = _first_frame(scenario, terms, breaks)
    constants = compiled_stepper(system).table(constant_values(scenario, False))
    table = np.full((times.size, start.size + len(recalled_symbols(system))), np.nan)
    states, recalled, written = table[:, : start.size], table[:, start.size :], 0
    states[0], resets = start, Resets(scenario, times[-1])
    failed_at, steps, overlap = None, 0, _overlap(scenario, dt)
    work, cost = 0.0, 100 + 25 * start.size + 25 * len(system.delays)
    for points, insets in _blocks(breaks, dt):
        if work > most_work:
            raise AccuracyError(f"A run with a step of {dt:g} takes too long.")
        first = _extend(frame, points, insets, breaks.lookback, dt, overlap)
        reached, failed_at = _cross(scenario, frame, constants, first, resets, times, states)
        steps += reached - first
        work = steps * cost + 8.0 * frame[RunSlot.TALLY][0]
        if recalled.size and reached:
            # A time at the very end of a block waits for the next, in case of a reset there.
            last = frame[RunSlot.MESH][reached]
            final = failed_at is not None or last >= breaks.knots[-1]
            due = slice(written, rows_at(times, last).stop if final else rows_at(times, last).start)
            recall(scenario, frame, reached - 1, times[due], table[due])
            written = due.stop
        if failed_at is not None:
            break
    lowest = np.append(frame[RunSlot.LOWEST], np.fmin.reduce(recalled))
    peak = np.append(frame[RunSlot.PEAK], np.fmax.reduce(abs(recalled)))
    return MeshSolution(dt, table, lowest, peak, failed_at, work)


def _cross(
    scenario: Scenario,
    frame: Frame,
    constants: Buffer,
    first: int,
    resets: Resets,
    times: Array,
    states: Array,
) -> tuple[int, float | None]:
    """Take a block's steps, pausing for resets. Gives the point reached, and any failure's time."""
    mesh = frame[RunSlot.MESH]
    pauses = np.searchsorted(mesh + inset(mesh), resets.times).clip(first, mesh.size - 1)
    for stop in np.union1d(pauses, [mesh.size - 1]).tolist():
        reached = _advance(scenario, frame, constants, first, stop)
        _write_output(frame, first, reached, times, states)
        first, time = reached, float(mesh[reached])
        if reached < stop:
            return reached, time
        if resets.due(time):
            state = frame[RunSlot.STATE] = resets.apply(time, frame[RunSlot.STATE])
            if not np.isfinite(state).all():
                states[rows_at(times, time)] = np.nan
                return reached, time
            states[rows_at(times, time)] = state
            frame[RunSlot.LOWEST] = np.minimum(frame[RunSlot.LOWEST], state)
            frame[RunSlot.PEAK] = np.maximum(frame[RunSlot.PEAK], abs(state))
    return first, None


def _first_frame(scenario: Scenario, terms: list[Buffer], breaks: Breakpoints) -> Frame:
    frame, start = Frame(len(scenario.system.states), terms), initial_state(scenario)
    for slot in (RunSlot.INITIAL, RunSlot.STATE, RunSlot.LOWEST):
        frame[slot] = start.copy()
    frame[RunSlot.PEAK], frame[RunSlot.DERIVATIVE] = abs(start), np.zeros(start.size)
    frame[RunSlot.TALLY] = np.zeros(1, dtype=np.int64)
    frame[RunSlot.MESH], frame[RunSlot.INSETS] = np.zeros(1), breaks.insets[:1]
    frame[RunSlot.CUBICS] = np.zeros((0, start.size, 4))
    return frame


def _overlap(scenario: Scenario, dt: float) -> int:
    """The passes that a step needs with a good prediction, or 0 if it never reads itself."""
    lags = [scenario.value(delay.lag) for delay in scenario.system.delays]
    passes = [2 for lag in lags if 0 < lag < dt]
    for term in scenario.system.convolutions:
        if scenario.value(term.shift) < dt:
            passes.append(2 if scenario.kernel(term).reach(0.5) < 4 * dt else 1)
    return max(passes, default=0)


def _blocks(breaks: Breakpoints, dt: float) -> Iterator[tuple[Array, Array]]:
    """The mesh after 0 with its insets: multiples of dt, knots, and graded points."""
    knots, end = breaks.knots, breaks.knots[-1]
    extra = _graded_points(breaks, dt)
    # Each block copies the remembered steps, so it should be no shorter than they are.
    size = max(_BLOCK, int(min(breaks.lookback, end) / dt))
    cells = math.ceil(end / dt) + 1
    for first in range(0, cells, size):
        grid = np.arange(first, min(first + size, cells) + 1) * dt
        own = slice(*np.searchsorted(knots, grid[[0, -1]], side="right"))
        points = np.append(grid[1:], extra[(extra > grid[0]) & (extra <= grid[-1])])
        points = np.unique(points[points < end]) if extra.size else points[points < end]
        following = np.searchsorted(knots, points)
        gaps = np.minimum(knots[following] - points, points - knots[following - 1])
        points = points[gaps > 8 * breaks.insets[following]]
        places = np.searchsorted(points, knots[own])
        insets = np.insert(np.zeros(points.size), places, breaks.insets[own])
        if insets.size:
            yield np.insert(points, places, knots[own]), insets


def _graded_points(breaks: Breakpoints, dt: float) -> Array:
    """Steps that shrink like distance^(3/4) keep order 4 at any fractional power."""
    count = min(math.ceil(4 * breaks.rough_width / dt), _MOST_GRADED) if breaks.rough.size else 1
    distances = breaks.rough_width * (np.arange(1, count) / count) ** 4
    return np.add.outer(breaks.rough, np.append(distances, -distances)).ravel()


def _extend(
    frame: Frame, points: Array, insets: Array, lookback: float, dt: float, overlap: int
) -> int:
    """Forget what is too old, and append steps. Returns the index of the first new one."""
    old = frame[RunSlot.MESH]
    keep = max(0, int(np.searchsorted(old, old[-1] - lookback - 2 * dt)) - 1)
    mesh = frame[RunSlot.MESH] = np.append(old[keep:], points)
    frame[RunSlot.INSETS] = np.append(frame[RunSlot.INSETS][keep:], insets)
    cubics = frame[RunSlot.CUBICS][keep:]
    frame[RunSlot.CUBICS] = np.concatenate([cubics, np.empty((points.size, *cubics.shape[1:]))])
    widths = np.diff(mesh)
    # The last cubic predicts nothing across a knot, or far beyond its own step.
    blind = (frame[RunSlot.INSETS][:-1] > 0) | (widths > 4 * np.append(0.0, widths[:-1]))
    frame[RunSlot.PASSES] = np.where(blind, 4 if overlap else 1, max(overlap, 1))
    _index_cells(frame, dt)
    return len(cubics)


def _index_cells(frame: Frame, dt: float) -> None:
    """For each cell between multiples of dt, the first and the last step that meet it."""
    starts = frame[RunSlot.MESH][:-1] / dt
    low, high = math.floor(starts[0]), math.floor(frame[RunSlot.MESH][-1] / dt)
    cells = np.empty((high - low + 1, 2), dtype=np.int64)
    for side, whole in enumerate((np.ceil(starts), np.floor(starts))):
        # The first step is left out, so that a count of steps is the index of the last of them.
        counts = np.bincount(whole[1:].astype(np.int64) - low, minlength=len(cells))
        np.cumsum(counts[: len(cells)], out=cells[:, side])
    frame[RunSlot.CELLS], frame[RunSlot.GRID] = cells, np.array([1 / dt, low, high])


def _advance(scenario: Scenario, frame: Frame, constants: Buffer, first: int, stop: int) -> int:
    advance, count = compiled_stepper(scenario.system).advance, 16
    check_range(first, stop, frame.steps)
    addresses = frame.addresses(constants)
    while first < stop:
        began, target = time.perf_counter(), min(first + count, stop)
        first = advance(addresses, first, target)
        if first < target:
            break
        count = count * 4 if time.perf_counter() - began < _CALL_SECONDS else max(1, count // 2)
    return first


def _write_output(frame: Frame, first: int, stop: int, times: Array, states: Array) -> None:
    mesh = frame[RunSlot.MESH]
    due = slice(*np.searchsorted(times, mesh[[first, stop]], side="right"))
    steps = np.searchsorted(mesh, times[due]) - 1
    since = (times[due] - mesh[steps])[:, None]
    c0, c1, c2, c3 = np.moveaxis(frame[RunSlot.CUBICS][steps], -1, 0)
    with np.errstate(all="ignore"):  # the last step before a blow-up may overflow
        states[due] = ((c3 * since + c2) * since + c1) * since + c0
