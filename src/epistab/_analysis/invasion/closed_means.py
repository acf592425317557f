"""The long-run mean of a scalar infection's rate in closed form, where there is a simple one.

For dy = (a - p y) dt + g(y) dW with g affine, Ito's formula gives the mean m = a/p and the variance
g(m)^2/(2 p - g'^2). A quadratic rate r then has the mean r(m) + r'' variance/2. This is elementary.
"""

from __future__ import annotations

import itertools

import sympy as sp

from epistab._algebra.symbols import TIME
from epistab._analysis.infection_free.block import covariance, log_rate
from epistab._model.system import State, System, memoised


def degree(expression: sp.Expr, names: list[sp.Symbol]) -> int:
    """An upper bound, found without multiplying out. It is 3 or more for no polynomial."""
    if not expression.has(*names):
        return 0
    if expression.is_Add or expression.is_Mul:
        degrees = [degree(part, names) for part in expression.args]
        return max(degrees) if expression.is_Add else sum(degrees)
    if expression.is_Pow and expression.exp == 2:
        return 2 * degree(expression.base, names)
    return 1 if expression.is_Symbol else 3


@memoised
def closed_mean(system: System, moving: int) -> sp.Expr | None:
    """For moving states that are linear, each by itself. Resting states stay in the result."""
    states = system.states[1 : 1 + moving]
    names = [state.symbol for state in states]
    for state in states:
        others = [TIME, *(name for name in names if name != state.symbol)]
        parts = (state.drift, *state.noise)
        if any(part.has(*others) or degree(part, names) > 1 for part in parts):
            return None
    rate = _over_seasons(log_rate(system))
    for state in states:
        rate = _over_exponentials(system, rate, state, states)
    if rate.has(TIME) or degree(rate, names) > 2:
        return None
    means = {state.symbol: _mean(state) for state in states}
    curvatures = [
        rate.diff(one.symbol, other.symbol) * _covariance(system, one, other) / 2
        for one, other in itertools.product(states, repeat=2)
    ]
    return sp.Add(rate.xreplace(means), *curvatures)


def _reversion(state: State) -> sp.Expr:
    return -state.drift.diff(state.symbol)


def _mean(state: State) -> sp.Expr:
    return state.drift.xreplace({state.symbol: sp.S.Zero}) / _reversion(state)


def _covariance(system: System, one: State, other: State) -> sp.Expr:
    sizes = ([g.xreplace({s.symbol: _mean(s)}) for g in s.noise] for s in (one, other))
    derivatives = ([g.diff(s.symbol) for g in s.noise] for s in (one, other))
    return covariance(system, *sizes) / (
        _reversion(one) + _reversion(other) - covariance(system, *derivatives)
    )


def _over_seasons(rate: sp.Expr) -> sp.Expr:
    """Waves that enter linearly have no mean."""
    waves = {wave: sp.Dummy() for wave in rate.atoms(sp.sin, sp.cos) if wave.has(TIME)}
    if waves and degree(rate.xreplace(waves), list(waves.values())) == 1:
        return rate.xreplace(dict.fromkeys(waves, sp.S.Zero))
    return rate


def _over_exponentials(
    system: System, rate: sp.Expr, state: State, states: tuple[State, ...]
) -> sp.Expr:
    """The log-normal mean, for an independent Ornstein-Uhlenbeck state found only in exponents."""
    name, names = state.symbol, [item.symbol for item in states]
    alone = all(_covariance(system, state, other) == 0 for other in states if other != state)
    powers = {power: sp.Dummy() for power in rate.atoms(sp.exp) if power.has(name)}
    masked = rate.xreplace(powers)
    if not (powers and alone) or masked.has(name) or any(g.has(name) for g in state.noise):
        return rate
    if degree(masked, list(powers.values())) > 1 or any(
        degree(p.args[0], names) > 1 for p in powers
    ):
        return rate
    variance, at_mean = _covariance(system, state, state), {name: _mean(state)}
    return rate.xreplace(
        {
            p: sp.exp(p.args[0].xreplace(at_mean) + p.args[0].diff(name) ** 2 * variance / 2)
            for p in powers
        }
    )
