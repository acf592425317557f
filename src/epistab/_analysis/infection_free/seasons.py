"""One period of a block's forcing, cut into panels on which its equations are smooth."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.switches import switch_finder
from epistab._algebra.symbols import TIME
from epistab._analysis.infection_free.block import Block, compiled
from epistab._analysis.infection_free.failures import Unresolved
from epistab._model.rewriting import equation_parts
from epistab._model.system import System, memoised
from epistab._structure.jacobian import jacobian_function

# Two times are one if they differ by this share of a period, which is far above their rounding.
SAME_PHASE = 1e-11


class Pulse(NamedTuple):
    """One of the times at which a pulse acts. A pulse at the start of a period ends the last."""

    time: float
    number: int  # in system.pulses
    waits: int  # how many periods pass before it first acts


def count_cycles(block: Block, period: float) -> int:
    """How often its fastest season or pulse recurs in a period. A free cycle counts as one."""
    return max(round(period * max(block.speeds, default=0.0) / (2 * math.pi)), 1)


def season_edges(block: Block, period: float, per_cycle: int) -> Array:
    """Panel edges over one period, with one at each switch and pulse."""
    even = np.linspace(0, period, per_cycle * count_cycles(block, period) + 1)
    return merged(breaks(block, period), even)


def breaks(block: Block, period: float) -> Array:
    """The ends of a period, and the times within it of pulses and of changes of formula."""
    memo, key = block.regime.scenario.memo, (breaks, block.system, period)
    if key not in memo:
        pulsed = merged(np.array([0.0, period]), (pulse.time for pulse in pulses(block, period)))
        memo[key] = merged(pulsed, _switches(block.system)(block.regime.constants, 0.0, period))
    found: Array = memo[key]
    return found


def merged(edges: Array, times: Iterable[float]) -> Array:
    """The edges of a period, and those of the times that are not among them but for rounding."""
    close = SAME_PHASE * edges[-1]
    more = np.sort(np.fromiter(times, dtype=float))
    more = more[np.diff(more, prepend=-math.inf) > close]
    return np.union1d(edges, more[abs(nearest(edges, more) - more) > close])


def nearest(edges: Array, times: Array) -> Array:
    return edges[np.searchsorted((edges[:-1] + edges[1:]) / 2, times)]


def phases_of(edges: Array, times: Array) -> Array:
    """Above 0 and up to the period. A time that rounding keeps from an edge is put on it."""
    phases = times % edges[-1]
    near = nearest(edges, phases)
    phases = np.where(abs(near - phases) <= 2 * SAME_PHASE * edges[-1], near, phases)
    return np.where(phases > 0, phases, edges[-1])


def pulses(block: Block, period: float) -> list[Pulse]:
    """Those of one period, in the order in which they act."""
    value, found = block.regime.scenario.value, []
    for number, pulse in enumerate(block.system.pulses):
        count = round(period / value(pulse.period))
        gap = period / count
        missed = math.ceil(value(pulse.time) / gap - SAME_PHASE * count) - 1
        phase = value(pulse.time) - missed * gap
        for k in range(count):
            found.append(Pulse(phase + k * gap, number, math.ceil((missed - k) / count)))
    edges = merged(np.array([0.0, period]), (pulse.time for pulse in found))
    times = nearest(edges, np.array([pulse.time for pulse in found])).tolist()
    return sorted(pulse._replace(time=time) for pulse, time in zip(found, times, strict=True))


def after_pulse(system: System, number: int) -> tuple[sp.Expr, ...]:
    """The new value of every state."""
    return tuple(map(system.pulses[number].new_value, system.symbols))


def linearised_pulses(
    block: Block, period: float, states: Callable[[Array], list[Array]], size: int
) -> list[tuple[float, Array, Array]]:
    """For each pulse on the first `size` states x: its time, and J and c of x = J x + c.

    `states` gives all the block's states, as they are just before any pulse.
    """
    system, constants = block.system, block.regime.constants
    own, found = system.symbols[:size], []
    if not any(name in own for pulse in system.pulses for name, _ in pulse.changes):
        return []
    schedule = pulses(block, period)
    times = np.unique([pulse.time for pulse in schedule])
    latest = dict(
        zip(times, np.array(np.broadcast_arrays(times, *states(times))[1:]).T, strict=True)
    )
    for time, number, _ in schedule:
        values, before = after_pulse(system, number), latest[time]
        latest[time] = compiled(system, *values)(before, [time], constants)
        if values[:size] != own:
            matrix = jacobian_function(system, values[:size], own)(before, [time], constants)
            if not np.isfinite(matrix).all():
                raise Unresolved
            found.append((time, matrix, latest[time][:size] - matrix @ before[:size]))
    return found


@memoised
def _switches(system: System) -> Callable[..., list[float]]:
    return switch_finder(equation_parts(system), TIME, system.constant_symbols)
