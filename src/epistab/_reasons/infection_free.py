"""The reasons that concern the regime that the uninfected reach."""

from enum import auto

from epistab._reasons.note import Code


class InfectionFreeReason(Code):
    # Why there is no value.
    UNINFECTED_GROW_FOR_EVER = auto()
    UNINFECTED_NEVER_SETTLE = auto()
    OUTBREAK_ON_CYCLE = auto()
    # Which regime a value belongs to.
    STATE_REACHED_FROM_START = auto()
    CLASSES_STAY_EMPTY = auto()
    R0_WITH_FIRST_RATES = auto()
    GROWTH_AT_START = auto()
    GROWTH_ONCE_EMPTIED = auto()
    OUTBREAK_AT_START = auto()
    CASES_NOT_THEIR_SHARE = auto()
