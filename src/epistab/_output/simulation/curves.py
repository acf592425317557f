"""One state of one run on one panel: its line, and the spread of the paths round it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from epistab._algebra.numeric import Array
from epistab._engine.ensemble import QUANTILES, Ensemble
from epistab._errors import warn
from epistab._output.plot import BLUE, VERMILION, drawable, tint
from epistab._output.reasons import said
from epistab._output.simulation.overlay import Layer
from epistab._output.simulation.quantities import EFFECTIVE

BAND_ALPHA = 0.2
_BANDS = ((0.05, 0.95, 0.17), (0.25, 0.75, 0.39))  # the quantiles, and the strength of the colour
_PATHS_SHOWN = 3
_MOST_MARKED = 30  # listed times; more lie too close together for markers
_BAR_WIDTH = 5  # points


@dataclass(frozen=True, eq=False)
class Course:
    """What is known of one quantity over time."""

    name: str
    times: Array
    centre: Array  # the solution, the one path, or the median
    sparse: bool  # nothing is known between the times, so each gets a marker
    noisy: bool = False
    quantiles: dict[float, Array] = field(default_factory=dict)  # none for a single line
    paths: tuple[Array, ...] = ()


def course_of(layer: Layer, name: str) -> Course | None:
    """Nothing, if only another of the runs has that name."""
    ensemble, sparse = layer.run.ensemble, is_sparse(layer)
    if name not in ensemble.names:
        if name != EFFECTIVE:
            return None
        if (effective := layer.run.effective).note:
            warn(said(effective.note))
        return Course(name, ensemble.times, drawable(effective.values), sparse)
    index = ensemble.names.index(name)
    centre, quantiles = drawable(ensemble.mean[:, index]), {}
    if ensemble.paths > 1:
        quantiles = dict(zip(QUANTILES, drawable(ensemble.quantiles[:, :, index]), strict=True))
        centre = quantiles[0.5]
    paths = tuple(drawable(ensemble.kept[:_PATHS_SHOWN, :, index]))
    return Course(
        name, ensemble.times, centre, sparse, not ensemble.deterministic, quantiles, paths
    )


def is_sparse(layer: Layer) -> bool:
    return bool(layer.run.request.times) and len(layer.run.ensemble.times) <= _MOST_MARKED


class Curve(Line2D):
    """It knows what it shows, so that a later plot on the same axes can be told apart from it."""

    def __init__(self, layer: Layer, course: Course) -> None:
        super().__init__(course.times, course.centre, zorder=2.2)
        self.layer, self.course = layer, course
        self.look: dict[str, Any] = {}  # as last set here; what the user changes is left alone
        self.spread: list[Artist] = []
        if not course.sparse:
            self.sticky_edges.x[:] = course.times[0], course.times[-1]

    def dress(self, look: dict[str, Any]) -> None:
        look = {"marker": "o" if self.course.sparse else "none", "markersize": 4, **look}
        if self.course.sparse:
            look |= {"markevery": None, "linewidth": 0.7}
        self.set(**{key: it for key, it in look.items() if self.look.get(key, ...) != it})
        self.look = look

    def drop_spread(self) -> None:
        for artist in self.spread:
            if artist.axes is not None:
                artist.remove()
        self.spread = []


def curves_on(panel: Axes) -> list[Curve]:
    return [line for line in panel.lines if isinstance(line, Curve)]


def draw_band(panel: Axes, curve: Curve) -> None:
    """The wide band alone, through which other curves and their bands show."""
    low, high, _ = _BANDS[0]
    course, colour = curve.course, curve.get_color()
    if course.sparse:  # the caps show where each ends, since bars at one time cover each other
        ends = np.array([course.quantiles[low], course.quantiles[high]])
        curve.spread.append(panel.vlines(course.times, *ends, color=colour, lw=0.7, zorder=1))
        curve.spread += panel.plot(course.times, ends.T, "_", color=colour, ms=7, zorder=1)
    else:
        curve.spread.append(_between(panel, course, low, high, color=colour, alpha=BAND_ALPHA))


def draw_in_full(panel: Axes, curve: Curve, solution: Ensemble | None) -> dict[str, Artist]:
    """For a noisy curve that has its panel to itself. Gives the entries of the legend."""
    course = curve.course
    curve.set_label("median" if course.quantiles else "path")
    drawn: list[Artist] = []
    if course.quantiles:
        for low, high, strength in _BANDS:
            label = f"{high - low:.0%} of paths"
            drawn.append(
                _between(panel, course, low, high, color=tint(BLUE, strength), label=label)
            )
    if solution is not None:
        quiet = "no noise or switch" if curve.layer.run.scenario.system.regimes else "deterministic"
        values = drawable(solution.mean[:, solution.names.index(course.name)])
        style: dict[str, Any] = {"color": VERMILION, "lw": 1.2, "ls": (0, (4, 1.6)), "zorder": 2.3}
        drawn += panel.plot(solution.times, values, label=quiet, **style)
    if course.quantiles and not course.sparse:
        drawn += _draw_paths(panel, course)
    curve.spread += drawn
    named = {str(artist.get_label()): artist for artist in (curve, *drawn)}
    return {label: artist for label, artist in named.items() if not label.startswith("_")}


def _between(panel: Axes, course: Course, low: float, high: float, **style: Any) -> Artist:
    ends = course.quantiles[low], course.quantiles[high]
    if course.sparse:
        return panel.vlines(course.times, *ends, lw=_BAR_WIDTH, zorder=1, **style)
    return panel.fill_between(course.times, *ends, lw=0, **style)


def _draw_paths(panel: Axes, course: Course) -> list[Artist]:
    """Below the curves. A wild path may widen the axis, but not flatten the rest."""
    lines: list[Artist] = []
    for count, path in enumerate(course.paths):
        line = Line2D(course.times, path, color="0.4", lw=0.4, zorder=1.5, in_layout=False)
        line.set_label("_path" if count else "single paths")
        lines.append(panel.add_artist(line))  # unlike add_line, this leaves the limits alone
    low, high = panel.dataLim.intervaly
    seen = np.array(course.paths)[np.isfinite(course.paths)]
    if seen.size and np.isfinite([low, high]).all():
        reach = np.clip([seen.min(), seen.max()], low - (high - low), high + (high - low))
        panel.update_datalim([(course.times[-1], level) for level in reach])
    return lines
