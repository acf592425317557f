"""From a search to a verdict."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from epistab._claims.claim import UNWORKABLE, Claim, Compound, Property, leaves
from epistab._model.scenario import Scenario
from epistab._proofs.claims import Proved, Prover
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.claims import ClaimReason
from epistab._structure.start import initial_state
from epistab._studies.claims.rounding import simplified
from epistab._studies.claims.search import Search
from epistab._studies.claims.slack import Coverage, Margins, coverage, noise_margins
from epistab._studies.claims.trial import Bench, Scenarios, Trial
from epistab._studies.claims.truth import Depth, definite

Verdict = Literal["refuted", "not_refuted", "vacuous", "undecided"]

SAMPLES = 512
_MOST_CONFIRMATIONS = 12
_MOST_UNDECIDED = 0.25  # the share of judged points that may be undecided
_CLEAR = 1e-6  # a margin, which has no unit, that rounding in doubles cannot explain


@dataclass(frozen=True)
class Counterexample:
    values: dict[str, float]  # of every parameter that has a range, or else of all
    changes: dict[str, float]  # those that differ from the file's, the user's changes included
    at_home: bool  # it is the model as given
    states: dict[str, float]  # of the states that the claim leaves free
    start: dict[str, float]  # the starting values, if it matters from where
    note: Note


@dataclass(frozen=True, eq=False)
class Finding:
    claim: Claim
    verdict: Verdict
    applies_here: bool | None
    holds_here: bool | None  # the conclusion
    here_note: Note
    tried: int
    held: int  # points at which the claim applied and was found true
    evidence: bool  # the verdict rests on simulations
    note: Note
    counterexample: Counterexample | None
    coverage: Coverage | None
    margins: Margins | None
    proved: bool = False  # the verdict is then "not_refuted"
    tested: int = 0  # points at which the claim applied and its conclusion was decided
    tested_converse: int = 0  # those of them at which the condition of an `iff` was false


def check_claims(
    claims: Sequence[tuple[Claim, Scenario]],
    seed: int,
    samples: int,
    progress: Callable[[int, int], None] | None = None,
) -> list[Finding]:
    """Each claim comes with its own system at the values that count as the model's."""
    scenarios: Scenarios = {}
    findings, prover = [], Prover()
    for claim, base in claims:
        finding = _unworkable(claim) or _check(Bench(claim, base, seed, scenarios), samples, prover)
        findings.append(finding)
        if progress is not None:
            progress(len(findings), len(claims))
    return findings


def _unworkable(claim: Claim) -> Finding | None:
    for part in leaves(Compound("and", (claim.assumption, claim.condition, claim.conclusion))):
        if isinstance(part, Property) and part.name == UNWORKABLE:
            return Finding(
                claim, "undecided", None, None, NO_NOTE, 0, 0, False, part.note, None, None, None
            )
    return None


def _check(bench: Bench, samples: int, prover: Prover) -> Finding:
    search, given = Search(bench, samples), _given_values(bench)
    in_ranges = search.space.holds(given)
    here = bench.trial(given if in_ranges else {})
    search.sample()
    proof = _proof(bench, prover, [here, *search.seen])
    if not (proof and in_ranges):
        here = here.deeper(Depth.SIMULATE)
    if in_ranges or here.status == "violated":
        search.seen.insert(0, here)
        search.counted.insert(0, here)
    trials: Iterable[Trial] = itertools.chain(search.trials(), search.simulated())
    if proof:  # the search goes on only to learn whether the claim ever applies
        trials = list(search.seen) if any(map(_applies, search.seen)) else search.trials()
    refuting, unconfirmed = _first_confirmed(search, trials, given)
    tried = bench.tried
    held = [trial for trial in search.seen if trial.status == "holds"]
    covered = [trial for trial in search.seen if _applies(trial)]
    proved = bool(proof and covered and not (refuting or unconfirmed))
    if refuting is not None:
        verdict: Verdict = "refuted"
        note, evidence = NO_NOTE, refuting.evidence
    elif proof and proved:
        held = [trial for trial in covered if trial.status != "violated"]
        verdict, evidence = "not_refuted", False
        note = joined(proof.note, *_how_read(search), *_without_value(search))
    else:
        verdict, note = _unrefuted(search, unconfirmed)
        judged = held or [trial for trial in search.seen if trial.too_close]
        evidence = verdict == "not_refuted" and any(trial.evidence for trial in judged)
    # An apparent failure that was not confirmed has decided nothing.
    decided = ("holds", "violated") if refuting else ("holds",)
    tested = {trial.scenario: trial for trial in search.seen if trial.status in decided}
    gate = here.gate
    conclusion = here.conclusion if here.status != "outside" else bench.trial({}).conclusion
    if proved and here in covered and conclusion.value is None:
        conclusion = definite(bool(gate.value))
    return Finding(
        claim=bench.claim,
        verdict=verdict,
        applies_here=False if gate.undefined else gate.value,
        holds_here=conclusion.value,
        here_note=conclusion.note if gate.value else gate.note,
        tried=tried,
        held=len({trial.scenario for trial in held}),
        evidence=evidence,
        note=note,
        counterexample=_counterexample(refuting, given) if refuting else None,
        coverage=coverage(bench, search.even),
        margins=noise_margins(bench),
        proved=proved,
        tested=len(tested),
        tested_converse=sum(not trial.gate.value for trial in tested.values()),
    )


def _proof(bench: Bench, prover: Prover, sample: Sequence[Trial]) -> Proved | None:
    """None is sought for a claim that the sample, which simulates nothing, already shows false."""
    if any(it.status == "violated" and abs(it.conclusion.margin) > _CLEAR for it in sample):
        return None
    return prover.proof(bench.claim, bench.base)


