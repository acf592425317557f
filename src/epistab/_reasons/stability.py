"""The reasons that concern roots, mean-square and almost-sure stability."""

from enum import auto

from epistab._reasons.note import Code


class StabilityReason(Code):
    # What an analysis refers to
    DRIFT_BETWEEN_JUMPS = auto()
    COMPENSATOR_IN_DRIFT = auto()
    DRIFT_AVERAGED_OVER_REGIMES = auto()
    EVENTS_CAN_REVERSE_VERDICTS = auto()
    BEFORE_INTERVENTIONS = auto()

    # Characteristic roots
    ALL_STATES_CONSERVED = auto()
    ROOTS_NOT_COUNTED = auto()
    TOO_MANY_STATES_FOR_ROOTS = auto()
    ROOT_MAY_NOT_BE_RIGHTMOST = auto()
    KERNEL_TAIL_SETS_DECAY = auto()
    ROOT_ON_AXIS = auto()
    ZERO_ROOT_OF_CONTINUUM = auto()

    # The noise at an equilibrium
    NOISE_DOES_NOT_VANISH = auto()
    NOISE_CANNOT_BE_JUDGED = auto()
    SEE_INVASION_EXPONENT = auto()

    # Mean-square stability
    ON_MEAN_SQUARE_BOUNDARY = auto()
    DELAYS_TOO_LONG_FOR_MOMENTS = auto()
    KERNEL_TAIL_SETS_MOMENT_DECAY = auto()
    MOMENTS_OVERFLOW = auto()
    MOMENTS_NOT_CONVERGED = auto()
    TOO_MANY_STATES_FOR_MOMENTS = auto()

    # The noise margin, and the limit of each noise on its own
    NOISE_MARGIN_UNLIMITED = auto()
    NOISE_MARGIN_UNDECIDED = auto()
    NOISE_MARGIN_NEAR_ROOT = auto()
    NOISE_MARGIN_LOST_IN_ROUNDING = auto()
    NOISE_MARGIN_WITH_EVENTS = auto()
    NO_LOSS_OF_STABILITY_FOUND = auto()
    ON_BOUNDARY_WITHOUT_NOISE = auto()
    STRATONOVICH_NOISE_STABILISES = auto()
    NOISE_LIMIT_IS_FACTOR = auto()
    NOISE_LIMIT_UNLIMITED = auto()
    NOISE_LIMIT_UNDECIDED = auto()
    UNSTABLE_WITHOUT_THIS_NOISE = auto()
    UNDEFINED_WITH_THIS_NOISE_ALONE = auto()

    # The stationary covariance
    COVARIANCE_WITH_EVENTS = auto()
    COVARIANCE_WITHOUT_NOISE = auto()
    COVARIANCE_NEEDS_STABILITY = auto()
    COVARIANCE_NEAR_ROOT = auto()
    NOISE_MOVES_CONSERVED_TOTAL = auto()
    NOISE_NOT_FINITE_AT_REST = auto()
    FLUCTUATIONS_NOT_STATIONARY = auto()
    FLUCTUATIONS_TOO_WIDE = auto()
    NOISE_FAR_FROM_CONSTANT = auto()

    # The almost-sure exponent
    NEEDS_SIMULATION = auto()
    SIMULATED_SIGN_UNKNOWN = auto()
    SLOWEST_MODE_UNRESOLVED = auto()
    KERNEL_TAIL_OUTLASTS_SIMULATION = auto()
    SIMULATION_EXCEEDS_MEAN_SQUARE_BOUND = auto()
    STABLE_BY_MEAN_SQUARE = auto()
    EXPONENT_AT_MOST = auto()
    EXPONENT_AT_LEAST = auto()
    EXPONENT_ZERO_WITHIN_ERROR = auto()
    EXPONENT_MINUS_INFINITY = auto()
    ZERO_EXPONENT_OF_CONSERVED_TOTAL = auto()
    NO_EXPONENT_FORMULA = auto()
    NO_INVASION_FORMULA = auto()

    # Seasons and pulses
    OVER_WHOLE_PERIODS = auto()
    FOR_THE_RATES_IN_THE_END = auto()
    NO_PERIODIC_LINEARISATION = auto()
    PERIODIC_MEAN_SQUARE_WITH_DELAY = auto()
    TOO_MANY_PERIODIC_MOMENTS = auto()
    CERTIFICATE_WITH_SEASONS = auto()

    # Why no certificate was sought
    CERTIFICATE_NOT_ASKED_FOR = auto()
    CERTIFICATE_NEEDS_STABILITY = auto()
    CERTIFICATE_WITH_EVENTS = auto()


class CrossCheckReason(Code):
    R0_DISAGREES_WITH_EXPONENT = auto()
    ROOT_DISAGREES_WITH_R0 = auto()
    ROOT_DISAGREES_WITH_RUNS = auto()
    EXPONENTS_DISAGREE = auto()
