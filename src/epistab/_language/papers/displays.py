"""The displayed and the inline formulas of a paper, with the numbers that LaTeX would print."""

from __future__ import annotations

import re
import string
from collections.abc import Iterator
from dataclasses import dataclass

from epistab._language.papers.document import Document

MAX_FORMULAS = 50_000

_BY_ROW = ("align", "alignat", "flalign", "gather", "eqnarray", "IEEEeqnarray", "numcases")
_WHOLE = ("equation", "multline", "dmath", "empheq", "subnumcases")
_UNNUMBERED = ("displaymath", "cases", "aligned")  # Markdown may have the last two on their own
_MARK = re.compile(
    rf"""
      \\[\\$]
    | (?P<opener>\$\$? | \\[\[(]
        | \\begin\{{(?P<name>(?:{"|".join(_BY_ROW + _WHOLE + _UNNUMBERED)})\*?)\}})
    | \\(?P<edge>begin|end)\{{subequations\}}(?:\s*\\label\{{(?P<label>[^{{}}]*)\}})?
    | \\(?P<section>section|appendix)(?![A-Za-z*])
    | \\setcounter\{{equation\}}\{{(?P<count>[0-9]{{1,6}})\}}
    """,
    re.VERBOSE,
)
_CLOSERS = {"$$": "$$", "$": "$", r"\[": r"\]", r"\(": r"\)"}
_LONGEST = 20_000  # characters of one formula; a longer one has lost its end
_BY_SECTION = re.compile(r"\\(?:numberwithin|counterwithin|@addtoreset)\{equation\}\{section\}")
TAG = r"\(\s*([A-Z]?\.?[0-9]+(?:\.[0-9]+)*[a-z]?)\s*\)"
_TYPED_TAG = re.compile(
    rf"\\tag\*?\s*\{{\s*\(?([^{{}}()]{{1,20}})\)?\s*\}}"
    rf"|\\(?:q?quad|l?eqno|hfill|[lc]?dots)\s*(?:\\text\s*)?\{{?{TAG}"
)
_LABEL = re.compile(r"\\label\s*\{([^{}]*)\}")


@dataclass(frozen=True)
class Formula:
    start: int
    end: int
    latex: str  # without $$ or \[, and with its environment
    is_displayed: bool
    tags: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()


class _Numbering:
    def __init__(self, document: Document) -> None:
        self._by_section = bool(_BY_SECTION.search(document.preamble))
        self._sections = self._equations = 0
        self._in_appendix = False
        self._letters: int | None = None  # how many subequations so far
        self.labels: tuple[str, ...] = ()

    def follow(self, mark: re.Match[str]) -> None:
        if mark["section"] == "appendix":
            self._in_appendix, self._sections = True, 0
        elif mark["section"]:
            self._sections += 1
            self._equations *= not self._by_section
        elif mark["count"]:
            self._equations = int(mark["count"])
        elif mark["edge"]:
            self._letters = 0 if mark["edge"] == "begin" else None
            self._equations += mark["edge"] == "begin"
            self.labels = (mark["label"],) if mark["label"] else ()

    def next(self) -> str:
        letter = ""
        if self._letters is None:
            self._equations += 1
        else:
            letter = string.ascii_lowercase[self._letters % 26]
            self._letters += 1
        section = str(self._sections)
        if self._in_appendix:
            section = string.ascii_uppercase[(self._sections - 1) % 26]
        return f"{section}." * self._by_section + f"{self._equations}{letter}"


def find_formulas(document: Document) -> list[Formula]:
    text, numbering = document.text, _Numbering(document)
    found: list[Formula] = []
    at = count = 0
    while mark := _MARK.search(text, at):
        at = mark.end()
        numbering.follow(mark)
        opener, name = mark["opener"], mark["name"]
        if not opener:
            continue
        if (count := count + 1) > MAX_FORMULAS:
            raise document.too_large(f"{MAX_FORMULAS:,} formulas")
        closer = rf"\end{{{name}}}" if name else _CLOSERS[opener]
        end = text.find(closer, at, at + _LONGEST)
        is_displayed = opener not in ("$", r"\(")
        if end < 0 or (not is_displayed and "\n\n" in text[at:end]):
            continue
        latex = text[mark.start() : end + len(closer)] if name else text[at:end]
        at = end + len(closer)
        tags = [(x or y).strip() for x, y in _TYPED_TAG.findall(latex)]
        if name and document.is_latex:
            tags += [numbering.next() for _ in _numbered_rows(name, latex)]
        labels = (*numbering.labels, *_LABEL.findall(latex))
        found.append(Formula(mark.start(), at, latex, is_displayed, tuple(tags), labels))
    return found


def _numbered_rows(environment: str, latex: str) -> Iterator[str]:
    rows = [latex] if environment in _WHOLE else []
    if environment in _BY_ROW:
        depth, start = 0, 0
        for mark in re.finditer(r"\\\\|\\[{}]|\\begin\b|\\end\b|[{}]", latex):
            depth += (mark[0] in (r"\begin", "{")) - (mark[0] in (r"\end", "}"))
            if mark[0] == "\\\\" and depth == 1:
                rows.append(latex[start : mark.start()])
                start = mark.end()
        rows.append(latex[start:])
    return (row for row in rows if not re.search(r"\\(?:nonumber|notag|tag)\b", row))
