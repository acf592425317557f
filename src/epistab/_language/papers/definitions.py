"""What a paper says that a name is, and whether it says one thing only."""

from __future__ import annotations

import functools
import re
from collections import defaultdict
from typing import NamedTuple

from epistab._errors import InputError
from epistab._language.papers.displays import Formula
from epistab._language.papers.document import Document
from epistab._language.papers.stated import Stated, all_stated
from epistab._language.papers.systems import System
from epistab._language.printed.writing import as_text
from epistab._language.reader import parse_number
from epistab._language.rewritten import one_line
from epistab._language.statements import read_statements

MAX_STATED = 20_000
_NEAR = 2000  # characters after a system, within which its "where" stands
_LONGEST_LEFT = 60
_MOST_WEIGHED = 200  # different statements of one name; so many leave no doubt that it is open
_MOST_SHOWN = 4
_HEAD = re.compile(r"(\w+)(\(0\)|\(([^\W\d]\w*(?:, [^\W\d]\w*)*)\))?")
# What holds at an equilibrium, such as A = mu S^* + beta S^* I^*, defines nothing.
_AT_REST = re.compile(r"\^\W*(?:\*|\\ast|\\star|0)|_\W*\*|\\(?:hat|bar|tilde|overline|wide\w+)")


class _Claimed(NamedTuple):
    stated: Stated
    is_function: bool
    number: float | None

    @property
    def meaning(self) -> float | str:
        plain = re.sub(r"\(t\)|[\s{}]", "", self.stated.right)
        return plain if self.number is None else self.number


class Definitions:
    def __init__(self, document: Document, formulas: list[Formula], systems: list[System]) -> None:
        self._document, self._systems = document, systems
        self._stated: dict[str, list[tuple[Stated, bool]]] = defaultdict(list)
        key_of = functools.cache(_key)
        for count, item in enumerate(all_stated(document, formulas)):
            if count == MAX_STATED:
                raise document.too_large(f"{MAX_STATED:,} equations and values")
            if len(item.left) <= _LONGEST_LEFT and (key := key_of(item.left)):
                self._stated[key[0]].append((item, key[1]))

    def _claims(self, name: str) -> list[_Claimed]:
        distinct: dict[object, tuple[Stated, bool]] = {}
        for x, takes in self._stated.get(name, ()):
            distinct.setdefault((x.right, x.is_doubtful, takes, self._is_near(x)), (x, takes))
        first = list(distinct.values())[:_MOST_WEIGHED]
        found = [_Claimed(x, takes, _number(x.right)) for x, takes in first]
        return [x for x in found if x.number is not None or not _AT_REST.search(x.stated.right)]

    def of(self, name: str) -> Stated | None:
        """The one value or formula that the paper gives, if there is no doubt of it."""
        claims = self._claims(name)
        moving = [x for x in claims if not x.is_function and self._is_of_states(x.stated)]
        rivals = moving or claims  # N = S + I + R is not contradicted by N = 1000
        if len({x.meaning for x in rivals}) != 1:
            return None
        for stated, is_function, number in rivals:
            is_off = number == 0 and not name.endswith("(0)")  # which makes a special case
            is_placed = number is not None or moving or is_function or self._is_near(stated)
            if is_placed and not (is_off or stated.is_doubtful):
                return stated
        return None

    def hint(self, name: str) -> str:
        """What the paper does say, for the user to choose from."""
        distinct = {x.meaning: x.stated for x in reversed(self._claims(name))}
        ordered = sorted(distinct.values(), key=lambda stated: stated.offset)
        shown = [f"{one_line(x.right)[:50]} ({self._document.line_of(x.offset)})" for x in ordered]
        return ", ".join(shown[:_MOST_SHOWN] + ["..."] * (len(shown) > _MOST_SHOWN))

    def _is_near(self, stated: Stated) -> bool:
        return any(x.start <= stated.offset <= x.end + _NEAR for x in self._systems)

    def _is_of_states(self, stated: Stated) -> bool:
        """Further on, a paper uses its letters again, for eigenvalues and the like."""
        states = [state for system in self._systems for state in system.states]
        letters = re.sub(r"[\\{} ]|\(t\)", "", stated.right)
        if "+" in letters and set(letters.split("+")) <= set(states):
            return True
        letters = re.sub(r"[{}]", "", re.sub(r"\\[A-Za-z]+", " ", stated.right))
        pattern = rf"(?<!_)(?:{'|'.join(map(re.escape, states))})(?![_0-9]|\(0\))"
        is_early = stated.offset <= max(system.end for system in self._systems) + _NEAR
        return is_early and bool(re.search(pattern, letters))


def plain(latex: str) -> str:
    """One statement in the plain language, or nothing if it cannot be read on its own."""
    try:
        statements = read_statements(f"$${latex}$$", "<paper>").statements
    except InputError:
        return ""
    return as_text(statements[0]) if len(statements) == 1 else ""


def _key(left: str) -> tuple[str, bool] | None:
    """The name that a left side defines, such as beta, f or S(0), and whether it has arguments."""
    head = _HEAD.fullmatch(plain(f"{left} = 1").removesuffix(" = 1"))
    if not head:
        return None
    return head[1] + "(0)" * (head[2] == "(0)"), bool(head[3])


@functools.lru_cache(maxsize=1024)
def _number(right: str) -> float | None:
    if not re.match(r"[-−.0-9]|\\[dt]?frac", right):
        return None
    try:
        return parse_number(plain(f"x = {right}").removeprefix("x = "))
    except InputError:
        return None
