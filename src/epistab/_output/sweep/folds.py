"""Where two endemic equilibria meet and vanish. No layer changes sign there, so it is bisected."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from epistab._output.sweep.regions import Refinement
from epistab._studies.sweep import Grid
from epistab._studies.sweep.between import endemic_counter
from epistab._studies.sweep.outline import cells_cut_by


def endemic_areas(grid: Grid, fine: Refinement) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The pixels with at least one endemic equilibrium, and those with several."""
    count = endemic_counter(grid.plan)
    return _at_least(1, grid, fine, count), _at_least(2, grid, fine, count)


def _at_least(
    least: int, grid: Grid, fine: Refinement, count: Callable[..., int]
) -> NDArray[np.bool_]:
    counts = grid.layers["endemic_count"]
    inside = fine.refined(counts >= least, [grid.layers["reproduction_number"] - 1])
    words = np.select([counts >= least, counts < least], ["met", "not_met"], "failed")
    fine.redraw(inside, cells_cut_by(lambda place: count(*place) >= least, words, fine.parts))
    return inside
