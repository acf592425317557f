"""The range that is searched, and how finely."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epistab._errors import InputError
from epistab._model.scenario import Scenario
from epistab._model.system import System
from epistab._studies.sweep.axes import Axis, read_axes, with_dial
from epistab._studies.sweep.dial import Dial

FINEST = 1e-6  # of the range: the search for windows stops at steps this short
# Of a crossing's value: an interval this narrow does not show in the digits that are printed.
SHARP = 2e-8
# A crossing is located to a share of its value, a thousand times finer than SHARP. Near 0 that
# gives way to a share of the range which rounding still allows, or to an absolute error if less.
_OF_VALUE, _OF_RANGE_AT_LEAST, _ABSOLUTE = 1e-11, 1e-13, 1e-10
_OF_RANGE_AT_MOST = 1e-10  # for a short range far from 0
_LEAST_POINTS = 65
_HOW = 'Write --vary tau=0:20, or in Python vary={"tau": (0, 20)}.'


@dataclass(frozen=True)
class Extent:
    name: str
    low: float
    high: float
    count: int
    log: bool
    dial: Dial | None = None  # where it is a range of R0

    def changes(self, value: float) -> dict[str, float]:
        """The changes to the model that put it at this value."""
        return self.dial.changes({self.name: value}) if self.dial else {self.name: value}

    def grid(self) -> list[float]:
        return self.spaced(self.low, self.high, self.count)

    def spaced(self, low: float, high: float, count: int) -> list[float]:
        return sorted(set((np.geomspace if self.log else np.linspace)(low, high, count).tolist()))

    def share(self, part: float, near: float) -> float:
        """The length of that part of the range, near a value."""
        whole = near * math.log(self.high / self.low) if self.log else self.high - self.low
        return max(part * whole, 8 * math.ulp(near))

    def tolerance(self, near: float) -> float:
        """To which a crossing is located."""
        least = min(self.share(_OF_RANGE_AT_LEAST, near), _ABSOLUTE)
        return min(max(_OF_VALUE * abs(near), least), self.share(_OF_RANGE_AT_MOST, near))

    def tidy(self, value: float) -> float:
        """For display: 0 in place of what differs from it by no more than the tolerance."""
        return 0.0 if not self.log and abs(value) <= 4 * self.tolerance(0.0) else value


def read_extent(system: System, vary: Any) -> Extent:
    """From the forms that `sweep` takes, or (name, low, high)."""
    if isinstance(vary, list | tuple) and [isinstance(it, str) for it in vary[:2]] == [True, False]:
        vary = {vary[0]: vary[1] if len(vary) == 2 else tuple(vary[1:])}
    if not isinstance(vary, str | Mapping | list | tuple):
        raise InputError(f"vary cannot be {vary!r}", _HOW)
    if not isinstance(vary, str) and len(vary) != 1:
        raise InputError(
            f"thresholds are found along one parameter, not {len(vary)}",
            f"{_HOW} For a map over two, use sweep.",
        )
    (axis,) = read_axes(system, vary)
    low, high = axis.values[[0, -1]].tolist()
    return Extent(axis.name, low, high, max(len(axis.values), _LEAST_POINTS), axis.log)


def dialled(scenario: Scenario, extent: Extent, by: str | None) -> Extent:
    """With the parameter that moves, if it is a range of R0."""
    (axis,) = with_dial(scenario, (Axis(extent.name, np.array([extent.low, extent.high])),), by)
    return replace(extent, name=axis.name, dial=axis.dial)
