"""The long-run solution of closed moment equations, in each regime and at each time of the period.

With m_i the moments on the event that the chain is in regime i, m_i' = M_i(t) m_i + the sum of
Q_ji m_j, and a pulse takes m_i to P_i m_i. Each group of moments is solved after those that feed
it, for its state of rest or, by Gauss collocation, for its periodic solution. A group that does not
decay has none. This is elementary.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SUM_ROUNDING
from epistab._analysis.infection_free.block import Block, compiled
from epistab._analysis.infection_free.failures import Unresolved
from epistab._analysis.infection_free.seasons import pulses, season_edges
from epistab._analysis.invasion.closure import Closure, Names, Table, sign_conditions
from epistab._analysis.invasion.density import RUNNING
from epistab._model.kernels import gauss_rule
from epistab._structure.regimes import joint_chain, stationary_law

# Relative to the terms of a decay. A slower one may be the zero root of a conserved total, rounded.
_LEAST_DECAY = 1e-11
_MOST_ENTRIES = 20_000_000  # of the matrices held at once


class Grid:
    """The regimes that recur, and Gauss nodes over one period. Values are [..., time, regime]."""

    def __init__(
        self, block: Block, per_cycle: int | None = None, state: Array | None = None
    ) -> None:
        self.block, self._state = block, list(block.start if state is None else state)
        self.generator, self.law = np.zeros((1, 1)), np.ones(1)
        if regimes := block.system.regimes:
            modes, generator = joint_chain(block.regime.scenario, regimes)
            kept = np.flatnonzero(law := stationary_law(generator))
            self.generator, self.law = generator[np.ix_(kept, kept)], law[kept]
            for regime in regimes:
                values = [float(dict(modes[index])[regime.symbol]) for index in kept]
                self._state[block.system.symbols.index(regime.symbol)] = np.array(values)
        self.edges, self.times, self.shares = np.zeros(1), np.zeros(1), np.ones(1)
        if per_cycle:
            if block.period is None:
                raise Unresolved
            self.edges = season_edges(block, block.period, per_cycle)
            times, weights = gauss_rule(self.edges[:-1], self.edges[1:])
            self.times, self.shares = times.ravel(), weights.ravel() / block.period

    def values(self, function: Callable[..., Array], times: Array | None = None) -> Array:
        times = self.times if times is None else times
        time = times[:, None] if len(times) > 1 else times[0]
        found = function(self._state, [time], self.block.regime.constants)
        if not np.isfinite(found).all():
            raise Unresolved
        return found.reshape(len(found), len(times), -1 if found.size else 1) + 0 * self.law

    def matrix(self, table: Table, count: int, times: Array) -> Array:
        """As [time, monomial and regime, monomial and regime]."""
        modes = np.arange(len(self.law))
        if len(times) * (count * len(modes)) ** 2 > _MOST_ENTRIES:
            raise Unresolved
        rows, columns = (
            np.array(part, dtype=int)[:, None] * len(modes) + modes
            for part in (table.rows, table.columns)
        )
        matrix = np.zeros((len(times), *[count * len(modes)] * 2))
        matrix[:, rows, columns] = self.values(table.values, times).swapaxes(0, 1)
        return matrix

    def keeps_sign(self, names: Names, wholly: bool) -> bool:
        system = self.block.system
        if not (conditions := sign_conditions(system, names, wholly)):
            return conditions is not None
        try:
            values = self.values(compiled(system, *conditions))
        except Unresolved:
            return False
        return bool((values >= -SUM_ROUNDING * abs(values).max()).all())


@dataclass(frozen=True)
class Moments:
    """Those that do not settle are given as 0."""

    places: dict[sp.Expr, int]
    values: Array  # [monomial, time, regime]
    sizes: Array  # for each monomial, what its rounding error is in proportion to
    unsettled: NDArray[np.bool_]
    idle: bool  # some group that does not decay is fed by nothing, so that it may stay at 0


def long_run_moments(grid: Grid, closure: Closure) -> Moments:
    count, modes = len(closure.monomials), len(grid.law)
    times = grid.times if closure.timed else np.zeros(1)
    flow = grid.matrix(closure.flow, count, times)
    if modes > 1:
        flow += np.kron(np.eye(count), grid.generator.T)
    paces = grid.values(closure.paces, times).max(axis=(1, 2)) - grid.generator.min()
    solver = (_Periodic if closure.timed else _Stationary)(grid, closure, flow)
    sizes, unsettled, idle = np.zeros(count * modes), np.zeros(count * modes, dtype=bool), False
    for group in closure.groups:
        rows = (np.array(group)[:, None] * modes + np.arange(modes)).ravel()
        if solver.links[rows][:, unsettled].any():
            unsettled[rows] = True
        elif (inverse := solver.solve(rows, _LEAST_DECAY * paces[group].max())) is None:
            unsettled[rows] = True
            idle |= not (solver.links[rows] @ abs(solver.values).max(axis=0)).any()
        else:
            levels = abs(solver.values).max(axis=0)
            made_of = solver.links[rows] @ (levels + sizes) + paces[group].max() * levels[rows]
            sizes[rows] = abs(inverse) @ made_of
    return Moments(
        {monomial: place for place, monomial in enumerate(closure.monomials)},
        solver.values.reshape(len(times), count, modes).swapaxes(0, 1),
        sizes.reshape(count, modes).sum(axis=1),
        unsettled[::modes],
        idle,
    )


class _Stationary:
    def __init__(self, grid: Grid, closure: Closure, flow: Array) -> None:
        self.flow, self.links = flow, abs(flow).max(axis=0)
        self.values = np.zeros(flow.shape[:2])
        self.values[:, : len(grid.law)] = grid.law

    def solve(self, rows: NDArray[np.intp], least_decay: float) -> Array | None:
        """Fills in a group's values. Returns what turns an inflow into them, if they decay."""
        own = self.flow[0][rows][:, rows]
        root = own[0, 0] if len(rows) == 1 else np.linalg.eigvals(own).real.max()
        if not root < -least_decay:
            return None
        inverse = -1 / own if len(rows) == 1 else -np.linalg.inv(own)
        self.values[0, rows] = inverse @ (self.flow[0, rows] @ self.values[0])
        return inverse


