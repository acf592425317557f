"""The almost-sure growth rate of linear states, with a 99% interval: the limit of log|X(t)|/t.

A trial runs the same Brownian paths at steps h, 2h and 4h. The first two extrapolate to step 0,
as 2 r(h) - r(2h), and the last shows how far that can be trusted. Each trial sizes the next, which
has fresh noise. The allowances for error are our own.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from epistab._algebra.numeric import Array
from epistab._engine.events import random_events
from epistab._engine.growth.renormalised import PATHS, linear_symbols, log_sizes
from epistab._engine.memory.terms import pack_memory
from epistab._engine.memory.weights import NEGLIGIBLE_TAIL
from epistab._engine.schedule import plan_steps
from epistab._engine.schemes import first_order_scheme
from epistab._engine.statistics.tails import heavy_tailed
from epistab._engine.stepping.job import Job
from epistab._model.scenario import Scenario
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.solvers import SolverReason

_STUDENT = 2.7441  # two-sided 99%, for 32 paths
MARKS = 16  # equal stretches of a trial; the first quarter is burn-in
FIRST_STEP = 0.04  # times the rate
_E_FOLDS = 150  # at the given rate between two rescalings
_SHORT_PIECE = 64  # steps between two rescalings, where peaks far above that rate are expected
_RESCALING = 10_000  # the work of one, as counted below
_BUDGET = 3e10  # of work, counted in arithmetic operations on one path
_SIGN_BUDGET = 2e9  # for going beyond the width that was asked, or waiting for a tail to thin
_MOST_TRIALS = 12
_MOST_STORED = 2**18  # steps of history
_TAIL_E_FOLDS = 25  # by which decay may magnify the part of a kernel that is cut off
_RATE_NOISE = 1e-10  # of the largest rate: the rounding of a million steps, were it all one way


class GrowthRate(NamedTuple):
    """Where nothing could be learnt, the value is NaN and the interval is the whole line."""

    value: float
    low: float
    high: float
    note: Note = NO_NOTE
    heavy_tailed: bool = False  # the sample was, so that the interval cannot be trusted


@dataclass(frozen=True)
class Trial:
    """The three errors add up to half the interval's width."""

    value: float
    sampling: float
    transient: float
    stepping: float
    step_bias: float  # the part of `stepping` that is surely no noise
    settled: bool
    heavy_tailed: bool

    @property
    def error(self) -> float:
        return self.sampling + self.transient + self.stepping


class Runs(Protocol):
    """A way to run the paths."""

    @property
    def period(self) -> float | None: ...

    @property
    def memory(self) -> float:
        """How far the equations look back."""

    @property
    def cut_off(self) -> float:
        """The age beyond which a kernel's tail is dropped, or 0."""

    def cost(self, step: float) -> float: ...

    def trial(self, step: float, span: float, seed: int) -> Trial | None: ...


def growth_rate(
    scenario: Scenario,
    linear_states: Sequence[int],
    *,
    rate: float,
    seed: int,
    width: float = 0.01,
    period: float | None = None,
    log_size: int | None = None,
    wary: bool = False,
) -> GrowthRate:
    """The equations of `linear_states` are linear and homogeneous in them, and feed no others.

    Their own starting values and history are ignored. `rate` is the size of the fastest rates,
    squared noise intensities included, and `period` that of the forcing. If the state
    `log_size` is given, its growth is measured instead. If `wary`, the sample's tail is tested.
    """
    rate = max(rate, 1 / period if period else 0.0) or 1.0
    runs = _Runs(scenario, linear_states, period, log_size, wary)
    return from_trials(runs, rate, FIRST_STEP / rate, seed, width)


