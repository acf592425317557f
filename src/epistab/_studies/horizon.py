"""A time span that shows what a model does, for users who name none."""

from __future__ import annotations

import math

import numpy as np

from epistab._algebra.numeric import Array
from epistab._engine.ensemble import Request
from epistab._engine.outputs import without_outputs
from epistab._engine.simulation import simulate
from epistab._engine.step_size.choice import fastest_rate, forcing_rate
from epistab._errors import AccuracyError
from epistab._model.coverage import end_of_data
from epistab._model.scenario import Scenario
from epistab._model.timeline import stages
from epistab._reasons import Note
from epistab._reasons.report import ReportReason
from epistab._structure.conservation import driving_states
from epistab._structure.start import initial_state

_FIRST, _DOUBLINGS = 10, 8  # the first span, in units of the fastest time scale
_STILL = 0.02  # of a state's whole range
_TURNING_POINTS = 12
_BLOWN_UP = 1e12  # times the largest starting value
_LEAST_RANGE = 1e-6  # of a state's value: a smaller range is the solver's error, and no motion
_LEAST_MOVE = 1e-4  # of that range: a smaller move between samples makes no turning point


def choose_horizon(scenario: Scenario) -> tuple[float, Note]:
    """The span and the reason for it. It doubles until the solution without noise has settled."""
    system = scenario.system
    start = initial_state(scenario)[None, :, None]
    rate = fastest_rate(scenario, np.zeros(1), start) or 0.1
    rate = max(rate, forcing_rate(scenario, _FIRST / rate))
    lags = [scenario.value(delay.lag) for delay in system.delays]
    lags += [
        scenario.value(term.shift) + scenario.kernel(term).reach(0.1)
        for term in system.convolutions
        if not term.from_start
    ]
    first = max([_FIRST / rate, *(4 * lag for lag in lags if math.isfinite(lag))])
    first = max([first, *(1.5 * stage.time for stage in stages(scenario))])
    watched = list(driving_states(system)) or slice(None)
    for doubling in range(_DOUBLINGS + 1):
        until = _rounded(first * 2**doubling)
        if 0 < (end := end_of_data(scenario, until)) < until:
            return end, ReportReason.SPAN_OF_DATA(until=end)
        try:
            request = Request(until, every=until / 400, deterministic=True)
            solved = simulate(without_outputs(scenario), request)
            values = solved.mean[:, watched]
        except AccuracyError:
            values = np.array([np.nan])
        if not (abs(values) < _BLOWN_UP * (1 + abs(start).max())).all():
            until = _rounded(until / 2)
            return until, ReportReason.SPAN_BEFORE_BLOW_UP(until=until)
        sizes = np.maximum(np.ptp(values, axis=0), _LEAST_RANGE * abs(values).max(axis=0))
        if (np.ptp(values[300:], axis=0) <= _STILL * sizes).all():
            return until, ReportReason.SPAN_UNTIL_SETTLED(until=until)
        if _turning_points(values, sizes) >= _TURNING_POINTS:
            return until, ReportReason.SPAN_SHOWS_OSCILLATIONS(until=until)
    return until, ReportReason.SPAN_LONGEST_TRIED(until=until)


def _turning_points(values: Array, sizes: Array) -> int:
    steps = np.diff(values, axis=0).T
    signs = (
        np.sign(it[abs(it) > _LEAST_MOVE * size]) for it, size in zip(steps, sizes, strict=True)
    )
    return max(int(np.count_nonzero(np.diff(it))) for it in signs)


def _rounded(time: float) -> float:
    unit = 10.0 ** math.floor(math.log10(time))
    return float(f"{unit * next(it for it in (1, 1.5, 2, 3, 4, 6, 8, 10) if it * unit >= time):g}")
