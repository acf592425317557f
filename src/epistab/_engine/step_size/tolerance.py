"""Shorten the step until its error is within a tolerance, in bounded work.

An error C h^p that is E at the step h is T at h (T / E)^(1/p). Each trial aims a little below that,
and is checked by `Halving`. This is an elementary search of ours.
"""

from __future__ import annotations

import math

import numpy as np

from epistab._engine.ensemble import Ensemble, StepError
from epistab._engine.schedule import dividing_step
from epistab._engine.step_size.step_error import PARTS, Halving, state_sizes
from epistab._engine.stepping.layout import MOST_LANES
from epistab._errors import AccuracyError, InputError
from epistab._reasons import Note
from epistab._reasons.runs import RunReason

_MOST_WORK = 10**10  # states times steps times paths, in the comparisons after the first
_MOST_UNDECIDED = 3  # trials
_AIM = 0.7  # of the tolerance, so that the next step is seldom just too long


def step_within(
    halving: Halving, dt: float, tolerance: float, every: float
) -> tuple[float, StepError]:
    """A step of at most dt that divides `every` and meets the tolerance, and its error."""
    times, states = halving.times, len(halving.scenario.system.states)
    error = halving.compare(dt, halving.fewest_paths)
    left, undecided = float(_MOST_WORK), 0

    def work(step: float, paths: int) -> float:
        return sum(PARTS) * times[-1] / step * states * max(paths, MOST_LANES)

    while not error.bound <= tolerance:
        step, paths = _next_trial(halving, dt, error, tolerance)
        step = dividing_step(step, every)
        undecided += bool(error.note)
        left -= work(step, paths)
        hopeless = work(dt * _best_hope(halving, error, tolerance), halving.fewest_paths)
        if undecided >= _MOST_UNDECIDED or left < 0 or hopeless > 10 * _MOST_WORK:
            raise _out_of_reach(dt, error, tolerance)
        try:
            dt, error = step, halving.compare(step, paths)
        except InputError as refusal:  # the delays no longer fit in memory
            raise _out_of_reach(dt, error, tolerance) from refusal
    return dt, error


def sampling_notes(ensemble: Ensemble, tolerance: float) -> list[Note]:
    if ensemble.deterministic:
        return []
    if ensemble.paths == 1:
        return [RunReason.TOLERANCE_ONE_PATH()]
    worst = np.max(ensemble.standard_error / state_sizes(ensemble.mean, ensemble.std))
    if not worst > tolerance:
        return []
    needed = math.ceil(float(f"{1.05 * ensemble.paths * (worst / tolerance) ** 2:.2g}"))
    return [
        RunReason.TOLERANCE_BELOW_SAMPLING_ERROR(
            error=float(worst), tolerance=tolerance, needed=needed
        )
    ]


def _next_trial(
    halving: Halving, dt: float, error: StepError, tolerance: float
) -> tuple[float, int]:
    if error.note:
        return dt / 4, error.paths
    blurred = error.bound - error.estimate > tolerance / 2
    if blurred and _least(error) < tolerance / 2 and error.paths < halving.paths:
        return dt, 4 * error.paths  # cheaper than a shorter step for all the run's paths
    factor = (_AIM * tolerance / error.bound) ** (1 / max(error.order, 1))
    return dt * max(factor, 1 / 16), error.paths


def _least(error: StepError) -> float:
    return error.estimate - 4 * error.sampling_error


def _best_hope(halving: Halving, error: StepError, tolerance: float) -> float:
    """The factor on the step if the scheme kept its nominal order from here on."""
    if not _least(error) > tolerance:
        return 1.0
    return float((tolerance / min(_least(error), 1.0)) ** (1 / halving.scheme.weak_order))


def _out_of_reach(dt: float, error: StepError, tolerance: float) -> AccuracyError:
    problem = f"the tolerance of {tolerance:g} is out of reach: at a step of {dt:.3g}"
    if error.note:
        cause = (
            "paths blow up or leave the domain of a function"
            if error.note.has(RunReason.STEP_ERROR_BLOW_UP)
            else "the results do not settle as the step is halved"
        )
        return AccuracyError(
            f"{problem}, {cause}\n"
            "Start from a shorter --dt, simulate a shorter time, or run without --tolerance to "
            "see what the paths do."
        )
    return AccuracyError(
        f"{problem} the error is up to {error.bound:.2g}, and a step short enough would take too "
        "much work to check\n"
        "Loosen the tolerance, simulate a shorter time, or set --dt and add --step-error."
    )
