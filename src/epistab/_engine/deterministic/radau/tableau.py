"""Collocation at eight Radau points, a method of order 15 that is L-stable.

On a step of length h from (t, y), the solution is the polynomial p of degree 8 with

    p(0) = y,    p'(c_j) = h f(t + c_j h, p(c_j)).

Its increments Z_j = p(c_j) - y solve Z = h A F, where A integrates the interpolant of F from 0 to
each c_j. This is the family Radau IIA of Hairer and Wanner, Solving Ordinary Differential
Equations II, section IV.5. There are eight points because each takes one lane of a vector.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre

from epistab._algebra.numeric import Array

STAGES = 8
PAIRS = STAGES // 2  # of complex eigenvalues of A
_NEARLY_ZERO = 1e-9  # a drift may be singular at the very start of a step


def _nodes() -> Array:
    series = np.append(np.zeros(STAGES - 1), [-1.0, 1.0])
    roots = np.sort(legendre.legroots(series))
    roots -= legendre.legval(roots, series) / legendre.legval(roots, legendre.legder(series))
    return np.append((roots[:-1] + 1) / 2, 1.0)


NODES = _nodes()
# The defect p' - h f is 0 at the nodes, so it is measured between them.
CHECKS = np.append(_NEARLY_ZERO, (NODES[:-1] + NODES[1:]) / 2)

_LAGRANGE = np.linalg.inv(legendre.legvander(2 * NODES - 1, STAGES - 1))
_INTEGRALS = legendre.legint(_LAGRANGE, lbnd=-1, scl=0.5)
A: Array = np.asarray(legendre.legval(2 * NODES - 1, _INTEGRALS).T, dtype=float)

# From Z to p - y at the checks, and to A p' there.
AT_CHECKS = legendre.legval(2 * CHECKS - 1, _INTEGRALS).T @ np.linalg.inv(A)
SLOPES_AT_CHECKS = A @ legendre.legval(2 * CHECKS - 1, _LAGRANGE).T @ np.linalg.inv(A)
# From Z to the coefficients of q in p(s) = y + s q(2s - 1). Centring keeps them small.
TO_POWERS = np.linalg.inv(np.vander(2 * NODES - 1, increasing=True)) / NODES


def _diagonalised() -> tuple[np.ndarray, Array, Array]:
    values, vectors = np.linalg.eig(A)
    upper = np.flatnonzero(values.imag > 0)
    into, back = np.linalg.inv(vectors)[upper], 2 * vectors[:, upper]
    return values[upper], np.vstack([into.real, into.imag]), np.hstack([back.real, -back.imag])


# One of each conjugate pair. In that basis a vector holds four real parts, then four imaginary.
EIGENVALUES, TO_EIGENBASIS, FROM_EIGENBASIS = _diagonalised()
