"""Rewrites a \\bmod b as a call of mod."""

from __future__ import annotations

from epistab._errors import InputError
from epistab._language.latex.lexemes import COMPARISONS, Atom, Atoms
from epistab._language.latex.naming import Paper


def with_remainders(atoms: Atoms, paper: Paper) -> Atoms:
    """Authors disagree on how tightly it binds, so no sign may stand beside its operands."""
    at = next((k for k in range(len(atoms)) if _is_infix(atoms, k, paper)), None)
    if at is None:
        return atoms
    edges = [k for k, atom in enumerate(atoms) if atom.is_sign(",", *COMPARISONS)]
    start = max((k + 1 for k in edges if k < at), default=0)
    end = min((k for k in edges if k > at), default=len(atoms))
    left, right, place = atoms[start:at], atoms[at + 1 : end], atoms[at].place
    if not (_is_one_factor(left) and _is_one_factor(right)):
        raise InputError(
            "it is unclear what this remainder is taken of",
            "Put it in brackets, and also each side that has several parts: "
            "\\beta \\, ((t - 1) \\bmod 7).",
            place,
        )
    inside = (*left, Atom("sign", ",", place), *right)
    bracket = Atom("bracket", "()", left[0].place, (inside,), right[-1].last)
    call = Atom("command", "remainder", left[0].place), bracket
    return (*atoms[:start], *call, *with_remainders(atoms[end:], paper))


def _is_infix(atoms: Atoms, at: int, paper: Paper) -> bool:
    atom = atoms[at]
    if atom.kind == "command":
        return atom.text in ("bmod", "mod", "pmod")
    if (atom.kind, atom.text) != ("word", "mod") or paper.find("mod"):
        return False
    brackets = (x for x in atoms[at + 1 : at + 2] if x.kind == "bracket")
    return not any(part.is_sign(",") for bracket in brackets for part in bracket.inside)


def _is_one_factor(atoms: Atoms) -> bool:
    parts = [atom for atom in atoms if atom.kind not in ("script", "accent")]
    is_floor = len(parts) == 2 and (parts[0].kind, parts[0].text) == ("command", "floor")
    return is_floor or (len(parts) == 1 and parts[0].kind != "sign")
