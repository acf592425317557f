"""Which states hold the same individuals, so that their sum is a head count."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

from epistab._model import polynomials as poly
from epistab._model.expansion import expansion
from epistab._model.infection import infected_indices
from epistab._model.scenario import Scenario
from epistab._model.structure import driving_states
from epistab._model.system import System, memoised
from epistab._model.terms import Term, by_shape, drift_terms, share_a_parameter
from epistab._model.transit import separate_transit

_MOST_BRANCHES = 8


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
    apart = _products(system) - susceptible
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
def _products(system: System) -> frozenset[int]:
    """The states that the infected make and do not become: virus, bacteria, immune cells."""
    infected = frozenset(infected_indices(system))
    shapes = by_shape(drift_terms(system))
    found = set()
    for index, terms in itertools.groupby(drift_terms(system), lambda term: term.state):
        gains = [term for term in terms if term.gain and term.needs - {index}]
        if gains and all(
            gain.needs - {index} <= infected and not _is_paid_for(system, gain, shapes[gain.shape])
            for gain in gains
        ):
            found.add(index)
    return frozenset(found)


def _is_paid_for(system: System, gain: Term, alike: list[Term]) -> bool:
    """Whether the gain is all or part of what another state loses."""
    infected = infected_indices(system)
    sources = gain.needs - {gain.state}
    losses = [term for term in alike if not term.gain and term.state in sources]
    lost = -sum(term.size for term in losses)
    if gain.size > lost * (1 + 1e-9):
        return False
    if any(share_a_parameter(system, gain.rate, loss.rate) for loss in losses):
        # A burst of n*delta*I shares its rate with the death of the cell, but is larger.
        shared = [loss for loss in losses if share_a_parameter(system, gain.rate, loss.rate)]
        return gain.size <= -sum(loss.size for loss in shared) * (1 + 1e-9)
    gains = [term for term in alike if term.gain and term.state not in sources]
    gains.sort(key=lambda term: term.state in infected)  # in a tie, recovery explains the loss
    for count in range(1, len(gains) + 1 if len(gains) <= _MOST_BRANCHES else 2):
        for branches in itertools.combinations(gains, count):
            if math.isclose(sum(term.size for term in branches), lost, rel_tol=1e-9):
                return gain in branches
    # Some are lost on the way. Hosts then go on to recover, whereas virus only decays.
    if gain.state not in infected:
        return not gain.rate.free_symbols and gain.state not in gain.needs
    return any(
        term.gain and term.needs == {gain.state} and term.state != gain.state
        for term in drift_terms(system)
    )
