"""How far an inequality is from turning, and how fast the noise moves that distance.

A Brownian bridge with variance v per unit of time, which goes from g0 to a g1 of the same sign in
a step h, touches 0 with the chance exp(-2 g0 g1 / (v h)). The reflection principle gives this.
"""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from sympy.core.relational import Relational

from epistab._engine.schemes.base import equations
from epistab._model.system import System

Naming = Callable[[sp.Expr], sp.Expr]  # gives a name to an intermediate value


def gap_of(test: Relational) -> sp.Expr:
    """Negative where the inequality holds."""
    return test.lts - test.gts


def gap_variance(system: System, gap: sp.Expr, named: Naming = lambda value: value) -> sp.Expr:
    """Per unit of time, on the way from the state to the level."""
    fields, read = equations(system).fields, gap.free_symbols
    noisy = {
        row: state
        for row, state in enumerate(system.symbols)
        if state in read and any(row in field for field in fields)
    }
    slopes = {row: gap.diff(state) for row, state in noisy.items()}
    loads = [
        sp.Add(*(slope * field.get(row, 0) for row, slope in slopes.items())) for field in fields
    ]
    here = _squared(system, loads, named)
    if here == 0 or any(slope.has(*noisy.values()) for slope in slopes.values()):
        return here
    # The geometric mean with its value at the level: noise that dies there cannot cross it.
    length = sp.Add(*(slope**2 for slope in slopes.values()))
    level = {state: state - gap * slopes[row] / length for row, state in noisy.items()}
    there = _squared(system, [load.xreplace(level) for load in loads], named)
    return sp.sqrt(named(here)) * sp.sqrt(named(there))


def _squared(system: System, loads: list[sp.Expr], named: Naming) -> sp.Expr:
    noise = [named(load) if load != 0 else load for load in loads]
    pairs = (2 * value * noise[i] * noise[j] for i, j, value, _ in system.correlations)
    return sp.Add(*(load**2 for load in noise), *pairs)
