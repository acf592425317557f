"""Values that are laid out in rows: by cases, or as a matrix."""

from __future__ import annotations

from collections import Counter

from epistab._errors import InputError, Place
from epistab._language.latex.heads import extent
from epistab._language.latex.lexemes import Atom, Atoms
from epistab._language.latex.operators import Reads
from epistab._language.latex.rows import split, split_at_signs, without_layout
from epistab._language.printed.writing import as_text, bracketed, call, listed
from epistab._language.syntax.tokens import Tokens, sign_token, split_at

_MOST_CASES = 30


def _table(atom: Atom) -> list[Atoms]:
    rows = split(atom.inside, lambda x: x.is_break("row"))
    return [row for row in rows if without_layout(row)]


def matrix(reader: Reads, atom: Atom) -> Tokens:
    first, last = atom.place, atom.last
    rows = [[reader.inner(x, first) for x in split_at_signs(row, "&")] for row in _table(atom)]
    if len(rows) > 1 and any(len(row) > 1 for row in rows):
        entries = [bracketed(listed(row, last), first, last, "[]") for row in rows]
    else:
        entries = [entry for row in rows for entry in row]
    return bracketed(listed(entries, last), first, last, "[]")


def by_cases(reader: Reads, atom: Atom) -> Tokens:
    """The first case that holds gives the value, and the last one holds wherever no other does."""
    cases = [_case(row) for row in _table(atom)]
    if not 1 < len(cases) <= _MOST_CASES or not all(when for _, when in cases[:-1]):
        remedy = rf"Give 2 to {_MOST_CASES} rows, each but the last as in 0.5 & t < 30 \\."
        raise InputError("these cases cannot be read", remedy, atom.place)
    value, otherwise = cases.pop()
    out = reader.inner(value, atom.place)
    tests = [_condition(reader, when, atom.place) for _, when in cases]
    if otherwise and not _leaves_no_gap([*tests, _condition(reader, otherwise, atom.place)]):
        note = "the last of these cases was taken to hold wherever no other does"
        reader.paper.assumed.setdefault(note, atom.place)
    for (value, _), test in zip(cases[::-1], tests[::-1], strict=True):
        parts = [test, reader.inner(value, atom.place), out]
        out = call("if", parts, atom.place, atom.last)
    return out


def _case(row: Atoms) -> tuple[Atoms, Atoms]:
    def parts_it(atom: Atom) -> bool:
        return atom.is_sign("&", ",", ".", ";") or (atom.kind == "break" and atom.text != "line")

    parts = [part for part in map(without_layout, split(row, parts_it)) if part]
    if not 0 < len(parts) < 3:
        remedy = "Give it a value and one comparison, such as 10 < t <= 30."
        raise InputError("this case cannot be read", remedy, extent(row))
    return parts[0], parts[1] if parts[1:] else ()


def _leaves_no_gap(tests: list[Tokens]) -> bool:
    """Whether every bound but 0 ends one case and starts another."""
    sides = Counter(as_text(side) for test in tests for side in split_at(test, "COMPARE") if side)
    return all(times > 1 for side, times in sides.items() if side != "0")


def _condition(reader: Reads, atoms: Atoms, place: Place) -> Tokens:
    if len(sides := split_at_signs(atoms, "=")) == 2:
        left, right = (reader.inner(side, place) for side in sides)
        return [*left, sign_token("==", place), *right]
    subject, *interval = split_at_signs(atoms, "in")
    if not interval:
        return reader.inner(atoms, place)
    bracket = interval[0][0] if len(interval) == len(interval[0]) == 1 else None
    ends = split_at_signs(bracket.inside, ",") if bracket and bracket.kind == "bracket" else []
    if bracket is None or len(ends) != 2 or "{" in bracket.text:
        raise InputError("this is not an interval", r"Write t \in [0, 30).", extent(atoms))
    low, high = (sign_token("<=" if x in "[]" else "<", place) for x in bracket.text)
    first, middle, last = (reader.inner(x, place) for x in (ends[0], subject, ends[1]))
    out = [*first, low, *middle] if first[-1].text != "inf" else middle
    return [*out, high, *last] if last[-1].text != "inf" else out
