"""Which states hold the same individuals, so that their sum is a head count."""

from __future__ import annotations

import itertools
from typing import NamedTuple

from epistab._model import polynomials as poly
from epistab._model.expansion import expansion
from epistab._model.infection import infected_indices
from epistab._model.products import products
from epistab._model.scenario import Scenario
from epistab._model.structure import driving_states
from epistab._model.system import System, memoised
from epistab._model.terms import by_shape, drift_terms
from epistab._model.transit import separate_transit


class Populations(NamedTuple):
    """The groups of states that exchange individuals, and the states that infection draws on."""

    groups: list[set[int]]
    susceptible: set[int]


@memoised
def populations(scenario: Scenario) -> Populations:
    system = scenario.system
    infected = set(infected_indices(system))
    members = driving_states(system)
    moves = _moves(scenario)
    susceptible = {source for source, _, infects in moves if infects}
    # A rival that returns to the susceptible is no counter, so it is the one that takes the hosts.
    waning = {source for source, target, _ in moves if target in susceptible}
    shed = {target for _, target, rival in contested_flows(system) if rival in waning}
    apart = (products(system) | shed) - susceptible
    groups = {index: {index} for index in members}
    for pair in [{source, target} for source, target, _ in moves] + _delayed_moves(system):
        if pair <= groups.keys() and not pair & apart:
            joined = set().union(*(groups[index] for index in pair))
            groups.update(dict.fromkeys(joined, joined))
    distinct = [group for index, group in groups.items() if index == min(group)]
    return Populations(distinct, susceptible - infected)


def _moves(scenario: Scenario) -> list[tuple[int, int, bool]]:
    """Source, target and whether it is an infection, for each term that is lost and gained."""
    system, expand = scenario.system, expansion(scenario)
    members, infected = driving_states(system), infected_indices(system)
    drifts = {index: expand(system.at_rest(system.states[index].drift))[0] for index in members}
    carriers = {system.symbols[index] for index in infected}
    moves = []
    for source in members:
        for term in (term for term, c in drifts[source].items() if c < 0):
            names = set().union(*(expand.origins[v].free_symbols for v, _ in poly.powers(term)))
            if system.symbols[source] in names:
                exposed = source not in infected and bool(names & carriers)
                moves += [
                    (source, target, exposed and target in infected)
                    for target in members
                    if drifts[target].get(term, 0) > 0
                ]
    return moves


@memoised
def _delayed_moves(system: System) -> list[set[int]]:
    """The exits from stages of fixed length, which cancel against the entries at rest."""
    return [
        {one.state, other.state}
        for one, other in itertools.combinations(separate_transit(system)[1], 2)
        if (one.lag, one.convolution, one.signal) == (other.lag, other.convolution, -other.signal)
    ]


@memoised
def contested_flows(system: System) -> list[tuple[int, int, int]]:
    """Source, target and rival, where an infected dead end and an uninfected state claim one flow.

    SIWR with W' = g*I - W and R' = g*I is, letter for letter, SEI with a count of onsets.
    """
    infected, shapes = infected_indices(system), by_shape(drift_terms(system))
    found = []
    for source in infected:
        terms = shapes.get(system.symbols[source], [])
        lost = -sum(term.size for term in terms if term.state == source and not term.gain)
        gains = [term for term in terms if term.gain and term.state != source]
        if sum(term.size for term in gains) <= lost * (1 + 1e-9):
            continue
        rivals = [x for x in gains if x.state not in infected and not system.states[x.state].real]
        for gain in (term for term in gains if term.state in infected):
            passes_on = any(term.gain for term in shapes.get(system.symbols[gain.state], []))
            if rivals and not passes_on:
                found.append((source, gain.state, max(rivals, key=lambda x: x.size).state))
    return list(dict.fromkeys(found))
