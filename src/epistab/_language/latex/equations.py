"""From the rows of a display to single equations, with what stands beside them accounted for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from epistab._errors import InputError
from epistab._language.latex.conditions import check_conditions, is_past
from epistab._language.latex.heads import PULSES, Head, extent, read_head
from epistab._language.latex.lexemes import Atom, Atoms
from epistab._language.latex.naming import Paper
from epistab._language.latex.rows import Row, split, split_at_signs, without_layout

_LONGEST_CHAIN = 100


@dataclass(frozen=True)
class Equation:
    head: Head | None  # a flow has none, and all of it is on the right
    sign: Atom
    right: Atoms
    is_history: bool = False
    beside: tuple[Atoms, ...] = ()


def equations_of(row: Row, paper: Paper) -> Iterator[Equation]:
    atoms = without_layout(row.atoms)
    arrow = next((atom for atom in atoms if atom.is_sign("->")), None)
    if arrow and any(atom.is_sign(":") for atom in atoms):
        atoms = tuple(atom for atom in atoms if atom.text not in ("emptyset", "varnothing", "∅"))
        yield Equation(None, arrow, atoms, beside=tuple(row.beside))
        return
    *lefts, right = split_at_signs(split_at_signs(atoms, "=:")[0], "=")
    if not lefts:
        check_conditions((atoms, *row.beside), paper)
        return
    sign = next(atom for atom in atoms if atom.is_sign("="))
    right = _without_bound(right)
    if not all((*lefts, right)) or len(lefts) > _LONGEST_CHAIN:
        raise InputError("something is missing beside this =", "Complete it.", sign.place)
    if len(lefts[0]) == 1 and lefts[0][0].is_letter("t"):
        raise InputError("an equation cannot hold only at set times", PULSES, extent(atoms))
    for left, value in _pairs(lefts, right):
        head = read_head(left, value)
        if len(lefts) > 1 and head.kind != "value":
            remedy = "Keep one right side. Between two equations, put \\\\ or a comma."
            raise InputError("this equation has more than one =", remedy, extent(lefts[1]))
        is_history = _is_history(head, row.beside)
        yield Equation(head, sign, value, is_history, tuple(row.beside))


def _without_bound(right: Atoms) -> Atoms:
    """S(0) = S_0 > 0 gives a value, and says in passing that it is positive."""
    if len(right) > 2 and right[-2].is_sign(">", ">=") and right[-1].text == "0":
        return right[:-2]
    return right


def _pairs(lefts: list[Atoms], right: Atoms) -> Iterator[tuple[Atoms, Atoms]]:
    """δ = γ = 0.5 gives two values, and so do (S(0), I(0)) = (0.9, 0.1) and two column vectors."""
    values = _entries(right)
    for left in lefts:
        operator = left[:1] if left[0].text == "frac" and len(left) == 2 else ()  # d/dt
        names = _entries(left[len(operator) :])
        if not (names and values):
            yield left, right
        elif len(names) == len(values) and all((*names, *values)):
            yield from zip(((*operator, *name) for name in names), values, strict=True)
        else:
            remedy = "Give each name one value. Decimals take a point."
            raise InputError("these two lists differ in length", remedy, extent(right))


def _entries(side: Atoms) -> list[Atoms]:
    """Those of a list or a column vector, and none for anything else."""
    if len(side) != 1 or side[0].kind not in ("bracket", "matrix"):
        return []
    if side[0].kind == "matrix":
        rows = split(side[0].inside, lambda atom: atom.is_break("row"))
        is_column = not any(atom.is_sign("&") for atom in side[0].inside)
        return [entry for entry in map(without_layout, rows) if entry and is_column]
    inside = without_layout(side[0].inside)
    is_vector = [atom.kind for atom in inside] == ["matrix"]
    return _entries(inside) if is_vector else split_at_signs(inside, ",")


def _is_history(head: Head, beside: list[Atoms]) -> bool:
    """S(θ) = ..., θ ∈ [-τ, 0] or θ <= 0."""
    variable = head.arguments.inside if head.arguments else ()
    if head.kind != "value" or len(variable) != 1 or variable[0].kind != "letter":
        return False
    return any(is_past(piece, variable[0].text) for piece in beside)
