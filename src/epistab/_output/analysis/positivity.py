"""The verdicts on positivity as JSON and as text."""

from __future__ import annotations

from epistab._analysis.positivity import Positivity
from epistab._model.members import abridged, abridged_values, family_name
from epistab._output.documents import Document, noted
from epistab._output.reasons import said
from epistab._output.text import lines, paragraph

_VERDICTS = {"holds": "cannot go negative", "fails": "can go negative", "unknown": "undecided"}


def positivity_entries(found: dict[str, Positivity]) -> Document:
    return {
        "positivity": {name: sign.verdict for name, sign in found.items()},
        "positivity_reasons": {name: _reason_entry(sign) for name, sign in found.items()},
    }


def _reason_entry(sign: Positivity) -> Document:
    entry = noted({}, sign.note)
    return {"reason": entry.pop("note"), **entry, "witness": sign.witness}


def positivity_text(found: dict[str, Positivity]) -> str:
    if not found:
        return ""
    return lines("Positivity", *(paragraph(text, indent=2) for text in _sentences(found)))


def _sentences(found: dict[str, Positivity]) -> list[str]:
    """Those that hold for one reason share a sentence. A family's first member speaks for it."""
    groups: dict[tuple[str, str], list[str]] = {}
    reasons: dict[tuple[str, str], str] = {}
    for name, sign in found.items():
        if (kind := (family_name(name), sign.verdict)) not in reasons:
            witness = abridged_values(sign.witness or {})
            reason = said(sign.note) + (f" This happens at {witness}." if witness else "")
            reasons[kind] = reason if name == kind[0] else f"Take {name}. {reason}"
        groups.setdefault((sign.verdict, reasons[kind]), []).append(name)
    return [
        f"{abridged(names)}: {_VERDICTS[verdict]}. {reason}"
        for (verdict, reason), names in groups.items()
    ]
