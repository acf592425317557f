"""The spectral radius of the renewal equation of many states, without its matrix.

The map of `renewal` takes an intensity Q to the covariance P that it builds up, and that to the
intensity sum_k G_k P G_k'. As a matrix it has the fourth power of the states as entries, but it
can be applied to one Q for the price of one Lyapunov equation. It keeps matrices positive
semidefinite, so its spectral radius is its rightmost eigenvalue, and the identity has a share of
that eigenvector. Arnoldi's iteration from the identity therefore finds it. Unlike ARPACK's, this
one stops at the first step that is accurate, and draws no random numbers.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SUM_ROUNDING
from epistab._analysis.linear import Linear
from epistab._analysis.linear.lyapunov import Lyapunov
from epistab._analysis.linear.system import SameDrift, SameSystem, correlation_root
from epistab._errors import Undecided
from epistab._reasons.stability import StabilityReason

Spread = Callable[[Array], Array]  # from an intensity to the covariance of what the noise reads

_MOST_STEPS = 250


@functools.lru_cache(maxsize=2)
def _known_radii(_system: SameSystem) -> dict[float, float]:
    return {}


def radius_without_delay(linear: Linear, line: float) -> float:
    """Kept, since the verdict, the margin and the ceiling of paths ask for the same lines."""
    known = _known_radii(SameSystem(linear))
    if line not in known:
        solver = _solver(SameDrift(linear.without_noise()))
        known[line] = iterated_radius(linear, lambda intensity: solver.solve(intensity, line))
    return known[line]


@functools.lru_cache(maxsize=4)
def _solver(drift: SameDrift) -> Lyapunov:
    return Lyapunov(drift.linear.drift[0])


def iterated_radius(linear: Linear, spread: Spread) -> float:
    """`spread` returns the covariance of every state through every lag, lag by lag."""
    parts = _independent_parts(linear)
    shared = np.zeros((linear.size,) * 2, dtype=bool)  # the pairs of states that share a noise
    for rows, _, _ in parts:
        shared[np.ix_(rows, rows)] = True

    def renewed(entries: Array) -> Array:
        intensity, result = np.zeros((2, *shared.shape))
        intensity[shared] = entries
        covariance = spread((intensity + intensity.T) / 2)
        for rows, columns, noise in parts:
            result[np.ix_(rows, rows)] += noise @ covariance[np.ix_(columns, columns)] @ noise.T
        return np.asarray(result[shared])

    return _rightmost(renewed, np.eye(linear.size)[shared]) if parts else 0.0


def _independent_parts(linear: Linear) -> Sequence[tuple[np.ndarray, np.ndarray, Array]]:
    """For each independent noise, the states that it moves, what it reads, and its entries."""
    parts = []
    for weights in correlation_root(linear.correlation).T:
        used = np.flatnonzero(weights)
        rows = np.flatnonzero(linear.moved[used].any(axis=(0, 1)))
        own = linear.noise[np.ix_(used, np.arange(len(linear.lags)), rows)]
        noise = np.hstack(list(np.tensordot(weights[used], own, axes=1)))
        if len(columns := np.flatnonzero(noise.any(axis=0))):
            parts.append((rows, columns, noise[:, columns]))
    return parts


def _rightmost(operator: Callable[[Array], Array], start: Array) -> float:
    steps = min(len(start), _MOST_STEPS)
    basis, projected = np.empty((steps + 1, len(start))), np.zeros((steps + 1, steps))
    basis[0] = start / np.linalg.norm(start)
    for count in range(1, steps + 1):
        vector = operator(basis[count - 1])
        if not np.isfinite(vector).all():
            raise Undecided(StabilityReason.MOMENTS_OVERFLOW())
        for _ in range(2):  # the second pass removes the rounding of the first
            shares = basis[:count] @ vector
            projected[:count, count - 1] += shares
            vector = vector - shares @ basis[:count]
        length = projected[count, count - 1] = np.linalg.norm(vector)
        values, vectors = np.linalg.eig(projected[:count, :count])
        top = values.real.argmax()
        if length * abs(vectors[-1, top]) <= SUM_ROUNDING * abs(values[top]) or count == len(start):
            return float(abs(values[top]))
        basis[count] = vector / length
    raise Undecided(StabilityReason.MOMENTS_NOT_CONVERGED())
