"""Tells dt and the noises from products with a parameter d, such as the death term dS."""

from __future__ import annotations

from dataclasses import replace

from epistab._language.latex.lexemes import Atom, Atoms
from epistab._language.latex.naming import Paper
from epistab._language.latex.symbols import (
    DERIVATIVE_MARKS,
    Binding,
    Symbol,
    label_of,
    read_symbol,
    starts_symbol,
)

_BROWNIAN = ("B", "W", "w")


def after_d(atoms: Atoms, at: int) -> tuple[Symbol, int] | None:
    """The symbol after a d at this position, and the position after it and its (t)."""
    if not (at + 1 < len(atoms) and atoms[at].is_letter("d") and starts_symbol(atoms[at + 1])):
        return None
    symbol, end = read_symbol(atoms, at + 1)
    return symbol, after_time(atoms, end)


def after_time(atoms: Atoms, at: int) -> int:
    """Past a (t) at this position."""
    return at + (at < len(atoms) and _is_now(atoms[at]))


def _is_now(atom: Atom) -> bool:
    return atom.kind == "bracket" and [x.text for x in atom.inside] == ["t"]


def process_name(symbol: Symbol, binding: Binding) -> str:
    """W1 for W_1, W_{1,t} and W_t^{(1)}."""
    below = tuple(atom for atom in symbol.below if not atom.is_letter("t"))
    below = tuple(
        x for k, x in enumerate(below) if not (x.is_sign(",") and k in (0, len(below) - 1))
    )
    bare = replace(symbol, below=below, marks=())
    return bare.name(binding, label_of(symbol.above, binding))


def motion_name(symbol: Symbol, binding: Binding) -> str:
    """An accent makes another Brownian motion, though on a jump process it only compensates."""
    accents = [mark for mark in symbol.marks if mark not in DERIVATIVE_MARKS]
    return "_".join([process_name(symbol, binding), *accents])


def is_brownian(symbol: Symbol, paper: Paper, binding: Binding) -> bool:
    """Whether it has the name of a Brownian motion, and the file means nothing else by it."""
    return symbol.stem in _BROWNIAN and not paper.find(process_name(symbol, binding))


def is_dt(atoms: Atoms, time: str) -> bool:
    return len(atoms) == 2 and atoms[0].is_letter("d") and atoms[1].is_letter(time)


def motion_in(above: Atoms, below: Atoms, time: str) -> Symbol | None:
    """B for a quotient dB/dt."""
    found = after_d(above, 0)
    return found[0] if found and found[1] == len(above) and is_dt(below, time) else None
