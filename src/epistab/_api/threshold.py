"""`threshold` and its result."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from epistab._algebra.numeric import Array
from epistab._api.model import Model, scenario_of
from epistab._api.plots.studies import ThresholdPlots
from epistab._api.records import AnalysedResult, Record, frame, table_of, with_states
from epistab._api.varied import Moved, Span
from epistab._engine.request import check_seed
from epistab._errors import warn
from epistab._output.progress import ProgressDisplay
from epistab._output.threshold.result import threshold_document, threshold_text, threshold_warnings
from epistab._studies.threshold import Diagram, find_thresholds

if TYPE_CHECKING:
    import pandas


class Varied(Span):
    name: str
    log: bool


class Verdict(Span):
    verdict: str


class Gap(Span):
    """Where there is no verdict. Without a kind of stability, it concerns the equilibria."""

    stability: str | None
    equilibrium: str | None
    branch: int | None


class BranchChange(Record):
    branch: int
    change: str


class Crossing(Record):
    """`change` is what happens at `value` as the parameter rises."""

    _SHOWN = ("value", "equilibrium", "stability", "change", "bifurcation")

    value: float
    moved_value: float | None
    interval: tuple[float, float]
    equilibrium: str
    branch: int | None
    stability: str
    change: str
    bifurcation: str | None
    frequency: float | None
    method: str
    state: dict[str, float] | None
    others: tuple[BranchChange, ...]


class Branch(Record):
    """A curve of equilibria, with each state at each of `values`. Branches count from 1."""

    _SHOWN = ("branch", "equilibrium", "deterministic")

    branch: int
    equilibrium: str
    values: Array
    moved_values: Array | None
    state: dict[str, Array]
    deterministic: tuple[Verdict, ...]
    mean_square: tuple[Verdict, ...]
    almost_sure: tuple[Verdict, ...]
    sliding: tuple[Span, ...]

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each value, with the states there and the verdict without noise."""
        values, state = self.values.tolist(), self.state
        rows = [{"value": x, "deterministic": self._verdict_at(x)} for x in values]
        levels = [dict(zip(state, row, strict=True)) for row in zip(*state.values(), strict=True)]
        return with_states(frame(rows, ["value", "deterministic"]), levels)

    def _verdict_at(self, value: float) -> str:
        """At a crossing, where two verdicts meet, neither holds."""
        found = {it.verdict for it in self.deterministic if it.low <= value <= it.high}
        return found.pop() if len(found) == 1 else "undecided"


class Resolution(Record):
    points: int
    finest: float


class Threshold(AnalysedResult, ThresholdPlots):
    """Where equilibria and their stability change along one parameter."""

    __slots__ = ("_diagram",)

    vary: Varied
    moved: Moved | None
    crossings: tuple[Crossing, ...]
    branches: tuple[Branch, ...]
    invasion: tuple[Verdict, ...]
    undecided: tuple[Gap, ...]
    not_applicable: tuple[Gap, ...]
    complete: bool
    resolution: Resolution
    seed: int

    def __init__(self, diagram: Diagram, /) -> None:
        self._diagram = diagram

    def __repr__(self) -> str:
        return threshold_text(self._diagram)

    def to_dict(self) -> dict[str, Any]:
        """What `epistab threshold --json` prints."""
        return threshold_document(self._diagram)

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each crossing. Each of `branches` has a table of its own."""
        event = "equilibrium branch stability change bifurcation frequency"
        values = "value moved_value" if self.moved else "value"
        table = table_of(self.crossings, f"{values} {event} method note")
        return with_states(table, [crossing.state or {} for crossing in self.crossings])


def threshold(
    model: Model,
    vary: Mapping[str, Any] | str | Sequence[Any],
    *,
    almost_sure: bool = False,
    seed: int | None = None,
    progress: bool | Callable[[int, int], None] = False,
    by: str | None = None,
) -> Threshold:
    """Find where an equilibrium appears, or gains or loses a kind of stability.

    `vary` names one parameter and its range, as {"tau": (0, 20)} or "tau=0:20". `almost_sure`
    simulates the almost-sure and invasion exponents where no exact method gives them.

    "R0" can be varied too. The rate of transmission then moves, or the parameter named as `by`.
    """
    scenario = scenario_of(model)
    check_seed(seed)
    with ProgressDisplay("Searching") as display:
        report = display.chosen(progress)
        diagram = find_thresholds(scenario, vary, int(seed or 0), bool(almost_sure), report, by)
    for message in threshold_warnings(diagram):
        warn(message)
    return Threshold(diagram)
