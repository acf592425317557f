"""A model as a Markov chain on counts, and why it may not be one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SUM_ROUNDING
from epistab._engine.events import Event, random_events
from epistab._engine.outputs import system_without_recall
from epistab._errors import InputError, Place
from epistab._model.processes import Flow
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.start import initial_state

GILLESPIE, TAU_LEAP = METHODS = ("gillespie", "tau_leap")
LARGEST_COUNT = 2.0**53  # beyond it, adding one changes nothing


@dataclass(frozen=True)
class Channel:
    """A flow, which adds whole numbers to states, or an event, which gives them new values."""

    move: Flow | Event
    name: str
    place: Place | None


@memoised
def channels(system: System) -> tuple[Channel, ...]:
    """The flows first."""
    names = [(f"the flow {flow.label.strip()}", flow.place) for flow in system.flows]
    names += [(f"the jumps {jump.name}", jump.place) for jump in system.jumps]
    places = {regime.symbol: regime.place for regime in system.regimes}
    events = random_events(system)
    switched = (event.changes[0][0] for event in events[len(system.jumps) :])
    names += [(f"the regime {name.name}", places[name]) for name in switched]
    moves: list[Flow | Event] = [*system.flows, *events]
    return tuple(
        Channel(move, name, place) for move, (name, place) in zip(moves, names, strict=True)
    )


@memoised
def counted(system: System) -> frozenset[sp.Symbol]:
    """The compartments that flows move. Other states need not be whole."""
    moved = {name for flow in system.flows for name, _ in flow.changes}
    return frozenset(x.symbol for x in system.states if x.symbol in moved and not x.real)


def check_chain(scenario: Scenario, method: str) -> None:
    system = system_without_recall(scenario.system)
    _check_structure(system, method)
    for flow in system.flows:
        for name, change in flow.changes:
            if name in counted(system) and not (size := float(change)).is_integer():
                raise InputError(
                    f"{method} moves whole individuals, and this flow changes {name} by {size:g}",
                    "Use whole numbers, or `noise: demographic` with another method.",
                    flow.place,
                )
    starting_counts(scenario)


@memoised
def _check_structure(system: System, method: str) -> None:
    remedy = "Leave the method out; `noise: demographic` then gives the flows Langevin noise."
    if not channels(system):
        remedy = "Write the model as flows, such as S -> I: beta*S*I/N."
        raise InputError(f"{method} needs flows, and this model has none", remedy)
    for trigger in system.triggers:
        if trigger.condition is not None and trigger.condition.has(*system.memory_symbols):
            raise InputError(
                f"{method} cannot take a condition that looks into the past",
                "Count recent cases in a compartment W that they leave again, as with S -> I + W "
                "and W ->: W/7, and test W. Or leave the method out, and add `noise: demographic`.",
                trigger.place,
            )
    if system.has_memory:
        place = (system.delays or system.convolutions)[0].place
        raise InputError(f"{method} cannot take delays or integrals over the past", remedy, place)
    for jump in system.jumps:
        if jump.marks:
            problem = f"{method} cannot take the random marks of the jumps {jump.name}"
            raise InputError(problem, remedy, jump.place)
        if jump.compensated:
            problem = f"{method} cannot take {jump.name}, whose compensator acts continuously"
            raise InputError(problem, remedy, jump.place)
    brownian = len(system.noises) - system.demographic * len(system.flows)
    moved: dict[sp.Symbol, list[sp.Expr]] = {name: [] for name in system.symbols}
    for flow in system.flows:
        for name, change in flow.changes:
            moved[name].append(change * flow.rate)
    for state in system.states:
        for name, entry in zip(system.noises[:brownian], state.noise, strict=False):
            if entry != 0:
                problem = f"{method} cannot take Brownian noise, and {name} moves {state.symbol}"
                raise InputError(problem, remedy, state.place)
        rest = state.drift - sp.Add(*moved[state.symbol])
        if rest != 0 and sp.expand(rest) != 0:
            raise InputError(
                f"{method} cannot take {state.symbol}, which an equation moves continuously",
                "Write each of its terms as a flow, or leave the method out.",
                state.place,
            )


def population(scenario: Scenario) -> int:
    """At the start. It is a rough guide to the number of events on a path."""
    pairs = zip(scenario.system.symbols, starting_counts(scenario), strict=True)
    return int(sum(count for name, count in pairs if name in counted(scenario.system)))


@memoised
def starting_counts(scenario: Scenario) -> Array:
    """The start, with rounding errors such as that of 0.07*100 taken out."""
    start = initial_state(scenario).copy()
    for row, state in enumerate(scenario.system.states):
        if state.symbol in counted(scenario.system):
            whole = np.rint(start[row])
            if abs(start[row] - whole) > SUM_ROUNDING * whole or not 0 <= whole < LARGEST_COUNT:
                raise InputError(
                    f"{state.symbol} starts at {start[row]:.15g}, which is no count of individuals",
                    f"Give {state.symbol}(0) a whole number from 0 to 9e15. A model in proportions "
                    "must first be written in numbers.",
                    state.place,
                )
            start[row] = whole
    return start
