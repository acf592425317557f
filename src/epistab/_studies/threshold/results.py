"""What a search for thresholds finds."""

from __future__ import annotations

from dataclasses import dataclass

from epistab._algebra.numeric import Array
from epistab._model.scenario import Scenario
from epistab._reasons import NO_NOTE, Note
from epistab._studies.threshold.extent import Extent


@dataclass(frozen=True, eq=False)
class Crossing:
    """`change` is what happens as the parameter rises."""

    value: float
    interval: tuple[float, float]
    stability: str
    change: str  # loses, gains, appears or disappears
    equilibrium: str = "disease_free"
    branch: int | None = None
    state: Array | None = None
    bifurcation: str | None = None
    frequency: float | None = None
    method: str = "exact"
    others: tuple[tuple[int, str], ...] = ()  # branches that appear or disappear with it
    note: Note = NO_NOTE


@dataclass(frozen=True)
class Stretch:
    """Where there is no verdict. Without a kind of stability, it concerns the equilibria."""

    low: float
    high: float
    note: Note
    stability: str | None = None
    branch: int | None = None
    applies: bool = True


@dataclass(frozen=True, eq=False)
class Curve:
    """A branch of equilibria. A verdict is stable, unstable, undecided or not_applicable."""

    kind: str
    values: list[float]
    states: Array  # [value, state]
    verdicts: dict[str, list[tuple[float, float, str]]]  # by kind of stability: from, to, verdict
    sliding: list[tuple[float, float]]  # where it lies on a switch: from, to


@dataclass(frozen=True, eq=False)
class Diagram:
    """Branches are numbered from 1, in the order of `curves`."""

    scenario: Scenario
    extent: Extent
    seed: int
    curves: list[Curve]
    crossings: list[Crossing]
    stretches: list[Stretch]
    invasion: list[tuple[float, float, str]]
    complete: bool  # at each value tried, it is proved that no equilibrium is missing
    simulated: bool  # what needs a simulation got one
    moved: dict[float, float]  # where R0 is varied: the parameter that moves, by rising R0
