"""The values in a paper's tables. The headings tell them from sources, ranges and indices."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from epistab._language.papers.document import Document
from epistab._language.papers.values import is_value, unit_at

_CITATION = re.compile(r"\[[0-9, –-]+\]|\\cite[a-z]*\{[^{}]*\}")
_RULES = re.compile(
    r"^\\(?:\[[^\]\n]*\])?|\\(?:hline|toprule|midrule|bottomrule|addlinespace)"
    r"|\\(?:cline|cmidrule(?:\(\w*\))?|rowcolor)\{[^{}]*\}"
)
_TABULAR = re.compile(
    r"\\begin\{(?:tabular[x*]?|longtable)\}(?:\[\w*\])?(?:\{(?:[^{}]|\{[^{}]*\})*\})*"
    r"((?:(?!\\end\{).)*)",
    re.DOTALL,
)
_SYMBOL = re.compile(r"\$([^$=]{1,40})\$|\\\(([^$=]{1,40})\\\)|\*?([^\W\d_])\*?")
_OF_VALUES = re.compile(r"valu|valor|valeur|wert|baseline|estimate|default|nominal", re.IGNORECASE)
_OF_OTHERS = re.compile(
    r"source|\bref|citation|range|interval|sensitiv|elasticit|prcc|\bind(?:ex|ices)|\bp\W*value"
    r"|\b(?:no|ci|sd|se|min|max|minimum|maximum|lower|upper)\b"
    r"|\bunit|dimension|descri|meaning",
    re.IGNORECASE,
)
# The number must be multiplied by something that stands elsewhere.
_SCALED = re.compile(
    r"(?:\(|^)[$ ]{0,3}(?:(?:\\times|×|x)[$ ]{0,3})?10\$? ?\^|\( ?\\?%|^\\?%$"
    r"|percent|million|thousand|per[ $~]{1,3}10|\blog(?![a-z])",
    re.IGNORECASE,
)
_OF_INDICES = re.compile(
    r"\\caption\{[^{}]{0,40}(?:(?:sensitivity|elasticity) ind|elasticities|prcc)", re.IGNORECASE
)
_REACH_OF_CAPTION = 300  # characters on either side of a table


class Entry(NamedTuple):
    symbol: str
    value: str
    offset: int
    is_doubtful: bool
    unit: str


class _Row(NamedTuple):
    cells: list[str]
    offset: int


def all_tabulated(document: Document) -> Iterator[Entry]:
    text = document.text
    if document.is_latex:
        spans = [table.span(1) for table in _TABULAR.finditer(text)]
        row_form, separator = re.compile(r"(?:(?!\\\\).)+", re.DOTALL), "&"
    else:
        spans = [table.span() for table in re.finditer(r"(?m)(?:^ *\|.*\n?)+", text)]
        row_form, separator = re.compile(r"(?<=\|).*"), "|"
    for start, end in spans:
        rows = [
            _Row(
                [cell.strip() for cell in _RULES.sub("", row[0]).split(separator)],
                row.start() + row[0].find(separator),
            )
            for row in row_form.finditer(text, start, end)
            if separator in row[0]
        ]
        around = text[max(0, start - _REACH_OF_CAPTION) : end + _REACH_OF_CAPTION]
        is_doubtful = bool(_OF_INDICES.search(around))
        for entry in _entries(rows):
            yield entry._replace(is_doubtful=entry.is_doubtful or is_doubtful)


def _entries(rows: list[_Row]) -> Iterator[Entry]:
    """Each value belongs to the one symbol on its left, or above it in a row that has none."""
    has_header = bool(rows) and not any(is_value(_bare(cell)) for cell in rows[0].cells)
    headings = rows[0].cells if has_header else []
    is_named = any(map(_is_of_values, headings))
    above = ""
    for cells, offset in rows[has_header:]:
        is_aligned = len(cells) == len(headings)  # merged cells hide their headings
        own = headings if is_aligned else [""] * len(cells)
        is_unsure = has_header and not (is_named and is_aligned)
        unit = next(filter(None, map(unit_at, cells)), "")
        above = "" if cells[0] else above
        for symbols, at in _values(cells, own, anywhere=is_unsure or not has_header):
            others = [own[at], *cells[:at], *cells[at + 1 :]]
            is_doubtful = is_unsure or any(map(_SCALED.search, others))
            if len(symbols) == 1:
                above = symbols[0]
                yield Entry(above, _bare(cells[at]), offset, is_doubtful, unit)
            elif above and not symbols:
                yield Entry(above, _bare(cells[at]), offset, True, unit)


def _values(
    cells: list[str], headings: list[str], anywhere: bool
) -> Iterator[tuple[list[str], int]]:
    """Where a row has values, each with the symbols before it. Lists may stand side by side."""
    symbols: list[str] = []
    is_used = False
    for at, (cell, heading) in enumerate(zip(cells, headings, strict=True)):
        is_named, is_number = _is_of_values(heading), is_value(_bare(cell))
        if _OF_OTHERS.search(heading) and not is_named:
            continue
        if is_number and (is_named or anywhere):
            yield symbols, at
        if is_number or is_named:
            is_used = True
            continue
        found = _SYMBOL.fullmatch(cell)
        if is_used and (found or heading):
            symbols, is_used = [], False
        if found:
            symbols = [*symbols, found[found.lastindex or 0]]


def _is_of_values(heading: str) -> bool:
    """As Value (range) is, and Range of values is not."""
    main = re.split(r"[(\[/]", heading)[0]
    return bool(_OF_VALUES.search(main)) and not _OF_OTHERS.search(main)


def _bare(cell: str) -> str:
    return " ".join(re.sub(r"\$|\\[(), ]|~", " ", _CITATION.sub("", cell)).split())
