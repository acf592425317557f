"""What is said of one claim: its search, the model's own values, and how much it gives away."""

from __future__ import annotations

from collections.abc import Mapping

from epistab._claims.claim import ALWAYS
from epistab._output.reasons import said, sentence
from epistab._output.reasons.wording import counted
from epistab._output.text import number
from epistab._reasons.claims import ClaimReason
from epistab._reasons.proofs_claims import ClaimsProofReason
from epistab._studies.claims import Finding
from epistab._studies.claims.slack import Margins

_FACTOR_DIGITS = 4
_WITHIN_RANGES = ClaimsProofReason.PROVED_WITHIN_RANGES


def exact(value: float) -> str:
    return repr(value).removesuffix(".0")


def _listed(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={exact(value)}" for name, value in values.items())


def search_sentences(finding: Finding) -> str:
    """The counterexample, or the reach of the proof, or what the search did and did not test."""
    if (example := finding.counterexample) is not None:
        place = "the model's own values" if example.at_home else _listed(example.changes)
        state = f", at {_listed(example.states)}" if example.states else ""
        start = f", from {_listed(example.start)}" if example.start else ""
        return f"Counterexample: {place}{state}{start}. {said(example.note)}".strip()
    if proved_only_here(finding):
        rest = [it for it in finding.note.reasons if it.code is not _WITHIN_RANGES]
        advice = "To test it more widely, give its parameters ranges, as in range beta: 0.1 .. 1."
        return " ".join([advice, *map(sentence, rest)])
    return f"{'' if finding.proved else _reach(finding)} {said(finding.note)}".strip()


def proved_only_here(finding: Finding) -> bool:
    """With no range to vary, a proof within the ranges is one at a single point."""
    return finding.proved and finding.note.has(_WITHIN_RANGES) and not finding.claim.ranges


def _reach(finding: Finding) -> str:
    if finding.verdict == "not_refuted" and not finding.tested:
        return "Its two sides agreed to within their errors, which neither confirms nor refutes it."
    if not (finding.claim.both_ways and finding.tested):
        return ""
    false = finding.tested_converse
    return (
        f"Both sides were true at {counted(finding.tested - false, 'point')}, and both were false "
        f"at {false:,}."
    )


def here_sentences(finding: Finding) -> str:
    opening, why = "At the model's values", said(finding.here_note)
    if finding.counterexample is not None and finding.counterexample.at_home:
        return ""
    if why in said(finding.note):
        why = ""
    if finding.applies_here is None:
        unworkable = finding.note.has(ClaimReason.UNWORKABLE_FORMULA)
        return "" if unworkable else f"{opening} it is undecided whether it applies. {why}".strip()
    if not finding.applies_here:
        unmet = {
            True: "its condition is not met, though its conclusion holds",
            False: "neither its condition nor its conclusion holds",
            None: "its condition is not met",
        }[finding.holds_here]
        return f"{opening} {unmet}. {why}".strip()
    if finding.proved and finding.claim.condition == ALWAYS and finding.holds_here:
        return ""
    truth = {True: "holds", False: "fails", None: "is undecided"}[finding.holds_here]
    applies = "" if finding.claim.condition == ALWAYS else "applies and "
    return f"{opening} it {applies}{truth}. {'' if finding.holds_here else why}".strip()


def slack_sentences(finding: Finding) -> str:
    """How cautious the condition is. That means nothing if it is false or never met."""
    if finding.verdict == "vacuous":
        return ""
    coverage = "" if finding.verdict == "refuted" else _coverage(finding)
    return f"{coverage} {_margins(finding.margins) if finding.margins else ''}".strip()


def _coverage(finding: Finding) -> str:
    found = finding.coverage
    if found is None or found.share is None or found.interval is None or finding.claim.both_ways:
        return ""
    low, high = (f"{100 * end:.3g}%" for end in found.interval)
    return (
        f"The condition covers {100 * found.share:.3g}% (99% interval: {low} to {high}) of the "
        "part of the ranges where the conclusion holds."
    )


def _margins(found: Margins) -> str:
    """Only where the condition is met with weak noise, and one of the two limits is a number."""
    claimed, limit = found.claimed, found.exact
    unlimited = found.note.has(ClaimReason.HOLDS_FOR_ANY_NOISE)
    if claimed:
        allowed = f"up to {number(claimed, _FACTOR_DIGITS)} times the model's noise"
    elif claimed is None and limit is not None and unlimited:
        allowed = "any multiple of the model's noise"
    else:
        return ""
    if limit:
        ends = f", and the conclusion holds up to {number(limit, _FACTOR_DIGITS)} times"
    elif limit == 0:
        ends = ", but the conclusion fails even without noise"
    elif unlimited:
        ends = ", and no multiple was found at which the conclusion fails"
    else:
        ends = ""
    return f"With the other values fixed, the condition allows {allowed}{ends}."
