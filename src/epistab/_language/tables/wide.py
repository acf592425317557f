"""A table that is laid out as its matrix or list is: which edges are labels, and which are data.

Text along an edge is labels. Numbers are labels only where the size that the model expects leaves
that row or column over, or where their heading shows it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from epistab._errors import InputError
from epistab._language.tables import labels
from epistab._language.tables.body import Body
from epistab._language.tables.cuts import Cut, cut_of, has_age_header, has_plain_header
from epistab._language.tables.entries import is_date, is_number, is_text, numbers_of, value_of
from epistab._language.tables.order import Table
from epistab._language.tables.sizes import Size, fits, in_words

_MOST_LABEL_COLUMNS = 4
_SUM_ROUNDING = 0.01  # relative: a printed total is the sum of the unrounded entries
_LABELS = (
    "Declare the groups, as in index a: 1..3, and use the table with that index. "
    "Or write the labels as text, such as 0-4 or age0. If they are data, add text labels."
)


def wide_table(body: Body, size: Size) -> Table:
    plain = cut_of(body, has_plain_header(body), size)
    if fits(size, *plain.shape) and plain.is_numbers():
        return _table(plain, is_settled=all(size)).noting(*_ages_as_data(plain))
    if any(size):
        fitting = list(_fitting(body, size))
        found = [item for item in fitting if item[0].is_numbers()]
        if not found and not plain.is_numbers():
            found = fitting[-1:]  # to be refused at the cell that is at fault
        found = [item for item in found if not item[1]] or found
        if len(found) == 1:
            cut, guesses = found[0]
            why = f"was taken for labels, since the model expects {in_words(size)}"
            return _table(cut, is_settled=all(size)).noting(*(f"{x} {why}" for x in guesses))
    table = _table(plain, is_settled=any(size))
    return table.noting(*_unused(plain, size)) if any(size) else table


def _ages_as_data(cut: Cut) -> list[str]:
    if cut.left or min(cut.shape) < 2 or not labels.names_ages("".join(cut.across[:1])):
        return []
    return [f"column {cut.body.columns[0]} was read as data, though its heading is that of ages"]


def _fitting(body: Body, size: Size) -> Iterator[tuple[Cut, list[str]]]:
    """Each cut that has the size, with the edges that nothing else shows to be labels."""
    most = min(len(body.columns) - 1, _MOST_LABEL_COLUMNS)
    has_header = bool(body.headings) and all(body.headings)
    for top, left in itertools.product((False, True), range(most + 1)):
        if top and (len(body.rows) == 1 or has_header):
            continue
        if not top and has_age_header(body):
            continue
        cut = cut_of(body, top, size, left)
        if not fits(size, *cut.shape):
            continue
        edges = {f"column {body.columns[k]}": _is_label_column(cut, k) for k in range(left)}
        if top:
            edges[f"line {body.rows[0].line}"] = _is_header(cut)
        guesses = [name for name, verdict in edges.items() if verdict is None]
        # Two guesses must bear each other out.
        agree = len(guesses) < 2 or labels.same_groups(cut.across, cut.column(0))
        if False not in edges.values() and agree:
            yield cut, guesses


def _is_header(cut: Cut) -> bool | None:
    """None where it may be, as rising numbers may."""
    across, corner = cut.across, cut.headings[0] if cut.left else None
    if not all(map(_may_be_label, across)):
        return False
    if corner is not None and (not corner or labels.names_groups(corner)):
        is_row = any(map(labels.names_groups, cut.column(0)))  # as under Region 1 and Region 2
        return not is_row and _are_labels(across)
    if corner and is_text(corner):
        down = cut.column(cut.left - 1)
        heads_ages = (
            labels.lower_age(corner) is None and labels.rises(down) and labels.rises(across)
        )
        return labels.same_groups(across, down) or (heads_ages and is_number(down[0]))
    if len(across) < 2 and across != ["0"]:  # which is pandas' heading for a list
        return False
    lines = [[row.cells[k] for k in cut.columns] for row in cut.body.rows]
    return _by_values(across, lines)


def _is_label_column(cut: Cut, at: int) -> bool | None:
    cells, heading = cut.column(at), cut.headings[at] if cut.headings else None
    if not all(map(_may_be_label, cells)):
        return False
    if not any(map(is_number, cells)) or (at == 0 and heading == "" and labels.counts(cells)):
        return True
    if at > 0:
        follows_count = at == 1 and labels.counts(cut.column(0))
        names = labels.names_groups if follows_count else labels.names_ages
        is_ages = bool(labels.ages(cells)) and not all(map(is_number, cells))
        return is_ages or names(heading or "")
    if heading is not None and (labels.names_groups(heading) or (cut.top and not heading)):
        return _are_labels(cells)
    if len(cells) < 2:
        return False
    if cut.top and labels.same_groups(cells, cut.across) and not is_number(heading or ""):
        return True
    return _by_values(cells, [cut.column(k) for k in (at, *cut.columns)])


def _may_be_label(cell: str) -> bool:
    return is_number(cell) or is_text(cell) or is_date(cell)


def _are_labels(cells: list[str]) -> bool:
    """Under a heading for labels, they need only be whole or in order, and all different."""
    whole = all(value_of(cell).is_integer() for cell in cells if is_number(cell))
    return len(set(cells)) == len(cells) and (whole or labels.rises(cells))


def _by_values(edge: list[str], lines: list[list[str]]) -> bool | None:
    """`lines` run alongside the edge, and begin with it."""
    if not all(map(is_number, edge)):
        is_ages = bool(labels.ages(edge)) or any(map(is_date, edge))
        return True if is_ages else None if _are_labels(edge) else False
    return None if labels.rises(edge) and not _has_sum(lines) else False


def _has_sum(lines: list[list[str]]) -> bool:
    """Whether the first or the last line is the sum of the others."""
    if len(lines) < 3 or not all(is_number(cell) for line in lines for cell in line):
        return False
    crossing = [[*map(value_of, cells)] for cells in zip(*lines, strict=True)]
    return any(
        all(math.isclose(sum(x) - x[end], x[end], rel_tol=_SUM_ROUNDING) for x in crossing)
        for end in (0, -1)
    )


def _table(cut: Cut, is_settled: bool) -> Table:
    body, first = cut.body, cut.rows[0]
    if not is_settled and not first.cells[0]:
        problem = f"line {first.line} starts with an empty cell, so it may hold labels or data"
        raise InputError(problem, _LABELS)
    entries = [body.entry(row, k) for row in cut.rows for k in cut.columns]
    flat, (height, width) = numbers_of(entries, body.separator), cut.shape
    numbers = [flat[k : k + width] for k in range(0, len(flat), width)]
    has_header = bool((cut.top and cut.left) or (body.header and len(body.header.cells) > 1))
    if body.gaps and not has_header and height + cut.top != width:
        # With no labels to tell, only a square shows that an empty column is a margin.
        raise InputError(
            f"column {body.gaps[0]} is empty from line {body.rows[0].line} on",
            "Fill it in, with 0 for none, or remove it with its separators.",
        )
    if not is_settled:
        _refuse_numeric_labels(numbers, first.line, cut.left > 0, has_header)
    telling = _telling_column(cut)
    down = [] if telling is None else cut.column(telling)
    for names in (down, cut.across):
        if len(names) > 1 and any(map(labels.is_total, names)):
            raise InputError("a row or a column is a total, which is no group", "Remove it.")
    corner = cut.headings[telling] if cut.headings and telling is not None else None
    notes = [f"{where} is a total, and was left out" for where in cut.totals]
    return Table(numbers, down, cut.across, corner).noting(*notes)


def _telling_column(cut: Cut) -> int | None:
    """The labels that say most of the groups: their names, rather than row numbers."""
    distinct = [k for k in range(cut.left) if len(set(cut.column(k))) == len(cut.rows)]
    return min(distinct, key=lambda k: labels.counts(cut.column(k)), default=None)


def _unused(cut: Cut, size: Size) -> list[str]:
    """A model may use a part of its table, but one row over is more likely labels or a total.

    A table that is too small is refused later, at the member that it lacks.
    """
    height, width = cut.shape
    held = f"the table is {height} by {width} without its labels, "
    held += f"but the model expects {in_words(size)}"
    if len(size) == 1 and min(height, width) > 1:
        remedy = 'To read one column, give its heading: table("ages.csv", "population").'
        raise InputError(held, remedy)
    if len(size) == 1:
        size = (size[0], frozenset()) if width == 1 else (frozenset(), size[0])
    if len(size) != 2:
        return []
    spare = [n - max(lengths, default=n) for n, lengths in zip(cut.shape, size, strict=True)]
    if max(spare) <= 0:
        return []
    is_part = min(height, width) == 1 or height == width
    if _has_no_spare_edge(cut) or (is_part and max(spare) > 1):
        return [f"{held}. The index reads its first entries, and the rest stay in the model"]
    if spare[0] > 0:
        first, last = f"line {cut.rows[0].line}", f"line {cut.rows[-1].line}"
    else:
        first, last = (f"column {cut.body.columns[cut.columns[k]]}" for k in (0, -1))
    raise InputError(
        f"there is a spare {'row' if spare[0] > 0 else 'column'}: {held}",
        f"If {first} holds labels, write them as text, such as 0-4. "
        f"If {last} is a total, remove it. Otherwise correct the index.",
    )


def _has_no_spare_edge(cut: Cut) -> bool:
    """Whether the first row and column are plainly data, so that the model uses a part."""
    has_headings = bool(cut.across) and not any(map(is_number, cut.across))
    if cut.left:
        return has_headings or (cut.shape[1] == 1 and bool(labels.ages(cut.column(0))))
    lines = [row.cells for row in cut.rows]
    if len(lines) != len(cut.columns) or _has_sum(lines) or not cut.is_numbers():
        return False
    if has_headings:
        return not labels.names_groups(cut.across[0])
    return not any(_are_labels(edge[1:]) for edge in (lines[0], cut.column(0)))


def _refuse_numeric_labels(numbers: list[list[str]], line: int, down: bool, across: bool) -> None:
    """Rising whole numbers along an unlabelled edge, where the rest is a square or a list."""
    height, width = len(numbers), len(numbers[0])
    top, left = numbers[0], [row[0] for row in numbers]
    if min(height, width) < 2:
        return

    def rise(cells: list[str]) -> bool:
        return labels.rises(cells) and all(float(cell).is_integer() for cell in cells)

    both = height > 2 and top[1:] == left[1:] and rise(top[1:])
    row = rise(top) and (height == width + 1 or height == 2 < width)
    column = rise(left) and (width == height + 1 or width == 2 < height)
    if (both or row) and not across:
        raise InputError(f"line {line} may hold labels or data", _LABELS)
    if column and not down:
        raise InputError(f"the first cells from line {line} on may be labels or data", _LABELS)
