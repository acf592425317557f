"""The second moments of a linear model without delay, as a linear model of their own.

For dy = A y dt + sum_k G_k y dW_k + sum_j C_j y dN_j, Ito's formula gives M = E y y' the equation

    M' = B M + M B' + s (sum_jk rho_jk G_j M G_k' + sum_j rate_j E C_j M C_j'),

where B is the drift of the mean, and s = 1. A pulse y -> P y takes M to P M P'. With regimes there
is one M for each, and the chain's generator moves them. The coefficients may change with time.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.graphs import components
from epistab._algebra.symbols import symbol
from epistab._model.calculus import correlated_pairs, ito_drift
from epistab._model.jumps import mean_effect, mean_over_marks
from epistab._model.rewriting import parts_of, with_settable_constants
from epistab._model.system import State, System, memoised
from epistab._structure.jacobian import symbolic_jacobian
from epistab._structure.regimes import Mode, plain_indices

INTENSITY = symbol("@intensity")  # s above: the square of a factor on all the noise
Entries = dict[tuple[int, int], sp.Expr]


@memoised
def coupled_groups(system: System) -> list[list[int]]:
    """The diagonal blocks of the triangular form. The fastest block's moments set the rate."""
    plain = plain_indices(system)
    rows = [[*parts_of(system.states[i]), *_after_pulses(system, i)] for i in plain]
    held = [sp.Tuple(*row).free_symbols for row in rows]
    links = np.array([[system.symbols[j] in names for j in plain] for names in held])
    return [[plain[index] for index in group] for group in components(links)]


def _after_pulses(system: System, index: int) -> list[sp.Expr]:
    return [pulse.new_value(system.symbols[index]) for pulse in system.pulses]


@memoised
def second_moments(system: System, modes: tuple[Mode, ...]) -> System:
    """Of each group of coupled states, in each of these combinations of regimes."""
    states: list[State] = []
    changes: list[list[tuple[sp.Symbol, sp.Expr]]] = [[] for _ in system.pulses]
    for group, mode in itertools.product(coupled_groups(system), modes):
        moments = _Moments(system, group, mode)
        for i, j in itertools.combinations_with_replacement(range(len(group)), 2):
            name = moments.name(i, j, mode)
            switches = (_rate(system, other, mode) * moments.name(i, j, other) for other in modes)
            drift = moments.drift(i, j) + sp.Add(*switches)
            states.append(State(name, drift, initial=sp.S.One, real=True))
            for found, pulse in zip(changes, moments.pulses, strict=True):
                found.append((name, moments.image(pulse, pulse, i, j)))
    pulses = zip(system.pulses, changes, strict=True)
    whole = System(
        tuple(states),
        system.parameters,
        infected=tuple(state.symbol for state in states),
        interventions=tuple(replace(pulse, changes=tuple(new)) for pulse, new in pulses),
    )
    return with_settable_constants(whole, (INTENSITY,))


def _rate(system: System, source: Mode, target: Mode) -> sp.Expr:
    """The entry of the generator of all chains together."""
    steps = [
        (before != after, regime.generator[before - 1][after - 1])
        for regime, (_, before), (_, after) in zip(system.regimes, source, target, strict=True)
    ]
    changed = [rate for differs, rate in steps if differs]
    if len(changed) > 1:
        return sp.S.Zero
    return changed[0] if changed else sp.Add(*(rate for _, rate in steps))


class _Moments:
    """The matrices of one group of states in one mode."""

    def __init__(self, system: System, group: Sequence[int], mode: Mode) -> None:
        self._system, self._mode = system, mode
        states = [system.states[index] for index in group]
        self._names = [state.symbol for state in states]
        ito = [ito_drift(system)[index] for index in group]
        self._mean = self._matrix(
            x.drift + INTENSITY * (own - x.drift) + mean_effect(system, x, compensated=False)
            for x, own in zip(states, ito, strict=True)
        )
        self._noises = list(map(self._matrix, zip(*(x.noise for x in states), strict=True)))
        self._jumps = list(map(self._matrix, zip(*(x.jumps for x in states), strict=True)))
        after = zip(*(_after_pulses(system, index) for index in group), strict=True)
        self.pulses = list(map(self._matrix, after))

    def _matrix(self, rows: Iterable[sp.Expr]) -> Entries:
        return symbolic_jacobian([row.xreplace(dict(self._mode)) for row in rows], self._names)

    def name(self, i: int, j: int, mode: Mode) -> sp.Symbol:
        pair = "*".join(self._names[k].name for k in sorted((i, j)))
        return symbol(f"E({','.join([pair, *(f'{chain}={k}' for chain, k in mode)])})")

    def image(self, left: Entries, right: Entries, i: int, j: int) -> sp.Expr:
        """Entry (i, j) of the mean of L M R'."""
        return sp.Add(
            *(
                mean_over_marks(self._system, one * other) * self.name(k, m, self._mode)
                for (row, k), one in left.items()
                if row == i
                for (column, m), other in right.items()
                if column == j
            )
        )

    def drift(self, i: int, j: int) -> sp.Expr:
        system, noises = self._system, self._noises
        same = {(k, k): sp.S.One for k in range(len(self._names))}
        spread = [
            rho * self.image(noises[a], noises[b], i, j) for a, b, rho in correlated_pairs(system)
        ]
        spread += [
            jump.rate * self.image(size, size, i, j)
            for jump, size in zip(system.jumps, self._jumps, strict=True)
        ]
        mean = self.image(self._mean, same, i, j) + self.image(same, self._mean, i, j)
        return mean + INTENSITY * sp.Add(*spread).xreplace(dict(self._mode))
