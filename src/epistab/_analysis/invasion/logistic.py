"""The long-run means of logistic hosts, from the zero means of d log S and of d S^k.

For dS = S (a - b S) dt + S g dW + S c dN, the logarithm of S has the mean growth r - b S, where
r = a - g^2/2 + rate E log(1 + c). If the hosts persist, which needs r to have a positive mean, then
b S has the mean of r. With constant coefficients, S^k has the mean growth r_k S^k - k b S^(k+1),
which gives each moment from the one before. This is elementary.
"""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from epistab._algebra.symbols import TIME
from epistab._analysis.infection_free.block import covariance
from epistab._analysis.infection_free.rare import pulsed_values
from epistab._analysis.invasion.closure import (
    Names,
    degree_of,
    generated,
    jump_rates_of,
    sources,
    state_of,
    terms_of,
    unrelated,
)
from epistab._model.jumps import mean_over_marks
from epistab._model.rewriting import parts_of
from epistab._model.system import System, memoised


class Logistic(NamedTuple):
    name: sp.Symbol
    growth: sp.Expr  # r, with the pulses
    crowding: sp.Expr  # b
    steady: bool  # its coefficients are constant


@memoised
def without_logistic(
    system: System, names: Names, rate: sp.Expr
) -> tuple[sp.Expr, tuple[Logistic, ...]]:
    """A rate with the same long-run mean if the hosts that are listed persist."""
    for name in names:
        if rate.has(name) and (hosts := _logistic(system, names, name)):
            terms = terms_of(rate, names).items()
            means = [_mean(system, names, hosts, factor, weight) for factor, weight in terms]
            if any(mean is not None for mean in means):
                pairs = zip(terms, means, strict=True)
                rest = sp.Add(*(x * w if mean is None else mean for (x, w), mean in pairs))
                rest, more = without_logistic(system, names, rest)
                return rest, (hosts, *more)
    return rate, ()


def _mean(
    system: System, names: Names, hosts: Logistic, factor: sp.Expr, weight: sp.Expr
) -> sp.Expr | None:
    name = hosts.name
    others, power = factor.as_independent(name, as_Add=False)
    if not (order := degree_of(power)):
        return None
    if hosts.steady and unrelated(system, (name,), sources(system, names, others)):
        moment = hosts.growth / hosts.crowding
        for k in range(1, order):
            moment *= generated(system, names, name**k).get(name**k, 0) / (k * hosts.crowding)
        return weight * others * moment
    ratio = weight / hosts.crowding
    return ratio * hosts.growth if factor == name and not _varies(system, names, ratio) else None


def _varies(system: System, names: Names, expression: sp.Expr) -> bool:
    return bool(expression.has(TIME, *names, *(regime.symbol for regime in system.regimes)))


def _logistic(system: System, names: Names, name: sp.Symbol) -> Logistic | None:
    state, own = state_of(system, name), (name,)
    drift, rates = terms_of(state.drift, own), jump_rates_of(system, state)
    pulsed = pulsed_values(system, name)
    parts = [*parts_of(state), *rates, *pulsed]
    if (
        drift.keys() != {name, name**2}
        or drift[name**2].has(*names)
        or any(terms_of(x, own).keys() - {name} for x in (*state.noise, *state.jumps, *pulsed))
        or any(rate.has(name) for rate in rates)
        or any(part.has(*system.memory_symbols) for part in parts)
    ):
        return None
    one = {name: sp.S.One}
    noise = [g.xreplace(one) for g in state.noise]
    growth = drift[name] - covariance(system, noise, noise) / 2
    for jump, size in zip(system.jumps, state.jumps, strict=True):
        growth += jump.rate * mean_over_marks(system, sp.log(1 + size.xreplace(one)))
    for pulse in system.pulses:
        factor = pulse.new_value(name).xreplace(one)
        if _varies(system, names, factor):
            return None
        growth += sp.log(factor) / pulse.period
    if name in sources(system, names, growth):
        return None
    steady = not (pulsed or any(_varies(system, names, part.xreplace(one)) for part in parts))
    return Logistic(name, growth, -drift[name**2], steady)
