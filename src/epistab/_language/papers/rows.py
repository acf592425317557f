"""A first, rough split of a formula into equations: enough to tell what each one is about."""

from __future__ import annotations

import re
from typing import NamedTuple

_LAYOUT = re.compile(
    r"""
      \\(?:label|tag\*?|[hv]space\*?|color)\s*\{[^{}]*\}
    | \\(?:left|right)\s*\. | \\(?:left|right|[bB]igg?[lr]?)(?![A-Za-z])
    | \\(?:displaystyle|textstyle|nonumber|notag|rm)(?![A-Za-z]) | (?<!\\)\\[ ,;:!] | ~
    | (?<!\\)%[^\n]*
    """,
    re.VERBOSE,
)
_PART = re.compile(
    r"""
      (?P<edge>\\(?:begin|end)\{[A-Za-z*]+\}(?:\{[lcr@{}|\s0-9]*\})?)
    | (?P<cut>\\\\(?:\[[^\]]{0,20}\])? | [,;] | \\(?:q?quad|cr)(?![A-Za-z])
        | \\(?:text|textrm|mbox)\s*\{[\s,]*(?:and|where|with)\s*\})
    | (?P<equals>:?= | \\(?:equiv|triangleq|coloneqq|doteq)(?![A-Za-z]))
    | (?P<comparison>[<>≤≥] | \\(?:[lg]eq?|[lg]eqslant|neq?|in)(?![A-Za-z]))
    | \\[A-Za-z]+ | \\?.
    """,
    re.VERBOSE | re.DOTALL,
)


class Row(NamedTuple):
    sides: list[str]  # between its signs of equality
    compares: bool


def rows_of(latex: str) -> list[Row]:
    """An environment after = is a value, such as a matrix. Any other only arranges the rows."""
    rows = [Row([""], False)]
    depth = 0
    for part in _PART.finditer(_LAYOUT.sub(" ", latex)):
        text, sides = part[0], rows[-1].sides
        is_begun = len(sides) > 1 or bool(sides[0].strip())
        if text == r"\{" and not is_begun:
            continue  # the brace before a system
        if part["edge"] and not depth and (text.startswith(r"\end") or len(sides) == 1):
            rows.append(Row([""], False))
        elif depth or not (part["cut"] or part["equals"] or text == "&"):
            opens = text in ("(", "[", "{", r"\{") or text.startswith(r"\begin{")
            closes = text in (")", "]", "}", r"\}") or text.startswith(r"\end{")
            depth = max(0, depth + opens - closes)
            sides[-1] += text
            if part["comparison"] and not depth:
                rows[-1] = Row(sides, True)
        elif part["equals"]:
            sides.append("")
        elif part["cut"]:
            rows.append(Row([""], False))
    return _with_continuations(rows)


def _with_continuations(pieces: list[Row]) -> list[Row]:
    rows: list[Row] = []
    for sides, compares in pieces:
        first, *others = (" ".join(side.split()).rstrip(". ") for side in sides)
        if not (first or others):
            continue
        unfinished = bool(rows) and not rows[-1].sides[-1]
        if rows and (unfinished or not first or first.startswith(_CONTINUING)):
            before = rows.pop()
            joined = f"{before.sides[-1]} {first}".strip()
            rows.append(Row([*before.sides[:-1], joined, *others], before.compares or compares))
        else:
            rows.append(Row([first, *others], compares))
    return rows


_CONTINUING = ("+", "-", r"\times", r"\cdot", r"\le", r"\ge", "<", ">")
