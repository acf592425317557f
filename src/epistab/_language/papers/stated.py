"""All that a paper sets equal to something: in displays, in its sentences and in its tables."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from epistab._language.papers.displays import Formula
from epistab._language.papers.document import Document
from epistab._language.papers.rows import Row, rows_of
from epistab._language.papers.tabulated import all_tabulated
from epistab._language.papers.values import (
    is_annotated,
    is_number,
    is_scaled,
    is_value,
    parted,
    unit_at,
)

_NUMBER = r"[-−]?(?:[0-9]+(?:[.,][0-9]+)*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_IN_PROSE = re.compile(
    rf"(?<![^\s(,*])(?<![-+/=] )\*?([^\W\d_](?:_?[0-9])?(?:\(0\))?)\*? = ({_NUMBER})"
)
_AFTER_FORMULA = re.compile(rf" ?= ?({_NUMBER})")
_SENTENCE_END = re.compile(r"(?<!\bFig)(?<!\be\.g)(?<!\be)\.(?![0-9])|\\(?:sub)*section")
_CONTEXT = 200  # characters on either side
# The value belongs to a special case, or is only a part of what is stated.
_SUPPOSED = re.compile(
    r"""\b(?:if|when|whenever|unless|(?<!this\ )case|e\.g)\b
      | (?:\b(?:for|at)|/|\\(?:log|ln))[\s$]*$
      | \b(?:critical|threshold|bifurcation|passes|crosses|reaches|exceeds)\b[^=]*$""",
    re.IGNORECASE | re.VERBOSE,
)
# A formula that follows from the model does not define a name.
_DERIVED = re.compile(r"equilibri|steady|stationary|\bzero\b|\bsolving\b", re.IGNORECASE)
_GOES_ON = re.compile(
    r"""[eE]-?[0-9] | [kKM]\b
      | [\s$~]*(?:(?:,|and|or|to|-+|–|\\pm|±|\\sim|\\,|x|per)?[\s$]*(?:and[\s$]*|or[\s$]*)?\.?[0-9]
        | \\?% | [/×^(*·]\s*[0-9] | \\times | \\cdot
        | percent | per\ cent | (?:per\ )?(?:million|billion|thousand)
        | corresponds | reduces | recovers | gives | yields | leads | means
        | is\ (?:the|a)\ (?:critical|threshold|bifurcation)
        | (?:\w+\ )?(?:simulations|runs|paths|reali[sz]ations|samples|steps|dimensions)\b)""",
    re.VERBOSE,
)
# As in "0.5 before the lockdown and 0.1 after it".
_RIVAL = re.compile(r"[^=]*?\b(?:and|or|to|then|but|versus)[\s~]+(?:\$[0-9.]+\$|[0-9]*\.[0-9])")
_CONDITION = re.compile(r"\\(?:text|textrm|mbox) ?\{ ?(?:for|if|when)\b")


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
    for entry in all_tabulated(document):
        number, unit = parted(entry.value)
        is_doubtful = entry.is_doubtful or is_annotated(number) or not is_number(number)
        yield Stated(entry.symbol, number, entry.offset, is_doubtful, unit or entry.unit)


def _in_context(text: str, left: str, right: str, start: int, end: int | None) -> Stated:
    """`end` is where the sentence goes on, if nothing else stands before that."""
    after = "" if end is None else _SENTENCE_END.split(text[end : end + _CONTEXT])[0]
    before = _SENTENCE_END.split(text[max(0, start - _CONTEXT) : start])[-1]
    is_doubtful = bool(_SUPPOSED.search(before) or _GOES_ON.match(after))
    if is_value(right):
        right, unit = parted(right)
        is_doubtful |= is_annotated(right) or is_scaled(after) or bool(_RIVAL.match(after))
        return Stated(left, right, start, is_doubtful, unit or unit_at(after))
    return Stated(left, right, start, is_doubtful or bool(_DERIVED.search(before)))


def _in_prose(text: str, start: int, end: int) -> Iterator[Stated]:
    for found in _IN_PROSE.finditer(text, start, end):
        yield _in_context(text, found[1], found[2], found.start(), found.end())


def _in_formula(text: str, formula: Formula) -> Iterator[Stated]:
    rows = rows_of(formula.latex)
    for row, following in zip(rows, [*rows[1:], None], strict=False):
        is_list = bool(following and len(following.sides) == 1 and following.sides[0][:1].isdigit())
        for left, right in _pairs(row):
            item = _in_context(text, left, right, formula.start, None if following else formula.end)
            if is_list or row.compares or (following and _CONDITION.match(following.sides[0])):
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
