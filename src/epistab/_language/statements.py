"""From a model's text, in any of the ways it may be written, to its statements."""

from __future__ import annotations

from typing import NamedTuple

from epistab._language.syntax.tokens import Token, split_statements


class Reading(NamedTuple):
    statements: list[list[Token]]
    assumed: tuple[str, ...]  # a sentence for each choice that the user should know of


def read_statements(text: str, source: str) -> Reading:
    return Reading(split_statements(text, source), ())
