"""What the invasion analysis answers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from epistab._reasons import NO_NOTE, Note

Method = Literal["exact", "quadrature", "floquet", "simulation"]


@dataclass(frozen=True)
class Rate:
    """The growth rate of infected states that sustain one another, such as those of a strain."""

    names: tuple[str, ...]
    exponent: float | None  # None where the note says why
    interval: tuple[float, float] | None
    method: Method | None
    note: Note = NO_NOTE


@dataclass(frozen=True)
class Invasion:
    """The almost-sure growth rate of a rare infection. Where it is None, the note says why."""

    exponent: float | None
    interval: tuple[float, float] | None
    method: Method | None
    formula: str | None
    note: Note = NO_NOTE
    # Each group's own rate, while all infection is rare. A group that another one feeds, as I
    # feeds a class in hospital, also grows at the rate of that one.
    rates: tuple[Rate, ...] = ()


def computed(value: float, error: float, method: Method, formula: str | None = None) -> Invasion:
    value, error = 0.0 if abs(value) <= error else float(value), float(error)
    return Invasion(value, (value - error, value + error), method, formula)
