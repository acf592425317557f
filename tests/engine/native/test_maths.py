import math

import mpmath
import numpy as np
import pytest
from llvmlite import ir

from epistab._engine.native import maths
from epistab._engine.native.buffer import Buffer
from epistab._engine.native.builder import INTEGER, POINTER, Routine
from epistab._engine.native.jit import Compiled

LANES = 8
SPECIAL = [0.0, -0.0, 1.0, -1.0, 2.0, -2.0, 0.5, -0.5, 3.0, -3.0, 5e-324, 1e308, -1e308]
SPECIAL += [math.inf, -math.inf, math.nan]


@pytest.fixture(params=["", "avx2", "generic"], autouse=True)
def _cpu(request, use_cpu):
    use_cpu(request.param)


def apply(function, *columns):
    module = ir.Module()
    code = Routine(module, "apply", [POINTER, POINTER, INTEGER])
    source, target, size = code.arguments
    with code.loop(0, size, LANES) as start:
        arguments = [source.double(start + size * k, LANES) for k in range(len(columns))]
        target.store(function(*arguments), start)
    code.finish()
    count = len(columns[0])
    padded = np.array([np.resize(column, -(-count // LANES) * LANES) for column in columns])
    out = Buffer.empty(padded.shape[1:])
    Compiled(module).function("apply")(Buffer(padded, float, padded.shape), out, out.array.size)
    return out.array[:count]


def ulps(function, exact, *columns):
    results = apply(function, *columns)
    with mpmath.workprec(120):
        truths = [exact(*map(mpmath.mpf, point)) for point in zip(*columns, strict=True)]
        pairs = zip(results, truths, strict=True)
        return np.array([float(abs(got - true) / math.ulp(float(true))) for got, true in pairs])


def spread(low, high, count=600):
    return 10.0 ** np.random.default_rng(1).uniform(low, high, count)


def test_exp_is_within_two_ulps_from_the_subnormals_to_overflow():
    points = np.r_[np.linspace(-745, 709.7, 1501), spread(-20, 1), -spread(-20, 1)]
    assert ulps(maths.exp, mpmath.exp, points).max() < 2


def test_log_is_within_two_ulps_from_the_subnormals_to_overflow():
    points = np.r_[spread(-323, 308), spread(-1, 1), 1 + spread(-15, 0), 1 - spread(-15, -0.1)]
    assert ulps(maths.log, mpmath.log, points).max() < 2


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_sine_and_cosine_are_within_three_ulps_even_beside_their_zeros(name):
    turns = np.round(spread(0, 6)) * (math.pi / 2)
    points = np.r_[spread(-300, 300), -spread(-2, 7), spread(-1, 1), turns]
    assert ulps(getattr(maths, name), getattr(mpmath, name), points).max() < 3


def test_tanh_is_within_four_ulps():
    assert ulps(maths.tanh, mpmath.tanh, np.r_[spread(-300, 3), -spread(-2, 1.5)]).max() < 4


def test_the_error_of_a_power_grows_only_with_the_logarithm_of_its_size():
    bases = np.r_[spread(-300, 300), spread(-2, 2)]
    logs = np.random.default_rng(2).uniform(-1, 1, bases.size) ** 5 * 700
    errors = ulps(maths.power, mpmath.power, bases, logs / np.log(bases))
    assert (errors < 2 + 3 * abs(logs)).all()


@pytest.mark.parametrize("name", ["exp", "log", "sin", "cos", "tanh"])
def test_special_values_give_what_the_c_library_gives(name):
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(SPECIAL)
    np.testing.assert_allclose(apply(getattr(maths, name), SPECIAL), expected, rtol=1e-15)


def test_special_powers_give_what_the_c_library_gives():
    bases, exponents = (grid.ravel() for grid in np.meshgrid(SPECIAL, SPECIAL))
    with np.errstate(all="ignore"):
        expected = np.power(bases, exponents)
    np.testing.assert_allclose(apply(maths.power, bases, exponents), expected, rtol=2e-13)


def test_a_negative_base_tells_odd_even_and_fractional_powers_apart_at_any_size():
    sizes = (2.0 ** np.arange(48, 56)[:, None] + [-1.5, -1, -0.5, 0, 1, 2]).ravel()
    exponents = np.r_[sizes, -sizes, 1e-300, 1 - 2.0**-53]
    with np.errstate(all="ignore"):
        expected = np.power(-1.0, exponents)
    np.testing.assert_array_equal(apply(maths.power, 0 * exponents - 1, exponents), expected)


def test_log1p_is_within_two_ulps():
    points = np.r_[spread(-300, 300), spread(-3, 0), -spread(-20, -0.001), -spread(-1, -0.001)]
    assert ulps(maths.log1p, mpmath.log1p, points).max() < 2


def test_a_power_takes_an_exponential_factor_with_all_its_special_values():
    bases, exponents = (grid.ravel() for grid in np.meshgrid(SPECIAL[:10] + SPECIAL[13:], SPECIAL))
    logs = np.random.default_rng(3).uniform(-5, 5, bases.size)
    with np.errstate(all="ignore"):
        expected = np.power(bases, exponents) * np.exp(logs)
    np.testing.assert_allclose(apply(maths.power, bases, exponents, logs), expected, rtol=4e-15)
