"""Splits a display into its equations, however they run over lines and whatever stands beside."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from epistab._language.latex.lexemes import COMPARISONS, OPERATORS, TAG, Atom, Atoms

_PUNCTUATION = (",", ";", ".")


@dataclass
class Row:
    atoms: list[Atom]
    beside: list[Atoms] = field(default_factory=list)  # such as t >= 0, or the rest of i = 1, 2


@dataclass
class _Piece:
    """A stretch between breaks."""

    atoms: list[Atom]
    after: set[str]  # the breaks and the punctuation since the piece before

    @property
    def is_parted(self) -> bool:
        return not self.after.isdisjoint(("comma", *_PUNCTUATION))

    @property
    def is_set_off(self) -> bool:
        """By a wide space in its row. At the start of a row, that would only indent it."""
        return "gap" in self.after and "row" not in self.after


def split(atoms: Sequence[Atom], is_cut: Callable[[Atom], bool]) -> list[Atoms]:
    parts: list[list[Atom]] = [[]]
    for atom in atoms:
        if is_cut(atom):
            parts.append([])
        else:
            parts[-1].append(atom)
    return list(map(tuple, parts))


def split_at_signs(atoms: Sequence[Atom], *signs: str) -> list[Atoms]:
    return split(atoms, lambda atom: atom.is_sign(*signs))


def without_layout(atoms: Sequence[Atom]) -> Atoms:
    """Authors may repeat a sign on both sides of a line break. It counts once."""
    out: list[Atom] = []
    broken = False
    for atom in _without_margin_notes(atoms):
        if atom.kind == "break" or atom.is_sign("&"):
            broken = broken or atom.kind == "break"
            continue
        if not (broken and out and out[-1].is_sign(*OPERATORS, "=") and atom.is_sign(out[-1].text)):
            out.append(atom)
        broken = False
    return tuple(out)


def _without_margin_notes(atoms: Sequence[Atom]) -> Atoms:
    """Words at the end of a row, set apart from its formula by a column or a wide space."""
    out: list[Atom] = []
    for atom, following in itertools.zip_longest(atoms, atoms[1:]):
        ends_row = following is None or following.is_break("row", "line", "display")
        if not (ends_row and atom.is_prose and _ends_in_margin(out)):
            out.append(atom)
    return tuple(out)


def _ends_in_margin(atoms: list[Atom]) -> bool:
    spaces = list(
        itertools.takewhile(lambda x: x.is_sign("&") or x.is_break("gap"), reversed(atoms))
    )
    if not 0 < len(spaces) < len(atoms):
        return False
    last = atoms[-1 - len(spaces)]
    if last.is_sign(*OPERATORS):  # one & may only align the next term
        return sum(atom.is_sign("&") for atom in spaces) > 1
    return last.kind != "break" and not last.is_sign("=", ":")


def is_one_symbol(atoms: Sequence[Atom]) -> bool:
    """Such as β_1 or S(0)."""
    kinds = [atom.kind for atom in atoms if atom.kind not in ("accent", "script")]
    if kinds[1:] == ["bracket"] and len(atoms[-1].parts[0]) == 1:
        kinds.pop()
    return kinds in (["letter"], ["word"])


def rows_of(atoms: Atoms) -> list[Row]:
    rows: list[Row] = []
    for piece in _without_asides(_joined_at_equals(_pieces(_without_margin_notes(atoms)))):
        states = _has(piece.atoms, "=", "->")
        goes_on = piece.atoms[0].is_sign("+") and not piece.is_parted
        if rows and _is_unfinished(rows[-1].atoms) and not states:
            _extend(rows[-1].atoms, piece.atoms)
        elif not rows or (states and not goes_on):
            rows.append(Row(piece.atoms))
        elif rows[-1].beside or _stands_apart(piece):
            rows[-1].beside.append(tuple(piece.atoms))
        else:
            rows[-1].atoms += piece.atoms
    return rows


def _stands_apart(piece: _Piece) -> bool:
    """Otherwise it holds further terms or factors of the equation before it."""
    first = piece.atoms[0]
    if _has(piece.atoms, *COMPARISONS):
        return not first.is_sign(*COMPARISONS)
    if first.is_sign(*OPERATORS):
        return False
    starts_list = is_one_symbol(piece.atoms) and piece.after != {"line"}  # as in β, γ > 0
    return piece.is_parted or piece.is_set_off or "display" in piece.after or starts_list


def _has(atoms: Sequence[Atom], *signs: str) -> bool:
    return any(atom.is_sign(*signs) for atom in atoms)


def _is_unfinished(atoms: list[Atom]) -> bool:
    return atoms[-1].is_sign(*OPERATORS, "=", ":")


def _extend(atoms: list[Atom], more: list[Atom]) -> None:
    is_repeated = more[0].is_sign(atoms[-1].text)
    atoms += more[1:] if is_repeated else more


def _pieces(atoms: Atoms) -> Iterator[_Piece]:
    piece = _Piece([], set())
    for atom in atoms:
        if atom.is_sign("&") and not _has(piece.atoms[:-1], "="):
            continue  # it aligns in a &=& 1, and starts a column in a = 1 & b = 2
        if atom.kind != "break" and not atom.is_sign("&", *_PUNCTUATION):
            piece.atoms.append(atom)
            continue
        if piece.atoms:
            yield from _unbracketed(piece)
            piece = _Piece([], set())
        piece.after.add(atom.text)
    if piece.atoms:
        yield from _unbracketed(piece)


def _unbracketed(piece: _Piece) -> Iterator[_Piece]:
    """(i = 1, 2) or (t > 0), on its own, is read as if it had no brackets."""
    first, *others = piece.atoms
    if others or first.kind != "bracket" or not _has(first.inside, "=", *COMPARISONS):
        yield piece
    else:
        yield from (_Piece(part.atoms, {"comma"}) for part in _pieces(first.inside))


def _joined_at_equals(pieces: Iterator[_Piece]) -> list[_Piece]:
    """A left side may stand on a line of its own."""
    out: list[_Piece] = []
    for piece in pieces:
        if out and piece.atoms[0].is_sign("=", "=:", ":"):
            _extend(out[-1].atoms, piece.atoms)
        else:
            out.append(piece)
    return out


def _without_asides(pieces: list[_Piece]) -> list[_Piece]:
    """Without the numbers of equations, and the words that stand clear of them."""
    out: list[_Piece] = []
    skipped: set[str] = set()
    for piece, following in itertools.zip_longest(pieces, pieces[1:]):
        is_awaited = bool(out) and _is_unfinished(out[-1].atoms)
        if _is_tag(piece, is_awaited) or (not is_awaited and _is_remark(piece, following)):
            skipped |= piece.after
        else:
            out.append(_Piece(piece.atoms, piece.after | skipped))
            skipped = set()
    return out


def _is_tag(piece: _Piece, is_awaited: bool) -> bool:
    first, *others = piece.atoms
    if others or (is_awaited and not piece.is_set_off and "display" not in piece.after):
        return False
    if first.kind != "bracket" or first.text != "()":
        return first.kind == "remark" and first.text.startswith("(")
    parts = [x for atom in first.inside for x in (atom.inside if atom.kind == "script" else [atom])]
    return bool(re.fullmatch(TAG, "".join(atom.text for atom in parts)))


def _is_remark(piece: _Piece, following: _Piece | None) -> bool:
    """A single word is one only beside an equation, since elsewhere it may be a factor."""
    atoms = piece.atoms
    if atoms[0].kind == "bracket" and [x.text for x in atoms[0].inside] == ["*"]:
        return atoms[-1].kind == "remark"  # the key to a mark, as in (·)^* : at equilibrium
    if len(atoms) == 1 and atoms[0].kind == "bracket" and atoms[0].text == "()":
        atoms = [atom for atom in atoms[0].inside if atom.kind != "break"]
    if all(atom.kind == "remark" for atom in atoms):
        return piece.after != {"line"}
    if len(atoms) > 1 or not atoms[0].is_prose:
        return False
    heads_row = following is not None and following.is_set_off and _has(following.atoms, "=")
    return heads_row or piece.is_set_off or piece.is_parted or "&" in piece.after
