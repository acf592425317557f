"""The interventions that give states new values."""

from __future__ import annotations

import math

import numpy as np

from epistab._algebra.numeric import Array
from epistab._engine.deterministic.forcing import inset
from epistab._engine.events import changed_by, resets
from epistab._engine.schedule import reset_times
from epistab._errors import InputError
from epistab._model.processes import Changes
from epistab._model.scenario import Scenario


class Resets:
    """Those of one run that are still to come. The scenario's parameters must not be targets."""

    def __init__(self, scenario: Scenario, end: float) -> None:
        self._scenario = scenario
        has_any = scenario.system.interventions
        self._pending = reset_times(scenario, np.array([end]))[::-1] if has_any else []
        self.times = np.array([time for _, time in reversed(self._pending)])

    @property
    def next_time(self) -> float:
        return self._pending[-1][1] if self._pending else math.inf

    def is_among(self, time: float) -> bool:
        return bool((abs(self.times - time) <= inset(time)).any())

    def due(self, time: float) -> bool:
        return bool(self._pending and self._pending[-1][1] <= time + inset(time))

    def apply(self, time: float, state: Array) -> Array:
        """The state after all that are due."""
        while self.due(time):
            system, (number, due) = self._scenario.system, self._pending.pop()
            state = changed_state(self._scenario, resets(system)[number].changes, state, due)
            if time == 0 and not np.isfinite(state).all():  # later, the solver may be at fault
                raise InputError(
                    f"this gives {system.names[np.isfinite(state).argmin()]} no finite value",
                    "Look for a division by zero, or a root or logarithm of a negative number.",
                    resets(system)[number].place,
                )
        return state


def rows_at(times: Array, time: float) -> slice:
    """The output times that differ from this one only by rounding."""
    return slice(*np.searchsorted(times, [time - inset(time), time + inset(time)]))


def changed_state(scenario: Scenario, changes: Changes, state: Array, time: float) -> Array:
    return changed_by(scenario.system, changes)(state, [time], scenario.parameter_values)
