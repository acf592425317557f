"""The methods lsoda and bdf, whose steps SciPy takes. Its documentation gives their sources.

Each step is handed to the compiled solver as a polynomial, so that outputs, switches and
interventions are dealt with in one way. These methods are slower, and serve as a second opinion.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.integrate import BDF, LSODA

from epistab._algebra.numeric import Array
from epistab._engine.deterministic.radau.program import SHORTEST, solver_program
from epistab._engine.deterministic.radau.tableau import NODES
from epistab._engine.deterministic.radau.workspace import Status, Workspace
from epistab._threads import filtered

# Relative tolerances. Tighter ones make LSODA chase rounding errors in stiff models.
_SOLVERS = {"lsoda": (LSODA, 5e-11), "bdf": (BDF, 1e-12)}
# The first step, as a share of the span. It is shorter where the states move fast, but never 0.
_FIRST_STEP, _SHORTEST_FIRST_STEP = 1e-6, 1e-100
_MOST_IDLE = 500  # steps in a row that barely move the clock
_REVIEW = 10_000  # evaluations of the drift between checks of the pace
_MOST_EVALUATIONS = 2_000_000


def advance(work: Workspace, method: str) -> Status:
    """As the compiled `advance`. It is STUCK if it fails or is too slow."""
    status = Status.GOING
    with filtered("ignore", module=r"scipy\."):  # it warns of each failure that is dealt with here
        while status is Status.GOING:
            try:
                status = _follow(work, _solver(work, method))
            except ValueError:  # SciPy's linear algebra refuses values that are not finite
                return Status.STUCK
    return status


def _solver(work: Workspace, method: str) -> Any:
    """Its clock starts at 0, which leaves room for very short first steps."""
    program, origin = solver_program(), work.time
    program.plan(work.buffer)
    span = work.stops.array[work.stop] - origin
    times, values, rates = work.clock, work.values, work.rates
    earliest, latest = work.earliest, work.latest

    def rate(clock: float, state: Array) -> Array:
        times[:], values[:] = min(max(origin + clock, earliest), latest), state[:, None]
        program.field(work.buffer)
        found: Array = rates[:, 0].copy()
        return found

    def jacobian(clock: float, state: Array) -> Array:
        kept = work.time, work.state.copy()
        work.time, work.state, work.increments = origin + clock, state, 0.0
        program.jacobian(work.buffer)
        work.time, work.state = kept
        found: Array = work.jacobian * work.scale[:, None] / work.scale
        return np.where(np.isfinite(found), found, 0.0)

    solver, relative = _SOLVERS[method]
    speed = np.max(abs(rate(0.0, work.state)) / (relative * abs(work.state) + work.floor))
    step = np.fmax(np.fmin(_FIRST_STEP * span, 1e4 / speed), _SHORTEST_FIRST_STEP * span)
    settings = {"rtol": relative, "atol": work.floor.copy(), "max_step": work.longest}
    return solver(rate, 0.0, work.state.copy(), span, jac=jacobian, first_step=step, **settings)


def _follow(work: Workspace, solver: Any) -> Status:
    """GOING asks for a fresh solver: a stop is passed, or a compartment has left 0."""
    origin, end, floor = work.time, work.stops.array[work.stop], work.floor.copy()
    reviewed, due, idle = origin, _REVIEW, 0
    while True:
        solver.step()
        if solver.status == "failed" or not np.isfinite(solver.y).all():
            return Status.STUCK
        finished = solver.status == "finished"
        work.step = solver.t - solver.t_old
        reached = solver.dense_output()(solver.t_old + work.step * NODES)
        reached[:, -1] = solver.y
        work.increments = reached - work.state[:, None]
        status = solver_program().accept(work.buffer, end if finished else origin + solver.t)
        if status != Status.GOING or finished or (work.floor < floor).any():
            return Status(status)
        idle = idle + 1 if work.step <= SHORTEST * work.time else 0
        if idle > _MOST_IDLE:
            return Status.STUCK
        if solver.nfev >= due:
            pace = (work.time - reviewed) / _REVIEW
            # Steps that grow with time, as in a stiff decay, get there whatever their pace.
            if pace * _MOST_EVALUATIONS < end - work.time and work.time < 1.3 * reviewed:
                return Status.STUCK
            reviewed, due = work.time, due + _REVIEW
