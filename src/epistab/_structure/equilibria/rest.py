"""The drift at rest: whether a point stays put at all times, and what the accumulators do."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import sympy as sp

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.switches import first_switches, switch_finder
from epistab._algebra.symbols import TIME
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import Note, joined
from epistab._reasons.equilibria import EquilibriumReason
from epistab._structure.conservation import accumulators, driving_states
from epistab._structure.equilibria.balance import Balance
from epistab._structure.equilibria.problem import Problem, free_of_time
from epistab._structure.equilibria.pulses import count_pulses, pulse_counters
from epistab._structure.equilibria.totals import starting_value_or
from epistab._structure.jacobian import numeric_jacobian, symbolic_jacobian

_HORIZON = 1e5
PROBE_TIMES = np.geomspace(1e-3, _HORIZON, 100)  # on every scale, since the unit is unknown
_MOST_SWITCHES = 200
# How far above a point its Jacobian is taken, relative to each state, or to the largest for one
# that is zero. It clears the rounding of the point, and is well below _NEUTRAL.
_OFFSET = 1e-7
_NEUTRAL = 1e-6  # a real part this small beside the spectral radius counts as zero


def stays_at_rest(scenario: Scenario, point: Array, indices: tuple[int, ...] = ()) -> bool:
    """Whether the drift of these states, or of all that drive, has a value and is always 0."""
    system = scenario.system
    indices = indices or driving_states(system)
    if not depends_on_time(system):
        drift = _drift_function(system)(point, scenario.parameter_values)
        return bool(np.isfinite(drift[list(indices)]).all())
    return _balance(scenario, indices).holds(point, _probe_times(scenario))


def fill_accumulators(scenario: Scenario, point: Array, moved_by: Scenario | None = None) -> Note:
    """Writes their values into the point, with NaN for those that keep changing there.

    The drifts of `moved_by` replace the model's own. It may have further states.
    """
    system, drift = scenario.system, moved_by or scenario
    counters = accumulators(system)
    point[list(counters)] = [float(starting_value_or(scenario, index, 0)) for index in counters]
    times = _probe_times(drift) if counters and depends_on_time(system) else None
    moving = {i for i in counters if not _balance(drift, (i,)).holds(point, times)}
    for _ in counters:  # what counts a moving accumulator moves too
        names = {system.symbols[index] for index in moving}
        moving |= {i for i in counters if symbols_in(_drifts(system)[i]) & names}
    point[list(moving)] = math.nan
    if system.pulses:
        count_pulses(scenario, point[: len(system.states)])
    notes = (
        EquilibriumReason.ACCUMULATOR_NEVER_RESTS(name=system.names[index])
        if math.isnan(point[index])
        else EquilibriumReason.ACCUMULATOR_RESTS_ANYWHERE(name=system.names[index])
        for index in sorted(pulse_counters(system) if system.pulses else counters)
    )
    return joined(*notes)


def looks_stable(scenario: Scenario, point: Array, indices: tuple[int, ...]) -> bool:
    """Whether the Jacobian in these states has no eigenvalue with a positive real part.

    It ignores lags, so it serves to rank equilibria and is no verdict. It is taken just above the
    point, so that a kink or a root at an empty compartment is seen from the side that paths reach.
    """
    above = np.nan_to_num(point)
    sizes = abs(above[list(indices)])
    above[list(indices)] += _OFFSET * np.where(sizes > 0, sizes, sizes.max() or 1)
    jacobian = _jacobian_function(scenario.system, indices)(above, scenario.parameter_values)
    eigenvalues = np.linalg.eigvals(np.nan_to_num(jacobian))
    return bool(eigenvalues.real.max() <= _NEUTRAL * abs(eigenvalues).max())


@memoised
def _jacobian_function(system: System, indices: tuple[int, ...]) -> Callable[..., Array]:
    drifts, names = frozen_drifts(system), system.symbols
    entries = symbolic_jacobian((drifts[i] for i in indices), [names[i] for i in indices])
    return numeric_jacobian(entries, (len(indices),) * 2, names, system.parameter_symbols)


@memoised
def _balance(scenario: Scenario, indices: tuple[int, ...]) -> Balance:
    drifts = _drifts(scenario.system)
    return Balance(Problem(scenario, tuple(((1, drifts[index]),) for index in indices), ()))


@memoised
def _probe_times(scenario: Scenario) -> Array:
    """Times on every scale, and one within each stretch between two switches."""
    find, values = _switches(scenario.system), scenario.parameter_values
    edges = np.array([0.0, *first_switches(find, values, _HORIZON, _MOST_SWITCHES), _HORIZON])
    return np.append(PROBE_TIMES, (edges[:-1] + edges[1:]) / 2)


@memoised
def _switches(system: System) -> Callable[..., list[float]]:
    return switch_finder(_drifts(system), TIME, system.parameter_symbols)


@memoised
def _drift_function(system: System) -> Callable[..., Array]:
    return numeric(frozen_drifts(system), system.symbols, system.parameter_symbols)


@memoised
def _drifts(system: System) -> list[sp.Expr]:
    return [system.at_rest(state.drift) for state in system.states]


@memoised
def frozen_drifts(system: System) -> list[sp.Expr]:
    return [free_of_time(drift) for drift in _drifts(system)]


@memoised
def depends_on_time(system: System) -> bool:
    return any(TIME in symbols_in(drift) for drift in _drifts(system))
