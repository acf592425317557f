"""A number that is known to lie between two others."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass

_FINE = 1e-6  # a quadrature with this relative error agrees with a formula to all printed digits


@dataclass(frozen=True)
class Span:
    """A number lies between these. It is `exact` if only rounding parts them."""

    low: float
    high: float
    exact: bool = False
    simulated: bool = False
    partial: bool = False  # it covers several outcomes, of which a simulation may find one

    @staticmethod
    def of(interval: tuple[float, float] | None, method: str | None) -> Span:
        """Of a growth rate."""
        if interval is None:
            return ANY
        low, high = interval
        fine = method != "simulation" and high - low <= _FINE * abs(high)
        return Span(low, high, method == "exact" or fine, method == "simulation")


ANY = Span(-math.inf, math.inf)
POSITIVE = Span(sys.float_info.min, math.inf, partial=True)


def hull(spans: list[Span]) -> Span:
    low, high = min(x.low for x in spans), max(x.high for x in spans)
    if all(x.exact for x in spans) and max(x.low for x in spans) <= min(x.high for x in spans):
        return Span(low, high, exact=True)
    return Span(low, high, False, any(x.simulated for x in spans), len(spans) > 1)


def largest(spans: list[Span]) -> Span:
    low, high = max(x.low for x in spans), max(x.high for x in spans)
    rivals = [span for span in spans if span.high >= low]
    return Span(low, high, all(x.exact for x in rivals), any(x.simulated for x in spans))
