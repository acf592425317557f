"""The reasons that concern the invasion exponent and the probability of an outbreak."""

from enum import auto

from epistab._reasons.note import Code


class InvasionReason(Code):
    # A rare infection has no growth rate of its own.
    DRIFT_CREATES_INFECTION = auto()
    NOISE_CREATES_INFECTION = auto()
    JUMPS_CREATE_INFECTION = auto()
    NOT_LINEAR_WHEN_RARE = auto()
    DEMOGRAPHIC_NOISE_WHEN_RARE = auto()
    INFECTED_JACOBIAN_NOT_FINITE = auto()
    JUMP_RATE_WITHOUT_LIMIT = auto()
    JUMP_RATE_INVALID_WHEN_RARE = auto()
    JUMP_REMOVES_INFECTION = auto()

    # The uninfected have no stationary regime to invade.
    HOSTS_DIE_OUT = auto()
    UNINFECTED_STATE_DIES_OUT = auto()
    UNINFECTED_STATE_UNBOUNDED = auto()
    UNINFECTED_BLOW_UP = auto()
    UNINFECTED_KEEP_SPREADING = auto()
    UNINFECTED_DEPEND_ON_TRANSIENT = auto()
    UNINFECTED_HEAVY_TAILED = auto()

    # The exponent is out of reach.
    INVASION_NEEDS_SIMULATION = auto()
    UNINFECTED_UNRESOLVED = auto()
    UNINFECTED_TOO_SLOW = auto()
    UNINFECTED_PATHS_LOST = auto()
    GROWTH_VARIANCE_INFINITE = auto()
    GROWTH_SAMPLE_HEAVY_TAILED = auto()

    # Remarks on an exponent.
    LARGEST_OF_SEVERAL_RATES = auto()
    EXPONENT_INFINITE = auto()
    FOR_FINAL_RATES = auto()
    UNINFECTED_FROM_START = auto()
    FORMULA_FOR_ZERO_PARAMETERS = auto()


class OutbreakReason(Code):
    # No branching process describes the first cases.
    OUTBREAK_NEEDS_FLOWS = auto()
    OUTBREAK_UNSUPPORTED_MODEL = auto()
    INFECTED_CHANGED_BY_EQUATION = auto()
    NO_STATE_TO_INVADE = auto()
    FLOW_WITHOUT_INFECTED = auto()
    FLOW_NOT_PROPORTIONAL = auto()
    FLOW_MOVES_FRACTION = auto()
    FLOW_REMOVES_OTHER_CASES = auto()

    # There is no probability from the start.
    OUTBREAK_START_UNUSABLE = auto()
    FIRST_CASES_NOT_WHOLE = auto()
    START_NOT_AT_REST = auto()

    # Remarks on a probability.
    START_NOT_ALL_SUSCEPTIBLE = auto()
    NONLINEAR_AT_ONE_CASE = auto()
