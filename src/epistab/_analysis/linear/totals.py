"""Take the zero roots of conserved totals out of a linear system.

If c x is conserved, then c A = 0 and A has a root at 0 that says nothing of stability. One state is
eliminated through c y = 0, which leaves the other roots as they are. This is elementary.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import AGE
from epistab._analysis.linear.lags import Lag
from epistab._analysis.linear.storage import mostly_zeros
from epistab._analysis.linear.system import Linear, weighted
from epistab._model.kernels import Kernel, gauss_rule

# An entry has cancelled if it is below this share of its terms. It is half of COEFFICIENT_ROUNDING,
# because an entry that is dropped wrongly cuts a link between states.
_CANCELLED = 1e-14
# A singular value below this share of the largest is 0. The totals come from a decomposition of
# their own, and have lost more digits than RESULT_ROUNDING allows for.
_NULL = 1e-10
_LEAST_PIVOT = 1e-6  # in a row of length 1; dividing by less would cost over six digits


def without_totals(linear: Linear, laws: Array, integrals: Array) -> tuple[Linear, Array]:
    """The system on deviations that keep the totals, and the matrix back to all its states.

    `laws` are totals of the states alone. `integrals` may count those in transit too. Totals
    that the noise breaks stay in the system.
    """
    laws, integrals = _kept_by_noise(linear, laws), _kept_by_noise(linear, integrals)
    embedding = np.eye(linear.size)
    free = list(range(linear.size))
    blocks = linear.blocks() if len(laws) else []
    depth = {state: rank for rank, block in enumerate(blocks) for state in block}
    for law in laws:
        law = law @ embedding
        # The state furthest downstream that will do, so that the triangular form survives.
        candidates = np.flatnonzero(abs(law) > 0.1 * abs(law).max())
        pivot = max(candidates, key=lambda place: (depth[free[place]], place))
        embedding = np.delete(embedding - np.outer(embedding[:, pivot], law / law[pivot]), pivot, 1)
        del free[pivot]
    if len(laws):
        drift, noise = (_on_free(part, free, embedding) for part in (linear.drift, linear.noise))
        linear = replace(
            linear, names=tuple(linear.names[i] for i in free), drift=drift, noise=noise
        )
    if len(integrals) > len(laws):
        others = _null_rows(laws @ integrals.T) @ integrals
        linear = _with_transit_pulled_back(linear, others @ embedding)
    return linear.without_unused_lags(), embedding


def _on_free(matrices: Array, free: list[int], embedding: Array) -> Array:
    """Their rows `free` times the embedding. With many noises, most rows are 0."""
    result = mostly_zeros((*matrices.shape[:-2], len(free), len(free)))
    *leading, rows = used = np.nonzero(np.array(matrices.any(axis=-1))[..., free])
    result[used] = tidy_product(matrices[*leading, np.array(free, dtype=int)[rows]], embedding)
    return result


def tidy_product(left: Array, right: Array) -> Array:
    """Entries that cancel become exact zeros, which keeps the triangular structure."""
    product = left @ right
    return np.where(abs(product) > _CANCELLED * (abs(left) @ abs(right)), product, 0.0)


def _kept_by_noise(linear: Linear, totals: Array) -> Array:
    if not len(totals) or not linear.noise.any():
        return totals
    effects = tidy_product(totals, np.moveaxis(linear.noise, 2, 3)[linear.noise.any(axis=2)].T)
    if not effects.any():
        return totals
    effects = effects[:, effects.any(axis=0)]
    return _null_rows((effects / abs(effects).max(axis=0)).T) @ totals


def _null_rows(matrix: Array) -> Array:
    """Rows that span the vectors which the matrix takes to zero."""
    if not matrix.size:
        return np.eye(matrix.shape[1])
    _, values, vectors = np.linalg.svd(matrix, full_matrices=len(matrix) < matrix.shape[1])
    return vectors[np.count_nonzero(values > _NULL * values[0]) :]


def _with_transit_pulled_back(linear: Linear, integrals: Array) -> Linear:
    """Add a pull that acts only on deviations which change these totals.

    That moves their zero roots far to the left and leaves every other root where it was.
    """
    sizes = np.array([lag.bound(0.0) for lag in linear.lags])
    longest = max(lag.reach(0.1) for lag in linear.lags)
    noise = weighted(sizes, linear.noise_sizes)
    # Strong noise makes paths decay fast, and the pull must stay faster than they are.
    rates = weighted(sizes, abs(linear.drift)) + noise @ noise
    pull = 4 * abs(np.linalg.eigvals(rates)).max() + (20 / longest if longest else 1.0)
    push = -pull * _pivoted(integrals, linear.blocks())
    transit = tidy_product(push, linear.drift[1:])
    drift = np.concatenate([[linear.drift[0] + push], linear.drift[1:], transit])
    noise = np.concatenate([linear.noise, np.zeros((len(linear.noise), *transit.shape))], axis=1)
    lags = (*linear.lags, *map(_in_transit, linear.lags[1:]))
    return replace(linear, lags=lags, drift=drift, noise=noise).without_unused_lags()


def _pivoted(totals: Array, blocks: list[list[int]]) -> Array:
    """A projection that gives each total to one state, and leaves the others' rows 0.

    That state lies as far downstream as it can, so that the triangular form survives.
    """
    rows = np.linalg.qr(totals.T)[0].T
    waiting, pivots = list(range(len(rows))), {}
    for block in reversed(blocks):
        while waiting and (part := abs(rows[np.ix_(waiting, block)])).max() > _LEAST_PIVOT:
            place, column = np.unravel_index(part.argmax(), part.shape)
            row, pivot = waiting.pop(place), block[column]
            own = rows[row] / rows[row, pivot]
            rows = rows - np.outer(rows[:, pivot], own)
            rows[row], pivots[pivot] = own, row
    rows[abs(rows) < _CANCELLED * abs(rows).max(axis=1, keepdims=True)] = 0.0
    projection = np.zeros((rows.shape[1],) * 2)
    projection[list(pivots)] = rows[list(pivots.values())]
    return projection


def _in_transit(lag: Lag) -> Lag:
    """The lag that weighs each past moment by how much of it `lag` has yet to deliver."""
    kernel = lag.kernel
    if kernel is None:
        return Lag(0.0, Kernel(np.ones_like, lag.shift, (), sp.S.One, {}, None))
    edges = kernel.edges

    def integral(left: Array, right: Array) -> Array:
        nodes, weights = gauss_rule(left, right)
        return (kernel(nodes) * weights).sum(axis=1)

    beyond = np.append(np.cumsum(integral(edges[:-1], edges[1:])[::-1])[::-1], 0.0)

    def remaining(ages: Array) -> Array:
        inside = np.clip(ages.ravel() - lag.shift, 0.0, edges[-1])
        after = np.clip(np.searchsorted(edges, inside), 0, len(edges) - 1)
        partial = np.where(edges[after] > inside, integral(inside, edges[after]), 0.0)
        return (beyond[after] + partial).reshape(ages.shape)

    corners = tuple(lag.shift + age for age in (0.0, *kernel.corners))
    no_formula = sp.Function("remaining")(AGE)
    return Lag(0.0, Kernel(remaining, lag.shift + kernel.length, corners, no_formula, {}, None))
