"""The outbreak of a simulation as JSON and as text."""

from __future__ import annotations

import math

from epistab._analysis.course.results import Course, Figure, Figures, Height, PopulationOutbreak
from epistab._engine.ensemble import QUANTILES
from epistab._model.members import abridged
from epistab._output.documents import Document, noted, strict
from epistab._output.reasons import said
from epistab._output.reasons.wording import counted
from epistab._output.text import lines, number, paragraph, sections, table
from epistab._reasons import Note, joined

_SAMPLED_DIGITS = 5  # more would only show sampling error
_LEVELS_SHOWN = (0.05, 0.5, 0.95)
_NOBODY = PopulationOutbreak((), (), None, Figures(0, Height(None, None), None), False, Note())


def outbreak_entry(course: Course, effective_note: Note) -> Document:
    """That of the first population, with the others inside it."""
    first, *others = course.populations or (_NOBODY,)
    content = {
        **_population_entry(first),
        "by_state": {name: _height_entry(height) for name, height in course.by_state.items()},
        "other_populations": [noted(_population_entry(x), _note(x)) for x in others],
        "falls_below_one": course.falls_below_one,
    }
    return strict(noted(content, _note(first), course.note, effective_note, course.fall_note))


def _note(outbreak: PopulationOutbreak) -> Note:
    return joined(outbreak.figures.peak.note, outbreak.note)


def _population_entry(outbreak: PopulationOutbreak) -> Document:
    minor = major = None
    if outbreak.minor is not None:
        share, error = _minor_share(outbreak)
        minor = {**outbreak.minor._asdict(), "share": share, "standard_error": error}
    if outbreak.major is not None:
        major = noted(_figures_entry(outbreak, outbreak.major), outbreak.major.peak.note)
    return {
        "infected": outbreak.infected,
        "population": outbreak.size,
        **_figures_entry(outbreak, outbreak.figures),
        "minor": minor,
        "major": major,
    }


def _figures_entry(outbreak: PopulationOutbreak, figures: Figures) -> Document:
    final = figures.new_infections if outbreak.is_final else None
    named = {
        "peak": figures.peak.value,
        "peak_time": figures.peak.time,
        "new_infections": figures.new_infections,
        "final_size": final,
        "final_share": final.divided(outbreak.size) if final and outbreak.size else None,
    }
    return {"paths": figures.paths, **_with_spread(named)}


def _height_entry(height: Height) -> Document:
    return noted(_with_spread({"peak": height.value, "peak_time": height.time}), height.note)


def _with_spread(named: dict[str, Figure | None]) -> Document:
    spread = {
        name: {
            "std": figure.std,
            "standard_error": figure.standard_error,
            "quantiles": dict(zip(map(str, QUANTILES), figure.quantiles, strict=True)),
        }
        for name, figure in named.items()
        if figure and figure.quantiles
    }
    return {**{name: figure and figure.value for name, figure in named.items()}, "spread": spread}


def _minor_share(outbreak: PopulationOutbreak) -> tuple[float, float]:
    """With its binomial standard error."""
    paths = outbreak.figures.paths
    share = (outbreak.minor.paths if outbreak.minor else 0) / paths
    return share, math.sqrt(share * (1 - share) / paths)


def outbreak_text(course: Course, until: float | None = None, opening: str = "Outbreak") -> str:
    """Without `until`, the run has gone on until the first population's outbreak was over."""
    shown = [outbreak for outbreak in course.populations if until or outbreak.is_final]
    parts = [_population_text(outbreak, until or math.inf, opening) for outbreak in shown]
    return sections(*parts, _by_state_text(course), paragraph(said(course.note)))


def _population_text(outbreak: PopulationOutbreak, until: float, opening: str) -> str:
    heading = f"{opening}, counting as infected: {abridged(outbreak.infected)}"
    figures, label = outbreak.figures, f"new infections by t={number(until)}"
    label = "final size" if outbreak.is_final else label
    notes = paragraph(said(_note(outbreak)), 2)
    if figures.paths <= 1:
        return lines(heading, _single_text(outbreak, label), notes)
    meaning = "Each path has its own peak, taken over every step or event."
    meaning = meaning if figures.peak.value else ""
    if figures.new_infections:
        meaning += " New infections leave out those infected at the start."
    if outbreak.is_final and outbreak.size:
        meaning += f" The share is of {_population_words(outbreak)}."
    whole = lines(heading, _spread_table(outbreak, figures, label), paragraph(meaning.strip(), 2))
    return sections(lines(whole, notes), _major_text(outbreak, label))


