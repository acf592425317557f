"""What all plots share. Without pyplot they need no display.

A `plot` method checks its keywords with `checked_choices` and hands its drawing function to
`plotted`. That function takes its panels from `new_panels`, and ends with `add_heading` and
`add_legend`.
"""

from epistab._output.plot.choices import DEFAULTS, Choices, checked_choices, chosen_names
from epistab._output.plot.labels import AS_TYPED, WITH_MATH, escaped, math_label
from epistab._output.plot.panels import (
    add_heading,
    add_legend,
    drawable,
    name_axis,
    new_panels,
    plotted,
    set_log,
)
from epistab._output.plot.saving import NotebookFigure, save_figure
from epistab._output.plot.style import (
    BLUE,
    COLOURS,
    COLUMN,
    DASHES,
    GREEN,
    MARKERS,
    ORANGE,
    PAGE,
    PURPLE,
    SKY,
    VERMILION,
    journal_style,
    line_style,
    tint,
)

__all__ = [
    "AS_TYPED",
    "BLUE",
    "COLOURS",
    "COLUMN",
    "DASHES",
    "DEFAULTS",
    "GREEN",
    "MARKERS",
    "ORANGE",
    "PAGE",
    "PURPLE",
    "SKY",
    "VERMILION",
    "WITH_MATH",
    "Choices",
    "NotebookFigure",
    "add_heading",
    "add_legend",
    "checked_choices",
    "chosen_names",
    "drawable",
    "escaped",
    "journal_style",
    "line_style",
    "math_label",
    "name_axis",
    "new_panels",
    "plotted",
    "save_figure",
    "set_log",
    "tint",
]
