"""The sentences that concern the engine's solvers."""

from epistab._output.reasons.wording import Sentences
from epistab._reasons.solvers import SolverReason

_SHORTER_LEAPS = "Take a shorter step, leave the step out, or use gillespie."
_HARD_TO_SOLVE = "The model may be stiff or chaotic, or switch on its states."

SENTENCES: Sentences = {
    SolverReason.JUMPS_AVERAGED: (
        "The jumps of {names} are replaced by their mean effect, rate times size."
    ),
    SolverReason.REGIME_HELD: (
        "The regime {name} never switches in a deterministic run: it keeps its starting "
        'value. Choose another with --set "{name}(0)=2".'
    ),
    SolverReason.DEMOGRAPHIC_NOISE_CUT: (
        "Near zero, each flow's demographic noise is cut, equally in both directions, to what its "
        "compartments hold. That keeps totals and adds no drift, but the spread is too small while "
        "a compartment is almost empty. For a few individuals, --method gillespie is exact."
    ),
    SolverReason.COUNTS_ROUNDED: (
        "Where a jump or an intervention leaves a fraction in {names}, it is rounded up or "
        "down at random, so that means and a conserved total are kept."
    ),
    SolverReason.STEP_NOT_USED: "gillespie takes no steps, so the step given is not used.",
    SolverReason.LEAPS_FAR_TOO_LONG: (
        "Leaps of {dt:g} are far too long for this model: the result is biased. " + _SHORTER_LEAPS
    ),
    SolverReason.LEAPS_BIAS_MEANS: (
        "Leaps of {dt:g} bias the result: without noise, such steps move {name} by about "
        "{share:.0%} of its largest value. " + _SHORTER_LEAPS
    ),
    SolverReason.LEAPS_BIAS_SPREAD: (
        "Leaps of {dt:g} are long beside the model's shortest time scale, {scale:.2g}, so "
        "deviations and quantiles may be biased. " + _SHORTER_LEAPS
    ),
    SolverReason.HALVED_STEP_AGREES_ROUGHLY: (
        "Runs with steps {coarse:.3g} and {fine:.3g} agree only to a relative {gap:.0e}. "
        + _HARD_TO_SOLVE
    ),
    SolverReason.HALVED_STEP_DIVERGES: (
        "Runs with steps {coarse:.3g} and {fine:.3g} part at t = {time:.6g}: do not rely on the "
        "values from there on. " + _HARD_TO_SOLVE
    ),
    SolverReason.FIXED_STEP_SOLUTION_ENDS: (
        "The solution ends near t = {time:.5g}: it blows up there, the drift stops being a finite "
        "number, or the model is too stiff for a step of {dt:.3g}."
    ),
    SolverReason.COMPARTMENT_LOST_AND_BACK: (
        "{name} fell below {floor:g}, where it cannot be followed, and later came back. If it "
        "grew back by itself, the time of its return is not reliable."
    ),
    SolverReason.COMPARTMENT_MAY_RETURN: (
        "{name} fell below {floor:g}, where it cannot be followed, and later could grow again. "
        "The exact solution may bring it back, which this result does not show."
    ),
    SolverReason.RADAU_TOOK_OVER: "The method {method} failed on the way, so radau took over.",
    SolverReason.TIGHTER_RUN_AGREES_ROUGHLY: (
        "The two most accurate runs agree only to a relative {gap:.0e}, so trust no more digits "
        "than that."
    ),
    SolverReason.TIGHTER_RUN_DIVERGES: (
        "The two most accurate runs part at t = {time:.6g}: do not rely on the values from there "
        "on. A chaotic model does this, since it magnifies every error."
    ),
    SolverReason.TRIGGER_PILES_UP: (
        "The intervention on line {line} acts ever more often as t nears {time:.6g}, until its "
        "times cannot be told apart. The solution then goes on without it for as long as its "
        "condition stays true. Check that this is what the model means."
    ),
    SolverReason.OUTPUT_ON_A_SLIDE: (
        "From t = {time:.6g} the solution is held on a threshold for a while, by a mixture of the "
        "rates on its two sides. The output {name} then shows one side or the other, and not that "
        "mixture. To get it, add the output up in a state of its own and report that state's rise."
    ),
    SolverReason.RIPPLE_LEFT_OUT: (
        "From t = {time:.6g} a condition flips too often to follow, while the solution winds in "
        "towards its threshold. The result holds the threshold from there on, and leaves out a "
        "dying ripple in {name} of at most {share:.0e} of its largest value."
    ),
    SolverReason.ADAPTIVE_SOLUTION_ENDS: "The solution ends at t = {time:.6g}.",
    SolverReason.STATE_BLOWS_UP: "{name} blows up there: it grows without bound in a finite time.",
    SolverReason.STATE_OVERFLOWS: (
        "{name} has grown so large that the equations pass the largest number, about 1e308."
    ),
    SolverReason.RATE_HAS_NO_VALUE: (
        "The equation of {name} has no finite value there. Look for a division by zero, or a root "
        "or logarithm of a number that reaches 0."
    ),
    SolverReason.RATE_GROWS_WITHOUT_BOUND: (
        "The rate at which {name} changes grows without bound there. Look for a divisor that "
        "reaches 0."
    ),
    SolverReason.INTERVENTION_HAS_NO_VALUE: "An intervention gives {name} no finite value there.",
    SolverReason.IMPLICIT_STEP_DAMPS_GROWTH: (
        "The model grows at a rate of up to {rate:.3g}, which implicit steps of {dt:g} distort "
        "or even damp. Take steps below {advised:.1g}."
    ),
    SolverReason.IMPLICIT_STEP_DAMPS_NOISE: (
        "Noise moves {names} faster than steps of {dt:g} can follow, so their deviations and "
        "quantiles are too narrow. Other states are right only if they depend on these about "
        "linearly. Take shorter steps if that matters."
    ),
    SolverReason.GROWTH_RATES_TOO_FAST: (
        "No estimate: the fastest rates are too fast against the delays or the period."
    ),
    SolverReason.GROWTH_PATHS_FAILED: (
        "No estimate: the simulated paths did not stay finite and away from zero."
    ),
    SolverReason.GROWTH_STILL_DRIFTING: (
        "No estimate: the growth rate was still drifting when the simulation ended."
    ),
    SolverReason.GROWTH_INTERVAL_WIDE: (
        "The interval is wider than {width:g}: the simulation reached its limit."
    ),
    SolverReason.KERNEL_TAIL_CUT_OFF: (
        "The far tail of a kernel may set a slower decay than the simulated one."
    ),
}
