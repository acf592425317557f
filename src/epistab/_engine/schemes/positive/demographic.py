"""The Langevin noise of flows, which does not vanish where the receiving compartment is empty.

No move of mean zero can start from an empty compartment. So the noise is cut, by as much on one
side as on the other, to what the flow's compartments hold.
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from epistab._engine.schemes.base import ROOT_STEP
from epistab._engine.schemes.positive.parts import Stages
from epistab._model.calculus import Vector
from epistab._model.processes import Flow
from epistab._model.system import System
from epistab._reasons import Note
from epistab._reasons.solvers import SolverReason


def noisy_flows(system: System) -> dict[int, Flow]:
    """By the index of their noise."""
    first = len(system.noises) - len(system.flows)
    return dict(enumerate(system.flows, first)) if system.demographic else {}


def boundary_notes(system: System, method: str) -> list[Note]:
    cut = method == "positive" and noisy_flows(system)
    return [SolverReason.DEMOGRAPHIC_NOISE_CUT()] if cut else []


def flow_step(
    stages: Stages, state: list[sp.Expr], flow: Flow, field: Vector, draw: sp.Symbol
) -> list[sp.Expr]:
    system, new = stages.system, list(state)
    if not field:
        return new
    changes = {system.symbols.index(name): change for name, change in flow.changes}
    row = next(iter(field))
    amount = stages.let(
        (field[row] / changes[row]).xreplace(stages.place(state)) * ROOT_STEP * draw
    )
    form = tuple((change, not system.states[row].real) for row, change in changes.items())
    moved = stages.call(_move, form, [state[row] for row in changes], [amount])
    for row, value in zip(changes, moved, strict=True):
        new[row] = value
    return new


def _move(
    stages: Stages,
    form: Sequence[tuple[sp.Expr, bool]],
    state: Sequence[sp.Expr],
    wanted: Sequence[sp.Expr],
) -> list[sp.Expr]:
    """The form has, for each state, its change in one event and whether it is a compartment."""
    (amount,), parts = wanted, list(zip(state, form, strict=True))
    if rooms := [value / sp.Abs(change) for value, (change, held) in parts if held]:
        room = stages.least(*rooms)
        amount = stages.most(stages.least(amount, room), -room)
    new = []
    for value, (change, held) in parts:
        moved = stages.let(value + change * amount)
        new.append(stages.most(moved, 0) if held else moved)  # against rounding alone
    return new
