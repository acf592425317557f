"""The workspace of a run as it begins: its times, its states and their tolerances."""

from __future__ import annotations

import math

import numpy as np

from epistab._algebra.numeric import Array
from epistab._engine.deterministic.adaptive.equations import compiled_equations
from epistab._engine.deterministic.adaptive.past import set_room
from epistab._engine.deterministic.radau.program import DEEP
from epistab._engine.deterministic.radau.workspace import Workspace
from epistab._engine.native.buffer import Buffer
from epistab._model.system import System, memoised

TOLERANCE = 5e-10  # relative, anywhere within a step; the error at its end is far smaller
SHALLOW = 1e-14  # the absolute tolerance of a real state, as a share of its size
# A compartment that waits at 0 gets this share of that, so that its start is seen.
WAITING = 1e-6
FIRST_STEP, _SHORTEST_STEP = 0.02, 1e-100  # as shares of the run
PAUSE = 4_000_000  # of effort between returns to Python, which is some hundredths of a second


def new_workspace(system: System, times: Array, tolerance: float, longest: float) -> Workspace:
    """It still needs its table, its states and its stops."""
    work, end = Workspace(compiled_equations(system).layout), times.item(-1)
    output = np.empty((times.size, len(system.states)))
    work.times, work.rows = Buffer(times, float, (times.size,)), times.size
    work.output, work.written = Buffer(output, float, output.shape, written=True), 1
    work.tolerance, work.longest, work.lag, work.pause = tolerance, longest, math.inf, PAUSE
    work.wanted, work.shortest = FIRST_STEP * end, _SHORTEST_STEP * end
    work.shallow = _shallow(system)
    set_room(work, 1)
    return work


def set_start(system: System, work: Workspace, state: Array) -> None:
    work.state = work.initial = work.output.array[0] = state
    work.lowest, work.peak = state[:, None], abs(state)
    work.floor = floors(system, state, work.peak)


def set_stops(work: Workspace, stops: Array, insets: Array) -> None:
    """Steps end at these times, of which the first is 0 and the last the end."""
    work.stops, work.insets = (Buffer(part, float, (stops.size,)) for part in (stops, insets))
    work.last_stop = stops.size - 1
    work.stop = min(int(stops.searchsorted(work.time, side="right")), stops.size - 1)


def floors(system: System, state: Array, peak: Array) -> Array:
    """The absolute tolerances, as [..., state]. No relative error can be met on leaving 0."""
    least = np.minimum.reduce(peak, axis=-1, keepdims=True, initial=1.0, where=peak > 0)
    shallow = SHALLOW * np.where(peak > 0, peak, least)
    found = np.where(_shallow(system) > 0, shallow, np.where(state == 0, WAITING * shallow, DEEP))
    return np.maximum(found, DEEP)


@memoised
def _shallow(system: System) -> Array:
    return np.array([SHALLOW if state.real else 0.0 for state in system.states])
