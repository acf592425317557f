"""What is watched at every move of a path, and written after its states."""

from __future__ import annotations

import math
from dataclasses import dataclass

import sympy as sp

from epistab._engine.counts.lanes import Lanes
from epistab._engine.counts.moves import Mover
from epistab._engine.native.builder import Value
from epistab._model.system import System

Watched = tuple[sp.Basic, ...] | None  # conditions on the states; None tracks no integral either
Peaked = tuple[sp.Expr, ...]  # sums of states whose highest values are tracked


@dataclass(frozen=True)
class Trackers:
    """Each state's integral, each condition's first time, then each peak and its time."""

    system: System
    watched: Watched
    peaked: Peaked

    @property
    def starts(self) -> list[float]:
        peaks = [0.0] * 2 * len(self.peaked)
        if self.watched is None:
            return peaks
        return [0.0] * len(self.system.states) + [math.inf] * len(self.watched) + peaks

    def track(self, group: Lanes, mover: Mover, arrival: Value, burn_in: Value) -> None:
        """The states last until the move, or the stop that cancels it."""
        code, emit, rows = mover.code, mover.at(mover.time), iter(group.rows.trackers)
        if self.watched is not None:
            since = code.maximum(mover.time, burn_in)
            span = code.maximum(code.minimum(arrival, mover.closes) - since, 0.0)
            for value in mover.states.values():
                area = next(rows)
                group.put(area, group.get(area) + span * value)
            for condition in self.watched:
                row = next(rows)
                met, first = emit(sp.Piecewise((1, condition), (0, True))) > 0.0, group.get(row)
                group.put(row, code.select(met, code.minimum(mover.time, first), first))
        for total in self.peaked:
            highest, when = next(rows), next(rows)
            rises = emit(total) > group.get(highest)
            for row, new in ((highest, emit(total)), (when, mover.time)):
                group.put(row, code.select(rises, new, group.get(row)))
