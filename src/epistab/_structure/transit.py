"""Individuals in transit: what the delayed terms of a drift have taken up and not yet delivered.

A term g(x(t - lag)) holds the integral of g(x) over the last `lag` units of time. Adding that to
its state gives a quantity whose rate of change has g(x(t)) in place of the delayed term.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import sympy as sp

from epistab._algebra.brackets import multiplied_out
from epistab._algebra.derivatives import symbols_in
from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME
from epistab._model.kernels import gauss_rule
from epistab._model.scenario import Scenario
from epistab._model.system import Convolution, System, memoised


@dataclass(frozen=True)
class Transit:
    """A term of a drift that is `signal` after `lag`, spread further by a kernel if it has one."""

    state: int
    signal: sp.Expr
    lag: sp.Expr
    convolution: Convolution | None = None

    def lags(self, scenario: Scenario) -> tuple[Array, Array]:
        """The lags after which the signal arrives, and the weight of each."""
        lag = scenario.value(self.lag)
        if self.convolution is None:
            return np.array([lag]), np.ones(1)
        kernel = scenario.kernel(self.convolution)
        ages, weights = gauss_rule(kernel.edges[:-1], kernel.edges[1:])
        return lag + ages.ravel(), (weights * kernel(ages)).ravel()

    def duration(self, scenario: Scenario) -> float:
        """At rest, the term holds this times its signal."""
        lags, weights = self.lags(scenario)
        return float(lags @ weights)


@memoised
def separate_transit(system: System) -> tuple[tuple[sp.Expr, ...], tuple[Transit, ...]]:
    """The rates of change of each state plus what is in transit to it, and the terms in transit.

    A term that mixes several times, such as S(t) I(t - tau), stays as it is.
    """
    memory = {item.symbol for item in system.delays} | {item.symbol for item in system.convolutions}
    rates, transits = [], []
    for index, state in enumerate(system.states):
        if not symbols_in(state.drift) & memory:
            rates.append(state.drift)
            continue
        terms = multiplied_out(state.drift, lambda total: symbols_in(total).isdisjoint(memory))
        found = [_as_transit(system, index, term) for term in terms]
        pairs = zip(terms, found, strict=True)
        rates.append(sp.Add(*(system.at_rest(term) if pure else term for term, pure in pairs)))
        transits += [transit for transit in found if transit]
    return tuple(rates), tuple(transits)


@memoised
def fixed_stages(system: System) -> dict[int, tuple[sp.Expr, sp.Expr]]:
    """The entry g and the length b - a of each state whose equation is x' = g(t - a) - g(t - b).

    Which lag is the longer depends on the values, so both may have the wrong sign.
    """
    rates, transits = separate_transit(system)
    found = {}
    for index in sorted({item.state for item in transits}):
        own = [item for item in transits if item.state == index]
        lags = list(dict.fromkeys(item.lag for item in own))
        if len(lags) > 2 or any(item.convolution for item in own) or not _cancels(rates[index]):
            continue
        entry = -sp.Add(*(item.signal for item in own if item.lag == lags[0]))
        others = sp.Add(*(item.signal for item in own if item.lag != lags[0]))
        if len(lags) == 1 or _cancels(entry - others):
            found[index] = entry, lags[0] - sp.Add(*lags[1:])
    return found


def _cancels(total: sp.Expr) -> bool:
    return bool(sp.Add(*multiplied_out(total)) == 0)


@memoised
def _fixed_and_delayed(system: System) -> tuple[frozenset[sp.Symbol], dict[sp.Symbol, sp.Expr]]:
    """The parameters, and the lag of each delayed state."""
    return frozenset(system.parameter_symbols), {x.symbol: x.lag for x in system.delays}


def _as_transit(system: System, index: int, term: sp.Expr) -> Transit | None:
    parameters, lags = _fixed_and_delayed(system)
    moving = set(symbols_in(term) - parameters)
    if moving and moving <= lags.keys() and len({lags[name] for name in moving}) == 1:
        return Transit(index, system.at_rest(term), lags[moving.pop()])
    for item in system.convolutions:
        if moving == {item.symbol} and not item.held and not item.signal.has(TIME, *lags):
            weight = term.diff(item.symbol)
            if not weight.has(item.symbol):
                return Transit(index, weight * item.signal, item.shift, item)
    return None
