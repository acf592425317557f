"""Which of several disease-free equilibria comes first: the one that the start leads to."""

from __future__ import annotations

import numpy as np

from epistab._algebra.numeric import Array
from epistab._model.scenario import Scenario
from epistab._structure.equilibria.destination import destination
from epistab._structure.equilibria.populations import populations
from epistab._structure.equilibria.rest import looks_stable
from epistab._structure.equilibria.uninfected import (
    stuck_at_zero,
    uninfected_indices,
    without_cases,
    written_start,
)
from epistab._structure.infection import infected_indices

_PUSH = 0.01  # of a state without a start, so that it leaves an equilibrium that repels
_ALIKE = 1e-9  # distances that differ by less are those of one value, found twice


def precedence(scenario: Scenario, points: list[Array]) -> list[int]:
    """Their positions. After the one that is reached, if any is, they follow `by_merit`."""
    indices = uninfected_indices(scenario.system)
    order = by_merit(scenario, points)
    start = completed(scenario, written_start(scenario), points[order[0]])
    found = destination(scenario, indices, start, points)
    if found is not None and found.kind == "rest":
        reached = order[nearest([points[number][list(indices)] for number in order], found.state)]
        order.sort(key=lambda number: number != reached)
    elif stuck := list(stuck_at_zero(scenario, indices, start)):
        order.sort(key=lambda number: bool(points[number][stuck].any()))
    return order


def by_merit(scenario: Scenario, points: list[Array]) -> list[int]:
    """Populated before empty, then stable without infection, then the fuller."""
    indices = uninfected_indices(scenario.system)

    def merit(number: int) -> tuple[bool, bool, int, float]:
        values = np.nan_to_num(points[number][list(indices)])
        stable = looks_stable(scenario, points[number], indices)
        return bool(values.any()), stable, int(np.count_nonzero(values)), float(values.sum())

    return sorted(range(len(points)), key=merit, reverse=True) if len(points) > 1 else [0]


def completed(scenario: Scenario, given: Array, point: Array | None) -> Array:
    """The start without infection. Where it says nothing, it lies beside this equilibrium.

    It says nothing of hosts who all start infected, nor of any if it holds none at all.
    """
    start = without_cases(scenario, given)
    unsaid = np.isnan(start)
    groups, susceptible, _ = populations(scenario)
    hosts = [sorted(group) for group in groups if group & susceptible]
    hostless = not any(start[members].any() for members in hosts)
    for members in hosts:
        unsaid[members] |= not start[members].any() and (hostless or given[members].any())
    if point is None or not point[list(uninfected_indices(scenario.system))].any():
        point = np.ones(len(start))
    start[unsaid] = np.nan_to_num(point[unsaid]) * (1 - _PUSH)
    start[list(infected_indices(scenario.system))] = 0
    return start


def nearest(points: list[Array], state: Array) -> int:
    """The first of those that are nearest, with each state in its own unit."""
    sizes = abs(np.array([state, *points])).max(axis=0)
    gaps = (abs(np.array(points) - state) / np.where(sizes > 0, sizes, 1)).sum(axis=1)
    return int(np.flatnonzero(gaps <= gaps.min() + _ALIKE)[0])
