"""The reasons that concern R0, and formulas in closed form."""

from enum import auto

from epistab._reasons.note import Code


class ReproductionReason(Code):
    # Why there is no R0.
    NO_INFECTION_RECOGNISED = auto()
    NO_NEW_INFECTIONS = auto()
    NO_DISEASE_FREE_EQUILIBRIUM = auto()
    R0_NOT_DIFFERENTIABLE = auto()
    NEW_INFECTIONS_NEGATIVE = auto()
    INFECTED_DO_NOT_DRAIN = auto()
    R0_CONTRADICTS_GROWTH_RATE = auto()
    GROWS_THROUGH_DELAYED_LOSS = auto()
    R0_SWITCHES_WITH_REGIME = auto()
    DRIFT_NOT_PERIODIC = auto()
    SEASONS_WITH_DELAY = auto()
    SEASONS_WITHOUT_COMMON_PERIOD = auto()
    NO_PERIODIC_R0 = auto()
    PERIODIC_R0_UNRESOLVED = auto()
    # What the value stands for.
    PERIODIC_R0 = auto()
    R0_IN_EACH_REGIME = auto()
    R0_IGNORES_JUMPS = auto()
    R0_IGNORES_FLUCTUATIONS = auto()
    R0_BEFORE_INTERVENTIONS = auto()
    LATER_R0_WITHOUT_IMMUNITY = auto()
    R0_IGNORES_TRANSFERS = auto()
    HOSTS_OR_PATHOGEN = auto()
    LAST_STAGE_OR_PATHOGEN = auto()
    STRAIN_OR_PREDATOR = auto()
    NO_SUSCEPTIBLES_LEFT = auto()


class FormulaReason(Code):
    # Why there is no formula.
    NO_CLOSED_FORM = auto()
    FORMULA_TOO_LONG = auto()
    FORMULA_DISAGREES_WITH_VALUE = auto()
    DISEASE_FREE_STATE_NOT_SOLVED = auto()
    TOO_MANY_CLASSES_INFECTED = auto()
    TOO_MANY_CLASSES_IN_LOOP = auto()
    ROOT_OF_HIGH_DEGREE = auto()
    # What it takes for granted.
    FORMULA_HOLDS_IF = auto()
    FORMULA_USES_STARTING_VALUES = auto()
