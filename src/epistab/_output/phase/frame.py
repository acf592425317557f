"""The part of the plane that is shown, in coordinates from 0 to 1 whatever the scales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from epistab._algebra.numeric import Array
from epistab._errors import warn

_MARGIN = 0.06  # of the span
_MOST_WIDENING = 8  # times the span of the trajectories, to take in an equilibrium
_MOST_DECADES = 12


@dataclass(frozen=True)
class Side:
    low: float
    high: float
    log: bool

    def value(self, share: Array) -> Array:
        if self.log:
            return self.low * (self.high / self.low) ** share
        return self.low + share * (self.high - self.low)

    def share(self, value: Array) -> Array:
        with np.errstate(all="ignore"):
            if self.log:
                return np.log(value / self.low) / np.log(self.high / self.low)
            return (value - self.low) / (self.high - self.low)

    def speed(self, value: Array, rate: Array) -> Array:
        """Of the share."""
        if self.log:
            return rate / value / np.log(self.high / self.low)
        return rate / (self.high - self.low)

    def holds(self, value: Array) -> NDArray[np.bool_]:
        share = self.share(value)
        return (share >= 0) & (share <= 1)


Frame = tuple[Side, Side]


def framed(panel: Axes, course: Array, marks: Sequence[Array]) -> Frame:
    """Round the trajectories, as [2, point], and the marks near enough. The user's limits hold."""
    logs = panel.get_xscale() == "log", panel.get_yscale() == "log"
    own = [_side(values, log) for values, log in zip(course, logs, strict=True)]
    reach = _MOST_WIDENING
    near = [
        mark
        for mark in marks
        if all(1 - reach <= side.share(it) <= reach for side, it in zip(own, mark, strict=True))
    ]
    points = np.column_stack([course, *near])
    across, up = (_side(values, log) for values, log in zip(points, logs, strict=True))
    if panel.get_autoscalex_on():
        panel.set_xlim(*across.value(np.array([-_MARGIN, 1 + _MARGIN])), auto=None)
    if panel.get_autoscaley_on():
        panel.set_ylim(*up.value(np.array([-_MARGIN, 1 + _MARGIN])), auto=None)
    return Side(*panel.get_xlim(), logs[0]), Side(*panel.get_ylim(), logs[1])


def warn_of_hidden(frame: Frame, names: Sequence[str], course: Array) -> None:
    for side, name, values in zip(frame, names, course, strict=True):
        if side.log and (values < side.low).any():
            warn(f"The log axis leaves out the trajectory where {name} is below {side.low:.2g}.")


def _side(values: Array, log: bool) -> Side:
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    low, high = (float(values.min()), float(values.max())) if values.size else (1.0, 1.0)
    if np.isclose(low, high, atol=0):
        low, high = sorted((low / 2, 2 * high)) if high else (0.0, 1.0)
    if log:
        return Side(max(low, high / 10**_MOST_DECADES), high, log)
    return Side(0.0 if 0 < low < (high - low) / 2 else low, high, log)
