"""Splits a display into its equations, however they run over lines and whatever stands beside."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from epistab._language.latex.lexemes import COMPARISONS, OPERATORS, Atom, Atoms

_TAG = re.compile(r"[A-Z]?[0-9]+(\.[0-9]+)*[a-z]?")


@dataclass
class Row:
    atoms: list[Atom]
    beside: list[Atoms] = field(default_factory=list)  # such as t >= 0, or the rest of i = 1, 2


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
    for atom in atoms:
        if atom.kind == "break" or atom.is_sign("&"):
            broken = broken or atom.kind == "break"
            continue
        if not (broken and out and out[-1].is_sign(*OPERATORS, "=") and atom.is_sign(out[-1].text)):
            out.append(atom)
        broken = False
    return tuple(out)


def rows_of(atoms: Atoms) -> list[Row]:
    rows: list[Row] = []
    for piece, parted in _joined_at_equals(_pieces(atoms)):
        last = rows[-1] if rows else None
        states = _has(piece, "=", "->")
        if last is None:
            rows.append(Row(list(piece)))
        elif last.atoms[-1].is_sign(*OPERATORS, "=", ":") and not states:
            last.atoms = list(_joined(last.atoms, piece))
        elif states and not (piece[0].is_sign("+", "=") and not parted):
            rows.append(Row(list(piece)))
        elif last.beside or _stands_apart(piece, parted):
            last.beside.append(piece)
        else:
            last.atoms += piece
    return rows


def _stands_apart(piece: Atoms, parted: bool) -> bool:
    if _has(piece, *COMPARISONS):
        return not piece[0].is_sign(*COMPARISONS)
    return parted and not piece[0].is_sign(*OPERATORS)


def _has(piece: Sequence[Atom], *signs: str) -> bool:
    return any(atom.is_sign(*signs) for atom in piece)


def _joined(before: Sequence[Atom], after: Atoms) -> Atoms:
    repeated = after[0].is_sign(before[-1].text)
    return (*before, *after[repeated:])


def _joined_at_equals(pieces: Iterator[tuple[Atoms, bool]]) -> list[tuple[Atoms, bool]]:
    """A left side may stand on a line of its own."""
    out: list[tuple[Atoms, bool]] = []
    for piece, parted in pieces:
        if out and piece[0].is_sign("=", "=:", ":"):
            out[-1] = _joined(out[-1][0], piece), out[-1][1]
        else:
            out.append((piece, parted))
    return out


def _pieces(atoms: Atoms) -> Iterator[tuple[Atoms, bool]]:
    """The stretches between breaks, each with whether punctuation or a word comes before it."""
    piece: list[Atom] = []
    parted, held = False, None
    for atom in (*atoms, None):
        if atom and atom.is_sign("&") and not _starts_column(piece, held):
            held = atom
            continue
        is_break = atom is None or atom.kind == "break" or atom.is_sign(",", ";", ".", "&")
        if atom and not is_break:
            piece.append(atom)
            held = None
            continue
        if len(piece) == 1 and _is_aside(piece[0]):
            yield from ((part, True) for part, _ in _pieces(piece[0].inside))
        elif kept := _without_remarks(piece):
            yield tuple(kept), parted
            parted = False
        piece = []
        parted = parted or bool(atom and (atom.text in ("comma", ",", ";", ".")))


def _starts_column(piece: list[Atom], held: Atom | None) -> bool:
    """In a = 1 & b = 2 it does, and in a &=& 1 it does not."""
    return _has(piece[:-1], "=") or (held is not None and bool(piece) and _has(piece, "="))


def _is_aside(atom: Atom) -> bool:
    """(i = 1, 2) or (t > 0), on its own."""
    return atom.kind == "bracket" and _has(atom.inside, "=", *COMPARISONS)


def _without_remarks(piece: list[Atom]) -> list[Atom]:
    """An equation's number stands alone. A remark in words ends a piece."""
    while piece and piece[-1].kind == "remark":
        piece = piece[:-1]
    if len(piece) == 1 and piece[0].kind == "bracket":
        inside = piece[0].inside
        is_label = len(inside) == 1 and inside[0].kind in ("word", "remark")
        if is_label or _TAG.fullmatch("".join(map(_digits, inside))):
            return []
    return piece


def _digits(atom: Atom) -> str:
    return "".join(x.text for x in atom.inside) if atom.kind == "script" else atom.text
