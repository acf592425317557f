"""What an SBML model says, as plain data in which every species is an amount."""

from __future__ import annotations

from dataclasses import dataclass, field

from epistab._errors import Place
from epistab._language.sbml.trees import Math


@dataclass
class SbmlQuantity:
    """A species, compartment, parameter, stoichiometry or reaction rate."""

    place: Place
    species: bool = False
    start: Math | None = None  # holds up to time 0
    rule: Math | None = None  # holds at all times
    rate: Math | None = None
    reported: bool = False
    note: str = ""


@dataclass(frozen=True)
class Reaction:
    """Boundary species are left out of its sides."""

    name: str
    reactants: tuple[tuple[str, Math], ...]
    products: tuple[tuple[str, Math], ...]
    rate: Math
    reversible: bool
    place: Place


@dataclass(frozen=True)
class SbmlEvent:
    name: str
    trigger: Math
    changes: dict[str, Math]  # as written, so perhaps concentrations
    sizes: dict[str, Math]  # what turns each into an amount, at the time when it is assigned
    delay: Math
    priority: Math
    true_before: bool  # SBML's initialValue
    persistent: bool
    early_values: bool  # SBML's useValuesFromTriggerTime
    place: Place


@dataclass(frozen=True)
class Change:
    """One line of an intervention in the text."""

    time: Math  # of a trigger, its condition
    values: dict[str, Math]
    note: str
    place: Place
    is_trigger: bool = False


@dataclass
class Network:
    title: str
    place: Place
    quantities: dict[str, SbmlQuantity] = field(default_factory=dict)
    reactions: list[Reaction] = field(default_factory=list)
    events: list[SbmlEvent] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # what the user should be warned of

    def add(self, wish: str, quantity: SbmlQuantity) -> str:
        """Adds a quantity that the file does not name, and gives the name it got."""
        while wish in self.quantities:
            wish += "_"
        self.quantities[wish] = quantity
        return wish
