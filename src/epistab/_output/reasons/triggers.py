"""The sentences that concern the interventions which wait for a condition."""

from epistab._output.reasons.wording import Sentences
from epistab._reasons.triggers import TriggerReason

SENTENCES: Sentences = {
    TriggerReason.CONDITION_HOLDS_AT_START: (
        "The condition of the `when` on line {line} already holds at the start, so it does not act "
        "until it has been false. To have it act at once, add a line `at t = 0:` with the same "
        "changes."
    ),
}
