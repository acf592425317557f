"""The sentences that concern the search for equilibria."""

from epistab._output.reasons.wording import Sentences
from epistab._reasons.equilibria import EquilibriumReason

_KINDS = {"disease_free": "a disease-free", "endemic": "an endemic", "other": "an"}

SENTENCES: Sentences = {
    EquilibriumReason.EXACT_ALGEBRA_OUT_OF_REACH: (
        "The equations are too large for exact algebra, or are not algebraic."
    ),
    EquilibriumReason.SEARCH_MAY_MISS_EQUILIBRIA: (
        "A numerical search cannot prove that it has found every equilibrium."
    ),
    EquilibriumReason.TOTALS_HELD_AT_START: "Conserved totals are held at their starting values.",
    EquilibriumReason.STATE_IN_NO_TOTAL: (
        "{name} is part of no total at these values. "
        "States at which it alone keeps changing are not listed."
    ),
    EquilibriumReason.AT_REST_FOR_ALL_TIMES: (
        "The drift depends on t, so only states that are at rest for all t count."
    ),
    EquilibriumReason.NO_STATE_ACTS_ON_DRIFT: (
        "No state acts on the drift, so nothing draws the model to rest."
    ),
    EquilibriumReason.CONTINUUM_WITHOUT_POINT: (
        "There may be a continuum of equilibria, but no point was found on it."
    ),
    EquilibriumReason.EQUILIBRIUM_NOT_SHARED: lambda kind: (
        f"The averaged drift has {_KINDS[kind]} equilibrium that the regimes do not share, so "
        "paths cannot rest there."
    ),
    EquilibriumReason.PULSES_MUST_KEEP_STATE: (
        "Only states that every pulse leaves unchanged are equilibria. Paths may settle on a "
        "cycle with the pulses instead, and cycles are not listed."
    ),
    EquilibriumReason.PULSED_CYCLE_WITHOUT_INFECTION: (
        "The pulses move the uninfected away from where the equations alone would rest, so the "
        "infection-free regime is a pulsed cycle and no equilibrium."
    ),
    EquilibriumReason.PULSES_CHANGE_TOTAL: (
        "A pulse changes a total that the equations conserve. Equilibria at other values of that "
        "total are not listed."
    ),
    EquilibriumReason.PULSES_READ_COUNTER: (
        "A pulse depends on {name}, which is otherwise a cumulative count. Equilibria at other "
        "values of {name} are not listed."
    ),
    EquilibriumReason.SWITCH_READS_THE_PAST: (
        "The equations switch on an earlier state. Paths can then swing round the switch for "
        "ever, and what they settle on may be missing from this list."
    ),
    EquilibriumReason.DRIFT_NOT_LINEAR_IN_SWITCH: (
        "The equations are not linear in their switch. Filippov's convention is used on it, and a "
        "steep smooth switch in its place may rest at other states."
    ),
    EquilibriumReason.SWITCHES_MEET: (
        "There are several switches, and not every way of resting on them was searched."
    ),
    EquilibriumReason.CONTINUUM_ON_SWITCH: (
        "There may be a continuum of equilibria on a switch, which is not listed."
    ),
    EquilibriumReason.SWITCH_WITH_CHANGING_RATES: (
        "A switch can hold a state still while the rates change with time. Such states are not "
        "listed."
    ),
    EquilibriumReason.SLIDING_EQUILIBRIUM: lambda conditions, shares: (
        "A sliding equilibrium (Filippov's pseudo-equilibrium): it lies on a switch, and rests if "
        + " and ".join(
            f"{condition} counts as true for {100 * share:.4g}% of the time"
            for condition, share in zip(conditions, shares, strict=True)
        )
        + "."
    ),
    EquilibriumReason.ON_CONTINUUM: "One of a continuum of equilibria.",
    EquilibriumReason.ON_DISEASE_FREE_CONTINUUM: (
        "One of a continuum of disease-free states: the one that the starting population would "
        "have without infection."
    ),
    EquilibriumReason.ON_APPARENT_CONTINUUM: (
        "One of a continuum of equilibria, as far as the search can tell. Very near a "
        "threshold an isolated one looks the same, and its values are then inaccurate."
    ),
    EquilibriumReason.UNREACHABLE_FROM_START: (
        "This start cannot lead here: its values do not match the numbers that the history puts "
        "in transit, and the difference never leaves its compartment."
    ),
    EquilibriumReason.ACCUMULATOR_NEVER_RESTS: "{name} is a cumulative count and never settles.",
    EquilibriumReason.ACCUMULATOR_RESTS_ANYWHERE: (
        "{name} is a cumulative count that affects no other state, so it can have any value."
    ),
}
