"""The periodic orbit of a block without infection, under seasons or pulses or on a free cycle."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SUM_ROUNDING
from epistab._analysis.infection_free.block import Block
from epistab._analysis.infection_free.delayed_cycle import delayed_cycle
from epistab._analysis.infection_free.failures import NoExponent, Unresolved
from epistab._analysis.infection_free.flow import Flow
from epistab._analysis.infection_free.rare import restricted
from epistab._analysis.infection_free.shooting import forced_cycle, free_cycle
from epistab._model.periods import common_period
from epistab._reasons.cycles import CycleReason


@dataclass(frozen=True, eq=False)
class _Background:
    path: Callable[[Array], Array]  # [moving state, time]
    period: float | None  # None if they come to rest
    error: float


@dataclass(frozen=True, eq=False)
class Orbit:
    """Where nothing changes with time, the period is any convenient time."""

    block: Block
    period: float
    error: float  # relative to the states
    background: _Background | None

    def states(self, times: Array) -> list[Array]:
        """Each state of the block, at any times. At a pulse it is the state just before."""
        states: list[Array] = list(self.block.start)
        if self.background:
            first = self.block.size
            states[first : first + self.block.moving] = self.background.path(times)
        return states

    def along(self, function: Callable[..., Array], times: Array) -> Array:
        """The values of a function of (states, [time], constants)."""
        values = function(self.states(times), [times], self.block.regime.constants)
        if not np.isfinite(values).all():
            raise Unresolved
        return values


def orbit_of(block: Block) -> Orbit:
    """The block's noise is left out. Raises Unresolved, or NoExponent if the hosts die out."""
    if any(block.speeds) and block.period is None:
        raise Unresolved(CycleReason.NO_COMMON_PERIOD())
    background = _background(block) if block.moving else None
    period = block.period
    if background and background.period:
        period = common_period([*block.speeds, 2 * math.pi / background.period])
        if period is None:
            raise Unresolved(CycleReason.NO_COMMON_PERIOD())
    error = background.error if background else SUM_ROUNDING
    return Orbit(block, period or _time_scale(block), error, background)


def _background(block: Block) -> _Background:
    """It is found once for all blocks that share it, and for R0 and the exponent alike."""
    regime = block.regime
    system = restricted(block.system, tuple(range(block.size, len(block.start))))
    hosts = Block(regime, system, 0, block.moving, block.start[block.size :])
    key = (_background, system.states, system.pulses, system.convolutions, hosts.start.tobytes())
    if key not in regime.scenario.memo:
        try:
            regime.scenario.memo[key] = _find(hosts)
        except (NoExponent, Unresolved) as failure:
            regime.scenario.memo[key] = failure.with_traceback(None)
    found = regime.scenario.memo[key]
    if not isinstance(found, _Background):
        raise type(found)(found.note)
    return found


def _find(hosts: Block) -> _Background:
    regime = hosts.regime
    if hosts.system.has_memory:
        free = None if hosts.timed else regime.period
        found = delayed_cycle(hosts, hosts.period or free or _time_scale(hosts), bool(free))
        return _Background(
            found.path, found.mesh.period if hosts.timed or free else None, found.error
        )
    if regime.period and not hosts.timed:
        flow = Flow(hosts, regime.period)
        if cycle := free_cycle(flow, hosts.start[: hosts.moving]):
            return _Background(_remembered(flow, cycle.start), flow.period, cycle.error)
    elif regime.scenario.system.pulses or hosts.timed:
        hosts = replace(hosts, start=_users_start(hosts))
    flow = Flow(hosts, hosts.period or _time_scale(hosts))
    start, error = forced_cycle(flow, hosts.start[: hosts.moving])
    if hosts.period is None:
        return _Background(lambda times: np.outer(start, np.ones(len(times))), None, error)
    return _Background(_remembered(flow, start), flow.period, error)


def _users_start(hosts: Block) -> Array:
    """States at rest keep their values. So do the others, if the user's start has nobody in it."""
    symbols, start = hosts.regime.scenario.system.symbols, hosts.start.copy()
    given = hosts.regime.start[[symbols.index(x) for x in hosts.system.symbols[: hosts.moving]]]
    if given.any():
        start[: hosts.moving] = given
    return start


def _remembered(flow: Flow, start: Array) -> Callable[[Array], Array]:
    @functools.lru_cache(maxsize=16)
    def path(times: bytes) -> Array:
        return flow.path(start, np.frombuffer(times))

    return lambda times: path(times.tobytes())


def _time_scale(block: Block) -> float:
    """Long enough for the states to move, and for their lags to pass."""
    linear = block.linear()
    return max(4 / (linear.rate or 1.0), *(lag.reach(0.1) for lag in linear.lags))
