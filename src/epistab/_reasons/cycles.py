"""The reasons that concern seasons, pulses and cycles of the uninfected."""

from enum import auto

from epistab._reasons.note import Code


class CycleReason(Code):
    PULSES_CREATE_INFECTION = auto()
    PULSES_REMOVE_INFECTION = auto()
    NO_COMMON_PERIOD = auto()
    UNINFECTED_NEVER_REPEAT = auto()
    UNINFECTED_CYCLE_WITH_DELAY = auto()
    DELAYED_GAINS_UNCLEAR = auto()
    DELAYED_LOSS_OSCILLATES = auto()
