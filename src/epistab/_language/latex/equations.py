"""From the rows of a display to single equations, with what stands beside them accounted for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from epistab._errors import InputError
from epistab._language.groups.subscripts import MAX_MEMBERS
from epistab._language.latex.heads import PULSES, Head, everything, extent, read_head
from epistab._language.latex.lexemes import COMPARISONS, Atom, Atoms
from epistab._language.latex.naming import Paper
from epistab._language.latex.operators import count
from epistab._language.latex.rows import Row, split_at_signs, without_layout
from epistab._language.syntax.refusals import decimal_comma

_LONGEST_CHAIN = 100


@dataclass(frozen=True)
class Equation:
    head: Head | None  # a flow has none, and all of it is on the right
    sign: Atom
    right: Atoms
    is_history: bool = False
    beside: tuple[Atoms, ...] = ()


def take_index(row: Row, before: Row | None, paper: Paper) -> bool:
    """Whether the row is i = 1, 2, ..., n. If so, the paper now has that index."""
    atoms = row.atoms
    values = [tuple(atoms[2:]), *(piece for piece in row.beside if _is_count(piece))]
    if len(atoms) != 3 or atoms[0].kind != "letter" or not atoms[1].is_sign("="):
        return False
    if len(values) < 2 or atoms[0].text not in paper.subscripts or not atoms[2].text.isdigit():
        return False
    place = extent(tuple(atoms))
    numbers = [count(x, {}, paper, place) for x in values if not x[0].is_sign("...")]
    known = range(numbers[0], numbers[-1] + 1)
    listed = numbers if len(numbers) == len(values) else [*numbers[:1], *known[1:MAX_MEMBERS]]
    if not 0 < len(known) <= MAX_MEMBERS or listed != list(known):
        remedy = f"Write {atoms[0].text} = 1, 2, 3 or {atoms[0].text} = 1, \\dots, n."
        raise InputError(
            f"an index runs in steps of 1, over {MAX_MEMBERS} values at most", remedy, place
        )
    earlier = [x[0].text for x in (before.beside if before else []) if len(x) == 1]  # i, j = 1, 2
    for index in paper.subscripts.intersection([*earlier, atoms[0].text]):
        paper.indices.setdefault(index, known)
    return True


def _is_count(piece: Atoms) -> bool:
    return all(x.kind in ("number", "letter") or x.is_sign("...", "+", "-") for x in piece)


def equations_of(row: Row, paper: Paper) -> Iterator[Equation]:
    atoms = without_layout(row.atoms)
    arrow = next((atom for atom in atoms if atom.is_sign("->")), None)
    if arrow and any(atom.is_sign(":") for atom in atoms):
        yield Equation(None, arrow, atoms, beside=tuple(row.beside))
        return
    *lefts, right = split_at_signs(split_at_signs(atoms, "=:")[0], "=")
    if not lefts:
        for piece in (atoms, *row.beside):
            check_beside(piece, paper)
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
    """δ = γ = 0.5 gives two values, and so does (S(0), I(0)) = (0.9, 0.1)."""
    for left in lefts:
        if not all(len(side) == 1 and side[0].kind == "bracket" for side in (left, right)):
            yield left, right
            continue
        names, values = (split_at_signs(without_layout(x[0].inside), ",") for x in (left, right))
        if len(names) != len(values) or not all((*names, *values)):
            remedy = "Give each name one value. Decimals take a point."
            raise InputError("these two lists differ in length", remedy, extent(right))
        yield from zip(names, values, strict=True)


def _is_history(head: Head, beside: list[Atoms]) -> bool:
    """S(θ) = ..., θ ∈ [-τ, 0] or θ <= 0."""
    variable = head.arguments.inside if head.arguments else ()
    if head.kind != "value" or len(variable) != 1 or variable[0].kind != "letter":
        return False
    return any(_is_past(piece, variable[0].text) for piece in beside)


def _is_past(piece: Atoms, variable: str) -> bool:
    words = [atom.text for atom in everything(piece)]
    if words[-3:] in ([variable, "<=", "0"], [variable, "<", "0"]):
        return True
    return words[:2] == [variable, "in"] and "-" in words and words[-2:] == [",", "0"]


def check_beside(piece: Atoms, paper: Paper, right: Atoms = ()) -> None:
    """Only what cannot change the model is passed over: t >= 0, or that a value is positive."""
    words = [atom.text for atom in everything(piece)]
    if not any(atom.is_sign(*COMPARISONS) for atom in piece):
        if right and right[-1].kind == piece[0].kind == "number":
            raise decimal_comma(right[-1].text, piece[0].text, extent((right[-1], piece[0])))
        if all(atom.kind == "letter" and atom.text in paper.indices for atom in piece):
            return  # the i of i, j = 1, 2
        remedy = "An equation needs =. Put any other text after a # or a %."
        raise InputError("this is not a whole equation", remedy, extent(piece))
    subjects = {atom.text for atom in piece if atom.kind == "letter"}
    is_positive = words[-2:] in ([">", "0"], [">=", "0"])
    on_states = bool(right) and any(paper.find(x) in paper.vocabulary.states for x in subjects)
    at_start = any(x.kind == "bracket" and [y.text for y in x.inside] == ["0"] for x in piece)
    if is_positive and (at_start or not on_states):
        return
    if words[:2] == ["t", "in"] and (words[2] == "R" or words[3:5] == ["0", ","]):
        return
    if subjects & set(paper.indices) or any(_is_past(piece, x) for x in subjects):
        return
    remedy = (
        "Remove it if it only states a hypothesis. For a value that changes at a set time, use "
        f"if(t < 30, a, b) or a cases environment on the right of =. {PULSES}"
    )
    raise InputError("this condition cannot be part of the model", remedy, extent(piece))
