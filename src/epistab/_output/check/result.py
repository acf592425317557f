"""The findings of `check` as JSON and as text."""

from __future__ import annotations

import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from epistab._claims.claim import ALWAYS, Property, leaves
from epistab._language.restating import infected_flag
from epistab._model.densities import likely_slips
from epistab._model.scenario import Scenario
from epistab._output.documents import Document, document, noted
from epistab._output.reasons import said
from epistab._output.reasons.wording import counted
from epistab._output.scenario import analysed_entries, scenario_heading, scope_text
from epistab._output.text import (
    indented,
    lines,
    number,
    on_pages,
    paragraph,
    printable,
    sections,
    word_table,
)
from epistab._reasons import NO_NOTE
from epistab._reasons.claims import ClaimReason
from epistab._studies.claims import ANALYSED, Finding


@dataclass(frozen=True, eq=False)
class Checked:
    scenario: Scenario
    findings: Sequence[Finding]
    seed: int
    samples: int


def check_document(checked: Checked) -> Document:
    content = {
        **analysed_entries(checked.scenario),
        "claims": [_entry(checked, finding) for finding in checked.findings],
        "seed": checked.seed,
        "samples": checked.samples,
        "warnings": likely_slips(checked.scenario),
    }
    if not checked.findings:
        return document(noted(content, ClaimReason.NO_CLAIMS(example=True)))
    return document(noted(content, ClaimReason.SEARCH_IS_NO_PROOF()))


def _entry(checked: Checked, finding: Finding) -> Document:
    example, share, margins = finding.counterexample, finding.coverage, finding.margins
    entry = {
        "name": finding.claim.name,
        "statement": finding.claim.text,
        "variants": finding.claim.system.variants,
        "verdict": finding.verdict,
        "proof": "proved" if finding.proved else None,
        "evidence": finding.evidence,
        "applies_here": finding.applies_here,
        "holds_here": finding.holds_here,
        "tried": finding.tried,
        "held": finding.held,
        "counterexample": example and example.values,
        "counterexample_state": (example and example.states) or None,
        "counterexample_start": (example and example.start) or None,
        "command": example and commands(checked, finding)[0],
        "coverage": share and noted({"share": share.share, "interval": share.interval}, share.note),
        "noise_margin": margins
        and noted({"claimed": margins.claimed, "exact": margins.exact}, margins.note),
    }
    notes = [example.note if example else NO_NOTE, finding.note]
    open_ = finding.applies_here is None or (finding.applies_here and finding.holds_here is None)
    if open_ and finding.here_note:
        notes.append(ClaimReason.UNDECIDED_HERE(why=finding.here_note))
    return noted(entry, *notes)


def commands(checked: Checked, finding: Finding) -> list[str]:
    """The one that reproduces a counterexample, then any that shows more of it."""
    example, claim = finding.counterexample, finding.claim
    assert example is not None
    source = checked.scenario.system.source
    words = ["MODEL" if source.startswith("<") else source]
    words += [word for name in claim.system.variants for word in ("--variant", name)]
    words += infected_flag(claim.system.text)
    for name, value in example.changes.items():
        words += ["--set", f"{name}={_exact(value)}"]
    words += ["--seed", str(checked.seed)] if checked.seed else []
    found = [["check", *words, "--claim", claim.name]]
    if any(isinstance(it, Property) and it.name in ANALYSED for it in leaves(claim.conclusion)):
        found.append(["analyze", *words])
    return [shlex.join(["epistab", *command]) for command in found]


def _exact(value: float) -> str:
    return repr(value).removesuffix(".0")


def check_text(checked: Checked) -> str:
    heading = scenario_heading(checked.scenario)
    if not checked.findings:
        return sections(heading, paragraph(said(ClaimReason.NO_CLAIMS(example=True))))
    counts = Counter(map(outcome, checked.findings))
    total = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
    caveat = ClaimReason.SEARCH_IS_NO_PROOF() if counts["not refuted"] else NO_NOTE
    return sections(
        heading,
        scope_text(checked.scenario.system),
        _overview(checked.findings),
        *(_finding_text(checked, finding) for finding in checked.findings),
        lines(f"In all: {total}.", said(caveat)),
    )


