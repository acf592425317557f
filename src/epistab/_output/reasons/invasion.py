"""The sentences that concern the invasion exponent and the probability of an outbreak."""

from epistab._output.reasons.wording import Sentences
from epistab._reasons.invasion import InvasionReason, OutbreakReason

_FEATURES = {"time": "rates that depend on t", "noise": "environmental noise"}


def _several_rates(rates: tuple[tuple[tuple[str, ...], float], ...]) -> str:
    listed = "; ".join(f"{', '.join(names)} at {value:.6g}" for names, value in rates)
    return f"It is the largest of several growth rates: {listed}."


def _infinite(names: tuple[str, ...], positive: bool) -> str:
    sign, course = ("plus", "grows") if positive else ("minus", "fades")
    return (
        f"The tail of {', '.join(names)} is so heavy that the growth rate has no finite mean. The "
        f"exponent is {sign} infinity: in the long run a rare infection {course} faster than any "
        "exponential."
    )


def _zero_parameters(names: tuple[str, ...]) -> str:
    return f"The formula holds for {', '.join(f'{name} = 0' for name in names)}."


def _unsupported(features: tuple[str, ...]) -> str:
    listed = " and ".join(_FEATURES.get(feature, feature) for feature in features)
    return f"The branching process is not computed for a model with {listed}."


