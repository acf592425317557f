"""The states that are absent together, such as the classes of one strain."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import sympy as sp

from epistab._model.rewriting import parts_of
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.infection import infected_indices
from epistab._studies.evidence.restart import zeros

Group = tuple[int, ...]


def group_of(scenario: Scenario, states: Iterable[int]) -> Group | None:
    """These states and what feeds them of the infection. None unless they can all stay at 0."""
    return _group(scenario.system, zeros(scenario), frozenset(states))


def dependants(scenario: Scenario, group: Iterable[int]) -> frozenset[int]:
    """The group, and the classes that only it fills, as the infected fill the recovered."""
    return _dependants(scenario.system, zeros(scenario), frozenset(group))


@memoised
def _group(system: System, off: frozenset[sp.Symbol], states: frozenset[int]) -> Group | None:
    if any(system.states[index].real for index in states):
        return None
    pool = states | _dependants(system, off, frozenset(infected_indices(system)))
    found = set(states)
    while more := {
        source
        for source in pool - found
        if any(_moves(system, off, index, pool - {source}) for index in found)
    }:
        found |= more
    return None if any(_moves(system, off, i, found) for i in found) else tuple(sorted(found))


@memoised
def _dependants(system: System, off: frozenset[sp.Symbol], group: frozenset[int]) -> frozenset[int]:
    found = set(group)
    while more := {
        index
        for index, state in enumerate(system.states)
        if index not in found
        and not state.real
        and _moves(system, off, index, {index})
        and not _moves(system, off, index, found | {index})
    }:
        found |= more
    return frozenset(found)


def _moves(system: System, off: frozenset[sp.Symbol], index: int, absent: Collection[int]) -> bool:
    """Whether anything acts on a state while some are 0."""
    name, table = system.symbols[index], dict.fromkeys(off, sp.S.Zero)
    table |= {system.symbols[other]: sp.S.Zero for other in absent}
    parts = [system.at_rest(part) for part in parts_of(system.states[index])]
    parts += [new - name for x in system.pulses for moved, new in x.changes if moved == name]
    return any(part.xreplace(table) != 0 for part in parts)
