"""What stands beside an equation is passed over only if it cannot change the model."""

from __future__ import annotations

from collections.abc import Sequence

from epistab._errors import InputError
from epistab._language.latex.heads import PULSES, Head, extent
from epistab._language.latex.lexemes import COMPARISONS, Atoms, everything
from epistab._language.latex.naming import Paper
from epistab._language.latex.rows import is_one_symbol
from epistab._language.latex.symbols import read_symbol
from epistab._language.syntax.refusals import decimal_comma


def check_conditions(
    pieces: Sequence[Atoms], paper: Paper, head: Head | None = None, right: Atoms = ()
) -> None:
    """`head` and `right` are those of the equation that the pieces stand beside, if any."""
    relation: Atoms = ()
    for piece in reversed(pieces):
        signs = [at for at, atom in enumerate(piece) if atom.is_sign(*COMPARISONS)]
        if signs:
            relation = piece[signs[0] :]
        elif not (relation and is_one_symbol(piece)):
            raise _no_equation(pieces[0] if pieces[0][0].kind == "number" else piece, right)
        whole = piece if signs else (*piece, *relation)  # β, γ > 0 says it of both
        if not _is_harmless(whole, paper, head, bool(right)):
            remedy = (
                "Remove it if it only states a hypothesis. For a value that changes at a set time, "
                f"use if(t < 30, a, b) or a cases environment on the right of =. {PULSES}"
            )
            raise InputError("this condition cannot be part of the model", remedy, extent(piece))


def is_past(piece: Atoms, variable: str) -> bool:
    """θ ∈ [-τ, 0] or θ <= 0."""
    words = [atom.text for atom in everything(piece)]
    if words[-3:] in ([variable, "<=", "0"], [variable, "<", "0"]):
        return True
    return words[:2] == [variable, "in"] and "-" in words and words[-2:] == [",", "0"]


def _no_equation(piece: Atoms, right: Atoms) -> InputError:
    if right and right[-1].kind == piece[0].kind == "number":
        return decimal_comma(right[-1].text, piece[0].text, extent((right[-1], piece[0])))
    remedy = "An equation needs =. Put any other text after a # or a %."
    return InputError("this is not a whole equation", remedy, extent(piece))


def _is_harmless(piece: Atoms, paper: Paper, head: Head | None, is_beside: bool) -> bool:
    words = [atom.text for atom in everything(piece)]
    if head and head.kind == "value" and head.arguments and len(head.arguments.inside) == 1:
        variable = head.arguments.inside[0].text
        is_history = variable != paper.time or paper.is_state_letter(head.symbol.stem)
        if is_history and is_past(piece, variable):
            return True
    if words[:2] == [paper.time, "in"]:
        # On a definition, an interval with an end would say when it holds.
        is_horizon = "infty" in words or (head is not None and head.kind != "value")
        return words[2] == "R" or (words[3:5] == ["0", ","] and is_horizon)
    if words[-2:] not in ([">", "0"], [">=", "0"]):
        return False
    return not is_beside or words[:-2] == [paper.time] or not _varies(piece, paper)


def _varies(piece: Atoms, paper: Paper) -> bool:
    """Whether it holds the time, an index, or a state other than at the start."""
    for at, atom in enumerate(piece):
        if atom.kind not in ("letter", "word"):
            if atom.kind != "script" and any(_varies(part, paper) for part in atom.parts):
                return True
            continue
        symbol, end = read_symbol(piece, at)
        following = [x.text for x in everything(piece[end : end + 1])]
        at_start = following == ["()", "0"] or [x.text for x in symbol.below] == ["0"]
        is_state = paper.is_state_letter(atom.text)
        if atom.text in (paper.time, *paper.indices) or (is_state and not at_start):
            return True
    return False
