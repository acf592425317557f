"""One way to part a table's labels from its data, and the edges that are labels at any size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from epistab._language.tables import labels
from epistab._language.tables.body import Body
from epistab._language.tables.cells import Row
from epistab._language.tables.entries import is_number, is_text
from epistab._language.tables.sizes import Size


@dataclass(frozen=True)
class Cut:
    """Totals are neither labels nor data."""

    body: Body
    top: bool  # the first of the body's rows is a header
    left: int  # so many columns are labels
    rows: list[Row]
    columns: list[int]
    totals: tuple[str, ...]

    @property
    def headings(self) -> list[str]:
        return self.body.rows[0].cells if self.top else self.body.headings

    @property
    def across(self) -> list[str]:
        return [self.headings[k] for k in self.columns] if self.headings else []

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def column(self, at: int) -> list[str]:
        return [row.cells[at] for row in self.rows]

    def is_numbers(self) -> bool:
        return all(is_number(row.cells[k]) for row in self.rows for k in self.columns)


def cut_of(body: Body, top: bool, size: Size, left: int | None = None) -> Cut:
    rows, headings = body.rows[top:], body.rows[0].cells if top else body.headings
    named = [row.cells[: left or 1] for row in rows]
    down = _without_totals(named, size[:1]) if len(body.columns) > 1 else [*range(len(rows))]
    totals = [f"line {rows[k].line}" for k in set(range(len(rows))) - set(down)]
    rows = [rows[k] for k in down]
    if left is None:
        has_labels = _has_plain_labels([row.cells[0] for row in rows], body, top)
        left = max(int(has_labels), _before_ages(headings, rows))
    columns = [*range(left, len(body.columns))]
    if headings:
        kept = [left + k for k in _without_totals([[x] for x in headings[left:]], size[-1:])]
        totals += [f"column {body.columns[k]}" for k in set(columns) - set(kept)]
        columns = kept
    return Cut(body, top, left, rows, columns, tuple(sorted(totals)))


def _before_ages(headings: list[str], rows: list[Row]) -> int:
    """How many columns, such as Country and Year, stand before those of the age groups."""
    start = next((k for k, x in enumerate(headings) if labels.lower_age(x) is not None), 0)
    groups = [x for x in headings[start:] if not labels.is_total(x)]
    if len(groups) < 2 or not labels.rises(groups) or all(map(is_number, groups)):
        return 0
    are_labels = (
        labels.names_groups(headings[k]) or all(is_text(row.cells[k]) for row in rows)
        for k in range(start)
    )
    return start if all(are_labels) else 0


def _without_totals(names: Sequence[Sequence[str]], lengths: Size) -> list[int]:
    """A group may be called All, so such a name counts only if it is one too many."""

    def others(likely: bool) -> list[int]:
        marked = (any(labels.is_total(x, likely) for x in cells) for cells in names)
        return [k for k, is_total in enumerate(marked) if not is_total]

    kept, fewer = others(likely=False), others(likely=True)
    if lengths and len(fewer) in lengths[0] and len(kept) not in lengths[0]:
        kept = fewer
    return kept if len(kept) > 1 else [*range(len(names))]  # a total of one is none


def has_plain_header(body: Body) -> bool:
    """Whether the first row is a header at any size, though it has numbers."""
    corner, *across = body.rows[0].cells
    if len(body.rows) < 3 or not across:
        return False
    if not corner and (across == ["0"] or _is_same_edge(body)):
        return True
    if has_age_header(body):
        return True
    across = [x for x in across if not labels.is_total(x)]
    return labels.rises(across) and not all(map(is_number, across))


def has_age_header(body: Body) -> bool:
    """As the line Age, 2020 does, above 0-4 and 5-9."""
    corner, *down = (row.cells[0] for row in body.rows)
    is_heading = labels.names_ages(corner) and labels.lower_age(corner) is None
    return is_heading and labels.rises(down) and not all(map(is_number, down))


def _is_same_edge(body: Body) -> bool:
    return labels.same_groups(body.rows[0].cells[1:], [row.cells[0] for row in body.rows[1:]])


def _has_plain_labels(first: list[str], body: Body, top: bool) -> bool:
    """Whether the first column is labels at any size."""
    if len(body.columns) == 1:
        return False
    header = body.rows[0] if top else body.header
    if header and len(header.cells) == len(body.columns) and not header.cells[0]:
        return True  # under an empty corner, even numbers are labels
    return all(map(is_text, first)) or (labels.rises(first) and not all(map(is_number, first)))
