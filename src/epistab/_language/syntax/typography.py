"""Characters that come with text pasted from papers, and the plain ones that they stand for."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

SOFT_HYPHEN = "\xad"
RAISED_LETTER = re.compile("[ⁿⁱʰ-ʸˡ-ˣᴬ-ᵡᶜᶠᶻ]")
_SIGNS = {
    **dict.fromkeys("−–—‒‐‑", "-"),
    **dict.fromkeys("·×⋅∙∗\u2062", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("′’‘´ʹʼ", "'"),
    **dict.fromkeys("“”„«»", '"'),
    **dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c", " "),
    **dict.fromkeys("\u2060\u2061\u2066\u2067\u2068\u2069\ufe0e\ufe0f\ufeff", " "),
    "ˆ": "^",
    "∆": "Δ",
}
_STYLES = ("<font>", "<wide>", "<small>")
_TWINS = str.maketrans(
    "аеорсухіјѕАВЕКМНОРСТХІЈЅ" + "οΑΒΕΖΗΙΚΜΝΟΡΤΥΧ" + "ß",  # Cyrillic, Greek, German
    "aeopcyxijsABEKMHOPCTXIJS" + "oABEZHIKMNOPTYX" + "β",
)


def plain_line(line: str) -> str:
    """One character for each, so that columns stay where they are."""
    return line if line.isascii() else "".join(_SIGNS.get(x) or _unstyled(x) for x in line)


def plain_name(name: str) -> str:
    """Without italics and ligatures, but with subscripts."""
    return re.sub("[ﬀ-ﬆ]", lambda found: unicodedata.normalize("NFKC", found[0]), plain_line(name))


def _unstyled(char: str) -> str:
    style, _, code = unicodedata.decomposition(char).partition(" ")
    return chr(int(code, 16)) if style in _STYLES else char


def appearance(name: str) -> str:
    """Equal for names that no reader can tell apart."""
    return name.translate(_TWINS)


def twin_remedy(name: str, known: Iterable[str]) -> str:
    """A sentence on the letter that sets a name apart from a known one, or nothing."""
    for other in known:
        if other != name and appearance(other) == appearance(name):
            pair = next(pair for pair in zip(name, other, strict=True) if pair[0] != pair[1])
            here, there = (unicodedata.name(letter).lower() for letter in pair)
            return f"This has a {here} where {other} has a {there}. Retype one of them."
    return ""
