"""R0 as JSON and as text."""

from __future__ import annotations

import math

from epistab._analysis.invasion import Invasion
from epistab._analysis.reproduction import ReproductionNumber
from epistab._analysis.reproduction.outline import Outline
from epistab._model.members import abridged
from epistab._model.system import System
from epistab._output.documents import Document, noted
from epistab._output.reasons import said
from epistab._output.text import formulas, lines, number, paragraph, printable, word_table
from epistab._reasons import Note
from epistab._reasons.infection_free import InfectionFreeReason
from epistab._reasons.invasion import InvasionReason

_WORTH_TELLING = 0.01  # relative; a start that differs only by the first cases is not told


def reproduction_entry(found: ReproductionNumber) -> Document:
    entry: Document = {"value": found.value, "formula": found.formula, "infected": found.infected}
    entry["in_parts"] = found.outline and _outline_entry(found.outline)
    entry |= {"initial": found.initial, "eventual": found.eventual}
    return noted({**entry, "after_interventions": _stages_entry(found)}, found.note)


def reproduction_text(found: ReproductionNumber, system: System) -> str:
    value = None if found.value is None else number(found.value)
    return lines(
        f"R0 = {value}" if value else "R0: no value",
        _formula_text(found, system) if found.formula not in (None, value) else "",
        paragraph(_other_values(found)),
        paragraph(f"Infected: {abridged(found.infected)}") if found.infected else "",
        paragraph(said(found.note)),
        _stages_text(found),
    )


def spreads(found: Invasion) -> bool | None:
    """Whether a rare infection spreads, if its exponent has a known sign."""
    if found.exponent is None:
        return None
    low, high = found.interval or (found.exponent, found.exponent)
    return None if low <= 0 <= high else low > 0


def regime_opening(note: Note) -> str:
    """The words that open a sentence on an exponent which holds only for a part of the time."""
    if note.has(InfectionFreeReason.GROWTH_AT_START):
        return "at the start "
    late = note.has(InvasionReason.FOR_FINAL_RATES, InfectionFreeReason.GROWTH_ONCE_EMPTIED)
    return "in the end " if late else ""


def _outline_entry(outline: Outline) -> Document:
    parts = [{"name": name, "formula": part} for name, part in outline.parts.items()]
    return {"formula": outline.formula, "parts": parts}


def _formula_text(found: ReproductionNumber, system: System) -> str:
    """Each formula stays on one line, so that it can be copied into a model."""
    formula, parts = found.outline or (str(found.formula), {})
    rows = [f"   = {formula}", *["   where"] * bool(parts)]
    rows += [f"     {name} = {part}" for name, part in parts.items()]
    return formulas("\n".join(map(printable, rows)), system, ("R0", formula), *parts.items())


def _other_values(found: ReproductionNumber) -> str:
    """Those that differ from R0."""
    values = {"at the start": found.initial, "in the end": found.eventual}
    told = [
        f"{number(value)} {when}"
        for when, value in values.items()
        if value is not None
        and (found.value is None or not math.isclose(value, found.value, rel_tol=_WORTH_TELLING))
    ]
    return f"The reproduction number is {' and '.join(told)}." if told else ""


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
    notes = [
        f"From t = {number(x.time)}: {said(x.note)}"
        for x in stages
        if x.note and (x.value is None or not told.issuperset(x.note.reasons))
    ]
    return lines(word_table(labels, [("R0", values)]), *map(paragraph, notes))
