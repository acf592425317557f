"""`analyze` and its result."""

from __future__ import annotations

import math
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from epistab._algebra.tolerances import AGREEMENT
from epistab._analysis.stability import Effort
from epistab._analysis.summary import Summary
from epistab._api.equilibria import Equilibrium, Exponent
from epistab._api.model import Model, scenario_of
from epistab._api.outbreak import Outbreak
from epistab._api.records import AnalysedResult, Record, at, table_of, with_states
from epistab._engine.request import check_seed
from epistab._errors import InputError, warn
from epistab._model.members import abridged_values
from epistab._output.analysis.result import (
    analysis_document,
    analysis_text,
    course_entry,
    findings_document,
)
from epistab._output.documents import Document
from epistab._output.scenario import by_state
from epistab._structure.equilibria import disease_free_state
from epistab._studies.cross_checks import checked_summary

if TYPE_CHECKING:
    import pandas


class NamedFormula(Record):
    name: str
    formula: str


class FormulaInParts(Record):
    """A long formula, written with names for the parts that repeat."""

    formula: str
    parts: tuple[NamedFormula, ...]


class LaterValue(Record):
    """R0 with the parameters that are in force from `time` on."""

    time: float
    value: float | None


class Reproduction(Record):
    """R0 with its formula, and the reproduction numbers at the start and in the end."""

    _SHOWN = ("value", "formula", "infected", "initial", "eventual")

    value: float | None
    formula: str | None
    in_parts: FormulaInParts | None
    infected: tuple[str, ...]
    initial: float | None
    eventual: float | None
    after_interventions: tuple[LaterValue, ...]


class OutbreakProbability(Record):
    """The chance of a major outbreak from one case in each infected state, and from the start."""

    from_one: dict[str, float] | None
    from_start: float | None


class EquilibriumSearch(Record):
    """`complete` is whether it is proved that no equilibrium is missing."""

    method: str
    complete: bool


class PositivityReason(Record):
    """Why a state can or cannot go negative, with the values at which it does."""

    note: str | None = at("reason")
    reason: str
    witness: dict[str, float] | None


class Analysis(AnalysedResult):
    """What `analyze` found. Print it for tables, or read its attributes for the numbers."""

    __slots__ = ("_summary",)

    summary: tuple[str, ...]
    reproduction_number: float | None = at("reproduction_number", "value")
    reproduction: Reproduction = at("reproduction_number")
    outbreak_probability: OutbreakProbability
    equilibria: tuple[Equilibrium, ...]
    equilibrium_search: EquilibriumSearch
    invasion_exponent: float | None = at("invasion", "exponent")
    invasion: Exponent
    positivity: dict[str, str]
    positivity_reasons: dict[str, PositivityReason]
    seed: int

    def __init__(self, summary: Summary, /) -> None:
        self._summary = summary

    def __repr__(self) -> str:
        return analysis_text(self._summary)

    def to_dict(self) -> dict[str, Any]:
        """What `epistab analyze --json` prints."""
        return analysis_document(self._summary)

    def _document_read(self) -> Document:
        return findings_document(self._summary)

    @property
    def outbreak(self) -> Outbreak:
        """The peak, peak time and final size in a closed population, without noise."""
        return Outbreak(course_entry(self._summary))

    # Any stands for None in these two, so that type checkers pass `result.endemic.state`.
    @property
    def endemic(self) -> Equilibrium | Any:
        """The endemic equilibrium, or None if none was found. Several raise an InputError."""
        return self._only("endemic")

    @property
    def disease_free(self) -> Equilibrium | Any:
        """As `endemic`. But of several it gives, with a warning, the one at which R0 is taken."""
        points, scenario = self._of_kind("disease_free"), self._summary.scenario
        reached = disease_free_state(scenario) if len(points) > 1 else None
        state = by_state(scenario.system, reached.state) if reached else None
        own = [point for point in points if state and _agree(point.state, state)]
        if len(own) != 1:
            return self._only("disease_free")
        warn(
            f"There are {len(points)} disease-free equilibria. This is the one at which R0 is "
            f"taken, with {abridged_values(own[0].state)}. The attribute equilibria has them all."
        )
        return own[0]

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each equilibrium, with its verdicts and states."""
        verdicts = "stable mean_square_stable almost_sure_stable"
        table = table_of(self.equilibria, f"kind {verdicts} rightmost_root noise_margin isolated")
        return with_states(table, [point.state for point in self.equilibria])

    def _of_kind(self, kind: str) -> list[Equilibrium]:
        return [point for point in self.equilibria if point.kind == kind]

    def _only(self, kind: str) -> Equilibrium | None:
        points = self._of_kind(kind)
        if len(points) > 1:
            choices = [
                f"equilibria[{self.equilibria.index(point)}] has {abridged_values(point.state)}"
                for point in points
            ]
            raise InputError(
                f"there are {len(points)} {kind.replace('_', '-')} equilibria",
                f"Take the one you mean from the attribute equilibria: {'; '.join(choices)}.",
            )
        return points[0] if points else None


def _agree(one: dict[str, float], other: dict[str, float]) -> bool:
    levels = [list(state.values()) for state in (one, other)]
    return np.allclose(levels[0], levels[1], rtol=AGREEMENT, atol=0, equal_nan=True)


def analyze(
    model: Model, *, seed: int | None = None, width: float = 0.01, certificates: bool = True
) -> Analysis:
    """Find R0, the equilibria, each kind of local stability, invasion and positivity.

    An exponent that has to be simulated uses `seed` (0 by default), and gets a 99% interval no
    wider than `width`. `certificates=False` skips the search for Lyapunov functions.
    """
    check_seed(seed)
    if not (isinstance(width, Real) and 0 < float(width) < math.inf):
        raise InputError(f"width cannot be {width!r}", "Give a number above 0, such as 0.002.")
    effort = Effort(int(seed or 0), float(width), bool(certificates))
    return Analysis(checked_summary(scenario_of(model), effort))
