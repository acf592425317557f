"""The uninfected followed by the engine, where their own equations have delays or a forcing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._analysis.linear import Linear, Linearisation
from epistab._analysis.roots import spectrum
from epistab._errors import AccuracyError, InputError
from epistab._model.periods import frequencies
from epistab._model.scenario import Scenario
from epistab._model.system import State, System, memoised
from epistab._model.timeline import pulse_periods
from epistab._structure.equilibria import Equilibrium
from epistab._structure.equilibria.destination import remembered
from epistab._structure.equilibria.settling import Destination, Path, destination_of
from epistab._structure.equilibria.uninfected import (
    Indices,
    free_drifts,
    stuck_at_zero,
    uninfected_indices,
    without_infection,
)

_FIRST_RUN = 32  # times the longest lag, or the slowest time scale
_PER_SCALE = 8  # steps in the fastest time scale, and twice as many in the shortest lag
_MOST_STEPS, _MOST_SAMPLES = 2**21, 2**16
_MOST_DOUBLINGS = 8
_HUGE = 1e100  # a solution is cut off here, before it overflows
_LONG_RUN = np.array([0, 1e6, 1e7])  # long in any unit of time that epidemics are measured in
_PERIODS = (64, 512, 4096)  # of a forcing, within which a class must be seen to empty


def restarted(scenario: Scenario, state: Array, system: System | None = None) -> Scenario:
    """The same values from another start. Parameters that were derived from the old one stay."""
    system = system or scenario.system
    chains = {regime.symbol for regime in system.regimes}
    pairs = zip(system.symbols, np.nan_to_num(state), strict=True)
    starts = {f"{name}(0)": value for name, value in pairs if name not in chains}
    return Scenario(system, {**scenario.changes, **scenario.named_values, **starts})


def delayed_rate(scenario: Scenario, indices: Indices, state: Array) -> float:
    """The rightmost root of these states' equations, 0 if it is neutral, and NaN if unknown."""
    linear = _linear(scenario, indices, state)
    if not np.isfinite(linear.drift).all():
        return math.nan
    found = spectrum(linear)
    if found.rightmost is None:
        return 0.0 if found.stable else math.nan
    return (
        0.0 if abs(found.bound) <= max(found.error, SOLVER_ROUNDING * linear.rate) else found.bound
    )


def delayed_destination(
    scenario: Scenario, indices: Indices, start: Array, points: list[Array]
) -> Destination | None:
    """As `destination` gives it without delay."""
    alone = on_their_own(scenario.system, indices)

    def find() -> Destination | None:
        known = {point[list(indices)].tobytes(): point for point in points}
        empty = stuck_at_zero(scenario, indices, start)
        live = tuple(i for i in indices if i not in empty or alone.states[i].history is not None)
        try:
            return destination_of(
                _paths(restarted(scenario, start, alone), indices, [start, *points]),
                [point[list(indices)] for point in points],
                lambda point: delayed_rate(scenario, live or indices, known[point.tobytes()]),
            )
        except (AccuracyError, InputError):
            return None

    used = [scenario.values[name] for name in _parameters(alone)]
    return remembered(alone, (*used, start[list(indices)].tobytes()), find)


def once_emptied(scenario: Scenario, start: Array, emptied: Indices) -> Array | None:
    """The state at which seasons or pulses have emptied these classes, if that is soon."""
    from epistab._engine.deterministic import solve

    system = scenario.system
    alone = restarted(scenario, start, on_their_own(system, uninfected_indices(system)))
    speeds = [abs(scenario.value(item)) for item in frequencies(free_drifts(system))]
    periods = [2 * math.pi / speed for speed in speeds if speed]
    periods += pulse_periods(scenario)
    for count in _PERIODS if periods else ():
        try:
            end = solve(alone, np.array([0, count * max(periods)])).states[-1, : len(start)]
        except (AccuracyError, InputError):
            return None
        if (abs(end) <= SOLVER_ROUNDING * start)[list(emptied)].all():
            end[list(emptied)] = 0
            return np.array(end)
    return None


