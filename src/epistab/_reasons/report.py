"""The reasons that concern the parts of a report."""

from enum import auto

from epistab._reasons.note import Code


class ReportReason(Code):
    # A part that is not there
    PART_MISSING = auto()
    PART_REFUSED = auto()
    CLAIMS_LEFT_OUT = auto()
    PROOFS_LEFT_OUT = auto()
    NO_ROOTS_TO_DRAW = auto()

    # The time span of the simulation
    SPAN_UNTIL_SETTLED = auto()
    SPAN_SHOWS_OSCILLATIONS = auto()
    SPAN_BEFORE_BLOW_UP = auto()
    SPAN_OF_DATA = auto()
    SPAN_LONGEST_TRIED = auto()
