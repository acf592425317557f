"""The findings of `check` as JSON and as text."""

from __future__ import annotations

import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from epistab._claims.claim import Property, leaves
from epistab._language.restating import infected_flag
from epistab._model.densities import likely_slips
from epistab._model.scenario import Scenario
from epistab._output.check.sentences import (
    exact,
    here_sentences,
    proved_only_here,
    search_sentences,
    slack_sentences,
)
from epistab._output.documents import Document, document, noted
from epistab._output.reasons import said
from epistab._output.reasons.wording import counted
from epistab._output.scenario import analysed_entries, scenario_heading, scope_text
from epistab._output.text import (
    indented,
    lines,
    on_pages,
    paragraph,
    printable,
    sections,
    word_table,
)
from epistab._reasons import NO_NOTE
from epistab._reasons.claims import ClaimReason
from epistab._reasons.proofs_claims import ClaimsProofReason
from epistab._studies.claims import ANALYSED, Finding

_WHAT_TESTS = (
    "A point tests a claim if the condition is met there and the conclusion is decided. The other "
    "points missed the condition, were left open, or were only steps of the search."
)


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
        "tested": finding.tested,
        "tested_converse": finding.tested_converse if finding.claim.both_ways else None,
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
        words += ["--set", f"{name}={exact(value)}"]
    words += ["--seed", str(checked.seed)] if checked.seed else []
    found = [["check", *words, "--claim", claim.name]]
    if any(isinstance(it, Property) and it.name in ANALYSED for it in leaves(claim.conclusion)):
        found.append(["analyze", *words])
    return [shlex.join(["epistab", *command]) for command in found]


def check_text(checked: Checked) -> str:
    heading, findings = scenario_heading(checked.scenario), checked.findings
    if not findings:
        return sections(heading, paragraph(said(ClaimReason.NO_CLAIMS(example=True))))
    open_ = "not refuted" in map(outcome, findings)
    caveat = ClaimReason.SEARCH_IS_NO_PROOF() if open_ else NO_NOTE
    searched = any(not it.proved and it.verdict != "refuted" for it in findings)
    counting = _WHAT_TESTS if searched else ""
    return sections(
        heading,
        scope_text(checked.scenario.system),
        _overview(findings),
        *(_finding_text(checked, finding) for finding in findings),
        lines(*map(paragraph, [f"In all: {totals(findings)}.", counting, said(caveat)])),
    )


def totals(findings: Sequence[Finding]) -> str:
    counts = Counter(map(outcome, findings))
    return ", ".join(f"{count} {verdict}" for verdict, count in counts.items())


def _overview(findings: Sequence[Finding]) -> str:
    """A table for pages. In a terminal the headings of the findings serve."""
    columns = [
        ("verdict", map(_verdict_words, findings)),
        ("points that tested it", ("-" if it.proved else f"{it.tested:,}" for it in findings)),
    ]
    return on_pages(word_table([finding.claim.name for finding in findings], columns))


def outcome(finding: Finding) -> str:
    """In the text, a claim has withstood the search only if some point could have refuted it."""
    if finding.proved:
        return "proved at the model's values only" if proved_only_here(finding) else "proved"
    if finding.verdict == "not_refuted" and not finding.tested:
        return "undecided"
    return finding.verdict.replace("_", " ")


def _verdict_words(finding: Finding) -> str:
    words = outcome(finding)
    evidence = " (on numerical evidence)" if finding.evidence and words != "undecided" else ""
    return ("REFUTED" if words == "refuted" else words) + evidence


def _headline(finding: Finding) -> str:
    verdict = _verdict_words(finding)
    if verdict == "proved" and finding.note.has(ClaimsProofReason.PROVED_WITHIN_RANGES):
        return "proved within the ranges"
    if finding.proved or finding.verdict == "refuted":
        return verdict
    tried = counted(finding.tried, "point")
    if not finding.tested:
        return f"NOT TESTED{f' by any of {tried}' * (finding.tried > 1)}, {verdict}"
    one_way = finding.claim.both_ways and finding.tested_converse in (0, finding.tested)
    return f"tested at {finding.tested:,} of {tried}{' in one direction' * one_way}, {verdict}"


def _finding_text(checked: Checked, finding: Finding) -> str:
    shown = commands(checked, finding) if finding.counterexample else []
    return lines(
        printable(f"{finding.claim.name}: {_headline(finding)}"),
        paragraph(search_sentences(finding), indent=2),
        *(indented(f"$ {command}") for command in shown),
        paragraph(here_sentences(finding), indent=2),
        paragraph(slack_sentences(finding), indent=2),
    )
