"""Finds the range of an index, in i = 1, ..., n, in 1 <= i <= n or in i ∈ {1, 2}."""

from __future__ import annotations

from epistab._errors import InputError, Place
from epistab._language.groups.subscripts import MAX_MEMBERS
from epistab._language.latex.heads import extent
from epistab._language.latex.lexemes import Atom, Atoms
from epistab._language.latex.naming import Paper
from epistab._language.latex.rows import Row, split_at_signs, without_layout
from epistab._language.latex.symbols import Binding, whole_number


def count(atoms: Atoms, binding: Binding, paper: Paper, place: Place) -> int:
    """A limit of an index. It may name a whole number that the file gives, such as n."""
    known = {x.text: paper.vocabulary.whole_numbers.get(x.text) for x in atoms}
    used = {key: value for key, value in known.items() if value is not None and key not in binding}
    paper.counts.update(used)
    return whole_number(atoms, {**used, **binding}, place)


def take_indices(row: Row, before: Row | None, paper: Paper) -> bool:
    """Gives the paper the ranges in a row, and takes them out. Whether nothing else is left."""
    pieces, row.beside = row.beside, []
    values = _listed(tuple(row.atoms), pieces, paper)
    if values:
        pieces = pieces[len(values) - 1 :]
        _define(row.atoms[0], values, before.beside if before else [], paper)
    elif stated := _stated(tuple(row.atoms), paper):
        index, values = stated
        _define(index, values, [], paper)
    for piece in pieces:
        if stated := _stated(piece, paper):
            _define(*stated, row.beside, paper)
        else:
            row.beside.append(piece)
    if values and before:
        before.beside += row.beside
    elif values and row.beside:
        row.atoms = list(row.beside.pop(0))
        return False
    return bool(values)


def _listed(atoms: Atoms, beside: list[Atoms], paper: Paper) -> list[Atoms]:
    """The 1, 2, ..., n of i = 1, 2, ..., n."""
    if len(atoms) != 3 or not _is_index(atoms[:1], paper) or not atoms[1].is_sign("="):
        return []
    values: list[Atoms] = [atoms[2:]]
    for piece in beside:
        if not all(x.kind in ("number", "letter") or x.is_sign("...", "+", "-") for x in piece):
            break
        values.append(piece)
    return values if len(values) > 1 and atoms[2].text.isdigit() else []


def _stated(piece: Atoms, paper: Paper) -> tuple[Atom, list[Atoms]] | None:
    """The index and its values, for 1 <= i <= n and i ∈ {1, ..., n}."""
    sides = split_at_signs(piece, "<=")
    if len(sides) == 3 and _is_index(sides[1], paper) and [x.text for x in sides[0]] == ["1"]:
        return sides[1][0], [sides[0], (Atom("sign", "...", piece[0].place),), sides[2]]
    is_member = len(piece) == 3 and _is_index(piece[:1], paper) and piece[1].is_sign("in")
    if is_member and (piece[2].kind, piece[2].text) == ("bracket", "{}"):
        return piece[0], split_at_signs(without_layout(piece[2].inside), ",")
    return None


def _is_index(atoms: Atoms, paper: Paper) -> bool:
    return len(atoms) == 1 and atoms[0].kind == "letter" and atoms[0].text in paper.scripts


def _define(index: Atom, values: list[Atoms], earlier: list[Atoms], paper: Paper) -> None:
    """In i, j = 1, 2 the i is the last of the `earlier` pieces."""
    known = _range(index, values, paper)
    indices = [index]
    while earlier and _is_index(earlier[-1], paper):
        indices += earlier.pop()
    for atom in indices:
        if paper.indices.setdefault(atom.text, known) != known:
            remedy = "Use another letter for the index in the equations that have this range."
            raise InputError(f"{atom.text} has another range elsewhere", remedy, atom.place)


def _range(index: Atom, values: list[Atoms], paper: Paper) -> range:
    place = extent((index, *(atom for value in values for atom in value)))
    given = [value for value in values if not (len(value) == 1 and value[0].is_sign("..."))]
    if given and given[0] is values[0] and given[-1] is values[-1]:
        numbers = [count(value, {}, paper, place) for value in given]
        known = range(numbers[0], numbers[-1] + 1)
        if 0 < len(known) <= MAX_MEMBERS and _counts_up(numbers, known, len(given) < len(values)):
            return known
    raise InputError(
        f"an index runs in steps of 1 to a last value, over {MAX_MEMBERS} values at most",
        f"Write {index.text} = 1, 2, 3 or {index.text} = 1, \\dots, n.",
        place,
    )


def _counts_up(numbers: list[int], known: range, has_dots: bool) -> bool:
    if not has_dots:
        return numbers == list(known)
    return len(numbers) < 3 or numbers[1] in (numbers[0] + 1, numbers[-1] - 1)
