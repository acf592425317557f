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


def test_names_attributes_and_the_table_agree_with_the_json(runs):
    found, table = runs.to_dict(), runs.to_pandas()
    assert (table.index.name, list(table.index)) == ("time", found["times"])
    assert list(runs["x"]) == list(table["x"]) == found["mean"]["x"]
    assert list(table["x_std"]) == found["std"]["x"]
    assert list(table["x_q95"]) == list(runs.quantiles[0.95][:, 0])
    assert list(table["x_q95"]) == found["quantiles"]["0.95"]["x"]
    assert (runs.seed, runs.paths, runs.changes["a"]) == (found["seed"], 500, -1)
    assert [key for key in found if not hasattr(runs, key)] == []


def test_groups_and_outputs_are_read_by_name():
    text = "index a: 1..2\nx[a]' = -a*x[a]\nx[a](0) = 1\ntotal = sum(x[a], a)\noutput: total"
    runs = epistab.simulate(epistab.parse(text), times=[1])
    np.testing.assert_allclose(runs["x"], np.exp([[-1, -2]]))
    assert runs["total"] == pytest.approx(runs["x[1]"] + runs["x[2]"])
    assert "y" not in runs
    with pytest.raises(epistab.InputError, match=r"Did you mean x\? It holds x\[1\], x\[2\], tot"):
        runs["X"]


def test_a_state_keeps_its_column_against_the_spread_of_another():
    model = epistab.parse(GROWTH + "x_std' = 0\nx_std(0) = 7")
    table = epistab.simulate(model, 1, paths=2, seed=1).to_pandas()
    assert (table["x_std"].iloc[0], table["x_std_"].iloc[0]) == (7, 0)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("I ->: I\nI(0) = 5", "use --method gillespie. For .* `noise: demographic`"),
        ("I ->: I\nI(0) = 0.5", "gillespie would refuse it: I starts at 0.5"),
        ("I' = -I\nI(0) = 5", "write the model as flows .* gillespie"),
    ],
)
def test_paths_of_a_model_without_noise_bring_advice_that_works(text, advice):
    with pytest.warns(epistab.EpistabWarning, match=f"has no noise.*{advice}"):
        assert epistab.simulate(epistab.parse(text), 1, paths=500, seed=1).paths == 1
    assert epistab.simulate(epistab.parse(text), 1, paths=500, deterministic=True).warnings == ()
