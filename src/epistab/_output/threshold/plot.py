"""The bifurcation diagram. Lines and markers differ in shape, so it reads without colour."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from epistab._algebra.numeric import Array
from epistab._engine.events import is_random
from epistab._model.system import System
from epistab._output.plot import (
    BLUE,
    VERMILION,
    Choices,
    add_heading,
    chosen_names,
    drawable,
    escaped,
    math_label,
    name_axis,
    new_panels,
    tint,
)
from epistab._output.plot.keys import Key, add_key
from epistab._output.plot.picking import scale_values, show_range, those_that_fit, with_log_ranges
from epistab._output.plot.sharing import next_colour, numbered
from epistab._output.text import number
from epistab._output.threshold.result import BIFURCATIONS, STABILITIES, is_rough, threshold_warnings
from epistab._structure.infection import infected_indices
from epistab._structure.regimes import plain_indices
from epistab._studies.threshold import Crossing, Diagram
from epistab._studies.threshold.extent import Extent

_LINES: dict[tuple[str, str], dict[str, Any]] = {
    ("deterministic", "stable"): {"color": BLUE, "lw": 1.7, "zorder": 2.1},
    ("deterministic", "unstable"): {"color": VERMILION, "lw": 1.3, "ls": "--"},
    ("deterministic", "undecided"): {"color": "0.3", "lw": 1.3, "ls": ":"},
    ("mean_square", "stable"): {"color": BLUE, "lw": 6, "zorder": 1.5, "solid_capstyle": "butt"},
}
_BAND_TINT = 0.35
_VISIBLE = 1e-4  # of the range: a narrower stretch is well under a pixel wide
_MARKERS = {"hopf": "o", "fold": "s", "transcritical": "D", "pitchfork": "p", "zero_root": "h"}
_MARKERS |= {"boundary": "<", "infinity": ">", "jump": "X", "border_collision": "P"}
_MARKERS |= {"boundary_equilibrium": "*", "mean_square": "^", "almost_sure": "v"}
_AT_ZERO = "a branch at 0 is not shown"
_LOG_MARGIN = 2
_MOST_PANELS = 6
_MOST_LISTED = 3


@dataclass(frozen=True)
class _Series:
    """One state on one panel. It has a colour of its own if it shares that panel."""

    panel: Axes
    index: int
    colour: str | None


def checked_threshold_plot(
    system: System, extent: Extent, choices: Choices
) -> tuple[list[int], Choices]:
    """The chosen states, and the choices with a log scale if the range was searched in one."""
    known = [system.names[index] for index in plain_indices(system)]
    states = [system.names.index(name) for name in chosen_names(choices.states or (), known)]
    return states, with_log_ranges(choices, [(extent.name, extent.low, extent.log)])


def draw_threshold(diagram: Diagram, choices: Choices) -> Figure:
    """A panel for each state, but on a single `ax` the chosen states share it."""
    system, extent = diagram.scenario.system, diagram.extent
    shown, choices = checked_threshold_plot(system, extent, choices)
    choices = numbered(choices)
    shown = shown or those_that_fit(_default_states(diagram)[:_MOST_PANELS], choices, "--states")
    shared = len(choices.axes) == 1 < len(shown)
    across = math_label(extent.name, diagram.scenario.named_values)
    figure, panels = new_panels(1 if shared else len(shown), across, choices)
    names: Key = {}
    lines: Key = {}
    marks: Key = {}
    for panel, index in zip(panels * len(shown) if shared else panels, shown, strict=True):
        state = math_label(system.names[index], system.names)
        parts = [state] * shared + [escaped(choices.label or "")]
        name = ", ".join(filter(None, parts))
        colour = next_colour(panel)
        series = _Series(panel, index, colour if name else None)
        if name:
            names[name] = Patch(color=series.colour)
        show_range(panel, "x", extent.low, extent.high, choices)
        scale_values(panel, "y", _levels(diagram, index), system.names[index], choices)
        _draw_branches(series, diagram, lines)
        _mark_crossings(series, diagram, marks, with_values=choices.label is None)
        up = "Level at equilibrium" if shared else f"{state} at equilibrium"
        name_axis(panel.yaxis, up)
        _limit_height(series, diagram)
    add_heading(figure, choices, _cautions(diagram))
    add_key(figure, names | dict(sorted(lines.items())) | marks, choices)
    return figure


def _default_states(diagram: Diagram) -> list[int]:
    """The infected ones, or all if none is infected. A counter has no level to rest at."""
    system = diagram.scenario.system
    resting = [
        index
        for index in range(len(system.names))
        if not any(np.isnan(curve.states[:, index]).all() for curve in diagram.curves)
    ]
    return [index for index in infected_indices(system) if index in resting] or resting or [0]


def _draw_branches(series: _Series, diagram: Diagram, key: Key) -> None:
    panel, extent = series.panel, diagram.extent
    quiet = " without noise" if is_random(diagram.scenario.system) else ""
    for curve in diagram.curves:
        values, levels = np.array(curve.values), drawable(curve.states[:, series.index])
        for stability, parts in curve.verdicts.items():
            for low, high, verdict in parts:
                hidden = verdict == "undecided" and not _is_visible(extent, low, high)
                if hidden or (stability, verdict) not in _LINES:
                    continue
                label = verdict + (" in mean square" if stability == "mean_square" else quiet)
                along = np.array([low, *values[(low < values) & (values < high)], high])
                style = _style(stability, verdict, series.colour)
                if "ls" in style:  # or two broken lines at one level could add up to a solid one
                    style["gapcolor"] = panel.get_facecolor()
                heights = np.interp(along, values, levels)
                if panel.get_yscale() == "log" and not (heights > 0).any():
                    key[_AT_ZERO] = Line2D([], [], ls="")
                    continue
                panel.plot(along, heights, label=label, **style)
                key[label] = Line2D([], [], **_style(stability, verdict, series.colour and "black"))
    for stretch in diagram.stretches:
        if stretch.stability is None and _is_visible(extent, stretch.low, stretch.high):
            band = panel.axvspan(stretch.low, stretch.high, fc="none", ec="0.7", hatch="//", lw=0)
            key["equilibria unknown"] = band


def _style(stability: str, verdict: str, colour: str | None) -> dict[str, Any]:
    style = _LINES[stability, verdict]
    colour = colour or style["color"]
    return style | {"color": tint(colour, _BAND_TINT) if stability == "mean_square" else colour}


def _is_visible(extent: Extent, low: float, high: float) -> bool:
    return high - low > extent.share(_VISIBLE, low)


def _levels(diagram: Diagram, index: int) -> Array:
    """Of a state on all branches, at evenly spaced values inside the range."""
    grid = diagram.extent.grid()[1:-1]
    levels = np.ravel(
        [np.interp(grid, it.values, it.states[:, index], np.nan, np.nan) for it in diagram.curves]
    )
    return np.extract(np.isfinite(levels), levels)


def _limit_height(series: _Series, diagram: Diagram) -> None:
    """A branch that runs off to infinity, or to 0 on a log scale, must not flatten the rest."""
    panel, levels = series.panel, _levels(diagram, series.index)
    low, high = panel.dataLim.intervaly
    if panel.get_yscale() == "log" and (levels > 0).any():
        bottom = levels[levels > 0].min() / _LOG_MARGIN
        earlier = bottom if panel.get_autoscaley_on() else panel.get_ylim()[0]
        panel.set_ylim(min(bottom, earlier), high * _LOG_MARGIN)
    if panel.get_yscale() == "log" or series.colour is not None or not levels.size:
        return
    # Autoscaling stays on, so that a later diagram on these axes is not cut off.
    bottom, top = np.quantile(levels, [0.03, 0.97])
    if low == high == 0:
        panel.set_ylim(-0.05, 1, auto=None)
    elif 0 < 10 * (room := top - bottom) < high - low:
        bottom, top = max(low, bottom - room), min(high, top + room)
        panel.set_ylim(bottom - room / 20, top + room / 20, auto=None)


def _mark_crossings(series: _Series, diagram: Diagram, key: Key, with_values: bool) -> None:
    groups: dict[str, list[Crossing]] = {}
    for crossing in diagram.crossings:
        if not _repeats(diagram, crossing):
            groups.setdefault(crossing.bifurcation or crossing.stability, []).append(crossing)
    for kind, crossings in groups.items():
        label = BIFURCATIONS.get(kind) or f"{STABILITIES[kind]} threshold".replace(" stability", "")
        if with_values:
            values = list(dict.fromkeys(_rounded(diagram.extent, it) for it in crossings))
            listed = ", ".join(values[:_MOST_LISTED] + ["..."] * (len(values) > _MOST_LISTED))
            label += f": {listed}"
        for crossing in crossings:
            if crossing.state is None:
                key[label] = _draw_upright(series, crossing, kind, key)
            else:
                key[label] = _draw_marker(series, crossing, kind, key)


def _repeats(diagram: Diagram, crossing: Crossing) -> bool:
    """Whether it is an invasion threshold that a bifurcation already marks."""
    return crossing.stability == "invasion" and any(
        it.bifurcation and not _is_visible(diagram.extent, *sorted((it.value, crossing.value)))
        for it in diagram.crossings
    )


def _draw_upright(series: _Series, crossing: Crossing, kind: str, key: Key) -> Line2D:
    style: dict[str, Any] = {"lw": 0.7, "ls": "-." if kind == "invasion" else ":"}
    series.panel.axvline(crossing.value, color=series.colour or "0.4", zorder=1, **style)
    if crossing.method == "simulation":
        band = series.panel.axvspan(*crossing.interval, color="0.9", lw=0, zorder=0)
        key["interval of a simulated threshold"] = band
    return Line2D([], [], color="0.4", **style)


def _draw_marker(series: _Series, crossing: Crossing, kind: str, key: Key) -> Line2D:
    assert crossing.state is not None
    panel, level = series.panel, crossing.state[series.index]
    place: dict[str, Any] = {"zorder": 3}
    if level <= 0 and panel.get_yscale() == "log":  # it lies below the axis, so it goes on the edge
        level, place = 0, place | {"transform": panel.get_xaxis_transform(), "clip_on": False}
    if crossing.method == "simulation":
        bar = panel.plot(crossing.interval, [level] * 2, "|-", color="black", lw=1, ms=10, **place)
        key["interval of a simulated crossing"] = bar[0]
    filled, colour = crossing.stability == "deterministic", series.colour or "black"
    style: dict[str, Any] = {
        "marker": _MARKERS[kind],
        "ms": 5 if filled else 7,
        "mew": 0.8,
        "ls": "",
    }
    place["zorder"] += filled  # an open marker is the larger, and shows from behind
    panel.plot(crossing.value, level, mec=colour, mfc=colour if filled else "w", **style, **place)
    return Line2D([], [], mec="black", mfc="black" if filled else "w", **style)


def _rounded(extent: Extent, crossing: Crossing) -> str:
    ends = [number(extent.tidy(end), 4) for end in crossing.interval]
    if is_rough(extent, crossing) and ends[0] != ends[1]:
        return " to ".join(ends)
    return number(extent.tidy(crossing.value), 4)


def _cautions(diagram: Diagram) -> list[str]:
    open_kinds = dict.fromkeys(
        STABILITIES[it.stability]
        for it in diagram.stretches
        if it.applies and it.stability and _is_visible(diagram.extent, it.low, it.high)
    )
    unjudged = [f"Not judged everywhere: {', '.join(open_kinds)}"] if open_kinds else []
    empty = [] if diagram.curves else ["No equilibrium was found in this range."]
    return [*threshold_warnings(diagram), *unjudged, *empty]
