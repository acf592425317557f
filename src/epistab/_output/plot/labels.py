"""The text of a plot: a model's names are set as in a paper, and all else stays as typed."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from epistab._output.text import printable
from epistab._output.typeset.names import Names
from epistab._output.typeset.pieces import GREEK

# The keywords of a text that holds no formula, and of one made of `math_label` and `escaped`.
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
WITH_MATH: dict[str, Any] = {"parse_math": True, "usetex": False}

_NAME = re.compile(r"(\w+(?:\[[\w,+-]+\])?)(\(0\))?")
_WORD = re.compile(r"[^\W\d_]{3,}(?=_[^\W\d])")  # as in new_cases
_SYMBOLS = {"reproduction_number": "R0", "effective_reproduction_number": "R_t"}


def escaped(text: str) -> str:
    """Users' text, such that it prints as typed beside a `math_label` or in a legend."""
    return printable(text).replace("$", r"\$")


def math_label(name: str, among: Iterable[str] = ()) -> str:
    """Such as beta, sigma1, S_h, I[2], S(0) or R0, in mathtext. Anything else is `escaped`.

    A name that would look like another one `among` the model's names stays as typed.
    """
    plain = unicodedata.normalize("NFKC", _SYMBOLS.get(name, name))
    found, word = _NAME.fullmatch(plain), _WORD.match(plain)
    if not found or (word and word[0] not in GREEK):
        return escaped(name)
    latex = _typesetter(frozenset([found[1], *among]))(found[1]).latex
    if r"\text" in latex or latex == rf"\mathrm{{{plain}}}":  # mathtext would add nothing, or fail
        return escaped(name)
    return f"${latex}{found[2] or ''}$"


@functools.lru_cache(maxsize=8)  # a plot asks about the same names for each of its curves
def _typesetter(names: frozenset[str]) -> Names:
    return Names(names)
