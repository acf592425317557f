"""Arrays of noise matrices, which with a noise for each group are nearly all zeros.

As an array [noise, lag, row, column] they would fill memory in proportion to the cube of the
groups. The system gives no memory to pages that are never written, so the large ones are made
from such pages, and only their entries that are not 0 are written.
"""

from __future__ import annotations

import math
import mmap

import numpy as np

from epistab._algebra.numeric import Array

_MOST_PLAIN = 2**18  # entries


def is_vast(shape: tuple[int, ...]) -> bool:
    return math.prod(shape) > _MOST_PLAIN


def mostly_zeros(shape: tuple[int, ...]) -> Array:
    """`numpy.zeros` asks for pages of 2 MiB, of which one entry would use up a whole one."""
    if not is_vast(shape):
        return np.zeros(shape)
    pages = mmap.mmap(-1, 8 * math.prod(shape), access=mmap.ACCESS_COPY)
    return np.frombuffer(pages).reshape(shape)
