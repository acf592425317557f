"""Follow the size of linear states for a long time, rescaling them and their past on the way."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._engine.memory.mixed import inputs_of
from epistab._engine.memory.terms import filtered_terms, signal_of
from epistab._engine.stepping.job import Job
from epistab._engine.stepping.layout import MOST_LANES
from epistab._model.system import Convolution, Delay, System

PATHS = MOST_LANES
_SMALLEST, _LARGEST = 1e-250, 1e250  # of a norm; beyond, some state may have left the doubles


def linear_symbols(system: System, states: Sequence[int]) -> set[sp.Symbol]:
    """The states, and the memory terms whose stored past is proportional to them."""
    found = {system.symbols[index] for index in states}
    terms: list[Delay | Convolution] = [*system.delays, *system.convolutions]
    for term in terms:
        if signal_of(term).free_symbols & found:
            found.add(term.symbol)
    return found


def log_sizes(
    job: Job, system: System, states: Sequence[int], seed: int, log_size: int | None = None
) -> Array:
    """The logarithm of the states' norm as [time, path]; NaN from where a path failed.

    The job's linear memory must start blank, since a table of history cannot be rescaled.
    The state `log_size`, if given, follows that logarithm and is read in its place.
    """
    layout = job.program.layout
    present = layout.states + np.array(states, dtype=int)
    stored = np.append(present, linear_memory_rows(job, system, states))
    ends = (np.flatnonzero(job.schedule.segments["record"] >= 0) + 1).tolist()
    starts = np.random.default_rng(seed).uniform(0.5, 1.5, (len(states), PATHS))
    gains = np.full((len(ends), PATHS), np.nan)
    workspace = job.workspace()
    rows = workspace.reshape(-1, layout.lanes)
    for first in range(0, PATHS, layout.lanes):
        paths, advance = slice(first, first + layout.lanes), job.resumable(first, workspace)
        advance(0, ends[0])
        rows[present], gains[0, paths] = starts[:, paths], 0.0
        with np.errstate(all="ignore"):
            for index in range(1, len(ends)):
                advance(ends[index - 1], ends[index])
                size = abs(rows[present]).sum(axis=0) if len(states) else np.ones(1)
                if not _SMALLEST < size.min() <= size.max() < _LARGEST:
                    return gains.cumsum(axis=0)
                rows[stored] /= size
                if log_size is None:
                    gains[index, paths] = np.log(size)
                else:
                    gains[index, paths] = rows[layout.states + log_size]
                    rows[layout.states + log_size] = 0.0
    return gains.cumsum(axis=0)


def linear_memory_rows(job: Job, system: System, states: Sequence[int]) -> np.ndarray:
    layout, spans, linear = job.program.layout, job.memory.spans, linear_symbols(system, states)
    rows: list[int] = []
    for index, term in enumerate(filtered_terms(system)):
        if term.symbol in linear:
            rows += [layout.saved + index, *(layout.memory + row for row in spans[term.symbol])]
    for mixed in (term for term in system.convolutions if term.held):
        inputs = inputs_of(system, mixed)
        for index in (index for index, name in enumerate(inputs) if name in linear):
            rows += [layout.memory + row for row in spans[mixed.symbol][index :: len(inputs)]]
    return np.array(rows, dtype=int)
