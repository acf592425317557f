"""Choose the step of the fourth-order method, and verify it by halving.

With an error of C h^4, the run at h/2 errs by a fifteenth of its difference from the run at h. The
whole difference is taken as the bound, since the order may be lower where the solution is rough.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import AGREEMENT, SUM_ROUNDING
from epistab._engine.deterministic.agreement import USABLE, disagreement
from epistab._engine.deterministic.breakpoints import Breakpoints, find_breakpoints
from epistab._engine.deterministic.fixed_step import MeshSolution, run_with_step
from epistab._engine.deterministic.solution import Solution
from epistab._errors import AccuracyError, InputError
from epistab._model.scenario import Scenario
from epistab._reasons import Note
from epistab._reasons.solvers import SolverReason
from epistab._structure.start import initial_state

# Of the time at which the solution ends.
_SAME_FAILURE = 2e-3  # two runs that end this close together have met the same blow-up
_FAILURE_STEP = 2e-6  # a step this short settles the five digits that are printed
_MOST_WORK = 3e9  # of one run
_MOST_REMEMBERED = 2e6  # steps times states, at about 200 bytes each
_FEWEST_STEPS = 64
_MOST_STEPS = 1e11


def solve_by_rk4(scenario: Scenario, times: Array, dt: float | None) -> Solution:
    end = float(times[-1])
    if end == 0:
        start = initial_state(scenario)
        return Solution(start[None].copy(), "rk4", dt, start.copy(), abs(start))
    breaks = find_breakpoints(scenario, end)
    if dt is None:
        return _refine(scenario, times, breaks)
    if end / dt > _MOST_STEPS:
        raise InputError(f"a step of {dt:g} is too short to reach t = {end:g}", "Lengthen it.")
    trial = run_with_step(scenario, times, breaks, dt)
    return _solution(trial, trial.failed_at, SUM_ROUNDING, [])


def _refine(scenario: Scenario, times: Array, breaks: Breakpoints) -> Solution:
    gaps = np.array([math.inf])
    for coarse, fine in itertools.pairwise(_trials(scenario, times, breaks)):
        previous, failed_at = gaps.max(), _failure_time(coarse, fine)
        gaps = disagreement(coarse, fine)
        if failed_at is not None:
            gaps = gaps[times <= 0.99 * failed_at]
        # One agreement may be luck, so the pair before must have been close too.
        agreed = gaps.max() <= AGREEMENT and previous <= 1e3 * AGREEMENT
        if fine.failed_at is None:
            if agreed or (fine.work > _MOST_WORK / 40 and _only_rounding(coarse, fine)):
                return _solution(fine, None, AGREEMENT, [])
        elif agreed and failed_at is not None and fine.dt < _FAILURE_STEP * failed_at:
            return _solution(fine, failed_at, AGREEMENT, [], times)
    return _unverified(fine, failed_at, times, gaps)


def _trials(scenario: Scenario, times: Array, breaks: Breakpoints) -> Iterator[MeshSolution]:
    """Two runs or more, each with half the step of the last, until the work is spent."""
    # Halving refines only the steps that knots have not already cut shorter.
    dt = 2.0 ** math.floor(math.log2(times[-1] / max(_FEWEST_STEPS, 2 * breaks.knots.size)))
    yield (coarse := run_with_step(scenario, times, breaks, dt))
    yield (fine := run_with_step(scenario, times, breaks, dt / 2))
    remembered = min(breaks.lookback, times[-1]) * len(scenario.system.states)
    while fine.dt / 2 > max(times[-1] / _MOST_STEPS, remembered / _MOST_REMEMBERED):
        if fine.work * np.clip(fine.work / (coarse.work + 1), 2, 4) > _MOST_WORK:
            return
        try:
            # A run that fails early says nothing of the cost of one that does not.
            coarse, fine = fine, run_with_step(scenario, times, breaks, fine.dt / 2, _MOST_WORK)
        except AccuracyError:
            return
        yield fine


def _only_rounding(coarse: MeshSolution, fine: MeshSolution) -> bool:
    """A state that is a difference of large terms can agree no better than they are rounded."""
    allowed = AGREEMENT * abs(fine.states) + SUM_ROUNDING * fine.peak.max()
    with np.errstate(all="ignore"):
        return bool((abs(fine.states - coarse.states) <= allowed).all())


def _failure_time(coarse: MeshSolution, fine: MeshSolution) -> float | None:
    """When both runs end at nearly one time, an estimate that errs on the early side."""
    if coarse.failed_at is None or fine.failed_at is None:
        return None
    margin = abs(coarse.failed_at - fine.failed_at) + fine.dt
    if fine.failed_at == 0:
        return 0.0
    return fine.failed_at - 2 * margin if margin < _SAME_FAILURE * fine.failed_at else None


def _unverified(fine: MeshSolution, failed_at: float | None, times: Array, gaps: Array) -> Solution:
    """The best run when the work is spent, with what is known of its error."""
    if (fine.failed_at is not None and failed_at is None) or not np.isfinite(gaps).all():
        raise AccuracyError(
            f"With steps down to {fine.dt:.3g} the solution does not stay finite, and no time of"
            " blow-up settles. The model may be stiff or chaotic, or switch on its states. Try a"
            " shorter run, or give a shorter step."
        )
    gap, dt, notes = float(gaps.max()), fine.dt, []
    if gap > USABLE:
        parting = float(times[np.argmax(gaps > USABLE)])
        notes.append(SolverReason.HALVED_STEP_DIVERGES(coarse=2 * dt, fine=dt, time=parting))
    elif gap > AGREEMENT:
        notes.append(SolverReason.HALVED_STEP_AGREES_ROUGHLY(coarse=2 * dt, fine=dt, gap=gap))
    return _solution(fine, failed_at, AGREEMENT, notes, times)


def _solution(
    trial: MeshSolution,
    failed_at: float | None,
    tolerance: float,
    notes: list[Note],
    times: Array | None = None,
) -> Solution:
    peak = trial.peak
    if failed_at is not None:
        peak = abs(trial.states[0])
        if times is not None:
            trial.states[times > failed_at] = np.nan
        notes.append(SolverReason.FIXED_STEP_SOLUTION_ENDS(time=failed_at, dt=trial.dt))
    harmless = (trial.lowest < 0) & (trial.lowest >= -tolerance * peak)
    lowest = np.where(harmless, 0.0, trial.lowest)
    return Solution(trial.states, "rk4", trial.dt, lowest, trial.peak, failed_at, tuple(notes))
