"""A scenario from another start, with the same constants and without compiling again."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME, symbol
from epistab._engine.step_size.choice import fastest_rate
from epistab._model.periods import common_period, frequencies
from epistab._model.rewriting import (
    drift_only,
    equation_parts,
    with_settable_constants,
)
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._model.timeline import pulse_periods
from epistab._structure.start import constant_values, initial_state
from epistab._studies.evidence.starts import Start, keeps_history, usual_state

_GOLDEN = (5**0.5 - 1) / 2  # its multiples fill the unit interval most evenly


class Restart(Scenario):
    """Equilibria and formulas that hold S(0) keep the values they have in `base`."""

    def __init__(
        self, base: Scenario, start: Start, noise: bool = False, own_past: bool = False
    ) -> None:
        """With `own_past` the start is its own history, even if that changes a conserved total."""
        kept = keeps_history(base) and not own_past
        self.system = _restartable(base.system, noise, kept, start.swings)
        past = [initial_state(base)] * 2 if kept else [start.state, start.other]
        frequency = start.pace * own_pace(base) if start.pace else 0.0
        values = [*constant_values(base, noise), frequency, *start.state, *past[0], *past[1]]
        self.values = dict(zip(self.system.parameter_symbols, map(float, values), strict=True))
        self.changes, self.memo, self.kernels = {}, {}, base.kernels
        self.correlation = base.correlation if noise else np.eye(0)

    def rate(self, times: Array, states: Array) -> float:
        """The fastest rate at states given as [time, state, path]."""
        return fastest_rate(self, times, states)


@memoised
def own_pace(scenario: Scenario) -> float:
    """A frequency that the delays can feel, and that needs no shorter step."""
    lag, rate = usual_lag(scenario), usual_rate(scenario)
    return min(1 / lag, rate) if lag else rate


@memoised
def usual_rate(scenario: Scenario) -> float:
    size = usual_state(scenario)
    rate = Restart(scenario, Start(size, size), bool(scenario.system.regimes)).rate(
        np.zeros(1), size[None, :, None]
    )
    return rate or 1.0


def usual_lag(scenario: Scenario) -> float:
    system = scenario.system
    lags = [scenario.value(delay.lag) for delay in system.delays]
    lags += [scenario.value(x.shift) + scenario.kernel(x).reach(0.1) for x in system.convolutions]
    return max(lags, default=0.0)


@memoised
def zeros(scenario: Scenario) -> frozenset[sp.Symbol]:
    return frozenset(name for name, value in scenario.values.items() if value == 0)


@memoised
def periods(scenario: Scenario) -> list[float]:
    """Of the seasons and the pulses."""
    system = scenario.system
    speeds = [abs(scenario.value(speed)) for speed in _frequencies(system, zeros(scenario))]
    return [*(2 * np.pi / speed for speed in speeds if speed), *pulse_periods(scenario)]


@memoised
def _frequencies(system: System, zeros: frozenset[sp.Symbol]) -> list[sp.Expr]:
    off = dict.fromkeys(zeros, sp.S.Zero)
    found = frequencies(part.xreplace(off) for part in equation_parts(system))
    return [speed for speed in found if speed.free_symbols <= set(system.parameter_symbols)]


def off_beat(scenario: Scenario, spacing: float) -> float:
    """A spacing near this one, at which samples fall evenly over the seasons and pulses."""
    if not (found := periods(scenario)):
        return spacing
    period = common_period(2 * np.pi / x for x in found) or max(found)
    if spacing > period:
        return period * (np.floor(spacing / period - _GOLDEN) + _GOLDEN)
    return period / (np.ceil(period / spacing - _GOLDEN) + _GOLDEN)


def is_noisy(scenario: Scenario) -> bool:
    """Whether Brownian motions, jumps or regimes act at these values."""
    return _noise_remains(scenario.system, zeros(scenario))


@memoised
def _noise_remains(system: System, zeros: frozenset[sp.Symbol]) -> bool:
    off = dict.fromkeys(zeros, sp.S.Zero)
    parts = [part for state in system.states for part in (*state.noise, *state.jumps)]
    return bool(system.regimes) or any(part.xreplace(off) != 0 for part in parts)


@memoised
def _restartable(system: System, noise: bool, kept: bool, swings: bool) -> System:
    frequency = symbol("@frequency")
    now, near, far = (
        [symbol(f"@{role}:{name}") for name in system.names] for role in ("now", "near", "far")
    )
    states = []
    for index, state in enumerate(system.states):
        past = near[index]
        if swings:
            past += (far[index] - near[index]) * sp.sin(frequency * TIME) ** 2
        if kept and state.history is not None:
            past = state.history
        history = past if system.has_memory else None
        states.append(replace(state, initial=now[index], history=history))
    added = (frequency, *now, *near, *far)
    free = with_settable_constants(replace(system, states=tuple(states)), added, hidden=True)
    return free if noise else drift_only(free)
