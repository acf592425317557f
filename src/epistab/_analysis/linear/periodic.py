"""The Floquet exponent of x' = A(t) x, where pulses may also multiply x by matrices.

With period T it is log(spectral radius of X(T))/T, where X(0) is the identity. A step of length h
multiplies X by exp(h (A1 + A2)/2 + sqrt(3) h^2 [A2, A1]/12), with A1 and A2 at the two Gauss nodes.
This is the fourth-order Magnus method of Iserles and Norsett (1999), as given at
imathworks.com/math/magnus-expansion-and-two-point-gauss-quadrature-rule.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from epistab._algebra.numeric import Array

# In the order in which they act: a time, which is an edge other than the first, and its matrix.
Kicks = Sequence[tuple[float, Array]]

_MAGNUS_NODES = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
# Of Taylor's series, for a matrix of norm below 1/4. The first term left out is below 1e-17.
_TERMS = 12


def magnus_times(edges: Array) -> Array:
    """Where `magnus_exponent` needs A. The edges run from 0 to the period."""
    return (edges[:-1, None] + np.diff(edges)[:, None] * _MAGNUS_NODES).ravel()


def magnus_exponent(entries: Array, edges: Array, kicks: Kicks = ()) -> tuple[float, float]:
    """The exponent and the size of the rates, from A as [entry, time].

    It is NaN where the steps are far too long, and minus infinity where the pulses leave nothing.
    """
    steps, size = np.diff(edges), math.isqrt(len(entries))
    early, late = np.moveaxis(entries.T.reshape(-1, 2, size, size), 1, 0) * steps[:, None, None]
    scale = float(abs(entries[:: size + 1]).mean())
    with np.errstate(all="ignore"):
        exponents = (early + late) / 2 + math.sqrt(3) / 12 * (late @ early - early @ late)
        factors, growth = _exponentials(exponents), 0.0
        if not (np.isfinite(factors).all() and factors.any(axis=(1, 2)).all()):
            return math.nan, scale
        for time, matrix in kicks:
            panel = abs(edges[1:] - time).argmin()
            factors[panel] = matrix @ factors[panel]
        while len(factors) > 1:  # in pairs, and rescaled so that nothing overflows
            norms = abs(factors).max(axis=(1, 2))
            if not norms.all():
                return -math.inf if kicks else math.nan, scale
            factors, growth = factors / norms[:, None, None], growth + np.log(norms).sum()
            paired = len(factors) // 2 * 2
            factors = np.concatenate([factors[1:paired:2] @ factors[:paired:2], factors[paired:]])
        if not np.isfinite(factors).all():
            return math.nan, scale
        value = float((growth + np.log(abs(np.linalg.eigvals(factors[0])).max())) / edges[-1])
    return value, max(scale, abs(value)) if math.isfinite(value) else scale


def _exponentials(matrices: Array) -> Array:
    """By scaling and squaring, all at once. SciPy takes them one by one, many times slower."""
    if matrices.shape[1] == 1:
        return np.exp(matrices)
    squarings = max(math.frexp(abs(matrices).sum(axis=2).max())[1] + 2, 0)
    small, eye = np.ldexp(matrices, -squarings), np.eye(matrices.shape[1])
    change = small / _TERMS  # exp - I, which keeps the digits of slow rates beside fast ones
    for order in range(_TERMS - 1, 0, -1):
        change = (small + small @ change) / order
    while squarings and change.diagonal(axis1=1, axis2=2).min() > -0.5:
        change, squarings = 2 * change + change @ change, squarings - 1
    result: Array = np.linalg.matrix_power(eye + change, 2**squarings)
    return result
