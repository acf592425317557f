"""Indices, the subscripts made of them, and the vectors and matrices that they pick from."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from epistab._errors import InputError, Place
from epistab._language.syntax.tokens import Token, span, split_at, texts
from epistab._threads import cached_property

MAX_MEMBERS = 1000  # of one index

Member = tuple[int, ...]
Binding = Mapping[str, int]

_INDEX = "Write index a: 1..3, with two whole numbers from 0 up, the smaller first."


@dataclass(frozen=True)
class Subscript:
    """Indices with their signs, and a whole number added to them."""

    terms: tuple[tuple[int, str], ...]
    offset: int

    @property
    def index(self) -> str | None:
        """The index, if it stands alone."""
        alone = len(self.terms) == 1 and self.terms[0][0] == 1 and not self.offset
        return self.terms[0][1] if alone else None


@dataclass(frozen=True)
class Reference:
    """`C[a, b + 1]`. `end` is the position of the token after it."""

    name: str
    subscripts: tuple[Subscript, ...]
    place: Place
    end: int

    @cached_property
    def indices(self) -> list[str]:
        return [name for subscript in self.subscripts for _, name in subscript.terms]

    def member(self, binding: Binding) -> Member:
        values = []
        for item in self.subscripts:
            value = item.offset
            for sign, name in item.terms:
                value += sign * binding[name]
            values.append(value)
        return tuple(values)


def member_name(family: str, member: Member) -> str:
    return f"{family}[{','.join(map(str, member))}]"


def whole(tokens: list[Token]) -> Place:
    return span(tokens[0].place, tokens[-1].place)


def closing(tokens: list[Token], start: int) -> int:
    """The position of the bracket that closes the one at `start`."""
    depth = 0
    for position in range(start, len(tokens)):
        depth += (tokens[position].kind == "OPEN") - (tokens[position].kind == "CLOSE")
        if not depth:
            break
    return position


def is_subscripted(tokens: list[Token], at: int) -> bool:
    return texts(tokens[at + 1 : at + 2]) == ["["] and tokens[at].kind == "NAME"


def reference_at(tokens: list[Token], at: int) -> Reference | None:
    """None unless a name stands here with square brackets that could be subscripts."""
    if not is_subscripted(tokens, at):
        return None
    end = closing(tokens, at + 1)
    subscripts = [read_subscript(part) for part in split_at(tokens[at + 2 : end], "COMMA")]
    if None in subscripts:
        return None
    place = span(tokens[at].place, tokens[end].place)
    return Reference(tokens[at].text, tuple(filter(None, subscripts)), place, end + 1)


def references(tokens: list[Token]) -> Iterator[Reference]:
    return filter(None, (reference_at(tokens, at) for at in range(len(tokens))))


def read_subscript(tokens: list[Token]) -> Subscript | None:
    if len(tokens) % 2 == 0 or any(token.kind != "ADD" for token in tokens[1::2]):
        return None
    terms, offset = [], 0
    for operator, token in zip(["+", *texts(tokens[1::2])], tokens[::2], strict=True):
        sign = -1 if operator == "-" else 1
        if token.kind == "NAME" and token.text != "t":
            terms.append((sign, token.text))
        elif _is_whole(token.text):
            offset += sign * int(token.text)
        else:
            return None
    return Subscript(tuple(terms), offset)


def is_index_line(tokens: list[Token]) -> bool:
    return tokens[0].text == "index" and tokens[1:] != [] and tokens[1].kind == "NAME"


def read_indices(lines: list[list[Token]]) -> dict[str, range]:
    indices: dict[str, range] = {}
    for tokens in lines:
        head, *rest = split_at(tokens[1:], "COLON")
        names = split_at(head, "COMMA")
        if len(rest) != 1 or any([x.kind for x in name] != ["NAME"] for name in names):
            raise InputError("an index needs a name, a colon and a range", _INDEX, whole(tokens))
        values = _range(rest[0], whole(rest[0] or tokens))
        for (name,) in names:
            if name.text in indices or name.text == "t":
                problem = f"{name.text} is already {'time' if name.text == 't' else 'an index'}"
                raise InputError(problem, "Choose another name.", name.place)
            indices[name.text] = values
    return indices


def _range(tokens: list[Token], place: Place) -> range:
    match texts(tokens):
        case [low, "..", high] if _is_whole(low) and _is_whole(high):
            if 0 <= int(high) - int(low) < MAX_MEMBERS:
                return range(int(low), int(high) + 1)
    problem = f"an index runs over 1 to {MAX_MEMBERS} whole numbers, with both ends in digits"
    raise InputError(problem, _INDEX, place)


def _is_whole(text: str) -> bool:
    return bool(re.fullmatch("[0-9]{1,9}", text))


def read_array(tokens: list[Token]) -> dict[Member, list[Token]] | None:
    """The entries of a vector or matrix, counted from 1. None for any other expression."""
    entries = _entries(tokens)
    return entries if len(entries) > 1 else None


def _entries(tokens: list[Token]) -> dict[Member, list[Token]]:
    if not tokens or tokens[0].text != "[" or closing(tokens, 0) != len(tokens) - 1:
        return {(): tokens}
    parts = split_at(tokens[1:-1], "COMMA")
    if len(parts) > 1 and not parts[-1]:
        parts.pop()
    if not all(parts):
        raise InputError("an entry is missing here", "Write 0 for none.", whole(tokens))
    _refuse_commas_in_numbers(parts)
    rows = [_entries(part) for part in parts]
    for part, row in zip(parts, rows, strict=True):
        if row.keys() != rows[0].keys():
            remedy = "Give every row the same number of entries, with commas between them."
            raise InputError("this is not as long as the first row", remedy, whole(part))
    return {(k, *rest): x for k, row in enumerate(rows, start=1) for rest, x in row.items()}


def _refuse_commas_in_numbers(parts: list[list[Token]]) -> None:
    """[0,5, 1,5] and [1,000, 2,000] each look like two numbers, not four."""
    pairs = [(left[-1], right[0]) for left, right in itertools.pairwise(parts)]
    tight = [
        (left, right)
        for left, right in pairs
        if (left.place.line, left.place.column + left.place.width + 1)
        == (right.place.line, right.place.column)
    ]
    for left, right in tight:
        digits = left.text.isdigit() and right.text.isdigit()
        if digits and (len(tight) < len(pairs) or re.match("0[0-9]", right.text)):
            raise InputError(
                "this could be one number or two",
                "Write decimals with a point, thousands with no separator, "
                "and a space after each comma.",
                span(left.place, right.place),
            )
