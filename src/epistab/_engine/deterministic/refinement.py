"""Choose the step of the fourth-order method, and verify it by halving."""

from __future__ import annotations

import math

import numpy as np

from epistab._engine.deterministic.breakpoints import Breakpoints, find_breakpoints
from epistab._engine.deterministic.fixed_step import Trial, run_with_step
from epistab._engine.deterministic.solution import Solution
from epistab._errors import AccuracyError, InputError
from epistab._model.numeric import Array
from epistab._model.scenario import Scenario
from epistab._model.start import initial_state

_AGREEMENT = 1e-8
_USABLE = 1e-3  # a worse disagreement leaves no figure to trust
_MOST_WORK = 4e9  # of one run
_FEWEST_STEPS = 64
_MOST_STEPS = 1e11


def solve_by_rk4(scenario: Scenario, times: Array, dt: float | None) -> Solution:
    end = float(times[-1])
    if end == 0:
        start = initial_state(scenario)
        return Solution(start[None].copy(), "rk4", dt, start.copy())
    breaks = find_breakpoints(scenario, end)
    if dt is None:
        return _refine(scenario, times, breaks)
    if end / dt > _MOST_STEPS:
        raise InputError(f"a step of {dt:g} is too short to reach t = {end:g}", "Lengthen it.")
    trial = run_with_step(scenario, times, breaks, dt)
    return _solution(trial, trial.failed_at, 1e-13, [])


def _refine(scenario: Scenario, times: Array, breaks: Breakpoints) -> Solution:
    # Halving refines only the steps that knots have not already cut shorter.
    typical = times[-1] / max(_FEWEST_STEPS, 2 * breaks.knots.size)
    fine = run_with_step(scenario, times, breaks, 2.0 ** math.floor(math.log2(typical)))
    previous = math.inf
    while True:
        coarse, fine = fine, run_with_step(scenario, times, breaks, fine.dt / 2)
        gaps, failed_at = _disagreement(coarse, fine), _failure_time(coarse, fine)
        growth = min(max(2.0, fine.work / max(coarse.work, 1.0)), 4.0)
        exhausted = growth * fine.work > _MOST_WORK or times[-1] / fine.dt > _MOST_STEPS
        if failed_at is not None:
            gaps = gaps[times <= 0.99 * failed_at]
        gap = gaps.max()
        # One agreement may be luck, so the pair before must have been close too.
        agreed = gap <= _AGREEMENT and previous <= 1e3 * _AGREEMENT
        if fine.failed_at is None:
            if agreed or (gap > previous / 2 and _only_rounding(coarse, fine)):
                return _solution(fine, None, _AGREEMENT, [])
        elif agreed and failed_at is not None and fine.dt < 2e-6 * failed_at:
            return _solution(fine, failed_at, _AGREEMENT, [], times)
        if exhausted:
            return _unverified(fine, failed_at, times, gaps)
        previous = gap


def _disagreement(coarse: Trial, fine: Trial) -> Array:
    """The largest relative difference at each time. Near 0, a state's own size sets a floor."""
    peak = np.fmax.reduce(abs(fine.states)) if fine.failed_at is not None else fine.peak
    floor = np.where(fine.lowest < 0, 1.0, 1e-4) * peak + 1e-290
    if fine.failed_at is not None:
        floor = np.minimum(floor, np.fmax.accumulate(abs(fine.states)) + 1e-290)
    with np.errstate(all="ignore"):
        gaps = (abs(fine.states - coarse.states) / (abs(fine.states) + floor)).max(axis=1)
    return np.where(np.isnan(gaps), np.inf, gaps)


def _only_rounding(coarse: Trial, fine: Trial) -> bool:
    """A state that is a difference of large terms can agree no better than they are rounded."""
    allowed = _AGREEMENT * abs(fine.states) + 1e-13 * fine.peak.max()
    with np.errstate(all="ignore"):
        return bool((abs(fine.states - coarse.states) <= allowed).all())


def _failure_time(coarse: Trial, fine: Trial) -> float | None:
    """When both runs end at nearly one time, an estimate that errs on the early side."""
    if coarse.failed_at is None or fine.failed_at is None:
        return None
    margin = abs(coarse.failed_at - fine.failed_at) + fine.dt
    if fine.failed_at == 0:
        return 0.0
    return fine.failed_at - 2 * margin if margin < 2e-3 * fine.failed_at else None


def _unverified(fine: Trial, failed_at: float | None, times: Array, gaps: Array) -> Solution:
    """The best run when the work is spent, with what is known of its error."""
    causes = "The model may be stiff or chaotic, or switch on its states."
    if (fine.failed_at is not None and failed_at is None) or not np.isfinite(gaps).all():
        raise AccuracyError(
            f"With steps down to {fine.dt:.3g} the solution does not stay finite, and no time of"
            f" blow-up settles. {causes} Try a shorter run, or give a shorter step."
        )
    note = f"Runs with steps {2 * fine.dt:.3g} and {fine.dt:.3g} "
    if gaps.max() <= _USABLE:
        note += f"agree only to a relative {gaps.max():.0e}."
    else:
        parting = times[np.argmax(gaps > _USABLE)]
        note += f"part at t = {parting:.6g}: do not rely on the values from there on."
    notes = [f"{note} {causes}"] if gaps.max() > _AGREEMENT else []
    return _solution(fine, failed_at, _AGREEMENT, notes, times)


def _solution(
    trial: Trial,
    failed_at: float | None,
    tolerance: float,
    notes: list[str],
    times: Array | None = None,
) -> Solution:
    peak = trial.peak
    if failed_at is not None:
        peak = abs(trial.states[0])
        if times is not None:
            trial.states[times > failed_at] = np.nan
        notes.append(
            f"The solution ends near t = {failed_at:.5g}: it blows up there, the drift stops being"
            f" a finite number, or the model is too stiff for a step of {trial.dt:.3g}."
        )
    harmless = (trial.lowest < 0) & (trial.lowest >= -tolerance * peak)
    lowest = np.where(harmless, 0.0, trial.lowest)
    return Solution(trial.states, "rk4", trial.dt, lowest, failed_at, tuple(notes))
