"""The invasion number of each strain that is absent at an equilibrium.

It is the spectral radius of F V^-1 for that strain's states alone, with the resident strains held
at the equilibrium like any uninfected class. So an infection of those who already carry another
strain counts as a new one. Above 1 the strain can invade.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from epistab._algebra.graphs import components
from epistab._algebra.numeric import Array
from epistab._analysis.reproduction.settings import acting_regimes
from epistab._analysis.reproduction.standing import value_at
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._model.timeline import before_interventions
from epistab._structure.equilibria import Equilibrium
from epistab._structure.infection import infected_indices
from epistab._structure.jacobian import drift_constants, drift_derivatives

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
    found = {}
    for group in sorted(groups):
        alone = len(groups) == 1 and len(absent) == len(infected)
        strain = scenario if alone else Scenario(_with_strain(system, group), scenario.changes)
        # A class that only receives cases, such as a ward, has a number of 0 whoever is there.
        if value_at(strain, peopled) != 0:
            found[system.names[group[0]]] = value_at(strain, state)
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
def _with_strain(system: System, group: tuple[int, ...]) -> System:
    return replace(system, infected=tuple(system.symbols[index] for index in group))
