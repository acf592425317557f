"""The sentences that concern claims and their counterexamples."""

from __future__ import annotations

import functools
import math
import sys

from epistab._output.reasons.wording import Sentences, counted, subject
from epistab._reasons.claims import ClaimReason

Values = tuple[tuple[str, float], ...]
Spans = tuple[tuple[float, float], ...]


def _sides(comparison: str, left: float, right: float, spans: Spans | None = None) -> str:
    """With as many digits as it takes to tell them apart, and any error."""
    digits = next((n for n in range(7, 17) if f"{left:.{n}g}" != f"{right:.{n}g}"), 7)
    first, second = (f"{side:.{digits}g}" for side in (left, right))
    if spans:
        first, second = map(_between, spans)
    return f"In {comparison} the left side is {first} and the right {second}."


def _between(span: tuple[float, float]) -> str:
    low, high = span
    if f"{low:.7g}" == f"{high:.7g}":
        return f"{low:.7g}"
    if low == sys.float_info.min:  # all that is known of it is its sign
        return "above 0" if math.isinf(high) else f"above 0 and at most {high:.7g}"
    if math.isinf(high - low):
        return f"at least {low:.7g}" if math.isinf(high) else f"at most {high:.7g}"
    digits = next((n for n in range(3, 8) if f"{low:.{n}g}" != f"{high:.{n}g}"), 7) + 1
    return f"between {low:.{digits}g} and {high:.{digits}g}"


def _listed(values: Values, digits: int) -> str:
    return ", ".join(f"{name} = {value:.{digits}g}" for name, value in values)


def _kind(kind: str) -> str:
    return f"{kind.replace('_', '-')} equilibrium"


def _exists(kind: str, state: Values) -> str:
    return f"There is {'an' if kind == 'endemic' else 'a'} {_kind(kind)} at {_listed(state, 7)}."


def _exponent(kind: str, exponent: float, interval: tuple[float, float] | None = None) -> str:
    size = "between {:+.3g} and {:+.3g}".format(*interval) if interval else f"{exponent:+.6g}"
    return f"The {kind} exponent is {size}."


def _takes_simulation(quantity: str = "It") -> str:
    return f"{quantity} takes a simulation."


def _not_simulated(constructs: tuple[str, ...], quantity: str = "") -> str:
    subject = f"{quantity} is not measured" if quantity else "This is not judged by simulation"
    return f"{subject} in a model with {' and '.join(constructs)}."


def _unconfirmed(values: Values) -> str:
    place = _listed(values, 6) or "the model's own values"
    return f"It seems to fail at {place}, but that was not confirmed."


def _points(count: int) -> str:
    return counted(count, "point")


def _no_claims(example: bool) -> str:
    return "The model has no claims." + example * (
        ' Add lines such as: range beta: 0.1 .. 1 and claim "Theorem 1": '
        "reproduction_number < 1 implies stable(disease_free)"
    )


