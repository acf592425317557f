"""The tail index of samples from laws whose index is known."""

import numpy as np
import pytest

from epistab._engine.statistics.tails import heavy_tailed, tail_index


@pytest.mark.parametrize("index", [0.7, 1.4, 2.0])
def test_the_index_of_a_pareto_law_is_found_on_either_side(index):
    sample = np.random.default_rng(1).pareto(index, 160_000)
    assert tail_index(sample) == pytest.approx(index, rel=0.15)
    assert tail_index(7 - 1e-3 * sample) == pytest.approx(tail_index(sample))


def test_a_few_hundred_values_tell_normal_from_heavy():
    rng = np.random.default_rng(2)
    assert not any(heavy_tailed(rng.normal(size=384)) for _ in range(300))
    assert sum(heavy_tailed(rng.pareto(1.4, 384)) for _ in range(300)) >= 295


def test_rounding_is_no_tail():
    assert not heavy_tailed(np.zeros(100))
    assert not heavy_tailed(3 + 1e-15 * np.random.default_rng(3).pareto(1.0, 400))
