import math

import numpy as np
import pytest
from llvmlite import ir
from scipy import stats

from epistab._engine.native.buffer import Buffer
from epistab._engine.native.builder import INTEGER, POINTER, Routine
from epistab._engine.native.jit import Compiled
from epistab._engine.native.random import define_normals, seed_streams

LANES = 16
MASK = 2**64 - 1


def compiled_draw(lanes, width):
    module = ir.Module()
    normals = define_normals(module, lanes, width)
    code = Routine(module, "draw", [POINTER, INTEGER, INTEGER])
    out, rows, seed = code.arguments
    state = code.scratch(4 * lanes)
    seed_streams(state, seed, code.lane_numbers(lanes))
    code.call(normals, state, out, rows)
    code.finish()
    function = Compiled(module).function("draw")

    def run(rows, seed):
        numbers = Buffer.empty((rows, lanes))
        function(numbers, rows, seed)
        return numbers.array

    return run


@pytest.fixture(scope="module")
def draw():
    return compiled_draw(LANES, 8)


@pytest.fixture(scope="module")
def first_pairs():
    """From states of the generator as [word, path]."""
    module = ir.Module()
    define_normals(module, LANES, 8)
    function = Compiled(module).function("normals")

    def block(states):
        numbers = Buffer.empty((2, LANES))
        function(Buffer(states.copy(), np.uint64, (4, LANES), written=True), numbers, 2)
        return numbers.array

    return lambda states: np.hstack([*map(block, np.hsplit(states, states.shape[1] // LANES))])


def states_that_give(words, rng):
    """With s[0] = 0 the output is s[3], rotated by 23 places."""
    states = rng.integers(2**64, size=(4, len(words)), dtype=np.uint64)
    states[0], states[3] = 0, (words >> np.uint64(23)) | (words << np.uint64(41))
    return states


def plain_stream(seed, path):
    def mix(x):
        x = ((x ^ (x >> 30)) * 0xBF58476D1CE4E5B9) & MASK
        x = ((x ^ (x >> 27)) * 0x94D049BB133111EB) & MASK
        return x ^ (x >> 31)

    def rotate(x, k):
        return ((x << k) | (x >> (64 - k))) & MASK

    golden = 0x9E3779B97F4A7C15
    s = [mix((mix(seed + golden) + (4 * path + k + 1) * golden) & MASK) for k in range(4)]
    while True:
        yield (rotate((s[0] + s[3]) & MASK, 23) + s[0]) & MASK
        shifted = (s[1] << 17) & MASK
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= shifted
        s[3] = rotate(s[3], 45)


def test_a_lane_is_box_muller_on_the_published_generator(draw):
    stream, expected, refined = plain_stream(7, 5), [], 0
    for _ in range(2**16):
        word, fraction = next(stream), 0.5
        if word >> 33 < 2**16:
            fraction, refined = ((next(stream) >> 12) + 0.5) / 2**52, refined + 1
        uniform = float(np.float32(word >> 33) + np.float32(fraction)) / 2**31
        radius = math.sqrt(-2 * math.log(uniform)) * (-1) ** (word & 1)
        angle = math.pi * ((word + 2**31) % 2**32 / 2**32 - 0.5)
        expected.append([radius * math.sin(angle), radius * math.cos(angle)])
    errors = draw(2**17, 7)[:, 5].reshape(-1, 2) - expected
    assert refined > 0
    assert (np.hypot(*errors.T) <= 6e-7 * np.hypot(*np.transpose(expected))).all()
    assert abs((errors * expected).sum() / np.square(expected).sum()) < 1e-7  # in the deviation


@pytest.mark.parametrize(
    ("cpu", "lanes", "width"), [("generic", 2, 2), ("generic", 8, 4), ("avx2", 4, 4), ("", 32, 16)]
)
def test_a_path_has_the_same_bits_on_any_processor_and_lanes(draw, use_cpu, cpu, lanes, width):
    use_cpu(cpu)
    shared, rows = min(lanes, LANES), 2**18  # each path takes further bits some four times
    found = compiled_draw(lanes, width)(rows, 3)
    assert np.array_equal(found[:, :shared], draw(rows, 3)[:, :shared])


@pytest.mark.parametrize("zeros", [14, 15, 24, 31])
def test_the_tail_beyond_any_number_of_leading_zeros_keeps_its_law(first_pairs, zeros):
    rng = np.random.default_rng(zeros)
    words = rng.integers(2 ** (64 - zeros), size=2**13, dtype=np.uint64)
    x, y = first_pairs(states_that_give(words, rng))
    excess, angle = (x * x + y * y) / 2 - zeros * math.log(2), np.arctan2(y, x)
    assert stats.kstest(excess, "expon").pvalue > 0.001
    assert stats.kstest(angle, "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.001
    assert abs(stats.spearmanr(excess, angle).statistic) * math.sqrt(len(words)) < 4


def test_the_radius_runs_from_zero_to_beyond_ten(first_pairs):
    words = np.repeat(np.array([0, MASK], dtype=np.uint64), LANES // 2)
    states = states_that_give(words, np.random.default_rng(1))
    states[1] = states[3]  # which makes the next word 0
    expected = np.where(words == 0, math.sqrt(2 * 84 * math.log(2)), 0)
    np.testing.assert_allclose(np.hypot(*first_pairs(states)), expected, rtol=3e-7)


def test_moments_and_tails_out_to_five_sigma_are_normal(draw):
    levels, batches, rows = np.arange(1.0, 6.0), 100, 2**17
    above, below = np.zeros(5), np.zeros(5)
    for seed in range(batches):
        numbers = draw(rows, seed).ravel()
        far = numbers[abs(numbers) > 3]
        for k, level in enumerate(levels):
            pool = far if level >= 3 else numbers
            above[k] += np.count_nonzero(pool > level)
            below[k] += np.count_nonzero(pool < -level)
    expected = stats.norm.sf(levels) * batches * rows * LANES
    assert (abs(np.array([above, below]) - expected) < 4 * np.sqrt(expected)).all()
    for order in range(1, 7):
        moment, variance = stats.norm.moment(order), stats.norm.moment(2 * order)
        error = np.mean(np.prod([numbers] * order, axis=0)) - moment
        assert abs(error) < 4 * np.sqrt((variance - moment**2) / numbers.size)


@pytest.mark.parametrize("transform", [np.asarray, np.square])
def test_lanes_steps_and_neighbouring_seeds_are_independent(draw, transform):
    rows = 2**15
    columns = np.hstack([draw(4 * rows, seed).reshape(rows, -1) for seed in (0, 1, 2)])
    pairs = np.corrcoef(transform(columns).T)[np.triu_indices(columns.shape[1], 1)]
    assert abs(pairs).max() * np.sqrt(rows) < 5
    assert stats.kstest(pairs * np.sqrt(rows), "norm").pvalue > 0.001
