"""Which states hold the same individuals, so that their sum is a head count."""

from __future__ import annotations

from collections.abc import Set
from typing import NamedTuple

from epistab._algebra import polynomials as poly
from epistab._algebra.derivatives import symbols_in
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.conservation import driving_states
from epistab._structure.expansion import expansion
from epistab._structure.infection import infected_indices
from epistab._structure.products import products
from epistab._structure.transit import separate_transit


class Populations(NamedTuple):
    """The groups of states that exchange individuals, and the states that infection draws on."""

    groups: list[set[int]]
    susceptible: set[int]
    circles: list[set[int]]  # the groups that exchange individuals without infection too


@memoised
def populations(scenario: Scenario) -> Populations:
    system = scenario.system
    infected = set(infected_indices(system))
    members = driving_states(system)
    moves = _moves(scenario)
    susceptible = {source for source, target, met in moves if met and target in infected}
    susceptible -= infected
    apart = products(system) - susceptible
    pairs = [{source, target} for source, target, _ in moves] + _delayed_moves(system)
    calm = [{source, target} for source, target, met in moves if not met]
    groups, circles = (_joined(members, links, apart) for links in (pairs, calm))
    return Populations(groups, susceptible, circles)


def _joined(members: tuple[int, ...], pairs: list[set[int]], apart: Set[int]) -> list[set[int]]:
    groups = {index: {index} for index in members}
    for pair in pairs:
        if pair <= groups.keys() and not pair & apart:
            joined = set().union(*(groups[index] for index in pair))
            groups.update(dict.fromkeys(joined, joined))
    return [group for index, group in groups.items() if index == min(group)]


def _moves(scenario: Scenario) -> list[tuple[int, int, bool]]:
    """Source, target and whether it needs the infected, for each term lost and gained."""
    system, expand = scenario.system, expansion(scenario)
    members, infected = driving_states(system), infected_indices(system)
    drifts = {index: expand(system.at_rest(system.states[index].drift))[0] for index in members}
    carriers = {system.symbols[index] for index in infected}
    gainers: dict[int, list[int]] = {}
    for target in members:
        for term in (term for term, c in drifts[target].items() if c > 0):
            gainers.setdefault(term, []).append(target)
    moves = []
    for source in members:
        for term in (term for term, c in drifts[source].items() if c < 0):
            names = set().union(*(symbols_in(expand.origins[v]) for v, _ in poly.powers(term)))
            if system.symbols[source] in names:
                moves += [(source, x, bool(names & carriers)) for x in gainers.get(term, ())]
    return list(dict.fromkeys(moves))


@memoised
def _delayed_moves(system: System) -> list[set[int]]:
    """The exits from stages of fixed length, which cancel against the entries at rest."""
    earlier: dict[object, list[int]] = {}
    pairs: list[set[int]] = []
    for item in separate_transit(system)[1]:
        opposite = earlier.get((item.lag, item.convolution, -item.signal), [])
        pairs += [{state, item.state} for state in opposite]
        earlier.setdefault((item.lag, item.convolution, item.signal), []).append(item.state)
    return pairs
