"""Changes single statements of a model's text, and keeps the number of every line."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence

from epistab._errors import Faults, InputError
from epistab._language.statements import as_plain_text, typed_and_latex
from epistab._language.syntax.tokens import LINE_END

_FROM_OUTSIDE = "  # named with --infected"
_PLACEHOLDER = "  # a placeholder, since no value was given"
_NAME = r"\w+(\[[\w ,]+\])?"


def with_infected(text: str, source: str, names: str | Iterable[str]) -> str:
    """The text with this `infected:` as its last line, in place of any other."""
    items = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    listing = ", ".join(map(str, items)).strip(" ")
    if not re.fullmatch(rf"{_NAME}( *, *{_NAME})*", listing):
        raise InputError(
            f"the infected compartments {listing!r} are not a list of names",
            "Separate them with commas: E,I.",
        )

    def is_infected(words: list[str]) -> bool:
        head = words[3:5] if words[0] == "variant" else words[:2]
        return [word.lower() for word in head] == ["infected", ":"]

    return _restated(text, source, is_infected, f"infected: {listing}{_FROM_OUTSIDE}")


def infected_flag(text: str) -> list[str]:
    """The words that a command needs to repeat a result, if the infected were named for it."""
    found = re.search(rf"^infected: (.*){_FROM_OUTSIDE}\n(?:#.*\n|\n)*\Z", text, re.MULTILINE)
    return ["--infected", found[1].replace(" ", "")] if found else []


def with_placeholders(text: str, names: Sequence[str]) -> str:
    """The text with a value for each name. The values are small and unequal, as shares may be."""
    added = (f"{name} = {1 / (11 + k):.5f}{_PLACEHOLDER}" for k, name in enumerate(names))
    return "\n".join([text.rstrip("\n"), *added, ""]) if names else text


def placeholders(text: str) -> list[str]:
    return re.findall(rf"^(\S+) = [0-9.]+{_PLACEHOLDER}$", text, re.MULTILINE)


def with_values(text: str, source: str, values: Mapping[str, float]) -> str:
    """The text with these parameters and starting values."""
    text = as_plain_text(text, source) if values else text
    for name, value in values.items():
        left = unicodedata.normalize("NFKC", name) + "="

        def defines(words: list[str], left: str = left) -> bool:
            return "".join(words).startswith(left)

        text = _restated(text, source, defines, f"{name} = {value!r}")
    return text


def _restated(text: str, source: str, is_old: Callable[[list[str]], bool], new: str) -> str:
    lines = re.split(LINE_END, text.rstrip("\n"))
    for tokens in typed_and_latex(text, source, Faults())[0]:
        if is_old([token.text for token in tokens]):
            for index in range(tokens[0].place.line - 1, tokens[-1].place.line):
                lines[index] = f"# {lines[index]}"
    return "\n".join([*lines, new, ""])
