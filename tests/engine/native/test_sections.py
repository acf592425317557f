"""Compiled floor, mod and tables, against NumPy's own routines."""

import numpy as np
import pytest
from llvmlite import ir

from epistab._algebra.lookups import Interpolate, Series, Steps
from epistab._algebra.sections import Floor, Mod
from epistab._algebra.symbols import TIME
from epistab._engine.native import sections
from epistab._engine.native.buffer import Buffer
from epistab._engine.native.builder import POINTER, Routine
from epistab._engine.native.jit import Compiled


def compiled(write, x, lanes):
    module = ir.Module()
    code = Routine(module, "run", [POINTER, POINTER])
    source, out = code.arguments
    with code.loop(0, len(x), lanes) as index:
        values = write(source.double(index, lanes))
        for row, value in enumerate(values):
            out.store(value, index + row * len(x))
    code.finish()
    result = Buffer.empty((len(values), len(x)))
    Compiled(module).function("run")(Buffer.of(x, float, x.shape), result)
    return result.array


@pytest.mark.parametrize(("lanes", "unevenness"), [(1, 0), (8, 4)])
def test_each_lane_finds_its_own_row(lanes, unevenness):
    random = np.random.default_rng(1)
    knots = np.cumsum(0.125 * np.exp(unevenness * random.normal(size=500))) - 3
    series = Series(("f.csv", "y"), knots, random.normal(size=500))
    line, stairs = Interpolate.of(series)(TIME), Steps.of(series)(TIME)
    outside = [np.nan, np.inf, -np.inf, 2 * knots[-1]]
    x = np.concatenate([knots, (knots[1:] + knots[:-1]) / 2, knots[:1], outside, outside])

    def write(value):
        calls = [(line, [value]), (stairs, [value]), (Floor(TIME), [value])]
        calls.append((Mod(TIME, 7), [value, value.code.double(7.0)]))
        return [sections.evaluate(*call) for call in calls]

    found, inside = compiled(write, x, lanes), x[:-8]
    np.testing.assert_allclose(found[0, :-8], np.interp(inside, knots, series.values), atol=1e-12)
    assert (found[1, :-8] == series.values[np.searchsorted(knots, inside, "right") - 1]).all()
    assert np.isnan(found[:2, -8:]).all()
    np.testing.assert_allclose(found[2, :-8], np.floor(inside))
    np.testing.assert_allclose(found[3, :-8], inside % 7, atol=1e-9)


@pytest.mark.parametrize("kind", [Interpolate, Steps])
def test_bounds_hold_every_value_between(kind):
    random = np.random.default_rng(2)
    node = kind.of(Series(("f.csv", "y"), np.arange(30.0), random.normal(size=30)))(TIME)
    starts = random.uniform(0, 26, 64)
    low, high = compiled(lambda x: sections.bounds(node, [(x, x + 2.5)]), starts, 4)
    values = node.compute(starts + np.linspace(0, 2.5, 200)[:, None])
    assert (low <= values.min(0) + 1e-14).all()
    assert (high >= values.max(0) - 1e-14).all()
    assert np.isclose(high, values.max(0), atol=0.05).mean() > 0.4
