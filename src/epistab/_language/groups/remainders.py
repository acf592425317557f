"""mod and floor in a subscript, as in I[mod(a, 5) + 1] for the next patch on a ring."""

from __future__ import annotations

from epistab._language.groups.subscripts import Binding, Reference, closing, read_subscript, whole
from epistab._language.syntax.tokens import Token, split_at, texts


def worked_out(tokens: list[Token], binding: Binding) -> list[Token]:
    """With a number for each mod(a, b) and floor(a/b) of indices and whole numbers."""
    tokens = list(tokens)
    for at in reversed(range(len(tokens))):  # so that inner calls go first
        if (word := texts(tokens[at : at + 2])) not in (["mod", "("], ["floor", "("]):
            continue
        end = closing(tokens, at + 1)
        inside = tokens[at + 2 : end]
        sides = split_at(inside, "COMMA" if word[0] == "mod" else "MULTIPLY")
        is_quotient = "*" not in texts(inside) and len(split_at(inside, "ADD")) == 1
        values = [_whole_number(side, binding) for side in sides]
        match values:
            case [int(a), int(b)] if b and (word[0] == "mod" or is_quotient):
                value = a % b if word[0] == "mod" else a // b
                tokens[at : end + 1] = [Token("NUMBER", str(value), whole(tokens[at : end + 1]))]
    return tokens


def _whole_number(tokens: list[Token], binding: Binding) -> int | None:
    if texts(tokens[:1]) == ["("] and closing(tokens, 0) == len(tokens) - 1:
        tokens = tokens[1:-1]
    if (subscript := read_subscript(tokens)) is None:
        return None
    total = Reference("", (subscript,), whole(tokens), 0)
    return total.member(binding)[0] if binding.keys() >= set(total.indices) else None
