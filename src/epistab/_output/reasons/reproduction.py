"""The sentences that concern R0, and formulas in closed form."""

from epistab._output.reasons.wording import Sentences
from epistab._reasons.reproduction import FormulaReason, ReproductionReason

_SPLIT = "Name the terms that count as new infections with a line new_infections: ..."


def _negative(names: tuple[str, ...], seasonal: bool = False) -> str:
    when = " in some season" if seasonal else ""
    return f"New infections in {', '.join(names)} come out negative{when}. {_SPLIT}"


def _no_drain(names: tuple[str, ...], seasonal: bool = False) -> str:
    how = "over the seasons" if seasonal else "(V is no invertible M-matrix)"
    return (
        f"Without new infections, {', '.join(names)} would not simply empty {how}, so a case "
        f"causes no finite number of secondary cases. {_SPLIT}"
    )


def _in_each_regime(values: tuple[float | None, ...]) -> str:
    listed = ", ".join("none" if value is None else f"{value:.6g}" for value in values)
    return f"Held for ever in each regime in turn, R0 would be {listed}."


def _periodic(cause: str = "seasons") -> str:
    opening, span, average = {
        "seasons": ("", "over the seasons", "the averaged rates"),
        "pulses": ("", "from pulse to pulse", "the averaged state"),
        "cycle": ("Without infection the uninfected cycle. ", "over a cycle", "their equilibrium"),
    }[cause]
    return (
        f"{opening}This is the periodic R0: the factor by which new infections must be divided for "
        f"a rare infection neither to grow nor to fade {span}. It need not be the R0 of "
        f"{average}, and below 1 a passing outbreak remains possible."
    )


def _jumps(compensated: bool = False) -> str:
    how = "The jumps are compensated, so like noise they play" if compensated else "Jumps play"
    return f"{how} no part in R0. The invasion exponent gives the threshold with them."


