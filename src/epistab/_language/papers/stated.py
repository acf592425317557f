"""All that a paper sets equal to something: in displays, in its sentences and in its tables."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from epistab._language.papers.displays import Formula
from epistab._language.papers.document import Document
from epistab._language.papers.rows import Row, rows_of

_NUMBER = r"[-−]?(?:[0-9]+(?:[.,][0-9]+)*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_UNIT = re.compile(
    r"(?:\\(?:text|mathrm|mbox|textrm) ?\{[ ~]?)?(?:per |/ ?)?"
    r"(?:day|week|month|year|yr|hour|person|people|individual|cell)s?(?![A-Za-z])[^,;.&|]{0,30}"
)
_IN_PROSE = re.compile(
    rf"(?<![^\s(,*])(?<![-+/=] )\*?([^\W\d_](?:_?[0-9])?(?:\(0\))?)\*? = ({_NUMBER})"
)
_AFTER_FORMULA = re.compile(rf" ?= ?({_NUMBER})")
# The value belongs to a special case, or is only a part of what is stated.
_SUPPOSED = re.compile(
    r"\b(?:if|when|whenever|unless|(?<!this )case|e\.g\b)[^.]*$|\b(?:for|at)[\s$]*$", re.IGNORECASE
)
_GOES_ON = re.compile(
    r"""[\s$]*(?:(?:,|and|or|to|-+|–|\\pm|±)[\s$]*(?:and[\s$]*|or[\s$]*)?\.?[0-9]
      | \\?% | [/×^(]\s*[0-9] | \\times | percent | per\ cent | million | billion | thousand
      | corresponds | reduces | recovers | gives | yields | leads | means)""",
    re.VERBOSE,
)
# A number with an interval, a footnote or a gap would be read as a product or a power.
_ANNOTATED = re.compile(r"[0-9}] *[(\[]|[0-9] +[0-9]|(?<=[0-9])(?<!10) *\^|[0-9] *[-–]")
_CITATION = re.compile(r"\[[0-9, –-]+\]|\\cite[a-z]*\{[^{}]*\}")
_RULES = re.compile(r"^\\(?:\[[^\]\n]*\])?|^[\[{][^\n$&]*\}|\\(?:hline|toprule|midrule|bottomrule)")
_SYMBOL_CELL = re.compile(r"\$([^$=]{1,40})\$|\\\(([^$=]{1,40})\\\)|\*?([^\W\d_])\*?")


class Stated(NamedTuple):
    left: str
    right: str
    offset: int
    is_doubtful: bool
    unit: str = ""


def all_stated(document: Document, formulas: list[Formula]) -> Iterator[Stated]:
    text, start = document.text, 0
    for formula in formulas:
        yield from _in_prose(text, start, formula.start)
        start = formula.end
        if value := _AFTER_FORMULA.match(text, formula.end):
            yield _in_context(text, formula.latex, value[1], formula.start, value.end())
        else:
            yield from _in_formula(text, formula)
    yield from _in_prose(text, start, len(text))
    yield from _in_tables(document)


def _in_context(text: str, left: str, right: str, start: int, end: int | None) -> Stated:
    """`end` is where the sentence goes on, if nothing else stands before that."""
    after = "" if end is None else text[end : end + 60]
    before = text[max(0, start - 200) : start]
    is_doubtful = bool(_SUPPOSED.search(before) or _GOES_ON.match(after))
    unit = _UNIT.search(right)
    if unit and unit.end() == len(right) and _is_value(right):
        right = right[: unit.start()].strip()
    else:
        unit = _UNIT.match(after.lstrip("$~ \n"))
    is_doubtful |= _is_value(right) and bool(_ANNOTATED.search(right))
    words = re.sub(r"\\[A-Za-z]+|[{}$\\]", "", unit[0]).split()[:3] if unit else []
    return Stated(left, right, start, is_doubtful, " ".join(words))


def _in_prose(text: str, start: int, end: int) -> Iterator[Stated]:
    for found in _IN_PROSE.finditer(text, start, end):
        yield _in_context(text, found[1], found[2], found.start(), found.end())


def _in_formula(text: str, formula: Formula) -> Iterator[Stated]:
    rows = rows_of(formula.latex)
    for row, following in zip(rows, [*rows[1:], None], strict=False):
        is_list = bool(following and len(following.sides) == 1 and following.sides[0][:1].isdigit())
        for left, right in _pairs(row):
            item = _in_context(text, left, right, formula.start, None if following else formula.end)
            if is_list or row.compares:
                item = item._replace(right=right + ", ..." * is_list, is_doubtful=True)
            yield item


def _pairs(row: Row) -> Iterator[tuple[str, str]]:
    """a = b = 0.5 gives two values, (a, b) = (1, 2) too, and S + I = N defines N."""
    sides = row.sides
    if len(sides) < 2 or not all(sides):
        return
    lists = [re.fullmatch(r"\((.*,.*)\)", side) for side in (sides[0], sides[-1])]
    if lists[0] and lists[1]:
        names, values = lists[0][1].split(","), lists[1][1].split(",")
        if len(names) == len(values):
            yield from zip(map(str.strip, names), map(str.strip, values), strict=True)
        return
    if "+" in sides[0]:
        yield sides[1], sides[0]
    elif "+" in sides[1] or not sides[-1][0].isdigit():
        yield sides[0], sides[1]
    if sides[-1][0].isdigit() and (sides[2:] or "+" not in sides[1]):
        yield from ((left, sides[-1]) for left in sides[:-1])


def _in_tables(document: Document) -> Iterator[Stated]:
    """A row with one symbol states each of its cells that starts with a digit."""
    text = document.text
    if document.is_latex:
        tables = re.finditer(
            r"\\begin\{(?:tabular[x*]?|longtable)\}((?:(?!\\end\{).)*)", text, re.S
        )
        spans = [table.span(1) for table in tables]
        row_form, separator = re.compile(r"(?:(?!\\\\).)+", re.DOTALL), "&"
    else:
        spans, row_form, separator = [(0, len(text))], re.compile(r"^ *\|.*", re.MULTILINE), "|"
    for row in (row for span in spans for row in row_form.finditer(text, *span)):
        ruled = _RULES.sub("", row[0])
        cells = [cell.strip() for cell in ruled.split(separator)]
        symbols = [x for cell in cells if (x := _SYMBOL_CELL.fullmatch(cell))]
        names = [name for x in symbols if not _is_value(name := x[x.lastindex or 0])]
        offset = row.start() + max(0, row[0].find(separator))
        for cell in cells if len(names) == 1 else ():
            value = " ".join(re.sub(r"\$|\\[(), ]|~", " ", _CITATION.sub("", cell)).split())
            if _is_value(value):
                yield _in_context("", names[0], value, 0, None)._replace(offset=offset)


def _is_value(cell: str) -> bool:
    return bool(re.match(r"\.?[0-9]|\\[dt]?frac *\{?[0-9]", cell.strip()))