def _single_text(outbreak: PopulationOutbreak, label: str) -> str:
    found, (value, time, _), cases = [], outbreak.figures.peak, outbreak.figures.new_infections
    if value and time:
        found.append(f"Peak: {number(value.value)} infected at t={number(time.value)}")
    if cases:
        words = f"{label.capitalize()}: {number(cases.value)}"
        words += " new infections" if outbreak.is_final else ""
        if outbreak.size:
            words += (
                f", or {100 * cases.value / outbreak.size:.4g}% of {_population_words(outbreak)}"
            )
        found.append(f"{words}. Those infected at the start are not counted.")
    return lines(*(paragraph(words, 2) for words in found))


def _population_words(outbreak: PopulationOutbreak) -> str:
    return f"the starting population of {number(outbreak.size or 0)} ({abridged(outbreak.members)})"


def _major_text(outbreak: PopulationOutbreak, label: str) -> str:
    if outbreak.minor is None or not outbreak.minor.paths:
        return ""
    share, error = _minor_share(outbreak)
    minor = paragraph(
        f"On {outbreak.minor.paths:,} of {outbreak.figures.paths:,} paths ({share:.1%} ± "
        f"{error:.1%}) the infection died out after fewer than "
        f"{number(outbreak.minor.limit, _SAMPLED_DIGITS)} new infections. The figures above "
        "include these minor outbreaks.",
        2,
    )
    if outbreak.major is None:
        return lines("Minor outbreaks", minor)
    return sections(
        lines("Minor outbreaks", minor),
        lines(
            f"Major outbreaks alone, on the other {counted(outbreak.major.paths, 'path')}",
            _spread_table(outbreak, outbreak.major, label),
            paragraph(said(outbreak.major.peak.note), 2),
        ),
    )


def _spread_table(outbreak: PopulationOutbreak, figures: Figures, label: str) -> str:
    cases = figures.new_infections
    rows = {"peak": figures.peak.value, "peak time": figures.peak.time, label: cases}
    if cases and outbreak.is_final and outbreak.size:
        rows["as a share"] = cases.divided(outbreak.size)
    return _table({name: figure for name, figure in rows.items() if figure})


def _table(rows: dict[str, Figure]) -> str:
    if not rows:
        return ""
    figures = list(rows.values())
    columns = [("mean", [figure.value for figure in figures])]
    if all(figure.quantiles for figure in figures):
        columns.append(("± error", [float(f"{x.standard_error:.2g}") for x in figures]))
        columns.append(("std", [figure.std for figure in figures]))
        for level in _LEVELS_SHOWN:
            columns.append((f"{level:.0%}", [x.quantiles[QUANTILES.index(level)] for x in figures]))
    return table(list(rows), columns, _SAMPLED_DIGITS)


def _by_state_text(course: Course) -> str:
    alone = {outbreak.infected for outbreak in course.populations}
    peaks = {
        name: (height.value, height.time)
        for name, height in course.by_state.items()
        if height.value and height.time and (name,) not in alone
    }
    if not peaks:
        return ""
    first = course.populations[0]
    if first.figures.paths == 1:
        columns = (
            [figure.value for figure in column] for column in zip(*peaks.values(), strict=True)
        )
        found = table(list(peaks), zip(("peak", "peak time"), columns, strict=True))
        return lines("Peak of each infected state", found)
    rows: dict[str, Figure] = {}
    for name, (value, time) in peaks.items():
        rows |= {f"peak of {name}": value, f"peak time of {name}": time}
    among = ", in major outbreaks" if first.major and first.minor and first.minor.paths else ""
    return lines(f"Peak of each infected state{among}", _table(rows))
