"""The probability of a major outbreak, as JSON and as text."""

from __future__ import annotations

from epistab._analysis.outbreak import Outbreak
from epistab._output.documents import Document, noted
from epistab._output.reasons import said
from epistab._output.text import headline, lines, paragraph, table


def outbreak_entry(found: Outbreak) -> Document:
    return noted({"from_one": found.from_one, "from_start": found.from_start}, found.note)


def outbreak_text(found: Outbreak) -> str:
    if found.from_one is None:
        return lines(
            "Probability of a major outbreak: no value", paragraph(said(found.note), indent=2)
        )
    chances = {f"one case in {name}": chance for name, chance in found.from_one.items()}
    if found.from_start is not None:
        chances["the start"] = found.from_start
    return lines(
        headline("Major outbreak (branching process, for a large population)"),
        table([f"from {label}" for label in chances], [("probability", chances.values())]),
        paragraph(said(found.note)),
    )
