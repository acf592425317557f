"""The uninfected carried through one period, from several starts at once."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import numpy as np

from epistab._algebra.numeric import Array
from epistab._analysis.infection_free.block import Block, compiled
from epistab._analysis.infection_free.failures import Unresolved
from epistab._analysis.infection_free.seasons import (
    SAME_PHASE,
    after_pulse,
    breaks,
    phases_of,
    pulses,
    season_edges,
)
from epistab._structure.equilibria.destination import TROUGH
from epistab._structure.jacobian import jacobian_function
from epistab._threads import filtered

# The solver's relative error: near the least that LSODA accepts, and while the cycle is far off.
_TIGHT, _LOOSE = 1e-12, 1e-8
# Its absolute error over that, as a share of a slow state's movement, and of any other state's
# start. The second is far smaller, since a state may pass through a deep trough.
_SLOW_FLOOR, _FLOOR = 0.1, 1e-3
_MOST_STEPS = 20_000
_MOST_WAITED = 2000  # periods before the last pulse begins


class Flow:
    """Of the moving states of a block without infected ones. Its period may be changed."""

    def __init__(self, hosts: Block, period: float) -> None:
        self.hosts, self.period = hosts, period
        system, start = hosts.system, abs(hosts.start[: hosts.moving])
        drifts = tuple(state.drift for state in system.states[: hosts.moving])
        self._function = compiled(system, *drifts)
        self._jacobian = jacobian_function(system, drifts, system.symbols[: hosts.moving])
        self._resting = hosts.start[hosts.moving :].tolist()
        targets = {name for pulse in system.pulses for name, _ in pulse.changes}
        self._pulsed = np.array([name in targets for name in system.symbols[: hosts.moving]])
        self.units = np.where(start == 0, start.max() or 1.0, start)
        self.pace = np.ones(hosts.moving)
        self.deep = np.zeros(hosts.moving, dtype=bool)  # these are followed down to any size

    def drift(self, states: Array, time: Array | float = 0.0) -> Array:
        return self._at(self._function, states, time)

    def measure_pace(self, state: Array) -> None:
        """For each state, roughly the share of itself by which it can move in one period."""
        times = season_edges(self.hosts, self.period, 17)
        jacobian = self._at(self._jacobian, state, times) * self.units[:, None]
        speeds = abs(jacobian).sum(axis=1).max(axis=1) + abs(self.drift(state, times)).max(axis=1)
        paces = np.nan_to_num(speeds * self.period / self.units)
        self.pace = np.where((paces > 0) & (paces < 0.01) & ~self._pulsed, paces, 1.0)

    def lead_in(self, state: Array) -> Array:
        """The state at the start of the first period in which every pulse acts."""
        schedule = pulses(self.hosts, self.period)
        for pulse in schedule:
            if pulse.waits < 0:  # it acts at time 0 too
                state = self._pulse(pulse.number, state)
        waited = max((pulse.waits for pulse in schedule), default=0)
        if waited > _MOST_WAITED:
            raise Unresolved
        for turn in range(waited):
            state = self.once(state, turn)
        return state

    def once(self, state: Array, turn: float = math.inf) -> Array:
        """Roughly where it is a period later."""
        base, rest = self.run(state[:, None], np.empty(0), tight=False, turn=turn)
        return (base + rest[-1])[:, 0]

    def path(self, state: Array, times: Array) -> Array:
        """[state, time], at any times of the cycle. At a pulse it is the state just before."""
        phases = phases_of(breaks(self.hosts, self.period), times)
        rising, order = np.unique(phases, return_inverse=True)
        base, rest = self.run(state[:, None], rising)
        return (base + rest[order])[:, :, 0].T

    def run(
        self, starts: Array, times: Array, tight: bool = True, turn: float = math.inf
    ) -> tuple[Array, Array]:
        """Two summands of [time, state, start]. Slow states are followed as changes alone.

        The times rise from above 0 to the period at most. A last row has the next period's start.
        """
        from scipy.integrate import ODEintWarning, odeint

        shape = starts.shape if starts.shape[1] > 1 else starts.shape[:1]
        base = np.where(self.pace[:, None] < 1, starts, 0.0)
        offset, function, resting = base.ravel(), self._function, self._resting
        constants = self.hosts.regime.constants

        def velocity(rest: Array, time: float, low: float, high: float) -> Array:
            states = [*(offset + rest).reshape(shape), *resting]
            return function(states, [min(max(time, low), high)], constants).ravel()

        rest, found, error = starts - base, [], _TIGHT if tight else _LOOSE
        sizes = np.where(starts == 0, self.units[:, None], abs(starts))
        shares = np.where(self.pace < 1, _SLOW_FLOOR * self.pace, _FLOOR)
        floors = np.where(self.deep[:, None] & (starts > 0), TROUGH, error * shares[:, None])
        floor = (floors * sizes).ravel()
        longest = 0.5 / (max(self.hosts.speeds, default=0.0) or 2 * math.pi / self.period)
        due = [pulse for pulse in reversed(pulses(self.hosts, self.period)) if pulse.waits <= turn]
        for low, high in itertools.pairwise(breaks(self.hosts, self.period)):
            grid = np.concatenate([[low], times[(low < times) & (times <= high)], [high]])
            margin = SAME_PHASE * (high - low)  # keeps a stretch on its own side of a switch
            with filtered("error", ODEintWarning, module=__name__):
                try:
                    path = odeint(
                        velocity, rest.ravel(), grid, (low + margin, high - margin), rtol=error,
                        atol=floor, mxstep=_MOST_STEPS, hmax=longest, tcrit=[high],
                    ).reshape(-1, *starts.shape)  # fmt: skip
                except ODEintWarning:
                    raise Unresolved from None
            rest = path[-1]
            found.append(path[1:-1])
            while due and due[-1].time <= high:
                pulsed = self._pulse(due.pop().number, base + rest)
                rest = np.where(self._pulsed[:, None], pulsed - base, rest)
        return base, np.concatenate([*found, rest[None]])

    def _pulse(self, number: int, states: Array) -> Array:
        system = self.hosts.system
        return self._at(compiled(system, *after_pulse(system, number)[: len(states)]), states, 0.0)

    def _at(self, function: Callable[..., Array], states: Array, time: Array | float) -> Array:
        return function([*states, *self._resting], [time], self.hosts.regime.constants)
