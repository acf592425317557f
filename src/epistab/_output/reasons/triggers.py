"""The sentences that concern the interventions which wait for a condition."""

from epistab._output.reasons.wording import Sentences
from epistab._reasons.triggers import TriggerReason


def _r0_after(lines: tuple[int, ...], values: tuple[float, ...]) -> str:
    told = (f"{value:.4g} after line {line}" for line, value in zip(lines, values, strict=True))
    return (
        f"With the parameters that a `when` line sets, R0 is {', and '.join(told)}, leaving out "
        "any immunity from the epidemic."
    )


SENTENCES: Sentences = {
    TriggerReason.CONDITION_HOLDS_AT_START: (
        "The condition of the `when` on line {line} already holds at the start, so it does not act "
        "until it has been false. To have it act at once, add a line `at t = 0:` with the same "
        "changes."
    ),
    TriggerReason.ACTS_AT_EVERY_CROSSING: (
        "The `when` on line {line} acts again each time that noise takes a path back over its "
        "level. Shorter steps see more of these crossings, without limit, so the result depends on "
        "the step. To have it act once, define `done = 0`, and add `and done == 0` to its "
        "condition and `done = 1` to its changes."
    ),
    TriggerReason.TRIGGERS_LEFT_OUT: (
        "The analysis leaves out the `when` lines, so it holds only until one of them acts. They "
        "can change the outcome for good, or act again and again: `simulate` follows them."
    ),
    TriggerReason.R0_AFTER_TRIGGERS: _r0_after,
    TriggerReason.LONG_RUN_WITH_TRIGGERS: (
        "The long run is not judged for a model with `when` lines, which may act again and again. "
        "Follow it with `simulate` or `measure`, or take those lines out."
    ),
    TriggerReason.TRIGGERS_NOT_COVERED: (
        "The proofs do not cover interventions that wait for a condition. Take them out to prove "
        "what holds while none of them acts."
    ),
    TriggerReason.TRIGGER_MAY_PREVENT_CROSSING: "But a `when` line may act before that happens.",
    TriggerReason.TRIGGERED_VALUES_UNKNOWN: (
        "It is not shown for all the values that the `when` lines can give to parameters: they "
        "depend on the run, or there are more than {most} sets of them."
    ),
    TriggerReason.UNPROVED_AFTER_TRIGGER: (
        "It is not shown for the parameters that the `when` lines can set."
    ),
    TriggerReason.TRIGGER_MAY_RESTART_OUTBREAK: (
        "The `when` on line {line} would let the infection grow again, if it acted later."
    ),
    TriggerReason.PLANE_CHANGED_BY_TRIGGER: (
        "The phase plane shows no direction field and no equilibria, since a `when` line changes "
        "the rates."
    ),
    TriggerReason.PLANE_BETWEEN_TRIGGERS: (
        "The direction field and the equilibria are those of the equations, between the moments "
        "at which a `when` line acts."
    ),
}
