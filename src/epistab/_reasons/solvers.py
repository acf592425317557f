"""The reasons that concern the engine's solvers."""

from enum import auto

from epistab._reasons.note import Code


class SolverReason(Code):
    # What a method makes of a model.
    JUMPS_AVERAGED = auto()
    REGIME_HELD = auto()
    DEMOGRAPHIC_NOISE_CUT = auto()
    COUNTS_ROUNDED = auto()
    STEP_NOT_USED = auto()

    # Steps that are too long.
    IMPLICIT_STEP_DAMPS_GROWTH = auto()
    IMPLICIT_STEP_DAMPS_NOISE = auto()
    LEAPS_FAR_TOO_LONG = auto()
    LEAPS_BIAS_MEANS = auto()
    LEAPS_BIAS_SPREAD = auto()

    # Deterministic solutions.
    HALVED_STEP_AGREES_ROUGHLY = auto()
    HALVED_STEP_DIVERGES = auto()
    FIXED_STEP_SOLUTION_ENDS = auto()
    ADAPTIVE_SOLUTION_ENDS = auto()
    COMPARTMENT_LOST_AND_BACK = auto()
    COMPARTMENT_MAY_RETURN = auto()
    RADAU_TOOK_OVER = auto()
    TIGHTER_RUN_AGREES_ROUGHLY = auto()
    TIGHTER_RUN_DIVERGES = auto()
    TRIGGER_PILES_UP = auto()
    OUTPUT_ON_A_SLIDE = auto()
    RIPPLE_LEFT_OUT = auto()
    STATE_BLOWS_UP = auto()
    STATE_OVERFLOWS = auto()
    RATE_HAS_NO_VALUE = auto()
    RATE_GROWS_WITHOUT_BOUND = auto()
    INTERVENTION_HAS_NO_VALUE = auto()

    # Simulated growth rates.
    GROWTH_RATES_TOO_FAST = auto()
    GROWTH_PATHS_FAILED = auto()
    GROWTH_STILL_DRIFTING = auto()
    GROWTH_INTERVAL_WIDE = auto()
    KERNEL_TAIL_CUT_OFF = auto()
