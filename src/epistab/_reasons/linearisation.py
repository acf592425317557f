"""The reasons that concern the linearisation at an equilibrium."""

from enum import auto

from epistab._reasons.note import Code


class LinearReason(Code):
    DRIFT_NOT_DIFFERENTIABLE = auto()
    NOISE_NOT_DIFFERENTIABLE = auto()
    INFINITE_DERIVATIVE = auto()
    DERIVATIVE_DEPENDS_ON_DIRECTION = auto()
    DISCONTINUITY = auto()
    LIMIT_UNRESOLVED = auto()
    SWITCH_REPELS = auto()
    SWITCH_OVERSHOOTS = auto()
    SWITCH_HOLDS_STILL = auto()
    SWITCH_EMPTIES = auto()
    OTHERS_GROW = auto()
    SWITCH_IS_DELAYED = auto()
    SWITCH_NOT_JUDGED = auto()
    BOUNDARY_EQUILIBRIUM = auto()
    ROOT_OF_SLIDING_MOTION = auto()
    SLIDING_WITH_NOISE = auto()
    PULSES_ACT = auto()
    DRIFT_CHANGES_WITH_TIME = auto()
    LINEARISED_NOISE_CHANGES_WITH_TIME = auto()
    DRIFT_DEPENDS_ON_COUNTER = auto()
    NOISE_DEPENDS_ON_COUNTER = auto()
    JUMP_RATE_CHANGES_WITH_TIME = auto()
    JUMPS_DEPEND_ON_COUNTER = auto()
    JUMP_RATE_NOT_SMOOTH = auto()
    JUMPS_RARE_NOT_SMALL = auto()
    SWITCHING_WITH_DELAY = auto()
    TOO_MANY_STATES_AND_REGIMES = auto()
