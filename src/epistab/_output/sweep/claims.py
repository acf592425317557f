"""The condition of each claim on a map: its edge, with ticks on the side where it is met."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import Normal, TickedStroke
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from epistab._algebra.numeric import Array
from epistab._claims.claim import Property, leaves
from epistab._output.plot.keys import Key
from epistab._output.sweep.parts import claim_label, claim_style
from epistab._output.sweep.regions import Refinement
from epistab._studies.sweep import Grid
from epistab._studies.sweep.layers import claim_layers
from epistab._studies.sweep.outline import cut_cells

TICKS = "ticks point to where a condition is met"
_SMOOTHED = 9  # pixels of the fine grid, whose steps would turn the ticks this way and that
_MARKER_GAP = 0.22  # of the panel's diagonal
_ON_TOP: dict[str, Any] = {"zorder": 4, "clip_on": False, "in_layout": False}


def claim_words(grid: Grid, fine: Refinement, number: int) -> NDArray[Any]:
    layer = claim_layers(grid.plan)[number]
    words = fine.refined(grid.layers[layer], [grid.layers[f"{layer}_slack"]])
    cells = cut_cells(grid, number, fine.parts)
    fine.redraw(words, ((cell, np.where(met, "met", "not_met")) for cell, met in cells))
    return words


def claims_on(grid: Grid, subject: str, shown: list[str]) -> list[int]:
    """A claim goes on the panel of the equilibrium that it is about, or failing that on all."""
    found = []
    for number, (claim, _) in enumerate(grid.plan.claims):
        kinds = {leaf.kind for leaf in leaves(claim.conclusion) if isinstance(leaf, Property)}
        if subject in kinds or not kinds.intersection(shown):
            found.append(number)
    return found


def draw_claim(
    panel: Axes, grid: Grid, fine: Refinement, met: NDArray[np.bool_], number: int, key: Key
) -> None:
    style, label = claim_style(number), claim_label(grid, number)
    edges = _edges(panel, fine, met) if met.any() and not met.all() else []
    # Staggered, so that where two edges coincide the markers of both show.
    first = _MARKER_GAP * (number + 0.5) / len(grid.plan.claims)
    ticks = TickedStroke(spacing=4.5, angle=90, length=0.7, linewidth=0.6)
    ticked: dict[str, Any] = {**style, "marker": "", "path_effects": [ticks, Normal()]}
    for edge in edges:
        panel.plot(*edge.T, **ticked, label=label)
        panel.plot(*edge.T, **style, ls="", markevery=(first, _MARKER_GAP), **_ON_TOP)
    if edges:
        line = Line2D([], [], **ticked)
        key[label] = (line, Line2D([], [], **style, ls=""))
        return
    # With no edge to draw, the points of the grid show where it is met.
    rows, columns = np.nonzero(grid.layers[claim_layers(grid.plan)[number]] == "met")
    key[label] = Line2D([], [], ls="")
    if 0 < len(rows) < grid.plan.size:
        x, y = (axis.values for axis in grid.plan.axes)
        (key[label],) = panel.plot(x[rows], y[columns], **style, ls="", **_ON_TOP)


def _edges(panel: Axes, fine: Refinement, met: NDArray[np.bool_]) -> list[Array]:
    """Each runs with what is met on its left."""
    drawn = panel.contour(fine.x, fine.y, met.T * 1.0, [0.5])
    drawn.remove()
    edges = []
    for edge in drawn.allsegs[0]:
        smooth = uniform_filter1d(edge, _SMOOTHED, axis=0, mode="nearest")
        edges.append(np.vstack([edge[:1], smooth[_SMOOTHED:-_SMOOTHED], edge[-1:]]))
    return edges
