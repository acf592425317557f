"""A model's drift as functions for SciPy's solvers: y' = rhs(t, y), with the noise off."""

from __future__ import annotations

import bisect

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from epistab._algebra.numeric import Array
from epistab._errors import InputError, Place
from epistab._model.scenario import Scenario
from epistab._model.system import memoised
from epistab._model.timeline import epochs
from epistab._structure.drift import undelayed_drift
from epistab._structure.jacobian import jacobian_function

_USE_SIMULATE = "Use epistab.simulate, which solves such a model."


def drift_at(scenario: Scenario, t: float, y: ArrayLike) -> Array:
    arguments = _arguments(scenario, t, y)
    return undelayed_drift(scenario.system)(*arguments)


def jacobian_at(scenario: Scenario, t: float, y: ArrayLike) -> Array:
    arguments = _arguments(scenario, t, y)
    return jacobian_function(scenario.system)(*arguments)


def _arguments(
    scenario: Scenario, t: float, y: ArrayLike
) -> tuple[Array, list[float], list[float]]:
    starts, constants = _constants_in_time(scenario)
    size = len(scenario.system.states)
    try:
        time, state = float(t), np.asarray(y, dtype=float)
    except (TypeError, ValueError):
        time, state = 0.0, np.empty(0)
    if state.shape[:1] != (size,):
        raise InputError(
            f"a time t is needed, and then an array y with the {size} states along its first axis",
            f"Their order is {', '.join(scenario.system.names)}. For odeint, pass tfirst=True.",
        )
    return state, [time], constants[bisect.bisect_right(starts, time)]


@memoised
def _constants_in_time(scenario: Scenario) -> tuple[list[float], list[list[float]]]:
    """The times at which interventions change them, and their values before and after each."""
    found = epochs(scenario)
    for epoch in found:
        _refuse_all_but_ordinary_equations(epoch.scenario)
    unused = [np.nan] * len(scenario.system.equilibrium_values)  # a drift holds none
    values = [[*epoch.scenario.parameter_values, *unused] for epoch in found]
    return [epoch.time for epoch in found[1:]], values


def _refuse_all_but_ordinary_equations(scenario: Scenario) -> None:
    system = scenario.system
    used = sp.Tuple(*(state.drift for state in system.states)).free_symbols
    for term in system.convolutions:
        if term.symbol in used:
            raise _refusal("a distributed delay", _USE_SIMULATE, term.place)
    for delay in system.delays:
        if delay.symbol in used and scenario.value(delay.lag) != 0:
            remedy = f"{_USE_SIMULATE} Or set the lag to 0, to leave the delay out."
            raise _refusal("a delay", remedy, delay.place)
    for regime in system.regimes:
        if regime.symbol in used:
            raise _refusal("a regime that switches at random", _USE_SIMULATE, regime.place)
    for item in system.triggers:
        raise _refusal("a `when` line", _USE_SIMULATE, item.place)
    for item in system.interventions:
        if any(name in system.symbols for name, _ in item.changes):
            kind = "an intervention" if item.period is None else "a pulse"
            raise _refusal(f"{kind} that changes a state", _USE_SIMULATE, item.place)


def _refusal(what: str, remedy: str, place: Place | None) -> InputError:
    return InputError(
        f"rhs and jacobian, as functions of t and y, cannot hold {what}", remedy, place
    )