SENTENCES: Sentences = {
    InvasionReason.DRIFT_CREATES_INFECTION: (
        "The drift of {name} does not vanish at zero infection, as when cases are imported, so a "
        "rare infection has no growth rate of its own."
    ),
    InvasionReason.NOISE_CREATES_INFECTION: (
        "The noise of {name} does not vanish at zero infection, as when it is centred on an "
        "endemic equilibrium. It creates infection by itself, so none stays rare."
    ),
    InvasionReason.JUMPS_CREATE_INFECTION: (
        "The jumps of {name} do not shrink with the infection, as when cases are imported or "
        "counted one by one, so a rare infection has no growth rate of its own."
    ),
    InvasionReason.NOT_LINEAR_WHEN_RARE: (
        "The {part} of {name} cannot be linearised at zero infection, as with a square root or "
        "another power below 1. A rare infection then neither grows nor fades exponentially."
    ),
    InvasionReason.DEMOGRAPHIC_NOISE_WHEN_RARE: (
        "Demographic noise goes with the square root of the infection, so it cannot be linearised "
        "at zero. A few cases can die out by chance even where R0 is above 1: see the probability "
        "of a major outbreak."
    ),
    InvasionReason.INFECTED_JACOBIAN_NOT_FINITE: (
        "The infected equations have no finite derivative at the disease-free state."
    ),
    InvasionReason.JUMP_RATE_WITHOUT_LIMIT: (
        "The rate of the jumps {name} has no limit at zero infection."
    ),
    InvasionReason.JUMP_RATE_INVALID_WHEN_RARE: (
        "Without infection the rate of some jumps is negative or undefined."
    ),
    InvasionReason.JUMP_REMOVES_INFECTION: (
        "A jump removes the whole infection, so it dies out: the exponent is minus infinity."
    ),
    InvasionReason.HOSTS_DIE_OUT: (
        "Without infection the hosts die out, so there is no population to invade."
    ),
    InvasionReason.UNINFECTED_STATE_DIES_OUT: (
        "Without infection {name} dies out, so there is no stationary regime for an infection to "
        "invade."
    ),
    InvasionReason.UNINFECTED_STATE_UNBOUNDED: (
        "Without infection {name} wanders off without bound, so there is no stationary regime for "
        "an infection to invade."
    ),
    InvasionReason.UNINFECTED_BLOW_UP: (
        "Without infection {names} did not stay finite in a simulation."
    ),
    InvasionReason.UNINFECTED_KEEP_SPREADING: (
        "Without infection {names} kept spreading in a simulation, so no stationary regime was "
        "found for an infection to invade."
    ),
    InvasionReason.UNINFECTED_DEPEND_ON_TRANSIENT: (
        "Where the uninfected end up depends on what happened before the rates settled. Start the "
        "model from that state, with the final rates."
    ),
    InvasionReason.UNINFECTED_HEAVY_TAILED: (
        "The tails of {names} are so heavy that the growth rate has no finite mean, or none that "
        "can be computed."
    ),
    InvasionReason.INVASION_NEEDS_SIMULATION: (
        "Only a simulation can give it for this model, and none was run."
    ),
    InvasionReason.UNINFECTED_UNRESOLVED: (
        "The long-run behaviour of the uninfected could not be computed accurately."
    ),
    InvasionReason.UNINFECTED_TOO_SLOW: "The uninfected change far more slowly than the infection.",
    InvasionReason.UNINFECTED_PATHS_LOST: (
        "The simulation of {names} without infection lost some paths. Nothing shows that the model "
        "itself blows up, so the steps of the simulation may be at fault."
    ),
    InvasionReason.GROWTH_VARIANCE_INFINITE: (
        "Only a simulation could give it, but the tail of {names} is so heavy that the growth rate "
        "has no finite variance. A simulated average would miss the rare peaks that decide it, so "
        "none is given."
    ),
    InvasionReason.GROWTH_SAMPLE_HEAVY_TAILED: (
        "In a simulation a few rare peaks of {names} made up much of the growth. Its average may "
        "have no finite variance and be far off, so it is not given."
    ),
    InvasionReason.EXPONENT_INFINITE: _infinite,
    InvasionReason.LARGEST_OF_SEVERAL_RATES: _several_rates,
    InvasionReason.FOR_FINAL_RATES: (
        "It holds for the final regime, once the rates have stopped changing."
    ),
    InvasionReason.UNINFECTED_FROM_START: (
        "The uninfected are taken to be the starting population before any infection."
    ),
    InvasionReason.FORMULA_FOR_ZERO_PARAMETERS: _zero_parameters,
    OutbreakReason.OUTBREAK_NEEDS_FLOWS: (
        "It needs a model of flows, such as S -> I: beta*S*I/N, since equations hide events."
    ),
    OutbreakReason.OUTBREAK_UNSUPPORTED_MODEL: _unsupported,
    OutbreakReason.INFECTED_CHANGED_BY_EQUATION: (
        "An equation changes {names}, where every change must be a flow."
    ),
    OutbreakReason.NO_STATE_TO_INVADE: (
        "No disease-free equilibrium was found for a first case to enter."
    ),
    OutbreakReason.FLOW_WITHOUT_INFECTED: (
        "The flow {flow} runs without any infected, as when cases are imported or the line "
        "infected: leaves out a class."
    ),
    OutbreakReason.FLOW_NOT_PROPORTIONAL: (
        "The rate of {flow} is negative, or not in proportion to the infected, while they are few."
    ),
    OutbreakReason.FLOW_MOVES_FRACTION: "The flow {flow} does not move a whole number of cases.",
    OutbreakReason.FLOW_REMOVES_OTHER_CASES: (
        "The flow {flow} removes cases other than one that causes it."
    ),
    OutbreakReason.OUTBREAK_START_UNUSABLE: "There is none from the start. {cause}",
    OutbreakReason.FIRST_CASES_NOT_WHOLE: (
        "There is none from the start, whose infected are not whole numbers."
    ),
    OutbreakReason.START_NOT_AT_REST: (
        "There is none from the start, where the uninfected are away from the disease-free "
        "equilibrium, so that the rates change as they move."
    ),
    OutbreakReason.START_NOT_ALL_SUSCEPTIBLE: (
        "From the start, the uninfected are taken as they start, not all susceptible."
    ),
    OutbreakReason.NONLINEAR_AT_ONE_CASE: (
        "With a single case the rate of {flow} is already far from linear. If the states count "
        "individuals, these probabilities are poor: simulate with the method gillespie."
    ),
}
