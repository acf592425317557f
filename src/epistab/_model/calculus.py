"""Ito calculus on a system: derivatives along its noises, and Stratonovich's correction.

The noises g_k o dW_k, with correlations rho, add the sum of rho_jk (Dg_k) g_j/2 to Ito's drift.
This follows from Ito's formula.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from epistab._algebra.derivatives import derivative, symbols_in
from epistab._errors import InputError
from epistab._model.jumps import mean_effect, uncompensated
from epistab._model.rewriting import with_drifts
from epistab._model.system import System, memoised

Field = Sequence[sp.Expr]  # one entry for each state


def noise_fields(system: System) -> list[list[sp.Expr]]:
    """For each Brownian motion, its coefficient in every equation."""
    return [[state.noise[k] for state in system.states] for k in range(len(system.noises))]


def along(system: System, direction: Field, expression: sp.Expr) -> sp.Expr:
    """The derivative of an expression as the present state moves in a direction.

    Memory terms stay put, except a delay whose lag happens to be 0.
    """
    present = symbols_in(expression)
    moves = dict(zip(system.symbols, direction, strict=True))
    for delay in system.delays:
        moves[delay.symbol] = sp.Piecewise((moves[delay.state], sp.Eq(delay.lag, 0)), (0, True))
    moving = [(name, move) for name, move in moves.items() if name in present and move != 0]
    return sp.Add(*(move * derivative(expression, name) for name, move in moving))


def correlated_pairs(system: System) -> list[tuple[int, int, sp.Expr]]:
    """Every ordered pair of noises with its correlation, unless that is 0."""
    matrix = system.correlation()
    pairs = itertools.product(range(len(system.noises)), repeat=2)
    return [(j, k, matrix[j, k]) for j, k in pairs if matrix[j, k] != 0]


def ito_correction(system: System, fields: Sequence[Field]) -> list[sp.Expr]:
    """What a scheme adds to the drift as written: Stratonovich's terms, less the compensators."""
    pairs = zip(system.states, _stratonovich_terms(system, fields), strict=True)
    return [extra - mean_effect(system, state, compensated=True) for state, extra in pairs]


def _stratonovich_terms(system: System, fields: Sequence[Field]) -> list[sp.Expr]:
    if not system.stratonovich:
        return [sp.S.Zero] * len(system.states)
    _refuse_held_noise(system)
    pairs = correlated_pairs(system)
    return [
        sp.Add(*(rho * along(system, fields[j], fields[k][row]) for j, k, rho in pairs)) / 2
        for row in range(len(system.states))
    ]


def _refuse_held_noise(system: System) -> None:
    for term in system.convolutions:
        if term.held and any(g.has(term.symbol) for state in system.states for g in state.noise):
            raise InputError(
                "Stratonovich noise cannot hold an integral that mixes past and present states",
                "Write the equations in Ito's form.",
                term.place,
            )


@memoised
def ito_drift(system: System) -> list[sp.Expr]:
    """Without compensators. That of `uncompensated(system)` is the drift between jumps."""
    correction = _stratonovich_terms(system, noise_fields(system))
    return [state.drift + extra for state, extra in zip(system.states, correction, strict=True)]


def plain_ito(system: System) -> System:
    """The same process in Ito's form, with no jump compensated."""
    return uncompensated(replace(with_drifts(system, ito_drift(system)), stratonovich=False))
