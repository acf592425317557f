"""Plain text for terminals: numbers, paragraphs and tables that never cut a cell."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence

from rich.cells import cell_len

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
    if error <= 1e-7 * abs(value) or not math.isfinite(error):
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
    return indented(wrapped, indent)


def indented(text: str, indent: int = 2) -> str:
    """Line by line and never wrapped, so that a formula can be copied."""
    return textwrap.indent("\n".join(map(printable, text.split("\n"))), " " * indent)


def lines(*parts: str) -> str:
    return "\n".join(filter(None, parts))


def sections(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))


def table(
    labels: Sequence[str], columns: Iterable[tuple[str, Iterable[float]]], digits: int = DIGITS
) -> str:
    cells = [(heading, [number(value, digits) for value in values]) for heading, values in columns]
    return word_table(labels, cells)


def word_table(labels: Sequence[str], columns: Iterable[tuple[str, Iterable[str]]]) -> str:
    """A row for each label. Columns that do not fit the width go on in a block below."""
    side = _padded(["", *labels], right=False)
    filled = [_padded([heading, *cells], right=True) for heading, cells in columns]
    blocks = _blocks(filled, WIDTH - cell_len(side[0]))
    return sections(*(lines(*map(_GAP.join, zip(side, *block, strict=True))) for block in blocks))


def _padded(cells: list[str], right: bool) -> list[str]:
    cells = [printable(cell) for cell in cells]
    width = max(map(cell_len, cells))
    pairs = [(" " * (width - cell_len(cell)), cell) for cell in cells]
    return [space + cell if right else cell + space for space, cell in pairs]


def _blocks(columns: list[list[str]], room: int) -> Iterator[list[list[str]]]:
    block: list[list[str]] = []
    for column in columns:
        if block and sum(len(_GAP) + cell_len(item[0]) for item in [*block, column]) > room:
            yield block
            block = []
        block.append(column)
    if block:
        yield block
