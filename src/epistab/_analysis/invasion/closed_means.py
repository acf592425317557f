"""The long-run mean of a scalar infection's rate in closed form, where there is a simple one.

For dy = (a - p y) dt + g(y) dW with g affine, Ito's formula gives the mean m = a/p and the variance
g(m)^2/(2 p - g'^2). A quadratic rate r then has the mean r(m) + r'' variance/2. Jumps of size c
add rate E c to the drift and rate E c^2 to g^2. This is elementary.
"""

from __future__ import annotations

import itertools
from dataclasses import replace

import sympy as sp

from epistab._algebra.symbols import TIME
from epistab._analysis.infection_free.block import Block, covariance, log_rate
from epistab._analysis.infection_free.rare import pulsed_values
from epistab._analysis.invasion.closure import (
    is_linear,
    jump_rates_of,
    moving_names,
    sources,
    state_of,
)
from epistab._analysis.invasion.logistic import without_logistic
from epistab._model.jumps import mean_effect, mean_over_marks
from epistab._model.rewriting import parts_of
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
    """For moving states that are logistic, or linear each by itself. Resting states stay in it."""
    every = moving_names(system, range(1, 1 + moving))
    rate = without_logistic(system, every, log_rate(system))[0]
    names = list(sources(system, every, rate))
    states = tuple(_with_mean_drift(system, state_of(system, name)) for name in names)
    outside = [TIME, *(regime.symbol for regime in system.regimes)]
    if rate.has(*outside[1:]) or any(pulsed_values(system, name) for name in names):
        return None
    for state in states:
        others = [*outside, *(name for name in names if name != state.symbol)]
        parts = (*parts_of(state), *jump_rates_of(system, state))
        if any(part.has(*others) or degree(part, names) > 1 for part in parts):
            return None
    rate = _over_seasons(rate)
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


def rate_at_rest(block: Block) -> sp.Expr | None:
    """The rate itself if it is linear in linear states whose means are their equilibrium."""
    model, system = block.regime.scenario.system, block.system
    centred = all(jump.compensated for jump in model.jumps) or not system.jumps
    return _linear_rate(system, block.background) if centred and not system.regimes else None


@memoised
def _linear_rate(system: System, background: range) -> sp.Expr | None:
    names, rate = moving_names(system, background), log_rate(system)
    linear = degree(rate, list(names)) <= 1 and all(is_linear(system, names, x) for x in names)
    return rate if linear else None


def _with_mean_drift(system: System, state: State) -> State:
    return replace(state, drift=state.drift + mean_effect(system, state, compensated=False))


def _reversion(state: State) -> sp.Expr:
    return -state.drift.diff(state.symbol)


def _mean(state: State) -> sp.Expr:
    return state.drift.xreplace({state.symbol: sp.S.Zero}) / _reversion(state)


def _covariance(system: System, one: State, other: State) -> sp.Expr:
    sizes = ([g.xreplace({s.symbol: _mean(s)}) for g in parts_of(s)[1:]] for s in (one, other))
    derivatives = ([g.diff(s.symbol) for g in parts_of(s)[1:]] for s in (one, other))
    return _spread(system, *sizes) / (
        _reversion(one) + _reversion(other) - _spread(system, *derivatives)
    )


def _spread(system: System, one: list[sp.Expr], other: list[sp.Expr]) -> sp.Expr:
    """The covariance per unit of time, from the sizes of the noises and then of the jumps."""
    count = len(system.noises)
    jumps = zip(system.jumps, one[count:], other[count:], strict=True)
    together = sp.Add(*(jump.rate * mean_over_marks(system, x * y) for jump, x, y in jumps))
    return covariance(system, one, other) + together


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
    if any(size != 0 for size in state.jumps):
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
