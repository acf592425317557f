"""The choices that only the figures of studies have: a quantity, and the scales of the axes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike

from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._errors import InputError, did_you_mean, warn
from epistab._output.plot.choices import Choices
from epistab._output.plot.panels import set_log

_SHORT_LOG_RANGE = 100  # the ratio of its ends, below which powers of ten are too few as ticks
_LEGEND_HEIGHT = 0.6  # inches

_Panel = TypeVar("_Panel")


def one_of(what: str, given: object, known: Sequence[str]) -> None:
    """None leaves the choice to us."""
    if given is not None and given not in known:
        remedy = f"{did_you_mean(str(given), known)} Choose one of {', '.join(known)}."
        raise InputError(f"there is no {what} {given!r} to draw", remedy.strip())


def those_that_fit(
    panels: list[_Panel], choices: Choices, how: str, least: tuple[float, float] = (1.9, 1.4)
) -> list[_Panel]:
    """The first few, for the user's axes or size. `least` is the inches that a panel needs."""
    if choices.size is None:
        return panels[: len(choices.axes) or None]
    width, height = choices.size
    room = max(1, int(width / least[0])) * max(1, int((height - _LEGEND_HEIGHT) / least[1]))
    if room < len(panels):
        warn(f"This size has room for {room} of the {len(panels)} panels. Choose them with {how}.")
    return panels[:room]


def with_log_ranges(choices: Choices, ranges: Sequence[tuple[str, float, bool]]) -> Choices:
    """Adds a log scale for each range searched in one. A range is a name, its low end and that."""
    log = choices.log
    for letter, (name, low, is_log) in zip("xy", ranges, strict=False):
        if letter in log and low <= 0:
            raise InputError(
                f"a log scale cannot show {name} = {low:g}",
                f"Start the range of {name} above 0, or leave the {letter} axis linear.",
            )
        log += letter * is_log
    return replace(choices, log=log)


def show_range(panel: Axes, letter: str, low: float, high: float, choices: Choices) -> None:
    """Fit the x or y axis to a varied range, and to those of the scenarios already there."""
    axis = panel.xaxis if letter == "x" else panel.yaxis
    if choices.label is not None and not getattr(panel, f"get_autoscale{letter}_on")():
        earlier = axis.get_view_interval()
        low, high = min(low, *earlier), max(high, *earlier)
    if letter in choices.log:
        panel.set(**{f"{letter}scale": "log"})
        if high < _SHORT_LOG_RANGE * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
    panel.set(**{f"{letter}lim": (low, high)})


def scale_values(panel: Axes, letter: str, values: ArrayLike, name: str, choices: Choices) -> None:
    """A log scale if it was asked for, unless it would hide negative values or show nothing."""
    if letter not in choices.log:
        return
    finite = np.extract(np.isfinite(values), values)
    top = finite.max(initial=0)
    if top > 0 and finite.min() >= -RESULT_ROUNDING * top:
        set_log(panel, letter, "mask")
    else:
        warn(f"The {letter} axis of {name} stays linear, since its values are not positive.")
