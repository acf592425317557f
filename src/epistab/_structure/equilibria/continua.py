"""One point to stand for a continuum of equilibria."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction

import sympy as sp

from epistab._algebra.numeric import Array
from epistab._structure.equilibria.populations import populations
from epistab._structure.equilibria.problem import Equation, Problem, Solutions
from epistab._structure.equilibria.totals import starting_value_or, total_equation

_MOST_SEARCHES = 12
_MOST_SINGLY = 8  # populations; the head counts of more are first tried all at once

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
        if all(pin in problem.equations for pin in pins):
            continue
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

    def head_count(members: set[int]) -> Equation:
        return total_equation(scenario, dict.fromkeys(sorted(members), Fraction(1)))

    groups, susceptible, circles = populations(scenario)
    starts = {index: starting_value_or(scenario, index, 1) for index in problem.unknowns}
    if infected:
        hosts = [members for members in groups if members & susceptible]
        if len(hosts) > _MOST_SINGLY:
            yield [head_count(members) for members in hosts if members & varying()]
        yield from ([head_count(members)] for members in hosts if members & varying())
        # The vaccinated are not emptied, since that would empty the susceptible too.
        naive = [members for members in circles if members & susceptible]
        immune = sorted(set().union(*hosts).difference(*naive))
        yield [at(index, 0) for index in immune if index in varying()]
        yield from ([at(index, 0)] for index in reversed(immune) if index in varying())
        if any(len(members) > 1 for members in naive):
            naive.sort(key=lambda members: sum(starts.get(index, 0) for index in members))
            yield from ([head_count(members)] for members in naive if members <= varying())
    for index in sorted(starts, key=lambda i: (starts[i], -i)):  # the largest takes the rest
        for value in (starts[index], 0, 1):
            if index in varying():
                yield [at(index, value)]
