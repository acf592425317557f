"""Where a run starts: its constants, its starting values and its history."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._errors import InputError
from epistab._model.scenario import Scenario
from epistab._model.starts import no_start
from epistab._model.system import System, memoised


@memoised
def constant_values(scenario: Scenario, noise: bool = True) -> list[float]:
    """Values that match `system.constant_symbols`.

    Without noise, equilibrium values that only the noise uses are NaN: a deterministic run must
    not fail over an equilibrium that it does not need.
    """
    system = scenario.system
    values = scenario.parameter_values
    for equilibrium_value in system.equilibrium_values:
        if equilibrium_value.symbol in _used_symbols(system, noise):
            from epistab._structure.equilibria import (
                value_at_equilibrium,  # slow to import, rarely needed
            )

            values.append(value_at_equilibrium(scenario, equilibrium_value))
        else:
            values.append(np.nan)
    return values


def starts_at_equilibrium(system: System) -> bool:
    """Whether a run without noise needs a search for equilibria."""
    return any(x.symbol in _used_symbols(system, False) for x in system.equilibrium_values)


@memoised
def _used_symbols(system: System, noise: bool) -> set[sp.Symbol]:
    used: set[sp.Symbol] = set()
    for state in system.states:
        parts = [state.initial, state.history, *(state.noise if noise else ())]
        used.update(*(part.free_symbols for part in parts if part is not None))
    if noise:
        sizes = [size for state in system.states for size in state.jumps]
        used.update(sp.Tuple(*sizes, *(jump.rate for jump in system.jumps)).free_symbols)
        for term in system.convolutions:
            used.update(term.signal.free_symbols, *(held.free_symbols for _, held in term.held))
    return used


@memoised
def initial_state(scenario: Scenario) -> Array:
    """The states at time 0. Where only a history is given, they continue it."""
    system = scenario.system
    values = _starts(system)([0.0], constant_values(scenario, False))
    unset = (x for x in system.states if x.initial is None and x.history is None)
    if missing := [x for x in unset if f"{x.symbol.name}(0)" not in scenario.changes]:
        raise no_start([x.symbol.name for x in missing], scenario.named_values, missing[0].place)
    for index, state in enumerate(system.states):
        name = state.symbol.name
        if f"{name}(0)" in scenario.changes:
            values[index] = scenario.changes[f"{name}(0)"]
        elif not math.isfinite(values[index]):
            raise InputError(
                f"the starting value of {name} is not finite",
                f"Look for a division by zero in {name}(0).",
                state.place,
            )
    for regime in system.regimes:
        name, count = regime.symbol.name, len(regime.generator)
        if (value := values[system.symbols.index(regime.symbol)]) not in range(1, count + 1):
            raise InputError(
                f"the regime {name} cannot start at {value:g}",
                f"Make {name}(0) a whole number from 1 to {count}.",
                regime.place,
            )
    values.flags.writeable = False
    return values


def history(scenario: Scenario, times: Array) -> Array:
    """The states at times before 0, as [state, *times.shape]. Time 0 gives the left limit."""
    system = scenario.system
    values = _histories(system)([times], constant_values(scenario, False))
    for index, state in enumerate(system.states):
        if state.history is None:
            values[index] = initial_state(scenario)[index]
    return values


@memoised
def _starts(system: System) -> Callable[..., Array]:
    starts = [state.history if state.initial is None else state.initial for state in system.states]
    return _of_time(system, starts)


@memoised
def _histories(system: System) -> Callable[..., Array]:
    return _of_time(system, [state.history for state in system.states])


def _of_time(system: System, parts: list[sp.Expr | None]) -> Callable[..., Array]:
    expressions = [sp.nan if part is None else part for part in parts]
    return numeric(expressions, [TIME], system.constant_symbols)
