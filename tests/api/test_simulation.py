import json
import pickle

import numpy as np
import pytest
import xarray as xr

import epistab

GROWTH = "a = 0.5\ndx = a*x dt + 0.2*x dW\nx(0) = 1\n"


@pytest.fixture(scope="module")
def runs():
    model = epistab.parse(GROWTH).with_parameters({"x(0)": 2}, a=-1)
    return epistab.simulate(model, until=1, paths=np.int64(500), every=0.25, keep_paths=3)


def test_arrays_dict_and_dataset_agree(runs):
    assert runs.to_dict()["times"] == list(runs.times) == [0, 0.25, 0.5, 0.75, 1]
    assert runs.to_dict()["mean"]["x"] == list(runs.mean[:, 0])
    np.testing.assert_array_equal(runs.to_xarray()["std"], runs.std)
    assert runs.kept_paths.shape == (3, 5, 1)
    assert pickle.loads(pickle.dumps(runs)).to_dict() == runs.to_dict()


def test_a_result_cannot_be_altered_through_its_arrays(runs):
    runs.to_xarray()["mean"][:] = 0
    with pytest.raises(ValueError, match="read-only"):
        runs.mean[0] = 0
    assert runs.mean[0, 0] == 2


def test_a_run_without_a_seed_is_repeated_from_either_file_alone(runs, tmp_path):
    runs.save(tmp_path / "run.csv")
    runs.save(tmp_path / "run.nc")
    with open(tmp_path / "run.csv", encoding="utf-8") as file:
        from_csv = json.loads("".join(line[1:] for line in file if line.startswith("#")))
    from_nc = xr.load_dataset(tmp_path / "run.nc").attrs
    from_nc |= {key: json.loads(from_nc[key]) for key in ("changes", "arguments")}
    for record in (from_csv, from_nc):
        model = epistab.parse(record["model"]).with_parameters(record["changes"])
        assert epistab.simulate(model, **record["arguments"]).to_dict() == runs.to_dict()


def test_the_plot_shows_the_solution_without_noise(runs):
    [curve] = [line for line in runs.plot().axes[0].lines if line.get_label() == "deterministic"]
    np.testing.assert_allclose(curve.get_ydata(), 2 * np.exp(-curve.get_xdata()), rtol=1e-6)


def test_negative_paths_reach_the_caller_as_a_warning():
    with pytest.warns(epistab.EpistabWarning, match="negative|below") as caught:
        runs = epistab.simulate(epistab.parse("dx = dW\nx(0) = 0.1"), until=1, seed=1)
    assert caught[0].filename == __file__
    assert str(caught[0].message) in runs.to_dict()["warnings"]


def test_progress_goes_to_a_function():
    calls = []
    epistab.simulate(epistab.parse(GROWTH), 1, seed=1, progress=lambda *call: calls.append(call))
    done, total = calls[-1]
    assert done == total > 0
