"""The sentences that concern whether states stay non-negative."""

from epistab._output.reasons.wording import Sentences
from epistab._reasons.positivity import PositivityReason


def _quiet(noisy: bool) -> str:
    return "the noise vanishes and " if noisy else ""


def _inward(name: str, noisy: bool) -> str:
    return f"At {name} = 0 {_quiet(noisy)}the rate of change is never negative"


def _outflow(name: str, term: str, stratonovich: bool) -> str:
    ito = " of Ito's drift" if stratonovich else ""
    return f"The term {term}{ito} goes on draining {name} at {name} = 0."


SENTENCES: Sentences = {
    PositivityReason.INWARD_AT_ZERO: lambda name, noisy: f"{_inward(name, noisy)}.",
    PositivityReason.INWARD_WITHIN_REGION: lambda name, noisy, limits: (
        f"{_inward(name, noisy)} within {' and '.join(limits)}, where the model starts and stays."
    ),
    PositivityReason.REPELLED_FROM_ZERO: lambda name, noisy: (
        f"As {name} nears 0 {_quiet(noisy)}its growth has no bound."
    ),
    PositivityReason.NOISE_AT_ZERO: (
        "The noise {term} does not vanish at {name} = 0, so it can push {name} below 0."
    ),
    PositivityReason.OUTFLOW_AT_ZERO: _outflow,
    PositivityReason.JUMP_BELOW_ZERO: (
        "A jump of {jump} takes {name} to {landing}, which can be below 0."
    ),
    PositivityReason.SINGULAR_AT_ZERO: lambda name, in_noise: (
        f"The {'noise' if in_noise else 'rate of change'} of {name} is infinite or undefined "
        f"at {name} = 0."
    ),
    PositivityReason.DRIFT_SIGN_UNKNOWN: (
        "The term {term} could not be shown to be harmless at {name} = 0, "
        "but no state was found at which it takes {name} below 0."
    ),
    PositivityReason.NOISE_AT_ZERO_UNKNOWN: (
        "The noise could not be shown to vanish at {name} = 0, nor to act there."
    ),
    PositivityReason.NOISE_CENTRE_UNKNOWN: (
        "The noise of {name} refers to an equilibrium that is missing or not unique."
    ),
    PositivityReason.JUMP_SIGN_UNKNOWN: (
        "A jump of {jump} takes {name} to {landing}, which could not be shown to be 0 or more."
    ),
    PositivityReason.INTERVENTION_SIGN_UNKNOWN: (
        "An intervention sets {name} to {value}, which may be below 0."
    ),
    PositivityReason.SIGN_WITHIN_ROUNDING: (
        "It hangs on a sum of parameters or starting values that is 0 to within rounding, but "
        "could not be shown to be exactly 0. Give the values as short decimals, or define one by "
        "the others, as in q = 1 - p."
    ),
    PositivityReason.NO_ENCLOSURE: "An expression could not be shown to have a finite value.",
    PositivityReason.NO_JUMP_BELOW_ZERO: "No jump takes it below 0.",
    PositivityReason.POSITIVE_BEFORE_INTERVENTIONS: (
        "That is with the parameters before any intervention."
    ),
    PositivityReason.OUTFLOW_REPEATS_INFLOW: (
        "It repeats an earlier inflow. If it only releases those who entered, as after a "
        "fixed period, {name} goes negative only from an inconsistent history: "
        "{name}(0) is compatible with the history if it holds all who entered before "
        "time 0 and have yet to leave. That is not checked."
    ),
    PositivityReason.OUTFLOW_SET_BY_PAST: "It is set by the past, whatever is left of {name} now.",
    PositivityReason.DISTANT_WITNESS: (
        "The example may lie far from the states that paths from this start visit."
    ),
    PositivityReason.STARTS_BELOW_ZERO: (
        "{name} starts below 0, though, at {value:g}. If that is meant, add the line "
        "real: {name}, or equilibria at which it is negative are missed."
    ),
    PositivityReason.HISTORY_BELOW_ZERO: "The history of {name} is negative at times, though.",
}
