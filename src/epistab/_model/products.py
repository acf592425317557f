"""The states that the infected make and do not become: virus, bacteria, immune cells."""

from __future__ import annotations

import itertools
import math

from epistab._model.infection import infected_indices
from epistab._model.system import System, memoised
from epistab._model.terms import Term, by_shape, drift_terms, share_a_parameter

_MOST_BRANCHES = 8


@memoised
def products(system: System) -> frozenset[int]:
    """The states whose gains from others all stem from the infected, at no cost to them."""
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
    shared = [loss for loss in losses if share_a_parameter(system, gain.rate, loss.rate)]
    lost = -sum(term.size for term in shared or losses)
    # A burst of n*delta*I shares its rate with the death of the cell, but is larger.
    if gain.size > lost * (1 + 1e-9):
        return False
    if shared or (gain.state in infected and _passes_on(system, gain.state)):
        return True
    gains = [term for term in alike if term.gain and term.state not in sources]
    gains.sort(key=lambda term: term.state in infected)  # in a tie, recovery explains the loss
    for count in range(1, len(gains) + 1 if len(gains) <= _MOST_BRANCHES else 2):
        for branches in itertools.combinations(gains, count):
            if math.isclose(sum(term.size for term in branches), lost, rel_tol=1e-9):
                return gain in branches
    return gain.state not in infected and _keeps(system, gain.state)


def _passes_on(system: System, index: int) -> bool:
    """Hosts go on to another stage or recover, whereas virus only decays."""
    return any(
        term.state in infected_indices(system) or _keeps(system, term.state)
        for term in drift_terms(system)
        if term.gain and term.needs == {index} and term.state != index
    )


def _keeps(system: System, index: int) -> bool:
    """Whether all that leaves the state turns up in another, unlike waning antibodies."""
    shapes = by_shape(drift_terms(system))
    return all(
        any(other.gain and other.state != index for other in shapes[term.shape])
        for term in drift_terms(system)
        if term.state == index and not term.gain
    )
