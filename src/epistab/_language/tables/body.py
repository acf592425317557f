"""Finds the block of a sheet that holds the table, between its titles and its notes."""

from __future__ import annotations

import itertools
import re
from typing import NamedTuple

from epistab._errors import InputError
from epistab._language.tables import labels
from epistab._language.tables.cells import Row, Sheet
from epistab._language.tables.entries import PLAIN, Entry, is_number, is_text

_NOTE = re.compile(r"(?:sources?|notes?|quelle|fuente)\b ?:", re.IGNORECASE)


class Body(NamedTuple):
    """The rows are of equal length. The first may still be a header of numbers."""

    header: Row | None  # the last line of text above them, which may be a mere title
    rows: list[Row]
    columns: list[int]  # the number that each column has in the file
    gaps: list[int]  # the numbers of the empty columns
    separator: str

    @property
    def headings(self) -> list[str]:
        """One for each column, or none. R leaves out that of the row names."""
        cells, width = self.header.cells if self.header else [], len(self.columns)
        if len(cells) == width:
            return cells
        first = [row.cells[0] for row in self.rows]
        are_row_names = labels.counts(first) or all(map(is_text, first))
        is_short = len(cells) == width - 1 and bool(cells) and all(cells)
        return ["", *cells] if is_short and (are_row_names or len(cells) > 1) else []

    def entry(self, row: Row, column: int) -> Entry:
        return Entry(row.line, self.columns[column], row.cells[column])


def body_of(sheet: Sheet, with_notes: bool) -> Body:
    """Only where the size is known can a note below the table be told from a spoilt row."""
    rows = without_notes(sheet.rows) if with_notes else sheet.rows
    rows, empty, gaps = _without_empty_columns(rows, sheet)
    start = next((k for k in range(len(rows)) if _starts_data(rows, k)), None)
    if start is None:
        raise InputError("no line holds numbers", PLAIN)
    above, rows = rows[:start], rows[start:]
    if _is_short_header(rows):
        rows[0] = Row(rows[0].line, ["", *rows[0].cells])
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells, but line {rows[0].line} has {width}",
                "Give every row the same length, with 0 for none. Remove notes below the table, "
                "and commas inside numbers.",
            )
    _check_header(above, width)
    columns = itertools.islice((k + 1 for k in itertools.count() if k not in empty), width)
    return Body(above[-1] if above else None, rows, list(columns), gaps, sheet.separator)


def without_notes(rows: list[Row]) -> list[Row]:
    end = len(rows)
    while end > 1 and _is_note([cell for cell in rows[end - 1].cells if cell]):
        end -= 1
    return rows[:end]


def _is_note(cells: list[str]) -> bool:
    is_prose = all(map(is_text, cells)) and labels.lower_age(cells[0]) is None
    return bool(_NOTE.match(cells[0])) or is_prose


def _without_empty_columns(rows: list[Row], sheet: Sheet) -> tuple[list[Row], set[int], list[int]]:
    numeric = [row for row in rows if any(map(is_number, row.cells))]
    filled = {k for row in numeric for k, cell in enumerate(row.cells) if cell}
    end = max(filled, default=-1) + 1
    empty = set(range(end)) - filled
    gaps = [*sorted(empty), *range(end, min((sheet.widths[x.line] for x in numeric), default=0))]
    kept = [
        Row(line, [cell for k, cell in enumerate(cells) if cell or k not in empty])
        for line, cells in rows
    ]
    # Spaces line cells up, and a workbook's table may start anywhere.
    if sheet.separator == " " or (not sheet.separator and gaps == [*range(len(gaps))]):
        gaps = []
    return kept, empty, [k + 1 for k in gaps]


def _starts_data(rows: list[Row], at: int) -> bool:
    cells = rows[at].cells
    if all(is_text(cell) or not cell for cell in cells) or _heads_a_stack(cells):
        return False
    if at + 1 == len(rows) or not is_text(cells[0]):
        return True
    # A title such as "Contacts, 2020" stands above a header, or above rows without labels.
    below = rows[at + 1].cells
    if len(cells) != len(rows[-1].cells):
        return is_text(below[0]) and any(map(is_number, below)) and not _is_corner(below[0])
    heads_numbers = len(below) > 1 and all(map(is_text, below[1:]))
    return not (heads_numbers and _is_corner(below[0]))


def _heads_a_stack(cells: list[str]) -> bool:
    """pandas gives the values of a long form the heading 0."""
    *names, last = cells
    is_named = bool(names) and names[0] != names[-1] and labels.names_groups(names[0])
    is_bare = all(re.fullmatch("(level_[0-9])?", name) for name in names)
    is_header = is_bare or (is_named and _is_corner(names[0]) and all(map(str.isidentifier, names)))
    return last == "0" and len(names) > 1 and is_header


def _is_corner(cell: str) -> bool:
    """Whether it starts a header. Age 1 and Region 1 start rows."""
    return not cell or (labels.names_groups(cell) and not re.search("[0-9]", cell))


def _is_short_header(rows: list[Row]) -> bool:
    """R's write.table gives the column of row names no heading."""
    first = rows[0].cells
    if len(rows) < 3 or len(first) + 1 != len(rows[1].cells):
        return False
    down = [row.cells[0] for row in rows[1:]]
    return labels.same_groups(first, down) or (len(first) > 1 and labels.rises(first))


def _check_header(above: list[Row], width: int) -> None:
    """A spoilt first row must not pass for a header, nor an empty column go unnoticed."""
    if not above or width == 1:
        return
    *titles, header = above
    short = len(header.cells) == 1 and re.fullmatch(r"[0-9]{1,2}\W+[0-9]{0,2}", header.cells[0])
    is_second = any(len(row.cells) == width for row in titles) and not _is_corner(header.cells[0])
    if short or is_second:
        remedy = f"{PLAIN} Keep one line of labels, and put a title in one cell."
        raise InputError(f"line {header.line} has no numbers, but looks like a row", remedy)
    if len(header.cells) > width:
        problem = f"line {header.line} has more labels than there are columns of numbers"
        raise InputError(problem, f"{PLAIN} Put a title in one cell, or on a line after #.")
