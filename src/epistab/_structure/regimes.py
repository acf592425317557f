"""A model with Markov regimes, held in one regime or averaged over all of them.

The long-run shares p of a chain with generator Q solve p Q = 0 and sum to 1. They are found by the
elimination of Grassmann, Taksar and Heyman (1985), as given in QuantEcon's gth_solve.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.graphs import components
from epistab._algebra.numeric import Array
from epistab._errors import Undecided
from epistab._model.processes import Regime
from epistab._model.rewriting import (
    drift_only,
    equations_only,
    rewritten,
    substituted,
)
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons.regimes import RegimeReason
from epistab._structure.conservation import driving_states
from epistab._structure.infection import with_infected_declared

Mode = tuple[tuple[sp.Symbol, sp.Integer], ...]  # a value for each chain
Shares = tuple[tuple[sp.Symbol, tuple[sp.Expr, ...]], ...]  # of time, by chain and regime

_MOST_SYMBOLIC = 4  # regimes in a chain whose shares are written as formulas
_MOST_MODES = 256  # of several chains together


class NoAverage(Undecided):
    """The regimes cannot be averaged."""


def plain_indices(system: System) -> list[int]:
    """The positions of the states that are no regimes."""
    chains = {regime.symbol for regime in system.regimes}
    return [index for index, name in enumerate(system.symbols) if name not in chains]


@memoised
def moving_indices(system: System) -> list[int]:
    """The states that are neither regimes nor accumulators."""
    return [index for index in plain_indices(system) if index in driving_states(system)]


def reachable(scenario: Scenario, regime: Regime) -> list[int]:
    """The regimes, counted from 0, that the chain can visit."""
    links = scenario.generator(regime) > 0
    first = scenario.changes.get(f"{regime.symbol.name}(0)", 1)
    if first not in range(1, len(links) + 1):
        raise NoAverage(RegimeReason.NO_SUCH_STARTING_REGIME(name=regime.symbol.name, start=first))
    found = {int(first) - 1}
    while more := set(np.flatnonzero(links[list(found)].any(axis=0)).tolist()) - found:
        found |= more
    return sorted(found)


def joint_chain(scenario: Scenario, regimes: tuple[Regime, ...]) -> tuple[list[Mode], Array]:
    """The combinations of regimes that can occur, and the generator among them."""
    generator, choices = np.zeros((1, 1)), []
    for regime in regimes:
        kept = reachable(scenario, regime)
        if len(generator) > 1 and len(generator) * len(kept) > _MOST_MODES:
            raise NoAverage(RegimeReason.TOO_MANY_REGIME_COMBINATIONS(most=_MOST_MODES))
        own = scenario.generator(regime)[np.ix_(kept, kept)]
        generator = np.kron(generator, np.eye(len(own))) + np.kron(np.eye(len(generator)), own)
        choices.append([(regime.symbol, sp.Integer(k + 1)) for k in kept])
    return list(itertools.product(*choices)), generator


def stationary_law(generator: Array) -> Array:
    """The elimination never subtracts, so even a tiny share keeps its digits."""
    links = generator > 0
    closed = [
        group for group in components(links) if not np.delete(links[group], group, axis=1).any()
    ]
    if len(closed) != 1:
        raise NoAverage(RegimeReason.REGIME_NOT_ERGODIC())
    rates = generator[np.ix_(closed[0], closed[0])].copy()
    for last in range(len(rates) - 1, 0, -1):
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    weights = np.ones(len(rates))
    for index in range(1, len(rates)):
        weights[index] = weights[:index] @ rates[:index, index]
    law = np.zeros(len(generator))
    law[closed[0]] = weights / weights.sum()
    return law


@memoised
def shares(scenario: Scenario) -> Shares:
    """The long-run share of time in each regime, as a formula where the chain is small."""
    system, found = scenario.system, []
    chains = [regime.symbol for regime in system.regimes]
    if any(system.at_rest(name).has(*chains) for name in system.memory_symbols):
        raise NoAverage(RegimeReason.REGIME_READ_WITH_DELAY())
    joint_chain(scenario, system.regimes)  # refuses too many combinations
    for regime in system.regimes:
        law = np.zeros(len(regime.generator))
        law[reachable(scenario, regime)] = stationary_law(joint_chain(scenario, (regime,))[1])
        if law.all() and len(law) <= _MOST_SYMBOLIC:
            found.append((regime.symbol, _tree_formula(system, regime)))
        else:
            found.append((regime.symbol, tuple(sp.Rational(share) for share in law.tolist())))
    return tuple(found)


@memoised
def _tree_formula(_system: System, regime: Regime) -> tuple[sp.Expr, ...]:
    """The Markov chain tree theorem: each share is in proportion to a principal minor."""
    matrix = -sp.Matrix(regime.generator)
    minors = [sp.expand(matrix.minor(k, k)) if matrix.rows > 1 else 1 for k in range(matrix.rows)]
    return tuple(minor / sp.Add(*minors) for minor in minors)


def mean_over(weights: Shares, expression: sp.Expr) -> sp.Expr:
    """Factors without a regime stay outside, so that terms keep their form."""
    for name, law in weights:
        expression = _mean(name, law, expression)
    return expression


def _mean(name: sp.Symbol, law: tuple[sp.Expr, ...], expression: sp.Expr) -> sp.Expr:
    if not expression.has(name):
        return expression
    if expression.is_Add:
        return sp.Add(*(_mean(name, law, term) for term in expression.args))
    fixed, switched = expression.as_independent(name, as_Add=False)
    if fixed != 1:
        return fixed * _mean(name, law, switched)
    cases = ((share, k) for k, share in enumerate(law, 1) if share != 0)
    return sp.Add(*(share * expression.xreplace({name: sp.Integer(k)}) for share, k in cases))


def averaged(scenario: Scenario) -> Scenario:
    """The drift between jumps, with each regime weighted by its share of time."""
    return _averaged(scenario) if scenario.system.regimes else scenario


@memoised
def _averaged(scenario: Scenario) -> Scenario:
    return rescoped(scenario, _averaged_system(scenario.system, shares(scenario)))


@memoised
def _averaged_system(system: System, weights: Shares) -> System:
    drift = drift_only(_without_regimes(system))
    return rewritten(drift, functools.partial(mean_over, weights))


@memoised
def held_in(system: System, mode: Mode) -> System:
    """The model as it is while no chain moves. It has no regime among its states."""
    return substituted(_without_regimes(system), dict(mode))


@memoised
def pinned(system: System, mode: Mode) -> System:
    """The same, but with the regimes left among the states, where nothing reads them."""
    return substituted(replace(equations_only(system), regimes=()), dict(mode))


def rescoped(
    scenario: Scenario, system: System, more: Mapping[str, float] | None = None
) -> Scenario:
    """The same values for a system that has lost its regimes."""
    starts = {f"{regime.symbol.name}(0)" for regime in scenario.system.regimes}
    kept = {name: value for name, value in scenario.changes.items() if name not in starts}
    return Scenario(system, {**kept, **(more or {})})


def _without_regimes(system: System) -> System:
    """The equations still read them, until they are rewritten."""
    states = tuple(system.states[index] for index in plain_indices(system))
    declared = with_infected_declared(system)
    return replace(declared, states=states, regimes=(), interventions=system.pulses, outputs=())
