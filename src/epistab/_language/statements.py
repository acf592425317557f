"""From a model's text, in any of the ways it may be written, to its statements.

LaTeX and text copied from a PDF become the tokens that the same statements have when typed.
"""

from __future__ import annotations

import re
from collections import defaultdict
from typing import NamedTuple

from epistab._errors import Faults
from epistab._language.latex.reading import LatexReader
from epistab._language.latex.regions import Region, comment_of, separate, with_macros_expanded
from epistab._language.printed.copied import CopiedText, is_typeset
from epistab._language.printed.fraction_bars import refuse_broken_lines
from epistab._language.printed.page_marks import without_page_marks
from epistab._language.printed.respelling import respelt
from epistab._language.printed.vocabulary import Vocabulary
from epistab._language.printed.writing import as_text, outside_brackets
from epistab._language.syntax.habits import with_habits_read
from epistab._language.syntax.tokens import LINE_END, Tokens, split_statements, without_prefix


class Reading(NamedTuple):
    statements: list[Tokens]
    assumed: tuple[str, ...]  # a sentence for each choice that the user should know of
    translated: frozenset[int]  # the lines that do not hold one plain statement each


def read_statements(text: str, source: str, faults: Faults | None = None) -> Reading:
    """Given `faults`, it adds its errors to them, and goes on wherever it can."""
    found = Faults() if faults is None else faults
    typed, regions, prepared = typed_and_latex(text, source, found)
    plain = [part for tokens in typed for part in _definitions(tokens)]
    vocabulary = Vocabulary()
    for tokens in sorted(plain, key=lambda tokens: "EQUALS" in {x.kind for x in tokens}):
        vocabulary.add(tokens)
    reader = LatexReader(plain, vocabulary, found)
    from_latex = reader.read(regions) if regions else []
    copied = CopiedText(vocabulary)
    if regions or is_typeset(plain):
        plain = _read_copied(plain, copied, found)
    plain = respelt(plain, from_latex, vocabulary)
    statements = reader.without_counts(plain + from_latex)
    statements = with_habits_read(sorted(statements, key=lambda tokens: tokens[0].place.line))
    if faults is None:
        found.raise_any()
    notes = {**reader.paper.assumed, **({copied.assumed: copied.first} if copied.first else {})}
    kept = set(map(id, statements))
    changed = [tokens for tokens in typed if id(tokens) not in kept]
    lines = {line.line for region in regions for line in region.lines}
    if prepared:  # a statement is written out whole, if any of its lines is
        changed += [x for x in typed if not prepared.isdisjoint(_lines_of(x))]
    lines.update(prepared, *map(_lines_of, changed))
    assumed = tuple(f"line {place.line}: {note}" for note, place in notes.items())
    return Reading(statements, assumed, frozenset(lines))


def typed_and_latex(
    text: str, source: str, faults: Faults
) -> tuple[list[Tokens], list[Region], set[int]]:
    """The plain statements as they stand, the LaTeX, and the lines that were changed beforehand."""
    lines = re.split(LINE_END, text)
    prepared = without_page_marks(with_macros_expanded(lines, source))
    pairs = enumerate(zip(lines, prepared, strict=False), start=1)
    changed = {number for number, (old, new) in pairs if old != new}
    rest, regions = separate("\n".join(prepared), source)
    return split_statements(rest, source, faults), regions, changed


def _lines_of(statement: Tokens) -> range:
    return range(statement[0].place.line, statement[-1].place.line + 1)


def _definitions(tokens: Tokens) -> list[Tokens]:
    """beta = 0.5, gamma = 0.1 holds two. After `variant NAME:`, each belongs to the variant."""
    body = without_prefix(tokens)
    signs = [(at, x) for at, x in outside_brackets(body) if x.text in ("=", ",", ";", ":")]
    words = [sign.text for _, sign in signs]
    if words.count("=") < 2 or ":" in words:
        return [tokens]
    cuts = [
        at
        for k, (at, sign) in enumerate(signs)
        if sign.text != "=" and words[k + 1 : k + 2] == ["="] and "=" in words[:k]
    ]
    parts = [
        body[start + 1 : end] for start, end in zip([-1, *cuts], [*cuts, len(body)], strict=True)
    ]
    parts = [x[1:] if x[0].text == "and" and x[1].kind == "NAME" else x for x in parts]
    return [[*tokens[: len(tokens) - len(body)], *part] for part in parts] if cuts else [tokens]


def _read_copied(plain: list[Tokens], copied: CopiedText, faults: Faults) -> list[Tokens]:
    """What follows a refusal here would only report the same names as undefined."""
    own, out = Faults(), []
    for tokens in plain:
        with own.caught():
            refuse_broken_lines(tokens, copied.vocabulary)
            out.append(copied.read(tokens))
    with faults.caught():
        own.raise_any()
    if own:
        faults.raise_any()
    return out


def as_plain_text(text: str, source: str) -> str:
    """The text with one plain statement to a line. What is so already stays as it is."""
    reading = read_statements(text, source)
    starting = defaultdict(list)
    for tokens in reading.statements:
        starting[tokens[0].place.line].append(tokens)
    out = []
    for number, line in enumerate(re.split(LINE_END, text), start=1):
        if number not in reading.translated:
            out.append(line)
            continue
        written = [as_text(tokens) for tokens in starting[number]]
        comment = comment_of(line)[1:].strip()
        if any(map(str.isalnum, comment)):
            written[-1:] = ["  ".join([*written[-1:], f"# {comment}"])]
        out += written
    return "\n".join(out)
