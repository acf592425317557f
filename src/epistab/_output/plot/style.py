"""Colours, dashes and type for a journal's page."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.colors import to_rgb

from epistab._threads import drawing

# Okabe and Ito's colours stay apart under every common colour blindness; dashes do in grey print.
BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
PURPLE, ORANGE, SKY = "#CC79A7", "#E69F00", "#56B4E9"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, "#000000")
DASHES: tuple[Any, ...] = (
    "-",
    (0, (4, 1.6)),
    (0, (1, 1.2)),
    (0, (5, 1.3, 1, 1.3)),
    (0, (8, 2)),
    (0, (4, 1.2, 1, 1.2, 1, 1.2)),
)
MARKERS = ("o", "s", "^", "D", "v", "P")
COLUMN, PAGE = 3.4, 7.0  # the widths of one column and of two, in inches
TYPE_SIZE = 9  # points

_JOURNAL: dict[Any, Any] = {
    "font.size": TYPE_SIZE,
    "axes.titlesize": TYPE_SIZE,
    "axes.labelsize": TYPE_SIZE,
    "figure.titlesize": TYPE_SIZE,
    "xtick.labelsize": TYPE_SIZE - 1,
    "ytick.labelsize": TYPE_SIZE - 1,
    "legend.fontsize": TYPE_SIZE - 1,
    "axes.linewidth": 0.7,
    "axes.formatter.use_mathtext": True,
    "lines.linewidth": 1.4,
    "lines.markersize": 5,
    "hatch.linewidth": 0.5,
}


@contextmanager
def journal_style() -> Iterator[None]:
    """For what is drawn within the block. The user's other settings, such as the font, hold."""
    with drawing, matplotlib.rc_context(_JOURNAL):
        yield


def line_style(index: int) -> dict[str, Any]:
    """The keywords for one of several curves. The first 42 all differ."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def tint(colour: Any, strength: float) -> tuple[float, float, float]:
    """The opaque colour that this one gives on white paper at an alpha of `strength`."""
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour))
    return red, green, blue
