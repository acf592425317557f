"""The record and the rows of a result's CSV file, as written or as a spreadsheet saved it again.

A spreadsheet splits the record's lines at their commas like any other. It then quotes and pads the
pieces, and may retype one that is a number or take the quotes off one that is a word.
"""

from __future__ import annotations

import csv
import json
import re
from contextlib import suppress
from typing import Any, NamedTuple

from epistab._errors import InputError
from epistab._language.files import decode
from epistab._language.tables.cells import Row, split_cells, split_lines, trimmed
from epistab._language.tables.entries import is_number, value_of
from epistab._language.tables.workbooks import ZIP_MARK, as_text, read_workbook
from epistab._output.documents import Document

_MAX_UNPACKED = 256 * 2**20
_OPENING = re.compile(r'(?m)(?:^|(?<=\r))[ \t]*"? *# ?\{')
_CLOSING = re.compile(r'\s*"? *# ?\}[\s,;"|]*')
_HEADER = re.compile(r"_mean\b|\bfailure\b")
_KEY = re.compile(r'#\s*"(\w+)":')
_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"')
_INTACT = re.compile(r'\s*(?:"|[-+0-9.eE]+\])')
# Where a piece starts with a quote, some programs take off the first pair and others the outermost.
_FIRST_WORD = re.compile(r"""([^":]+?)(: (?:[-"\[{0-9]|true|false).*|(?<![0-9])\]\}?)""")
_LONGEST_LIST = 1000
_QUOTE = re.compile(r'\\.|"')


class Saved(NamedTuple):
    record: Document
    header: Row
    rows: list[Row]  # as long as the header
    separator: str  # empty in a workbook
    lost: list[str]  # the keys of the record that could not be put together again


def may_hold_rows(start: bytes) -> bool:
    """By the first bytes of a file."""
    plain = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
    return start.startswith(ZIP_MARK) or bool(_OPENING.search(plain))


def read_saved(data: bytes) -> Saved | None:
    """None if it has no record. A ValueError says what is damaged."""
    try:
        if data.startswith(ZIP_MARK):
            return _from_workbook(data)
        return _from_text(decode(data, "it", warn_of_guesses=False))
    except InputError as error:
        raise ValueError(error.problem) from None


def _from_workbook(data: bytes) -> Saved | None:
    for lines in read_workbook(data, "it", _MAX_UNPACKED).values():
        rows = [Row(number, [*map(as_text, cells)]) for number, cells in enumerate(lines, start=1)]
        start = next((k for k, x in enumerate(rows) if _OPENING.match("".join(x.cells))), None)
        if start is not None:
            comment, table = _parted(rows[start:])
            return _saved(comment, table, "", [])
    return None


def _from_text(text: str) -> Saved | None:
    lines = split_lines(text.lstrip("\ufeff"))
    start = next((k for k, line in enumerate(lines) if _OPENING.match(line)), None)
    if start is None:
        return None
    end = start + 1
    while end < len(lines) and re.match(r'\s*"? *#|[\s,;"|]*$', lines[end]):
        end += 1
        if _CLOSING.fullmatch(lines[end - 1]):
            break
    header = next(filter(_HEADER.search, lines[end:]), "".join(lines[end : end + 1]))
    separator = next((x for x in ";\t|" if x in header), ",")
    written = [Row(k, [line.strip()]) for k, line in enumerate(lines[start:end], start=start + 1)]
    comment = [_comment_cells(row, separator) for row in written if row.cells[0].strip(' \t,;"|')]
    table = split_cells(lines[end:], separator, end + 1)
    is_untouched = lines[start] == "# {" and all(row.cells[0][:1] != '"' for row in written)
    saved = _saved(comment, table, separator, written)
    if is_untouched and lines[-1].strip():  # some spreadsheets end no last line
        raise ValueError("it is cut short: its last line has no end, and may have lost digits")
    return saved


