"""The sentences that concern roots, mean-square and almost-sure stability."""

from epistab._output.reasons.wording import Sentences
from epistab._reasons.stability import CrossCheckReason, StabilityReason


def _noise_does_not_vanish(jumps: bool = False, margin: bool = False, kind: str = "") -> str:
    if kind:  # a map has no "here"
        return f"The noise does not vanish at the {kind.replace('_', '-')} equilibrium."
    cause = "Noise or jumps act here" if jumps else "The noise does not vanish here"
    effect = "there is no noise margin" if margin else "paths cannot settle on this equilibrium"
    return f"{cause}, so {effect}."


SENTENCES: Sentences = {
    StabilityReason.DRIFT_BETWEEN_JUMPS: (
        "Equilibria, R0 and the verdicts without noise are those of the drift between jumps, which "
        "are not compensated."
    ),
    StabilityReason.COMPENSATOR_IN_DRIFT: (
        "The rate of a jump also stands in the drift. If that is a compensator, it counts in them, "
        "so they differ from those of the model without jumps: set the rate to 0 for those."
    ),
    StabilityReason.DRIFT_AVERAGED_OVER_REGIMES: (
        "Only equilibria common to all regimes count. The verdicts without noise are those of the "
        "drift averaged over the long-run shares of the regimes."
    ),
    StabilityReason.EVENTS_CAN_REVERSE_VERDICTS: lambda constructs: (
        f"The {' and '.join(constructs)} can reverse those verdicts. The mean-square, almost-sure "
        "and invasion exponents take them into account."
    ),
    StabilityReason.BEFORE_INTERVENTIONS: (
        "The analysis is of the model as it stands before any intervention."
    ),
    StabilityReason.ALL_STATES_CONSERVED: "Conserved totals fix every state.",
    StabilityReason.TOO_MANY_STATES_FOR_ROOTS: (
        "With a delay, counting the roots of {size} linked states needs too much work. "
        "Fewer groups, or a chain of stages in place of the delay, would give a verdict."
    ),
    StabilityReason.ROOTS_NOT_COUNTED: (
        "The delays are too long against the fastest rates for the roots to be counted."
    ),
    StabilityReason.ROOT_MAY_NOT_BE_RIGHTMOST: (
        "Another part of the system may have roots further right."
    ),
    StabilityReason.KERNEL_TAIL_SETS_DECAY: (
        "No root lies to the right of {bound:.3g}. Beyond that the tail of a kernel, and no root, "
        "sets the rate of decay."
    ),
    StabilityReason.ROOT_ON_AXIS: (
        "The rightmost root is on the imaginary axis, so the linearisation cannot decide."
    ),
    StabilityReason.ZERO_ROOT_OF_CONTINUUM: (
        "The root at 0 marks no threshold: this is one of a continuum of equilibria, and a "
        "disturbance can end at a neighbouring one."
    ),
    StabilityReason.NOISE_DOES_NOT_VANISH: _noise_does_not_vanish,
    StabilityReason.NOISE_CANNOT_BE_JUDGED: lambda problem, remedy="": (
        f"The noise cannot be judged: {problem}. {remedy}".strip()
    ),
    StabilityReason.SEE_INVASION_EXPONENT: (
        "Whether a rare infection dies out is another question: see the invasion exponent."
    ),
    StabilityReason.ON_MEAN_SQUARE_BOUNDARY: (
        "This lies on the boundary of mean-square stability, to within rounding."
    ),
    StabilityReason.DELAYS_TOO_LONG_FOR_MOMENTS: (
        "The delays are too long, against the fastest rates or their own differences, for the "
        "second moments to be computed accurately."
    ),
    StabilityReason.KERNEL_TAIL_SETS_MOMENT_DECAY: (
        "The tail of a kernel sets the rate at which the second moments decay."
    ),
    StabilityReason.MOMENTS_OVERFLOW: "The second moments overflow.",
    StabilityReason.MOMENTS_NOT_CONVERGED: (
        "With this many states the second moments are found by an iteration, which did not settle."
    ),
    StabilityReason.TOO_MANY_STATES_FOR_MOMENTS: (
        "With a delay, the second moments of {size} linked states need too much work. "
        "Fewer groups, or a chain of stages in place of the delay, would give them."
    ),
    StabilityReason.NOISE_MARGIN_UNLIMITED: "No factor on the noise ends mean-square stability.",
    StabilityReason.NOISE_MARGIN_UNDECIDED: "The noise margin is undecided.",
    StabilityReason.NOISE_MARGIN_NEAR_ROOT: (
        "A root lies too near the axis for the noise margin to be accurate."
    ),
    StabilityReason.NOISE_MARGIN_LOST_IN_ROUNDING: "The noise margin is lost in rounding errors.",
    StabilityReason.NOISE_MARGIN_WITH_EVENTS: (
        "The noise margin is a factor on the Brownian terms and on the jumps' spread round their "
        "mean effect. The mean drift and any switching stay as they are."
    ),
    StabilityReason.NO_LOSS_OF_STABILITY_FOUND: (
        "No loss of stability was found up to {searched:.3g}."
    ),
    StabilityReason.ON_BOUNDARY_WITHOUT_NOISE: (
        "Without noise this lies on the boundary of mean-square stability."
    ),
    StabilityReason.STRATONOVICH_NOISE_STABILISES: (
        "Stratonovich noise stabilises here: some weaker noise would not."
    ),
    StabilityReason.NOISE_LIMIT_IS_FACTOR: "A factor on the terms of this Brownian motion.",
    StabilityReason.NOISE_LIMIT_UNLIMITED: (
        "On its own, no value of it ends mean-square stability."
    ),
    StabilityReason.NOISE_LIMIT_UNDECIDED: "Undecided.",
    StabilityReason.UNSTABLE_WITHOUT_THIS_NOISE: "Stability fails even without it.",
    StabilityReason.UNDEFINED_WITH_THIS_NOISE_ALONE: (
        "The model is not defined with this noise on its own."
    ),
    StabilityReason.COVARIANCE_WITH_EVENTS: lambda constructs: (
        f"No stationary covariance is worked out for a model with {' and '.join(constructs)}."
    ),
    StabilityReason.COVARIANCE_WITHOUT_NOISE: (
        "No noise acts at this equilibrium, so there is no stationary covariance."
    ),
    StabilityReason.COVARIANCE_NEEDS_STABILITY: (
        "The equilibrium is not stable, so nothing is stationary."
    ),
    StabilityReason.COVARIANCE_NEAR_ROOT: (
        "A root lies too near the axis for the covariance to be accurate."
    ),
    StabilityReason.NOISE_MOVES_CONSERVED_TOTAL: (
        "The noise moves a total that the drift conserves, so it never settles."
    ),
    StabilityReason.NOISE_NOT_FINITE_AT_REST: (
        "The noise has no finite value at this equilibrium."
    ),
    StabilityReason.FLUCTUATIONS_NOT_STATIONARY: (
        "The noise changes with time, so the fluctuations are not stationary."
    ),
    StabilityReason.FLUCTUATIONS_TOO_WIDE: (
        "The standard deviation of {names} is over half its level, so paths do not stay close to "
        "the equilibrium, and the linear noise approximation may be poor."
    ),
    StabilityReason.NOISE_FAR_FROM_CONSTANT: (
        "The noise grows so fast away from the equilibrium that the linear noise approximation, "
        "which holds it constant, may be far off."
    ),
    StabilityReason.NEEDS_SIMULATION: "The exponent takes a simulation, which was not run.",
    StabilityReason.SIMULATED_SIGN_UNKNOWN: (
        "The interval holds 0, so the simulation cannot tell the exponent's sign."
    ),
    StabilityReason.SLOWEST_MODE_UNRESOLVED: (
        "The simulation was too short to resolve the slowest mode. The value is the drift's "
        "rightmost root, which noise this weak hardly moves, and the interval ends at the "
        "mean-square bound."
    ),
    StabilityReason.KERNEL_TAIL_OUTLASTS_SIMULATION: (
        "The tail of a kernel fades more slowly than this. The simulated rate holds only until "
        "that tail takes over, after which the decay is slower."
    ),
    StabilityReason.SIMULATION_EXCEEDS_MEAN_SQUARE_BOUND: (
        "The simulation exceeds the bound from the mean square, so neither is trusted."
    ),
    StabilityReason.STABLE_BY_MEAN_SQUARE: "Stability follows from that in mean square.",
    StabilityReason.EXPONENT_AT_MOST: "The exponent is at most {bound:.6g}.",
    StabilityReason.EXPONENT_AT_LEAST: "The exponent is at least {bound:.6g}.",
    StabilityReason.EXPONENT_ZERO_WITHIN_ERROR: (
        "The exponent is 0 within its error, so the linearisation does not decide."
    ),
    StabilityReason.EXPONENT_MINUS_INFINITY: (
        "A jump takes the deviation to exactly 0, so the exponent is minus infinity."
    ),
    StabilityReason.ZERO_EXPONENT_OF_CONSERVED_TOTAL: (
        "The exponent of 0 marks no threshold: the noise moves a total that the drift conserves, "
        "and nothing brings it back."
    ),
    StabilityReason.NO_EXPONENT_FORMULA: "No simple formula was found for the exponent.",
    StabilityReason.NO_INVASION_FORMULA: "No closed formula was found.",
    StabilityReason.OVER_WHOLE_PERIODS: (
        "The equations change with time, and each exponent is a rate over whole periods. Within "
        "a period a deviation may still grow for a while."
    ),
    StabilityReason.FOR_THE_RATES_IN_THE_END: (
        "The equations change with time, and each exponent is that of the rates in the end. A "
        "deviation may grow a great deal before then."
    ),
    StabilityReason.NO_PERIODIC_LINEARISATION: (
        "No linear equations with changing coefficients could be derived for the deviations."
    ),
    StabilityReason.PERIODIC_MEAN_SQUARE_WITH_DELAY: (
        "Mean-square stability is not decided where a delay meets seasons or pulses."
    ),
    StabilityReason.TOO_MANY_PERIODIC_MOMENTS: (
        "With seasons or pulses, mean-square stability is decided for at most {most} coupled "
        "second moments."
    ),
    StabilityReason.CERTIFICATE_WITH_SEASONS: (
        "No certificate is sought for equations that change with time."
    ),
    CrossCheckReason.R0_DISAGREES_WITH_EXPONENT: (
        "Two methods disagree, so both answers are withheld. The next-generation matrix gives "
        "{value:.7g}, while without noise a rare infection grows at the rate {exponent:.6g}. A "
        "loss that acts after a delay can cause this. Simulate the model to see which applies."
    ),
    CrossCheckReason.ROOT_DISAGREES_WITH_R0: (
        "Two methods disagree, so both answers are withheld. Deviations should fade at the rate "
        "{root:.6g}, yet an absent strain has the reproduction number {value:.7g} here."
    ),
    CrossCheckReason.ROOT_DISAGREES_WITH_RUNS: lambda root, first, reached: (
        f"Two methods disagree, so there is no verdict. The rightmost root has the real part "
        f"{root:.6g}, yet a solution that started within a relative {first:g} of this state "
        + (f"ended {reached:.3g} away." if root < 0 else f"never moved beyond {reached:.3g}.")
    ),
    CrossCheckReason.EXPONENTS_DISAGREE: lambda square, paths: (
        "Two methods disagree, so both verdicts are withheld. The second moments decay"
        + ("" if square is None else f" at the rate {square:.6g}")
        + ", yet almost every path should move away"
        + ("." if paths is None else f" at the rate {paths:.6g}.")
    ),
    StabilityReason.CERTIFICATE_NOT_ASKED_FOR: "No certificate was asked for.",
    StabilityReason.CERTIFICATE_NEEDS_STABILITY: (
        "A certificate is sought only where mean-square stability holds."
    ),
    StabilityReason.CERTIFICATE_WITH_EVENTS: lambda constructs: (
        f"No certificate is sought for a model with {' and '.join(constructs)}."
    ),
}
