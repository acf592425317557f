import csv
import io
import re
from pathlib import Path

import openpyxl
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
    "listed times": lambda: epistab.simulate(epistab.load("sir"), times=[0.5, 2, 3]),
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


def cells_of(content, digits=15, **dialect):
    """As a spreadsheet holds them: numbers are numbers, and all rows are equally long."""
    rows = list(csv.reader(content.decode().splitlines(), **dialect))
    number = re.compile(r" ?-?[0-9.]+(e-?[0-9]+)?")
    rows = [
        [float(f"{float(x):.{digits}g}") if number.fullmatch(x) else x for x in r] for r in rows
    ]
    return [row + [""] * (max(map(len, rows)) - len(row)) for row in rows]


def saved_as(rows, mark=".", encoding="utf-8", **dialect):
    def shown(cell):
        return cell if isinstance(cell, str) else f"{cell:.15G}".replace(".", mark)

    text = io.StringIO()
    csv.writer(text, **dialect).writerows([map(shown, row) for row in rows])
    return text.getvalue().encode(encoding)


def as_workbook(content):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in cells_of(content):
        book.active.append([None if cell == "" else cell for cell in row])
    book.save(file)
    return file.getvalue()


SPREADSHEETS = {
    "commas": lambda x: saved_as(cells_of(x), encoding="utf-8-sig"),
    "no end to the last line": lambda x: saved_as(cells_of(x)).rstrip(),
    "semicolons": lambda x: saved_as(cells_of(x), ",", delimiter=";"),
    "all quoted": lambda x: saved_as(cells_of(x), ",", quoting=csv.QUOTE_ALL),
    "Unicode text": lambda x: saved_as(cells_of(x), encoding="utf-16", delimiter="\t"),
    "a line in a cell": lambda x: saved_as(cells_of(x, delimiter=";"), delimiter=";"),
    "capital truths": lambda x: saved_as(cells_of(x)).replace(b"false", b"FALSE"),
    "padded, under a title": lambda x: b"Run 3\n\n" + x.replace(b"\n", b",,\n"),
    "a workbook": as_workbook,
}


@pytest.mark.parametrize("name", ["simulation.csv", "sweep.csv"])
@pytest.mark.parametrize("case", SPREADSHEETS)
def test_a_result_that_a_spreadsheet_saved_again_is_the_same(tmp_path, name, case):
    found, expected = opened(tmp_path, name, SPREADSHEETS[case]), epistab.load_result(FILES / name)
    xr.testing.assert_allclose(found, expected, rtol=1e-14, atol=0)
    assert found.attrs == expected.attrs


def test_the_quotes_that_libreoffice_takes_off_are_put_back(tmp_path):
    piece = b'paths"": 20, ""dt"": 0.05, ""every"": 0.5, ""seed"": 1, ""method"": ""euler'

    def change(content):
        text = saved_as(cells_of(content)).replace(b'" ""I""",', b"I,")
        return re.sub(rb'" ""paths"": 20"," ""dt.*euler"""', b'"%s"' % piece, text)

    assert piece in change((FILES / "simulation.csv").read_bytes())
    found = opened(tmp_path, "simulation.csv", change)
    assert found.attrs == epistab.load_result(FILES / "simulation.csv").attrs


def test_rounded_digits_are_told(tmp_path):
    with pytest.warns(epistab.EpistabWarning, match="more than 4 digits"):
        found = opened(tmp_path, "simulation.csv", lambda x: saved_as(cells_of(x, digits=4)))
    xr.testing.assert_allclose(found, epistab.load_result(FILES / "simulation.csv"), rtol=5e-4)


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
        ("simulation.csv", rows_swapped, "rows were sorted"),
        ("simulation.csv", lambda x: x.replace(b"\n1.5,", b"\n01. Mai,"), "'time'.* like a date"),
        ("simulation.csv", lambda x: x.replace(b"\n1.5,", b'\n"1,5",'), "two readings"),
        ("simulation.csv", lambda x: x.replace(b'1/R0\\n"', b""), "'model' .* cut off"),
        (
            "sweep.csv",
            lambda x: x.decode().encode("cp1252", "replace"),
            "column 2 has lost a letter",
        ),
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
