"""Verdicts that hold on a line or at a point of a map and not beside it, as at a noise of 0."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from epistab._algebra.numeric import Array
from epistab._output.plot import math_label
from epistab._output.plot.keys import Key
from epistab._output.sweep.parts import runs_of
from epistab._output.sweep.regions import REGIONS, Region
from epistab._output.text import number
from epistab._studies.sweep import Grid
from epistab._studies.sweep.between import has_width

_WIDTH = 2.0  # points
_MOST_LISTED = 2


def without_width(grid: Grid, subject: str, places: NDArray[np.intp]) -> NDArray[np.bool_]:
    """[axis, i, j]: whether the verdict at that point ends at once along that axis."""
    found = np.zeros((2, *places.shape), dtype=bool)
    for along in (0, 1):
        alike = defaultdict(list)
        for point, beside in _suspects(places, along):
            alike[point[along], places[point], beside].append(point)
        for (line, _, _), points in alike.items():
            sides = [side for side in (-1, 1) if 0 <= line + side < places.shape[along]]
            sample = points[len(points) // 2]
            if not any(has_width(grid, subject, sample, along, side) for side in sides):
                found[along][tuple(np.transpose(points))] = True
    return found


def _suspects(
    places: NDArray[np.intp], along: int
) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Points unlike both their neighbours on an axis, with the neighbours' regions."""
    for point in np.ndindex(places.shape):
        near = [
            (*point[:along], at, *point[along + 1 :])
            for at in (point[along] - 1, point[along] + 1)
            if 0 <= at < places.shape[along]
        ]
        beside = tuple(int(places[other]) for other in near)
        if places[point] not in beside:
            yield point, beside


def draw_hairlines(
    panel: Axes, grid: Grid, places: NDArray[np.intp], thin: NDArray[np.bool_], key: Key
) -> None:
    """A narrow stripe in the region's colour, or a square for a single point."""
    x, y = (axis.values for axis in grid.plan.axes)
    for place in np.unique(places[thin.any(axis=0)]):
        region, single, lines = REGIONS[place], thin.any(axis=0) & (places == place), []
        for along, axis in enumerate(grid.plan.axes):
            inside = thin[along] & ~thin[1 - along] & (places == place)
            for line, value in enumerate(axis.values):
                for first, last in runs_of(inside.take(line, along)):
                    if first == last:
                        continue
                    i, j = [line, line], [first, last]
                    i, j = (j, i) if along else (i, j)
                    stripe = _stripe(panel, x[i], y[j], region)
                    single[i[0] : i[1] + 1, j[0] : j[1] + 1] = False
                    lines.append(f"{math_label(axis.name)} = {number(value, 4)}")
        if lines := list(dict.fromkeys(lines)):
            where = "on these lines" if len(lines) > _MOST_LISTED else f"at {' and '.join(lines)}"
            key[f"only {where}: {region.label}"] = stripe
        if single.any():
            rows, columns = np.nonzero(single)
            (mark,) = panel.plot(x[rows], y[columns], "s", mfc=region.colour, mec="black", mew=0.6)
            mark.set(clip_on=False, zorder=4)
            key[f"only at this point: {region.label}"] = mark


def _stripe(panel: Axes, x: Array, y: Array, region: Region) -> Line2D:
    rim = withStroke(linewidth=_WIDTH + 1, foreground="black")
    (line,) = panel.plot(x, y, color=region.colour, lw=_WIDTH, solid_capstyle="butt")
    line.set(path_effects=[rim], clip_on=False, zorder=3)
    return line
