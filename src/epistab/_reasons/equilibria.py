"""The reasons that concern the search for equilibria."""

from enum import auto

from epistab._reasons.note import Code


class EquilibriumReason(Code):
    # About the list.
    EXACT_ALGEBRA_OUT_OF_REACH = auto()
    SEARCH_MAY_MISS_EQUILIBRIA = auto()
    TOTALS_HELD_AT_START = auto()
    STATE_IN_NO_TOTAL = auto()
    AT_REST_FOR_ALL_TIMES = auto()
    NO_STATE_ACTS_ON_DRIFT = auto()
    CONTINUUM_WITHOUT_POINT = auto()
    EQUILIBRIUM_NOT_SHARED = auto()
    PULSES_MUST_KEEP_STATE = auto()
    PULSED_CYCLE_WITHOUT_INFECTION = auto()
    PULSES_CHANGE_TOTAL = auto()
    PULSES_READ_COUNTER = auto()
    SWITCH_READS_THE_PAST = auto()
    DRIFT_NOT_LINEAR_IN_SWITCH = auto()
    SWITCHES_MEET = auto()
    CONTINUUM_ON_SWITCH = auto()
    SWITCH_WITH_CHANGING_RATES = auto()
    # About one point.
    SLIDING_EQUILIBRIUM = auto()
    ON_CONTINUUM = auto()
    ON_DISEASE_FREE_CONTINUUM = auto()
    ON_APPARENT_CONTINUUM = auto()
    UNREACHABLE_FROM_START = auto()
    ACCUMULATOR_NEVER_RESTS = auto()
    ACCUMULATOR_RESTS_ANYWHERE = auto()
