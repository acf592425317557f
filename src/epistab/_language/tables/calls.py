"""Replaces each table("file") in a model's text by the numbers in that file.

The text then stands alone: variants, claims, workers and saved records never open the file.
"""

from __future__ import annotations

import functools
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from epistab._errors import InputError, Place, warn
from epistab._language.statements import read_statements
from epistab._language.syntax.tokens import LINE_END, Token
from epistab._language.syntax.typography import plain_line
from epistab._language.tables.cells import Sheet
from epistab._language.tables.opening import SUFFIXES, open_sheets
from epistab._language.tables.order import Orders, Table, matched
from epistab._language.tables.reading import read_table
from epistab._language.tables.sizes import NAME, Sizes

_MAX_NUMBERS = 20_000  # in all of a model's tables
_LONGEST_LEFT_SIDE = 200
_FROM = "  # from "
_STRING = re.compile(r'"[^"]*"')
_CALL = re.compile(r'(?<!\w)table\s*\(\s*"[^"]*"(?:\s*,\s*"[^"]*"){0,2}\s*\)')
_CODE = re.compile(r'(?:"[^"]*"|\\%|[^#%])*')  # LaTeX starts a comment with %
_NO_CODE = re.compile(r"```|(\s*variant\s+\w+\s*:)?\s*title\s*:", re.IGNORECASE)
_LEFT_SIDE = re.compile(rf"(?:({NAME})\s*(?:\[([^\]]*)\])?\s*(?:\([^)]*\))?\s*)?&?=[\s&]*\Z")
_END = re.compile(r"\s*(?:[,;.]|\\\\|\Z)")
_NUMBERS = r"\[[-+0-9.eE, ]*\]"
_LIST = re.compile(rf"\[{_NUMBERS}(?:, {_NUMBERS})*\]|{_NUMBERS}")


class _Call(NamedTuple):
    place: Place
    file: str
    choices: list[str]
    name: str  # of what it defines
    subscripts: str


def with_tables(text: str, source: str) -> str:
    """Paths start at the folder of `source`. Every line keeps its number."""
    if "table" not in text:
        return text
    pieces = re.split(f"({LINE_END})", text)
    lines = pieces[::2]
    codes = [_code(line) for line in lines]
    if not (calls := list(_calls(lines, codes, source))):
        return text
    tables = _tables(calls, Sizes("\n".join(codes)), Path(os.path.expanduser(source)).parent)
    by_line: dict[int, list[tuple[_Call, Table]]] = defaultdict(list)
    for call, table in zip(calls, tables, strict=True):
        by_line[call.place.line].append((call, table))
    for number, found in by_line.items():
        pieces[2 * number - 2] = _filled(lines[number - 1], found)
    filled = "".join(pieces)
    try:
        read_statements(filled, source)
    except InputError as error:
        if error.line in by_line:
            read_statements(text, source)  # the same error, with the line as it was typed
    return filled


def _code(line: str) -> str:
    """In plain characters that keep their columns, and without a comment."""
    plain = plain_line(line)
    return "" if _NO_CODE.match(plain) else next(_CODE.finditer(plain))[0]


def _calls(lines: list[str], codes: list[str], source: str) -> Iterator[_Call]:
    """Those that are the whole right side of a definition. The parser refuses the others."""
    earlier = ""
    for number, (line, code) in enumerate(zip(lines, codes, strict=True), start=1):
        for found in _CALL.finditer(code):
            start, end = found.span()
            before = earlier + code[max(0, start - _LONGEST_LEFT_SIDE) : start]
            if (left := _LEFT_SIDE.search(before)) and _END.match(code, end):
                quoted = _STRING.finditer(code, start, end)
                file, *choices = (line[x.start() + 1 : x.end() - 1] for x in quoted)
                place = Place(source, number, line, start + 1, end - start)
                yield _Call(place, file, choices, left[1] or "", left[2] or "")
        if code.strip():
            earlier = code.rstrip()[-_LONGEST_LEFT_SIDE:] + " "


