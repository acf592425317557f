"""`threshold` and its result."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from epistab._api.display import Displayed
from epistab._api.model import Model, scenario_of
from epistab._api.plots.studies import ThresholdPlots
from epistab._engine.request import check_seed
from epistab._errors import warn
from epistab._output.progress import ProgressDisplay
from epistab._output.threshold.result import threshold_document, threshold_text, threshold_warnings
from epistab._studies.threshold import Diagram, find_thresholds

if TYPE_CHECKING:
    pass


class Threshold(Displayed, ThresholdPlots):
    """Where equilibria and their stability change along one parameter."""

    __slots__ = ("_diagram",)

    def __init__(self, diagram: Diagram, /) -> None:
        self._diagram = diagram

    def __repr__(self) -> str:
        return threshold_text(self._diagram)

    def to_dict(self) -> dict[str, Any]:
        """What `epistab threshold --json` prints."""
        return threshold_document(self._diagram)


def threshold(
    model: Model,
    vary: Mapping[str, Any] | str | Sequence[Any],
    *,
    almost_sure: bool = False,
    seed: int | None = None,
    progress: bool | Callable[[int, int], None] = False,
) -> Threshold:
    """Find where an equilibrium appears, or gains or loses a kind of stability.

    `vary` names one parameter and its range, as {"tau": (0, 20)} or "tau=0:20". `almost_sure`
    simulates the almost-sure and invasion exponents where no exact method gives them.
    """
    scenario = scenario_of(model)
    check_seed(seed)
    with ProgressDisplay("Searching") as display:
        report = display.chosen(progress)
        diagram = find_thresholds(scenario, vary, int(seed or 0), bool(almost_sure), report)
    for message in threshold_warnings(diagram):
        warn(message)
    return Threshold(diagram)
