"""Finds parameters that are negative, though the model uses them as rates.

A rate multiplies a loss from its own compartment, as in I' = -gamma*I, or a gain from elsewhere,
as in R' = gamma*I. A net growth rate, as in N' = r*N, may have either sign, and so may whatever
acts on a real state or stands in a noise, an exponent or a factor such as (1 + a*cos(t)).
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import sympy as sp

from epistab._algebra.symbols import TIME
from epistab._model.scenario import Scenario


def negative_rates(scenario: Scenario) -> Iterator[str]:
    system = scenario.system
    negative = {x.symbol for x in system.parameters if scenario.values[x.symbol] < 0}
    if not negative:
        return
    signed = [part for state in system.states for part in (*state.noise, *state.jumps)]
    signed += [value for _, _, value, _ in system.correlations]
    negative -= set().union(*(part.free_symbols for part in signed))
    real = {state.symbol for state in system.states if state.real}
    real |= {delay.symbol for delay in system.delays if delay.state in real}
    changes = [(state.symbol, state.drift) for state in system.states if not state.real]
    changes += [(None, flow.rate) for flow in system.flows if not flow.rate.has(*real)]
    rates: set[sp.Symbol] = set()
    for state, change in changes:
        for factors in _terms(change, scenario) if change.has(*negative) else ():
            if not any(factor in real or _is_wave(factor) for factor in factors):
                rates |= _as_rates(factors, state, negative, scenario)
    for item in system.parameters:
        name = item.symbol.name
        is_given = name in scenario.changes
        if (
            item.symbol in rates
            and not item.hidden
            and (is_given or not item.definition.has(*rates))
        ):
            where = f"line {item.place.line}: " if item.place and not is_given else ""
            yield (
                f"{where}{name} is {scenario.values[item.symbol]:g}, but it is used as a rate, "
                "which should not be negative. Check its sign"
            )


def _terms(change: sp.Expr, scenario: Scenario) -> Iterator[list[sp.Expr]]:
    """The factors of each, with one bracket of states multiplied out."""
    for term in sp.Add.make_args(change):
        factors = list(sp.Mul.make_args(term))
        sums = [x for x in factors if x.is_Add and not _is_constant(x, scenario)]
        sums = [x for x in sums if not x.as_coeff_Add()[0].is_positive]  # not 1 - S/K
        if not sums:
            yield factors
        elif len(sums) == 1:
            factors.remove(sums[0])
            yield from (factors + inner for inner in _terms(sums[0], scenario))


def _as_rates(
    factors: list[sp.Expr], state: sp.Symbol | None, negative: set[sp.Symbol], scenario: Scenario
) -> set[sp.Symbol]:
    constants = [x for x in factors if _is_constant(x, scenario)]
    own = state in factors
    direct = {base for base, power in (x.as_base_exp() for x in constants) if power in (1, -1)}
    if len(found := direct & negative) == 1:
        is_gain = math.prod(map(scenario.value, constants)) > 0  # as it acts, with the wrong sign
        return found if is_gain == own else set()
    if own and len(factors) - len(constants) == 1:  # as in -(gamma + mu)*I
        sign = math.prod(x for x in constants if x.is_Number)
        sums = [x for x in constants if x.is_Add and not x.as_coeff_Add()[0]]
        losses = {-sign * part for total in sums for part in total.args}
        return negative & losses
    return set()


def _is_constant(part: sp.Expr, scenario: Scenario) -> bool:
    return bool(part.free_symbols <= scenario.values.keys())


def _is_wave(factor: sp.Expr) -> bool:
    """Or another function that may have either sign."""
    return isinstance(factor, sp.sin | sp.cos | sp.tanh | sp.log) or factor == TIME
