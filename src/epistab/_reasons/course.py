"""The reasons that concern the course of an outbreak in a simulation."""

from enum import auto

from epistab._reasons.note import Code


class CourseReason(Code):
    # The effective reproduction number.
    EFFECTIVE_SWITCHES_WITH_REGIME = auto()
    EFFECTIVE_TOO_MUCH_WORK = auto()
    EFFECTIVE_HAS_GAPS = auto()