def after_transient(scenario: Scenario, start: Array) -> Array | None:
    """Where they come to rest under rates that change for a while, as in a campaign that ends."""
    from epistab._engine.deterministic import solve

    system = on_their_own(scenario.system, uninfected_indices(scenario.system))
    if system.has_memory or system.pulses or frequencies(x.drift for x in system.states):
        return None
    try:
        before, end = solve(restarted(scenario, start, system), _LONG_RUN).states[-2:, : len(start)]
    except (AccuracyError, InputError):
        return None
    rounding = SOLVER_ROUNDING * abs(start).max()
    return np.where(abs(end) > rounding, end, 0.0) if abs(end - before).max() <= rounding else None


def _linear(scenario: Scenario, indices: Indices, state: Array) -> Linear:
    whole = Linearisation(scenario, Equilibrium("disease_free", state)).whole(noise=False)
    return whole.restricted(indices)


def _paths(alone: Scenario, indices: Indices, states: list[Array]) -> Iterator[Path]:
    """With a fixed step, since no step verifies a chaotic solution and only its kind matters."""
    from epistab._engine.deterministic import solve

    system = alone.system
    lags = [lag for item in system.delays if (lag := alone.value(item.lag))]
    drifts = np.nan_to_num([abs(_linear(alone, indices, x).drift).sum(axis=(0, 2)) for x in states])
    scales = [1 / rate for rate in drifts.max(axis=0) if rate] or [1.0]
    end = _FIRST_RUN * max(lags + scales)
    dt = max(min([lag / 2 for lag in lags] + scales) / _PER_SCALE, 8 * end / _MOST_STEPS)
    compartments = [index for index in indices if not system.states[index].real]
    for _ in range(_MOST_DOUBLINGS):
        times = np.linspace(0, end, min(math.ceil(end / dt), _MOST_SAMPLES) + 1)
        found = solve(alone, times, dt=dt).states
        count = int(np.append(abs(found).max(axis=1) < _HUGE, False).argmin())
        if count < len(times) and found[:count, compartments].min(initial=0) < 0:
            dt /= 4  # the step was unstable
        else:
            yield times[:count], found[:count, list(indices)]
            end *= 2 if count == len(times) else math.inf
        if end / dt > _MOST_STEPS:
            return


@memoised
def on_their_own(system: System, indices: Indices) -> System:
    """The drift and the pulses of these states without infection. The others stand still."""
    unknown = [item.symbol for item in system.equilibrium_values]
    states = [State(state.symbol, sp.S.Zero, initial=sp.S.Zero) for state in system.states]
    for index in indices:
        old = system.states[index]
        history = None if old.history is None or old.history.has(*unknown) else old.history
        states[index] = replace(
            states[index], drift=free_drifts(system)[index], history=history, real=old.real
        )
    names = {system.symbols[index] for index in indices}
    pulses = (
        replace(x, changes=tuple((y, without_infection(system, new)) for y, new in moved))
        for x in system.pulses
        if (moved := [change for change in x.changes if change[0] in names])
    )
    used = set().union(*(state.drift.free_symbols for state in states))
    integrals = tuple(
        replace(term, signal=without_infection(system, term.signal))
        for term in system.convolutions
        if term.symbol in used
    )
    used = used.union(*(term.signal.free_symbols for term in integrals))
    return System(
        tuple(states),
        system.parameters,
        delays=tuple(delay for delay in system.delays if delay.symbol in used),
        convolutions=integrals,
        infected=(),
        interventions=tuple(pulses),
    )


@memoised
def _parameters(system: System) -> list[sp.Symbol]:
    parts = [part for x in system.states for part in (x.drift, x.history) if part is not None]
    parts += [delay.lag for delay in system.delays]
    for term in system.convolutions:
        parts += [term.kernel, term.signal, term.length, term.shift, *dict(term.held).values()]
    used = sp.Tuple(*parts).free_symbols
    return [name for name in system.parameter_symbols if name in used]
