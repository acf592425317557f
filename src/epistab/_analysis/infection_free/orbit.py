"""The attracting periodic orbit of the uninfected, by shooting.

Newton's method solves P(y) = y, where P carries a state through one period. The Jacobian of P is a
difference quotient, since the variational equation misses what happens where a drift switches with
the state. Its eigenvalues, the Floquet multipliers, tell whether the orbit attracts.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import DIFFERENCE_STEP, SOLVER_ROUNDING
from epistab._analysis.infection_free.block import Block, compiled
from epistab._analysis.infection_free.failures import NoExponent, Unresolved
from epistab._analysis.infection_free.seasons import block_switches, season_edges
from epistab._reasons.invasion import InvasionReason
from epistab._structure.jacobian import jacobian_function
from epistab._threads import filtered

# The gap after one period, relative to how far a state can move in it: 100 solver errors.
_CLOSED = 1e-10
# A multiplier this close to 1 belongs to a conserved total. The difference quotients keep such a
# total to about EPSILON/DIFFERENCE_STEP, some 500 times less.
_NEUTRAL = 1e-7
# The solver's relative error, near the least that LSODA accepts.
_RELATIVE_ERROR = 1e-12
# Its absolute error, as a share of a slow state's movement, and of any other state's start. The
# second is far smaller, since a state may pass through a deep trough.
_SLOW_FLOOR, _FLOOR = 1e-13, 1e-15
# A share of a stretch of time, far above its rounding, that keeps it on its own side of a switch.
_MARGIN = 1e-11


class Orbit:
    """Call it on rising times within one period. `error` is relative to the states."""

    def __init__(self, block: Block, period: float) -> None:
        self._block, self._period = block, period
        self._states = [block.system.states[index] for index in block.background]
        drifts = tuple(state.drift for state in self._states)
        names = tuple(state.symbol for state in self._states)
        self._function = compiled(block.system, *drifts)
        self._jacobian = jacobian_function(block.system, drifts, names)
        start = block.start[block.background]
        self._units = np.where(start == 0, 1.0, abs(start))
        self._pace = self._paces(start)
        self._start, self.error = self._shoot(start)

    def __call__(self, times: Array) -> Array:
        """[state, time]."""
        base, rest = self._flow(self._start[:, None], times)
        return (base + rest)[:, :, 0].T

    def _drift(self, states: Array, time: Array | float) -> Array:
        return self._at(self._function, states, time)

    def _at(self, function: Callable[..., Array], states: Array, time: Array | float) -> Array:
        block = self._block
        before, after = block.start[: block.size], block.start[block.size + block.moving :]
        return function([*before, *states, *after], [time], block.regime.constants)

    def _paces(self, start: Array) -> Array:
        """For each state, roughly the share of itself by which it can move in one period."""
        times = season_edges(self._block, self._period, 17)
        jacobian = self._at(self._jacobian, start, times) * self._units[:, None]
        speeds = abs(jacobian).sum(axis=1).max(axis=1) + abs(self._drift(start, times)).max(axis=1)
        paces = np.nan_to_num(speeds * self._period / self._units)
        return np.where((paces > 0) & (paces < 0.01), paces, 1.0)

    def _flow(self, starts: Array, times: Array) -> tuple[Array, Array]:
        """Two summands of [time, state, start]. Slow states are followed as changes alone."""
        from scipy.integrate import ODEintWarning, odeint

        shape = starts.shape if starts.shape[1] > 1 else starts.shape[:1]
        base = np.where(self._pace[:, None] < 1, starts, 0.0)

        def velocity(rest: Array, time: float, low: float, high: float) -> Array:
            states = (base.ravel() + rest).reshape(shape)
            return self._drift(states, min(max(time, low), high)).ravel()

        rest, found = (starts - base).ravel(), []
        sizes = np.where(starts == 0, self._units[:, None], abs(starts))
        shares = np.where(self._pace < 1, _SLOW_FLOOR * self._pace, _FLOOR)
        floor = (sizes * shares[:, None]).ravel()
        switches = [time for time in block_switches(self._block) if time < times[-1]]
        for low, high in itertools.pairwise([0.0, *switches, times[-1]]):
            grid = [low, *times[(low < times) & (times <= high)], high]
            margin = _MARGIN * (high - low)
            with filtered("error", ODEintWarning, module=__name__):
                try:
                    path = odeint(
                        velocity, rest, grid, (low + margin, high - margin),
                        rtol=_RELATIVE_ERROR, atol=floor, mxstep=20_000,
                        hmax=0.5 / max(self._block.speeds), tcrit=[high],
                    )  # fmt: skip
                except ODEintWarning:
                    raise Unresolved from None
            rest = path[-1]
            found.append(path[1:-1])
        return base, np.concatenate(found).reshape(len(times), *starts.shape)

    def _shoot(self, state: Array) -> tuple[Array, float]:
        """Newton's method on the map over one period."""
        units, pace = self._units, self._pace
        signed = np.array([item.real for item in self._states])
        noisy = any(g != 0 for item in self._states for g in item.noise)
        for _ in range(40):
            sizes = np.where(signed | (state == 0), units, abs(state))
            starts = state[:, None] + np.insert(np.diag(DIFFERENCE_STEP * sizes), 0, 0.0, axis=1)
            base, rest = self._flow(starts, np.array([self._period]))
            moves = (rest[0] - (starts - base)) / units[:, None]
            if not (abs(moves) < 1e30).all():
                raise Unresolved
            gap = moves[:, 0]
            loss = (moves[:, :1] - moves[:, 1:]) * units / (DIFFERENCE_STEP * sizes)
            roots = np.linalg.eigvals(loss)
            contraction = (2 * roots.real - abs(roots) ** 2).min()  # 1 - |largest multiplier|^2
            attracts = contraction > _NEUTRAL * (pace.min() if noisy else -pace.max())
            if attracts and not signed.any() and (abs(state) < SOLVER_ROUNDING * units).all():
                raise NoExponent(InvasionReason.HOSTS_DIE_OUT())
            # A step within the range of `loss` keeps every conserved total.
            scaled = loss / pace[:, None]
            left, values, _ = np.linalg.svd(scaled)
            basis = pace[:, None] * left[:, values > _NEUTRAL]
            step = 0 * gap
            if basis.size:
                basis = np.linalg.qr(basis)[0]
                step = basis @ np.linalg.lstsq(scaled @ basis, gap / pace, rcond=None)[0]
            proposal = state + step * units
            if (abs(gap) < _CLOSED * pace * sizes / units).all():
                if not attracts:
                    raise Unresolved
                return proposal, 10 * _CLOSED / values[values > _NEUTRAL].min(initial=1.0)
            if attracts and step.any():
                state = np.where(signed | (proposal > 0), proposal, state / 100)
            else:
                state = (base + rest[0])[:, 0]
        raise Unresolved
