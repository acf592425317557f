"""An analysis as JSON and as text."""

from __future__ import annotations

from collections import Counter

from epistab._analysis.course.results import Course
from epistab._analysis.invasion import Invasion
from epistab._analysis.stability import Stability
from epistab._analysis.summary import Strains, Summary
from epistab._engine.events import is_random
from epistab._model.densities import likely_slips
from epistab._model.system import System
from epistab._output.analysis.outbreak import outbreak_entry, outbreak_text
from epistab._output.analysis.positivity import positivity_entries, positivity_text
from epistab._output.analysis.reproduction import (
    regime_opening,
    reproduction_entry,
    reproduction_text,
    spreads,
)
from epistab._output.analysis.stability import stability_entries, stability_note, stability_text
from epistab._output.analysis.summary import summary_paragraphs
from epistab._output.documents import Document, document, noted
from epistab._output.reasons import said, sentence
from epistab._output.reasons.wording import as_sentence
from epistab._output.scenario import analysed_entries, by_state, scenario_heading
from epistab._output.simulation import outbreak as course_output
from epistab._output.text import (
    estimate,
    formulas,
    headline,
    indented,
    lines,
    number,
    paragraph,
    sections,
    table,
    word_table,
)
from epistab._reasons import NO_NOTE
from epistab._reasons.stability import StabilityReason
from epistab._structure.equilibria import Equilibria, Equilibrium
from epistab._structure.regimes import plain_indices

_METHODS = {"elimination": "by exact algebra", "floquet": "Floquet exponent"}
_WHAT_INVADES = "The exponent is the growth rate of the infection while it is rare."


def analysis_document(summary: Summary) -> Document:
    return {**findings_document(summary), "outbreak": course_entry(summary)}


def course_entry(summary: Summary) -> Document:
    return course_output.outbreak_entry(_course(summary), NO_NOTE)


def _course(summary: Summary) -> Course:
    """Solved only when it is asked for, so that a loop over analyses pays nothing."""
    from epistab._analysis.course.closed import closed_outbreak

    return closed_outbreak(summary.scenario)


def _course_text(summary: Summary) -> str:
    course = _course(summary)
    if not course.populations:
        return ""
    opening = "Outbreak from the starting values"
    opening += " without noise" * is_random(summary.scenario.system)
    return course_output.outbreak_text(course, opening=opening)


def findings_document(summary: Summary) -> Document:
    """All of the JSON that takes no further work."""
    system, found = summary.scenario.system, summary.equilibria
    search = {"method": found.method, "complete": found.complete}
    judged = zip(found.points, summary.stabilities, summary.strains, strict=True)
    return document(
        {
            **analysed_entries(summary.scenario),
            "summary": summary_paragraphs(summary),
            "reproduction_number": reproduction_entry(summary.reproduction),
            "outbreak_probability": outbreak_entry(summary.outbreak),
            "equilibria": [_equilibrium_entry(*parts, system) for parts in judged],
            "equilibrium_search": noted(search, found.note),
            "invasion": _invasion_entry(summary.invasion),
            **positivity_entries(summary.positivity),
            "seed": summary.effort.seed,
            "warnings": likely_slips(summary.scenario),
        }
    )


def analysis_text(summary: Summary) -> str:
    opening = lines("Summary", *(paragraph(it, indent=2) for it in summary_paragraphs(summary)))
    return sections(scenario_heading(summary.scenario), opening, *text_by_subject(summary).values())


def text_by_subject(summary: Summary) -> dict[str, str]:
    """Under the titles that the report gives them. Some may be empty."""
    system, infected = summary.scenario.system, summary.reproduction.infected
    labelled = list(zip(equilibrium_labels(summary.equilibria), summary.stabilities, strict=True))
    return {
        "Reproduction number": sections(
            reproduction_text(summary.reproduction, system),
            outbreak_text(summary.outbreak) if system.flows and infected else "",
        ),
        "Outbreak": _course_text(summary),
        "Equilibria": sections(
            _equilibria_text(summary.equilibria, system), _strains_text(summary)
        ),
        "Stability": stability_text(labelled, system),
        "Invasion": _invasion_text(summary.invasion, system) if infected else "",
        "Positivity": positivity_text(summary.positivity),
    }


