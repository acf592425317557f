"""A sweep over one parameter as curves."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from epistab._engine.events import is_random
from epistab._output.plot import (
    BLUE,
    VERMILION,
    Choices,
    drawable,
    name_axis,
    new_panels,
    tint,
)
from epistab._output.plot.keys import Key
from epistab._output.plot.picking import scale_values, show_range, those_that_fit
from epistab._output.plot.sharing import scenario_colour
from epistab._output.sweep.layers import KIND_WORDS, Quantity, quantities
from epistab._output.sweep.parts import (
    axis_labels,
    claim_label,
    claim_style,
    own_point,
    runs_of,
    simulated_layers,
)
from epistab._structure.infection import infected_indices
from epistab._studies.sweep import Grid
from epistab._studies.sweep.between import claim_end
from epistab._studies.sweep.layers import claim_layers

_KINDS = {"disease_free": (BLUE, "--"), "endemic": (VERMILION, "-")}
_GAPS: dict[str, tuple[str, dict[str, Any]]] = {
    "undecided": ("a verdict is undecided", {"color": "0.5", "marker": "|", "lw": 1.4}),
    "failed": ("computation failed", {"color": "black", "marker": "x", "lw": 1.4}),
}
_BAR_GAP = 0.055  # of the panel's height

Bar = tuple[list[tuple[float, float]], dict[str, Any]]  # its stretches, and its style


def draw_curves(grid: Grid, chosen: list[str], choices: Choices, key: Key) -> Figure:
    known = quantities(grid.plan)
    shown = chosen or those_that_fit(_default_panels(grid, known), choices, "--layer")
    figure, panels = new_panels(len(shown), axis_labels(grid)[0], choices)
    along, bars, marks = grid.plan.axes[0].values, _bars(grid), Key()
    for panel, name in zip(panels, shown, strict=True):
        show_range(panel, "x", along[0], along[-1], choices)
        scale_values(panel, "y", [grid.layers[it] for it in known[name].layers], name, choices)
        colour = scenario_colour(panel, choices, key)
        _draw_quantity(panel, grid, known[name], colour, key)
        if choices.label is None:
            _draw_bars(panel, bars, marks)
            for value in own_point(grid):
                marks["the model's own value"] = panel.axvline(value, color="0.4", lw=0.9, ls=":")
    key.update(marks)
    return figure


def _default_panels(grid: Grid, known: dict[str, Quantity]) -> list[str]:
    system = grid.plan.scenario.system
    wanted = [] if grid.plan.dial and grid.plan.dial.formula is None else ["reproduction_number"]
    wanted += [f"endemic_state_{system.names[index]}" for index in infected_indices(system)][:1]
    wanted += ["root_real", "noise_margin"] if is_random(system) else ["root_real"]
    wanted += ["exponent", "invasion_exponent", *simulated_layers(grid)]
    found = [
        name
        for name in wanted
        if name in known and any(np.isfinite(grid.layers[it]).any() for it in known[name].layers)
    ]
    return found or ["reproduction_number"]


def _draw_quantity(
    panel: Axes, grid: Grid, quantity: Quantity, scenario: str | None, key: Key
) -> None:
    """`scenario` is the colour of a sweep that is laid over others."""
    along = grid.plan.axes[0].values
    for layer in quantity.layers:
        values = drawable(grid.layers[layer])
        kind = next((kind for kind in _KINDS if layer.startswith(kind)), "")
        colour, dashes = _KINDS.get(kind, ("black", "-"))
        if quantity.error:
            reach = 2 * drawable(grid.layers[quantity.error])
            shade: dict[str, Any] = {"color": scenario or "black", "alpha": 0.2, "lw": 0}
            panel.fill_between(along, values - reach, values + reach, **shade)
            key["two standard errors"] = Patch(color=tint("black", 0.2))
        # A value whose neighbours have none would otherwise leave no mark.
        alone = [first for first, last in runs_of(np.isfinite(values)) if first == last]
        panel.plot(along, values, color=scenario or colour, ls=dashes)
        panel.plot(along[alone], values[alone], "o", color=scenario or colour, ms=3)
        if len(quantity.layers) > 1 and np.isfinite(values).any():
            sample = Line2D([], [], color="black" if scenario else colour, ls=dashes)
            key[f"{KIND_WORDS[kind]} equilibrium"] = sample
    is_linear = panel.get_yscale() == "linear"
    if quantity.level is not None and (is_linear or quantity.level > 0):
        key["threshold"] = panel.axhline(quantity.level, color="0.5", lw=0.6, zorder=1)
    if is_linear and panel.dataLim.y1 > quantity.ceiling > panel.dataLim.y0:
        panel.set_ylim(-0.1, quantity.ceiling, auto=None)
    name_axis(panel.yaxis, quantity.label)


def _bars(grid: Grid) -> dict[str, Bar]:
    """Where each claim's condition is met, and where there are gaps. None outreaches the facts."""
    along, bars = grid.plan.axes[0].values, {}
    for number, layer in enumerate(claim_layers(grid.plan)):
        stretches = []
        for first, last in runs_of(grid.layers[layer] == "met"):
            low = claim_end(grid, number, first, first - 1) if first else along[0]
            high = claim_end(grid, number, last, last + 1) if last + 1 < len(along) else along[-1]
            stretches.append((low, high))
        bars[claim_label(grid, number)] = stretches, claim_style(number) | {"lw": 1.8}
    words = [layer for layer in grid.layers.values() if layer.dtype == object]
    for word, (label, style) in _GAPS.items():
        if runs := runs_of(np.any([layer == word for layer in words], axis=0)):
            bars[label] = [(along[first], along[last]) for first, last in runs], style
    return bars


def _draw_bars(panel: Axes, bars: dict[str, Bar], key: Key) -> None:
    """In a strip along the bottom, which leaves the curves clear."""
    if not bars:
        return
    strip = _BAR_GAP * (len(bars) + 0.5)
    scale = panel.yaxis.get_transform()
    low, high = scale.transform(np.array(panel.get_ylim()))
    lowered = low - (high - low) * strip / max(1 - strip, _BAR_GAP)
    on_axis: dict[str, Any] = {
        "transform": panel.get_xaxis_transform(),
        "clip_on": False,
        "in_layout": False,
    }
    for row, (label, (stretches, style)) in enumerate(bars.items()):
        for ends in stretches:
            panel.plot(ends, [_BAR_GAP * (len(bars) - row)] * 2, **style, **on_axis, label=label)
        key[label] = Line2D([], [], **style)
    # Autoscaling stays on, so that a later sweep on these axes is not cut off.
    panel.set_ylim(*scale.inverted().transform(np.array([lowered, high])), auto=None)
