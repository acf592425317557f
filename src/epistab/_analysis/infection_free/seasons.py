"""One period of a block's forcing, cut into panels on which its equations are smooth."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.switches import switch_finder
from epistab._algebra.symbols import TIME
from epistab._analysis.infection_free.block import Block
from epistab._model.rewriting import equation_parts
from epistab._model.system import System, memoised


def season_edges(block: Block, period: float, per_cycle: int) -> Array:
    """Panel edges over one period, with one at each switch."""
    cycles = round(period * max(block.speeds) / (2 * math.pi))
    return np.union1d(np.linspace(0, period, per_cycle * cycles + 1), block_switches(block))


def block_switches(block: Block) -> list[float]:
    """The times within the first period at which an equation changes its formula."""
    memo, key = block.regime.scenario.memo, (block_switches, block.system)
    if key not in memo:
        memo[key] = _switches(block.system)(block.regime.constants, 0.0, block.period)
    return list(memo[key])


@memoised
def _switches(system: System) -> Callable[..., list[float]]:
    return switch_finder(equation_parts(system), TIME, system.constant_symbols)
