"""Classes that can be infected, start occupied, and are emptied for good.

An outbreak can come before they are gone, so the state that is reached in the end says little of
it. A class of a population that births keep up does not count merely because its inflow is 0 at
these values: R0 would then jump at the end of a parameter's range.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Set

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.equilibria.populations import populations
from epistab._structure.equilibria.pulses import pulse_gains
from epistab._structure.equilibria.rest import PROBE_TIMES
from epistab._structure.equilibria.uninfected import (
    Indices,
    acting_indices,
    free_rates,
    is_affine,
    is_closed,
    some_state,
    without_infection,
)
from epistab._structure.infection import infected_indices
from epistab._structure.jacobian import drift_constants, jacobian_function
from epistab._structure.terms import Term, drift_terms


@memoised
def possible_hosts(system: System) -> list[int]:
    """The uninfected states that some gain of the infected needs."""
    infected = infected_indices(system)
    needed = {i for x in drift_terms(system) if x.state in infected and x.gain for i in x.needs}
    return [index for index in acting_indices(system) if index in needed]


def emptied_classes(scenario: Scenario, start: Array, end: Array) -> Indices:
    """`end` is 0 in the states that tend to 0."""
    system, susceptible = scenario.system, populations(scenario).susceptible
    gone = (i for i in possible_hosts(system) if i in susceptible and start[i] > 0 and not end[i])
    return tuple(index for index in gone if _for_good(scenario, index, start, end))


def passing_chance(scenario: Scenario, start: Array, end: Array, emptied: Indices) -> bool:
    """Whether an infection's best chance is at the start. Not so for a breeding host that fails."""
    groups = [group for group in populations(scenario).groups if group.intersection(emptied)]
    failing = any(_breeds(scenario.system, frozenset(x)) and not end[list(x)].any() for x in groups)
    return bool(emptied) and not failing and _favours_start(scenario, start, end)


def infected_jacobian(scenario: Scenario, state: Array) -> Array:
    """With the lags taken as 0. It is no exact limit, so it serves only to compare states."""
    system, infected = scenario.system, infected_indices(scenario.system)
    drifts = tuple(system.states[index].drift for index in infected)
    jacobian = jacobian_function(system, drifts, tuple(system.symbols[i] for i in infected))
    return jacobian(state, [0.0], drift_constants(scenario))


def _for_good(scenario: Scenario, index: int, start: Array, end: Array) -> bool:
    system = scenario.system
    group = next(group for group in populations(scenario).groups if index in group)
    if _refilled_by_jumps(system, index):
        return False
    if not _gains(system, {index}):
        return True
    if not end[list(group)].any():
        return not _has_recruits(scenario, group)
    # Recovered who lose their partial immunity come back with the infection.
    returns = index in filled_by_infection(system) and not _favours_start(scenario, start, end)
    return not returns and is_closed(scenario, group) and not _has_births(scenario, group)


def _favours_start(scenario: Scenario, start: Array, end: Array) -> bool:
    first, last = (
        np.linalg.eigvals(matrix).real.max() if np.isfinite(matrix).all() else math.nan
        for matrix in (infected_jacobian(scenario, state) for state in (start, end))
    )
    return not first <= last


def drained_end(scenario: Scenario, start: Array) -> Array | None:
    """Under a forcing: 0 in the classes that only lose, and what they held in each other one."""
    system, acting = scenario.system, acting_indices(scenario.system)
    end, values = some_state(system), scenario.parameter_values
    while is_affine(system, acting):
        before = end.copy()
        for row, index in enumerate(acting):
            state = end.copy()
            state[index] = 0
            filled, moved = (
                np.append(
                    free_rates(system, acting)(point, [PROBE_TIMES], values)[row],
                    _pulse_gain(system, index)(point, [0.0], values),
                )
                for point in (state, end)
            )
            if not filled.any() and moved.max() <= 0 and moved.min() < 0:
                end[index] = 0
        if (end == before).all():
            break
    lost = start[end == 0].sum()
    end[list(infected_indices(system))] = 0
    return np.where(end == 0, 0.0, start + lost) if lost > 0 else None


@memoised
def _pulse_gain(system: System, index: int) -> Callable[..., Array]:
    gains = [without_infection(system, x.get(index, sp.S.Zero)) for x in pulse_gains(system)]
    return numeric(gains, system.symbols, [TIME], system.parameter_symbols)


@memoised
def filled_by_infection(system: System) -> frozenset[int]:
    """The infected, and the classes that they pass into, at once or later."""
    found = set(infected_indices(system))
    gains = [term for term in drift_terms(system) if term.gain]
    while more := {term.state for term in gains if term.needs & found} - found:
        found |= more
    return frozenset(found)


def _gains(system: System, members: Set[int]) -> list[Term]:
    return [term for term in drift_terms(system) if term.gain and term.state in members]


@memoised
def _breeds(system: System, group: frozenset[int]) -> bool:
    """Whether its uninfected gain more than what they pass to one another."""
    members = group.difference(infected_indices(system))
    lost = {(x.shape, -x.rate) for x in drift_terms(system) if not x.gain and x.state in group}
    fed = (term for term in _gains(system, members) if without_infection(system, term.shape) != 0)
    return any(term.needs == {term.state} or (term.shape, term.rate) not in lost for term in fed)


def _has_recruits(scenario: Scenario, group: set[int]) -> bool:
    """Whether there are births, even if a factor such as 1 - p leaves none of them susceptible."""
    rates = (term.rate for term in _gains(scenario.system, group) if term.shape.is_number)
    factors = ([x for x in sp.Mul.make_args(rate) if x.is_Symbol] for rate in rates)
    return any(all(scenario.values.get(x, 1) for x in symbols) for symbols in factors)


@memoised
def _refilled_by_jumps(system: System, index: int) -> bool:
    state = system.states[index]
    sizes = (without_infection(system, x).xreplace({state.symbol: 0}) for x in state.jumps)
    return any(size != 0 for size in sizes)


def _has_births(scenario: Scenario, group: set[int]) -> bool:
    """Births that make up for deaths bring one class the same multiple of each of the others."""
    return any(map(scenario.value, _birth_rates(scenario.system, frozenset(group))))


@memoised
def _birth_rates(system: System, group: frozenset[int]) -> list[sp.Symbol]:
    gains = [term for term in drift_terms(system) if term.gain]
    terms = (x for x in drift_terms(system) if not x.gain and x.state in infected_indices(system))
    losses = set().union(*(term.rate.free_symbols for term in terms))
    found: list[sp.Symbol] = []
    for index in sorted(group) if len(group) > 2 else ():
        rates = [
            {
                y
                for x in gains
                if (x.state, x.needs) == (index, {other})
                for y in x.rate.free_symbols
            }
            for other in group - {index}
        ]
        found += set.intersection(*rates) & losses
    return found
