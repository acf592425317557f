"""Finds parameters that are negative, though the model uses them as rates.

A rate multiplies a loss from its own compartment, as in I' = -gamma*I, or a gain from elsewhere,
as in R' = gamma*I. A net growth rate, as in N' = r*N, may have either sign, and so may whatever
acts on a real state or stands in a noise, an exponent or a factor such as (1 + a*cos(t)).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from epistab._algebra.symbols import TIME
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised


class _Term(NamedTuple):
    constants: list[sp.Expr]  # its factors that hold only parameters
    own: bool  # whether the state whose equation it is in is a factor
    direct: set[sp.Symbol]  # the parameters that multiply or divide it
    losses: set[sp.Symbol]  # those in a sum of rates, as in -(gamma + mu)*I


def negative_rates(scenario: Scenario) -> Iterator[str]:
    system = scenario.system
    if min(scenario.values.values(), default=0) >= 0:
        return
    negative = {x for x, value in scenario.values.items() if value < 0 and may_be_rate(system, x)}
    rates: set[sp.Symbol] = set()
    for name in negative:
        for term in _terms_with(system, name):
            rates |= _as_rates(term, negative, scenario)
    for item in system.parameters if rates else ():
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


def may_be_rate(system: System, name: sp.Symbol) -> bool:
    """If not, a negative value of this parameter brings no warning."""
    return name not in _signed(system) and bool(_terms_with(system, name))


def _as_rates(term: _Term, negative: set[sp.Symbol], scenario: Scenario) -> set[sp.Symbol]:
    if len(found := term.direct & negative) == 1:
        # As it acts, with the wrong sign.
        is_gain = math.prod(map(scenario.value, term.constants)) > 0
        return found if is_gain == term.own else set()
    return negative & term.losses


@memoised
def _signed(system: System) -> set[sp.Symbol]:
    signed = [part for state in system.states for part in (*state.noise, *state.jumps)]
    signed += [value for _, _, value, _ in system.correlations]
    return set().union(*(part.free_symbols for part in signed))


@memoised
def _terms_with(system: System, name: sp.Symbol) -> list[_Term]:
    """Those in which the parameter stands as a rate would."""
    changes = (index for index, (*_, read) in enumerate(_changes(system)) if name in read)
    terms = (term for index in changes for term in _terms(system, index))
    return [term for term in terms if name in term.direct or name in term.losses]


@memoised
def _changes(system: System) -> list[tuple[sp.Symbol | None, sp.Expr, set[sp.Symbol]]]:
    """The compartments' drifts and the flows' rates, each with its state and what it reads."""
    changes = [(state.symbol, state.drift) for state in system.states if not state.real]
    changes += [(None, flow.rate) for flow in system.flows if not flow.rate.has(*_real(system))]
    return [(state, change, change.free_symbols) for state, change in changes]


@memoised
def _real(system: System) -> set[sp.Symbol]:
    real = {state.symbol for state in system.states if state.real}
    return real | {delay.symbol for delay in system.delays if delay.state in real}


@memoised
def _terms(system: System, index: int) -> list[_Term]:
    state, change, _ = _changes(system)[index]
    parameters, found = set(system.parameter_symbols), []
    for factors in _products(change, parameters):
        if any(factor in _real(system) or _is_wave(factor) for factor in factors):
            continue
        constants = [x for x in factors if x.free_symbols <= parameters]
        own, losses = state in factors, set()
        direct = {base for base, power in (x.as_base_exp() for x in constants) if power in (1, -1)}
        if own and len(factors) - len(constants) == 1:
            sign = math.prod(x for x in constants if x.is_Number)
            sums = [x for x in constants if x.is_Add and not x.as_coeff_Add()[0]]
            losses = {-sign * part for total in sums for part in total.args}
        found.append(_Term(constants, own, direct, losses))
    return found


def _products(change: sp.Expr, parameters: set[sp.Symbol]) -> Iterator[list[sp.Expr]]:
    """The factors of each term, with one bracket of states multiplied out."""
    for term in sp.Add.make_args(change):
        factors = list(sp.Mul.make_args(term))
        sums = [x for x in factors if x.is_Add and not x.free_symbols <= parameters]
        sums = [x for x in sums if not x.as_coeff_Add()[0].is_positive]  # not 1 - S/K
        if not sums:
            yield factors
        elif len(sums) == 1:
            factors.remove(sums[0])
            yield from (factors + inner for inner in _products(sums[0], parameters))


def _is_wave(factor: sp.Expr) -> bool:
    """Or another function that may have either sign."""
    return isinstance(factor, sp.sin | sp.cos | sp.tanh | sp.log) or factor == TIME
