"""How well two solutions of one model agree."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from epistab._algebra.numeric import Array

USABLE = 1e-3  # a worse disagreement leaves no figure to trust
_FLOOR = 1e-4  # of the largest value to come; below it a state is judged by that size instead
_NO_SIZE = 1e-270  # smaller states agree, since no solver follows them much further down


class Trial(Protocol):
    @property
    def states(self) -> Array: ...

    @property
    def lowest(self) -> Array: ...

    @property
    def peak(self) -> Array: ...

    @property
    def failed_at(self) -> float | None: ...


def disagreement(coarse: Trial, fine: Trial, ignored: float = 0.0) -> Array:
    """The largest relative difference at each time, less the share `ignored` of each peak.

    Near 0 a floor applies: the peak for a state that changes sign, and otherwise a share of what
    is still to come. A trough is then verified by the recovery, and a dying tail by itself.
    """
    sizes = abs(fine.states)
    floor = np.where(fine.lowest < 0, fine.peak, _FLOOR * np.fmax.accumulate(sizes[::-1])[::-1])
    if fine.failed_at is not None:
        floor = np.minimum(floor, np.fmax.accumulate(sizes))
    with np.errstate(all="ignore"):
        differences = np.maximum(abs(fine.states - coarse.states) - ignored * fine.peak, 0.0)
        gaps = (differences / (sizes + floor + _NO_SIZE)).max(axis=1)
    return np.where(np.isnan(gaps), np.inf, gaps)
