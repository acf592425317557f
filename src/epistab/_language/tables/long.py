"""A matrix in long form: a line for each entry, with the labels of its row and its column."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

from epistab._errors import InputError
from epistab._language.tables import labels
from epistab._language.tables.body import Body
from epistab._language.tables.cells import Row
from epistab._language.tables.entries import is_number, is_text, numbers_of
from epistab._language.tables.order import Table
from epistab._language.tables.sizes import Size, fits, in_words

MOST_LABEL_COLUMNS = 30  # that are searched for labels

_OF_COLUMNS = re.compile(
    r"(?<![a-z])(?:to|j|col|column|var2|cnt|contact(?:ee|ed)?|dest(?:ination)?)(?![a-z])",
    re.IGNORECASE,
)


def long_table(body: Body, size: Size, value: int | None = None) -> Table | None:
    """None if the table is laid out otherwise. `value` is the column to read, if it was named."""
    width = len(body.columns)
    is_wide = bool(size) and len(body.rows) in size[0]
    if width < 3 or len(size) not in (0, 2) or is_wide:
        return None
    rows = _without_totals(body.rows)
    searched = range(min(width, MOST_LABEL_COLUMNS))
    columns = [[row.cells[k].casefold() for row in rows] for k in searched]
    # Cells that are merged in a workbook hold their label only in the first row.
    first_labels = columns[0]
    for k in range(1, len(rows)):
        first_labels[k] = first_labels[k] or first_labels[k - 1]
    if not (pair := _label_columns(columns, size, value)):
        return None
    if value is None:
        value = _only_value(columns, pair, width)
    numbers = numbers_of([body.entry(row, value) for row in rows], body.separator)
    table = _pivoted(rows, numbers, columns[pair[0]], columns[pair[1]])
    if any(size) and not fits(size, len(table.down), len(table.across)):
        problem = f"the long form has {len(table.down)} by {len(table.across)} groups"
        raise InputError(
            f"{problem}, but the model expects {in_words(size)}",
            "Keep the lines of the model's groups, or correct the index.",
        )
    if len(rows) < len(body.rows):
        table = table.noting("the lines with totals were left out")
    if body.headings and _heads_columns(body.headings[pair[0]], body.headings[pair[1]]):
        first, second = (body.columns[k] for k in pair)
        note = f"column {first} gives the row of each entry and column {second} its column"
        table = table.noting(f"{note}, though their headings suggest the reverse")
    return table


def _heads_columns(first: str, second: str) -> bool:
    return bool(_OF_COLUMNS.search(first)) and not _OF_COLUMNS.search(second)


def _without_totals(rows: list[Row]) -> list[Row]:
    """A word that all rows share, such as the sex Total, marks none of them as a sum."""
    marked = [{k for k, cell in enumerate(row.cells) if labels.is_total(cell)} for row in rows]
    shared = set.intersection(*marked)
    return [row for row, own in zip(rows, marked, strict=True) if own == shared]


def _label_columns(
    columns: list[list[str]], size: Size, value: int | None
) -> tuple[int, int] | None:
    """The first two that pair all their groups. Numbers are labels only by the size."""
    groups = [len(set(cells)) for cells in columns]
    has_text = [any(map(is_text, cells)) for cells in columns]
    if value is None and not has_text[-1]:
        value = len(columns) - 1
    repeating = [k for k, count in enumerate(groups) if 1 < count < len(columns[k]) and k != value]
    incomplete = None
    for down, across in itertools.combinations(repeating, 2):
        pairs = len(set(zip(columns[down], columns[across], strict=True)))
        are_text = has_text[down] and has_text[across]
        has_size = bool(size) and all(size) and fits(size, groups[down], groups[across])
        if pairs == groups[down] * groups[across] and (has_size or are_text):
            return down, across
        is_labels = not any(map(is_number, columns[down] + columns[across])) or has_size
        if are_text and is_labels and pairs > max(groups[down], groups[across]):
            incomplete = incomplete or (down, across)
    return incomplete


def _only_value(columns: list[list[str]], pair: tuple[int, int], width: int) -> int:
    numeric = [k for k, cells in enumerate(columns) if k not in pair and any(map(is_number, cells))]
    numeric = [k for k in numeric if not _is_one_year(columns[k])] or numeric
    # Before the last may stand row numbers, or a code that all lines share.
    others = [k for k in numeric[:-1] if len(set(columns[k])) > 1 and not labels.counts(columns[k])]
    if others or not numeric or width > len(columns):
        remedy = 'Give the heading of the one to read, as in table("contacts.csv", "mean").'
        raise InputError("the table is in long form, with several columns of numbers", remedy)
    return numeric[-1]


def _is_one_year(cells: list[str]) -> bool:
    return len(set(cells)) == 1 and bool(re.fullmatch("(19|20)[0-9]{2}", cells[0]))


def _pivoted(
    rows: list[Row], numbers: list[str], down: Sequence[str], across: Sequence[str]
) -> Table:
    cells: dict[tuple[str, str], int] = {}
    for k, pair in enumerate(zip(down, across, strict=True)):
        if (first := cells.setdefault(pair, k)) != k:
            problem = f"lines {rows[first].line} and {rows[k].line} have the same pair of groups"
            raise InputError(problem, "Keep one line for each pair, as for one country or setting.")
    row_labels, column_labels = list(dict.fromkeys(down)), list(dict.fromkeys(across))
    for one, other in itertools.product(row_labels, column_labels):
        if (one, other) not in cells:
            raise InputError(
                f"no line pairs the first label of line {rows[down.index(one)].line} "
                f"with the second label of line {rows[across.index(other)].line}",
                "Give every pair of groups a line, with 0 for none, and spell each label alike.",
            )
    matrix = [[numbers[cells[one, other]] for other in column_labels] for one in row_labels]
    return Table(matrix, row_labels, column_labels, unordered=True)
