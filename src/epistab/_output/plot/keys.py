"""A legend that must cover no data."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from epistab._errors import warn
from epistab._output.plot.choices import Choices
from epistab._output.plot.panels import add_legend, legend_of
from epistab._output.plot.saving import NotebookFigure

Key = dict[str, Any]  # what each mark means, made of `math_label` and `escaped`

_FORMULA = re.compile(r"(?<!\\)\$")
_OURS = "epistab-key"
_BELOW_LABELS = 2.9  # from the axes down to the legend, in heights of the axis label's type
_MOST_COLUMNS = 4
_LEGEND_SHARE = 0.3  # of the height that is on offer; a taller legend is set more tightly
_LEAST_SHARE = 0.4  # of its height that a panel keeps
_GROWTH = 1.15
_WIDEST = 0.97  # of the figure
_LEAST_PANEL = 1.0  # inches each way, with its labels
# Ever tighter: the type size in points, the letters in a line, and the spacing.
_TIGHT = {"labelspacing": 0.25, "handlelength": 2.0, "columnspacing": 0.8, "borderpad": 0.1}
_SETTINGS: tuple[tuple[float, int, dict[str, Any]], ...] = (
    (8, 50, {}),
    (7, 50, _TIGHT),
    (7, 26, _TIGHT),
    (6, 32, _TIGHT),
)


def add_key(figure: Figure, key: Key, choices: Choices) -> None:
    """Below the panels. On the user's axes it keeps the entries of earlier plots."""
    is_whole = {*choices.axes} == {it for it in figure.axes if it.get_label() != "<colorbar>"}
    is_laid_out = isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine)
    if is_whole and figure.legends and isinstance(figure, NotebookFigure):
        add_legend(figure, _wrapped(_after(figure.legends[0], key), _SETTINGS[0][1]), choices)
    elif choices.axes:
        if key and is_whole and is_laid_out and len(choices.axes) > 1:
            _add_across(figure, key)
        elif key:
            _add_below(choices.axes[0], key)
    elif choices.size is None:
        add_legend(figure, _wrapped(key, _SETTINGS[0][1]), choices)
    else:
        room = figure.bbox.height
        if key:
            room -= _add_across(figure, key).get_window_extent().height
        _warn_if_crowded(figure, room / figure.dpi)


def _wrapped(key: Key, letters: int) -> Key:
    """A label with a formula stays whole, since a break inside that would spoil it."""
    # Only at spaces, so that `_after` can undo it and know an entry again.
    fill = textwrap.TextWrapper(letters, break_on_hyphens=False, max_lines=4).fill
    return {label if _FORMULA.search(label) else fill(label): mark for label, mark in key.items()}


def _fitted(owner: Figure | Axes, key: Key, room: Sequence[float], **place: Any) -> Legend:
    """The loosest legend that fits the room, in pixels, or else the lowest."""
    tried = []
    for points, letters, spacing in _SETTINGS:
        for columns in range(min(len(key), _MOST_COLUMNS), 0, -1):
            options = {"ncols": columns, "fontsize": points, **spacing, **place}
            legend = legend_of(owner, _wrapped(key, letters), **options)
            box = legend.get_window_extent()
            if box.width <= room[0] and box.height <= _LEGEND_SHARE * room[1]:
                return legend
            legend.remove()
            tried.append((max(box.width, room[0]), box.height, letters, options))
            if box.width <= room[0]:
                break
    *_, letters, options = min(tried, key=lambda it: it[:2])
    return legend_of(owner, _wrapped(key, letters), **options)


def _warn_if_crowded(figure: Figure, inches_high: float) -> None:
    grid = figure.axes[0].get_gridspec()
    rows, columns = grid.get_geometry() if grid else (1, 1)
    if min(inches_high / rows, figure.get_figwidth() / columns) < _LEAST_PANEL:
        warn("The figure is crowded at this size. Choose a larger size, or fewer panels.")


def _after(earlier: Legend, key: Key) -> Key:
    """The entries of both, with the scenarios' colours first however late they were added."""
    labels = [text.get_text().replace("\n", " ") for text in earlier.get_texts()]
    both = dict(zip(labels, earlier.legend_handles, strict=True)) | key
    return dict(sorted(both.items(), key=lambda entry: not isinstance(entry[1], Patch)))


def _add_across(figure: Figure, key: Key) -> Legend:
    for old in [legend for legend in figure.legends if legend.get_gid() == _OURS]:
        key = _after(old, key)
        old.remove()
    room = _WIDEST * figure.bbox.width, figure.bbox.height
    legend = _fitted(figure, key, room, loc="outside lower center")
    legend.set_gid(_OURS)
    return legend


def _add_below(panel: Axes, key: Key) -> None:
    figure = panel.figure.figure
    if (old := panel.get_legend()) is not None:
        key = _after(old, key)
    drop = _BELOW_LABELS * float(panel.xaxis.label.get_fontsize())
    below = offset_copy(panel.transAxes, figure, y=-drop, units="points")
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    # Before it is laid out, a panel is narrower than it will be.
    width = panel.bbox.width * (_GROWTH if figure.get_layout_engine() else 1)
    legend = _fitted(panel, key, (width, panel.bbox.height), **place)
    if figure.get_layout_engine() is None:
        _give_way(panel, legend)


def _give_way(panel: Axes, legend: Legend) -> None:
    """With no layout engine to make room, widen the margin or the gap that the legend lies in."""
    figure, cell, box = panel.figure, panel.get_subplotspec(), legend.get_window_extent()
    if cell is None:
        return  # the user placed these axes by hand
    margins, most = figure.subplotpars, (1 - _LEAST_SHARE) * panel.bbox.height
    if cell.is_last_row():
        overhang = min(max(figure.bbox.y0 - box.y0, 0), most)
        figure.subplots_adjust(bottom=margins.bottom + overhang / figure.bbox.height)
    else:
        needed = min(panel.bbox.y0 - box.y0, most)
        figure.subplots_adjust(hspace=max(margins.hspace, needed / (panel.bbox.height - needed)))
