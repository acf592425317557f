"""The direction field and the nullclines, worked out on a grid over the picture."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.path import Path
from numpy.typing import NDArray

from epistab._algebra.numeric import Array
from epistab._output.phase.frame import Frame, Side
from epistab._studies.phase.plane import Plane

_ARROWS = 15  # along each side
_ARROW_LENGTH = 0.036  # of a side
_CELLS = 160  # along each side, for a nullcline
_INSIDE = 1e-9  # of the picture: how far from an axis the grid starts
_SAME = 1e-9  # of the largest rate
_CROSSING = 0.25  # of the rate one cell away, below which a change of sign is a zero


def rates_on_grid(plane: Plane, axis: int, frame: Frame) -> Array:
    return plane.rate(axis, *_arrow_points(frame))


def same_rates(one: Array, other: Array) -> bool:
    """Where both are known."""
    gaps = np.nan_to_num(np.abs(one - other))
    return bool(gaps.max() <= _SAME * np.nan_to_num(np.abs(one)).max())


def _arrow_points(frame: Frame) -> list[Array]:
    shares = (np.arange(_ARROWS) + 0.5) / _ARROWS
    return list(np.meshgrid(frame[0].value(shares), frame[1].value(shares)))


def draw_field(panel: Axes, plane: Plane, frame: Frame) -> Artist:
    """Arrows of one length, which show the direction and not the speed."""
    points = _arrow_points(frame)
    speeds = [side.speed(points[k], plane.rate(k, *points)) for k, side in enumerate(frame)]
    tails, arrows = [], []
    with np.errstate(all="ignore"):
        for side, values, speed in zip(frame, points, speeds, strict=True):
            half = speed / np.hypot(*speeds) * _ARROW_LENGTH / 2
            tails.append(side.value(side.share(values) - half))
            arrows.append(side.value(side.share(values) + half) - tails[-1])
    known = np.isfinite(arrows).all(axis=0)
    return panel.quiver(
        *(part[known] for part in (*tails, *arrows)),
        angles="xy",
        scale_units="xy",
        scale=1,
        units="inches",
        width=0.007,
        headwidth=4.5,
        headlength=5,
        headaxislength=4.5,
        color="0.74",
        zorder=0.8,
    )


def nullcline(plane: Plane, axis: int, frame: Frame, real: tuple[bool, bool]) -> Array:
    """As [2, point], with NaN between its branches. `real` says which states may be negative."""
    across, up = (_grid(side, signed) for side, signed in zip(frame, real, strict=True))
    rates = plane.rate(axis, *np.meshgrid(across, up))
    branches = [
        _on_axis(plane, axis, frame, k, up if k == 0 else across) for k in (0, 1) if not real[k]
    ]
    if (rates > 0).any() and (rates < 0).any():
        lines = Figure().add_subplot().contour(across, up, np.ma.masked_invalid(rates), [0.0])
        path = lines.get_paths()[0]
        points = np.array(path.vertices)
        points[~_are_zeros(plane, axis, frame, points.T)] = np.nan
        starts = np.flatnonzero(np.asarray(path.codes) == Path.MOVETO)
        branches += [part.T for part in np.split(points, starts[1:])]
    gap = np.full((2, 1), np.nan)
    return np.hstack([gap, *(part for branch in branches for part in (branch, gap))])


def _grid(side: Side, signed: bool) -> Array:
    """Clear of the axis, on which a rate is often 0 throughout."""
    ends = np.array([0.0, 1.0])
    if not (signed or side.log):
        ends = np.clip(side.share(np.maximum(side.value(ends), 0)), 0, 1)
    return np.sort(side.value(np.linspace(ends[0] + _INSIDE, ends[1] - _INSIDE, _CELLS + 1)))


def _on_axis(plane: Plane, axis: int, frame: Frame, empty: int, along: Array) -> Array:
    """The stretches on which the rate is 0 while the state `empty` is 0."""
    points = np.zeros((2, len(along)))
    points[1 - empty] = along
    if not frame[empty].holds(np.zeros(())):
        return points[:, :0]
    typical = np.nan_to_num(np.abs(rates_on_grid(plane, axis, frame))).max()
    resting = np.abs(plane.rate(axis, *points)) <= _SAME * typical
    return np.where(resting, points, np.nan)


def _are_zeros(plane: Plane, axis: int, frame: Frame, points: Array) -> NDArray[np.bool_]:
    """A rate also changes its sign at a pole or at a switch, where it is not 0."""
    nearby = []
    for k, side in enumerate(frame):
        sides = []
        for step in (-1 / _CELLS, 1 / _CELLS):
            moved = points.copy()
            moved[k] = side.value(side.share(points[k]) + step)
            sides.append(np.abs(plane.rate(axis, *moved)))
        nearby.append(np.fmin(*sides))
    return np.abs(plane.rate(axis, *points)) <= _CROSSING * np.fmax(*nearby)
