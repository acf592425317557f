"""Names as a paper sets them: sigma1 and σ₁ as a Greek letter with a subscript."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from epistab._model.spellings import GREEK
from epistab._output.typeset.pieces import (
    Piece,
    digits,
    joined,
    letter,
    row,
    scripted,
    sign,
    upright,
)

_GREEK = "|".join(sorted(GREEK, key=len, reverse=True))
# A Greek name takes a capital as its subscript (betaH), but not a small letter (mutation).
_SUBSCRIPTED = re.compile(
    rf"({_GREEK}|[Α-ω])([A-Z][A-Za-z0-9]*)|([^\W\d_]+)(?:([0-9]+)|([0-9]*(?:_[^\W_]+)+))"
)


class Names:
    """Two names that would look alike, such as k1 and k_1, are both set as they were typed."""

    def __init__(self, names: Iterable[str]) -> None:
        plain = {unicodedata.normalize("NFKC", name) for name in names}
        self._looks = Counter(_styled(name).latex for name in plain)

    def __call__(self, name: str) -> Piece:
        styled = _styled(name)
        return upright(name) if self._looks[styled.latex] > 1 and len(name) > 1 else styled


def _styled(name: str) -> Piece:
    stem, _, indices = name.removesuffix("]").partition("[")
    below = []
    if match := _SUBSCRIPTED.fullmatch(stem):
        stem, tail = filter(None, match.groups())
        below = [_word(part) for part in tail.split("_") if part]
    below += [_index(part) for part in indices.split(",") if part]
    return scripted(_word(stem), joined(below, sign(",")) if below else None)


def _index(text: str) -> Piece:
    """Such as a + 1."""
    return row(*(sign(x) if x in ("+", "-") else _word(x) for x in re.split("([-+])", text)))


def _word(text: str) -> Piece:
    text = GREEK.get(text, text)
    if text.isascii() and text.isdigit():
        return digits(text)
    return letter(text) if len(text) == 1 and text.isalpha() else upright(text)
