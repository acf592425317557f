"""Three-valued truth, with a margin that tells a search which way to go."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum

from epistab._reasons import NO_NOTE, Note


class Depth(IntEnum):
    QUICK = 0  # nothing is simulated
    SIMULATE = 1
    CONFIRM = 2  # more digits, a second method, or other random numbers and more of them


@dataclass(frozen=True)
class Truth:
    value: bool | None
    margin: float = 0.0  # in [-1, 1], positive where true, and continuous where it can be
    note: Note = NO_NOTE
    evidence: bool = False  # rests on a simulation
    pending: bool = False  # undecided, but a simulation may settle it
    undefined: bool = False  # an expression has no value here
    start: Mapping[str, float] | None = None  # the starting values that show it
    close: bool = False  # undecided only since a figure lies within its small error of the bound

    def __invert__(self) -> Truth:
        value = None if self.value is None else not self.value
        return replace(self, value=value, margin=-self.margin)


TRUE = Truth(True, 1.0)


def fresh_seed(seed: int, depth: Depth) -> int:
    """A confirmation must not see the random numbers that singled the point out."""
    return (seed + 1_000_003) % 2**63 if depth is Depth.CONFIRM else seed


def definite(value: bool, note: Note = NO_NOTE) -> Truth:
    return Truth(value, 1.0 if value else -1.0, note)


def no_value(note: Note) -> Truth:
    return Truth(None, -1.0, note, undefined=True)


def all_of(parts: Iterable[Truth]) -> Truth:
    """Takes the note of the part that decides."""
    parts = list(parts)
    if not parts:
        return TRUE
    margin = min(part.margin for part in parts)
    if false := [part for part in parts if part.value is False]:
        decisive = min(false, key=lambda part: (part.evidence, part.margin))
        return replace(decisive, margin=margin)
    if open_ := [part for part in parts if part.value is None]:
        return replace(
            max(open_, key=lambda part: (part.undefined, part.pending, not part.close)),
            margin=margin,
        )
    closest = min(parts, key=lambda part: part.margin)
    return replace(closest, evidence=any(part.evidence for part in parts))


def any_of(parts: Iterable[Truth]) -> Truth:
    return ~all_of(~part for part in parts)
