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
from epistab._analysis.infection_free.block import Block
from epistab._model.rewriting import equation_parts
from epistab._model.system import System, memoised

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
    changes = dict(system.pulses[number].changes)
    return tuple(changes.get(name, name) for name in system.symbols)


@memoised
def _switches(system: System) -> Callable[..., list[float]]:
    return switch_finder(equation_parts(system), TIME, system.constant_symbols)
