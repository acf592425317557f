"""Splits βSI into the names that it is made of, where there is just one way to do so."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection

from epistab._errors import InputError
from epistab._language.printed.vocabulary import Vocabulary
from epistab._language.syntax.tokens import Token

_LONGEST = 60
_HAT, _DOT = "\u0302", "\u0307"
_UNVALUED = re.compile(r"[Α-ω][a-z0-9]{0,2}|[A-Za-z][0-9]*")
Split = tuple[str, ...]


def under_hat(piece: str, vocabulary: Vocabulary) -> str | None:
    """The state S, for Ŝ."""
    base = _under(_HAT, piece)
    found = vocabulary.find(base) if base else None
    return found if found in vocabulary.states else None


def under_dot(piece: str, vocabulary: Vocabulary) -> str | None:
    """The Brownian motion w1, for ẇ1."""
    base = _under(_DOT, piece)
    is_motion = re.fullmatch(r"[BWw]_?[0-9]*|[BW]_?[A-Za-z]", base)
    return base if is_motion and not vocabulary.find(base) else None


def _under(accent: str, piece: str) -> str:
    apart = unicodedata.normalize("NFD", piece)
    return apart[0] + apart[2:] if apart[1:2] == accent else ""


def factors(
    token: Token, vocabulary: Vocabulary, local: Collection[str], is_last: Callable[[str], bool]
) -> Split | None:
    """`is_last` accepts what may end a product, such as dt. None if there is no reading."""
    text = token.text
    if len(text) > _LONGEST:
        return None

    def is_known(start: int, end: int) -> bool:
        piece = text[start:end]
        if piece == "t":
            return text[start - 1 : start] != "d"
        named = vocabulary.find(piece) or piece in local or under_hat(piece, vocabulary)
        return bool(named) or (end == len(text) and is_last(piece))

    readings = _splits(text, is_known)
    if len(readings) > 1:
        first, second = ("*".join(reading) for reading in readings[:2])
        remedy = f"Write {first} or {second}."
        raise InputError(f"{text} can be split into names in two ways", remedy, token.place)
    return readings[0] if readings else _with_unvalued(text, vocabulary, is_known)


def _with_unvalued(
    text: str, vocabulary: Vocabulary, is_known: Callable[[int, int], bool]
) -> Split | None:
    """Parameters that have no value yet, before a state, so that they can be asked for by name."""
    for cut in range(1, len(text)):
        rests = _splits(text, is_known, cut)
        if len(rests) == 1 and vocabulary.find(rests[0][0]) in vocabulary.states:
            front = _UNVALUED.findall(text[:cut])
            is_short = len(front) < 2 or not text[:cut].isascii()
            return (*front, *rests[0]) if is_short and "".join(front) == text[:cut] else None
    return None


def _splits(text: str, is_known: Callable[[int, int], bool], start: int = 0) -> list[Split]:
    """Two at most."""
    upto: dict[int, list[Split]] = {start: [()]}
    for end in range(start + 1, len(text) + 1):
        cuts = [cut for cut in upto if is_known(cut, end)]
        if cuts:
            upto[end] = [(*before, text[cut:end]) for cut in cuts for before in upto[cut]][:2]
    return upto.get(len(text), [])
