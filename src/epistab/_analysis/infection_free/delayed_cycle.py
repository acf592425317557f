"""The cycle of uninfected whose own equations have delays, such as a time to maturity.

The engine follows them from the user's start and history until they are near a cycle. Newton's
method then solves the equations of `linear/collocation.py` for a path that repeats, with the period
among the unknowns if there is no forcing. Linear equations have one cycle, and need no such run.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import DIFFERENCE_STEP, SOLVER_ROUNDING
from epistab._analysis.infection_free.block import Block
from epistab._analysis.infection_free.failures import NoExponent, Unresolved
from epistab._analysis.infection_free.followed import on_their_own, restarted
from epistab._analysis.infection_free.lagged import Lagged, mesh_of
from epistab._analysis.infection_free.seasons import count_cycles, linearised_pulses, phases_of
from epistab._analysis.infection_free.shooting import LONGEST_PATTERN, bent_states, repeats_after
from epistab._analysis.linear.collocation import NODES, Collocation, Mesh
from epistab._errors import AccuracyError, InputError
from epistab._reasons.cycles import CycleReason
from epistab._reasons.invasion import InvasionReason

_RUNS = (32, 256, 2048)  # their lengths, in periods or in the longest lag
_MOST_STEPS = 2**22
# The cycle is the one that was approached if the run ended within this share of each state's peak.
_NEAR = 0.02
_MOST_ITERATIONS = 12
# Of Newton's last step, relative to the peaks. What is left after it is about the square of this.
_CONVERGED = 1e-8


class DelayedCycle(NamedTuple):
    mesh: Mesh
    values: Array  # [node, state]
    error: float = math.inf  # relative to the peaks

    def path(self, times: Array) -> Array:
        """[state, time], at any times. At a pulse it is the state just before."""
        _, source, weight = self.mesh.at_times(phases_of(self.mesh.edges, times))
        terms = weight[:, None] * self.values[source % len(self.values)]
        return terms.reshape(len(times), NODES, -1).sum(axis=1).T


def delayed_cycle(hosts: Block, period: float, free: bool) -> DelayedCycle:
    """A free cycle's period is a guess. Raises Unresolved, or NoExponent if the hosts die out."""
    start, affine = hosts.start[: hosts.moving], not bent_states(hosts.system, hosts.moving).any()
    units = np.where(start == 0, abs(start).max() or 1.0, abs(start))
    for guess in [_constant(hosts, period)] if affine else _runs(hosts, period, free):
        peaks = np.maximum(abs(guess.values).max(axis=0), SOLVER_ROUNDING * units)
        if (found := _solved(hosts, guess, peaks, free)) is None:
            continue
        if not (affine or (abs(found.values - guess.values) <= _NEAR * peaks).all()):
            continue
        if not (free or _attracts(hosts, found)):
            continue
        if (abs(found.values) < SOLVER_ROUNDING * units).all():
            raise NoExponent(InvasionReason.HOSTS_DIE_OUT())
        peaks = np.maximum(abs(found.values).max(axis=0), SOLVER_ROUNDING * units)
        while found is not None:
            edges = found.mesh.edges
            mesh = Mesh(np.union1d(edges, (edges[:-1] + edges[1:]) / 2))
            coarse = DelayedCycle(mesh, found.path(mesh.times).T)
            found = _solved(hosts, coarse, peaks, free)
            if found and (error := (abs(found.values - coarse.values) / peaks).max()) < _CONVERGED:
                return found._replace(error=max(error, SOLVER_ROUNDING))
        break
    raise Unresolved(CycleReason.UNINFECTED_CYCLE_WITH_DELAY(names=hosts.names(hosts.background)))


def _constant(hosts: Block, period: float) -> DelayedCycle:
    mesh = mesh_of(hosts, period, 1)
    start = hosts.start[: hosts.moving]
    return DelayedCycle(
        mesh, np.tile(np.where(start == 0, start.max(), start), (len(mesh.times), 1))
    )


