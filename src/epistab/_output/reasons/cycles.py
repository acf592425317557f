"""The sentences that concern seasons, pulses and cycles of the uninfected."""

from epistab._output.reasons.wording import Sentences
from epistab._reasons.cycles import CycleReason

SENTENCES: Sentences = {
    CycleReason.PULSES_CREATE_INFECTION: (
        "A pulse adds to {name} even when nobody is infected, so the population is never free of "
        "infection for long."
    ),
    CycleReason.PULSES_REMOVE_INFECTION: (
        "The pulses remove every case, so a rare infection ends within a finite time and has no "
        "growth rate."
    ),
    CycleReason.NO_COMMON_PERIOD: "The seasons, pulses and cycles have no period in common.",
    CycleReason.UNINFECTED_NEVER_REPEAT: (
        "From this start the uninfected were not seen to settle on a cycle of at most {longest} "
        "periods of the seasons or pulses. They may keep a rhythm of their own, or be chaotic. "
        "The invasion exponent gives the threshold."
    ),
    CycleReason.UNINFECTED_CYCLE_WITH_DELAY: (
        "The equations of {names} have delays of their own, and no attracting cycle of theirs was "
        "found."
    ),
    CycleReason.DELAYED_GAINS_UNCLEAR: (
        "It is unclear which of the delayed terms in the equation of {name} are new infections. "
        "Give them a name, and declare it as in new_infections: incidence."
    ),
    CycleReason.DELAYED_LOSS_OSCILLATES: (
        "A loss from {names} acts only after a delay, and lets a rare infection grow in waves. No "
        "count of new infections is then a threshold, but the invasion exponent is."
    ),
}
