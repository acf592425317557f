"""The refusal for something that cannot stand where it does in a formula."""

from __future__ import annotations

from epistab._errors import InputError, did_you_mean
from epistab._language.latex.lexemes import Atom
from epistab._language.latex.naming import FUNCTIONS
from epistab._language.syntax import unsupported
from epistab._language.syntax.tokens import spelling
from epistab._model.spellings import GREEK


def misplaced(atom: Atom) -> InputError:
    written = spelling(atom.place)
    if atom.text in ("partial", "nabla"):
        return unsupported.partial(atom.place)
    if atom.kind == "command":
        known = [f"\\{x}" for x in (*GREEK, *FUNCTIONS, "frac", "sqrt", "int", "sum")]
        remedy = "If it is a macro of the paper's own, copy its \\newcommand here too."
        close = did_you_mean(written, known[::-1]) if len(atom.text) > 3 else ""
        return InputError(
            f"the command {written} cannot be read", f"{close} {remedy}".strip(), atom.place
        )
    if atom.is_sign("(", "[", "\\{", "|"):
        return InputError(f"this {written} is never closed", "Close it, or remove it.", atom.place)
    if atom.is_sign(")", "]"):
        return InputError(
            f"this {written} closes nothing", "Remove it, or open it earlier.", atom.place
        )
    if atom.is_sign("..."):
        remedy = "Write every term and equation out, or use an index with \\sum."
        return InputError("dots cannot stand for what is left out", remedy, atom.place)
    if atom.kind in ("remark", "condition"):
        return InputError(
            "words cannot stand in a formula", "Put them after a # or a %.", atom.place
        )
    if atom.kind == "unread":
        remedy = "Take the formula out of the braces, and leave only names in them."
        return InputError("a formula cannot be read as text", remedy, atom.place)
    if atom.is_sign("%"):
        remedy = "Write \\% for per cent, or put a space before a comment."
        return InputError("this % could mean per cent or start a comment", remedy, atom.place)
    remedy = "Keep only the equation. Comments start with # or %."
    return InputError(f"{written} cannot stand here", remedy, atom.place)
