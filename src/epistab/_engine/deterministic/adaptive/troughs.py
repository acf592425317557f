"""Compartments that sank too far to be followed, and whose return may therefore be missing."""

from __future__ import annotations

import itertools

import numpy as np

from epistab._algebra.numeric import Array
from epistab._engine.deterministic.radau.program import DEEP
from epistab._model.scenario import Scenario
from epistab._reasons import Note
from epistab._reasons.solvers import SolverReason
from epistab._structure.jacobian import jacobian_function
from epistab._structure.start import constant_values

_SAMPLES, _MOST_ENTRIES = 4096, 10**6  # of the Jacobians that are looked at
_UNDERFLOW = np.log(DEEP / np.finfo(float).tiny)  # a shallower trough is not rounded to 0


def trough_notes(scenario: Scenario, times: Array, states: Array, lost: Array) -> list[Note]:
    """`lost` is 1 for a compartment that has sunk, and 2 if it has come back."""
    names = scenario.system.names
    notes = [
        SolverReason.COMPARTMENT_LOST_AND_BACK(name=name, floor=DEEP)
        for name in itertools.compress(names, (lost == 2).tolist())
    ]
    gone = (lost == 1) & (abs(states[-1]) < DEEP)
    if gone.any() and _grows_again(scenario, times, states, gone):
        notes.append(SolverReason.COMPARTMENT_MAY_RETURN(name=names[gone.argmax()], floor=DEEP))
    return notes


def _grows_again(scenario: Scenario, times: Array, states: Array, gone: np.ndarray) -> bool:
    """Whether their growth rate makes up for their fall, or is positive late in the run."""
    first = times[1:][(abs(states[1:, gone]) < DEEP).all(axis=1).argmax()]
    count = max(min(_SAMPLES, _MOST_ENTRIES // int(gone.sum()) ** 2), 2)
    grid = np.linspace(first, times[-1], count)
    values = [np.interp(grid, times, column) for column in states.T]
    own = list(itertools.compress(scenario.system.states, gone.tolist()))
    drifts, names = tuple(x.drift for x in own), tuple(x.symbol for x in own)
    jacobian = jacobian_function(scenario.system, drifts, names)
    matrices = jacobian(values, [grid], constant_values(scenario, False))
    matrices = np.moveaxis(np.where(np.isfinite(matrices), matrices, 0.0), -1, 0)
    rates = np.linalg.eigvals(matrices).real.max(axis=1)
    regained = np.cumsum(rates).max() * (grid[1] - grid[0])
    return bool(regained > _UNDERFLOW or rates[count // 2 :].mean() > 0)
