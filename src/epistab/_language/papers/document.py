"""The text of a paper that is printed: its files joined, less comments, code and the preamble."""

from __future__ import annotations

import bisect
import os
import re
from collections.abc import Iterator
from pathlib import Path

from epistab._errors import InputError, Place, warn
from epistab._language import files
from epistab._language.latex.macros import expanded
from epistab._language.rewritten import one_line, whole_line
from epistab._language.syntax.tokens import LINE_END

MAX_CHARACTERS = 2_000_000  # of all its files, and again with macros expanded
MAX_FILES = 100

_CODE = r"verbatim\*?|Verbatim|lstlisting|minted|comment|filecontents\*?"
_HIDDEN_IN_LATEX = re.compile(
    rf"""
      \\begin\{{({_CODE})\}}.*?(?:\\end\{{\1\}}|\Z)
    | \\verb\*?([^A-Za-z\s])[^\n]{{0,500}}?\2
    | \\iffalse(?![A-Za-z]).*?(?:\\(?:fi|else)(?![A-Za-z])|\Z)
    | (?P<kept>\\[\\%])
    | %[^\n]*
    """,
    re.VERBOSE | re.DOTALL,
)
_HIDDEN_IN_MARKDOWN = re.compile(
    r"<!--.*?(?:-->|\Z)|^(?:```|~~~)(?P<language>[^\n]*)(?P<code>.*?)(?:^(?:```|~~~)|\Z)|`[^`\n]*`",
    re.DOTALL | re.MULTILINE,
)
_INPUT = re.compile(r"\\(?:input|include|subfile)(?:\s*\{([^{}]{1,500})\}| +([\w./-]{1,500}))")


class Document:
    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self.is_latex = source.lower().endswith(".tex") or r"\begin{document}" in text
        self._files = self._characters = 0
        lines = list(self._lines(text, source, ()))
        self._places = [place for _, place in lines]
        whole = expanded("\n".join(line for line, _ in lines), self._places.__getitem__)
        self._check_size(len(whole))
        self.preamble, mark, body = whole.partition(r"\begin{document}")
        if mark:
            whole = _blank(self.preamble) + body.partition(r"\end{document}")[0]
        self.text = whole
        self._line_starts = [0, *(end.end() for end in re.finditer("\n", whole))]

    def place(self, offset: int) -> Place:
        """The author's line that holds this character of the text."""
        return self._places[bisect.bisect_right(self._line_starts, offset) - 1]

    def line_of(self, offset: int) -> str:
        place = self.place(offset)
        elsewhere = "" if place.source == self.source else f" of {Path(place.source).name}"
        return one_line(f"line {place.line}{elsewhere}")

    def too_large(self, limit: str) -> InputError:
        remedy = "Copy the section with the model to a file of its own, with the macros it uses."
        return InputError(f"{self.source} has more than {limit}", remedy)

    def _check_size(self, characters: int) -> None:
        if characters > MAX_CHARACTERS or self._files > MAX_FILES:
            raise self.too_large(f"{MAX_CHARACTERS:,} characters or {MAX_FILES} files")

    def _lines(
        self, text: str, source: str, above: tuple[Path, ...]
    ) -> Iterator[tuple[str, Place]]:
        self._files += 1
        self._characters += len(text)
        self._check_size(self._characters)
        text = re.sub(LINE_END, "\n", text)
        hidden = _HIDDEN_IN_LATEX if self.is_latex else _HIDDEN_IN_MARKDOWN
        pairs = zip(hidden.sub(_shown, text).split("\n"), text.split("\n"), strict=True)
        for number, (shown, written) in enumerate(pairs, start=1):
            place, start = whole_line(source, number, written), 0
            for found in _INPUT.finditer(shown) if self.is_latex else ():
                yield shown[start : found.start()], place
                start = found.end()
                yield from self._included((found[1] or found[2]).strip(), place, above)
            yield shown[start:], place

    def _included(
        self, name: str, place: Place, above: tuple[Path, ...]
    ) -> Iterator[tuple[str, Place]]:
        """As in LaTeX, a name is relative to the main file. No other folder is ever read."""
        folder = Path(os.path.expanduser(self.source)).parent
        path = folder / (name if name.endswith(".tex") else f"{name}.tex")
        real = Path(os.path.realpath(path)) if name.isprintable() else path
        if not os.path.isfile(os.path.expanduser(self.source)):
            reason = "only a paper in a file can include others"
        elif not real.is_relative_to(os.path.realpath(folder)):
            reason = "it lies outside the paper's folder"
        elif not os.path.isfile(real):
            reason = "there is no such file"
        elif real in above or real == Path(os.path.realpath(self.source)):
            reason = "it includes itself"
        else:
            yield from self._lines(files.read_model(path, False)[0], str(path), (*above, real))
            return
        warn(f"{place.source}, line {place.line}: {one_line(name)} is not read, since {reason}")


def _shown(match: re.Match[str]) -> str:
    parts = match.groupdict()
    if (parts.get("language") or "").strip() == "math":
        return f"$${parts['code']}$$"
    return parts.get("kept") or _blank(match[0])


def _blank(text: str) -> str:
    return "\n" * text.count("\n")
