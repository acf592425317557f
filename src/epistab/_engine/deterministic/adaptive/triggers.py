"""The interventions that wait for a condition, in a run without noise."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._engine.deterministic.adaptive import failures
from epistab._engine.deterministic.adaptive.sides import Sides
from epistab._engine.deterministic.adaptive.surfaces import switched
from epistab._model.processes import MOST_ROUNDS
from epistab._model.system import System, memoised
from epistab._reasons import Note
from epistab._reasons.solvers import SolverReason

# A trigger that acts a few times in a row, each time this soon, is piling up at one instant. That
# may end by itself, once its condition stays true.
_SOON, _PILING_UP, _ENDLESS = 1e-6, 3, 200


class Triggers:
    """`act(number)` carries one out, and says whether the states are still finite."""

    def __init__(self, system: System, sides: Sides, act: Callable[[int], bool]) -> None:
        self._system, self._sides, self._act = system, sides, act
        self._truth = _truth(system)
        self.notes: dict[int, Note] = {}
        self._held = self._truth(sides.side) > 0
        self._last, self._hurried = np.full(self._held.size, -np.inf), np.zeros(self._held.size)

    def fire(self, time: float) -> bool:
        """Those whose conditions have turned. False means that a state is no longer finite."""
        sides = self._sides
        # x == 1 holds for the instant in which x passes 1.
        in_passing = self._truth(np.where(sides.passed, 0.0, sides.side)) > 0
        holds = in_passing | (self._truth(sides.side) > 0)
        sides.passed = np.zeros_like(sides.passed)
        is_settled = not (in_passing > (self._truth(sides.side) > 0)).any()
        for _ in range(MOST_ROUNDS):
            acted = False
            for number in range(holds.size):
                turned, self._held[number] = holds[number] > self._held[number], holds[number]
                if turned:
                    acted = True
                    self._note_pace(number, time)
                    if not self._act(number):
                        return False
                    # A line that turns the solution back must not forestall a later one.
                    sides.glance()
                    holds = self._truth(sides.side) > 0
            if not acted:
                if is_settled:
                    return True
                sides.settle()
                holds = self._truth(sides.side) > 0
            is_settled = not acted
        raise failures.endless_triggers(self._system, int(self._last.argmax()), time)

    def _note_pace(self, number: int, time: float) -> None:
        if time > self._last[number]:
            is_soon = time - self._last[number] < _SOON * time
            self._hurried[number] = self._hurried[number] + 1 if is_soon else 0
        self._last[number] = time
        if self._hurried[number] == _PILING_UP:
            place = self._system.triggers[number].place
            note = SolverReason.TRIGGER_PILES_UP(line=place.line if place else 0, time=time)
            self.notes.setdefault(number, note)
        if self._hurried[number] >= _ENDLESS:
            raise failures.endless_triggers(self._system, number, time)


@memoised
def _truth(system: System) -> Callable[[Array], Array]:
    """From the sides to 1 for each condition that holds."""
    model = switched(system)
    choices = [sp.Piecewise((1, condition), (0, True)) for condition in model.conditions]
    return numeric(choices, [surface.side for surface in model.surfaces])
