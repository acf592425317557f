from pathlib import Path

import pytest
import xarray as xr

import epistab

FILES = Path(__file__).parents[1] / "fixtures" / "format-1"
AWKWARD = """
index a, b: 1..2
dx[a, b] = -x[a, b] dt
x[a, b](0) = a + b
dtime = time^2 dt + time dW
time(0) = 1
time_mean = 2*time
output: time_mean
"""
SIS = "note = 0.5\ng = 0.2\ns = 0\ndI = (note*I*(1 - I) - g*I) dt + s*I*(1 - I) dW\nI(0) = 0.1"
RESULTS = {
    "failed paths": lambda: epistab.simulate(epistab.parse(AWKWARD), 3, paths=4, seed=1, dt=0.01),
    "no kept paths": lambda: epistab.simulate(epistab.parse(SIS), 1, every=0.3, keep_paths=0),
    "no noise": lambda: epistab.simulate(epistab.load("sir"), 0.7),
    "an axis named like a layer": lambda: epistab.sweep(
        epistab.parse(SIS), {"note": [0.1, 0.2, 0.6]}, almost_sure=True, threads=1
    ),
    "ensembles": lambda: epistab.sweep(
        epistab.parse(SIS), {"I(0)": [0.1, 0.2], "s": [0, 0.3]}, until=1, paths=8, threads=1
    ),
}


@pytest.mark.filterwarnings("ignore::epistab.EpistabWarning")
@pytest.mark.parametrize("case", RESULTS)
def test_a_saved_result_opens_as_its_dataset(case, tmp_path):
    result = RESULTS[case]()
    expected = result.to_xarray()
    for name in ("é 1.csv", "é 1.nc"):
        result.save(tmp_path / name)
        found = epistab.load_result(tmp_path / name)
        xr.testing.assert_identical(found, expected)
        assert found.dtypes == expected.dtypes


def opened(tmp_path, name, change):
    (tmp_path / name).write_bytes(change((FILES / name).read_bytes()))
    return epistab.load_result(tmp_path / name)


def test_a_mark_and_windows_line_ends_do_no_harm(tmp_path):
    found = opened(tmp_path, "sweep.csv", lambda x: b"\xef\xbb\xbf" + x.replace(b"\n", b"\r\n"))
    xr.testing.assert_identical(found, epistab.load_result(FILES / "sweep.csv"))


def without_last_row(content):
    return content[: content.rindex(b"\n", 0, -1) + 1]


def rows_swapped(content):
    *rest, first, second = content.splitlines(keepends=True)
    return b"".join([*rest, second, first])


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("simulation.csv", lambda x: b"", "not a result"),
        ("simulation.csv", lambda x: x[x.index(b"time,") :], "not a result"),
        ("simulation.csv", lambda x: x[:300], "record cannot be read"),
        ("simulation.csv", lambda x: x[:-3], "cut short"),
        ("simulation.csv", without_last_row, "to the end"),
        ("simulation.csv", lambda x: x.replace(b"\n0.5,", b"\n"), "cells"),
        ("simulation.csv", lambda x: x.replace(b"I_q25", b"other"), "lacks 'I_q25'"),
        ("simulation.csv", lambda x: x.replace(b'"model"', b'"other"'), "lacks 'model'"),
        ("simulation.csv", lambda x: x.replace(b'"format": 1', b'"format": 2'), "Upgrade"),
        ("simulation.csv", lambda x: x.replace(b'"simulation"', b'"other"'), "Upgrade"),
        ("simulation.csv", lambda x: x + b"\xff\n", "damaged"),
        ("sweep.csv", without_last_row, "5 of its 6 rows"),
        ("sweep.csv", rows_swapped, "in order"),
        ("sweep.csv", lambda x: x.replace(b"\n0.5,0.0,", b"\n0.5,0.0,x"), "not a number"),
        ("sweep.nc", lambda x: x[: len(x) // 2], "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(tmp_path, name, change, message):
    with pytest.raises(epistab.InputError, match=message) as error:
        opened(tmp_path, name, change)
    assert name in error.value.problem


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.assign_attrs(format=2), "has format 2"),
        (lambda data: data.drop_vars("std"), "lacks 'std'"),
        (lambda data: xr.Dataset({"x": 1}), "not a result"),
    ],
)
def test_other_netcdf_is_refused(tmp_path, change, message):
    data = change(epistab.load_result(FILES / "simulation.nc"))
    data.to_netcdf(tmp_path / "run.nc", engine="h5netcdf")
    with pytest.raises(epistab.InputError, match=message):
        epistab.load_result(tmp_path / "run.nc")


@pytest.mark.parametrize("path", [FILES, FILES / "none.csv", "a\0b", 3])
def test_what_is_no_file_is_refused(path):
    with pytest.raises(epistab.InputError, match=r"cannot read|takes a path"):
        epistab.load_result(path)
