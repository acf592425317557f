"""The uninfected on their own: their equations, and where they start."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._errors import InputError
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.conservation import driving_states
from epistab._structure.equilibria.populations import populations
from epistab._structure.equilibria.totals import starting_value
from epistab._structure.infection import infected_indices

_SOME_TIME = 0.733  # at which a forcing is unlikely to vanish


@memoised
def uninfected_indices(system: System) -> tuple[int, ...]:
    """Without the accumulators, on which nothing depends."""
    return tuple(index for index in driving_states(system) if index not in infected_indices(system))


@memoised
def free_drift(system: System) -> Callable[..., Array]:
    """Every drift at rest, as a function of (states, [time], parameters)."""
    drifts = [system.at_rest(state.drift) for state in system.states]
    return numeric(drifts, system.symbols, [TIME], system.parameter_symbols)


@memoised
def written_start(scenario: Scenario) -> Array:
    """With NaN for a start that is missing, or is itself given by an equilibrium."""

    def value(index: int) -> float:
        try:
            return float(starting_value(scenario, index))
        except InputError:
            return math.nan

    return np.array([value(index) for index in range(len(scenario.system.states))])


def without_cases(scenario: Scenario, start: Array) -> Array:
    """The start with nobody infected.

    The first cases count as not yet infected where their population is closed, or has nobody else.
    They join its largest susceptible class.
    """
    infected, start = list(infected_indices(scenario.system)), start.copy()
    groups, susceptible, _ = populations(scenario)
    for group in groups:
        hosts, cases = sorted(group & susceptible), np.nansum(start[list(group & set(infected))])
        others = sorted(group.difference(infected))
        if hosts and cases and (not start[others].any() or is_closed(scenario, others)):
            start[hosts[int(start[hosts].argmax())]] += cases
    start[infected] = 0
    return start


def is_closed(scenario: Scenario, members: list[int]) -> bool:
    """Whether their sum stays as it is while nobody is infected."""
    system = scenario.system
    state = 1 / np.sqrt(np.arange(len(system.states)) + 2.1)  # no special point of any equation
    state[list(infected_indices(system))] = 0
    rates = free_drift(system)(state, [_SOME_TIME], scenario.parameter_values)[members]
    return bool(abs(rates.sum()) <= RESULT_ROUNDING * abs(rates).sum())
