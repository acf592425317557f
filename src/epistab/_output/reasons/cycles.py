"""The sentences that concern seasons, pulses and cycles of the uninfected."""

from epistab._output.reasons.wording import Sentences
from epistab._reasons.cycles import CycleReason

SENTENCES: Sentences = {
    CycleReason.PULSES_CREATE_INFECTION: (
        "A pulse adds to {name} even when nobody is infected, so the population is never free of "
        "infection for long."
    ),
}