SENTENCES: Sentences = {
    ReproductionReason.NO_INFECTION_RECOGNISED: (
        "No infection was recognised in the equations. If there is one, name its states in a "
        "line such as infected: E, I. Write its rates as named parameters, since plain "
        "numbers merge as they are read."
    ),
    ReproductionReason.NO_NEW_INFECTIONS: (
        f"No term of the infected equations reads as a new infection. {_SPLIT}"
    ),
    ReproductionReason.NO_DISEASE_FREE_EQUILIBRIUM: lambda explained=False: (
        "No disease-free equilibrium was found, so there is no R0."
        + " Infection may enter from outside, or the uninfected may never settle." * (not explained)
    ),
    ReproductionReason.R0_NOT_DIFFERENTIABLE: (
        "The equation of {name} has no finite derivative at the disease-free state, so it cannot "
        "be linearised there."
    ),
    ReproductionReason.NEW_INFECTIONS_NEGATIVE: _negative,
    ReproductionReason.INFECTED_DO_NOT_DRAIN: _no_drain,
    ReproductionReason.R0_CONTRADICTS_GROWTH_RATE: (
        "The next-generation matrix gives {value:.6g}, but a rare infection grows at the "
        "rate {growth:.6g}, so that number is no threshold. " + _SPLIT
    ),
    ReproductionReason.GROWS_THROUGH_DELAYED_LOSS: (
        "The next-generation matrix gives {value:.6g}, yet a rare infection grows, because "
        "a loss acts only after a delay. That number is no threshold here."
    ),
    ReproductionReason.R0_SWITCHES_WITH_REGIME: (
        "The drift switches with the regime {names}, so the invasion exponent is the threshold."
    ),
    ReproductionReason.DRIFT_NOT_PERIODIC: (
        "The drift depends on t and does not repeat, so R0 is taken at the start. That needs a "
        "starting value for each uninfected state, and no cases from outside at t = 0."
    ),
    ReproductionReason.SEASONS_WITH_DELAY: "With these delays the periodic R0 is out of reach.",
    ReproductionReason.SEASONS_WITHOUT_COMMON_PERIOD: (
        "The seasons, pulses or cycles have no common period, so there is no periodic R0. "
        "The invasion exponent gives the threshold."
    ),
    ReproductionReason.NO_PERIODIC_R0: "There is no periodic R0.",
    ReproductionReason.PERIODIC_R0_UNRESOLVED: (
        "The periodic R0 could not be resolved: the uninfected may have no attracting cycle, "
        "or the rates are too fast for so long a period."
    ),
    ReproductionReason.PERIODIC_R0: _periodic,
    ReproductionReason.R0_IN_EACH_REGIME: _in_each_regime,
    ReproductionReason.R0_IGNORES_JUMPS: _jumps,
    ReproductionReason.R0_IGNORES_FLUCTUATIONS: (
        "R0 takes {names} at equilibrium. The invasion exponent gives the threshold with the "
        "fluctuations."
    ),
    ReproductionReason.R0_BEFORE_INTERVENTIONS: lambda pulses=False: (
        "R0 leaves out the interventions that do not repeat."
        if pulses
        else "R0 is that of the start, before any intervention."
    ),
    ReproductionReason.LATER_R0_WITHOUT_IMMUNITY: (
        "Later values are for the new rates, with no immunity from the epidemic."
    ),
    ReproductionReason.R0_IGNORES_TRANSFERS: lambda pulses=False: (
        f"Interventions that move individuals{' only once' * pulses} do not enter R0."
    ),
    ReproductionReason.HOSTS_OR_PATHOGEN: (
        "The equations have two readings, as both {pathogen} and {hosts} receive what {source} "
        "loses. This value takes {pathogen} for pathogen, as in water, and {hosts} for hosts. If "
        "{pathogen} holds hosts and {hosts} is a cumulative count, R0 is {other:.6g}: to say so, "
        "add the state that those in {pathogen} move on to."
    ),
    ReproductionReason.LAST_STAGE_OR_PATHOGEN: lambda name, pathogen, other: (
        f"The equations have two readings. This value takes {name} for "
        + (
            f"free pathogen, such as virus, since infection uses it up. If {name} holds hosts, "
            "its first members belong to the population"
            if pathogen
            else f"infected hosts, whose first members belong to the population. If {name} is "
            "free pathogen, such as virus, they do not"
        )
        + f", and R0 is {other:.6g}."
    ),
    ReproductionReason.STRAIN_OR_PREDATOR: lambda names, infected, other: (
        f"The equations have two readings. This value takes {', '.join(names)} for a strain that "
        "can take over infected hosts. If it is a predator, "
        + ("" if other is None else f"R0 is {other:.6g}: to say so, ")
        + f"add the line infected: {', '.join(infected)}."
    ),
    ReproductionReason.NO_SUSCEPTIBLES_LEFT: lambda names: (
        f"Even without infection nobody is left in {', '.join(names)} in the end, but an outbreak "
        "can come first. So this is R0 at the start."
    ),
    FormulaReason.NO_CLOSED_FORM: "No formula: there is no simple closed form.",
    FormulaReason.FORMULA_TOO_LONG: "No formula: it would be too long to read.",
    FormulaReason.FORMULA_DISAGREES_WITH_VALUE: (
        "No formula: the one derived does not give this value at these parameters."
    ),
    FormulaReason.DISEASE_FREE_STATE_NOT_SOLVED: (
        "No formula: the disease-free state has no simple closed form."
    ),
    FormulaReason.TOO_MANY_CLASSES_INFECTED: (
        "No formula: new infections enter {count} classes that infect one another."
    ),
    FormulaReason.TOO_MANY_CLASSES_IN_LOOP: (
        "No formula: the infected move back and forth among {count} classes."
    ),
    FormulaReason.ROOT_OF_HIGH_DEGREE: (
        "No formula: it is the largest root of a polynomial of degree 3 or more."
    ),
    FormulaReason.FORMULA_HOLDS_IF: lambda conditions: (
        f"The formula holds for {' and '.join(conditions)}."
    ),
    FormulaReason.FORMULA_USES_STARTING_VALUES: (
        "The disease-free state depends on the starting values, which the formula includes."
    ),
}
