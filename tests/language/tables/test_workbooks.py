import datetime
import zipfile

import openpyxl
import pytest

import epistab

AGES = [["age", "deaths", "population"], [0, 1, 2150], [5, 2, 15300], ["18+", 3, 1875.5]]
PEOPLE = {"N[1]": 2150, "N[2]": 15300, "N[3]": 1875.5}
SHEET = "xl/worksheets/sheet1.xml"


def save(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "b.xlsx")


def edit(folder, old, new):
    with zipfile.ZipFile(folder / "b.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[SHEET]
    parts[SHEET] = parts[SHEET].replace(old, new)
    with zipfile.ZipFile(folder / "b.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def load(folder, *choices):
    names = ", ".join(f'"{name}"' for name in ("b.xlsx", *choices))
    (folder / "m.epi").write_text(f"index a: 1..3\nN = table({names})\nx[a]' = -N[a]*x[a]")
    return epistab.load(folder / "m.epi").parameters


def test_a_table_is_found_under_titles_and_beside_ages_that_became_dates(tmp_path):
    labels = [0, datetime.datetime(2026, 1, 4), datetime.datetime(2026, 5, 9)]
    rows = [[None, label, row[2]] for label, row in zip(labels, AGES[1:], strict=True)]
    titles = [["Table 1: people in 2020"], [], [None, "Age", "People"]]
    save(tmp_path, Notes=[["Read me"]], Data=[*titles, *rows, [], ["Source: a census"]])
    assert load(tmp_path) == load(tmp_path, "people") == PEOPLE


def test_a_sheet_is_chosen_by_its_name_a_heading_or_its_size(tmp_path):
    save(tmp_path, Contacts=[[1, 5], [3, 4]], Ages=AGES, List=[[7], [5], [9]])
    assert load(tmp_path, "population") == load(tmp_path, "ages", "population") == PEOPLE
    assert list(load(tmp_path, "List").values()) == [7, 5, 9]
    with pytest.warns(epistab.EpistabWarning, match="the sheet 'List' was read"):
        assert list(load(tmp_path).values()) == [7, 5, 9]


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ((), "the sheets 'Italy', 'Spain' each hold numbers"),
        (("population",), "each have a column 'population'"),
        (("Itali", "population"), "Did you mean Italy"),
    ],
)
def test_among_like_sheets_one_must_be_named(tmp_path, choices, message):
    save(tmp_path, Italy=[row[::2] for row in AGES], Spain=[row[::2] for row in AGES])
    with pytest.raises(epistab.InputError, match=message):
        load(tmp_path, *choices)


def test_three_decimals_are_in_doubt_only_where_they_are_text(tmp_path):
    save(tmp_path, Numbers=[[2.155], [15.305], [1.875]], Text=[["2.155"], ["15.305"], ["1.875"]])
    assert list(load(tmp_path, "Numbers").values()) == [2.155, 15.305, 1.875]
    with pytest.raises(epistab.InputError, match="two readings"):
        load(tmp_path, "Text")


@pytest.mark.parametrize("saved", [b"<v></v>", b"<v>0</v>", b"<v>15300</v>"])
def test_a_formula_needs_the_value_that_a_spreadsheet_saved(tmp_path, saved):
    save(tmp_path, Ages=[[2150], ["=15000+300"], [1875.5]])
    with zipfile.ZipFile(tmp_path / "b.xlsx") as archive:
        empty = b"<v></v>" if b"<v></v>" in archive.read(SHEET) else b"<v />"
    edit(tmp_path, empty, saved)
    if b"15300" in saved:
        assert load(tmp_path) == PEOPLE
    else:
        with pytest.raises(epistab.InputError, match="line 2, cell 1 is a formula whose value"):
            load(tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<sheetData>", b" " * 21 * 2**20 + b"<sheetData>", "unpacks to more than 20 MiB"),
        (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet', "defines XML entities"),
        (b"</sheetData>", b'<row r="900000000"/></sheetData>', "cells"),
        (b"</sheetData>", b"</sheet>", "cannot be read as an .xlsx workbook"),
    ],
    ids=["large", "entities", "far row", "damaged"],
)
def test_a_workbook_that_is_too_large_or_damaged_is_refused(tmp_path, old, new, message):
    save(tmp_path, Ages=AGES)
    edit(tmp_path, old, new)
    with pytest.raises(epistab.InputError, match=message):
        load(tmp_path, "population")
