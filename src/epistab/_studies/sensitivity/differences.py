"""An index from extrapolated differences, given only where both sides agree."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

_STEPS = [0.01 / 2**level for level in range(13)]
_AIM = 1e-7  # errors are measured against the index, or against 1 if that is more
_ACCEPTED = 1e-4
_ROUNDING = 1e-13  # of the quantity itself


@dataclass(frozen=True)
class Index:
    """The note explains a value of None."""

    value: float | None = None
    error: float | None = None
    method: Literal["exact", "differences"] | None = None
    note: str = ""


def differenced(ratio: Callable[[float], float]) -> Index:
    """`ratio` gives the factor on the quantity for a factor on the parameter, or NaN."""

    @functools.cache
    def slope(step: float) -> float:
        found = ratio(math.exp(step))
        return math.log(found) / step if 0 < found < math.inf else math.nan

    def central(step: float) -> float:
        coarse, fine = ((slope(h) + slope(-h)) / 2 for h in (step, step / 2))
        return (4 * fine - coarse) / 3

    def bend(step: float) -> float:
        """Half the jump in the slope. A central difference alone would average it away."""
        coarse, fine = ((slope(h) - slope(-h)) / 2 for h in (step, step / 2))
        return 2 * fine - coarse

    best, least = Index(), math.inf
    for step in _STEPS:
        value = central(step / 2)
        error = abs(value - central(step)) + abs(bend(step / 2)) + _ROUNDING / step
        if (share := error / max(1.0, abs(value))) < least:
            best, least = Index(value, error, "differences"), share
        if least <= _AIM:
            break
    if least <= _ACCEPTED:
        return best
    last = _STEPS[-1]
    if math.isnan(central(last)):
        return Index(note="The quantity is 0 or has no value once this parameter moves a little.")
    value, jump = central(last), bend(last)
    if abs(jump) > _ACCEPTED and math.isclose(jump, bend(4 * last), rel_tol=0.01):
        below, above = (round(value + sign * jump, 4) + 0.0 for sign in (-1, 1))
        return Index(
            note=f"There is a kink here: the index is {below:.4g} as the parameter shrinks and "
            f"{above:.4g} as it grows."
        )
    return Index(note="The differences do not settle: the quantity jumps or is too inexact here.")
