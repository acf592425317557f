"""What the drift conserves, and which states only keep count.

Each accumulator and each row of `first_integrals` gives the linearised drift one zero root. No
row gives weight to an accumulator, so none of those roots is counted twice.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import sympy as sp

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.numeric import Array
from epistab._algebra.polynomials import vanishing_combinations
from epistab._errors import InputError
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.expansion import Expansion, expansion
from epistab._structure.infection import infected_indices
from epistab._structure.products import products
from epistab._structure.transit import separate_transit

Law = dict[int, Fraction]  # the weights that are not zero, by the index of the state


def conservation_laws(scenario: Scenario) -> Array:
    """Independent rows c for which c·x is constant under the drift, whatever the history."""
    return _matrix(scenario.system, exact_laws(scenario, False))


def first_integrals(scenario: Scenario) -> Array:
    """Independent rows c for which c·(x + what is in transit to x) is constant under the drift.

    They span the conservation laws too, and without delay they are the same. For each row, c
    times the characteristic matrix vanishes at 0. See `transit` for what is in transit.
    """
    return _matrix(scenario.system, exact_laws(scenario, scenario.system.has_memory))


@memoised
def exact_laws(scenario: Scenario, with_transit: bool) -> list[Law]:
    system = scenario.system
    rates = separate_transit(system)[0] if with_transit else [item.drift for item in system.states]
    return _laws(expansion(scenario), rates, driving_states(system))


@memoised
def driving_states(system: System) -> tuple[int, ...]:
    """The indices of the states that are no accumulators."""
    return tuple(sorted(set(range(len(system.states))) - set(accumulators(system))))


@memoised
def accumulators(system: System) -> tuple[int, ...]:
    """The indices of the states that no drift depends on and that are part of no total.

    Cumulative cases are one. R in a closed SIR is not: it completes the population.
    """
    fed_only = fed_only_states(system)
    if not fed_only:
        return ()
    members = [index for index in range(len(system.states)) if index not in fed_only]
    rates = separate_transit(system)[0]
    expand = Expansion(Scenario(system), generic=True)
    shed = _free_pathogens(system)
    net, divisor = expand.weighted_sum((1, rates[index]) for index in members if index not in shed)
    lost = {term: Fraction(c, divisor) for term, c in net.items()}
    for index in fed_only:
        # A compartment receives what the others lose. A counter copies a flow between them.
        gained, divisor = expand(rates[index])
        if all(lost.get(term, 0) * c < 0 for term, c in gained.items()):
            members.append(index)
            for term, c in gained.items() if index not in shed else ():
                lost[term] += Fraction(c, divisor)
    in_totals = {index for law in _laws(expand, rates, members) for index in law}
    return tuple(index for index in fed_only if index not in in_totals)


def _free_pathogens(system: System) -> frozenset[int]:
    """What is shed makes up for nothing that the hosts lose."""
    try:
        return products(system).intersection(infected_indices(system))
    except InputError:  # reported where the infected themselves are needed
        return frozenset()


@memoised
def fed_only_states(system: System) -> list[int]:
    """The states that feed nothing, or only other such states."""
    sources = {delay.symbol: {delay.state} for delay in system.delays}
    sources |= {
        item.symbol: system.at_rest(item.symbol).free_symbols for item in system.convolutions
    }
    needs = [
        set().union(*(sources.get(name, {name}) for name in symbols_in(state.drift)))
        for state in system.states
    ]
    feeding = set(range(len(needs)))
    while True:
        needed = set().union(*(needs[index] for index in feeding))
        idle = {index for index in feeding if system.states[index].symbol not in needed}
        if not idle:
            return sorted(set(range(len(needs))) - feeding)
        feeding -= idle


def _laws(expand: Expansion, rates: Sequence[sp.Expr], members: Sequence[int]) -> list[Law]:
    rows = [expand(rates[index]) for index in members]
    laws = []
    for combination in vanishing_combinations(row for row, _ in rows):
        weights = {members[row]: weight * rows[row][1] for row, weight in combination.items()}
        largest = max(weights.values(), key=abs)
        laws.append({index: Fraction(weights[index], largest) for index in sorted(weights)})
    return laws


def _matrix(system: System, laws: list[Law]) -> Array:
    matrix = np.zeros((len(laws), len(system.states)))
    for row, law in zip(matrix, laws, strict=True):
        row[list(law)] = [float(weight) for weight in law.values()]
    return matrix
