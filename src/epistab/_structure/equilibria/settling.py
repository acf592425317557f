"""Tell from a stretch of a solution whether it comes to rest, cycles, or grows without bound.

A cycle is recognised on a Poincare section: the solution returns to where it last crossed a level
in one direction. This is elementary, and numerical evidence rather than proof.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epistab._algebra.numeric import Array

Path = tuple[Array, Array]  # rising times from 0, and [time, state]
# The largest real part of a root at an equilibrium, 0 if it is neutral, and NaN if it is unknown.
Rate = Callable[[Array], float]

# Shares of an equilibrium's values. Within the first a solution has arrived. Within the second it
# will arrive if its distance shrinks at half the rate of the linearisation, or faster.
_ARRIVED, _NEARBY = 1e-6, 0.05
_APART = 10  # any other equilibrium is at least so many times further off
_STILL = 1e-8  # of each state, the most that it moves in the last quarter of a solution at rest
_VANISHED = 1e-9  # of its peak, below which a falling state counts as 0
# Shares of the swing by which a return may miss. The first is a closed cycle, well above the error
# of interpolation. The second is one that is still creeping in when the work is spent.
_CLOSED, _CLOSING = 1e-4, 2e-2
_PHASES = np.linspace(0, 1, 7, endpoint=False)
_MOST_TURNS = 8  # within one period, as after three doublings
_UNBOUNDED = 1e30  # times the start and every equilibrium
_STILL_GROWING = 1e3  # the same for slower growth, judged when the solution ends


@dataclass(frozen=True, eq=False)
class Destination:
    """`state` is the point of rest, or else the last one that was computed."""

    kind: Literal["rest", "cycle", "growth", "unsettled"]
    state: Array
    gone: np.ndarray  # the states that tend to 0
    period: float | None = None
    earlier: Array | None = None  # of a growth: the state at half of the time


def at_rest(state: Array) -> Destination:
    return Destination("rest", state, state == 0)


def destination_of(paths: Iterable[Path], points: list[Array], rate: Rate) -> Destination:
    """Each path is longer than the one before. `points` are the equilibria that are known."""
    for times, states in paths:
        found = _arrival(times, states, points, rate) or _growth(times, states, points, _UNBOUNDED)
        if found := found or _cycle(times, states, _CLOSED):
            return found
    return (
        _standstill(times, states)
        or _growth(times, states, points, _STILL_GROWING)
        or _slow_cycle(times, states, points, rate)
        or Destination("unsettled", states[-1], _gone(times, states))
    )


def _since(times: Array, share: float) -> slice:
    """The samples that cover the time from this share of the whole on."""
    return slice(max(int(np.searchsorted(times, share * times[-1])) - 1, 0), None)


def _distances(states: Array, point: Array, peak: Array) -> Array:
    scale = np.where(point != 0, abs(point), np.where(peak > 0, peak, 1.0))
    return (abs(states - point) / scale).max(axis=-1)


def _arrival(times: Array, states: Array, points: list[Array], rate: Rate) -> Destination | None:
    peak, last = abs(states).max(axis=0), _since(times, 0.75)
    for point in points:
        away = _distances(states, point, peak)
        others = (_distances(x, point, peak) for x in points if (x != point).any())
        gap = away[last].max()
        if not gap < min(_NEARBY, min(others, default=math.inf) / _APART):
            continue
        if gap < _ARRIVED and not rate(point) > 0:
            return at_rest(point)
        before = away[_since(times, 0.5)].max()
        if rate(point) < 0 and gap < before * math.exp(rate(point) * times[-1] / 8):
            return at_rest(point)
    return None


def _gone(times: Array, states: Array) -> np.ndarray:
    late, early = (abs(states[_since(times, share)]).max(axis=0) for share in (0.75, 0.5))
    peak = abs(states).max(axis=0)
    return np.array((late <= _VANISHED * peak) & ((late < early) | (late <= _VANISHED**2 * peak)))


def _standstill(times: Array, states: Array) -> Destination | None:
    """At an equilibrium that is not listed, as on a continuum."""
    last = states[_since(times, 0.75)]
    gone = abs(last).max(axis=0) <= _VANISHED * abs(states).max(axis=0)
    if (gone | (np.ptp(last, axis=0) <= _STILL * abs(last[-1]))).all():
        return at_rest(np.where(gone, 0.0, last[-1]))
    return None


def _growth(times: Array, states: Array, points: list[Array], factor: float) -> Destination | None:
    sizes, half = abs(states).max(axis=1), _since(times, 0.5).start
    usual = max(abs(item).max() for item in (states[0], *points)) or sizes[:half].max(initial=0)
    if not (sizes[-1] > factor * usual > 0 and sizes[-1] > 1.1 * sizes[: half + 1].max()):
        return None
    return Destination("growth", states[-1], _gone(times, states), earlier=states[half])


def _crossings(times: Array, states: Array) -> Array:
    """When the state that swings most rises through the middle of its range."""
    low, high = states.min(axis=0), states.max(axis=0)
    turns = (np.diff(np.sign(states - (low + high) / 2), axis=0) > 0).sum(axis=0)
    swing = np.where(turns > 1, (high - low) / np.where(high > low, abs(high) + abs(low), 1), 0)
    if swing.max() <= _STILL * _APART:
        return np.empty(0)
    from scipy.interpolate import CubicSpline

    column = int(swing.argmax())
    curve = CubicSpline(times, states[:, column])
    roots = curve.solve((low[column] + high[column]) / 2, extrapolate=False)
    return np.array(roots[curve(roots, 1) > 0])


def _cycle(times: Array, states: Array, tolerance: float) -> Destination | None:
    late, gone = _since(times, 0.5), _gone(times, states)
    if gone.all() or len(returns := _crossings(times[late], states[late][:, ~gone])) < 4:
        return None
    from scipy.interpolate import CubicSpline

    alive = states[late][:, ~gone]
    # With a delay the state is a stretch of the past, so several phases before each return count.
    section = CubicSpline(times[late], alive)(returns[1:, None] - np.diff(returns).min() * _PHASES)
    swing = np.ptp(alive[times[late] >= returns[-3]], axis=0) + _ARRIVED * abs(alive[-1])
    for turns in range(1, min(_MOST_TURNS, len(section) // 2) + 1):
        misses = abs(section[-2:] - section[-2 - turns : -turns])
        if (misses <= tolerance * swing).all():
            return Destination("cycle", states[-1], gone, returns[-1] - returns[-1 - turns])
    return None


def _slow_cycle(times: Array, states: Array, points: list[Array], rate: Rate) -> Destination | None:
    """Just beyond a Hopf point a cycle attracts very weakly, but there is nowhere else to go."""
    late = states[_since(times, 0.5)]
    inside = (x for x in points if ((late.min(axis=0) <= x) & (x <= late.max(axis=0))).all())
    return None if any(rate(x) < 0 for x in inside) else _cycle(times, states, _CLOSING)
