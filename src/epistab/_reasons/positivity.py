"""The reasons that concern whether states stay non-negative."""

from enum import auto

from epistab._reasons.note import Code


class PositivityReason(Code):
    # Why it holds.
    INWARD_AT_ZERO = auto()
    INWARD_WITHIN_REGION = auto()
    REPELLED_FROM_ZERO = auto()
    # Why it fails.
    NOISE_AT_ZERO = auto()
    OUTFLOW_AT_ZERO = auto()
    JUMP_BELOW_ZERO = auto()
    # Why it is unknown.
    SINGULAR_AT_ZERO = auto()
    DRIFT_SIGN_UNKNOWN = auto()
    NOISE_AT_ZERO_UNKNOWN = auto()
    NOISE_CENTRE_UNKNOWN = auto()
    JUMP_SIGN_UNKNOWN = auto()
    INTERVENTION_SIGN_UNKNOWN = auto()
    SIGN_WITHIN_ROUNDING = auto()
    NO_ENCLOSURE = auto()
    # Remarks.
    NO_JUMP_BELOW_ZERO = auto()
    POSITIVE_BEFORE_INTERVENTIONS = auto()
    OUTFLOW_REPEATS_INFLOW = auto()
    OUTFLOW_SET_BY_PAST = auto()
    DISTANT_WITNESS = auto()
    STARTS_BELOW_ZERO = auto()
    HISTORY_BELOW_ZERO = auto()


BELOW_AT_START = (PositivityReason.STARTS_BELOW_ZERO, PositivityReason.HISTORY_BELOW_ZERO)
