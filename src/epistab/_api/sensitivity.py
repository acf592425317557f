"""`sensitivity` and its result."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from epistab._api.display import Displayed
from epistab._api.model import Model, scenario_of
from epistab._api.plots.studies import SensitivityPlots
from epistab._output.sensitivity.result import sensitivity_document, sensitivity_text
from epistab._studies.sensitivity import Sensitivities, sensitivities

if TYPE_CHECKING:
    pass


class Sensitivity(Displayed, SensitivityPlots):
    """The indices of R0 and the noise margin. Print it for tables, or call `to_dict`."""

    __slots__ = ("_found",)

    def __init__(self, found: Sensitivities, /) -> None:
        self._found = found

    def __repr__(self) -> str:
        return sensitivity_text(self._found)

    def to_dict(self) -> dict[str, Any]:
        """What `epistab sensitivity --json` prints."""
        return sensitivity_document(self._found)


def sensitivity(model: Model) -> Sensitivity:
    """Find (p/Q) dQ/dp for each parameter p, with Q as R0 and as each noise margin.

    Derived parameters follow their inputs. An index that does not exist is None, with a note.
    """
    return Sensitivity(sensitivities(scenario_of(model)))
