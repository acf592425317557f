"""The invasion number of each strain that is absent at an equilibrium.

It is the spectral radius of F V^-1 for that strain's states alone, with the resident strains held
at the equilibrium like any uninfected class. So an infection of those who already carry another
strain counts as a new one, while carriers who catch a resident strain only move or leave.
Above 1 the strain can invade.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.graphs import components
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._analysis.reproduction.settings import acting_regimes
from epistab._analysis.reproduction.split import DriftPart, new_infections
from epistab._analysis.reproduction.standing import value_at
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._model.timeline import before_interventions
from epistab._structure.equilibria import Equilibrium
from epistab._structure.infection import infected_indices
from epistab._structure.jacobian import drift_constants, drift_derivatives
from epistab._structure.terms import Term, drift_terms

# Empty classes of hosts are given this share of the largest, to see what could infect them.
_SOME_HOSTS = 1e-3


def invasion_numbers(scenario: Scenario, equilibrium: Equilibrium) -> dict[str, float | None]:
    """By the name of each strain's first infected state."""
    scenario = before_interventions(scenario)
    system, state = scenario.system, np.nan_to_num(equilibrium.state)
    infected = infected_indices(system)
    absent = [index for index in infected if state[index] == 0]
    if not absent or acting_regimes(system):
        return {}
    peopled = np.where(state == 0, _SOME_HOSTS * (abs(state).max() or 1.0), state)
    peopled[absent] = 0
    groups = _sustaining_groups(scenario, peopled, absent)
    inflows = _drifts(system)(peopled, [0.0], scenario.parameter_values)
    found = {}
    for group in sorted(groups):
        alone = len(groups) == 1 and len(absent) == len(infected)
        strain = scenario if alone else Scenario(_with_strain(system, group), scenario.changes)
        # A class that only receives cases, such as a ward, has a number of 0 whoever is there.
        if value_at(strain, peopled) == 0:
            continue
        value = value_at(strain, state)
        # Nor is it a strain if a resident would fill it, but for the lack of some kind of host.
        if value != 0 or not inflows[list(group)].any():
            found[system.names[group[0]]] = value
    return found


def _sustaining_groups(
    scenario: Scenario, state: Array, absent: list[int]
) -> list[tuple[int, ...]]:
    """The absent states that feed one another while all of them are rare."""
    found = drift_derivatives(scenario.system).at(state, drift_constants(scenario))
    links = np.zeros((len(state),) * 2, dtype=bool)
    for item, value, varies in zip(found.partials, found.values, found.varying, strict=True):
        links[item.row, item.column] |= bool(value != 0 or varies)
    groups = components(links[np.ix_(absent, absent)])
    return [tuple(sorted(absent[index] for index in group)) for group in groups]


@memoised
def _drifts(system: System) -> Callable[..., Array]:
    drifts = [system.at_rest(state.drift) for state in system.states]
    return numeric(drifts, system.symbols, [TIME], system.parameter_symbols)


@memoised
def _with_strain(system: System, group: tuple[int, ...]) -> System:
    """The model in which only these states are infected, and only their own cases are new."""
    strain = replace(system, infected=tuple(system.symbols[index] for index in group))
    if any(state.new_infections is not None for state in system.states):
        return strain
    residents, parts = set(infected_indices(system)).difference(group), list(new_infections(strain))
    for term in drift_terms(strain):
        if term.state in group and not term.gain and term.needs & residents:
            parts = _without_move(strain, parts, term)
    if parts == list(new_infections(strain)):
        return strain
    states = list(system.states)
    for index in group:
        own = sp.Add(*(x.rate * x.shape for x in parts if x.state == index))
        states[index] = replace(states[index], new_infections=own)
    return replace(strain, states=tuple(states))


def _without_move(strain: System, parts: list[DriftPart], loss: Term) -> list[DriftPart]:
    """Carriers who meet a resident leave by this loss. Where they arrive they are no new cases."""
    alike = [x for x in parts if x.shape == loss.shape]
    if (lost := DriftPart(loss.state, loss.rate, loss.shape)) in alike:
        arrives = (x for x in drift_terms(strain) if x.shape == loss.shape and x.gain)
        replaced = any(x.state not in infected_indices(strain) for x in arrives)
        return [x for x in parts if x != lost or not replaced]
    gains = [x for x in alike if x.state != loss.state]
    matching = [x for x in gains if x.rate == -loss.rate]
    if matching or len({x.state for x in gains}) == 1:
        return [*parts, lost._replace(state=(matching or gains)[0].state)]
    named = loss.rate.free_symbols
    return [x for x in parts if not (x in gains and named and named <= x.rate.free_symbols)]
