"""Ito calculus on a system: derivatives along its noises, and Stratonovich's correction.

The noises g_k o dW_k, with correlations rho, add the sum of rho_jk (Dg_k) g_j/2 to Ito's drift.
This follows from Ito's formula.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import sympy as sp

from epistab._algebra.derivatives import derivative, symbols_in
from epistab._algebra.weighted_sums import outer_sums
from epistab._errors import InputError
from epistab._model.jumps import mean_effect, uncompensated
from epistab._model.rewriting import with_drifts
from epistab._model.system import System, memoised

Vector = dict[int, sp.Expr]  # the entries that are not zero, by the index of the state


def noise_fields(system: System) -> list[list[sp.Expr]]:
    """For each Brownian motion, its coefficient in every equation."""
    return [[state.noise[k] for state in system.states] for k in range(len(system.noises))]


def sparse_fields(system: System) -> list[Vector]:
    """The same without the zeros, of which a model with groups has a great many."""
    fields = noise_fields(system)
    return [{row: g for row, g in enumerate(field) if g is not sp.S.Zero} for field in fields]


def derivative_along(system: System, direction: Mapping[int, sp.Expr]) -> Callable[..., sp.Expr]:
    """Gives the derivative of an expression as the present state moves in a direction.

    Memory terms stay put, except a delay whose lag happens to be 0.
    """
    moves = {system.states[row].symbol: move for row, move in direction.items()}
    for delay in system.delays:
        if delay.state in moves:
            instant = sp.Eq(delay.lag, 0)
            moves[delay.symbol] = sp.Piecewise((moves[delay.state], instant), (0, True))
    moving = frozenset(moves)

    @functools.cache
    def along_each(values: sp.Tuple) -> sp.Tuple:
        return sp.Tuple(*map(along, values))

    def along(expression: sp.Expr) -> sp.Expr:
        if moving.isdisjoint(symbols_in(expression)):
            return sp.S.Zero
        plain, sums = outer_sums(expression)
        speeds = {name: moves[name] for name in moving & symbols_in(plain)}
        speeds |= {name: total.of(along_each(total.values)) for name, total in sums.items()}
        terms = (
            speed * derivative(plain, name).xreplace(sums)
            for name, speed in speeds.items()
            if speed is not sp.S.Zero
        )
        return sp.Add(*terms)

    return along


@memoised
def correlated_pairs(system: System) -> list[tuple[int, int, sp.Expr]]:
    """Every ordered pair of noises with its correlation, unless that is 0."""
    entries = system.correlation().todok()
    return [(j, k, entries[j, k]) for j, k in sorted(entries) if entries[j, k] != 0]


def ito_correction(system: System, fields: Sequence[Vector]) -> list[sp.Expr]:
    """What a scheme adds to the drift as written: Stratonovich's terms, less the compensators."""
    pairs = zip(system.states, _stratonovich_terms(system, fields), strict=True)
    return [extra - mean_effect(system, state, compensated=True) for state, extra in pairs]


def _stratonovich_terms(system: System, fields: Sequence[Vector]) -> list[sp.Expr]:
    if not system.stratonovich:
        return [sp.S.Zero] * len(system.states)
    _refuse_held_noise(system)
    along = [derivative_along(system, field) for field in fields]
    terms: list[list[sp.Expr]] = [[] for _ in system.states]
    for j, k, rho in correlated_pairs(system):
        for row, entry in fields[k].items():
            terms[row].append(rho * along[j](entry))
    return [sp.Add(*parts) / 2 for parts in terms]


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
    correction = _stratonovich_terms(system, sparse_fields(system))
    return [state.drift + extra for state, extra in zip(system.states, correction, strict=True)]


def plain_ito(system: System) -> System:
    """The same process in Ito's form, with no jump compensated."""
    return uncompensated(replace(with_drifts(system, ito_drift(system)), stratonovich=False))
