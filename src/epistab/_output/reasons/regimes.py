"""The sentences that concern Markov regimes and functions of time."""

from epistab._output.reasons.wording import Sentences
from epistab._reasons.regimes import RegimeReason

SENTENCES: Sentences = {
    RegimeReason.NO_SUCH_STARTING_REGIME: "The regime {name} cannot start at {start:g}.",
    RegimeReason.TOO_MANY_REGIME_COMBINATIONS: "The regimes have more than {most} combinations.",
    RegimeReason.REGIME_NOT_ERGODIC: (
        "The regime can be trapped in more than one set of its states, so the long run depends on "
        "chance. Analyse each set on its own."
    ),
    RegimeReason.REGIME_READ_WITH_DELAY: (
        "A regime is read with a delay, which the analysis cannot handle."
    ),
    RegimeReason.RATES_NEVER_SETTLE: (
        "The equations depend on time in a way that neither repeats nor settles "
        "(through {formula}), so there is no long-run growth rate."
    ),
    RegimeReason.DATA_FALL_SHORT: "The data fall short: {problem}. {remedy}",
}