def from_trials(runs: Runs, rate: float, step: float, seed: int, width: float) -> GrowthRate:
    """`step` is that of the first trial."""
    wanted = width * min(1.0, rate) / 2
    shortest = max(320 / rate, MARKS * (runs.period or 0.0), 2 * MARKS * runs.memory)
    span, spent = shortest, 0.0
    best: Trial | None = None
    reason = SolverReason.GROWTH_RATES_TOO_FAST()
    for attempt in range(_MOST_TRIALS):
        met = best is not None and (best.error <= wanted or best.heavy_tailed)
        left = (_SIGN_BUDGET if met else _BUDGET) - spent
        cost = runs.cost(step)
        span = min(span, left / cost)
        if span < shortest:
            break
        spent += cost * span
        trial = runs.trial(step, span, (seed * _MOST_TRIALS + attempt) % 2**63)
        if trial is None:
            reason = SolverReason.GROWTH_PATHS_FAILED()
            step /= 4
            continue
        shortest = span
        if not trial.settled:
            best, reason = None, SolverReason.GROWTH_STILL_DRIFTING()
            shortest, span = 2 * span, 8 * span
            continue
        best = trial if best is None or best.heavy_tailed or trial.error < best.error else best
        if best.heavy_tailed:  # longer stretches cure that, if the variance is finite
            shortest, span = 2 * span, 8 * span
            continue
        if best.error <= wanted and (best.error < abs(best.value) or best.error < wanted / 100):
            break
        aim = wanted if best.error > wanted else best.error / 3
        shorter, longer = _refined(trial, aim, (_BUDGET - spent) / (cost * span))
        step, span = step / shorter, span * longer
    if best is None:
        return GrowthRate(math.nan, -math.inf, math.inf, reason)
    return _reported(best, width, runs.cut_off)


def _refined(trial: Trial, aim: float, affordable: float) -> tuple[float, float]:
    """By how much to shorten the step and lengthen the span, for `affordable` times the work.

    The step's bias falls with the square of the step and the noise with the root of the span,
    so work is best spent where the bias is a fifth of the error.
    """
    # The allowances for step and transient are partly noise too.
    noise = 1.4 * trial.sampling + trial.stepping - trial.step_bias
    aim = max(aim, noise / math.sqrt(max(affordable, 1.0)))
    shorter = min(4.0, max(1.0, math.sqrt(trial.step_bias / (0.2 * aim))))
    room = 0.9 * aim - min(trial.step_bias, 0.2 * aim)
    fading = max(trial.transient - trial.sampling, 0.0)
    longer = (noise / room) ** 2 + 1.5 * fading / room
    return shorter, min(max(longer, 1.5 / shorter, 1.0), 50.0)


def _reported(trial: Trial, width: float, cut_off: float) -> GrowthRate:
    low, high, notes = trial.value - trial.error, trial.value + trial.error, []
    if high - low > width:
        notes.append(SolverReason.GROWTH_INTERVAL_WIDE(width=width))
    if cut_off and trial.value < -_TAIL_E_FOLDS / cut_off:
        high = max(high, -_TAIL_E_FOLDS / cut_off)
        notes.append(SolverReason.KERNEL_TAIL_CUT_OFF())
    return GrowthRate(trial.value, low, high, joined(*notes), trial.heavy_tailed)


