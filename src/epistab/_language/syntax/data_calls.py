"""The calls that name a file of data, such as interpolate(t, "rates.csv", "beta")."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from epistab._errors import Place
from epistab._language.syntax.tokens import Token, Tokens, span

DATA_WORDS = ("interpolate", "steps")

DataKey = tuple[str | int, ...]  # the file, and what picks a column of it


def quoted_in_calls(tokens: Tokens) -> dict[int, int]:
    """The position of each quoted argument of such a call, with that of the call's bracket."""
    found: dict[int, int] = {}
    opened: list[int] = []
    for at, token in enumerate(tokens):
        if token.kind == "OPEN":
            opened.append(at)
        elif token.kind == "CLOSE" and opened:
            opened.pop()
        elif token.kind == "STRING" and opened and tokens[opened[-1] - 1].text in DATA_WORDS:
            found[at] = opened[-1]
    return found


def data_calls(statements: Iterable[Tokens]) -> Iterator[tuple[DataKey, Place]]:
    """Those that are well formed. The others are refused when they are given a meaning."""
    for tokens in statements:
        starts = {bracket: at for at, bracket in reversed(quoted_in_calls(tokens).items())}
        for start in sorted(starts.values()):
            end = start + 1
            while [x.kind for x in tokens[end : end + 1]] == ["COMMA"]:
                end += 2
            key = data_key(token.text for token in tokens[start:end:2])
            if key and _closes(tokens[end : end + 1]) and tokens[start - 1].kind == "COMMA":
                yield key, span(tokens[start].place, tokens[end - 1].place)


def _closes(tokens: list[Token]) -> bool:
    return bool(tokens) and tokens[0].kind == "CLOSE"


def data_key(arguments: Iterable[str]) -> DataKey | None:
    """From up to three quoted names and then whole numbers, or None from anything else."""
    texts = list(arguments)
    names = [text[1:-1] for text in texts if text.startswith('"')]
    numbers = texts[len(names) :]
    if 1 <= len(names) <= 3 and all(re.fullmatch("[0-9]{1,9}", text) for text in numbers):
        return (*names, *map(int, numbers))
    return None
