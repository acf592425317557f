"""Noisy paths that went negative and then stepped across a pole of the drift."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import sympy as sp

from epistab._engine.job import Job
from epistab._engine.schedule import plan_steps
from epistab._engine.schemes import first_order_scheme
from epistab._errors import AccuracyError
from epistab._model.numeric import Array, numeric
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._studies.evidence.restart import Restart, is_noisy
from epistab._studies.evidence.runs import Run

_PATHS = 32


def refuse_crossed_poles(scenario: Scenario, runs: list[Run], seed: int) -> None:
    """A solution ends at a pole such as 1 + a*I = 0, but a scheme leaps it and may come back."""
    system, values = scenario.system, scenario.parameter_values
    if not is_noisy(scenario) or not _denominators(system):
        return
    for run in (run for run in runs if run.negative.any()):
        model = Restart(scenario, run.start, noise=True)
        schedule = plan_steps(model, run.dt, np.array([0.0, run.times[0]]))
        job = Job(model, first_order_scheme(model), schedule, seed % 2**63)
        _, lowest = job.run(0, _PATHS, job.workspace())
        for index, denominator in _denominators(system):
            signs = denominator([lowest[index]], values) * denominator(
                [run.start.state[index]], values
            )
            if crossed := np.count_nonzero(signs < 0):
                raise AccuracyError(
                    f"{crossed} of {_PATHS} paths from one start took {system.names[index]} past "
                    "a value at which the drift divides by zero, so the solution may not exist "
                    "for all time."
                )


@memoised
def _denominators(system: System) -> list[tuple[int, Callable[..., Array]]]:
    """Those in one state only, whose lowest value then tells whether the sign changed."""
    powers = {power for state in system.states for power in state.drift.atoms(sp.Pow)}
    bases = {power.base for power in powers if power.exp.is_negative}
    return [
        (index, numeric([base], [state], system.parameter_symbols))
        for index, state in enumerate(system.symbols)
        for base in sorted(bases, key=sp.default_sort_key)
        if base.free_symbols - set(system.parameter_symbols) == {state}
    ]
