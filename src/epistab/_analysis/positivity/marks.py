"""The least that an expression can be, whatever marks a jump draws.

A sum w_0 + w_1 g_1(u) + ... is linear in the g_k, so it is least at an end of each one's range.
Where that end is infinite, the sign of its weight decides. This is elementary.
"""

from __future__ import annotations

import itertools

import sympy as sp

from epistab._algebra.intervals import INFINITY, Box, Interval
from epistab._algebra.means import separated
from epistab._analysis.positivity import values
from epistab._analysis.positivity.ranges import Ranges
from epistab._model.jumps import marks_of
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised

_MOST_FACTORS = 5  # each doubles the work


@memoised
def supports(scenario: Scenario) -> Box:
    box = {}
    for mark in marks_of(scenario.system):
        low, high = mark.law.support
        box[mark.symbol] = Interval(
            -INFINITY if low == -sp.oo else values.enclosed(scenario, low).low,
            INFINITY if high == sp.oo else values.enclosed(scenario, high).high,
        )
    return box


def worst_cases(ranges: Ranges, value: sp.Expr) -> list[sp.Expr]:
    """Expressions without marks. If none of them is negative, neither is the value."""
    weights = _weights(ranges.scenario.system, value)
    if not 0 < len(weights.keys() - {1}) <= _MOST_FACTORS:
        return [value]
    signs, choices = [], []
    for factor, weight in weights.items():
        low, high = ranges(factor)
        signs += [-weight] * (low == -INFINITY) + [weight] * (high == INFINITY)
        ends = [end for end in (low, high) if -INFINITY < end < INFINITY]
        numbers = {sp.Rational(int(end.numerator), int(end.denominator)) for end in ends}
        choices.append([weight * number for number in numbers] or [sp.S.Zero])
    return [*signs, *itertools.starmap(sp.Add, itertools.product(*choices))]


@memoised
def _weights(system: System, value: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    marks = tuple(mark.symbol for mark in marks_of(system) if value.has(mark.symbol))
    return separated(value, marks) if marks else {}
