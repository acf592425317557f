"""Sensitivity indices as bars, with a panel for each quantity that has any."""

from __future__ import annotations

import math
import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.figure import Figure

from epistab._errors import InputError
from epistab._output.plot import (
    AS_TYPED,
    BLUE,
    COLUMN,
    DEFAULTS,
    ORANGE,
    PAGE,
    WITH_MATH,
    Choices,
    add_heading,
    escaped,
    math_label,
    new_panels,
)
from epistab._output.plot.keys import Key, add_key
from epistab._output.plot.picking import one_of, those_that_fit
from epistab._output.plot.sharing import next_colour, numbered
from epistab._output.reasons import said
from epistab._output.sensitivity.result import index_text, ranked, titled
from epistab._output.text import number, printable
from epistab._studies.sensitivity import Index, Indices, Sensitivities

_QUANTITIES = ("R0", "reproduction_number", "noise_margin", "disease_free", "endemic")
_MOST_BARS = 40
_BAR_HEIGHT = 0.75  # of a row, shared by the scenarios
_ROW, _FRAME = 0.19, 0.85  # inches for a parameter, and for the title and the axis
_SCENARIO_BARS = "_epistab-bars"  # the underscore keeps it out of a legend
_LONE_BARS = "_epistab-lone-bars"


def check_sensitivity_plot(quantity: str | None) -> None:
    one_of("quantity", quantity, _QUANTITIES)


def draw_sensitivity(
    found: Sensitivities, quantity: str | None = None, choices: Choices = DEFAULTS
) -> Figure:
    shown, choices = _chosen(found, quantity), numbered(choices)
    if quantity is None:
        shown = those_that_fit(shown, choices, "--quantity")
    bars = min(_MOST_BARS, max(len(it.indices or ()) for _, it in shown))
    rows = 1 if len(shown) <= 3 else math.ceil(len(shown) / math.ceil(math.sqrt(len(shown))))
    size = (COLUMN if len(shown) == 1 else PAGE, rows * (_FRAME + _ROW * max(bars, 4)))
    figure, panels = new_panels(len(shown), "", choices, size)
    key: Key = {}
    for panel, (title, it) in zip(panels, shown, strict=True):
        if panel.get_title().startswith(f"{_title(title, it, False).splitlines()[0]} = "):
            panel.set_title("")  # that value was of the earlier chart alone
        if not panel.get_title():
            panel.set_title(_title(title, it, with_value=choices.label is None), **WITH_MATH)
        if not it.indices:
            note = textwrap.fill(printable(said(it.note) or "There is no parameter."), 45)
            middle = {"ha": "center", "va": "center", "transform": panel.transAxes, **AS_TYPED}
            panel.text(0.5, 0.5, note, in_layout=False, size="small", **middle)
            panel.set_axis_off()
            continue
        kept = dict(list(ranked(it.indices).items())[:_MOST_BARS])
        if choices.label is None:
            _draw_bars(panel, kept)
        else:
            _share_lone_bars(panel, key)
            added = _add_scenario(panel, kept)
            key[escaped(choices.label)] = added.patches[0]
        cut = f" (the largest {len(kept)} of {len(it.indices)})" * (len(kept) < len(it.indices))
        panel.set_xlabel(panel.get_xlabel() or f"Sensitivity index{cut}")
        panel.axvline(0, color="0.2", linewidth=0.7)
        panel.tick_params(axis="y", length=0)
    add_heading(figure, choices)
    add_key(figure, key, choices)
    return figure


def _chosen(found: Sensitivities, quantity: str | None) -> list[tuple[str, Indices]]:
    check_sensitivity_plot(quantity)
    reproduction, *margins = titled(found)
    if quantity is None:
        return [pair for pair in titled(found) if pair[1].indices] or [reproduction]
    if quantity in ("R0", "reproduction_number"):
        return [reproduction]
    margins = [
        (title, it)
        for title, it in margins
        if it.equilibrium and quantity in ("noise_margin", it.equilibrium.kind)
    ]
    if shown := [pair for pair in margins if pair[1].indices]:
        return shown
    why = said(margins[0][1].note if margins else found.note) or "There is no such equilibrium."
    raise InputError("this noise margin has no indices to draw", f"{why} Draw R0 instead.")


def _title(title: str, quantity: Indices, with_value: bool) -> str:
    name = title.partition(":")[0].replace(" at the ", "\nat the ")
    name = math_label(name) if quantity.equilibrium is None else name
    if quantity.value is None or not with_value:
        return name
    first, *rest = name.splitlines()
    return "\n".join([f"{first} = {number(quantity.value, 4)}", *rest])


def _draw_bars(panel: Axes, indices: dict[str, Index]) -> None:
    values = [index.value or 0.0 for index in indices.values()]
    colours = [ORANGE if value > 0 else BLUE for value in values]
    panel.barh(range(len(indices)), values, _BAR_HEIGHT, color=colours).set_label(_LONE_BARS)
    next_colour(panel)
    texts = ["no index" if it.value is None else index_text(it, 3) for it in indices.values()]
    # Across the axis from its bar a number always has room.
    for row, text in enumerate(texts):
        side, align = (-1, "right") if text.startswith("+") else (1, "left")
        place: dict[str, Any] = {"xytext": (3 * side, 0), "textcoords": "offset points"}
        shown = text.replace("-", "−")
        panel.annotate(
            shown, (0, row), ha=align, va="center", size="small", gid=_LONE_BARS, **place
        )
    _frame(panel, [math_label(name, indices) for name in indices], values)


def _share_lone_bars(panel: Axes, key: Key) -> None:
    """A chart that had the panel to itself becomes the first of the scenarios."""
    for bars in panel.containers:
        if bars.get_label() == _LONE_BARS:
            bars.set_label(_SCENARIO_BARS)
            for bar in bars:
                bar.set_facecolor(BLUE)
            key["plot 1"] = bars[0]
    for text in [text for text in panel.texts if text.get_gid() == _LONE_BARS]:
        text.remove()


def _add_scenario(panel: Axes, indices: dict[str, Index]) -> BarContainer:
    """Beside the bars of earlier scenarios, each parameter in the row that it has there."""
    earlier = [it for it in panel.containers if it.get_label() == _SCENARIO_BARS]
    rows = [text.get_text() for text in panel.get_yticklabels()] if earlier else []
    values = {math_label(name, indices): index.value for name, index in indices.items()}
    rows += [name for name in values if name not in rows]
    places, colour = [rows.index(name) for name in values], next_colour(panel)
    added = panel.barh(places, [value or 0.0 for value in values.values()], color=colour)
    added.set_label(_SCENARIO_BARS)
    height = _BAR_HEIGHT / (len(earlier) + 1)
    for count, bars in enumerate([*earlier, added]):
        for bar in bars:
            bar.set(y=round(bar.get_center()[1]) - _BAR_HEIGHT / 2 + count * height, height=height)
    for bar, value in zip(added, values.values(), strict=True):
        if value is None:
            panel.annotate(" no index", (0, 0.5), xycoords=bar, va="center", size=6, color=colour)
    _frame(panel, rows, [bar.get_width() for bars in [*earlier, added] for bar in bars])
    return added


def _frame(panel: Axes, rows: list[str], values: list[float]) -> None:
    panel.set_yticks(range(len(rows)), rows, **WITH_MATH)
    reach = 1.08 * max(0.1, *map(abs, values))
    panel.set(xlim=(-reach, reach), ylim=(len(rows) - 0.4, -0.6))
