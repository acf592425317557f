"""The expressions after `output:`, which a simulation reports after the states."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._engine.ensemble import Ensemble
from epistab._errors import InputError
from epistab._model.rewriting import parts_of
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import Note
from epistab._reasons.runs import RunReason


def reported_names(system: System) -> tuple[str, ...]:
    return (*system.names, *(name for name, _ in system.outputs))


@memoised
def recalled_symbols(system: System) -> tuple[sp.Symbol, ...]:
    """The delays and convolutions that outputs hold."""
    return tuple(x for x in system.memory_symbols if any(y.has(x) for _, y in system.outputs))


def without_recall(scenario: Scenario) -> Scenario:
    """What a method steps: outputs that look back go, with the memory that only they need."""
    return scenario.with_system(system_without_recall(scenario.system))


@memoised
def system_without_recall(system: System) -> System:
    if not recalled_symbols(system):
        return system
    parts = [part for state in system.states for part in parts_of(state)]
    parts += [flow.rate for flow in system.flows]
    parts += [jump.rate for jump in system.jumps]
    parts += [trigger.condition for trigger in system.triggers]
    needed = sp.Tuple(*parts).free_symbols
    convolutions = tuple(term for term in system.convolutions if term.symbol in needed)
    for term in convolutions:
        needed |= sp.Tuple(term.signal, *(value for _, value in term.held)).free_symbols
    gone = set(system.memory_symbols) - needed
    return replace(
        system,
        delays=tuple(delay for delay in system.delays if delay.symbol in needed),
        convolutions=convolutions,
        expressions=tuple(pair for pair in system.expressions if not pair[1].free_symbols & gone),
        outputs=(),
    )


def with_outputs(scenario: Scenario, times: Array, values: Array) -> Array:
    """From [time, states then recalled symbols, path] to [time, states then outputs, path].

    An output is NaN where it is not finite, and on a path that has failed.
    """
    system = scenario.system
    if not system.outputs:
        return values
    states = values[:, : len(system.states)]
    outputs = _evaluator(system)([times[:, None]], values.swapaxes(0, 1), _constants(scenario))
    outputs[~np.isfinite(outputs) | np.isnan(states[:, 0])] = np.nan
    return np.concatenate([states, outputs.swapaxes(0, 1)], axis=1)


def states_of(ensemble: Ensemble, system: System) -> Ensemble:
    """The ensemble without its outputs."""
    size = len(system.states)
    arrays = ("mean", "std", "standard_error", "quantiles", "kept")
    cut = {name: getattr(ensemble, name)[..., :size] for name in arrays}
    return replace(ensemble, names=ensemble.names[:size], **cut)


def gap_notes(system: System, times: Array, finite: np.ndarray) -> list[Note]:
    """`finite` counts the paths that have a value, as [time, states then outputs]."""
    notes, ensemble = [], bool(finite.max() > 1)
    for column, (name, _) in enumerate(system.outputs, start=len(system.states)):
        if (gaps := times[finite[:, column] < finite[:, 0]]).size:
            first = float(gaps[0])
            notes.append(
                RunReason.OUTPUT_NOT_FINITE(
                    name=name, times=gaps.size, first=first, ensemble=ensemble
                )
            )
    return notes


@memoised
def without_outputs(scenario: Scenario) -> Scenario:
    """For the studies that read only the states of a run."""
    if not scenario.system.outputs:
        return scenario
    return Scenario(_without_outputs(scenario.system), scenario.changes)


@memoised
def _without_outputs(system: System) -> System:
    return replace(system, outputs=())


@memoised
def _evaluator(system: System) -> Callable[..., Array]:
    variables = (*system.symbols, *recalled_symbols(system))
    known = {TIME, *variables, *system.constant_symbols}
    for name, value in system.outputs:
        if not value.free_symbols <= known:
            remedy = "Write the value at the equilibrium as a parameter."
            raise InputError(f"the output {name} cannot hold eq() inside an integral", remedy)
    parts = [value for _, value in system.outputs]
    return numeric(parts, [TIME], variables, system.constant_symbols)


@memoised
def _constants(scenario: Scenario) -> list[float]:
    system, values = scenario.system, scenario.parameter_values
    for equilibrium_value in system.equilibrium_values:
        if any(part.has(equilibrium_value.symbol) for _, part in system.outputs):
            from epistab._structure.equilibria import (
                value_at_equilibrium,  # slow to import, rarely needed
            )

            values.append(value_at_equilibrium(scenario, equilibrium_value))
        else:
            values.append(np.nan)
    return values
