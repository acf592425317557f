"""Bounds on the spectral radius of every matrix whose entries lie in given intervals.

For x > 0, rho(A) <= max_i (|A| x)_i / x_i, which is a weighted norm of A. If A >= 0 and
A x >= r x for some x >= 0 other than 0, then A^k x >= r^k x for all k, and so rho(A) >= r.
Both hold for any such x, and are sharp where it is the Perron vector.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from epistab._algebra.intervals.arithmetic import (
    NON_NEGATIVE,
    ZERO,
    End,
    Interval,
    absolute,
    exactly,
)

_NEGLIGIBLE = 1e-12  # of the largest entry of the vector
_LARGEST = 10**150  # of an entry that floats can work with


def spectral_radius(entries: Sequence[Interval]) -> Interval:
    """The entries are those of a square matrix, row by row."""
    highs = [absolute(entry).high for entry in entries]
    if not all(entry.is_bounded for entry in entries) or max(highs) > _LARGEST:
        return NON_NEGATIVE
    size = math.isqrt(len(entries))
    values, vectors = np.linalg.eig(np.array([*map(float, highs)]).reshape(size, size))
    vector = abs(vectors[:, values.real.argmax()])
    vector /= vector.max()
    high = max(_ratios(highs, np.maximum(vector, _NEGLIGIBLE).tolist()))
    if any(entry.low < 0 for entry in entries):
        return Interval(ZERO.low, high)
    support = np.where(vector > _NEGLIGIBLE, vector, 0.0).tolist()
    return Interval(min(_ratios([entry.low for entry in entries], support)), high)


def _ratios(entries: Sequence[End], vector: Sequence[float]) -> list[End]:
    """(A x)_i / x_i wherever x_i is not 0, exactly."""
    x, size = [exactly(value).low for value in vector], len(vector)
    return [
        sum(entries[i * size + j] * x[j] for j in range(size)) / x[i]
        for i in range(size)
        if vector[i]
    ]
