"""A table's numbers with their labels, put into the order that the labels ask for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from epistab._errors import InputError
from epistab._language.tables import labels
from epistab._language.tables.entries import is_number
from epistab._language.tables.labels import Key

Orders = dict[frozenset[Key], tuple[list[Key], str]]  # of a set of groups, and the file it is from


@dataclass(frozen=True)
class Table:
    """A list is a table of one column."""

    numbers: list[list[str]]
    down: Sequence[str] = ()
    across: Sequence[str] = ()
    corner: str | None = None  # the heading above the labels of the rows
    notes: tuple[str, ...] = ()  # what was assumed, for warnings
    unordered: bool = False  # in long form, where the file gives the groups no order

    def transposed(self) -> Table:
        numbers = [list(column) for column in zip(*self.numbers, strict=True)]
        return replace(self, numbers=numbers, down=self.across, across=self.down)

    def with_rows_as(self, wanted: Sequence[Key]) -> Table:
        position = {key: k for k, key in enumerate(labels.keys(self.down))}
        order = [position[key] for key in wanted]
        numbers, down = [self.numbers[k] for k in order], [self.down[k] for k in order]
        return replace(self, numbers=numbers, down=down)

    def noting(self, *notes: str) -> Table:
        return replace(self, notes=tuple(dict.fromkeys([*self.notes, *notes])))


def in_order(table: Table) -> Table:
    """Rows that are labelled with values of the index follow it, and columns follow the rows."""
    if len(table.numbers) == 1:
        table = table.transposed()
    is_square = bool(table.down) and labels.same_groups(table.down, table.across)
    if _are_row_names(table):
        raise InputError(
            "the rows are numbered, but are not in the order of their numbers",
            "Sort them, or remove the numbers to keep the order of the file.",
        )
    table = _rows_in_order(table, "rows")
    if is_square:
        return table.transposed().with_rows_as(labels.keys(table.down)).transposed()
    if len(table.numbers[0]) > 1:
        return _rows_in_order(table.transposed(), "columns").transposed()
    return table


def _are_row_names(table: Table) -> bool:
    """R and pandas keep the old row numbers when they sort, so either order may be meant."""
    is_shuffled = labels.counts(table.down) and not labels.rises(table.down)
    return is_shuffled and table.corner == "" and not labels.same_groups(table.down, table.across)


def _rows_in_order(table: Table, what: str) -> Table:
    ages = labels.ages(table.down)
    if not ages or ages == sorted(ages):
        return table
    if labels.counts(table.down) or table.unordered:
        return table.with_rows_as(sorted(ages))
    numeric = [is_number(label) for label in table.down]
    if any(numeric) and (not all(numeric) or labels.names_ages(table.corner or "")):
        remedy = "Sort them from the youngest group to the oldest."
        raise InputError(f"the {what} are not in the order of their ages", remedy)
    return table.noting(
        f"the labels of the {what} do not rise. Groups are numbered in the order of the file"
    )


def matched(table: Table, name: str, orders: Orders) -> Table:
    """In the order of the earlier tables that have the same groups. It is added to `orders`."""
    for _ in ("rows", "columns"):
        own = labels.keys(table.down)
        if len(set(own)) == len(table.numbers) > 1:
            wanted, other = orders.setdefault(frozenset(own), (own, name))
            if table.unordered:
                table = table.with_rows_as(wanted)
            elif own != wanted:
                problem = f"the groups are in another order than in {other}"
                raise InputError(problem, "Put them in the same order in both.")
        table = table.transposed()
    return table
