"""Whether it was the model or the method that took paths below zero, or lost them."""

from __future__ import annotations

from collections.abc import Sequence

from epistab._engine.counts.chain import METHODS as COUNTING
from epistab._engine.events import without_events
from epistab._engine.schemes import SCHEMES
from epistab._engine.schemes.positive import POSITIVE
from epistab._engine.schemes.positive.need import explosive
from epistab._engine.timed import as_run
from epistab._model.rewriting import without_noise
from epistab._model.scenario import Scenario
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.positivity import BELOW_AT_START, PositivityReason
from epistab._reasons.runs import RunReason

# With these, the verdict need not apply to the paths of this run.
_IN_DOUBT = (
    PositivityReason.POSITIVE_BEFORE_INTERVENTIONS,
    PositivityReason.OUTFLOW_REPEATS_INFLOW,
    PositivityReason.DISTANT_WITNESS,
)
_LOST = (RunReason.PATHS_FAILED, RunReason.FAILED_PATHS_LEFT_OUT)


def with_causes(
    scenario: Scenario, notes: Sequence[Note], method: str, deterministic: bool
) -> tuple[Note, ...]:
    """The notes of a run. Those on negative or lost paths gain their cause."""
    reasons = {reason.code: dict(reason.details) for note in notes for reason in note.reasons}
    negative = reasons.get(RunReason.WENT_NEGATIVE, {}).get("states", ())
    lost = any(code in reasons for code in _LOST)
    tamed = method == POSITIVE.name and not (deterministic or lost)
    if tamed and (names := explosive(as_run(scenario))):
        notes = [
            *notes,
            joined(RunReason.MODEL_MAY_EXPLODE(states=names), RunReason.BLOW_UP_HIDDEN()),
        ]
    if method in COUNTING or not (negative or lost):
        return tuple(notes)
    if deterministic:
        scenario = Scenario(without_noise(without_events(scenario).system), scenario.changes)
    below = _why_negative(scenario, negative, method) if negative else NO_NOTE
    gone = _why_lost(scenario, below, method) if lost else NO_NOTE
    return tuple(
        joined(note, below if note.has(RunReason.WENT_NEGATIVE) else None)
        if not note.has(*_LOST)
        else joined(note, gone)
        for note in notes
    )


def _why_negative(scenario: Scenario, names: tuple[str, ...], method: str) -> Note:
    from epistab._analysis.positivity.verdicts import positivity

    # A verdict takes the other compartments as non-negative. On these paths the rest were.
    found = {name: positivity(scenario)[name] for name in names}
    allowed = {
        name: item.note
        for name, item in found.items()
        if item.note.has(*BELOW_AT_START)
        or (item.verdict == "fails" and not item.note.has(*_IN_DOUBT))
    }
    if allowed:
        why = next(iter(allowed.values()))
        if starts := [reason for reason in why.reasons if reason.code in BELOW_AT_START]:
            return RunReason.NEGATIVE_FROM_START(name=dict(starts[0].details)["name"])
        return RunReason.NEGATIVE_BY_MODEL(states=tuple(allowed), why=why)
    if all(item.verdict == "holds" and not item.note.has(*_IN_DOUBT) for item in found.values()):
        return RunReason.NEGATIVE_BY_METHOD(method=method, positive=_is_offered(scenario, method))
    return RunReason.NEGATIVE_CAUSE_UNKNOWN()


def _why_lost(scenario: Scenario, below: Note, method: str) -> Note:
    if names := explosive(as_run(scenario)):
        return RunReason.MODEL_MAY_EXPLODE(states=names)
    if below.has(RunReason.NEGATIVE_BY_METHOD):
        return RunReason.LOST_BELOW_ZERO(by_model=False)
    if below.has(RunReason.NEGATIVE_BY_MODEL, RunReason.NEGATIVE_FROM_START):
        return RunReason.LOST_BELOW_ZERO(by_model=True)
    return RunReason.LOSS_CAUSE_UNKNOWN(positive=_is_offered(scenario, method))


def _is_offered(scenario: Scenario, method: str) -> bool:
    """Whether the positive method is a remedy."""
    if method == POSITIVE.name or method not in SCHEMES:
        return False
    return POSITIVE.why_unsuitable(as_run(scenario)) is None and not explosive(as_run(scenario))
