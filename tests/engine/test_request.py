"""Output at times that the user lists."""

import json

import numpy as np
import pytest

import epistab

TIMES = [0.013, 0.7, 1 / 0.9, 2.0]
DECAY = epistab.parse("dx = -x dt\nx(0) = 1\ny = 2*x\noutput: y")
GROWTH = epistab.parse("dx = 0.5*x dt + 0.2*x dW\nx(0) = 1")
DEATHS = epistab.parse("I -> : I\nI(0) = 400")


@pytest.mark.parametrize("method", [None, "rk4"])
def test_a_solution_is_given_at_exactly_those_times(method):
    runs = epistab.simulate(DECAY, times=np.array(TIMES), method=method)
    assert runs.times.tolist() == TIMES
    np.testing.assert_allclose(runs.mean, np.exp(-np.array(TIMES))[:, None] * [1, 2], rtol=1e-7)


def test_with_a_delay():
    model = epistab.parse("dx = -x(t - 1) dt\nreal: x\nx(0) = 1")
    exact = [1 - t + max(t - 1, 0) ** 2 / 2 for t in TIMES]
    np.testing.assert_allclose(epistab.simulate(model, times=TIMES).mean[:, 0], exact, atol=1e-9)


def test_a_noisy_step_is_cut_at_a_time_and_not_interpolated():
    """Half way through a step, a straight line would have half the variance."""
    model = epistab.parse("dx = dW\nreal: x\nx(0) = 0")
    runs = epistab.simulate(model, 3, times=[0.5, 1.25], dt=1, paths=4000, seed=1)
    np.testing.assert_allclose(runs.std[:, 0] ** 2, [0.5, 1.25], rtol=0.07)


@pytest.mark.parametrize(("model", "method"), [(GROWTH, None), (DEATHS, "gillespie")])
def test_times_on_the_usual_grid_pick_values_of_the_same_paths(model, method):
    whole = epistab.simulate(model, 2, paths=8, seed=1, method=method)
    some = epistab.simulate(model, 2, times=[0.5, 1.5], paths=8, seed=1, method=method)
    np.testing.assert_array_equal(some.kept_paths, whole.kept_paths[:, [25, 75]])


@pytest.mark.parametrize("method", ["gillespie", "tau_leap"])
def test_counts(method):
    runs = epistab.simulate(DEATHS, times=TIMES, method=method, paths=500, seed=2)
    gaps = runs.mean[:, 0] - 400 * np.exp(-np.array(TIMES))
    assert (abs(gaps) < 4 * runs.standard_error[:, 0]).all()


def test_an_early_time_does_not_shorten_the_step_that_meets_a_tolerance():
    runs = epistab.simulate(DECAY, times=[1e-6, 2], method="euler", tolerance=1e-3).to_dict()
    assert runs["dt"] > 1e-4
    errors = np.subtract(runs["mean"]["x"], np.exp([-1e-6, -2]))
    np.testing.assert_allclose(runs["step_error"]["mean"]["x"], errors, rtol=0.01, atol=1e-9)


def test_the_record_repeats_the_run_and_a_checkpoint_knows_its_times(tmp_path):
    runs = epistab.simulate(GROWTH, times=iter(TIMES), paths=8, checkpoint=tmp_path / "run")
    arguments = json.loads(runs.to_xarray().attrs["arguments"])
    again = epistab.simulate(GROWTH, **arguments, checkpoint=tmp_path / "run")
    np.testing.assert_array_equal(again.mean, runs.mean)
    with pytest.raises(epistab.InputError, match="differs in times"):
        epistab.simulate(GROWTH, times=[1, 2], paths=8, checkpoint=tmp_path / "run")


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ({}, "the run has no end"),
        ({"times": [0]}, "no time after 0"),
        ({"times": []}, "one or more numbers"),
        ({"times": 5}, "one or more numbers"),
        ({"times": [[1], [2, 3]]}, "one or more numbers"),
        ({"times": [-1, 2]}, "cannot hold -1"),
        ({"times": [1, np.nan]}, "cannot hold nan"),
        ({"times": ["1"]}, "cannot hold '1'"),
        ({"times": np.array([1, 2], "timedelta64[ns]")}, "dates or durations"),
        ({"times": [7, 3]}, "3 follows 7"),
        ({"times": [0.3, 3 * 0.1]}, "0.3 follows 0.3"),
        ({"times": [1, 3], "until": 2}, "3 is after the end"),
        ({"times": [1, 3], "every": 1}, "both set the output times"),
    ],
)
def test_times_that_cannot_be_met_are_refused(arguments, problem):
    with pytest.raises(epistab.InputError, match=problem):
        epistab.simulate(DECAY, **arguments)
