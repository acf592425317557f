"""`prove`, `verify` and their results."""

from __future__ import annotations

import copy
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epistab._api.formulas import Formulas
from epistab._api.model import Model, scenario_of
from epistab._api.reading import equations_alone
from epistab._api.records import ModelResult, Record, Result, table_of
from epistab._errors import InputError
from epistab._output import pages
from epistab._output.blocks import ModelEquations
from epistab._output.files.destination import replacing
from epistab._output.progress import ProgressDisplay
from epistab._output.proofs.paper import Paper, paper_of, paper_text
from epistab._output.proofs.result import verification_document, verification_text
from epistab._proofs.analysis import prove_all
from epistab._proofs.saved import Verified, verify_file

if TYPE_CHECKING:
    import pandas

SUFFIXES = (*pages.SUFFIXES, ".json")


class Statement(Record):
    """`condition` implies `property`, both in the language of claims."""

    property: str
    condition: str | None
    status: str


class Theorem(Statement):
    _SHOWN = ("property", "condition", "status", "applies_here")

    applies_here: bool | None
    function: str | None
    certificate: dict[str, Any] | None


class VerifiedTheorem(Statement):
    holds: bool
    failure: str | None


class Proofs(ModelResult):
    """Formulas and theorems. Print it to read them, or `save` it as a page or for `verify`."""

    __slots__ = ("_paper",)

    formulas: Formulas
    theorems: tuple[Theorem, ...]
    assumed_parameters: tuple[str, ...]
    model: str
    equations: dict[str, Any] | None

    def __init__(self, paper: Paper, /) -> None:
        self._paper = paper

    def __repr__(self) -> str:
        return paper_text(self._paper)

    def to_dict(self) -> dict[str, Any]:
        """What `epistab prove --json` prints."""
        return copy.deepcopy(self._paper.document)

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each theorem."""
        return table_of(self.theorems, "property condition status applies_here function note")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .tex document, an .html page, or a .json file with the certificates."""
        if Path(path).suffix.lower() in pages.SUFFIXES:
            scenario, paper = self._paper.scenario, self._paper
            equations = ("Equations", [ModelEquations(scenario.system, scenario.changes)])
            pages.save_page(pages.Page(scenario, paper.summary, [equations, *paper.sections]), path)
            return
        with replacing(path, SUFFIXES) as draft:
            draft.write_text(json.dumps(self.to_dict(), indent=1) + "\n", encoding="utf-8")


class Verification(Result):
    """Whether each certificate in a file holds."""

    __slots__ = ("_verified",)

    holds: bool
    theorems: tuple[VerifiedTheorem, ...]

    def __init__(self, verified: Verified, /) -> None:
        self._verified = verified

    def __repr__(self) -> str:
        return verification_text(self._verified)

    def __bool__(self) -> bool:
        return self.holds

    def to_dict(self) -> dict[str, Any]:
        """What `epistab verify --json` prints."""
        return verification_document(self._verified)

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each theorem."""
        return table_of(self.theorems, "property condition status holds failure")


def prove(
    model: Model | str | os.PathLike[str], *, progress: bool | Callable[[int, int], None] = False
) -> Proofs:
    """Derive the model's formulas, and prove its theorems for all positive parameters.

    Give a file's name or the text itself where the parameters have no values.
    """
    scenario = scenario_of(
        equations_alone(model) if isinstance(model, str | os.PathLike) else model
    )
    with ProgressDisplay("Proving") as display:
        return Proofs(paper_of(prove_all(scenario, display.chosen(progress))))


def verify(path: str | os.PathLike[str]) -> Verification:
    """Check, in exact arithmetic, the certificates in a .json file that `prove` saved."""
    if not isinstance(path, str | os.PathLike):
        remedy = 'Save the proofs first, with prove(model).save("proofs.json").'
        raise InputError(f"verify takes a path, not {type(path).__name__}", remedy)
    return Verification(verify_file(path))