def _tables(calls: list[_Call], sizes: Sizes, folder: Path) -> list[Table]:
    files: dict[str, list[Sheet]] = {}
    tables, count = [], 0
    for call in calls:
        if call.file not in files:
            files[call.file] = open_sheets(folder, call.file, call.place)
        with pointing_at(call.file, call.place):
            table = read_table(files[call.file], call.choices, sizes.of(call.name, call.subscripts))
        if (count := count + len(table.numbers) * len(table.numbers[0])) > _MAX_NUMBERS:
            problem = f"the tables hold over {_MAX_NUMBERS:,} numbers"
            raise InputError(problem, "Use fewer groups.", call.place)
        tables.append(table)
    orders: Orders = {}
    for k in sorted(range(len(calls)), key=lambda k: tables[k].unordered):
        with pointing_at(calls[k].file, calls[k].place):
            tables[k] = matched(tables[k], f"the table on line {calls[k].place.line}", orders)
    for call, table in zip(calls, tables, strict=True):
        for note in table.notes:
            warn(f"line {call.place.line}: in {call.file}, {note}")
    return tables


@contextmanager
def pointing_at(file: str, place: Place) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in {file}, {error.problem}", error.remedy, place) from None


def _filled(line: str, found: list[tuple[_Call, Table]]) -> str:
    parts, at = [], 0
    for call, table in found:
        start = call.place.column - 1
        parts += [line[at:start], _listed(table.numbers)]
        at = start + call.place.width
    files = dict.fromkeys(call.file for call, _ in found)
    return "".join([*parts, line[at:], _FROM, ", ".join(files)])


def _listed(rows: list[list[str]]) -> str:
    """One row or one column is a vector."""
    if len(rows) == 1 or len(rows[0]) == 1:
        return f"[{', '.join(cell for row in rows for cell in row)}]"
    return f"[{', '.join(_listed([row]) for row in rows)}]"


def without_numbers(statements: list[list[Token]], written: str) -> list[list[Token]]:
    """The statements of `with_tables(written)`, at places that show none of a table's numbers.

    Errors quote their line, and a model can name a file that its reader did not mean to show.
    """
    lines = re.split(LINE_END, written)

    @functools.cache
    def cover(number: int, text: str) -> _Cover | None:
        from_table = _FROM in text and text.lower().endswith(SUFFIXES)
        return _cover(text, lines[number - 1]) if from_table else None

    def covered(token: Token) -> Token:
        found = cover(token.place.line, token.place.text)
        return token._replace(place=found.moved(token.place)) if found else token

    return [[covered(token) for token in tokens] for tokens in statements]


class _Cover(NamedTuple):
    text: str
    spans: list[tuple[range, range]]  # of each list in the line, and of what stands for it here

    def moved(self, place: Place) -> Place:
        at, shift = place.column - 1, 0
        for hidden, shown in self.spans:
            if at in hidden:
                return replace(place, text=self.text, column=shown.start + 1, width=len(shown))
            if at >= hidden.stop:
                shift = shown.stop - hidden.stop
        return replace(place, text=self.text, column=place.column + shift)


def _cover(line: str, written: str) -> _Cover:
    """A text that is read again no longer has its calls, and shows [...] in their place."""
    written, is_again = written.lstrip("\ufeff"), written.lstrip("\ufeff") == line
    code, typed = _code(line), _code(written)
    spans, parts, at, shift = [], [], 0, 0
    for found in _LIST.finditer(code):
        start, end = found.span()
        if code[max(0, start - _LONGEST_LEFT_SIDE) : start].rstrip(" \t&")[-1:] not in ("", "="):
            continue  # a subscript
        if call := _CALL.match(typed, start + shift):
            width = len(call[0])
        elif is_again:
            width = len("[...]")
        else:
            continue
        spans.append((range(start, end), range(start + shift, start + shift + width)))
        parts += [line[at:start], "[...]"]
        at, shift = end, shift + width - (end - start)
    return _Cover("".join([*parts, line[at:]]) if is_again else written, spans)
