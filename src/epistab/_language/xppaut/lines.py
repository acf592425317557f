"""The statements of an .ode file: without comments, with lines joined and arrays written out."""

from __future__ import annotations

import operator
import re
from collections.abc import Iterator
from typing import NamedTuple

from epistab._errors import Faults, InputError, Place
from epistab._language.rewritten import whole_line
from epistab._language.syntax.tokens import LINE_END

MAX_STATEMENTS = 20_000  # with arrays written out, as is the next
MAX_CHARACTERS = 1_000_000

_RANGE = re.compile(r"\[ *([0-9]{1,9}) *\.\. *([0-9]{1,9}) *\]")
_SUBSCRIPT = re.compile(r"(?<!\bint)\[([^\[\]]*)\]", re.IGNORECASE)
_FIXED = re.compile(r"(?<=\w)(?<!\bint)\[([0-9]+)\]", re.IGNORECASE)
_OF_J = re.compile(r"j(?:([-+*])([0-9]{1,9}))?|([0-9]{1,9})", re.IGNORECASE)
_OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_END = re.compile(r"d|do|don|done|end", re.IGNORECASE)


class Line(NamedTuple):
    code: str
    place: Place


def read_lines(text: str, source: str, faults: Faults) -> list[Line]:
    lines: list[Line] = []
    characters = 0
    for line in _written_out(_joined(text, source), faults):
        lines.append(line)
        characters += len(line.code)
        if len(lines) > MAX_STATEMENTS or characters > MAX_CHARACTERS:
            problem = (
                f"with its arrays written out, the file has more than {MAX_STATEMENTS:,} "
                f"statements or {MAX_CHARACTERS:,} characters"
            )
            raise InputError(problem, "Use shorter arrays, or split the model.", line.place)
    return lines


def _joined(text: str, source: str) -> Iterator[Line]:
    pieces: list[Line] = []
    for number, line in enumerate([*re.split(LINE_END, text.lstrip("\ufeff")), ""], start=1):
        pieces.append(Line(line.strip().removesuffix("\\"), whole_line(source, number, line)))
        if line.rstrip().endswith("\\"):  # even in a comment, as in XPPAUT
            continue
        code, place = _code(" ".join(piece.code for piece in pieces)), pieces[0].place
        pieces = []
        if _END.fullmatch(code):
            return
        if code:
            yield Line(code, place)


def _code(line: str) -> str:
    """Within braces, # is a convolution. Many files start their comments with %."""
    if re.match(r"#include\s", line):
        return line[1:]
    if line.startswith(('"', "%")) and not re.fullmatch(r"%\s*(\[.*\])?", line):
        return ""
    depth = 0
    for mark in re.finditer(r"[{}#]|\s%", line):
        depth += (mark[0] == "{") - (mark[0] == "}")
        if mark[0] not in "{}" and depth <= 0:
            return line[: mark.start()].strip()
    return line.strip()


def _written_out(lines: Iterator[Line], faults: Faults) -> Iterator[Line]:
    for line in lines:
        found = _RANGE.search(line.code)
        block = [line]
        if line.code.startswith("%"):
            block = list(_until_percent(lines)) if found else []
        with faults.caught():
            if not found:
                yield from (Line(_FIXED.sub(r"\1", item.code), item.place) for item in block)
            elif int(found[1]) > int(found[2]):
                raise InputError("this array has no member", "Write x[1..5].", line.place)
            elif block:
                for j in range(int(found[1]), int(found[2]) + 1):
                    yield from (_member(item, j, found[0]) for item in block)


def _until_percent(lines: Iterator[Line]) -> Iterator[Line]:
    for line in lines:
        if line.code.startswith("%"):
            return
        yield line


def _member(line: Line, j: int, limits: str) -> Line:
    def value(subscript: re.Match[str]) -> str:
        if subscript[0] == limits:
            return str(j)
        form = _OF_J.fullmatch(subscript[1].replace(" ", ""))
        if not form:
            remedy = "In an array XPPAUT understands only [j], [j+1], [j-1], [j*2] and [3]."
            raise InputError(f"the subscript {subscript[0]} is not supported", remedy, line.place)
        return form[3] or str(_OPERATIONS[form[1]](j, int(form[2])) if form[1] else j)

    return Line(_SUBSCRIPT.sub(value, line.code), line.place)