def _runs(hosts: Block, period: float, free: bool) -> Iterator[DelayedCycle]:
    """The ends of ever longer runs, each over as many periods as it takes to repeat."""
    from epistab._engine.deterministic import solve

    scenario, linear = hosts.regime.scenario, hosts.linear()
    indices = [scenario.system.symbols.index(name) for name in hosts.system.symbols]
    alone = restarted(
        scenario, hosts.regime.start, on_their_own(scenario.system, tuple(sorted(indices)))
    )
    waits = [scenario.value(pulse.time) for pulse in hosts.system.pulses]
    reach = max(lag.reach(0.1) for lag in linear.lags)
    scales = [period / count_cycles(hosts, period) / 4, 1 / (linear.rate or 1 / period)]
    dt = min(scales + [lag.shift for lag in linear.lags if lag.shift]) / 8

    def states(times: Array) -> Array:
        try:
            found = solve(alone, np.append(0.0, times), dt=dt).states
        except (AccuracyError, InputError):
            raise Unresolved from None
        return found[1:, indices[: hosts.moving]]

    for length in _RUNS:
        turns = math.ceil(length * max(reach / period, 1) + max(waits, default=0) / period)
        if turns * period / dt > _MOST_STEPS:
            return
        marks = states(period * (turns + np.arange(LONGEST_PATTERN + 1) + 0.37))
        if not np.isfinite(marks).all():
            return
        count = repeats_after(marks) if hosts.timed and not free else 1
        mesh = mesh_of(hosts, count * period, 2 if free else 1)
        yield DelayedCycle(mesh, states(turns * period + mesh.times))


def _solved(hosts: Block, cycle: DelayedCycle, peaks: Array, free: bool) -> DelayedCycle | None:
    """By Newton's method, or None if that fails."""
    from scipy.sparse import block_array, csc_array
    from scipy.sparse.linalg import splu

    lagged = Lagged(hosts, cycle.mesh)
    for _ in range(_MOST_ITERATIONS):
        residual, matrix, method = _equations(hosts, cycle, lagged)
        mesh, stretch, matrix = cycle.mesh, 0.0, method.folded(matrix)
        if free:  # the step may not slide along the cycle
            longer = DelayedCycle(Mesh(mesh.edges * (1 + DIFFERENCE_STEP)), cycle.values)
            slope = _equations(hosts, longer, Lagged(hosts, longer.mesh))[0] - residual
            along = np.gradient(cycle.values, mesh.times, axis=0) / peaks**2 * mesh.weights[:, None]
            borders = csc_array(slope[:, None] / DIFFERENCE_STEP), csc_array(along.reshape(1, -1))
            matrix = block_array([[matrix, borders[0]], [borders[1], None]], format="csc")
            residual = np.append(residual, 0.0)
        try:
            step = -splu(matrix).solve(residual)
        except RuntimeError:  # exactly singular
            return None
        if free:
            step, stretch = step[:-1], step[-1]
            mesh = Mesh(mesh.edges * (1 + stretch))
            lagged = Lagged(hosts, mesh)
        step = step.reshape(cycle.values.shape)
        if not (np.isfinite(step).all() and abs(stretch) < 0.5):
            return None
        cycle = DelayedCycle(mesh, cycle.values + step)
        if (abs(step) <= _CONVERGED * np.maximum(peaks, abs(cycle.values).max(axis=0))).all():
            return cycle
    return None


def _attracts(hosts: Block, cycle: DelayedCycle) -> bool:
    """A conserved total does not count, since only the history could tell its value."""
    _, matrix, method = _equations(hosts, cycle, Lagged(hosts, cycle.mesh))
    return bool(method.exponent(matrix).real < -SOLVER_ROUNDING / cycle.mesh.period)


def _equations(hosts: Block, cycle: DelayedCycle, lagged: Lagged) -> tuple[Array, Any, Collocation]:
    """By how much the path misses them, and their linearisation along it."""
    system, size = hosts.system, hosts.moving

    def states(times: Array) -> list[Array]:
        return [*cycle.path(times), *hosts.start[size:]]

    def named(times: Array) -> dict[sp.Symbol, Array]:
        return dict(zip(system.symbols, states(times), strict=True))

    lagged.follow(named)
    drifts = [state.drift for state in system.states[:size]]
    couplings = [item for _, item in lagged.couplings(system, drifts, system.symbols[:size])]
    method = Collocation(cycle.mesh, size, couplings)
    pulses = linearised_pulses(hosts, cycle.mesh.period, states, size)
    left = method.derivative([(time, matrix) for time, matrix, _ in pulses])
    residual = method.folded(left) @ cycle.values.ravel()
    residual -= np.array([lagged.values(system, drift) for drift in drifts]).T.ravel()
    for time, due in itertools.groupby(pulses, lambda pulse: pulse[0]):
        gain = np.zeros(size)
        for _, matrix, offset in due:
            gain = matrix @ gain + offset
        residual -= method.impulse(time, gain)
    return residual, left - method.matrix(couplings), method
