"""Plain text for terminals: numbers, paragraphs and tables that never cut a cell.

What is built here keeps its structure, from which `markup` makes HTML and LaTeX.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from rich.cells import cell_len

from epistab._errors import listed as listed
from epistab._output.blocks import Formulas, Heading, Paragraph, Table, Text, Verbatim, blocks_of

if TYPE_CHECKING:
    from epistab._model.system import System

WIDTH = 80
DIGITS = 7
_GAP = "  "


def printable(text: str) -> str:
    """Users' text on one line, without the control characters that a terminal would obey."""
    return "".join(char if char.isprintable() else " " for char in text)


def number(value: float, digits: int = DIGITS) -> str:
    """Significant digits, or a dash where there is no value."""
    return "-" if math.isnan(value) else f"{value + 0.0:.{digits}g}"  # adding 0 turns -0 into 0


def signed(value: float | None, digits: int = DIGITS) -> str:
    """A rate of growth, whose sign is its message."""
    return "-" if value is None else ("+" if value > 0 else "") + number(value, digits)


def estimate(value: float | None, interval: tuple[float, float] | None) -> str:
    """To the digits that its interval supports. Rounding only ever widens the interval."""
    if value is None or interval is None:
        return signed(value)
    error = max(value - interval[0], interval[1] - value)
    if error <= 10.0**-DIGITS * abs(value) or not math.isfinite(error):
        return signed(value)
    places = 1 - math.floor(math.log10(error))
    shown = round(value, places)
    error = math.ceil((error + abs(shown - value)) * 10.0**places) / 10.0**places
    return f"{signed(shown, 15)} ± {number(error)}"


def assignments(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={value:.15g}" for name, value in values.items())


def paragraph(text: str, indent: int = 0) -> str:
    """Wrapped at spaces only, so that numbers and names stay whole."""
    room = WIDTH - indent
    wrapped = textwrap.fill(printable(text), room, break_long_words=False, break_on_hyphens=False)
    return Text(indented(wrapped, indent), [Paragraph(printable(text))] if wrapped else [])


def headline(text: str) -> str:
    return Text(paragraph(text), [Heading(printable(text))])


def formulas(text: str, system: System, *sides: tuple[str, str]) -> str:
    """`text` in a terminal, and elsewhere these left and right sides, typeset."""
    return Text(text, [Formulas(system, sides)])


def indented(text: str, indent: int = 2) -> str:
    """Line by line and never wrapped, so that a formula can be copied."""
    clean = "\n".join(map(printable, text.split("\n")))
    blocks = text.blocks if isinstance(text, Text) else [Verbatim(clean)] * bool(text)
    return Text(textwrap.indent(clean, " " * indent), blocks)


def lines(*parts: str) -> str:
    """A plain first line is the heading of any paragraphs or tables after it."""
    if parts and type(parts[0]) is str and any(isinstance(part, Text) for part in parts[1:]):
        first = parts[0]
        parts = (
            Text(first, [Heading(first)]) if first and "\n" not in first else first,
            *parts[1:],
        )
    return _joined("\n", parts)


def sections(*parts: str) -> str:
    return _joined("\n\n", parts)


def _joined(gap: str, parts: Sequence[str]) -> Text:
    blocks = (block for part in parts for block in blocks_of(part))
    return Text(gap.join(filter(None, parts)), blocks)


def table(
    labels: Sequence[str], columns: Iterable[tuple[str, Iterable[float]]], digits: int = DIGITS
) -> str:
    cells = [(heading, [number(value, digits) for value in values]) for heading, values in columns]
    return word_table(labels, cells)


def word_table(labels: Sequence[str], columns: Iterable[tuple[str, Iterable[str]]]) -> str:
    """A row for each label. Columns that do not fit the width go on in a block below."""
    shown = [(printable(name), [*map(printable, cells)]) for name, cells in columns]
    side = _padded(["", *labels], right=False)
    filled = [_padded([heading, *cells], right=True) for heading, cells in shown]
    groups = column_groups(filled, WIDTH - cell_len(side[0]))
    text = sections(*(lines(*map(_GAP.join, zip(side, *group, strict=True))) for group in groups))
    return Text(text, [Table([*map(printable, labels)], shown)] if shown else [])


def on_pages(text: str) -> str:
    """Left out of a terminal, and shown in HTML and LaTeX."""
    return Text("", blocks_of(text))


def _padded(cells: list[str], right: bool) -> list[str]:
    cells = [printable(cell) for cell in cells]
    width = max(map(cell_len, cells))
    pairs = [(" " * (width - cell_len(cell)), cell) for cell in cells]
    return [space + cell if right else cell + space for space, cell in pairs]


def column_groups(columns: list[list[str]], room: int) -> Iterator[list[list[str]]]:
    block: list[list[str]] = []
    for column in columns:
        if block and sum(len(_GAP) + max(map(cell_len, x)) for x in [*block, column]) > room:
            yield block
            block = []
        block.append(column)
    if block:
        yield block
