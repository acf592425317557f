"""Names that are mistyped, or run together."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterable

from epistab._errors import Suggestion
from epistab._language.syntax.outline import NOISE
from epistab._model.spellings import GREEK, spelling_key

LETTERS = {*GREEK, *GREEK.values()} - {"pi", "π"}  # the usual names of parameters
_CLOSE = 0.75  # in difflib's ratio: gama is as close to gamma, and sigma is not
_CLOSE_IF_UNUSED = 0.6


def as_product(name: str, known: Collection[str]) -> list[str]:
    """Known names that spell `name` when run together, the last of which may be a noise."""
    if len(name) > 60:
        return []
    splits: dict[int, list[str]] = {0: []}
    for end in range(1, len(name) + 1):
        for start in list(splits):
            piece = name[start:end]
            if piece in known or (end == len(name) and NOISE.fullmatch(piece)):
                splits.setdefault(end, [*splits[start], piece])
    return splits.get(len(name), [])


def respelt(name: str, known: Iterable[str]) -> str:
    """Offers the name that differs only in case, underscores, or β for beta."""
    same = [other for other in known if _folded(other) == _folded(name)]
    return Suggestion(f"Did you mean {same[0]}?") if same else ""


def mistyped(name: str, known: Iterable[str], used: Collection[str]) -> str:
    """Offers a near name, but not beta1 for beta2 or beta for zeta, which are other parameters."""
    best, nearest = 0.0, ""
    matcher = difflib.SequenceMatcher(b=name.casefold())
    for other in known:
        both_letters = {_stem(name), _stem(other)} <= LETTERS or min(len(name), len(other)) < 3
        if both_letters or (_stem(name) == _stem(other) and other in used):
            continue
        matcher.set_seq1(other.casefold())
        ratio = matcher.ratio() if matcher.quick_ratio() >= _CLOSE_IF_UNUSED else 0
        if ratio > best and ratio >= (_CLOSE if other in used else _CLOSE_IF_UNUSED):
            best, nearest = ratio, other
    return Suggestion(f"Did you mean {nearest}?") if nearest else ""


def _stem(name: str) -> str:
    """Without a subscript such as 1, _h, or the v of betav."""
    stem = re.sub(r"_.*|\d+$|(?<=[a-z])[A-Z]+$", "", name)
    return (
        stem[:-1] if stem not in LETTERS and stem[:-1] in LETTERS and stem[-1] != stem[-2] else stem
    )


def _folded(name: str) -> str:
    return spelling_key(name.lower())
