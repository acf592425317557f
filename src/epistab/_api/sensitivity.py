"""`sensitivity` and its result."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from epistab._api.equilibria import UNLIMITED_MARGIN
from epistab._api.model import Model, scenario_of
from epistab._api.plots.studies import SensitivityPlots
from epistab._api.records import AnalysedResult, Record, at, frame
from epistab._output.sensitivity.result import sensitivity_document, sensitivity_text
from epistab._studies.sensitivity import Sensitivities, sensitivities

if TYPE_CHECKING:
    import pandas


class Index(Record):
    """(p/Q) dQ/dp for one parameter p."""

    value: float | None
    error: float | None
    method: str | None


class Quantity(Record):
    """The value of Q, and its index for each parameter."""

    value: float | None = at("value", infinite_if=UNLIMITED_MARGIN)
    indices: dict[str, Index] | None


class NoiseMargin(Quantity):
    equilibrium: str
    state: dict[str, float]


class Sensitivity(AnalysedResult, SensitivityPlots):
    """The indices of R0 and the noise margin. Print it for tables, or read its attributes."""

    __slots__ = ("_found",)

    reproduction_number: float | None = at("reproduction_number", "value")
    reproduction: Quantity = at("reproduction_number")
    noise_margins: tuple[NoiseMargin, ...]
    derived: tuple[str, ...]

    def __init__(self, found: Sensitivities, /) -> None:
        self._found = found

    def __repr__(self) -> str:
        return sensitivity_text(self._found)

    def to_dict(self) -> dict[str, Any]:
        """What `epistab sensitivity --json` prints."""
        return sensitivity_document(self._found)

    @property
    def indices(self) -> dict[str, float | None]:
        """The index of R0 for each parameter. `reproduction` says why one is None or missing."""
        return {name: index.value for name, index in (self.reproduction.indices or {}).items()}

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each index of R0, and then for each index of each noise margin."""
        columns = ["quantity", "equilibrium", "parameter", "value", "error", "method", "note"]
        quantities: list[tuple[str, str | None, Quantity]] = []
        quantities.append(("reproduction_number", None, self.reproduction))
        quantities += [("noise_margin", it.equilibrium, it) for it in self.noise_margins]
        rows = (
            {"quantity": label, "equilibrium": kind, "parameter": name, **index.to_dict()}
            for label, kind, quantity in quantities
            for name, index in (quantity.indices or {}).items()
        )
        return frame(rows, columns)


def sensitivity(model: Model) -> Sensitivity:
    """Find (p/Q) dQ/dp for each parameter p, with Q as R0 and as each noise margin.

    Derived parameters follow their inputs. An index that does not exist is None, with a note.
    """
    return Sensitivity(sensitivities(scenario_of(model)))