SENTENCES: Sentences = {
    # A comparison or a quantity at one point
    ClaimReason.SIDES_COMPARED: _sides,
    ClaimReason.EXPRESSION_UNDEFINED: "{expression} has no value.",
    ClaimReason.UNWORKABLE_FORMULA: "It cannot be worked out. Line {line}: {problem}. {remedy}",
    ClaimReason.TAKES_SIMULATION: _takes_simulation,
    ClaimReason.SIMULATION_CANNOT_JUDGE: _not_simulated,
    # A property at one point
    ClaimReason.EQUILIBRIUM_EXISTS: _exists,
    ClaimReason.NO_SUCH_EQUILIBRIUM: lambda kind: f"There is no {_kind(kind)}.",
    ClaimReason.NO_SUCH_EQUILIBRIUM_FOUND: lambda kind: (
        f"A numerical search found no {_kind(kind)}, which does not prove there is none."
    ),
    ClaimReason.UNCLASSIFIED_EQUILIBRIUM: "The equilibrium is neither endemic nor disease-free.",
    ClaimReason.EQUILIBRIA_DISAGREE: (
        "There are {count} such equilibria, and it holds for only some of them."
    ),
    ClaimReason.ENDEMIC_NOT_UNIQUE: "There are {count} endemic equilibria.",
    ClaimReason.EQUILIBRIA_COUNTED: lambda kind, count: (
        f"The number of {kind.replace('_', '-')} equilibria is "
        f"{'infinite' if count is None else count}."
    ),
    ClaimReason.PERMANENCE_OF_A_COUNTER: (
        "The sum includes a cumulative count, and its permanence is not judged."
    ),
    ClaimReason.R0_NEVER_ONE: "No value of {parameter} was found at which R0 is 1.",
    ClaimReason.BRANCH_DIRECTION: lambda parameter, value, forward: (
        f"R0 is 1 at {parameter} = {value:.6g}, and the endemic branch leaves from there towards "
        f"R0 {'>' if forward else '<'} 1."
    ),
    ClaimReason.DIRECTION_UNCLEAR: (
        "R0 is 1 at {parameter} = {value:.6g}, but no single endemic branch was seen to leave from "
        "there."
    ),
    ClaimReason.NO_SINGLE_DRIFT: (
        "A model with regimes has no single drift to judge. Claim mean_square_stable or "
        "almost_surely_stable instead."
    ),
    ClaimReason.RIGHTMOST_ROOT: "The rightmost root has real part {real_part:+.6g}.",
    ClaimReason.NOT_LOCALLY_STABLE: "It is not even locally stable.",
    ClaimReason.MEAN_SQUARE_CRITERION_FAILED: (
        "The mean-square criterion could not reach its accuracy."
    ),
    ClaimReason.MEAN_SQUARE_UNCONFIRMED: "The mean-square exponent does not confirm the verdict.",
    ClaimReason.MEAN_SQUARE_EXPONENT: "The mean-square exponent is {exponent:+.6g}.",
    ClaimReason.TOP_LYAPUNOV_EXPONENT: functools.partial(_exponent, "top Lyapunov"),
    ClaimReason.ALL_STAY_POSITIVE: "No compartment can cross zero.",
    ClaimReason.TOO_MANY_PARAMETER_CHANGES: (
        "Interventions change parameters more than {most} times."
    ),
    ClaimReason.UNPROVED_AFTER_INTERVENTION: (
        "It is not shown for the parameters from t = {time:g} on."
    ),
    # The long run at one point
    ClaimReason.INVASION_EXPONENT: functools.partial(_exponent, "invasion"),
    ClaimReason.DIES_OUT: lambda names: f"{subject(names)} dies out from every start.",
    ClaimReason.COMES_BACK: lambda names: (
        f"{subject(names)} does not die out, since it grows whenever it is rare."
    ),
    ClaimReason.PERSISTS: lambda names: (
        f"{subject(names)} persists, and the population is bounded."
    ),
    ClaimReason.AT_ENDEMIC_START: "That is for the solution that stays at an endemic equilibrium.",
    ClaimReason.ONE_ERGODIC_LAW: (
        "The infection persists, the population is bounded, and the noise reaches every state."
    ),
    ClaimReason.TOTAL_IS_TAME: lambda bounded: (
        "No compartment can cross zero, and a weighted total of them "
        + ("cannot keep growing." if bounded else "grows at most exponentially.")
    ),
    ClaimReason.GROWTH_NOT_BOUNDED: (
        "The limit of {name}/t is known only where {name} is shown to be bounded."
    ),
    ClaimReason.JUDGED_BY_THE_INFECTED: (
        "The uninfected do not rest at one state, so stability is taken to mean that a rare "
        "infection declines."
    ),
    ClaimReason.JUDGED_ON_THE_CYCLE: (
        "With seasons or pulses, the disease-free state is the infection-free cycle, without noise."
    ),
    ClaimReason.MEAN_SQUARE_IN_RANDOM_HOSTS: (
        "The mean square of a rare infection is not worked out where its growth depends on states "
        "that move. Claim almost_surely_stable instead."
    ),
    # The search
    ClaimReason.NO_CLAIMS: _no_claims,
    ClaimReason.SEARCH_IS_NO_PROOF: (
        '"Not refuted" is no proof: it says only that this search found no counterexample.'
    ),
    ClaimReason.CONVERSE_FAILS: "The condition fails, yet the conclusion holds.",
    ClaimReason.COUNTEREXAMPLE_UNCONFIRMED: _unconfirmed,
    ClaimReason.DOES_NOT_APPLY_HERE: (
        "It does not apply here, and no parameter has a range to search."
    ),
    ClaimReason.APPLIES_NOWHERE: "No point was found in the ranges that meets its condition.",
    ClaimReason.NO_RANGES: "No parameter has a range, so only the model's own values were tried.",
    ClaimReason.TOO_FEW_POINTS_JUDGED: lambda count: f"It could not be judged at {_points(count)}.",
    ClaimReason.SOME_POINTS_NOT_JUDGED: lambda count: (
        f"At {counted(count, 'other point')} it could not be judged."
    ),
    ClaimReason.SOME_POINTS_SIMULATED: (
        "Some points can be judged only by simulation, and {count} of those were simulated."
    ),
    ClaimReason.SOME_POINTS_TOO_CLOSE: lambda count: (
        f"At {_points(count)} it was too near its bound or threshold to tell."
    ),
    ClaimReason.CONCLUSION_UNDEFINED: lambda count: (
        f"At {_points(count)} the conclusion has no value."
    ),
    ClaimReason.UNDECIDED_HERE: "At the model's values: {why}",
    # Coverage and noise margins. `part` is "condition" or "conclusion".
    ClaimReason.COVERAGE_TAKES_SIMULATION: ("The coverage would take a simulation at every point."),
    ClaimReason.CONCLUSION_RARELY_HOLDS: lambda count: (
        f"The conclusion holds at only {counted(count, 'sampled point')}."
    ),
    ClaimReason.FAILS_WITHOUT_NOISE: "The {part} has no noise margin: it fails even without noise.",
    ClaimReason.HOLDS_FOR_ANY_NOISE: "The {part} holds for any noise.",
    ClaimReason.NOISE_SCALING_TAKES_SIMULATION: (
        "Only simulations could tell at what noise the {part} ends."
    ),
    ClaimReason.NOISE_SCALING_UNDECIDED: "The {part} could not be decided as the noise grew.",
}
