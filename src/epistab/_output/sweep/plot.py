"""The picture of a sweep: regions over two parameters, curves over one."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure

from epistab._output.plot import Choices, add_heading
from epistab._output.plot.keys import Key, add_key
from epistab._output.plot.picking import with_log_ranges
from epistab._output.plot.sharing import numbered
from epistab._output.reasons import said
from epistab._output.sweep.curves import draw_curves
from epistab._output.sweep.layers import chosen_layers
from epistab._output.sweep.map import SEVERAL, draw_map
from epistab._output.sweep.result import sweep_warnings
from epistab._reasons.sweep import SweepReason
from epistab._studies.sweep import Grid, Plan


def checked_sweep_plot(
    plan: Plan, layer: str | Sequence[str] | None, choices: Choices
) -> tuple[list[str], Choices]:
    """The chosen layers, and the choices with a log scale for each range that was swept in one."""
    ranges = [(axis.name, axis.values[0], axis.log) for axis in plan.axes]
    return chosen_layers(plan, layer, choices), with_log_ranges(choices, ranges)


def draw_sweep(grid: Grid, layer: str | Sequence[str] | None, choices: Choices) -> Figure:
    chosen, choices = checked_sweep_plot(grid.plan, layer, choices)
    key: Key = {}
    draw = draw_map if len(grid.plan.axes) == 2 else draw_curves
    figure = draw(grid, chosen, numbered(choices), key)
    cautions = sweep_warnings(grid)
    if SEVERAL.label in key:
        in_legend = said(SweepReason.SEVERAL_ENDEMIC_MAPPED())
        cautions = [caution for caution in cautions if in_legend not in caution]
    add_heading(figure, choices, cautions)
    add_key(figure, key, choices)
    return figure
