"""The states that the infected make and do not become: virus, bacteria, immune cells."""

from __future__ import annotations

import itertools
import math

from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._model.system import System, memoised
from epistab._structure.infection import infected_indices
from epistab._structure.terms import (
    Term,
    drift_terms,
    share_a_parameter,
    terms_by_shape,
    terms_by_state,
)
from epistab._structure.transit import fixed_stages

_MOST_BRANCHES = 8


@memoised
def products(system: System) -> frozenset[int]:
    """The states whose gains from others all stem from the infected, at no cost to them."""
    contested = {target for _, target, _ in contested_flows(system)}
    absorbed = {index for index in last_stages(system) if _is_absorbed(system, index)}
    return _plain_products(system) | contested | absorbed


@memoised
def last_stages(system: System) -> list[int]:
    """Infected states that gain just what other infected lose, and pass nothing on.

    Such a state may be the last stage of the hosts' illness, or virus that dying cells release.
    """
    infected, terms = frozenset(infected_indices(system)), terms_by_state(system)
    contested = {target for _, target, _ in contested_flows(system)}
    return [
        index
        for index in sorted(infected - _plain_products(system) - contested)
        if (gains := [term for term in terms[index] if term.gain])
        and all(gain.needs and gain.needs <= infected - {index} for gain in gains)
        and not _passes_on(system, index)
    ]


def _is_absorbed(system: System, index: int) -> bool:
    """Virus is used up by the contact that it causes, and an infectious host is not."""
    infected = frozenset(infected_indices(system))
    return any(
        not term.gain
        and index in term.needs
        and term.needs - infected
        and any(x.gain and x.state in infected for x in terms_by_shape(system)[term.shape])
        for term in terms_by_state(system)[index]
    )


@memoised
def contested_flows(system: System) -> list[tuple[int, int, int]]:
    """Source, target and rival, where an infected dead end and an uninfected state claim one flow.

    SIWR with W' = g*I - W and R' = g*I is, letter for letter, SEI with a count of onsets. The
    target is read as pathogen: that misplaces a few first cases at worst, whereas the other
    reading can add any amount of pathogen to the hosts.
    """
    infected, shapes = infected_indices(system), terms_by_shape(system)
    found = []
    for source in infected:
        terms = shapes.get(system.symbols[source], [])
        lost = -sum(term.size for term in terms if term.state == source and not term.gain)
        gains = [x for x in terms if x.gain and x.state not in {source, *_plain_products(system)}]
        if sum(term.size for term in gains) <= lost * (1 + SOLVER_ROUNDING):
            continue
        others = [x for x in gains if x.state not in infected and not system.states[x.state].real]
        for gain in (term for term in gains if term.state in infected):
            rivals = [x for x in others if share_a_parameter(system, x.rate, gain.rate)] or others
            passes_on = any(term.gain for term in shapes.get(system.symbols[gain.state], []))
            if rivals and not passes_on and gain.state not in fixed_stages(system):
                found.append((source, gain.state, max(rivals, key=lambda x: x.size).state))
    return list(dict.fromkeys(found))


@memoised
def _plain_products(system: System) -> frozenset[int]:
    infected = frozenset(infected_indices(system))
    shapes = terms_by_shape(system)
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
    shared = [loss for loss in losses if share_a_parameter(system, gain.rate, loss.rate)]
    lost = -sum(term.size for term in shared or losses)
    # A burst of n*delta*I shares its rate with the death of the cell, but is larger.
    if gain.size > lost * (1 + SOLVER_ROUNDING):
        return False
    if shared or (gain.state in infected and _passes_on(system, gain.state)):
        return True
    gains = [term for term in alike if term.gain and term.state not in sources]
    gains.sort(key=lambda term: term.state in infected)  # in a tie, recovery explains the loss
    for count in range(1, len(gains) + 1 if len(gains) <= _MOST_BRANCHES else 2):
        for branches in itertools.combinations(gains, count):
            if math.isclose(sum(term.size for term in branches), lost, rel_tol=SOLVER_ROUNDING):
                return gain in branches
    return gain.state not in infected and _keeps(system, gain.state)


def _passes_on(system: System, index: int) -> bool:
    """Hosts go on to another stage or recover, whereas virus only decays."""
    return index in fixed_stages(system) or any(
        target in infected_indices(system) or _keeps(system, target)
        for target in _targets(system).get(frozenset([index]), ())
        if target != index
    )


@memoised
def _targets(system: System) -> dict[frozenset[int], set[int]]:
    """The states that gain, by what the gain needs."""
    found: dict[frozenset[int], set[int]] = {}
    for term in drift_terms(system):
        if term.gain:
            found.setdefault(term.needs, set()).add(term.state)
    return found


def _keeps(system: System, index: int) -> bool:
    """Whether all that leaves the state turns up in another, unlike waning antibodies."""
    shapes = terms_by_shape(system)
    return all(
        any(other.gain and other.state != index for other in shapes[term.shape])
        for term in terms_by_state(system)[index]
        if not term.gain
    )
