"""The motion across a boundary, and the proof that there is none outwards.

For dX = f dt + the sum of g_k dW_k in Ito's sense, X cannot cross 0 if, wherever X = 0,

    f >= 0    and    the sum over j and k of rho_jk g_j g_k = 0.

This is the usual condition for a half-space to be invariant, and presumes that solutions are
unique. Both parts are proved in interval arithmetic, for all present and past states at once.
"""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from epistab._algebra.intervals import ANY, NON_NEGATIVE, ZERO, Interval, Singular
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._analysis.positivity import forms, marks, values
from epistab._analysis.positivity.ranges import Ranges
from epistab._model.calculus import correlated_pairs, ito_drift
from epistab._model.jumps import uncompensated
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.terms import open_brackets

Aliases = tuple[tuple[sp.Symbol, sp.Symbol], ...]

_MOST_NOISE_TERMS = 24


@dataclass(frozen=True, eq=False)
class Motion:
    """Ito's drift and the noises of one state, or of a weighted sum of states."""

    drift: sp.Expr
    noise: Mapping[int, sp.Expr]  # by Brownian motion, without those that are absent


@memoised
def aliases(scenario: Scenario) -> Aliases:
    """Delays that at these values are the present state, or another delay."""
    first: dict[Hashable, sp.Symbol] = {(name, ZERO): name for name in scenario.system.symbols}
    pairs = []
    for delay in scenario.system.delays:
        lag = values.enclosed(scenario, delay.lag)
        key = delay.state, lag if lag.is_point else delay.lag
        pairs.append((delay.symbol, first.setdefault(key, delay.symbol)))
    return tuple(pair for pair in pairs if pair[0] != pair[1])


@memoised
def motions(system: System, same: Aliases) -> dict[sp.Symbol, Motion]:
    return {
        state.symbol: Motion(
            drift.xreplace(dict(same)),
            {k: g.xreplace(dict(same)) for k, g in enumerate(state.noise) if g != 0},
        )
        for state, drift in zip(system.states, ito_drift(uncompensated(system)), strict=True)
    }


@memoised
def orthant(scenario: Scenario) -> Ranges:
    """All times, and all states with no negative compartment, present or past."""
    system = scenario.system
    box: dict[sp.Symbol, Interval] = {TIME: NON_NEGATIVE, **marks.supports(scenario)}
    box |= {state.symbol: ANY if state.real else NON_NEGATIVE for state in system.states}
    box |= {delay.symbol: box[delay.state] for delay in system.delays}
    for state in system.states:
        # A running total of cases is no compartment, yet it cannot be negative.
        steady = state.history is None and all(size == 0 for size in state.jumps)
        if state.real and steady and values.start_of(scenario, state.symbol).low >= 0:
            motion = motions(system, aliases(scenario))[state.symbol]
            if is_closed(Ranges(scenario, box).where({state.symbol: ZERO}), motion):
                copies = [delay.symbol for delay in system.delays if delay.state == state.symbol]
                box |= dict.fromkeys([state.symbol, *copies], NON_NEGATIVE)
    return Ranges(scenario, box)


def is_closed(face: Ranges, motion: Motion) -> bool:
    """Whether it is proved that on this face the noise vanishes and the drift is not negative."""
    try:
        return is_silent(face, motion) and face.is_non_negative(motion.drift)
    except Singular:
        return False


def never_negative(ranges: Ranges, value: sp.Expr) -> bool:
    try:
        return all(map(ranges.is_non_negative, marks.worst_cases(ranges, value)))
    except Singular:
        return False


def is_silent(face: Ranges, motion: Motion) -> bool:
    if all(face(g) == ZERO for g in motion.noise.values()):
        return True
    correlation = face.scenario.correlation
    independent = not face.scenario.system.correlations
    if len(motion.noise) < 2 or independent or np.linalg.eigvalsh(correlation)[0] > RESULT_ROUNDING:
        return False
    total = variance(face.scenario.system, motion)
    return total is not None and face(total).high <= 0


def is_loud(face: Ranges, motion: Motion) -> bool:
    """Whether the only noise vanishes nowhere on the face, so that no region can help."""
    try:
        return len(motion.noise) == 1 and not any(face(g).has_zero for g in motion.noise.values())
    except Singular:
        return False


@memoised
def variance(system: System, motion: Motion) -> sp.Expr | None:
    """Multiplied out, so that perfectly correlated noises can cancel."""
    terms = {k: open_brackets(g, forms.variables(system)) for k, g in motion.noise.items()}
    if sum(map(len, terms.values())) > _MOST_NOISE_TERMS:
        return None
    return sp.Add(
        *(
            rho * a * b
            for j, k, rho in correlated_pairs(system)
            for a, b in itertools.product(terms.get(j, ()), terms.get(k, ()))
        )
    )


def is_repelled(face: Ranges, motion: Motion, name: sp.Symbol) -> bool:
    """Whether the noise vanishes and every infinite term of the drift is like +c/X."""
    if not _has_pole(face.scenario.system, motion, name):
        return False
    poles = 0
    try:
        for shape, rate in _drift_rates(face.scenario.system, motion).items():
            base, exponent = shape.as_base_exp()
            if base == name and face(exponent).high < 0:
                if face(rate).low <= 0:
                    return False
                poles += 1
            else:
                face(shape)
        return poles > 0 and is_silent(face, motion)
    except Singular:
        return False


@memoised
def _has_pole(_system: System, motion: Motion, name: sp.Symbol) -> bool:
    return any(x.base == name and not x.exp.is_positive for x in motion.drift.atoms(sp.Pow))


@memoised
def _drift_rates(system: System, motion: Motion) -> dict[sp.Expr, sp.Expr]:
    return forms.rates_by_shape(system, motion.drift)
