"""Tells the lines of LaTeX in a model's text from those in the plain language."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from epistab._errors import InputError, Place
from epistab._language.latex.lexemes import TAG
from epistab._language.latex.macros import expanded
from epistab._language.syntax.tokens import LINE_END

_PREFIX = re.compile(r"\ufeff?\s*(?:variant\s+\w+\s*:\s*)?(?:history\s+(?=[\w$\\]))?")
_KEYWORD = re.compile(
    r"```|\s*(?:title\s*:|(?:claim|assume|range|infected|output|real)\b\s*[^\s=(_'^])",
    re.IGNORECASE,
)
_INTERVENTION = re.compile(r"(?:when|at|every)\s[^:]*:.*=")
_QUOTED = re.compile(r'["“”„«»][^"“”„«»]*["“”„«»]')
_MARKS = re.compile(r"\$|\\[A-Za-z\[(\\{]")
_DELIMITERS = re.compile(r"\\\\|\\[{}$]|\\begin\b|\\end\b|\\[\[\]()]|\$\$?|[{}]")
# In p = 5% the sign may mean per cent, so it is kept, to be refused.
_CODE = re.compile(r"(?:\\.?|=\s*[0-9.]+%(?=\s*(?:[$,;]|$))|[^%#])*")
_TAG = re.compile(rf"\s*\(\s*{TAG}\s*\)\s*[.,]?\s*$")
_DEFINITION = re.compile(
    r"[\ufeff\s$]*\\(?:(?:re)?newcommand|providecommand|DeclareMathOperator|def|let)(?![A-Za-z])"
)
_PARAMETER = re.compile(r"#[1-9](?=[^{}]{0,200}\}|(?:#[1-9])*\{|[_^]\{)")
_STARTS_OPEN = re.compile(r"\s*(?:[+=&×·−]|-(?!>))")
_ENDS_OPEN = re.compile(r"(?:[-+=−]|\\times|\\cdot)[\s$]*$")


@dataclass
class Region:
    """Each line starts at its place's column, and ends after its width."""

    prefix: Place  # `variant NAME:` and `history`, which hold for each statement
    lines: list[Place] = field(default_factory=list)


class _Nesting:
    """Whether a display, an environment or a brace is still open."""

    def __init__(self) -> None:
        self._depth, self._in_display = 0, False

    def __bool__(self) -> bool:
        return self._depth > 0 or self._in_display

    def follow(self, code: str) -> None:
        for mark in _DELIMITERS.findall(code):
            self._in_display ^= mark == "$$"
            self._depth += mark in ("\\begin", "\\[", "\\(", "{")
            self._depth -= mark in ("\\end", "\\]", "\\)", "}")


def _code(line: str) -> str:
    """Without its comment. The #1 in the braces of a macro starts none."""
    masked = _PARAMETER.sub("  ", line)
    return line[: next(_CODE.finditer(masked)).end()]


def comment_of(line: str) -> str:
    return line[len(_code(line)) :]


def with_macros_expanded(lines: list[str], source: str) -> list[str]:
    """Only if a line starts with a definition, which no plain file can have."""
    if not any(map(_DEFINITION.match, lines)):
        return lines
    codes = list(map(_code, lines))

    def place(index: int) -> Place:
        return Place(source, index + 1, lines[index], 1, len(codes[index]))

    opened: list[int] = []
    for index, code in enumerate(codes):
        for brace in re.findall(r"\\.|[{}]", code):
            if brace == "{":
                opened.append(index)
            elif brace == "}" and opened:
                opened.pop()
    if opened:  # a definition would take in the rest of the file
        raise InputError("a { is never closed here", "Add the missing }.", place(opened[0]))
    whole = expanded("\n".join(codes), place)
    parts = zip(lines, codes, whole.split("\n"), strict=False)
    return [new + line[len(code) :] for line, code, new in parts]


def separate(text: str, source: str) -> tuple[str, list[Region]]:
    """The text with its LaTeX lines left empty, and those lines."""
    if not _MARKS.search(text):
        return text, []
    lines = re.split(LINE_END, text)
    regions: list[Region] = []
    nesting, last = _Nesting(), None  # `last` is the line before, if that was LaTeX
    for index, line in enumerate(lines):
        code = _code(line)
        if not code.strip():
            lines[index] = "" if last is not None and "#" not in line[: len(code) + 1] else line
            continue
        start = 0 if nesting else next(_PREFIX.finditer(code)).end()
        prefixed = bool(code[:start].strip("\ufeff \t"))
        goes_on = last is not None and (nesting or _goes_on(last, code))
        if not goes_on and not _is_latex(code[start:]):
            last = None
            continue
        if not goes_on and _INTERVENTION.match(code, start):
            remedy = "Type the line plainly, as in when I > 0.05: beta = 0.1, where beta is \\beta."
            place = Place(source, index + 1, line, start + 1, len(code) - start)
            raise InputError("the line of an intervention cannot hold LaTeX", remedy, place)
        if last is None or prefixed or (regions[-1].prefix.width and not goes_on):
            regions.append(Region(Place(source, index + 1, line, 1, start * prefixed)))
        regions[-1].lines.append(Place(source, index + 1, line, start + 1, len(code) - start))
        nesting.follow(code)
        lines[index], last = "", code
    return "\n".join(lines), regions


def _is_latex(code: str) -> bool:
    return not _KEYWORD.match(code) and bool(_MARKS.search(_QUOTED.sub("", code)))


def _goes_on(last: str, code: str) -> bool:
    """Copies of a paper often leave an equation's number, or its last term, outside the display."""
    unfinished = _ENDS_OPEN.search(last[-40:]) and "=" not in code
    return bool(_TAG.match(code) or _STARTS_OPEN.match(code) or unfinished)
