"""Paths that went negative and stepped across a pole, such as that of S*I/(1 + a*I).

A solution ends there, but a scheme leaps the pole and may even come back.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.sharing import parts_of_kind
from epistab._model.printing import to_text
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import Note
from epistab._reasons.runs import RunReason
from epistab._structure.start import initial_state


def went_negative(system: System, lowest: Array) -> np.ndarray:
    """The paths below 0 in each compartment, and last in any, from `lowest` as [state, path]."""
    below = (lowest < 0) & np.array([[not state.real] for state in system.states])
    return np.append(below.sum(axis=1), below.any(axis=0).sum())


@dataclass(frozen=True, eq=False)
class Poles:
    """The drift's denominators. One in a single state is watched at every step, through that
    state's lowest value, and one in several only at the output times."""

    scenario: Scenario

    def __len__(self) -> int:
        return len(_denominators(self.scenario.system))

    def counts(self, values: Array, lowest: Array) -> np.ndarray:
        """The paths that changed the sign of each denominator, and last of any.

        `values` is [time, state, path] and `lowest` is [state, path].
        """
        system, negative = self.scenario.system, (lowest < 0).any(axis=0)
        denominators = _denominators(system)
        if not (denominators and negative.any()):
            return np.zeros(len(denominators) + 1, dtype=np.int64)
        start = initial_state(self.scenario)[:, None]
        seen = values[:, : len(system.states), negative].swapaxes(0, 1)
        crossed, parameters = [], self.scenario.parameter_values
        with np.errstate(all="ignore"):
            for _, rows, function in denominators:
                states = lowest[rows][:, None, negative] if len(rows) == 1 else seen[rows]
                signs = function(states, parameters)[0] * function(start[rows], parameters)[0]
                crossed.append((signs < 0).any(axis=0))
        return np.append(np.sum(crossed, axis=1), np.any(crossed, axis=0).sum())

    def notes(self, counts: np.ndarray, paths: int) -> list[Note]:
        if not (count := int(counts[-1])):
            return []
        system = self.scenario.system
        pairs = zip(_denominators(system), counts[:-1], strict=True)
        crossed = tuple(to_text(base, system) for (base, _, _), own in pairs if own)
        return [RunReason.CROSSED_POLE(count=count, paths=paths, denominators=crossed)]


@memoised
def _denominators(system: System) -> list[tuple[sp.Expr, list[int], Callable[..., Array]]]:
    """Each with the rows of its states, and as a function of those and the parameters."""
    parts = [*(state.drift for state in system.states), *(x.signal for x in system.convolutions)]
    present = {delay.symbol: delay.state for delay in system.delays}
    parameters, bases = set(system.parameter_symbols), set()
    for base in {base for part in parts for base in _divisors(part, parameters)}:
        bases.add(base.xreplace(present) if len(base.free_symbols - parameters) == 1 else base)
    found = []
    for base in sorted(bases, key=sp.default_sort_key):
        varying = base.free_symbols - parameters
        rows = [row for row, name in enumerate(system.symbols) if name in varying]
        if rows and len(rows) == len(varying):
            states = [system.symbols[row] for row in rows]
            found.append((base, rows, numeric([base], states, system.parameter_symbols)))
    return found


def _divisors(part: sp.Expr, parameters: set[sp.Symbol]) -> Iterator[sp.Expr]:
    """But for those that an `if` on their own states may guard."""
    guarded = set()
    for choice in parts_of_kind(part, sp.Piecewise):
        tested = set().union(*(test.free_symbols for _, test in choice.args)) - parameters
        guarded |= {power for power in choice.atoms(sp.Pow) if power.free_symbols & tested}
    return (power.base for power in parts_of_kind(part, sp.Pow) - guarded if power.exp.is_negative)
