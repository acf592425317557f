"""The sentences that concern the linearisation at an equilibrium."""

from epistab._output.reasons.wording import Sentences
from epistab._reasons.linearisation import LinearReason


def _not_differentiable(part: str, row: str, column: str) -> str:
    return (
        f"The {part} of {row} cannot be linearised here: it has no finite derivative with "
        f"respect to {column}."
    )


def _on_counter(part: str, row: str, column: str) -> str:
    return f"The {part} of {row} depends on {column}, which is a cumulative count."


def _noise(jumps: bool) -> str:
    return "noise or jump" if jumps else "noise"


SENTENCES: Sentences = {
    LinearReason.DRIFT_NOT_DIFFERENTIABLE: lambda **where: _not_differentiable("drift", **where),
    LinearReason.NOISE_NOT_DIFFERENTIABLE: lambda jumps, **where: _not_differentiable(
        _noise(jumps), **where
    ),
    LinearReason.INFINITE_DERIVATIVE: "It is infinitely steep there, as a power below 1 is at 0.",
    LinearReason.DERIVATIVE_DEPENDS_ON_DIRECTION: (
        "It has a corner there: its rate of change depends on the direction of approach."
    ),
    LinearReason.DISCONTINUITY: "Its value jumps there.",
    LinearReason.LIMIT_UNRESOLVED: "No limit of its rate of change could be found there.",
    LinearReason.SWITCH_REPELS: (
        "The equations jump here, and the jump drives paths away. No root describes that."
    ),
    LinearReason.SWITCH_OVERSHOOTS: (
        "The switch reaches the quantity that it watches only through two or more other states, "
        "so paths overshoot and swing round this state. No root describes that."
    ),
    LinearReason.SWITCH_HOLDS_STILL: (
        "Paths reach the switch from both sides in finite time, and stay there. No root describes "
        "that."
    ),
    LinearReason.SWITCH_EMPTIES: (
        "Near this state a removal that does not shrink with {names} brings {names} to 0 in "
        "finite time, whatever the rate of infection. No root describes that, and a large enough "
        "outbreak may outrun it."
    ),
    LinearReason.OTHERS_GROW: "The other states still move away, at the rate {rate:.6g}.",
    LinearReason.SWITCH_IS_DELAYED: (
        "This state lies on a switch that reads an earlier state. Paths usually swing round such a "
        "switch, and no verdict is given."
    ),
    LinearReason.SWITCH_NOT_JUDGED: (
        "This state lies on a switch, and whether paths nearby are held there is not known."
    ),
    LinearReason.BOUNDARY_EQUILIBRIUM: (
        "The equilibrium of one side lies exactly on the switch, so neither side decides alone."
    ),
    LinearReason.ROOT_OF_SLIDING_MOTION: (
        "The switch turns paths back from both sides, and the root is that of their motion along "
        "it. No certificate is sought for such a state."
    ),
    LinearReason.SLIDING_WITH_NOISE: (
        "Noise throws paths off the switch on which this state lies, so there is no verdict with "
        "noise."
    ),
    LinearReason.PULSES_ACT: (
        "The pulses change small deviations from this state, so the roots of the drift do not "
        "decide."
    ),
    LinearReason.DRIFT_CHANGES_WITH_TIME: "The linearised drift of {row} changes with time.",
    LinearReason.LINEARISED_NOISE_CHANGES_WITH_TIME: (
        "The linearised noise of {row} changes with time."
    ),
    LinearReason.DRIFT_DEPENDS_ON_COUNTER: lambda **where: _on_counter("drift", **where),
    LinearReason.NOISE_DEPENDS_ON_COUNTER: lambda jumps, **where: _on_counter(
        _noise(jumps), **where
    ),
    LinearReason.JUMP_RATE_CHANGES_WITH_TIME: "The rate of the jumps {name} changes with time.",
    LinearReason.JUMPS_DEPEND_ON_COUNTER: (
        "The jumps {name} depend on a state that no drift depends on."
    ),
    LinearReason.JUMP_RATE_NOT_SMOOTH: (
        "The rate of the jumps {name} is not smooth, finite and non-negative."
    ),
    LinearReason.JUMPS_RARE_NOT_SMALL: (
        "The jumps {name} become rare near this state, not small, so they cannot be linearised."
    ),
    LinearReason.SWITCHING_WITH_DELAY: (
        "Regime switching together with a delay has no stochastic verdict here."
    ),
    LinearReason.TOO_MANY_STATES_AND_REGIMES: (
        "The coupled states times the regimes exceed {most}, too many for a verdict."
    ),
}
