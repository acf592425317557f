"""What the choice of a step must know of jumps and regimes. States are [time, state, path]."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from epistab._algebra.derivatives import derivative
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._engine.events import random_events
from epistab._model.jumps import mean_effect
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.start import constant_values

_WEIGHT = 0.05  # against a rate of the drift: steps are cut at events, so these need fewer


def in_each_regime(system: System, states: Array) -> Iterator[Array]:
    """The states, and copies with one regime set to each value: a rare one may be the fastest."""
    yield states
    for regime in system.regimes:
        for value in range(1, len(regime.generator) + 1):
            moved = states.copy()
            moved[:, system.symbols.index(regime.symbol)] = value
            yield moved


def event_pace(scenario: Scenario, times: Array, states: Array) -> float:
    """The rate of a drift that would call for as short a step as the events do."""
    if not random_events(scenario.system):
        return 0.0
    arguments = np.moveaxis(states, 1, 0), [times[:, None]], constant_values(scenario)
    rates = np.nan_to_num(_rates(scenario.system)(*arguments), posinf=0.0, neginf=0.0)
    pace = _WEIGHT * rates.sum(axis=0)
    if any(jump.compensated for jump in scenario.system.jumps):
        slopes = np.nan_to_num(_slopes(scenario.system)(*arguments), posinf=0.0, neginf=0.0)
        pace = np.maximum(pace, abs(slopes).max(axis=0))
    return float(np.median(pace, axis=-1).max())


@memoised
def _slopes(system: System) -> Callable[..., Array]:
    """Of the compensators, which the mean drift lacks but every step must follow."""
    effects = (system.at_rest(mean_effect(system, x, compensated=True)) for x in system.states)
    slopes = list(map(derivative, effects, system.symbols))
    return numeric(slopes, system.symbols, [TIME], system.constant_symbols)


@memoised
def _rates(system: System) -> Callable[..., Array]:
    rates = [system.at_rest(event.rate) for event in random_events(system)]
    return numeric(rates, system.symbols, [TIME], system.constant_symbols)
