"""Average a single infected state's growth rate over the noises that allow it, before simulating.

Let a noise multiply states y whose equations are linear in y, whatever the other states do, and let
y act on no other uninfected state. Given all other noises, the mean of y solves the same equations
without that noise. So a rate that is linear in y keeps its mean, and loses that noise's heavy tail.

Likewise dx = (a - p x) dt + g dW is its solution without W, plus an independent normal of variance
v = g^2/(2 p). So exp(c x) may lose W and gain the factor exp(c^2 v/2). Both are elementary.
"""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from epistab._analysis.infection_free.block import Block, log_rate
from epistab._analysis.infection_free.rare import pulsed_values, upstream
from epistab._analysis.invasion.closure import Names, terms_of
from epistab._model.calculus import correlated_pairs
from epistab._model.rewriting import parts_of
from epistab._model.system import State, System, memoised


def conditioned(block: Block) -> Block | None:
    """A block with the same exponent and less noise, if there is one."""
    system = _conditioned(block.system) if block.size == 1 else None
    return None if system is None else replace(block, system=system)


@memoised
def _conditioned(system: System) -> System | None:
    first, *hosts = system.states
    if system.convolutions or any(delay.state == first.symbol for delay in system.delays):
        return None
    rate, idle = log_rate(system), set()
    for noise in range(len(system.noises)):
        if (mean := _mean_over(system, noise, rate)) is not None:
            rate = mean
            idle.add(noise)
    first = replace(first, drift=rate * first.symbol, noise=(sp.S.Zero,) * len(first.noise))
    hosts = [
        replace(x, noise=tuple(sp.S.Zero if k in idle else g for k, g in enumerate(x.noise)))
        for x in hosts
    ]
    return replace(system, states=(first, *hosts)) if idle else None


def _mean_over(system: System, noise: int, rate: sp.Expr) -> sp.Expr | None:
    """The rate that has the same mean when the uninfected lack this noise."""
    first, *hosts = system.states
    driven = {i for i, x in enumerate(hosts, 1) if x.noise[noise] != 0}
    reached = [x for i, x in enumerate(hosts, 1) if driven.intersection(upstream(system, (i,)))]
    names = tuple(x.symbol for x in reached)
    names += tuple(delay.symbol for delay in system.delays if delay.state in names)
    partners = {k for j, k, _ in correlated_pairs(system) if j == noise != k}
    free = [*first.jumps, *pulsed_values(system, first.symbol), *(x.rate for x in system.jumps)]
    parts = [part for x in reached for part in (*parts_of(x), *pulsed_values(system, x.symbol))]
    if not driven or any(x.noise[k] != 0 for x in hosts for k in partners):
        return None
    if any(part.has(*names) for part in free) or not all(_is_affine(x, names) for x in parts):
        return None
    # Where signs cancel, a mean may solve its equation and yet not exist.
    if not any(x.real or terms_of(x.noise[noise], names).keys() - {x.symbol} for x in reached):
        return rate if _is_affine(rate, names) else None
    return _lognormal_mean(system, reached[0], noise, rate) if len(names) == 1 else None


def _is_affine(expression: sp.Expr, names: Names) -> bool:
    return terms_of(expression, names).keys() <= {sp.S.One, *names}


def _lognormal_mean(system: System, state: State, noise: int, rate: sp.Expr) -> sp.Expr | None:
    name, terms = state.symbol, terms_of(rate, (state.symbol,))
    if pulsed_values(system, name) or sp.Tuple(*state.noise, *state.jumps).has(name):
        return None
    reversion = -terms_of(state.drift, (name,)).get(name, sp.S.Zero)
    slopes = {x: x.as_base_exp()[1].diff(name) for x in terms}
    fixed = sp.Tuple(state.noise[noise], reversion, *slopes.values())
    if reversion == 0 or not all(x == 1 or isinstance(x, sp.exp) for x in terms):
        return None
    if not fixed.free_symbols <= set(system.constant_symbols):
        return None
    variance = state.noise[noise] ** 2 / (2 * reversion)
    return sp.Add(*(w * x * sp.exp(slopes[x] ** 2 * variance / 2) for x, w in terms.items()))
