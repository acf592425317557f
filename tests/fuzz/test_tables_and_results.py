"""Damaged tables, workbooks, results and drawings are read or refused, and never misread."""

import io
import random
import zipfile
from pathlib import Path

import openpyxl
import pytest

import epistab
from epistab._language.tables.calls import with_tables

pytestmark = pytest.mark.filterwarnings("ignore::epistab.EpistabWarning")

FIXTURES = Path(__file__).parents[1] / "fixtures"
PIECES = [*',;\t"\n #[]()-.0<>/', "", "Total", "18+", "NA", "1e999", "é", "\n\n", "age", "1,2,3\n"]
LABELS = [
    ["0", "1", "2", "3"],
    ["1", "2", "3", "4"],
    ["0", "5", "18", "65+"],
    ["2.5", "7.5", "12.5", "40"],
    ["[0,5)", "[5,18)", "[18,65)", "65 and over"],
    ["north", "east", "south", "west"],
]


def damaged(data, draw, most=3):
    for _ in range(draw.randint(1, most)):
        at = draw.randrange(len(data) + 1)
        data = data[:at] + draw.choice(PIECES).encode() + data[at + draw.choice([0, 1, 1, 9]) :]
    return data


def drawn_table(draw):
    """A matrix, and the rows of a file that holds it."""
    size, labels = draw.randint(2, 4), draw.choice(LABELS)
    matrix = [[f"{draw.uniform(0, 9):.2f}" for _ in range(size)] for _ in range(size)]
    if draw.random() < 0.3:
        pairs = [(i, j) for i in range(size) for j in range(size)]
        rows = [[labels[i], labels[j], matrix[i][j]] for i, j in pairs]
        return matrix, [["from", "to", "rate"]] * draw.randint(0, 1) + rows
    rows = [labels[:size]] * draw.randint(0, 1) + matrix
    if draw.random() < 0.6:
        down = [draw.choice(["", "age"])] * (len(rows) - size) + labels[:size]
        rows = [[label, *row] for label, row in zip(down, rows, strict=True)]
    return matrix, [["Contacts"]] * draw.randint(0, 1) + rows


def as_text(rows, draw):
    separator = draw.choice(",;\t")
    return "\n".join(separator.join(row) for row in rows).encode()


def filled(folder, name, data, size, call=""):
    (folder / name).write_bytes(data)
    use = f"index a, b: 1..{size}\nx[a]' = sum(C[a, b], b)" if size else ""
    try:
        return with_tables(f'C = table("{name}"{call})\n{use}', str(folder / "m.epi"))
    except epistab.InputError:
        return None


def test_a_matrix_comes_back_from_every_layout(tmp_path):
    draw = random.Random(1)
    for _ in range(150):
        matrix, rows = drawn_table(draw)
        text = filled(tmp_path, "t.csv", as_text(rows, draw), len(matrix))
        assert str(text).startswith(f"C = {matrix}".replace("'", "")), rows


def test_damaged_tables_are_read_or_refused(tmp_path):
    draw, found = random.Random(2), []
    for _ in range(250):
        matrix, rows = drawn_table(draw)
        data, call = damaged(as_text(rows, draw), draw), draw.choice(["", "", ', "rate"', ', "1"'])
        found.append(filled(tmp_path, "t.csv", data, draw.choice([0, len(matrix)]), call))
    assert 0 < found.count(None) < len(found)


def test_damaged_workbooks_are_read_or_refused(tmp_path):
    draw, book, file, found = random.Random(3), openpyxl.Workbook(), io.BytesIO(), []
    for row in [["age", 0, 5], [0, 1.5, 2], [5, 3, 4]]:
        book.active.append(row)
    book.save(file)
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for name in draw.choices(sorted(parts), k=15):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for path, content in (parts | {name: damaged(parts[name], draw)}).items():
                archive.writestr(path, content)
        for data in (packed.getvalue(), damaged(file.getvalue(), draw)):
            found.append(filled(tmp_path, "t.xlsx", data, 2))
    assert 0 < found.count(None) < len(found)


@pytest.mark.parametrize(
    ("name", "opener"),
    [
        ("format-1/sweep.csv", epistab.load_result),
        ("format-1/simulation.csv", epistab.load_result),
        ("layout_attribute.xml", epistab.load),
    ],
)
def test_damaged_results_and_drawings_are_read_or_refused(tmp_path, name, opener):
    if name.endswith(".xml"):
        pytest.importorskip("libsbml")
    draw, path, refused = random.Random(4), tmp_path / Path(name).name, 0
    for _ in range(60):
        path.write_bytes(damaged((FIXTURES / name).read_bytes(), draw, most=1))
        try:
            opener(path)
        except epistab.InputError:
            refused += 1
    assert 0 < refused < 60
