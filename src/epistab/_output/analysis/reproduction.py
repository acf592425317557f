"""R0 as JSON and as text."""

from __future__ import annotations

from epistab._analysis.reproduction import ReproductionNumber
from epistab._model.members import abridged
from epistab._model.system import System
from epistab._output.documents import Document, noted
from epistab._output.reasons import said
from epistab._output.text import formulas, lines, number, paragraph, printable, word_table
from epistab._reasons import Note
from epistab._reasons.invasion import InvasionReason


def reproduction_entry(found: ReproductionNumber) -> Document:
    entry = {"value": found.value, "formula": found.formula, "infected": found.infected}
    return noted({**entry, "after_interventions": _stages_entry(found)}, found.note)


def reproduction_text(found: ReproductionNumber, system: System) -> str:
    value = None if found.value is None else number(found.value)
    formula = found.formula if found.formula != value else None
    return lines(
        f"R0 = {value}" if value else "R0: no value",
        # The formula stays on one line, so that it can be copied into a model.
        formulas(f"   = {printable(formula)}", system, ("R0", formula)) if formula else "",
        paragraph(f"Infected: {abridged(found.infected)}") if found.infected else "",
        paragraph(said(found.note)),
        _stages_text(found),
    )


def regime_opening(note: Note) -> str:
    """The words that open a sentence on an exponent which holds only for a part of the time."""
    return "in the end " if note.has(InvasionReason.FOR_FINAL_RATES) else ""


def _stages_entry(found: ReproductionNumber) -> list[Document]:
    return [noted({"time": x.time, "value": x.value}, x.note) for x in found.after_interventions]


def _stages_text(found: ReproductionNumber) -> str:
    if not (stages := found.after_interventions):
        return ""
    labels = [f"from t = {number(stage.time)}" for stage in stages]
    values = ["-" if stage.value is None else number(stage.value) for stage in stages]
    told = set(found.note.reasons)
    if all(x.value is None and told.issuperset(x.note.reasons) for x in stages):
        return ""
    notes = [f"From t = {number(x.time)}: {said(x.note)}" for x in stages if x.note]
    return lines(word_table(labels, [("R0", values)]), *map(paragraph, notes))
