"""Factors of a polynomial of FLINT."""

from __future__ import annotations

import itertools
from typing import Any

import flint


def used_places(polynomial: Any) -> list[int]:
    """Those of its context's indeterminates that it holds."""
    if polynomial.is_zero():  # whose degrees are all -1
        return []
    return list(itertools.compress(itertools.count(), polynomial.degrees()))


def factorised(polynomial: Any) -> tuple[Any, list[tuple[Any, int]]]:
    """A number, and the irreducible factors with their powers.

    FLINT's time grows quickly with the indeterminates of a context, even with those that the
    polynomial lacks. A field has dozens, so the work is done in a context without them.
    """
    if len(polynomial) < 2:
        return polynomial.factor()
    wide, used = polynomial.context(), used_places(polynomial)
    narrow = flint.fmpq_mpoly_ctx.get(("y", len(used)), "lex")
    there, back = {k: place for place, k in enumerate(used)}, dict(enumerate(used))
    number, factors = polynomial.project_to_context(narrow, there).factor()
    return number, [(factor.project_to_context(wide, back), k) for factor, k in factors]