def _applies(trial: Trial) -> bool:
    """Whether the claim is known to say something of this point."""
    return trial.status not in ("outside", "undefined") and trial.gate.value is not None


def _given_values(bench: Bench) -> dict[str, float]:
    values, names = bench.base.named_values, bench.claim.system.names
    wanted = [span.name for span in bench.claim.ranges if span.name not in names]
    if not values.keys() >= set(wanted):
        starts = zip(names, initial_state(bench.base).tolist(), strict=True)
        values |= {f"{name}(0)": value for name, value in starts}
    return {name: values[name] for name in wanted}


def _first_confirmed(
    search: Search, trials: Iterable[Trial], given: Mapping[str, float]
) -> tuple[Trial | None, Trial | None]:
    """A counterexample that stands at higher accuracy, or else a clear one that was left open."""
    unconfirmed, attempts = None, Counter[bool]()
    for trial in trials:
        if trial.status != "violated":
            continue
        clear = abs(trial.conclusion.margin) > _CLEAR
        attempts[clear] += 1
        if attempts[clear] > _MOST_CONFIRMATIONS:
            unconfirmed = unconfirmed or (trial if clear else None)
            continue
        confirmed = trial.deeper(Depth.CONFIRM)
        if confirmed.status == "violated":
            if trial.depth > Depth.QUICK:
                return confirmed, None
            short = simplified(search, trial, given).deeper(Depth.CONFIRM)
            return (short if short.status == "violated" else confirmed), None
        if clear and confirmed.status == "undecided":
            unconfirmed = unconfirmed or confirmed
    return None, unconfirmed


def _unrefuted(search: Search, unconfirmed: Trial | None) -> tuple[Verdict, Note]:
    if unconfirmed is not None:
        note = ClaimReason.COUNTEREXAMPLE_UNCONFIRMED(values=tuple(unconfirmed.values.items()))
        return "undecided", joined(note, unconfirmed.why_undecided)
    everywhere = Counter(trial.status for trial in search.seen)
    if everywhere.keys() <= {"outside"}:
        if not search.space.size:
            return "vacuous", ClaimReason.DOES_NOT_APPLY_HERE()
        return "vacuous", ClaimReason.APPLIES_NOWHERE()
    close = [trial for trial in search.counted if trial.too_close]
    agreeing = [it for it in close if it.gate.value and _is_tight(it)]
    counted = [trial for trial in search.counted if not trial.too_close]
    counts = Counter(trial.status for trial in counted)
    open_ = [trial for trial in counted if trial.status == "undecided"]
    # The few points that were simulated stand for all those that need it.
    simulated = Counter(trial.status for trial in counted if trial.depth > Depth.QUICK)
    failing = simulated["undecided"] / max(1, simulated["undecided"] + simulated["holds"])
    lost = counts["undecided"] + failing * counts["pending"]
    thin = lost > _MOST_UNDECIDED * (counts["undecided"] + counts["holds"] + counts["pending"])
    if thin or not (everywhere["holds"] or agreeing):
        unjudged = open_ or close or [trial for trial in search.seen if trial.status != "outside"]
        why = Counter(trial.why_undecided for trial in unjudged).most_common(1)[0][0]
        return "undecided", joined(ClaimReason.TOO_FEW_POINTS_JUDGED(count=len(unjudged)), why)
    notes = []
    if not search.space.size:
        notes.append(ClaimReason.NO_RANGES())
    notes += _how_read(search)
    if open_:
        notes += [ClaimReason.SOME_POINTS_NOT_JUDGED(count=len(open_)), open_[0].why_undecided]
    if close:
        notes += [ClaimReason.SOME_POINTS_TOO_CLOSE(count=len(close)), close[0].why_undecided]
    if counts["pending"]:
        runs = sum(trial.depth > Depth.QUICK for trial in search.seen)
        notes.append(ClaimReason.SOME_POINTS_SIMULATED(count=runs))
    return "not_refuted", joined(*notes, *_without_value(search))


def _how_read(search: Search) -> list[Note]:
    held = [trial.conclusion.note for trial in search.seen if trial.status == "holds"]
    readings = (ClaimReason.JUDGED_BY_THE_INFECTED(), ClaimReason.JUDGED_ON_THE_CYCLE())
    return [it for it in readings if any(note.has(*it.codes) for note in held)]


def _without_value(search: Search) -> list[Note]:
    notes = [it.conclusion.note for it in search.counted if it.status == "undefined"]
    return notes and [ClaimReason.CONCLUSION_UNDEFINED(count=len(notes)), notes[0]]


def _is_tight(trial: Trial) -> bool:
    """Whether a figure agrees with its bound to within a small error, as an equality would."""
    return trial.conclusion.close and trial.conclusion.note.has(ClaimReason.SIDES_COMPARED)


def _counterexample(trial: Trial, given: Mapping[str, float]) -> Counterexample:
    values = {**given, **trial.values}
    note = trial.conclusion.note
    if trial.conclusion.value:
        note = joined(ClaimReason.CONVERSE_FAILS(), trial.gate.note, note)
    base = trial.bench.base
    changes = {name: value for name, value in values.items() if value != given[name]}
    # A derived parameter with a range of its own must not follow the others.
    derived = {it.symbol.name for it in base.system.parameters if it.definition.free_symbols}
    pinned = {name: value for name, value in values.items() if changes and name in derived}
    return Counterexample(
        {**base.changes, **values} if values else base.named_values,
        {**base.changes, **pinned, **changes},
        not changes,
        {name.name: value for name, value in trial.states.items()},
        dict(trial.conclusion.start or {}),
        note,
    )
