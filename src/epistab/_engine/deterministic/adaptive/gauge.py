"""What the machine code says of the gaps at the present states, for a choice of sides."""

from __future__ import annotations

import numpy as np

from epistab._algebra.numeric import Array
from epistab._engine.deterministic.adaptive.equations import compiled_equations
from epistab._engine.deterministic.radau.program import solver_program
from epistab._engine.deterministic.radau.tableau import STAGES
from epistab._engine.deterministic.radau.workspace import Workspace
from epistab._engine.native.buffer import Buffer
from epistab._model.system import System


class Gauge:
    """`side` is 0 for a surface on which the solution lies or slides."""

    def __init__(self, system: System, work: Workspace) -> None:
        self._work, self._count = work, work.surfaces
        self._routines, self._field = compiled_equations(system).routines, solver_program().field
        self._rates = Buffer(work.rates, float, work.rates.shape, written=True)
        self.side: Array = np.zeros(self._count)
        self.slides: list[Array] = []  # each is 1 or -1 for the surfaces that coincide, else 0
        self._speed = np.zeros(self._count)  # the fastest that each gap moves on any side tried

    def _gaps(self, time: float) -> Array:
        work = self._work
        work.clock, work.values = time, work.state[:, None]
        if "recall" in self._routines:
            self._routines["recall"](work.buffer)
        self._routines["gaps"](work.buffer)
        gaps = work.gap_values[: self._count, 0]
        return np.where(np.isnan(gaps), 0.0, gaps)

    def _sizes(self) -> tuple[Array, Array]:
        """Of the terms of each gap, and what the states' absolute tolerances add to that."""
        work = self._work
        work.values[:, 1] += np.copysign((work.floor + work.noise) / work.tolerance, work.state)
        self._routines["gap_sizes"](work.buffer)
        work.values[:, 1] = work.state
        sizes, padded = work.gap_slopes[:, 0], work.gap_slopes[:, 1]
        return _finite(sizes), _finite(abs(padded - sizes)) * work.tolerance

    def _load(self) -> None:
        """Tell the machine code the sides and the slides."""
        work, below = self._work, self.side
        for slide in self.slides:
            below = np.where(slide != 0, -slide, below)
        work.sides[0], work.slides = below, len(self.slides)
        for k, slide in enumerate(self.slides):
            work.sides[k + 1], work.sliding[k] = below + 2 * slide, abs(slide).argmax()

    def _slopes(self) -> Array:
        """The rate of change of each gap, on the present sides."""
        self._load()
        self._field(self._work.buffer)
        self._routines["gap_rates"](self._work.buffer, self._rates)
        slopes = _finite(self._work.gap_slopes[:, 0])
        self._speed = np.maximum(self._speed, abs(slopes))
        if self.slides:
            pushes = _finite(abs(self._balance().diagonal())) @ abs(np.array(self.slides))
            self._speed = np.maximum(self._speed, pushes)
        return slopes

    def _speed_after(self, moment: float) -> Array:
        """Follows `_slopes`, whose rates it reads."""
        work = self._work
        work.values[:, 1] += moment * _finite(work.rates[:, 0])
        self._routines["gap_rates"](work.buffer, self._rates)
        work.values[:, 1] = work.state
        return np.minimum(self._speed, _finite(abs(work.gap_slopes[:, 1])))

    def _balance(self) -> Array:
        """The equations for the shares, as the machine code has left them: diagonal."""
        count = len(self.slides)
        balance = self._work.balance.reshape(-1, STAGES)[: count * (count + 1), 0]
        matrix: Array = balance.reshape(count, count + 1)
        return matrix

    def _shares(self) -> Array:
        balance = self._balance()
        shares: Array = balance[:, -1] / balance.diagonal()
        return shares

    def _corner_drifts(self) -> Array:
        """Below all the slides, above each alone, and above them all."""
        work = self._work
        self._load()
        corners = work.sides[: len(self.slides) + 1]
        drifts = []
        for sides in (*corners, corners[0] + 2 * sum(self.slides)):
            sides = Buffer.of(sides, float, (self._count,))
            self._routines["drift"](work.buffer, sides, self._rates)
            drifts.append(work.rates[:, 0].copy())
        return np.array(drifts)

    def _normals(self) -> Array:
        """The gradient of each gap, with 1 for its largest entry."""
        work, size = self._work, self._work.size
        directions = np.eye(size, STAGES * (size // STAGES + 1))
        slopes = []
        for first in range(0, directions.shape[1], STAGES):
            work.rates = directions[:, first : first + STAGES]
            self._routines["gap_rates"](work.buffer, self._rates)
            slopes.append(work.gap_slopes.copy())
        found = np.hstack(slopes)
        gradients = found[:, :size] - found[:, -1:]
        return np.nan_to_num(gradients / abs(gradients).max(axis=1, keepdims=True))


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)
