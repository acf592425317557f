"""The reasons that concern Markov regimes and functions of time."""

from enum import auto

from epistab._reasons.note import Code


class RegimeReason(Code):
    NO_SUCH_STARTING_REGIME = auto()
    TOO_MANY_REGIME_COMBINATIONS = auto()
    REGIME_NOT_ERGODIC = auto()
    REGIME_READ_WITH_DELAY = auto()
    RATES_NEVER_SETTLE = auto()
    DATA_FALL_SHORT = auto()
