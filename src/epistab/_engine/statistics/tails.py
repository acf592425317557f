"""Whether a sample may come from a law without a finite variance, so that no mean has an interval.

If the chance of a deviation above x falls as x^-a, the variance is finite only for a > 2. The
logarithms of the largest deviations then exceed the next one by exponential amounts of mean 1/a,
whose average gives Hill's estimate of a. This is elementary.
"""

from __future__ import annotations

import math

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SOLVER_ROUNDING

# Above 2, since the estimate from 400 values errs by a fifth. A normal sample gives about 6.
_LEAST_INDEX = 2.5
_FEWEST = 16  # values, below which a sample shows nothing of its tail


def tail_index(sample: Array) -> float:
    """From the sqrt(n) largest deviations from the median. Infinite where no tail can be seen."""
    values = np.ravel(sample)
    if len(values) < _FEWEST:
        return math.inf
    count = math.isqrt(len(values))
    least, *largest = np.sort(abs(values - np.median(values)))[-count - 1 :]
    # Values that differ by rounding alone have no tail.
    least = max(least, SOLVER_ROUNDING * abs(values).max())
    excess = sum(math.log(value / least) for value in largest if value > least)
    return count / excess if excess else math.inf


def heavy_tailed(sample: Array) -> bool:
    """Give it a few hundred finite values of one law, such as means over stretches of paths."""
    return tail_index(sample) < _LEAST_INDEX
