"""Whether solutions exist for all time.

Where long runs are lost, a fixed step cannot tell an explosion from exponential growth or from its
own overshoot. So time is slowed: with f and g the drift and noise, and u a floor for each state,

    dX = f/r ds + g/sqrt(r) dW,  dt = ds/r,  r = r0 + sum |f|/(|X| + u) + sum g^2/(|X| + u)^2.

The paths are the same, and a step in s changes each state by a small share of itself. They explode
if t stays finite while X grows without bound. The change of time is elementary.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME, symbol
from epistab._analysis.positivity import positivity
from epistab._engine.schedule import plan_steps
from epistab._engine.schemes.euler import EULER
from epistab._engine.schemes.positive.need import explosive
from epistab._engine.stepping.job import Job
from epistab._model.calculus import plain_ito
from epistab._model.rewriting import equations_only, substituted
from epistab._model.scenario import Scenario
from epistab._model.system import Parameter, State, System, memoised
from epistab._reasons import joined
from epistab._reasons.evidence import EvidenceReason, Figure
from epistab._studies.evidence.paths import noisy_starts
from epistab._studies.evidence.poles import refuse_crossed_poles
from epistab._studies.evidence.restart import Restart, is_noisy, usual_rate
from epistab._studies.evidence.result import Effort, Evidence
from epistab._studies.evidence.starts import Start, sizes, starts_near, usual_state
from epistab._studies.evidence.survey import extent, survey

_CLOCK, _LEAST_RATE = symbol("@clock"), symbol("@least rate")
_STEP, _LENGTH, _SAMPLES, _PATHS = 0.02, 1000.0, 1000, 32  # in slowed time
_RUNGS = (1e3, 1e15, 1e30)  # times the start or the sizes
# The time to climb the second stretch over that for the first. It is 1.25 for exponential growth,
# 0.43 for X log X, which does not explode, and 1e-12 for X^2.
_EXPLODES, _EXPONENTIAL = 1e-3, 0.8
_FLOOR = 1e-12  # of its size, for a compartment that cannot cross 0
_FAR = 1e6  # times its size: a start for a state whose drift outgrows its noise
_LONG_ENOUGH = 20  # usual time scales, for a path that does not climb


class _Climb(NamedTuple):
    exploded: Array  # the times at which paths did
    harmless: bool  # every path grew exponentially or not at all


def global_solution(scenario: Scenario, effort: Effort) -> Evidence:
    system, runs = scenario.system, survey(scenario, effort)
    refuse_crossed_poles(scenario, runs, effort.seed)
    lost, suspects = sum(run.failed.sum() for run in runs), explosive(scenario)
    if not (lost or suspects):
        negative = sum(run.negative.sum() for run in runs)
        return Evidence(True, EvidenceReason.STAYED_FINITE(runs=extent(runs), negative=negative))
    starts, size = noisy_starts(scenario, effort), sizes(scenario)
    if suspects:
        far = np.where(np.isin(system.names, suspects), _FAR * size, usual_state(scenario))
        starts += starts_near(scenario, far[None], np.random.default_rng(0), swings=False)
    harmless = not suspects
    for start in starts:
        coarse = _climb(scenario, start, effort, 1)
        if coarse.exploded.size and (fine := _climb(scenario, start, effort, 4).exploded).size:
            first, time = float(np.median(coarse.exploded)), float(np.median(fine))
            scatter = (
                2.4 * np.ptp(np.quantile(fine, [0.25, 0.75])) / np.sqrt(fine.size)
            )  # 99%, for a median
            note = EvidenceReason.SOLUTION_EXPLODES(
                count=fine.size,
                paths=_PATHS if is_noisy(scenario) else 1,
                time=Figure(time, float(abs(time - first) + scatter)),
            )
            return Evidence(False, note, start.named(system))
        harmless = harmless and coarse.harmless
    if harmless:
        return Evidence(True, EvidenceReason.GROWTH_IS_NO_EXPLOSION(starts=len(starts)))
    note = EvidenceReason.EXPLOSION_UNCLEAR()
    return Evidence(None, joined(EvidenceReason.SOLUTIONS_LOST(), note) if lost else note)


def _climb(scenario: Scenario, start: Start, effort: Effort, finer: int) -> _Climb:
    system, size, rate = scenario.system, sizes(scenario), usual_rate(scenario)
    signs, model = positivity(scenario), Restart(scenario, start, noise=True)
    free = np.array([x not in signs or signs[x].verdict == "fails" for x in system.names])
    # Delays, pulses and regimes keep their own time. Steps are then fixed, and can only acquit.
    slowed = not (system.has_memory or system.pulses or system.regimes)
    if slowed:
        model.system = _slowed(model.system)
        added = model.system.parameter_symbols[len(model.values) :]
        model.values |= zip(added, [rate, *np.where(free, size, _FLOOR * size)], strict=True)
    unit = 1.0 if slowed else 1 / rate
    times = np.linspace(0, _LENGTH * unit, _SAMPLES + 1)
    job = Job(model, EULER, plan_steps(model, _STEP * unit / finer, times), effort.seed)
    states, lowest = job.run(0, _PATHS if is_noisy(scenario) else 1, job.workspace())
    clock = states[:, -1] if slowed else np.broadcast_to(times[:, None], states[:, 0].shape)
    height = (abs(states[:, : size.size]) / np.maximum(size, abs(start.state))[:, None]).max(axis=1)
    paths = np.arange(height.shape[1])
    low, middle, high = (clock[(height > rung).argmax(axis=0), paths] for rung in _RUNGS)
    climbed = (height > _RUNGS[-1]).any(axis=0)
    sound = ~(lowest[: size.size][~free] < 0).any(axis=0)  # or else the scheme is at fault
    exploded = slowed & sound & climbed & (high - middle <= _EXPLODES * (middle - low))
    stayed = np.isfinite(height[-1]) & (height[-1] < _RUNGS[1]) & (clock[-1] * rate > _LONG_ENOUGH)
    ratios = ((high - middle) / (middle - low))[climbed]
    steady = not climbed.any() or (ratios.min() > _EXPLODES and np.median(ratios) > _EXPONENTIAL)
    if (rising := ~climbed & (height[-1] >= _RUNGS[1])).any():  # too slowly to reach the top
        stayed |= rising & (clock[-1] - middle > _EXPLODES * (middle - low)) & is_noisy(scenario)
    return _Climb(high[exploded], bool(steady and (climbed | stayed).all()))


@memoised
def _slowed(system: System) -> System:
    """The clock is its last state. It gains r0 and the floors as parameters."""
    system = substituted(plain_ito(equations_only(system)), {TIME: _CLOCK})
    floors = [symbol(f"@floor:{name}") for name in system.names]
    rate = _LEAST_RATE
    for state, floor in zip(system.states, floors, strict=True):
        scale = sp.Abs(state.symbol) + floor
        rate += sp.Abs(state.drift, evaluate=False) / scale
        rate += sp.Add(*((g / scale) ** 2 for g in state.noise))
    states = [
        replace(x, drift=x.drift / rate, noise=tuple(g / sp.sqrt(rate) for g in x.noise))
        for x in system.states
    ]
    still = [(sp.S.Zero,) * len(parts) for parts in (system.noises, system.jumps)]
    clock = State(_CLOCK, 1 / rate, still[0], sp.S.Zero, real=True, jumps=still[1])
    added = (Parameter(name, sp.S.Zero, hidden=True) for name in (_LEAST_RATE, *floors))
    return replace(
        system,
        states=(*states, clock),
        parameters=(*system.parameters, *added),
        jumps=tuple(replace(jump, rate=jump.rate / rate) for jump in system.jumps),
        flows=(),
        demographic=False,
    )
