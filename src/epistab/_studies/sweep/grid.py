"""Run a plan in independent chunks, and gather them into arrays."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epistab._engine.ensemble import Progress
from epistab._studies.sweep.layers import blank_row
from epistab._studies.sweep.plan import Plan
from epistab._studies.sweep.point import Surveyor
from epistab._studies.sweep.workers import in_any_order

Layers = dict[str, NDArray[Any]]  # floats, or objects that are strings
Chunk = tuple[Sequence[int], Layers]


@dataclass(frozen=True, eq=False)
class Grid:
    """Each layer has the plan's shape."""

    plan: Plan
    layers: Layers


def run_chunk(plan: Plan, indices: Sequence[int]) -> Chunk:
    """The result at a point does not depend on which others are in its chunk."""
    surveyor, layers = Surveyor(plan), _blank_layers(plan, len(indices))
    for place, index in enumerate(indices):
        for name, cell in surveyor.row(index).items():
            layers[name][place] = cell
    return indices, layers


def gather(plan: Plan, chunks: Iterable[Chunk], progress: Progress | None = None) -> Grid:
    layers, done = _blank_layers(plan, plan.size), 0
    for indices, parts in chunks:
        for name, part in parts.items():
            layers[name][list(indices)] = part
        done += len(indices)
        if progress:
            progress(done, plan.size)
    return Grid(plan, {name: layer.reshape(plan.shape) for name, layer in layers.items()})


def run_sweep(plan: Plan, workers: int = 1, progress: Progress | None = None) -> Grid:
    with in_any_order(lambda chunk: run_chunk(plan, chunk), plan.chunks(), workers) as chunks:
        return gather(plan, chunks, progress)


def _blank_layers(plan: Plan, size: int) -> Layers:
    return {
        name: np.full(size, cell, dtype=object if isinstance(cell, str) else float)
        for name, cell in blank_row(plan).items()
    }
