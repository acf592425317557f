"""The sentences that concern the regime that the uninfected reach."""

from epistab._output.reasons.wording import Sentences
from epistab._reasons.infection_free import InfectionFreeReason


def _are(names: tuple[str, ...], one: str = "is", several: str = "are") -> str:
    return f"{', '.join(names)} {one if len(names) == 1 else several}"


def _share(rate: float | None = None) -> str:
    pace = "the population" if rate is None else f"the population, whose rate is {rate:.6g}"
    return (
        "In a growing population the long-run figures concern the number of cases. Their share "
        f"rises only if they grow faster than {pace}."
    )


SENTENCES: Sentences = {
    InfectionFreeReason.UNINFECTED_GROW_FOR_EVER: lambda names: (
        f"Without infection {_are(names, 'grows', 'grow')} for ever, so there is no lasting state "
        "for an infection to invade."
    ),
    InfectionFreeReason.UNINFECTED_NEVER_SETTLE: (
        "From this start, the uninfected were not seen to come to rest or to repeat: they may be "
        "chaotic, or settle very slowly. The invasion exponent gives the threshold."
    ),
    InfectionFreeReason.OUTBREAK_ON_CYCLE: (
        "Without infection the uninfected cycle, so the probability depends on when the first "
        "case comes. Simulate with the method gillespie."
    ),
    InfectionFreeReason.STATE_REACHED_FROM_START: (
        "There are several stable disease-free states. R0 is taken at the one that the start "
        "leads to, and another start may give another R0."
    ),
    InfectionFreeReason.CLASSES_STAY_EMPTY: lambda names: (
        f"{_are(names, 'starts', 'start')} at 0 and cannot leave 0 without infection. A start "
        "above 0 may give another R0."
    ),
    InfectionFreeReason.R0_WITH_FIRST_RATES: (
        "The rates change with time and do not repeat, so this is R0 at the start, with the "
        "rates of t = 0."
    ),
    InfectionFreeReason.GROWTH_AT_START: lambda names: (
        f"The rate falls later, since {_are(names)} emptied for good even without infection."
    ),
    InfectionFreeReason.GROWTH_ONCE_EMPTIED: lambda names: (
        f"It holds once {_are(names, 'has', 'have')} emptied, whereas R0 is that of the start."
    ),
    InfectionFreeReason.OUTBREAK_AT_START: lambda names: (
        f"This holds the uninfected at their starting values. In fact {_are(names)} emptied for "
        "good, so it is accurate only if that is slow beside the first few generations of cases."
    ),
    InfectionFreeReason.CASES_NOT_THEIR_SHARE: _share,
}
