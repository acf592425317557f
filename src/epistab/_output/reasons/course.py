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
        "at t = {first:g}. There a rate per case is negative or not finite, or cases never end."
    ),
}