def _overview(findings: Sequence[Finding]) -> str:
    """A table for pages. In a terminal the headings of the findings serve."""
    columns = [
        ("verdict", map(verdict_words, findings)),
        ("points tried", (f"{finding.tried:,}" for finding in findings)),
    ]
    return on_pages(word_table([finding.claim.name for finding in findings], columns))


def outcome(finding: Finding) -> str:
    return "proved" if finding.proved else finding.verdict.replace("_", " ")


def verdict_words(finding: Finding) -> str:
    words = "REFUTED" if finding.verdict == "refuted" else outcome(finding)
    return f"{words} (on numerical evidence)" if finding.evidence else words


def _finding_text(checked: Checked, finding: Finding) -> str:
    shown = commands(checked, finding) if finding.counterexample else []
    return lines(
        printable(f"{finding.claim.name}: {verdict_words(finding)}"),
        *(paragraph(sentence, indent=2) for sentence in finding_sentences(finding)),
        *(indented(f"$ {command}") for command in shown),
    )


def finding_sentences(finding: Finding) -> list[str]:
    """A short paragraph each for the model's own values, the slack, and the search."""
    parts = [_here(finding), f"{_coverage(finding)} {_margins(finding)}", _search(finding)]
    return [part.strip() for part in parts if part.strip()]


def _here(finding: Finding) -> str:
    claim, opening = finding.claim, "At the model's values"
    truth = {True: "holds", False: "fails", None: "is undecided"}[finding.holds_here]
    if finding.applies_here is None:
        return f"{opening} it is undecided whether it applies. {said(finding.here_note)}"
    if not finding.applies_here:
        known = "" if finding.holds_here is None else f", and its conclusion {truth}"
        return f"{opening} its condition is not met{known}. {said(finding.here_note)}"
    applies = "" if claim.condition == ALWAYS else "applies and "
    at_home = finding.counterexample is not None and finding.counterexample.at_home
    note = "" if finding.holds_here or at_home else said(finding.here_note)
    return f"{opening} it {applies}{truth}. {note}"


def _coverage(finding: Finding) -> str:
    found = finding.coverage
    if found is None or found.share is None or found.interval is None or finding.claim.both_ways:
        return ""
    low, high = (f"{100 * end:.3g}%" for end in found.interval)
    return (
        f"The condition covers {100 * found.share:.3g}% ({low} to {high}) of the region where the "
        "conclusion holds."
    )


def _margins(finding: Finding) -> str:
    found = finding.margins
    if found is None:
        return ""
    if not found.claimed or not found.exact:
        allowed = f"It allows {number(found.claimed)} times the noise." if found.claimed else ""
        ends = f"Stability ends at {number(found.exact)} times the noise." if found.exact else ""
        return f"{allowed} {said(found.note)} {ends}".strip()
    return (
        f"It allows {number(found.claimed)} times the model's noise, where the exact limit is "
        f"{number(found.exact)} ({100 * found.claimed / found.exact:.3g}%)."
    )


def _search(finding: Finding) -> str:
    example = finding.counterexample
    if example is None:
        tried = counted(finding.tried, "point")
        held = f"; it applied and held at {finding.held:,}" if finding.held else ""
        return f"Tried {tried}{held}. {said(finding.note)}"
    place = "the model's own values" if example.at_home else _listed(example.changes)
    state = f", at {_listed(example.states)}" if example.states else ""
    start = f", from {_listed(example.start)}" if example.start else ""
    return f"Counterexample: {place}{state}{start}. {said(example.note)}"


def _listed(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={_exact(value)}" for name, value in values.items())
