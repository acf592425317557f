"""The cycle that the uninfected reach from their start, by shooting.

P carries a state through one period, and the cycle solves P(y) = y. Where P has the Jacobian M, k
periods move y by about (I + M + ... + M^(k-1)) (P(y) - y). Each step takes the largest k that keeps
this move short, so the search follows the model's own path, and ends as Newton's method once k is
infinite. Without forcing the period is unknown too, and P is the return to a plane across the path.
All this is elementary.

M is a difference quotient, since the variational equation misses what happens where a drift
switches with the state. Its eigenvalues, the Floquet multipliers, tell whether the cycle attracts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import DIFFERENCE_STEP, SOLVER_ROUNDING
from epistab._analysis.infection_free.failures import NoExponent, Unresolved
from epistab._analysis.infection_free.flow import Flow
from epistab._analysis.infection_free.rare import pulsed_values, upstream
from epistab._analysis.infection_free.seasons import season_edges
from epistab._model.system import System, memoised
from epistab._reasons.cycles import CycleReason
from epistab._reasons.invasion import InvasionReason
from epistab._structure.equilibria.uninfected import is_affine
from epistab._structure.jacobian import symbolic_jacobian

# The gap after one period, relative to how far a state can move in it: 100 solver errors.
_CLOSED = 1e-10
# A multiplier this close to 1 belongs to a conserved total. The difference quotients keep such a
# total to about EPSILON/DIFFERENCE_STEP, some 500 times less.
_NEUTRAL = 1e-7
# The same for the curved totals of a family of free cycles, which they keep to DIFFERENCE_STEP.
_NEUTRAL_WHEN_FREE = 1e-4
# A state whose peak falls below this share of its greatest size is on its way to 0.
_VANISHED = 1e-12
# The longest move over several periods, as a share of each state, or of a hundredth of its peak.
_TRUST = 0.1
# A path has settled into a pattern once it repeats to this share of its step from period to period.
_REPEATS = 0.02
# Relative to the states. One that swings by less than this takes no part in a free cycle.
_LEAST_SWING = 1e-4
_MOST_STEPS, LONGEST_PATTERN = 40, 12
_WATCHES = (64, 192)  # how many periods are run to see whether the response has a longer period


class Cycle(NamedTuple):
    start: Array  # just after any pulse at the start of a period
    error: float  # relative to the states


class _Turn(NamedTuple):
    """What one period does near a state, in the flow's units."""

    end: Array  # but this in the model's own
    gap: Array
    loss: Array  # I - M
    peak: Array


def forced_cycle(flow: Flow, start: Array) -> Cycle:
    """Where the response repeats only after several periods, the flow's period becomes theirs."""
    period, state = flow.period, flow.lead_in(start)
    absent = state == 0
    for watch in (*_WATCHES, 0):
        state, error = _shoot(flow, state, absent, free=False)
        if error is not None:
            return Cycle(state, error)
        if not (flow.hosts.timed and bent_states(flow.hosts.system, len(state)).any()):
            raise Unresolved
        flow.period, path = period, [state]
        for _ in range(watch):
            path.append(flow.once(path[-1]))
        state, flow.period = path[-1], period * repeats_after(np.array(path))
    raise Unresolved(CycleReason.UNINFECTED_NEVER_REPEAT(longest=LONGEST_PATTERN))


def repeats_after(marks: Array) -> int:
    """The fewest periods after which states, as [period, state], come back. It is 1 if in doubt."""
    late = marks[: -LONGEST_PATTERN - 2 : -1]
    peaks = abs(late).max(axis=0)
    gaps = (abs(late - late[0]) / np.where(peaks > 0, peaks, 1.0)).max(axis=1)
    repeats = np.flatnonzero(gaps[1:] < _REPEATS * gaps.max())
    return int(repeats[0] + 1) if repeats.size and gaps.max() > _LEAST_SWING else 1


