import csv

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

import epistab
from epistab._output.plot import math_label

WALK = """
real: x
dx = s dW
x(0) = 0
s = 1
square = x^2
below = -1 - square
output: square, below, s
at t = 0.5: s = 2
"""


def simulate(text, until=1, **options):
    return epistab.simulate(epistab.parse(text), until, every=0.25, **options)


@pytest.fixture(scope="module")
def walk():
    return simulate(WALK, paths=20_000, seed=1, dt=0.25, step_error=True)


def test_an_output_has_the_statistics_of_its_own_paths(walk):
    variance = walk.times + 3 * np.maximum(walk.times - 0.5, 0)
    found = walk.to_dict()
    assert walk.states == ("x", "square", "below", "s")
    assert_allclose(found["mean"]["square"], variance, rtol=0.04)
    assert_allclose(found["std"]["square"], np.sqrt(2) * variance, rtol=0.05)
    assert_allclose(found["quantiles"]["0.5"]["square"], 0.45494 * variance, rtol=0.06)
    assert_array_equal(walk.kept_paths[..., 1], walk.kept_paths[..., 0] ** 2)
    assert found["mean"]["s"] == [1, 1, 2, 2, 2]
    assert (found["went_negative"], found["failed"]) == (0, 0)
    assert list(found["step_error"]["mean"]) == ["x"]


def test_outputs_reach_the_text_the_files_and_the_plot(walk, tmp_path):
    walk.save(tmp_path / "run.csv")
    walk.save(tmp_path / "run.nc")
    lines = (tmp_path / "run.csv").read_text().splitlines()
    rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    assert [float(row["square_mean"]) for row in rows] == list(walk.mean[:, 1])
    with xarray.open_dataset(tmp_path / "run.nc") as data:
        assert_array_equal(data["std"].sel(state="below"), walk.std[:, 2])
    assert "square" in repr(walk)
    assert [panel.get_ylabel() for panel in walk.plot().axes] == [*map(math_label, walk.states)]


def test_an_output_without_a_value_fails_no_path():
    text = "real: x\ndx = dW\nx(0) = 0\nsize = log(x)\noutput: size"
    with pytest.warns(epistab.EpistabWarning, match="size has no finite value at 5 of the"):
        run = simulate(text, paths=20_000, seed=2, dt=0.25)
    assert run.to_dict()["failed"] == 0
    assert np.isnan(run.mean[0, 1])
    assert run.mean[-1, 1] == pytest.approx(-(np.euler_gamma + np.log(2)) / 2, abs=0.04)


@pytest.mark.parametrize("method", ["lsoda", "radau", "bdf", "rk4", "euler", None])
def test_a_model_of_constant_states_runs(method):
    text = "x' = 0\nx(0) = 0\nk = 3\nwave = x + k*sin(t)\noutput: wave, k"
    run = simulate(text, method=method)
    assert_allclose(run.mean.T, [0 * run.times, 3 * np.sin(run.times), 3 + 0 * run.times])


PAST = """
x' = -x
x(0) = 1
history x = exp(-t)
none = 0
before = x(t - 0.5)
now = x(t - none)
total = integral(x(t - s), s, 0, 0.5)
output: before, now, total
at t = 1: x = 2*x
at t = 2: x = 0
"""


def test_outputs_recall_the_past_across_a_jump():
    run = simulate(PAST, 2)
    t, (x, before, now, total) = run.times, run.mean.T
    assert_allclose(before, np.exp(0.5 - t) * (1 + (t >= 1.5)), rtol=1e-8)
    assert_array_equal(now, x)
    added = np.maximum(np.exp(-np.maximum(t - 0.5, 1)) - np.exp(-t), 0)
    assert_allclose(total, np.exp(0.5 - t) - np.exp(-t) + added, rtol=1e-8)


def test_outputs_recall_the_past_over_many_blocks_of_steps():
    run = simulate(PAST, 2, dt=2.0**-15)
    assert_allclose(run.mean, simulate(PAST, 2).mean, rtol=1e-8)


def test_a_stepped_run_refuses_an_integral_in_an_output():
    with pytest.raises(epistab.InputError, match=r"(?s)output total holds an integral.*C' = I"):
        simulate(PAST, method="euler")


def test_a_scheme_without_memory_recalls_the_history_and_a_jump():
    run = simulate(PAST.replace(", total", "").replace("total =", "#"), 2, method="weak2", dt=0.01)
    t, (x, before, now) = run.times, run.mean.T
    assert_allclose(before, np.exp(0.5 - t) * (1 + (t >= 1.5)), rtol=1e-4)
    assert_array_equal(now, x)


def test_a_lag_between_two_steps_gives_the_increment_of_each_path():
    text = "real: x\ndx = dW\nx(0) = 0\nrise = x - x(t - 0.3)\noutput: rise"
    run = simulate(text, paths=20_000, seed=1, dt=0.25)
    assert_allclose(run.std[:, 1] ** 2, np.minimum(run.times, 0.3), rtol=0.04)


@pytest.mark.parametrize("method", ["gillespie", "tau_leap"])
def test_a_weekly_total_is_that_of_each_path(method):
    text = """-> C: 3
        C(0) = 0
        history C = 2*t
        lag = 7
        weekly = C - C(t - lag)
        output: weekly
        at t = 0.3: C = C + 100"""
    model, options = epistab.parse(text), {"method": method, "seed": 1, "dt": 0.1}
    if method == "gillespie":
        del options["dt"]
    run = epistab.simulate(model, 10, every=0.1, paths=10, **options)
    total, weekly = run.kept_paths.T
    assert_array_equal(weekly[70:], total[70:] - total[:-70])
    assert_allclose(weekly[:70], total[:70] - 2 * (run.times[:70, None] - 7))
    for lag in (7, np.pi):
        run = epistab.simulate(model.with_parameters(lag=lag), times=[9], paths=5000, **options)
        assert (run.mean[0, 1], run.std[0, 1] ** 2) == pytest.approx([3 * lag] * 2, rel=0.06)
