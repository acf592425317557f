"""The sentences that concern the course of an outbreak in a simulation."""

from __future__ import annotations

from epistab._output.reasons.wording import Sentences
from epistab._reasons.course import CourseReason

SENTENCES: Sentences = {
    CourseReason.EFFECTIVE_SWITCHES_WITH_REGIME: (
        "The rates switch with the regime {names}, so no effective reproduction number is given."
    ),
    CourseReason.EFFECTIVE_TOO_MUCH_WORK: (
        "With {states:,} infected states, the effective reproduction number is worked out at no "
        "more than {most:,} times. Ask for fewer output times."
    ),
    CourseReason.EFFECTIVE_HAS_GAPS: (
        "The effective reproduction number has no value at {count:,} of the output times, first "
        "at t = {first:g}. There a rate per case is negative or not finite, cases never end, or "
        "the solution is held on a threshold at which a rate jumps."
    ),
    CourseReason.EFFECTIVE_IGNORES_NOISE: (
        "Like R0, the effective reproduction number leaves out the noise, so its side of 1 need "
        "not say whether the infection grows."
    ),
    CourseReason.FALL_HIDDEN_BY_GAPS: (
        "The effective reproduction number has gaps, so it is not known when it falls below 1."
    ),
    CourseReason.FALL_AT_OUTPUT_TIMES: (
        "The time at which the effective reproduction number falls below 1 is the first output "
        "time that shows it."
    ),
    CourseReason.MEAN_MIXES_MINOR_OUTBREAKS: (
        "The mean includes the minor outbreaks, which leave nearly everyone susceptible. In a "
        "major outbreak the effective reproduction number falls further, and sooner."
    ),
    CourseReason.NEVER_ABOVE_ONE: "The effective reproduction number is not seen above 1.",
    CourseReason.STAYS_ABOVE_ONE: (
        "The effective reproduction number is not seen to fall below 1 in this run."
    ),
    CourseReason.ABOVE_ONE_AGAIN: "The effective reproduction number later rises above 1 again.",
    CourseReason.PEAK_AT_START: (
        "There is no peak: the number infected never rises above its starting value."
    ),
    CourseReason.PEAK_AT_END: (
        "There is no peak within the run: at its end the number infected is still rising, or has "
        "levelled off."
    ),
    CourseReason.PEAK_AT_END_ON_PATHS: (
        "On {count:,} of {paths:,} paths the highest value comes at the very end of the run, so "
        "the true peak is higher and later. Simulate for longer."
    ),
    CourseReason.PEAK_WITHIN_NOISE: (
        "No peak is given: no wave was seen that stands out from the noise, so the highest value "
        "of a path would only be its largest fluctuation."
    ),
    CourseReason.SUSCEPTIBLE_RENEWED: (
        "There is no final size: births, arrivals or the recovered renew the susceptible, so new "
        "infections need never stop."
    ),
    CourseReason.SUSCEPTIBLE_NOT_WRITTEN: (
        "No final size is given: the model has no equation for the susceptible, so they are not "
        "known to run out."
    ),
    CourseReason.INFECTIONS_BY_JUMPS: (
        "New infections are not counted, since jumps take part in the transmission."
    ),
    CourseReason.INFECTIONS_NOT_SEPARATED: (
        "New infections are not counted, since they could not be told from the other terms. Name "
        "their expression in a line such as `new_infections: incidence`."
    ),
    CourseReason.SOME_CONTACTS_NOT_COUNTED: (
        "Contacts take more of the susceptible than enter the infected states, as when some go "
        "into quarantine or die while latent. Those are not among the new infections. To count "
        "another state, add it to a line such as `infected: I, Q`."
    ),
    CourseReason.NOT_OVER: (
        "The outbreak is not over, so this is not yet the final size. Simulate for longer."
    ),
    CourseReason.NOT_OVER_ON_PATHS: (
        "The outbreak is not over on {count:,} of {paths:,} paths, so this is not yet the final "
        "size. Simulate for longer."
    ),
    CourseReason.NOT_OVER_WITHOUT_NOISE: (
        "Few are still infected, but without noise more infections would follow, so this may not "
        "be the final size. Simulate for longer."
    ),
    CourseReason.END_UNKNOWN: (
        "It is not known whether the outbreak is over, since it could not be solved beyond the "
        "end of the run. {why}"
    ),
    CourseReason.NO_CLOSED_OUTBREAK: (
        "The analysis follows only an outbreak that starts with some cases and ends for want of "
        "susceptibles, in a small model with constant rates and no delay. Use simulate for others."
    ),
    CourseReason.TOO_LARGE_FOR_OUTBREAK: (
        "For so large a model the peak, the final size and the effective reproduction number can "
        "take minutes, so they are left out. In Python, the result's attributes outbreak and "
        "effective_reproduction_number work them out."
    ),
    CourseReason.SOLUTION_ENDS_EARLY: (
        "The solution without noise stops being finite near t = {time:.5g}."
    ),
    CourseReason.NO_PATH_FINISHED: "No path stayed finite to the end of the run.",
    CourseReason.FIRST_PATHS_ONLY: (
        "To keep the work short, the outbreak's figures are from the first {paths:,} paths."
    ),
    CourseReason.FAILED_PATHS_NOT_COUNTED: (
        "The outbreak's figures leave out the {count:,} paths that failed, so they are biased."
    ),
}
