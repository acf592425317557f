"""What a simulation with triggers shows the user."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._engine.ensemble import Ensemble
from epistab._engine.events import changed_by, resets, state_after_start
from epistab._engine.schemes import SCHEMES
from epistab._engine.stepping.levels import acting_at_every_crossing
from epistab._engine.triggers import carried_rows, is_carried
from epistab._model.kernels import gauss_rule
from epistab._model.scenario import Scenario
from epistab._model.system import Convolution, System, memoised
from epistab._reasons import Note
from epistab._reasons.triggers import TriggerReason
from epistab._structure.start import constant_values, history, initial_state


def as_reported(ensemble: Ensemble, run: Scenario) -> Ensemble:
    """Without the states that stand for parameters. `run` is the scenario from `as_run`."""
    if not run.system.triggers:
        return ensemble
    shown = [k for k, name in enumerate(ensemble.names) if not is_carried(name)]
    arrays = ("mean", "std", "standard_error", "quantiles", "kept")
    cut = {name: getattr(ensemble, name)[..., shown] for name in arrays}
    if (error := ensemble.step_error) is not None:
        states = [k for k in shown if k < error.mean.shape[1]]
        error = replace(error, mean=error.mean[:, states], std=error.std[:, states])
    names = tuple(ensemble.names[k] for k in shown)
    carried = ensemble.mean[:, carried_rows(run.system)]
    notes = (*trigger_warnings(run, ensemble.method, ensemble.deterministic), *ensemble.notes)
    return replace(ensemble, names=names, step_error=error, notes=notes, carried=carried, **cut)


def trigger_warnings(run: Scenario, method: str, deterministic: bool) -> list[Note]:
    if not run.system.triggers:
        return []
    has_noisy_steps = method in SCHEMES and not deterministic
    return _idle_at_start(run) + (_crossed_again(run) if has_noisy_steps else [])


def _crossed_again(run: Scenario) -> list[Note]:
    lines = (item.place.line if item.place else 0 for item in acting_at_every_crossing(run))
    return [TriggerReason.ACTS_AT_EVERY_CROSSING(line=line) for line in dict.fromkeys(lines)]


def _idle_at_start(run: Scenario) -> list[Note]:
    """Warns of the triggers whose conditions hold at the start, if acting would change anything."""
    system, constants = run.system, constant_values(run, False)
    past = _past_at_start(run)
    holds = _evaluator(system, _truths(system))([0.0], initial_state(run), past, constants)
    if not holds.any():
        return []
    state = state_after_start(run)
    done = {name for x in resets(system) if run.value(x.time) == 0 for name, _ in x.changes}
    lines = []
    for item, held in zip(system.triggers, holds, strict=True):
        if not held or done.issuperset(name for name, _ in item.changes):
            continue
        after = changed_by(system, item.changes)(state, [0.0], run.parameter_values)
        if not np.allclose(after, state, rtol=RESULT_ROUNDING, atol=0):
            lines.append(item.place.line if item.place else 0)
    return [TriggerReason.CONDITION_HOLDS_AT_START(line=line) for line in dict.fromkeys(lines)]


@memoised
def _truths(system: System) -> tuple[sp.Expr, ...]:
    return tuple(sp.Piecewise((1, item.condition), (0, True)) for item in system.triggers)


@memoised
def _evaluator(system: System, parts: tuple[sp.Expr, ...]) -> Callable[..., Array]:
    return numeric(parts, [TIME], system.symbols, system.memory_symbols, system.constant_symbols)


def _past_at_start(run: Scenario) -> list[float]:
    """The delayed states and the integrals that the conditions read. Other integrals are NaN."""
    system = run.system
    read = sp.Tuple(*_truths(system)).free_symbols
    integrals = [_integral(run, x) if x.symbol in read else np.nan for x in system.convolutions]
    return [*(float(row[0]) for row in _delayed(run, np.zeros(1))), *integrals]


def _delayed(run: Scenario, times: Array) -> list[Array]:
    symbols = run.system.symbols
    return [
        history(run, times - run.value(delay.lag))[symbols.index(delay.state)]
        for delay in run.system.delays
    ]


def _integral(run: Scenario, term: Convolution) -> float:
    if term.from_start:
        return 0.0
    system, kernel, constants = run.system, run.kernel(term), constant_values(run, False)
    ages, weights = (x.ravel() for x in gauss_rule(kernel.edges[:-1], kernel.edges[1:]))
    times, unread = -run.value(term.shift) - ages, [np.nan] * len(system.convolutions)
    present = [*(row[0] for row in _delayed(run, np.zeros(1))), *unread]
    held = _evaluator(system, tuple(value for _, value in term.held))
    numbers = held([0.0], initial_state(run), present, constants) if term.held else np.empty(0)
    past = [*_delayed(run, times), *unread]
    [signal] = _signal(system, term)([times], history(run, times), past, numbers, constants)
    return float(np.sum(weights * kernel(ages) * signal))


@memoised
def _signal(system: System, term: Convolution) -> Callable[..., Array]:
    held = [name for name, _ in term.held]
    groups = [TIME], system.symbols, system.memory_symbols, held, system.constant_symbols
    return numeric([term.signal], *groups)
