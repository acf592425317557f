"""Takes off a copied equation what belongs to the page: its number, and the system's brace.

No valid line has any of these marks, so none changes its meaning.
"""

from __future__ import annotations

import re

_TAG = r"\(\s*[A-Z]?[0-9]+(?:\.[0-9]+)*[a-z]?\s*\)"
_PIECES = "\u239b-\u23ad\uf8f1-\uf8f4"  # of a tall brace or bracket
_LAST_TAG = re.compile(rf"(?<=[,.;]) +{_TAG}\s*$")
_ONLY_TAG = re.compile(rf"\s*{_TAG}\s*$")
_EQUATION = re.compile(r"[^=<>!]+=(?!=)")
_BRACE = re.compile(rf"^[\s{_PIECES}]*[{_PIECES}]")
_LOOSE_DOT = re.compile(r"^(\s*)(?:˙ ?([^\W\d_])|([^\W\d_]) ?˙)(\w*)")
_WORD_QUOTIENT = re.compile(r"^(\s*)\((d\w+(?:\(t\))?)\)(?=\s*/\s*dt\s*=)")


def without_page_marks(lines: list[str]) -> list[str]:
    out: list[str] = []
    for line, following in zip(lines, [*lines[1:], ""], strict=True):
        closes = bool(out) and _is_whole(out[-1]) and out[-1].rstrip().endswith((",", "."))
        opens = line.strip() == "{" and _EQUATION.match(following) and _is_copied(following)
        if opens or (closes and _ONLY_TAG.match(line) and _is_copied(out[-1])):
            out.append("")
        else:
            out.append(_cleaned(line) if _is_copied(line) else line)
    return out


def _is_copied(line: str) -> bool:
    code = line.partition("#")[0]
    return not code.lstrip("\ufeff").isascii() and not re.search(r"[:$\\]", code)


def _cleaned(line: str) -> str:
    line = _BRACE.sub(lambda found: " " * len(found[0]), line)
    line = _LOOSE_DOT.sub(r"\1\2\3\4'", line)
    line = _WORD_QUOTIENT.sub(r"\1 \2 ", line)
    return _LAST_TAG.sub("", line) if _is_whole(line) else line


def _is_whole(line: str) -> bool:
    """Whether it is an equation with no open bracket, in which a (2) could be an argument."""
    return "=" in line and sum(map(line.count, "([{")) == sum(map(line.count, ")]}"))
