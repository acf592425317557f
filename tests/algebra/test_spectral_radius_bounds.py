import numpy as np
import pytest

from epistab._algebra.intervals.arithmetic import between, exactly
from epistab._algebra.intervals.spectral_radius import spectral_radius


@pytest.mark.parametrize("lowest", [0, -1])
def test_the_bounds_hold_the_radius_of_every_matrix_between_them(lowest):
    draw = np.random.default_rng(1)
    for size in draw.integers(1, 5, 40):
        low = draw.uniform(lowest, 2, (size, size)) * (draw.random((size, size)) < 0.7)
        high = low + draw.uniform(0, 0.1, low.shape) * (low != 0)
        found = spectral_radius([*map(between, low.ravel().tolist(), high.ravel().tolist())])
        radius = abs(np.linalg.eigvals(draw.uniform(low, high))).max()
        assert float(found.low) - 1e-12 <= radius <= float(found.high) + 1e-12


def test_the_bounds_of_one_positive_matrix_are_sharp():
    found = spectral_radius([*map(exactly, [6, 4, 1, 3])])  # its eigenvalues are 7 and 2
    assert found.low <= 7 <= found.high
    assert float(found.high - found.low) < 1e-13