def _comment_cells(row: Row, separator: str) -> Row:
    # Spaces after a separator belong to the record.
    return Row(row.line, next(csv.reader(row.cells, delimiter=separator)))


def _parted(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    rows = [row for row in rows if trimmed(row.cells)]
    end = next((k for k, row in enumerate(rows) if not row.cells[0].startswith("#")), len(rows))
    return rows[:end], rows[end:]


def _saved(comment: list[Row], table: list[Row], separator: str, written: list[Row]) -> Saved:
    table = [row for row in table if trimmed(row.cells)]
    titles = next((k for k, row in enumerate(table) if any(map(_HEADER.search, row.cells))), 0)
    table, joiner = table[titles:], ","
    if table and len(trimmed(table[0].cells)) == 1:
        # A spreadsheet that expects semicolons leaves each line in one cell.
        table = [split_cells([";".join(trimmed(x.cells))], ",", x.line)[0] for x in table]
        joiner, separator = ";", ","
    record, lost = _record(comment, {row.line: row.cells[0] for row in written}, joiner)
    if len(table) < 2:
        raise ValueError("it is cut short")
    header = Row(table[0].line, trimmed(table[0].cells))
    return Saved(
        record, header, [_filled(x, header, separator) for x in table[1:]], separator, lost
    )


def _filled(row: Row, header: Row, separator: str) -> Row:
    """Empty cells at the end may be dropped or added, but a short row may also have lost one."""
    cells, width = trimmed(row.cells), len(header.cells)
    may_be_empty = not separator or set(header.cells[len(row.cells) :]) <= {"failure", "note"}
    if len(cells) > width or not may_be_empty:
        raise ValueError(f"line {row.line} has {len(row.cells)} cells, not {width}")
    return Row(row.line, cells + [""] * (width - len(cells)))


def _record(comment: list[Row], written: dict[int, str], joiner: str) -> tuple[Document, list[str]]:
    """It has a key a line."""
    if not _CLOSING.fullmatch("".join(comment[-1].cells)):
        raise ValueError(f"its record cannot be read at line {comment[-1].line}")
    entries = comment[1:-1]
    with suppress(json.JSONDecodeError):
        return dict(_entry(written.get(line, "") or "?") for line, _ in entries), []
    record: Document = {}
    lost = []
    for line, cells in entries:
        try:
            record.update([_entry(_rejoined(cells, joiner))])
        except json.JSONDecodeError:
            if not (key := _KEY.match(cells[0].strip())):
                raise ValueError(f"its record cannot be read at line {line}") from None
            lost.append(key[1])
    return record, lost


def _entry(line: str) -> tuple[str, Any]:
    text = line.strip().removeprefix("#").rstrip(" \t,;|")
    key, value = json.loads("[" + text.replace(":", ",", 1) + "]")
    return key, value


def _rejoined(cells: list[str], joiner: str) -> str:
    cells = cells[: len(trimmed(cells))]
    pieces: list[str] = []
    in_string = False
    for at, cell in enumerate(cells):
        if is_number(cell.strip()) and not in_string:
            cell = repr(value_of(cell.strip()))
        elif is_number(cell):
            # It has lost the space before it, if the rest of its list has spaces.
            rest = (x for x in cells[at : at + _LONGEST_LIST] if not is_number(x))
            cell = " " * (next(rest, " ")[:1] == " ") + cell.replace(",", ".")
        elif pieces and not in_string and not _INTACT.match(cell):
            found = _FIRST_WORD.fullmatch(cell)
            cell = f'"{found[1]}"{found[2]}' if found else f'"{cell}"'
        in_string ^= _QUOTE.findall(cell).count('"') % 2 == 1
        pieces.append(cell)
    return _with_small_truths(joiner.join(pieces))


def _with_small_truths(text: str) -> str:
    pattern = rf"{_STRING.pattern}|\b(TRUE|FALSE)\b"
    return re.sub(pattern, lambda found: found[0].lower() if found[1] else found[0], text)
