"""Lyapunov's equation (A - c I) P + P (A - c I)' + Q = 0, in time that grows with the cube.

With the real Schur form A = U T U' it becomes an equation in the triangular T, which is solved by
substitution: the method of Bartels and Stewart. SciPy's `solve_continuous_lyapunov` does the same,
but decomposes A anew for each Q and c, and substitutes entry by entry. Here T is halved until its
blocks are small, so that most of the work is products of matrices.
"""

from __future__ import annotations

import numpy as np

from epistab._algebra.numeric import Array

_LARGEST_BLOCK = 48


class Lyapunov:
    def __init__(self, drift: Array) -> None:
        from scipy.linalg import schur

        self._triangle, self._basis = schur(drift)

    def solve(self, intensity: Array, line: float = 0.0) -> Array:
        """P, for the symmetric Q `intensity` and a `line` c to the right of every eigenvalue."""
        basis = self._basis
        triangle = self._triangle - line * np.eye(len(basis))
        return np.asarray(basis @ _lyapunov(triangle, -basis.T @ intensity @ basis) @ basis.T)


def _lyapunov(triangle: Array, right: Array) -> Array:
    """X in T X + X T' = right, where that is symmetric."""
    if len(triangle) <= _LARGEST_BLOCK:
        return _sylvester(triangle, triangle, right)
    first, last = _halves(triangle)
    link = triangle[first, last]
    lower = _lyapunov(triangle[last, last], right[last, last])
    side = right[first, last] - link @ lower
    corner = _sylvester(triangle[first, first], triangle[last, last], side)
    known = link @ corner.T
    upper = _lyapunov(triangle[first, first], right[first, first] - known - known.T)
    return np.block([[upper, corner], [corner.T, lower]])


def _sylvester(one: Array, other: Array, right: Array) -> Array:
    """X in one X + X other' = right, for two triangles."""
    from scipy.linalg.lapack import dtrsyl

    if len(other) > max(len(one), _LARGEST_BLOCK):
        return _sylvester(other, one, right.T).T
    if len(one) <= _LARGEST_BLOCK:
        solved, scale, _ = dtrsyl(one, other, right, tranb="T")
        return np.asarray(solved / scale)
    first, last = _halves(one)
    lower = _sylvester(one[last, last], other, right[last])
    upper = _sylvester(one[first, first], other, right[first] - one[first, last] @ lower)
    return np.vstack([upper, lower])


def _halves(triangle: Array) -> tuple[slice, slice]:
    """A pair of complex eigenvalues has an entry below the diagonal, and stays together."""
    middle = len(triangle) // 2
    middle += bool(triangle[middle, middle - 1])
    return slice(middle), slice(middle, None)
