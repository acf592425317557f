"""The distribution after the burn-in, whether it has settled, and the bounds on |X|.

delta is the greatest over time of the 1 - epsilon quantile of |X(t)|, and chi the least of its
epsilon quantile. A state has settled if, for marks m at three of its quantiles, the mean over paths
of (time below m in the late half) - (that in the early half) is near 0. These tests are ours.
"""

from __future__ import annotations

import math

import numpy as np

from epistab._algebra.tolerances import RESULT_ROUNDING, SOLVER_ROUNDING
from epistab._engine.ensemble import QUANTILES
from epistab._engine.statistics.quantiles import Histogram
from epistab._reasons import NO_NOTE, Note
from epistab._reasons.runs import RunReason
from epistab._studies.measures.intervals import mean_and_margin, quantiles
from epistab._studies.measures.results import RISK, Estimate, Facts, Law, Status
from epistab._studies.measures.sums import Reducer, Sums

_POINT = 1e-6  # a spread below this share of the state's greatest size is a point
_SHIFT_IGNORED, _SHIFT_EXCLUDED = 0.01, 0.1  # in the share of values below a mark
_SWING_IGNORED = 0.05  # of the mean over time, in standard deviations
_FEWEST_PATHS = 30
# Of one mean straying. Far below RISK, since skewed values make means stray beyond normal theory.
_SWING_RISK = 1e-6
_LEAST_LEVEL = 1e-16  # below it 1 - level rounds to 1


def laws_of(sums: Sums, reducer: Reducer, facts: Facts) -> tuple[Law, ...]:
    histogram, laws = sums.states, []
    means, stds = (part[reducer.start :].T for part in sums.by_time.merged().mean_and_std())
    rows = zip(
        means, stds, reducer.bars, histogram.quantiles(QUANTILES), histogram.total, strict=True
    )
    for index, (mean, std, own, found, total) in enumerate(rows):
        bars = own if len(own) > 1 else own.repeat(2)
        counts = histogram.up_to(index, bars)
        counts[:1] = histogram.up_to(index, bars[:1], inclusive=False)
        with np.errstate(all="ignore"):
            spread = math.sqrt(np.mean(std**2) + mean.var())
            status, note = _verdict(index, sums, reducer.start, spread, facts)
            laws.append(
                Law(status, note, mean.mean(), spread, found, bars, np.diff(counts) / total)
            )
    return tuple(laws)


def _verdict(
    index: int, sums: Sums, start: int, spread: float, facts: Facts
) -> tuple[Status, Note]:
    if facts.failed or not math.isfinite(spread):
        return "undecided", RunReason.LAW_NOT_FINITE()
    by_time, shifted = sums.by_time.merged(), sums.shifts.merged()
    mean, std = (part[:, index] for part in by_time.mean_and_std())
    size = (abs(mean) + std).max()
    mean, std = mean[start:], std[start:]
    quarter = max(1, len(mean) // 4)
    # Under a heavy tail one path at one time can make the spread, and would make it seem to shrink.
    first = math.hypot(np.median(std[:quarter]), mean[:quarter].std())
    last = math.sqrt(np.mean(std[-quarter:] ** 2) + mean[-quarter:].var())
    shrinks = last < first / 2
    vanishes = last <= _POINT * size and (shrinks or last < RESULT_ROUNDING * size)
    if vanishes or last <= SOLVER_ROUNDING * abs(mean[-1]):
        return "collapsed", RunReason.LAW_COLLAPSED(point=float(mean[-1]))
    if shrinks and (facts.deterministic or last < first / 10):
        return "unsettled", RunReason.SPREAD_SHRINKING()
    if facts.deterministic:
        return "unsettled", RunReason.SOLUTION_STILL_MOVING()
    if facts.paths < _FEWEST_PATHS:
        return "undecided", RunReason.TOO_FEW_PATHS_TO_SETTLE()
    shifts, margins = (x[index] for x in mean_and_margin(shifted, RISK / shifted.mean.size))
    if ((abs(shifts) > margins) & (abs(shifts) > _SHIFT_IGNORED)).any():
        return "unsettled", RunReason.HALVES_DIFFER()
    swing = mean_and_margin(by_time, _SWING_RISK / len(mean))[1][start:, index]
    allowed = np.maximum(swing, np.median(swing)) + _SWING_IGNORED * spread
    if (abs(mean - mean.mean()) > allowed).any():
        return "unsettled", RunReason.MEAN_CHANGES()
    if (abs(shifts) + margins > _SHIFT_EXCLUDED).any():
        return "undecided", RunReason.TOO_FEW_PATHS_TO_SETTLE()
    return "settled", NO_NOTE


def bounds(sums: Sums, epsilon: float, facts: Facts) -> tuple[Estimate, Estimate]:
    """delta and chi: the most extreme quantiles of |X| at any sampled time after the burn-in."""
    pooled = sums.norms.pooled()
    if facts.deterministic:
        if facts.failed:
            return (Estimate(note=RunReason.BOUND_SOLUTION_FAILED()),) * 2
        return Estimate(float(pooled.most)), Estimate(float(pooled.least))
    return _bound(sums, pooled, 1 - epsilon, 1, facts), _bound(sums, pooled, epsilon, -1, facts)


def _bound(sums: Sums, pooled: Histogram, level: float, sign: int, facts: Facts) -> Estimate:
    times = len(sums.norms.total)

    def at_each_time(risk: float) -> np.ndarray:
        found = quantiles(sums.norms, level, facts.paths, facts.failed, risk)
        return sign * np.array([(item.low, item.value, item.high) for item in found]).T[::sign]

    # The inner end picks the best of many times, so only it must hold at all of them at once.
    inner, values, far = at_each_time(RISK / times)
    outer = at_each_time(RISK)[2].max()
    if not np.isfinite([outer, *inner]).all():
        if facts.failed:
            return Estimate(note=RunReason.BOUND_PATHS_FAILED())
        needed = math.log(RISK / 2 / times) / math.log(min(level, 1 - level))
        needed = max(
            needed, math.log(RISK / 2) / math.log1p(-max(_LEAST_LEVEL, min(level, 1 - level)))
        )
        return Estimate(note=RunReason.BOUND_NEEDS_PATHS(needed=math.ceil(needed)))
    # Where the times agree, their greatest value would only add sampling error to the pooled one.
    agree = not (far < inner.max()).any()
    value = sign * pooled.ranked([level * facts.paths * times])[0] if agree else values.max()
    low, high = sorted(sign * end for end in (min(inner.max(), value), max(outer, value)))
    return Estimate(sign * value, low, high)
