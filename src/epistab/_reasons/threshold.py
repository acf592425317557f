"""The reasons that concern thresholds."""

from enum import auto

from epistab._reasons.note import Code


class ThresholdReason(Code):
    # A stretch of the range without a verdict
    SIMULATION_NOT_ASKED_FOR = auto()
    NARROW_WINDOW_POSSIBLE = auto()
    SEARCH_OUT_OF_POINTS = auto()

    # A stretch where the branches of equilibria are in doubt
    BRANCH_NOT_FOUND = auto()
    BRANCH_LOST = auto()
    BRANCHES_NOT_FOLLOWED = auto()
    BRANCHES_DIFFER_AT_END = auto()
    BRANCHES_CHANGE_TOO_OFTEN = auto()

    # Remarks on a crossing
    CROSSING_SIMULATED = auto()
    CROSSING_NOT_SHARP = auto()
    CROSSING_NOT_CLASSIFIED = auto()
    ROOT_JUMPS_OVER_AXIS = auto()
    ZERO_ROOT_WITHOUT_BRANCH = auto()
    BRANCH_RUNS_TO_INFINITY = auto()
    BRANCH_MEETS_BOUNDARY = auto()
    BRANCH_ENDS_ABRUPTLY = auto()
    FOLD_AT_CORNER = auto()
    FOLD_ON_SWITCH = auto()
    BRANCH_PASSES_CORNER = auto()
    BRANCH_MEETS_SWITCH = auto()
    SWITCH_TURNS_ROUND = auto()
    MULTIPLIER_CROSSES = auto()
    INVASION_EXPONENT_JUMPS = auto()

    # How finely the range was searched
    SEARCH_RESOLUTION = auto()
    SIMULATION_SPACING = auto()
