"""The Floquet exponent of a periodic linear system with discrete and distributed delays.

Each state is a polynomial on each panel of one period, known by its values at the Gauss nodes. On a
panel [a, b], x' = f becomes the integral of (x' - f) v + (x(a+) - J x(a-)) v(a) = 0 for every such
polynomial v, where J is a pulse at a or else the identity. This is the discontinuous Galerkin
method, which damps fast rates on long panels. The past is read from the polynomials of earlier
panels and periods. One sparse solve then carries a history through a period, and the exponent is
log(largest eigenvalue of that map)/period. All this is elementary.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._analysis.linear.periodic import Kicks
from epistab._model.kernels import Kernel, gauss_rule

NODES = 8  # on each panel
_POINTS, _WEIGHTS = legendre.leggauss(NODES)
_SERIES = np.linalg.inv(legendre.legvander(_POINTS, NODES - 1))  # [degree, node]
_SLOPES = legendre.legvander(_POINTS, NODES - 2) @ legendre.legder(_SERIES)
_FIRST, _LAST = legendre.legvander(np.array([-1.0, 1.0]), NODES - 1) @ _SERIES
_ROWS_AT_ONCE = 64
_RANGE = 500  # the logarithm of a multiplier that is well within floating point
_DENSE = 24  # the most unknowns for which the whole map costs less than Arnoldi's method


class Reading(NamedTuple):
    """The value at node `at` takes `weight` times that at node `source`.

    Sources are counted on from earlier periods, so those before this one are negative.
    """

    at: np.ndarray
    source: np.ndarray
    weight: Array


class Coupling(NamedTuple):
    """A term of the equation of state `row` that is linear in the state `column`."""

    row: int
    column: int
    reading: Reading


class Mesh:
    """Panels from 0 to the period, with their nodes."""

    def __init__(self, edges: Array) -> None:
        self.edges, self.period = edges, float(edges[-1])
        self._halves = np.diff(edges) / 2
        self.times = (edges[:-1, None] + self._halves[:, None] * (_POINTS + 1)).ravel()
        self.weights = np.outer(self._halves, _WEIGHTS).ravel()

    def delayed(self, shift: float) -> Reading:
        nodes = np.arange(len(self.times))
        if not shift:
            return Reading(nodes, nodes, np.ones(len(nodes)))
        return self.at_times(self.times - shift)

    def at_times(self, times: Array) -> Reading:
        """`at` counts these times. At an edge it reads the panel that ends there."""
        return self._reading(np.arange(len(times)), times[:, None], np.ones((len(times), 1)))

    def integrated(self, shift: float, kernel: Kernel, ages: Array) -> Reading:
        """Over the panels `ages` of the kernel, each cut again where it meets an edge."""
        turns = math.ceil((shift + ages[-1]) / self.period)
        edges = (self.edges[:-1] + self.period * np.arange(-turns, 1)[:, None]).ravel()
        parts = []
        for first in range(0, len(self.times), _ROWS_AT_ONCE):
            ends = self.times[first : first + _ROWS_AT_ONCE, None] - shift
            met = ends - edges[(edges > ends[0] - ages[-1]) & (edges < ends[-1])]
            cuts = np.sort(np.hstack([met.clip(0, ages[-1]), np.tile(ages, (len(ends), 1))]))
            rows, pieces = np.nonzero(np.diff(cuts))
            points, weights = gauss_rule(cuts[rows, pieces], cuts[rows, pieces + 1])
            at, source, weight = self._reading(rows, ends[rows] - points, weights * kernel(points))
            runs = np.flatnonzero(
                np.diff(at[::NODES], prepend=-1) | np.diff(source[::NODES], prepend=1)
            )
            kept = (runs[:, None] * NODES + np.arange(NODES)).ravel()
            summed = np.add.reduceat(weight.reshape(-1, NODES), runs).ravel()
            parts.append((first + at[kept], source[kept], summed))
        return Reading(*map(np.concatenate, zip(*parts, strict=True)))

    def _reading(self, at: np.ndarray, times: Array, weights: Array) -> Reading:
        """Each row of the times lies in one panel, and is summed with its weights."""
        middle, count = times.mean(axis=1), len(self._halves)
        turns = np.ceil(middle / self.period).astype(int) - 1
        panels = (np.searchsorted(self.edges, middle - turns * self.period) - 1).clip(0, count - 1)
        left = self.edges[panels] + turns * self.period
        local = (times - left[:, None]) / self._halves[panels, None] - 1
        moments = np.einsum("pq,pqd->pd", weights, legendre.legvander(local, NODES - 1))
        sources = (panels + turns * count)[:, None] * NODES + np.arange(NODES)
        return Reading(at.repeat(NODES), sources.ravel(), (moments @ _SERIES).ravel())


class Collocation:
    """Matrices have a row for each node and state, and columns for the past and then for those."""

    def __init__(self, mesh: Mesh, size: int, couplings: Sequence[Coupling]) -> None:
        """The couplings only say how far back the past must go."""
        self.mesh, self.size, self.width = mesh, size, len(mesh.times) * size
        oldest = min((item.reading.source.min(initial=-1) for item in couplings), default=-1)
        self.turns = math.ceil(-oldest / len(mesh.times))

    def matrix(self, couplings: Sequence[Coupling]) -> Any:
        """The sum of these terms, as a sparse matrix."""
        from scipy.sparse import csc_array

        past, none = self.turns * self.width, np.empty(0, dtype=int)
        rows = [none, *(x.reading.at * self.size + x.row for x in couplings)]
        columns = [none, *(x.reading.source * self.size + x.column + past for x in couplings)]
        values = np.concatenate([np.empty(0), *(x.reading.weight for x in couplings)])
        places = np.concatenate(rows), np.concatenate(columns)
        return csc_array((values, places), shape=(self.width, past + self.width))

    def derivative(self, kicks: Kicks) -> Any:
        """What stands for x', with the pulses between the panels."""
        edges, size = self.mesh.edges, self.size
        count = len(edges) - 1
        jumps = np.tile(np.eye(size), (count, 1, 1))
        for time, kick in kicks:
            panel = abs(edges - time).argmin() % count
            jumps[panel] = kick @ jumps[panel]
        scale, entry = 2 / np.diff(edges)[:, None, None], _FIRST / _WEIGHTS
        nodes = np.arange(count * NODES).reshape(count, NODES)
        at, source = nodes.repeat(NODES), np.tile(nodes, NODES).ravel()
        within = Reading(at, source, (scale * (_SLOPES + np.outer(entry, _FIRST))).ravel())
        couplings = [Coupling(k, k, within) for k in range(size)]
        for row, column in np.argwhere(jumps.any(axis=0)):
            weights = -scale * jumps[:, row, column, None, None] * np.outer(entry, _LAST)
            couplings.append(Coupling(row, column, Reading(at, source - NODES, weights.ravel())))
        return self.matrix(couplings)

    def impulse(self, time: float, amounts: Array) -> Array:
        """The right side that adds these amounts to the states at an edge."""
        widths = np.diff(self.mesh.edges)
        panel = abs(self.mesh.edges - time).argmin() % len(widths)
        found = np.zeros((len(widths), NODES, self.size))
        found[panel] = np.outer(2 / widths[panel] * _FIRST / _WEIGHTS, amounts)
        return found.ravel()

    def folded(self, matrix: Any) -> Any:
        """For states that repeat, so that every past period is this one."""
        from scipy.sparse import csc_array

        entries = matrix.tocoo()
        places = entries.row, entries.col % self.width
        return csc_array((entries.data, places), shape=(self.width, self.width))

    def exponent(self, equations: Any, decay: float = 0.0) -> complex:
        """Of `derivative` less the right side. The imaginary part is the multiplier's angle.

        It is NaN where the panels are far too long, and minus infinity if nothing is left. `decay`
        is a guess at the rate at which the states fade, which helps where the past is long.
        """
        found = self._exponent(equations, decay)
        if abs(found.real) * self.mesh.period < _RANGE:
            return found
        # A long period may overflow or underflow, so the same is tried for x exp(-rate t).
        sign = -1 if found.real < 0 else 1
        entries, times = equations.tocoo(), self.mesh.times.repeat(self.size)
        turns, places = np.divmod(entries.col, self.width)
        ages = times[entries.row] - times[places] + (self.turns - turns) * self.mesh.period
        for rate in sign * _RANGE / self.mesh.period * np.arange(1.5, 8, 1.5):
            shifted = entries.copy()
            with np.errstate(all="ignore"):
                shifted.data *= np.exp(-rate * ages)
            rest = self._exponent(shifted.tocsc(), 0.0)
            if abs(rest.real) * self.mesh.period < _RANGE:
                return rest + float(rate)
        return found

    def _exponent(self, equations: Any, decay: float) -> complex:
        from scipy.sparse.linalg import splu

        past = self.turns * self.width
        history = equations[:, :past]
        try:  # without pivoting this steps forward in time, so deep troughs keep their digits
            factors = splu(equations[:, past:], permc_spec="NATURAL", diag_pivot_thresh=0)
        except RuntimeError:  # exactly singular
            return math.nan
        read = (abs(history).sum(axis=0) > 0).reshape(self.turns, self.width)
        kept = np.flatnonzero(np.logical_or.accumulate(read))
        if not kept.size:
            return -math.inf
        history = history[:, kept].tocsr()

        def advance(values: Array) -> Array:
            whole = np.zeros(past + self.width)
            whole[kept] = values
            whole[past:] = -factors.solve(history @ values)
            return whole[kept + self.width]

        panels = kept // (NODES * self.size) * self.size + kept % self.size
        with np.errstate(all="ignore"):
            first = np.exp(decay * self.mesh.period * (self.turns - 1 - kept // self.width))
            multiplier = _largest(advance, first, panels, min(self.turns, 30) + 5)
        if not multiplier:
            return -math.inf
        logarithm = cmath.log(multiplier)
        return complex(logarithm.real / self.mesh.period, logarithm.imag)


def _largest(
    advance: Callable[[Array], Array], values: Array, panels: np.ndarray, steps: int
) -> complex:
    """The power method, and if that is slow, Arnoldi's in units that its last history gives."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    count = len(values)
    for _ in range(steps):
        before, values = values, advance(values)
        top = abs(values).argmax()
        if not 0 < abs(values[top]) < math.inf:
            return math.nan if values[top] else 0j
        ratio, values = values[top] / before[top], values / values[top]
        peaks = np.zeros(panels.max() + 1)
        np.maximum.at(peaks, panels, abs(values))
        units = np.where(peaks[panels] > 0, peaks[panels], 1.0)
        if (abs(values - before) <= RESULT_ROUNDING * units).all():
            return complex(ratio)

    def scaled(vector: Array) -> Array:
        return advance(vector.ravel() * units) / units

    try:
        if count <= _DENSE:
            roots = np.linalg.eigvals(np.array([scaled(row) for row in np.eye(count)]))
        else:
            roots = eigs(
                LinearOperator((count, count), scaled, dtype=float), k=1, v0=values / units + 0.01,
                tol=RESULT_ROUNDING, maxiter=100, return_eigenvectors=False,
            )  # fmt: skip
    except (ArpackError, np.linalg.LinAlgError):
        return math.nan
    return complex(roots[abs(roots).argmax()])