class _Periodic(_Stationary):
    """A period is a chain of steps, each a panel or a pulse, which adds an affine map of its start.

    Working with what is added keeps the digits of states that barely move within a period.
    """

    def __init__(self, grid: Grid, closure: Closure, flow: Array) -> None:
        super().__init__(grid, closure, flow)
        self.halves, self.period = np.diff(grid.edges) / 2, grid.edges[-1]
        self.weights = grid.shares.reshape(len(self.halves), -1) * self.period
        self.steps: list[int | Array] = list(range(len(self.halves)))
        for time, index, _ in reversed(pulses(grid.block, self.period)):
            [after] = grid.matrix(closure.pulses[index], len(closure.monomials), np.array([time]))
            self.steps.insert(int(abs(grid.edges - time).argmin()), after - np.eye(len(after)))
            self.links = self.links + abs(after - np.eye(len(after))) / self.period
        self.starts = np.tile(self.values[0], (len(self.steps), 1))

    def solve(self, rows: NDArray[np.intp], least_decay: float) -> Array | None:
        size, (panels, nodes) = len(rows), self.weights.shape
        if panels * (nodes * size) ** 2 > _MOST_ENTRIES:
            raise Unresolved
        own = self.flow[:, rows][:, :, rows].reshape(panels, nodes, size, size)
        inflow = (self.flow[:, rows] @ self.values[:, :, None]).reshape(panels, nodes, size, 1)
        coupling = np.einsum("p,ij,piab->piajb", self.halves, RUNNING, own)
        slopes = np.linalg.solve(
            np.eye(nodes * size) - coupling.reshape(panels, nodes * size, -1),
            np.concatenate([own, inflow], axis=3).reshape(panels, nodes * size, -1),
        ).reshape(panels, nodes, size, -1)
        across = np.einsum("pi,piab->pab", self.weights, slopes)
        added = [np.zeros((size, size + 1))]
        with np.errstate(all="ignore"):
            for step, start in zip(self.steps, self.starts, strict=True):
                if isinstance(step, int):
                    change = across[step]
                else:
                    change = np.column_stack([step[rows][:, rows], step[rows] @ start])
                added.append(added[-1] + change + change[:, :size] @ added[-1])
            whole = added.pop()
            if not (abs(whole) < np.sqrt(np.finfo(float).max)).all():
                raise Unresolved
        roots = np.linalg.eigvals(whole[:, :size])  # the multipliers less 1
        if not (2 * roots.real + abs(roots) ** 2).max() < -min(2 * least_decay * self.period, 0.5):
            return None
        inverse = -np.linalg.inv(whole[:, :size])
        first = inverse @ whole[:, size]
        self.starts[:, rows] = first + np.array(added) @ np.append(first, 1.0)
        starts = self.starts[[isinstance(step, int) for step in self.steps]][:, rows]
        rises = np.einsum("piab,pb->pia", slopes, np.column_stack([starts, np.ones(panels)]))
        inside = starts[:, None] + self.halves[:, None, None] * (RUNNING @ rises)
        self.values[:, rows] = inside.reshape(-1, size)
        # A quick group forgets an inflow long before the period ends.
        return inverse * min(self.period, _LEAST_DECAY / least_decay if least_decay else np.inf)
