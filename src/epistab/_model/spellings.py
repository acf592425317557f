"""The ways of spelling one name: mu_1, mu1 and μ₁."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

_SMALL = "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho"
_SMALL += " varsigma sigma tau upsilon varphi chi psi omega epsilon phi vartheta varrho"
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = dict(
    zip(f"{_SMALL} {_CAPITAL}".split(), "αβγδεζηθικλμνξπρςστυφχψωϵϕϑϱΓΔΘΛΞΠΣΥΦΨΩ", strict=True)
)
_GREEK_WORD = re.compile(f"(?:^|(?<=_))(?:{'|'.join(GREEK)})")


def spelling_key(name: str) -> str:
    """Equal for names that a paper would print alike."""
    lettered = _GREEK_WORD.sub(lambda word: GREEK[word[0]], name)
    return re.sub("(?<=[^_])_(?=[^_])", "", unicodedata.normalize("NFKC", lettered))


class Spellings:
    """Names that can be found under any of their spellings."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._by_key: dict[str, set[str]] = defaultdict(set)
        for name in names:
            self.add(name)

    def add(self, name: str) -> None:
        self._by_key[spelling_key(name)].add(name)

    def find(self, name: str) -> str | None:
        """The name itself, or else its only other spelling."""
        alike = self._by_key.get(spelling_key(name), set())
        if name in alike:
            return name
        return next(iter(alike)) if len(alike) == 1 else None
