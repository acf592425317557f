"""One point to stand for a continuum of equilibria."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction

import sympy as sp

from epistab._model import polynomials as poly
from epistab._model.equilibria.problem import Equation, Problem, Solutions
from epistab._model.equilibria.totals import starting_value_or, total_equation
from epistab._model.expansion import expansion
from epistab._model.numeric import Array
from epistab._model.scenario import Scenario
from epistab._model.structure import driving_states

_MOST_SEARCHES = 12

Solver = Callable[[Problem], Solutions]


def representatives(
    problem: Problem, found: Solutions, infected: frozenset[int], solve: Solver
) -> list[Array]:
    """Adds equations, the most natural first, until only isolated solutions are left."""
    original = found.continua
    searches = 0

    def varying() -> set[int]:
        return {index for continuum in found.continua for index in continuum.varying}

    for pins in _pins(problem, infected, varying):
        narrower = problem.with_equations(*pins)
        attempt = solve(narrower)
        attempt.points = [p for p in attempt.points if any(c.contains(p) for c in original)]
        if attempt.points or attempt.continua:
            problem, found = narrower, attempt
        if not found.continua:
            return found.points
        searches += attempt.searched
        if searches == _MOST_SEARCHES:
            break
    return []


def _pins(
    problem: Problem, infected: frozenset[int], varying: Callable[[], set[int]]
) -> Iterator[list[Equation]]:
    """Equations to try. `varying` tells which states are still free after those accepted."""
    scenario = problem.scenario
    symbols = scenario.system.symbols

    def at(index: int, value: Fraction | int) -> Equation:
        return (1, symbols[index]), (-value, sp.S.One)

    populations, susceptible = _flow_structure(scenario, infected)
    if infected:
        for members in populations:
            if members & varying() and members & susceptible:
                yield [total_equation(scenario, dict.fromkeys(sorted(members), Fraction(1)))]
        immune = sorted(set().union(*(m for m in populations if m & susceptible)) - susceptible)
        yield [at(index, 0) for index in immune if index in varying()]
        yield from ([at(index, 0)] for index in reversed(immune) if index in varying())
    starts = {index: starting_value_or(scenario, index, 1) for index in problem.unknowns}
    for index in sorted(starts, key=lambda i: (starts[i], -i)):  # the largest takes the rest
        for value in (starts[index], 0, 1):
            if index in varying():
                yield [at(index, value)]


def _flow_structure(
    scenario: Scenario, infected: frozenset[int]
) -> tuple[list[set[int]], set[int]]:
    """The groups of states that exchange individuals, and the states that infection draws on."""
    system = scenario.system
    expand = expansion(scenario)
    members = driving_states(system)
    drifts = {index: expand(system.at_rest(system.states[index].drift))[0] for index in members}
    carriers = {system.symbols[index] for index in infected}
    groups = {index: {index} for index in members}
    susceptible = set()
    for source in members:
        for term in (term for term, c in drifts[source].items() if c < 0):
            names = set().union(*(expand.origins[v].free_symbols for v, _ in poly.powers(term)))
            if system.symbols[source] not in names:
                continue
            for target in (index for index in members if drifts[index].get(term, 0) > 0):
                if source not in infected and target in infected and names & carriers:
                    susceptible.add(source)
                joined = groups[source] | groups[target]
                groups.update(dict.fromkeys(joined, joined))
    return [group for index, group in groups.items() if index == min(group)], susceptible
