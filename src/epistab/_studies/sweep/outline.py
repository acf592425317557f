"""Where a claim's condition ends between the points of a map.

By bisection, since a condition of many parts has no margin smooth enough to interpolate.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epistab._errors import EpistabError
from epistab._studies.sweep.family import Family
from epistab._studies.sweep.grid import Grid
from epistab._studies.sweep.layers import claim_layers

Corner = tuple[int, int]
_ROUND = ((0, 0), (1, 0), (1, 1), (0, 1))


def cut_cells(
    grid: Grid, number: int, parts: tuple[int, int]
) -> Iterator[tuple[Corner, NDArray[np.bool_]]]:
    """Each cell that the edge crosses once, and where it is met on a grid of that many parts."""
    from epistab._studies.claims import condition_holds

    claim, base = grid.plan.claims[number]
    words, family = grid.layers[claim_layers(grid.plan)[number]], Family(base)

    def is_met(place: NDArray[np.float64]) -> bool:
        values = {
            axis.name: float(np.interp(at, range(len(axis.values)), axis.values))
            for axis, at in zip(grid.plan.axes, place, strict=True)
        }
        try:
            return bool(condition_holds(claim, family.at(grid.plan.changes(values))))
        except EpistabError:
            return False

    return cells_cut_by(is_met, words, parts)


def cells_cut_by(
    is_met: Callable[[NDArray[np.float64]], bool], words: NDArray[Any], parts: tuple[int, int]
) -> Iterator[tuple[Corner, NDArray[np.bool_]]]:
    """The same for any condition. `words` has "met" or "not_met" at each point that counts."""

    @functools.cache
    def crossing(met: Corner, unmet: Corner) -> NDArray[np.float64]:
        inside, outside = np.array(met, dtype=float), np.array(unmet, dtype=float)
        for _ in range(max(parts).bit_length()):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if is_met(middle) else (inside, middle)
        return (inside + outside) / 2

    x, y = np.ix_(*(np.linspace(0, 1, count + 1) for count in parts))
    for i, j in itertools.product(*(range(size - 1) for size in words.shape)):
        corners = [(i + down, j + across) for down, across in _ROUND]
        if {words[corner] for corner in corners} != {"met", "not_met"}:
            continue
        sides = zip(corners, corners[1:] + corners[:1], strict=True)
        cut = {(a, b): words[a] == "met" for a, b in sides if words[a] != words[b]}
        if len(cut) == 2:
            ends = {out: crossing(*side[:: 1 if out else -1]) - (i, j) for side, out in cut.items()}
            start, along = ends[True], ends[False] - ends[True]
            # The corners run anticlockwise, so what is met lies left of the way from exit to entry.
            yield (i, j), along[0] * (y - start[1]) > along[1] * (x - start[0])
