"""The reasons that concern the course of an outbreak in a simulation."""

from enum import auto

from epistab._reasons.note import Code


class CourseReason(Code):
    # The effective reproduction number.
    EFFECTIVE_SWITCHES_WITH_REGIME = auto()
    EFFECTIVE_TOO_MUCH_WORK = auto()
    EFFECTIVE_HAS_GAPS = auto()
    EFFECTIVE_IGNORES_NOISE = auto()
    FALL_HIDDEN_BY_GAPS = auto()
    FALL_AT_OUTPUT_TIMES = auto()
    MEAN_MIXES_MINOR_OUTBREAKS = auto()
    NEVER_ABOVE_ONE = auto()
    STAYS_ABOVE_ONE = auto()
    ABOVE_ONE_AGAIN = auto()

    # The peak.
    PEAK_AT_START = auto()
    PEAK_AT_END = auto()
    PEAK_AT_END_ON_PATHS = auto()
    PEAK_WITHIN_NOISE = auto()

    # The final size.
    SUSCEPTIBLE_RENEWED = auto()
    SUSCEPTIBLE_NOT_WRITTEN = auto()
    INFECTIONS_BY_JUMPS = auto()
    INFECTIONS_NOT_SEPARATED = auto()
    SOME_CONTACTS_NOT_COUNTED = auto()
    NOT_OVER = auto()
    NOT_OVER_ON_PATHS = auto()
    NOT_OVER_WITHOUT_NOISE = auto()
    END_UNKNOWN = auto()

    # What the figures cover.
    NO_CLOSED_OUTBREAK = auto()
    TOO_LARGE_FOR_OUTBREAK = auto()
    SOLUTION_ENDS_EARLY = auto()
    NO_PATH_FINISHED = auto()
    FIRST_PATHS_ONLY = auto()
    FAILED_PATHS_NOT_COUNTED = auto()