def free_cycle(flow: Flow, start: Array) -> Cycle | None:
    """The flow's period is a guess, which is corrected. None if these states hardly swing."""
    # For a state that only breeds from itself, the depth of a trough decides when it returns.
    flow.deep = flow.drift(start[:, None] * (1 - np.eye(len(start)))).diagonal() == 0
    for _ in range(2):  # the first turn may be needed to come close
        flow.period *= 1.5
        times = np.linspace(0, flow.period, 3001)[1:]
        path = flow.path(start, times)
        swing = np.ptp(path, axis=1)
        if (swing <= _LEAST_SWING * flow.units).all():
            return None
        flow.units = np.maximum(flow.units, abs(path).max(axis=1))
        late = slice(len(times) // 3, None)
        back = (abs(path[:, late].T - start) / _sizes(flow, start)).max(axis=1).argmin()
        flow.period, start = float(times[late][back]), path[:, late][:, back]
    state, error = _shoot(flow, start, start == 0, free=True)
    if error is None:
        raise Unresolved
    return Cycle(state, error)


@memoised
def bent_states(system: System, moving: int) -> np.ndarray:
    """Which of the first states have a part in a drift or pulse that is not linear in them."""
    bent = np.zeros(len(system.states), dtype=bool)
    for index in range(moving):
        group = tuple(i for i in upstream(system, (index,)) if i < moving)
        names = [system.symbols[i] for i in group]
        values = sp.Tuple(*(new for name in names for new in pulsed_values(system, name)))
        curved = any(slope.has(*names) for slope in symbolic_jacobian(values, names).values())
        if (
            curved
            or values.has(sp.Piecewise, sp.sign, sp.Heaviside)
            or not is_affine(system, group)
        ):
            bent[list(group)] = True
    return bent[:moving]


def _shoot(flow: Flow, state: Array, absent: np.ndarray, free: bool) -> tuple[Array, float | None]:
    """The cycle's start and its error, or else the last state and None."""
    hosts = flow.hosts.system.states[: len(state)]
    signed = np.array([item.real for item in hosts])
    noisy = any(g != 0 for item in hosts for g in item.noise)
    bent = bent_states(flow.hosts.system, len(state))
    affine, first_units = not bent.any(), flow.units
    neutral, tight, peak = _NEUTRAL_WHEN_FREE if free else _NEUTRAL, affine or free, flow.units
    for _ in range(_MOST_STEPS):
        if not free:
            flow.measure_pace(state)
        period, turn = flow.period, _turn(flow, state, peak, tight, free)
        units, pace, gap, loss, peak = flow.units, flow.pace, turn.gap, turn.loss, turn.peak
        if not (peak < 1e30 * first_units).all():
            raise Unresolved
        never = absent & (peak == 0)  # such as a predator that the start lacks
        loss[never] = np.diag(pace)[never]
        roots = np.linalg.eigvals(loss)
        contraction = (2 * roots.real - abs(roots) ** 2).min()  # 1 - |largest multiplier|^2
        attracts = contraction > neutral * (pace.min() if noisy else -pace.max())
        if attracts and not signed.any() and (peak < SOLVER_ROUNDING * units).all():
            raise NoExponent(InvasionReason.HOSTS_DIE_OUT())
        step, slowest = _newton(loss, gap, pace, neutral)
        vanished = (peak < _VANISHED * units) & ~signed
        sizes = _sizes(flow, state) / units
        closed = (abs(gap) < _CLOSED * pace * sizes) | (vanished & (gap <= 0))
        if tight and closed.all() and abs(flow.period - period) < _CLOSED * period:
            if not attracts:
                raise Unresolved
            found = np.where(vanished | (turn.end == 0), 0.0, state + step * units)
            return found, 10 * _CLOSED / slowest
        if affine and not attracts:
            raise Unresolved
        trust = _TRUST * np.maximum(sizes, 0.01 * peak / units)
        trust[(peak < 0.01 * units) & (gap <= 0)] = np.inf  # these are all but gone, and falling
        trust[~bent] = np.inf
        move, whole = (step, True) if affine else _many_periods(loss, gap, trust, pace)
        if whole and attracts and (abs(step) <= trust).all():
            move, tight = step, tight or bool((abs(step) <= 0.01 * trust).all())
        proposal = state + (move if move.any() else gap) * units
        stays_positive = ~signed & (state > 0) & (turn.end >= 0)
        state = np.where(
            stays_positive & (proposal <= 0), np.minimum(state, turn.end) / 100, proposal
        )
        state[turn.end == 0] = 0
        flow.units = np.maximum(units, peak)
    return state, None


def _sizes(flow: Flow, state: Array) -> Array:
    signed = [item.real for item in flow.hosts.system.states[: len(state)]]
    return np.where(signed | (state == 0), flow.units, abs(state))


def _turn(flow: Flow, state: Array, peak: Array, tight: bool, free: bool) -> _Turn:
    """A free cycle's period is corrected on the way."""
    units, sizes = flow.units, _sizes(flow, state)
    # What a state that has all but vanished does to the others would be lost in their rounding.
    faint = (peak < 1e-3 * units) & (peak > 0)
    steps = DIFFERENCE_STEP * np.where(faint, np.maximum(sizes, 0.1 * units), sizes)
    starts = state[:, None] + np.insert(np.diag(steps), 0, 0.0, axis=1)
    base, rest = flow.run(starts, season_edges(flow.hosts, flow.period, 8)[1:], tight)
    moves, path = rest[-1] - (starts - base), (base + rest)[:, :, 0]
    if not np.isfinite(rest).all():
        raise Unresolved
    if free:
        across, velocity = flow.drift(state) / sizes**2, flow.drift(path[-1])
        overshoot = across @ (moves + starts - starts[:, :1]) / (across @ velocity)
        if not abs(overshoot[0]) < 0.2 * flow.period:
            raise Unresolved
        moves, flow.period = moves - np.outer(velocity, overshoot), flow.period - overshoot[0]
    moves = moves / units[:, None]
    loss = (moves[:, :1] - moves[:, 1:]) * units / steps
    return _Turn(path[-1], moves[:, 0], loss, abs(path).max(axis=0))


def _newton(loss: Array, gap: Array, pace: Array, neutral: float) -> tuple[Array, float]:
    """A step within the range of `loss`, which keeps every total, and the least of its rates."""
    scaled = loss / pace[:, None]
    left, values, _ = np.linalg.svd(scaled)
    basis, step = pace[:, None] * left[:, values > neutral], 0 * gap
    if basis.size:
        basis = np.linalg.qr(basis)[0]
        step = basis @ np.linalg.lstsq(scaled @ basis, gap / pace, rcond=None)[0]
    return step, float(values[values > neutral].min(initial=1.0))


def _many_periods(loss: Array, gap: Array, trust: Array, pace: Array) -> tuple[Array, bool]:
    """The move over the most periods that is within trust, and whether no number is too many."""
    move, power = gap, np.eye(len(gap)) - loss
    for _ in range(12 - int(np.log2(pace.min()))):
        with np.errstate(all="ignore"):
            longer, power = move + power @ move, power @ power
        if not (np.maximum(abs(move), abs(longer)) <= trust).all():
            return move, False
        move = longer
    return move, True
