"""Tells a bracket that multiplies, as in σ(S - S*), from one that may hold arguments or a time."""

from __future__ import annotations

import re
from collections.abc import Collection

from epistab._errors import InputError
from epistab._language.meaning.names import BUILT_IN, CALLABLE
from epistab._language.printed.vocabulary import Vocabulary
from epistab._language.printed.writing import as_text, outside_brackets, terms
from epistab._language.syntax.tokens import Token, Tokens, span

_USUAL_FUNCTION = re.compile(r"[fghFGH]([0-9_].*)?")


def multiplies(
    before: Token, inside: Tokens, variables: Collection[str], vocabulary: Vocabulary
) -> bool:
    """Whether the bracket is certainly a factor. The plain language settles the others."""
    bare = [token for _, token in outside_brackets(inside) if token.text not in ("(", ")")]
    if any(token.text in ("t", ",", *variables) for token in bare):
        return False
    if before.kind != "NAME":
        return [token.kind for token in inside] != ["NUMBER"]
    if before.text in BUILT_IN or before.text in vocabulary.functions:
        return False
    if before.text not in vocabulary.defined:
        if before.text in CALLABLE:
            return False
        return len(terms(inside)) > 1 and not _USUAL_FUNCTION.fullmatch(before.text)
    is_argument = len(bare) == 1 and bare[0].text in vocabulary.defined
    if (
        is_argument
        and before.text not in vocabulary.states
        and bare[0].text not in vocabulary.regimes
    ):
        raise _used_as_function(before, inside, bare[0].text)
    return len(terms(inside)) > 1


def _used_as_function(name: Token, inside: Tokens, argument: str) -> InputError:
    """In print β(I) is a function of I, though typed it would be a product."""
    return InputError(
        f"{name.text} stands here as a function, but is not defined as one",
        f"Define it as {name.text}({argument}) = ..., or write {name.text}*{as_text(inside)} for "
        "a product.",
        span(name.place, inside[-1].place),
    )