class _Runs:
    def __init__(
        self,
        scenario: Scenario,
        states: Sequence[int],
        period: float | None,
        log_size: int | None,
        wary: bool,
    ) -> None:
        system, self.log_size, self.wary = scenario.system, log_size, wary
        self.piece = _E_FOLDS / FIRST_STEP if log_size is None or not states else _SHORT_PIECE
        self.scenario, self.states, self.period = scenario, states, period
        self.scheme = first_order_scheme(scenario)
        self.linear = linear_symbols(system, states)
        self.lags = [scenario.value(delay.lag) for delay in system.delays]
        kernels = [(term, scenario.kernel(term)) for term in system.convolutions]
        self.memory, self.reach = (
            max([0.0, *self.lags, *(scenario.value(t.shift) + k.reach(tail) for t, k in kernels)])
            for tail in (0.05, NEGLIGIBLE_TAIL)
        )
        cut = [
            kernel.reach(NEGLIGIBLE_TAIL)
            for term, kernel in kernels
            if term.symbol in self.linear and not kernel.exponential_terms
            if kernel.reach(NEGLIGIBLE_TAIL) < kernel.length
        ]
        self.cut_off = max(cut, default=0.0)

    def cost(self, step: float) -> float:
        """Of a trial, for each unit of time."""
        system, cells = self.scenario.system, math.ceil(self.reach / step) + 2
        if cells > _MOST_STORED:
            return math.inf
        memory = pack_memory(self.scenario, step, 2 * cells, self.linear)
        terms = sum(len(state.drift.args) + 2 for state in system.states)
        # A rescaling passes over the stored past, far more slowly than compiled code would.
        rescaling = (20 * memory.rows + (self.piece == _SHORT_PIECE) * _RESCALING) / self.piece
        work = 2 * terms + 12 * len(system.noises) + memory.products + rescaling
        if events := len(random_events(system)):
            work = 2 * (work + 8 * events)  # a block repeats the step if any of its paths is cut
        return PATHS * work / step

    def trial(self, step: float, span: float, seed: int) -> Trial | None:
        coarse, stretch = self._grid(4 * step, span / MARKS)
        pieces = math.ceil(stretch / (self.piece * step))
        cells = np.linspace(0, round(stretch / coarse) * MARKS, pieces * MARKS + 1).round()
        sizes = []
        for merged in (4, 2, 1):
            schedule = plan_steps(self.scenario, coarse * merged / 4, cells * coarse)
            job = Job(self.scenario, self.scheme, schedule, seed, merged=merged, blank=self.linear)
            found = log_sizes(job, self.scenario.system, self.states, seed, self.log_size)
            sizes.append(found[::pieces])
            if not np.isfinite(sizes[-1]).all():
                return None
        swing = 0.0 if self.period else 1 / stretch
        return judged(np.diff(sizes, axis=1) / stretch, swing, self.wary)

    def _grid(self, coarse: float, stretch: float) -> tuple[float, float]:
        """Whole steps in a period or else in a lag, whose errors then shrink regularly."""
        unit = self.period or min((lag for lag in self.lags if lag > coarse / 2), default=coarse)
        return unit / math.ceil(unit / coarse), unit * max(1, round(stretch / unit))


def judged(rates: Array, unseen_swing: float, wary: bool) -> Trial:
    """From the growth rates as [step size, stretch, path], the longest step first.

    `unseen_swing` is what a swing of one e-fold, out of step with the stretches, does to a rate.
    """
    rough, fine = 2 * rates[1] - rates[0], 2 * rates[2] - rates[1]
    kept = fine[MARKS // 4 :]
    value, sampling = _mean_and_error(kept.mean(axis=0))
    # The two extrapolations differ by three times the finer one's error, if it is quadratic.
    gap, gap_error = _mean_and_error((fine - rough)[MARKS // 4 :].mean(axis=0))
    shared = kept.mean(axis=1).var(ddof=1) - kept.var(axis=1, ddof=1).mean() / PATHS
    swing = 3 * math.sqrt(max(shared, 0.0)) + unseen_swing
    early, middle, late = (fine[MARKS // k : 2 * MARKS // k].mean(axis=0) for k in (8, 4, 2))
    drift, drift_error = _mean_and_error(late - middle)
    rounding = _RATE_NOISE * float(abs(rates).max())
    jitter = 3 * float(np.median(abs(np.diff(kept.mean(axis=1), 2)))) / 4
    drifting = abs(drift) > 2 * drift_error + jitter + rounding
    before = abs(_mean_and_error(middle - early)[0])
    start = value - float(fine[MARKS // 16 : MARKS // 4].mean())
    transient = abs(start) / 2 + swing / len(kept) + rounding
    if drifting and abs(drift) < 0.8 * before:
        # What is still to come if each doubling of time goes on shrinking the drift alike.
        transient = max(transient, abs(drift) * before / (before - abs(drift)))
    settled = not drifting or abs(drift) < 0.8 * before
    stepping, step_bias = abs(gap) + gap_error / 3, max(abs(gap) - gap_error, 0.0)
    return Trial(
        value, sampling, transient, stepping, step_bias, settled, wary and heavy_tailed(kept)
    )


def _mean_and_error(values: Array) -> tuple[float, float]:
    return float(values.mean()), _STUDENT * float(values.std(ddof=1)) / math.sqrt(len(values))
