"""One column of a table, by its heading."""

from __future__ import annotations

from epistab._errors import InputError
from epistab._language.tables import labels
from epistab._language.tables.body import Body, without_notes
from epistab._language.tables.cells import Row, Sheet, plain
from epistab._language.tables.entries import is_number, is_text, numbers_of
from epistab._language.tables.long import MOST_LABEL_COLUMNS, long_table
from epistab._language.tables.order import Table
from epistab._language.tables.sizes import Size, fits, in_words


def heading_at(sheet: Sheet, heading: str) -> tuple[int, int] | None:
    """Its row and its cell. Case and spaces count only if they tell two headings apart."""
    wanted = plain(heading).strip()
    is_wide = bool(sheet.rows) and any(len(row.cells) > 1 for row in without_notes(sheet.rows)[-1:])
    for fold in (str, lambda cell: "".join(cell.casefold().split())):
        for at, row in enumerate(sheet.rows[:-1]):
            found = [k for k, cell in enumerate(row.cells) if cell and fold(cell) == fold(wanted)]
            is_title = is_wide and len(row.cells) == 1 and not _has_numbers(sheet.rows[at + 1])
            if len(found) > 1:
                problem = f"line {row.line} has the heading {heading!r} more than once"
                raise InputError(problem, "Give each column a heading of its own.")
            if found and not is_title:
                return at, found[0]
            if _has_numbers(row) and _has_numbers(sheet.rows[at + 1]) and len(row.cells) > 2:
                break  # the data have begun
    return None


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row.cells))


def no_heading(heading: str) -> InputError:
    remedy = "Write the heading as the line above the numbers has it."
    return InputError(f"no column has the heading {heading!r}", remedy)


def chosen_column(sheet: Sheet, heading: str, size: Size) -> Table:
    if not (found := heading_at(sheet, heading)):
        raise no_heading(heading)
    body, column = below(sheet, *found, with_notes=any(size))
    if len(size) == 2:
        if table := long_table(body, size, column):
            return table
        raise InputError(
            f"one column is a list, but the model expects {in_words(size)}",
            "For a matrix, give two more columns with the group of the row and of the column, "
            "and a line for each pair. Or leave the heading out.",
        )
    others = [k for k in range(len(body.columns)) if k != column]
    rows, notes = _without_totals(body.rows, others, size)
    numbers = numbers_of([body.entry(row, column) for row in rows], body.separator)
    if any(size) and not fits(size, len(rows), 1):
        raise InputError(
            f"the column {heading!r} has {len(rows)} numbers, from line {rows[0].line} to line "
            f"{rows[-1].line}, but the model expects {in_words(size)}",
            "Keep one row for each group, without a total, or correct the index.",
        )
    down, corner = _row_labels(body, rows, others)
    return Table([[number] for number in numbers], down, corner=corner).noting(*notes)


def below(sheet: Sheet, at: int, column: int, with_notes: bool) -> tuple[Body, int]:
    """The rows under a header, filled up to its length. Other columns may have gaps."""
    header, rows = sheet.rows[at], sheet.rows[at + 1 :]
    rows = without_notes(rows) if with_notes else rows
    width = len(header.cells) if not sheet.separator else sheet.widths[header.line]
    is_short = all(len(row.cells) == width + 1 for row in rows) and all(header.cells)
    first = [row.cells[0] for row in rows]
    # Commas for decimals or thousands give every row a cell more, too.
    has_row_names = is_short and (labels.counts(first) or sheet.separator in (" ", "\t"))
    if sheet.separator and has_row_names:
        header, width, column = Row(header.line, ["", *header.cells]), width + 1, column + 1
    for row in rows if sheet.separator else ():
        # Between spaces an empty cell leaves no trace, and the others move up.
        is_shifted = sheet.separator == " " and len(row.cells) != len(header.cells)
        if len(row.cells) > width or is_shifted:
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells, "
                f"but line {header.line} has {len(header.cells)} headings",
                "Give every row a cell for each heading, and remove commas inside numbers.",
            )
    header, *rows = (Row(x.line, (x.cells + [""] * width)[:width]) for x in (header, *rows))
    return Body(header, rows, [*range(1, width + 1)], [], sheet.separator), column


def _without_totals(rows: list[Row], others: list[int], size: Size) -> tuple[list[Row], list[str]]:
    """A word that many rows share, such as the sex Total, marks no row as a sum."""
    columns = [[row.cells[k] for row in rows] for k in others[:MOST_LABEL_COLUMNS]]
    for likely in (False, True):
        marked = (
            [k for k, x in enumerate(cells) if labels.is_total(x, likely)] for cells in columns
        )
        total = next((found[0] for found in marked if len(found) == 1), None)
        is_spare = any(size) and fits(size, len(rows) - 1, 1)
        if total is not None and len(rows) > 2 and (is_spare or not likely):
            note = f"line {rows[total].line} is a total, and was left out"
            return rows[:total] + rows[total + 1 :], [note]
    return rows, []


def _row_labels(body: Body, rows: list[Row], others: list[int]) -> tuple[list[str], str | None]:
    """The first column that names the groups. Row numbers serve only where none does."""
    found = []
    for k in others[:MOST_LABEL_COLUMNS]:
        cells, heading = [row.cells[k] for row in rows], body.headings[k]
        is_named = labels.names_groups(heading) or any(map(is_text, cells))
        if is_named and len(set(cells)) == len(cells):
            found.append((cells, heading))
    return min(found, key=lambda item: labels.counts(item[0]), default=([], None))
