"""Gives commands their arguments and brackets their contents, and drops what is only layout.

Braces do not show in print, so they group nothing here: {a + b}c is a + bc.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import replace

from epistab._errors import InputError, Place
from epistab._language.latex.lexemes import Atom, Atoms
from epistab._language.syntax.tokens import MAX_NESTING

_FRACTIONS = ("frac", "dfrac", "tfrac", "cfrac", "nicefrac", "sfrac")
_DERIVATIVES = {"dv": "d", "odv": "d", "deriv": "d", "pdv": "partial"}
_ACCENTS = {
    **{name: name for name in ("dot", "ddot", "hat", "bar", "tilde", "check", "underline")},
    **{"widehat": "hat", "overline": "bar", "widetilde": "tilde"},
}
_FONTS = (
    *("mathrm", "mathit", "mathbf", "mathsf", "mathtt", "mathbb", "textbf", "textnormal"),
    *("boldsymbol", "bm", "pmb", "text", "textrm", "textit", "mbox", "operatorname", "mathop"),
    *("ensuremath", "boxed", "lefteqn", "mathnormal", "smash", "mathbin", "mathrel"),
)
_CURLY_FONTS = ("mathcal", "mathscr", "mathfrak")
_ANNOTATED = ("underbrace", "overbrace")
_WITH_COLUMNS = ("array", "alignat", "alignedat", "IEEEeqnarray", "numcases", "empheq")
_TABLES = ("cases", "dcases", "array", "matrix", "pmatrix", "bmatrix")
_DISPLAYS = (
    *("equation", "align", "aligned", "flalign", "eqnarray", "gather", "gathered", "split"),
    *("multline", "multlined", "subequations", "displaymath", "math", "rcases", "subnumcases"),
)
_CLOSERS = {"(": ")", "[": "]", "\\{": "\\}"}


def too_deep(place: Place) -> InputError:
    problem = f"brackets, braces and commands are nested more than {MAX_NESTING} deep"
    return InputError(problem, "Remove those that are not needed.", place)


def tree(lexemes: Iterable[Atom]) -> Atoms:
    return _nested(_Arguments(list(lexemes)).read(None, 0))


class _Arguments:
    def __init__(self, lexemes: list[Atom]) -> None:
        self._ahead = lexemes[::-1]

    def read(self, opener: Atom | None, depth: int) -> list[Atom]:
        """Up to the brace or the \\end that closes `opener`."""
        out: list[Atom] = []
        while self._ahead:
            atom = self._ahead.pop()
            if atom.is_sign("}") or atom.kind == "end":
                _check_pair(opener, atom)
                self._closed = atom.place
                return _with_over(out)
            out += self._completed(atom, depth)
        if opener:
            closer = f"\\end{{{opener.text}}}" if opener.kind == "begin" else "}"
            raise InputError("this is never closed", f"Add the missing {closer}.", opener.place)
        return _with_over(out)

    def _completed(self, atom: Atom, depth: int) -> list[Atom]:
        if depth > MAX_NESTING:
            raise too_deep(atom.place)
        self._closed = atom.place
        if atom.is_sign("{"):
            return self.read(atom, depth + 1)
        if atom.kind == "begin":
            return [self._environment(atom, depth + 1)]
        if atom.is_sign("^", "_"):
            return [self._with_arguments(replace(atom, kind="script"), 1, depth)]
        return self._command(atom, depth) if atom.kind == "command" else [atom]

    def _command(self, atom: Atom, depth: int) -> list[Atom]:
        if atom.text in _FRACTIONS:
            return [self._with_arguments(replace(atom, text="frac"), 2, depth)]
        if atom.text in _DERIVATIVES:
            sign = Atom("letter", "d", atom.place, upright=True)
            sign = sign if _DERIVATIVES[atom.text] == "d" else replace(atom, text="partial")
            whole = self._with_arguments(replace(atom, text="frac"), 2, depth)
            return [replace(whole, parts=tuple((sign, *part) for part in whole.parts))]
        if atom.text == "sqrt":
            degree = _nested(self._optional(depth))
            root = self._with_arguments(atom, 1, depth)
            return [replace(root, parts=(root.inside, degree))]
        if atom.text in _ACCENTS:
            accent = Atom("accent", _ACCENTS[atom.text], atom.place)
            return [accent, *_one_symbol(accent, _nested(self._argument(atom, depth)))]
        if atom.text in _ANNOTATED:
            content = self._argument(atom, depth)
            if self._next_is("^", "_"):
                self._argument(self._ahead.pop(), depth)
            return content
        if atom.text in _CURLY_FONTS:
            return [replace(x, curly=True) for x in self._argument(atom, depth)]
        return self._with_breaks(atom, depth) if atom.text in _FONTS else [atom]

    def _with_arguments(self, atom: Atom, count: int, depth: int) -> Atom:
        parts = tuple(_nested(self._argument(atom, depth)) for _ in range(count))
        return replace(atom, parts=parts, end=self._closed)

    def _argument(self, owner: Atom, depth: int) -> list[Atom]:
        return [atom for atom in self._with_breaks(owner, depth) if atom.kind != "break"]

    def _with_breaks(self, owner: Atom, depth: int) -> list[Atom]:
        self._skip_line_ends()
        atom = self._ahead.pop() if self._ahead else None
        if atom is None or atom.kind in ("end", "break") or atom.is_sign("}"):
            raise InputError("something is missing after this", "Complete it.", owner.place)
        if atom.kind == "number" and atom.text.isdigit() and owner.text == "frac":
            if atom.text[1:]:  # \frac12
                self._ahead.append(replace(atom, text=atom.text[1:]))
            atom = replace(atom, text=atom.text[0])
        elif owner.text == "^" and self._runs_on(atom):
            remedy = "LaTeX would raise only its first character. Put it in braces, as in 10^{-3}."
            raise InputError("it is unclear where this exponent ends", remedy, atom.place)
        return self._completed(atom, depth + 1)

    def _runs_on(self, atom: Atom) -> bool:
        """As in x^12 and 10^-3, but not in t^-."""
        if atom.is_sign("-"):
            return bool(self._ahead) and self._ahead[-1].kind in ("number", "letter")
        return atom.kind == "number" and len(atom.text) > 1

    def _optional(self, depth: int) -> list[Atom]:
        out: list[Atom] = []
        if self._next_is("["):
            self._ahead.pop()
            while self._ahead and not (atom := self._ahead.pop()).is_sign("]"):
                out += self._completed(atom, depth + 1)
        return out

    def _environment(self, begin: Atom, depth: int) -> Atom:
        if begin.text not in (*_TABLES, *_DISPLAYS, *_WITH_COLUMNS):
            remedy = "Keep only the equations. For a whole document, use epistab convert."
            raise InputError(
                f"the environment {begin.text} holds no equations", remedy, begin.place
            )
        placed = [x.text for x in self._ahead[-3:]] in (["]", side, "["] for side in "tbc")
        if placed or begin.text == "empheq":
            self._optional(depth)
        if begin.text in (*_WITH_COLUMNS, "subnumcases"):
            self._argument(begin, depth)
        inside = tuple(self.read(begin, depth))
        return Atom("environment", begin.text, begin.place, (inside,), self._closed)

    def _next_is(self, *signs: str) -> bool:
        return bool(self._ahead) and self._ahead[-1].is_sign(*signs)

    def _skip_line_ends(self) -> None:
        while self._ahead and self._ahead[-1].is_break("line"):
            self._ahead.pop()


def _check_pair(opener: Atom | None, closer: Atom) -> None:
    if opener is None:
        raise InputError("this closes nothing", "Remove it, or open it earlier.", closer.place)
    wanted = f"\\end{{{opener.text}}}" if opener.kind == "begin" else "}"
    if wanted != (f"\\end{{{closer.text}}}" if closer.kind == "end" else "}"):
        raise InputError("this is never closed", f"Add the missing {wanted}.", opener.place)


def _with_over(atoms: list[Atom]) -> list[Atom]:
    """{a \\over b} is \\frac{a}{b}."""
    for at, atom in enumerate(atoms):
        if (atom.kind, atom.text) == ("command", "over"):
            kept = (
                [x for x in side if x.kind != "break"] for side in (atoms[:at], atoms[at + 1 :])
            )
            parts = tuple(map(_nested, kept))
            return [Atom("command", "frac", atoms[0].place, parts, atoms[-1].last)]
    return atoms


def _one_symbol(accent: Atom, content: Atoms) -> Atoms:
    kinds = [atom.kind for atom in content if atom.kind != "accent"]
    if kinds[:1] not in (["letter"], ["word"]) or not {"script", "bracket"}.issuperset(kinds[1:]):
        raise InputError("an accent can stand on one letter only", "Write it out.", accent.place)
    return content


def _nested(atoms: Iterable[Atom]) -> Atoms:
    """With what stands in each bracket, and without the environments that only lay out rows.

    A bracket may close with another kind, as an interval does. Formulas refuse that later.
    """
    levels: list[list[Atom]] = [[]]
    openers: list[Atom] = []
    ahead = list(atoms)[::-1]
    while ahead:
        atom = ahead.pop()
        if atom.kind == "environment":
            _place_environment(atom, levels, openers, ahead)
        elif atom.is_sign(*_CLOSERS):
            if len(openers) == MAX_NESTING:
                raise too_deep(atom.place)
            openers.append(atom)
            levels.append([])
        elif atom.is_sign(*_CLOSERS.values()) and openers:
            opener, inside = openers.pop(), tuple(levels.pop())
            pair = opener.text[-1] + atom.text[-1]
            levels[-1].append(Atom("bracket", pair, opener.place, (inside,), atom.place))
        elif not atom.is_sign("\\}"):  # the brace on the right of a system
            levels[-1].append(atom)
    while openers:
        # An opener that is left stays a sign, so that only its own equation is refused.
        opener, inside = openers.pop(), tuple(levels.pop())
        on_the_left = opener.text == "\\{" and not any(x.is_sign("=") for x in levels[-1])
        levels[-1] += inside if on_the_left else (opener, *inside)
    return tuple(levels[0])


def _place_environment(
    atom: Atom, levels: list[list[Atom]], openers: list[Atom], ahead: list[Atom]
) -> None:
    """It is a value by cases or a matrix, or else it only lays out rows."""
    braced = bool(openers) and openers[-1].text == "\\{" and _is_blank(levels[-1])
    if braced:
        openers.pop()
        levels.pop()
    if (braced or atom.text in _TABLES) and _is_value(atom, levels[-1], bool(openers)):
        kind = "cases" if braced or "cases" in atom.text else "matrix"
        levels[-1].append(replace(atom, kind=kind, parts=(_nested(atom.inside),)))
    else:
        edges = [Atom("break", "row", place) for place in (atom.last, atom.place)]
        ahead += [edges[0], *reversed(atom.inside), edges[1]]


def _is_blank(atoms: list[Atom]) -> bool:
    return all(atom.kind == "break" for atom in atoms)


def _is_value(table: Atom, before: list[Atom], in_bracket: bool) -> bool:
    row = itertools.takewhile(lambda x: not x.is_break("row"), table.inside)
    signs = [x.text if x.is_sign("&", "=") else "" for x in row if x.kind != "break"]
    if "=" in signs and "&" not in signs[: signs.index("=")][1:-1]:
        return False  # an equation starts it, whereas in a case = can only follow the value
    last = next(
        (x for x in reversed(before) if not x.is_break("line") and not x.is_sign("&")), None
    )
    goes_on = last is not None and last.kind != "break"
    return goes_on or table.text in ("pmatrix", "bmatrix") or (in_bracket and _is_blank(before))