def _equilibrium_entry(
    point: Equilibrium, found: Stability, strains: Strains, system: System
) -> Document:
    state = by_state(system, point.state)
    entry: Document = {"kind": point.kind, "state": state, "isolated": point.isolated}
    entry |= {
        "reproduction_number": strains.reproduction_number,
        "invasion_numbers": strains.invasion_numbers,
    }
    return noted({**entry, **stability_entries(found)}, point.note, stability_note(found))


def _invasion_entry(found: Invasion) -> Document:
    keys = ("exponent", "interval", "method", "formula")
    no_formula = found.exponent is not None and found.formula is None
    entry = {key: getattr(found, key) for key in keys}
    return noted(
        entry, found.note, StabilityReason.NO_INVASION_FORMULA() if no_formula else NO_NOTE
    )


def _equilibria_text(found: Equilibria, system: System) -> str:
    plain = plain_indices(system)
    names = [system.names[index] for index in plain]
    labelled = list(zip(equilibrium_labels(found), found.points, strict=True))
    if found.points:
        heading = f"Equilibria ({_method(found.method)}; {_extent(found)})"
    else:
        heading = "There is no equilibrium." if found.complete else "No equilibrium was found."
    return lines(
        headline(heading),
        table(names, [(label, point.state[plain]) for label, point in labelled]),
        *(paragraph(f"{label}: {said(point.note)}") for label, point in labelled if point.note),
        *(paragraph(sentence(reason)) for reason in found.note.reasons),
    )


def _strains_text(summary: Summary) -> str:
    """Only where there is more to tell than R0."""
    labelled = list(zip(equilibrium_labels(summary.equilibria), summary.strains, strict=True))
    names = list(dict.fromkeys(name for _, found in labelled for name in found.invasion_numbers))
    names.sort(key=summary.scenario.system.names.index)
    columns = [(x, _numbers(found, names)) for x, found in labelled if found.invasion_numbers]
    if len(names) > 1:
        return lines(
            "Invasion numbers (above 1, that strain can invade where it is absent)",
            word_table(names, columns),
        )
    free = [(x, found.reproduction_number) for x, found in labelled if x.startswith("disease")]
    told = [f"{number(value)} at {label}" for label, value in free if value is not None]
    return paragraph(f"R0 is {', '.join(told)}.") if told and len(free) > 1 else ""


def _numbers(found: Strains, names: list[str]) -> list[str]:
    return ["-" if x is None else number(x) for x in map(found.invasion_numbers.get, names)]


def _method(name: str) -> str:
    return _METHODS.get(name, name)


def _extent(found: Equilibria) -> str:
    if not found.complete:
        return "there may be others"
    if all(point.isolated for point in found.points):
        return "there are no others"
    return "one point stands for each continuum"


def _invasion_text(found: Invasion, system: System) -> str:
    if found.exponent is None:
        return lines("Invasion exponent: no value", paragraph(said(found.note), indent=2))
    value = estimate(found.exponent, found.interval)
    return lines(
        f"Invasion exponent = {value} ({_method(str(found.method))})",
        formulas(indented(f"= {found.formula}", 18), system, ("exponent", found.formula))
        if found.formula
        else "",
        paragraph(_invasion_sentence(found), indent=2),
        paragraph(f"{_WHAT_INVADES} {said(found.note)}", indent=2),
    )


def _invasion_sentence(found: Invasion) -> str:
    if (grows := spreads(found)) is None:
        return "That is too close to 0 to say whether a rare infection spreads."
    course = "spreads" if grows else "dies out"
    return as_sentence(f"{regime_opening(found.note)}a rare infection {course}")


def equilibrium_labels(found: Equilibria) -> list[str]:
    """The kinds, numbered where there are several of one."""
    kinds = [point.kind.replace("_", "-") for point in found.points]
    totals = Counter(kinds)
    return [
        f"{kind} {kinds[: index + 1].count(kind)}" if totals[kind] > 1 else kind
        for index, kind in enumerate(kinds)
    ]
