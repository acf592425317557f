"""An analysis as JSON and as text."""

from __future__ import annotations

from collections import Counter

from epistab._analysis.reproduction import ReproductionNumber
from epistab._analysis.summary import Summary
from epistab._model.equilibria import Equilibria, Equilibrium
from epistab._output.documents import Document, document, noted
from epistab._output.scenario import scenario_entries, scenario_heading
from epistab._output.text import lines, number, paragraph, printable, sections, table


def analysis_document(summary: Summary) -> Document:
    system, found = summary.scenario.system, summary.equilibria
    search = {"method": found.method, "complete": found.complete}
    return document(
        {
            **scenario_entries(summary.scenario),
            "reproduction_number": _reproduction_entry(summary.reproduction),
            "equilibria": [_equilibrium_entry(point, system.names) for point in found.points],
            "equilibrium_search": noted(search, *found.notes),
            "warnings": system.warnings,
        }
    )


def analysis_text(summary: Summary) -> str:
    return sections(
        scenario_heading(summary.scenario),
        _reproduction_text(summary.reproduction),
        _equilibria_text(summary.equilibria, summary.scenario.system.names),
    )


def _reproduction_entry(found: ReproductionNumber) -> Document:
    entry = {"value": found.value, "formula": found.formula, "infected": found.infected}
    return noted(entry, found.note)


def _equilibrium_entry(point: Equilibrium, names: tuple[str, ...]) -> Document:
    state = dict(zip(names, point.state, strict=True))
    return noted({"kind": point.kind, "state": state, "isolated": point.isolated}, point.note)


def _reproduction_text(found: ReproductionNumber) -> str:
    value = None if found.value is None else number(found.value)
    return lines(
        f"R0 = {value}" if value else "R0: no value",
        # The formula stays on one line, so that it can be copied into a model.
        f"   = {printable(found.formula)}" if found.formula and found.formula != value else "",
        paragraph(f"Infected: {', '.join(found.infected)}") if found.infected else "",
        paragraph(found.note or ""),
    )


def _equilibria_text(found: Equilibria, names: tuple[str, ...]) -> str:
    labelled = list(zip(_labels(found), found.points, strict=True))
    if found.points:
        heading = f"Equilibria ({found.method}; {_extent(found)})"
    else:
        heading = "There is no equilibrium." if found.complete else "No equilibrium was found."
    return lines(
        paragraph(heading),
        table(names, [(label, point.state) for label, point in labelled]),
        *(paragraph(f"{label}: {point.note}") for label, point in labelled if point.note),
        *map(paragraph, found.notes),
    )


def _extent(found: Equilibria) -> str:
    if not found.complete:
        return "there may be others"
    if all(point.isolated for point in found.points):
        return "there are no others"
    return "one point stands for each continuum"


def _labels(found: Equilibria) -> list[str]:
    """The kinds, numbered where there are several of one."""
    kinds = [point.kind.replace("_", "-") for point in found.points]
    totals = Counter(kinds)
    return [
        f"{kind} {kinds[: index + 1].count(kind)}" if totals[kind] > 1 else kind
        for index, kind in enumerate(kinds)
    ]
