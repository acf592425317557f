"""One noise over a step: a move along its vector, of mean zero, that stays in the orthant.

The compartment most at risk is multiplied by a random factor F that is never negative, has mean 1,
and rises with the normal draw z. Its `spread` s is the relative deviation of Euler's step.

    F = exp(s z - s^2/2)                             for noise that fades like the compartment
    F = (a + b z)^2, with mean 1 and variance s^2    for noise like its square root, if s^2 < 1/2
    F = ((1 - q s z)^2 + q (1 + q) s^2)^(-1/(2q))    for noise that grows like its power 1 + q

The first is exact for dx = c x dW. The second matches two moments, as the quadratic-exponential
scheme for square-root diffusions does. The cases near zero are our own, and so is the third. By
Ito's formula, x^-q is a Bessel process under dx = c x^(1 + q) dW: the length of a Brownian motion
in 2 + 1/q dimensions. We draw the move along its radius, and give the others their mean square.
So a large x falls back as the true one does. Like the true one, it has a mean a little below 1.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.symbols import Root
from epistab._engine.schemes.base import ROOT_STEP
from epistab._engine.schemes.positive.parts import Stages, degree
from epistab._engine.schemes.transfers import moving_symbols
from epistab._model.calculus import Vector
from epistab._model.system import System

_RARE = 6  # a normal draw exceeds this once in a billion
_LARGEST_DRAW = 10
_LEAST_SPREAD = sp.Float(1e-100)  # stands for 0 as a divisor, and its square is still a number
_LINEAR_SPREAD = 1e-8  # below the root of the rounding, (F - 1)/s is less accurate than z itself
_NUDGE = 2.0**-10  # the share by which a state is raised, to see how its noise grows
# Below the first, rounding would show in F. The second is met only beside a zero of the noise.
_LEAST_EXCESS, _MOST_EXCESS = 1e-6, 8


class _Form(NamedTuple):
    """How a noise acts on one state."""

    real: bool
    is_steep: sp.Basic
    has_excess: bool


def noise_step(
    stages: Stages, state: list[sp.Expr], field: Vector, draw: sp.Symbol
) -> list[sp.Expr]:
    place, new, states = stages.place(state), list(state), stages.system.states
    for group in _groups(stages.system, field):
        sizes = {row: stages.let(field[row].xreplace(place) * ROOT_STEP) for row in group}
        excess = {
            row: _excess_power(stages, state, row, field[row], sizes[row])
            for row in group
            if degree(field[row], states[row].symbol) > 1
        }
        forms = tuple(
            _Form(states[row].real, _is_steep(field[row], states[row].symbol), row in excess)
            for row in group
        )
        inputs = [state[row] for row in group], [*sizes.values()], [*excess.values()], [draw]
        for row, value in zip(group, stages.call(_move, forms, *inputs), strict=True):
            new[row] = value
    return new


def _excess_power(
    stages: Stages, state: list[sp.Expr], row: int, entry: sp.Expr, size: sp.Expr
) -> sp.Expr:
    """The q for which the noise here grows like the power 1 + q of its state, or else 0."""
    raised = [*state[:row], stages.let(state[row] * (1 + _NUDGE)), *state[row + 1 :]]
    ratio = stages.let(stages.let(entry.xreplace(stages.place(raised)) * ROOT_STEP) / size)
    excess = stages.let((ratio / (1 + _NUDGE) - 1) / _NUDGE)
    return stages.choose(excess > 0, stages.least(excess, _MOST_EXCESS), 0)


def _groups(system: System, field: Vector) -> list[list[int]]:
    """Rows whose coefficients share no state cannot cancel in a total, so they move apart."""
    groups: list[tuple[set[sp.Basic], list[int]]] = []
    for row, entry in field.items():
        marks = set(symbols_in(entry) & moving_symbols(system))
        if system.states[row].real:
            marks.add(sp.S.One)  # only these can hold a constant part
        rows = [row]
        for group in [group for group in groups if group[0] & marks]:
            groups.remove(group)
            marks, rows = marks | group[0], group[1] + rows
        groups.append((marks, rows))
    return [rows for _, rows in groups]


def _move(
    stages: Stages,
    forms: Sequence[_Form],
    state: Sequence[sp.Expr],
    all_sizes: Sequence[sp.Expr],
    excesses: Sequence[sp.Expr],
    draws: Sequence[sp.Expr],
) -> list[sp.Expr]:
    """The new values of the states that move together. Rows count among those alone."""
    let, choose, (draw,), sizes = stages.let, stages.choose, draws, dict(enumerate(all_sizes))
    excess = dict(zip((row for row in sizes if forms[row].has_excess), excesses, strict=True))
    relative = {
        row: choose(state[row] > 0, size / state[row], 0)
        for row, size in sizes.items()
        if not forms[row].real
    }
    if not relative:
        new = {row: let(state[row] + size * draw) for row, size in sizes.items()}
        if len(new) == 1:
            for row, power in excess.items():
                tamed = state[row] * _power_factor(
                    stages, let(sizes[row] / state[row]), draw, power
                )
                new[row] = choose(power > _LEAST_EXCESS, tamed, new[row])
        return list(new.values())
    down = stages.most(*relative.values(), _LEAST_SPREAD)
    up = stages.most(*(-value for value in relative.values()), _LEAST_SPREAD)
    spread, sign = stages.most(down, up), choose(down >= up, 1, -1)
    weights = {row: let(let(sign * value) / spread) for row, value in relative.items()}
    can_empty = sp.Or(*(sp.And(forms[row].is_steep, w >= 1) for row, w in weights.items()))
    z = let(sign * draw)
    powers = [choose(w >= 1, excess[row], 0) for row, w in weights.items() if row in excess]
    factor = _factor(stages, spread, z, can_empty, powers)
    if len(relative) > 1:
        room = let(spread / stages.least(down, up))
        factor = _within(stages, factor, spread, z, can_empty, room)
    new = {
        row: let(state[row] * stages.most(let(1 - weight) + weight * factor, 0))
        for row, weight in weights.items()
    }
    if len(new) < len(sizes):
        shift = choose(spread > _LINEAR_SPREAD, sign * let(factor - 1) / spread, draw)
        new |= {row: let(state[row] + sizes[row] * shift) for row in sizes if row not in new}
    return [new[row] for row in sizes]


def _is_steep(entry: sp.Expr, own: sp.Symbol) -> sp.Basic:
    """Whether the noise fades more slowly than its compartment, and so can empty it."""
    if any(test.has(own) for test in entry.atoms(Relational)):
        return sp.true
    roots = [root.args for root in entry.atoms(Root) if root.has(own)]
    return sp.Or(*(power < 1 for base, power in roots if base.xreplace({own: sp.S.Zero}) == 0))


def _factor(
    stages: Stages, spread: sp.Expr, z: sp.Expr, can_empty: sp.Basic, powers: list[sp.Expr]
) -> sp.Expr:
    smooth = sp.exp(spread * (z - spread / 2))  # exact for noise proportional to the state
    if powers:
        smooth = _power_factor(stages, spread, z, stages.most(*powers, _LEAST_EXCESS))
    if can_empty is sp.false:
        return stages.let(smooth)
    return stages.choose(can_empty, _square_root_factor(stages, spread, z), smooth)


def _power_factor(stages: Stages, spread: sp.Expr, z: sp.Expr, power: sp.Expr) -> sp.Expr:
    """As the power tends to 0, this tends to the lognormal factor."""
    pace = stages.let(power * spread)
    square = stages.let(stages.let(1 - pace * z) ** 2 + pace * stages.let(spread + pace))
    return stages.let(sp.exp(-stages.let(sp.log(square)) / (2 * power)))


def _square_root_factor(stages: Stages, spread: sp.Expr, z: sp.Expr) -> sp.Expr:
    """The mean and variance of dx = c sqrt(x) dW, and near zero its exact chance to be there.

    Far from zero it is the squared normal. Near zero the survivors are a blend
    of an exponential and a uniform number.
    """
    let = stages.let
    variance = let(spread**2)
    centre = let(sp.sqrt(1 - variance / 2))
    squared = (sp.sqrt(centre) + z * spread / sp.sqrt(2 + 2 * centre)) ** 2
    tanh = let(sp.tanh(1 / variance))
    survival = let(2 * tanh / (1 + tanh))  # 1 - exp(-2/variance), without the cancellation
    blend = let((sp.sqrt(12 * survival * (1 + variance) - 15) - 1) / 2)
    rank = let(_upper_tail(stages, z) / survival)
    survivor = (2 * (1 - blend) * (1 - rank) - blend * sp.log(rank)) / survival
    return stages.choose(variance < 0.5, squared, stages.choose(rank < 1, survivor, 0))


def _within(
    stages: Stages, factor: sp.Expr, spread: sp.Expr, z: sp.Expr, can_empty: sp.Basic, room: sp.Expr
) -> sp.Expr:
    """A factor above 1 + room would overdraw a compartment on the other side of the transfer.

    Unless that is rare, two values take its place, with mean 1 and as much variance as fits.
    """
    let, choose = stages.let, stages.choose
    rare_rise = choose(
        can_empty, spread * (_RARE + 11 * spread), sp.exp(spread * (_RARE + spread / 2)) - 1
    )
    reach = choose(can_empty, 1, sp.Rational(9, 10))
    fall = stages.least(spread, reach)
    rise = stages.least(spread**2 / fall, reach * room)
    two_valued = choose(_upper_tail(stages, z) < let(fall / (fall + rise)), 1 + rise, 1 - fall)
    return choose(rare_rise < room, stages.least(factor, 1 + reach * room), two_valued)


def _upper_tail(stages: Stages, z: sp.Expr) -> sp.Expr:
    """The chance that a normal number exceeds z."""
    size = stages.least(sp.Abs(z), _LARGEST_DRAW)
    x = stages.let(4 / (4 + size))
    value = sp.S.Zero
    for coefficient in _tail_polynomial():
        value = stages.let(value * x + coefficient)
    tail = stages.let(value * sp.exp(-(size**2) / 2))
    return stages.choose(z > 0, tail, 1 - tail)


@functools.cache
def _tail_polynomial() -> list[float]:
    """The tail times exp(z^2/2), in powers of 4/(4 + z) from the highest."""

    def scaled(x: float) -> float:
        z = 4 / x - 4
        return math.erfc(z / math.sqrt(2)) * math.exp(z * z / 2) / 2

    fit = np.polynomial.Chebyshev.interpolate(
        np.vectorize(scaled), 12, [4 / (4 + _LARGEST_DRAW), 1]
    )
    return [float(c) for c in fit.convert(kind=np.polynomial.Polynomial).coef[::-1]]
