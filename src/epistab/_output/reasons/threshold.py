"""The sentences that concern thresholds."""

from epistab._output.reasons.wording import Sentences
from epistab._reasons.threshold import ThresholdReason

SENTENCES: Sentences = {
    ThresholdReason.SIMULATION_NOT_ASKED_FOR: (
        "Only a simulation can tell: add --almost-sure, or almost_sure=True."
    ),
    ThresholdReason.NARROW_WINDOW_POSSIBLE: (
        "The exponent comes so close to 0 that a change narrower than this may hide here."
    ),
    ThresholdReason.SEARCH_OUT_OF_POINTS: (
        "The search ran out of points here. Try a shorter range."
    ),
    ThresholdReason.BRANCH_NOT_FOUND: "The equilibrium was not found here.",
    ThresholdReason.BRANCH_LOST: (
        "An equilibrium is found on one side of this value only, and meets no other. The search "
        "for equilibria may have missed it."
    ),
    ThresholdReason.BRANCHES_NOT_FOLLOWED: (
        "The equilibria here differ from those nearby, and were not followed."
    ),
    ThresholdReason.BRANCHES_DIFFER_AT_END: (
        "The equilibria at this end of the range differ from those just inside it."
    ),
    ThresholdReason.BRANCHES_CHANGE_TOO_OFTEN: (
        "The equilibria change too often here to be followed. Try a shorter range."
    ),
    ThresholdReason.CROSSING_SIMULATED: (
        "The ends of the interval are the nearest values whose 99% intervals leave out 0."
    ),
    ThresholdReason.CROSSING_NOT_SHARP: (
        "The verdict changes within the interval, but could not be located more closely."
    ),
    ThresholdReason.CROSSING_NOT_CLASSIFIED: (
        "A frequency and a kind of bifurcation are given for deterministic crossings only."
    ),
    ThresholdReason.ROOT_JUMPS_OVER_AXIS: "The rightmost root jumps over the axis.",
    ThresholdReason.ZERO_ROOT_WITHOUT_BRANCH: (
        "A real root passes through 0, but no other isolated equilibrium was seen to meet it."
    ),
    ThresholdReason.BRANCH_RUNS_TO_INFINITY: "The equilibrium runs off to infinity.",
    ThresholdReason.BRANCH_MEETS_BOUNDARY: "A compartment of the equilibrium passes through 0.",
    ThresholdReason.BRANCH_ENDS_ABRUPTLY: (
        "The equilibrium begins or ends abruptly, as at a switch in the equations."
    ),
    ThresholdReason.FOLD_AT_CORNER: (
        "A fold at a corner of the equations (a border collision): the two equilibria meet there "
        "from either side, and no root passes through 0."
    ),
    ThresholdReason.FOLD_ON_SWITCH: (
        "A fold on a switch (a boundary-equilibrium bifurcation): an equilibrium reaches the "
        "switch and meets a sliding one there, and no root passes through 0."
    ),
    ThresholdReason.BRANCH_PASSES_CORNER: (
        "The equilibrium passes a corner of the equations, where its roots jump."
    ),
    ThresholdReason.BRANCH_MEETS_SWITCH: lambda onto: (
        "The equilibrium reaches a switch, and goes on as a sliding one."
        if onto
        else "The sliding equilibrium leaves its switch, and goes on as an ordinary one."
    ),
    ThresholdReason.SWITCH_TURNS_ROUND: (
        "The switch on which the equilibrium lies turns between holding paths and driving them "
        "away."
    ),
    ThresholdReason.MULTIPLIER_CROSSES: (
        "The growth of small deviations over one period of the seasons or pulses passes 1."
    ),
    ThresholdReason.INVASION_EXPONENT_JUMPS: (
        "The invasion exponent jumps over 0 here, as it does where the uninfected reach one state "
        "on one side and another on the other. That is no bifurcation of the infection, and R0 "
        "does not pass through 1."
    ),
    ThresholdReason.SEARCH_RESOLUTION: (
        "The search began with {count} values and went down to steps of {finest:g} of the range "
        "where an exponent bent towards 0. A window that leaves no trace at the neighbouring "
        "values is missed."
    ),
    ThresholdReason.SIMULATION_SPACING: "Simulations began {step:g} of the range apart.",
}
