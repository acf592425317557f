import numpy as np
from llvmlite import ir
from scipy import stats

from epistab._engine.counts.draws import AHEAD, DRAW_ROWS, define_draws
from epistab._engine.native.buffer import Buffer
from epistab._engine.native.jit import Compiled

LANES = 2**14


def drawn(streams):
    """The waits and the choices, as [slot, lane]."""
    module, rows = ir.Module(), np.zeros((DRAW_ROWS, LANES))
    define_draws(module, LANES, 4)
    rows[:4] = streams.view(float)
    Compiled(module).function("draws4")(Buffer(rows, float, rows.shape, written=True), LANES, 0)
    return rows[4 : 4 + AHEAD], rows[4 + AHEAD :] - 1


def test_a_wait_is_the_logarithm_of_its_word_and_never_zero():
    rng = np.random.default_rng(1)
    small = rng.integers(2**64, size=LANES // 2, dtype=np.uint64) >> (
        np.arange(LANES // 2, dtype=np.uint64) % np.uint64(64)
    )
    swapped = np.concatenate([small, ~small])
    # With s[0] = 0 the generator gives s[3] rotated by 23 places, and the wait takes 32 more.
    streams = np.zeros((4, LANES), dtype=np.uint64)
    streams[3] = (swapped << np.uint64(9)) | (swapped >> np.uint64(55))
    waits = drawn(streams)[0][0]
    exact = -np.log(((swapped >> np.uint64(12)) + 0.5) / 2**52)
    assert abs(waits - exact).max() < 4e-12
    assert waits.min() > 0


def test_waits_and_choices_are_independent():
    waits, choices = drawn(np.random.default_rng(2).integers(2**64, size=(4, LANES), dtype="u8"))
    cells = np.histogram2d(np.exp(-waits).ravel(), choices.ravel(), 32, [[0, 1], [0, 1]])[0]
    assert stats.chisquare(cells.ravel()).pvalue > 1e-3
