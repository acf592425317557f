"""The limit of a time average, from samples along runs.

It is read as the mean m of the averages of n paths, within m +- z s / sqrt(n) for their standard
deviation s. To that come the change between the halves of the runs, for what is left of the starts,
and the change on halving the step. The tests that withhold a value are our own.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from epistab._algebra.numeric import Array
from epistab._engine.statistics.tails import heavy_tailed, tail_index
from epistab._errors import Undecided
from epistab._reasons.evidence import EvidenceReason, Figure
from epistab._studies.evidence.runs import thirds
from epistab._studies.evidence.survey import Z

# A transient that fades as 1/sqrt(t), as at a threshold, is 3 times its change between the halves.
_SLOWEST = 3
_CONTRACTS = 0.6  # of the change between thirds: 1/sqrt(t) gives 0.53, and log(t) 0.66
_SMALL_CHANGE = 0.01  # of a value: less may be the samples' doing, and need not contract
# Correlations between the halves of a path: it forgets slowly, or keeps a level of its own.
_SLOW, _STUCK = 0.25, 0.7
_STRETCHES = 1000  # of all paths together, for the test of tails
_LEAST_STEP_ERROR = 1e-4  # of a value: two steps can agree more closely by chance


def average(values: Array) -> Array:
    """Over the first axis. The ends taper, so that a broken period at either counts little."""
    edge = np.minimum(1, 4 * (0.5 - abs(np.linspace(-0.5, 0.5, len(values) + 2)[1:-1])))
    return np.asarray(np.average(values, axis=0, weights=np.sin(np.pi / 2 * edge) ** 2))


def half_width(samples: Array) -> float:
    return float(Z * samples.std(ddof=1) / np.sqrt(samples.size))


def is_heavy(parts: list[Array]) -> bool:
    """Whether the variance may be infinite. A solution without noise has none.

    The means of stretches can hide a heavy tail in their normal bulk, which their peaks cannot.
    """
    if parts[0].shape[1] == 1:
        return False
    values = np.concatenate(parts, axis=1)
    stretches = np.array_split(values - values.mean(), _STRETCHES // values.shape[1] + 1)
    peaks = np.array([abs(x).max(axis=0) for x in stretches])
    return heavy_tailed(np.array([x.mean(axis=0) for x in stretches])) or tail_index(peaks) < 2


def at_two_steps(estimate: Callable[[int], Figure]) -> Figure:
    """The bias of a first-order scheme is about the change on halving its step."""
    coarse, fine = estimate(1), estimate(2)
    step = max(abs(fine.value - coarse.value), _LEAST_STEP_ERROR * abs(fine.value))
    return Figure(fine.value, fine.error + step)


def settled_average(parts: list[Array], floor: float) -> Figure:
    """From each start's samples as [time, path]. Differences below `floor` are rounding."""
    values = np.concatenate(parts, axis=1)
    early, late = (average(half) for half in np.array_split(values, 2))
    if parts[0].shape[1] == 1:
        change, spread = abs(late - early).max(), np.ptp(late)
        if spread > 2 * _SLOWEST * change + floor + 0.1 * _SMALL_CHANGE * abs(late).min():
            raise Undecided(EvidenceReason.LIMIT_DEPENDS_ON_START())
        for own in parts:
            _refuse_trend(own, floor)
        return Figure(float(late.mean()), float(spread + _SLOWEST * change + floor))
    averages, change = average(values), abs((late - early).mean())
    memory = np.corrcoef(early, late)[0, 1] if min(early.std(), late.std()) > floor else 0.0
    before, after = (np.array(np.split(x, len(parts))) for x in (early, late))
    spread = np.ptp(after.mean(axis=1))
    apart = spread > floor + 2.4 * np.mean([half_width(x) for x in after])
    if apart and spread > 0.5 * np.ptp(before.mean(axis=1)):
        raise Undecided(EvidenceReason.MEAN_NOT_STATIONARY())
    if memory > _STUCK and late.std() > 0.5 * early.std():
        raise Undecided(EvidenceReason.LIMIT_DIFFERS_BETWEEN_PATHS())
    chance = half_width(late - early)
    if change > 1.4 * chance:
        _refuse_trend(values, floor)
    transient = _SLOWEST * change if change > chance or memory > _SLOW else change / 2
    error = half_width(averages) + transient + apart * spread + floor
    return Figure(float(averages.mean()), float(error))


def _refuse_trend(values: Array, floor: float) -> None:
    early, middle, late = (average(part).mean() for part in thirds(values))
    change = abs(late - middle)
    steady = (late - middle) * (middle - early) > 0 and change > _CONTRACTS * abs(middle - early)
    if steady and change > floor + _SMALL_CHANGE * abs(late):
        raise Undecided(EvidenceReason.MEAN_NOT_STATIONARY())
