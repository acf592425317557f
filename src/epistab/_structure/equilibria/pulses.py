"""What pulses ask of an equilibrium: each must leave it as it is."""

from __future__ import annotations

import math

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.equilibria import EquilibriumReason
from epistab._structure.conservation import accumulators, exact_laws, fed_only_states
from epistab._structure.equilibria.balance import Balance
from epistab._structure.equilibria.problem import Equation, Problem, free_of_time
from epistab._structure.expansion import expansion
from epistab._structure.jacobian import Derivatives, drift_constants
from epistab._structure.jacobian.signs import TIMES


@memoised
def pulse_gains(system: System) -> list[dict[int, sp.Expr]]:
    """For each pulse, what it adds to each state that it changes."""
    return [
        {system.symbols.index(name): system.at_rest(new) - name for name, new in pulse.changes}
        for pulse in system.pulses
    ]


@memoised
def pulse_counters(system: System) -> frozenset[int]:
    """The accumulators, and the states that only pulses move and that no drift reads."""
    still = (index for index in fed_only_states(system) if system.states[index].drift == 0)
    return frozenset([*accumulators(system), *still])


def pulse_equations(system: System) -> list[Equation]:
    return [((1, free_of_time(gain)),) for gain in _gains_that_matter(system)]


def survives_pulses(scenario: Scenario, point: Array) -> bool:
    """A counter that a pulse reads is taken as it stands in the point, or as a pulse resets it."""
    gains = _gains_that_matter(scenario.system)
    return not gains or _vanish(scenario, gains, _after_resets(scenario, point))


def count_pulses(scenario: Scenario, point: Array) -> None:
    """Writes into the point where pulses leave the counters, with NaN if they keep changing."""
    system = scenario.system
    resting = ~np.isnan(point)
    point[resting] = _after_resets(scenario, point)[resting]
    for gains in pulse_gains(system):
        for index in sorted(pulse_counters(system) & gains.keys()):
            if not _vanish(scenario, (gains[index],), point):
                point[index] = math.nan


def pulse_jacobians(scenario: Scenario, point: Array) -> Array:
    """Of what each pulse adds, as [pulse, row, column], with NaN unless it is constant."""
    size = len(point)
    jacobians = np.zeros((len(scenario.system.pulses), size, size))
    for jacobian, derivatives in zip(jacobians, _derivatives(scenario.system), strict=True):
        found = derivatives.at(np.nan_to_num(point), drift_constants(scenario))
        for item, value, varies in zip(found.partials, found.values, found.varying, strict=True):
            present = item.shift == 0 and item.convolution is None
            jacobian[item.row, item.column] += value if present and not varies else math.nan
    return jacobians


@memoised
def _derivatives(system: System) -> list[Derivatives]:
    counting = pulse_counters(system)
    rows = {name: row for row, name in enumerate(system.symbols) if row not in counting}
    return [
        Derivatives(system, {(rows[x], None): new - x for x, new in pulse.changes if x in rows})
        for pulse in system.pulses
    ]


@memoised
def why_pulses_may_hide_equilibria(scenario: Scenario) -> Note:
    system, expand = scenario.system, expansion(scenario)
    if not system.pulses:
        return NO_NOTE
    names = set().union(*(gain.free_symbols for gain in _gains_that_matter(system)))
    read = [system.names[i] for i in sorted(pulse_counters(system)) if system.symbols[i] in names]
    broken = any(
        expand.weighted_sum((law[index], gains[index]) for index in law.keys() & gains.keys())[0]
        for law in exact_laws(scenario, system.has_memory)
        if not law.keys() <= pulse_counters(system)
        for gains in pulse_gains(system)
    )
    return joined(
        EquilibriumReason.PULSES_CHANGE_TOTAL() if broken else NO_NOTE,
        *(EquilibriumReason.PULSES_READ_COUNTER(name=name) for name in read),
    )


@memoised
def _gains_that_matter(system: System) -> tuple[sp.Expr, ...]:
    pairs = (pair for gains in pulse_gains(system) for pair in gains.items())
    return tuple(gain for index, gain in pairs if index not in pulse_counters(system) and gain != 0)


def _after_resets(scenario: Scenario, point: Array) -> Array:
    """A counter that a pulse sets to k times itself plus b, with |k| < 1, tends to b/(1 - k)."""
    system, point = scenario.system, point.copy()
    for gains in pulse_gains(system):
        for index in sorted(pulse_counters(system) & gains.keys()):
            if not math.isnan(point[index]):
                trials = np.repeat(point[:, None], 2, axis=1)
                trials[index] = 0, 1
                first, second = _balance(scenario, (gains[index],))(trials)[0][0]
                if 0 < first - second < 2:
                    point[index] = first / (first - second) + 0.0
    return point


def _vanish(scenario: Scenario, gains: tuple[sp.Expr, ...], point: Array) -> bool:
    times = TIMES if any(gain.has(TIME) for gain in gains) else None
    return _balance(scenario, gains).holds(point, times)


@memoised
def _balance(scenario: Scenario, gains: tuple[sp.Expr, ...]) -> Balance:
    return Balance(Problem(scenario, tuple(((1, gain),) for gain in gains), ()))
