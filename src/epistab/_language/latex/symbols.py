"""One symbol with its accents and scripts, and the name that it has in the plain language."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from epistab._errors import InputError, Place
from epistab._language.latex.lexemes import Atom, Atoms
from epistab._language.latex.rows import split_at_signs
from epistab._language.syntax.tokens import span

Binding = Mapping[str, int]  # the values of the indices
DERIVATIVE_MARKS = ("dot", "prime")
_LONGEST_WORD = 40
_MARKS = {"*": "star", "'": "prime"}
_SIGNS = {"+": "plus", "-": "minus"}


@dataclass(frozen=True)
class Symbol:
    stem: str
    place: Place
    below: Atoms = ()
    above: Atoms = ()  # a power, or a label
    marks: tuple[str, ...] = ()  # accents, star and prime
    upright: bool = False
    curly: bool = False

    def without(self, mark: str) -> Symbol:
        marks = list(self.marks)
        marks.remove(mark)
        return replace(self, marks=tuple(marks))

    def subscripts(self, binding: Binding) -> list[str | int]:
        """Indices come as their values."""
        parts = split_at_signs(self.below, ",") if self.below else []
        return [x for part in parts for x in _subscript(part, binding, self.place)]

    def name(self, binding: Binding, label: str = "") -> str:
        """mu1 for \\mu_1, beta_h for \\beta_h and S_star for S^*."""
        parts = [*map(str, self.subscripts(binding)), *filter(None, [label]), *self.marks]
        text = self.stem
        for before, part in itertools.pairwise([self.stem, *parts]):
            joined = part.isdigit() and not (before.isdigit() and len(before + part) > 2)
            text += part if joined else f"_{part}"
        return text


def starts_symbol(atom: Atom) -> bool:
    return atom.kind in ("letter", "word", "accent")


def read_symbol(atoms: Atoms, at: int) -> tuple[Symbol, int]:
    """The symbol that starts here, and the position after it."""
    first, marks = atoms[at].place, []
    while atoms[at].kind == "accent":
        marks.append(atoms[at].text)
        at += 1
    stem = atoms[at]
    scripts: dict[str, Atoms] = {"_": (), "^": ()}
    at += 1
    while at < len(atoms) and (atoms[at].kind == "script" or atoms[at].is_sign("'")):
        atom = atoms[at]
        inside = atom.inside if atom.kind == "script" else (atom,)
        signs = list(itertools.takewhile(lambda x: x.is_sign(*_MARKS), inside))
        if rest := inside[len(signs) :]:  # the 2 of S^{*2}
            if scripts[atom.text]:
                break
            scripts[atom.text] = rest
        marks += [_MARKS[sign.text] for sign in signs]
        at += 1
    place = span(first, atoms[at - 1].last)
    below, above = scripts.values()
    return Symbol(stem.text, place, below, above, tuple(marks), stem.upright, stem.curly), at


def symbols_in(atoms: Atoms) -> Iterator[Symbol]:
    at = 0
    while at < len(atoms):
        if starts_symbol(atoms[at]):
            symbol, at = read_symbol(atoms, at)
            yield symbol
        else:
            at += 1


def label_of(atoms: Atoms, binding: Binding) -> str:
    """A superscript as part of a name: h for ^{h} and 1 for ^{(1)}. Empty if it cannot be one."""
    if len(atoms) == 1 and atoms[0].kind == "bracket":
        atoms = atoms[0].inside
    if len(atoms) == 1 and atoms[0].is_sign(*_SIGNS):
        return _SIGNS[atoms[0].text]
    if not all(_is_label(atom) for atom in atoms):
        return ""
    return "".join(str(binding.get(atom.text, atom.text)) for atom in atoms)


def _is_label(atom: Atom) -> bool:
    if atom.kind == "command":
        return atom.text in ("max", "min", "infty")
    return atom.kind in ("letter", "word") or (atom.kind == "number" and atom.text.isdigit())


def _subscript(atoms: Atoms, binding: Binding, place: Place) -> list[str | int]:
    if atoms and atoms[0].is_sign(*_SIGNS) and all(map(_is_label, atoms[1:])):  # k_{-1}
        return [_SIGNS[atoms[0].text] + label_of(atoms[1:], binding)]
    if any(atom.is_sign("+", "-") for atom in atoms):
        return [whole_number(atoms, binding, place)]
    flat = [x for atom in atoms for x in (atom.inside if atom.kind == "script" else (atom,))]
    flat = [atom for atom in flat if not atom.is_sign("->")]
    if not flat or not all(map(_is_label, flat)):
        raise _no_name(place)
    letters = [atom.text for atom in flat if atom.kind != "number"]
    if len(letters) > 2 and not set(letters) <= set(binding):
        binding = {}  # the i of I_{min} is no index
    out: list[str | int] = []
    for bound, run in itertools.groupby(flat, lambda atom: atom.text in binding):
        names = [atom.text for atom in run]
        out += [binding[name] for name in names] if bound else ["".join(names)]
    return out


def whole_number(atoms: Atoms, values: Binding, place: Place) -> int:
    """Such as i + 1 or n - 1."""
    total, sign = 0, 1
    for atom in atoms:
        if atom.is_sign("+", "-"):
            sign = -1 if atom.text == "-" else 1
        elif sign and atom.kind == "number" and atom.text.isdigit() and len(atom.text) < 10:
            total, sign = total + sign * int(atom.text), 0
        elif sign and atom.text in values:
            total, sign = total + sign * values[atom.text], 0
        elif atom.kind == "letter":
            raise InputError(
                f"{atom.text} must be a whole number here",
                f"Add a line such as {atom.text} = 3 for a number of groups, or "
                f"index {atom.text}: 1..3 for an index.",
                atom.place,
            )
        else:
            raise _no_name(place)
    if sign or total < 0:
        raise _no_name(place)
    return total


def _no_name(place: Place) -> InputError:
    remedy = "A subscript is made of letters and digits, or is an index such as i + 1."
    return InputError("this subscript cannot be read", remedy, place)


def with_words(atoms: Atoms, is_word: Callable[[str, Atoms, Place], bool]) -> Atoms:
    """Joins letters that stand side by side where they make a word, the longest first.

    `is_word` is given the letters, what follows them, and where they start.
    """
    out, at, end = [], 0, 0
    while at < len(atoms):
        end = max(end, at + 1)
        while end - at < _LONGEST_WORD and _touches(atoms[end - 1], atoms[end : end + 1]):
            end += 1
        first, text = atoms[at], "".join(atom.text for atom in atoms[at:end])
        length = end - at
        while length > 1 and not is_word(
            text[:length], atoms[at + length : at + length + 1], first.place
        ):
            length -= 1
        at += length
        place = replace(first.place, width=length)
        out.append(Atom("word", text[:length], place) if length > 1 else first)
    return tuple(out)


def _touches(atom: Atom, following: Atoms) -> bool:
    """Letters typed as such, with no space between them."""
    if not following or not all(x.kind == "letter" for x in (atom, *following)):
        return False
    here, there = atom.place, following[0].place
    single = len(atom.text) == len(following[0].text) == here.width == there.width == 1
    return single and (here.line, here.column + 1) == (there.line, there.column)
