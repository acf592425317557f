"""XPPAUT's formulas as trees, with its own order of operations.

From loose to tight: + - |, then * / & and a leading minus, then ^ and the comparisons. Each level
runs from left to right. So 2^3^2 is 64, and a + b < c is a + (b < c).
"""

from __future__ import annotations

import re
from dataclasses import replace

from epistab._errors import InputError, Place, warn
from epistab._language.sbml.formulas import COMPARISONS
from epistab._language.sbml.trees import ONE, Math, apply, named, number
from epistab._language.syntax.tokens import MAX_NESTING

NAME = r"[A-Za-z_][A-Za-z0-9_]*"
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{NUMBER}|{NAME}'?|\*\*|[<>=!]=|\S")
_TIGHTEST = {"^": "power", "**": "power", **{sign: kind for kind, sign in COMPARISONS.items()}}
_ARITHMETIC = ("+", "-", "*", "/", "^", "**")


def parse_formula(code: str, place: Place) -> Math:
    """Names are in lower case. The first part of a call is the function's name."""
    return _Parser(code, place).whole()


def pointing_at(word: str, place: Place) -> Place:
    """The word's first place on the line, or the whole line if it stands elsewhere."""
    pattern = rf"(?<!\w){re.escape(word)}(?!\w)" if word[:1].isalpha() else re.escape(word)
    found = re.search(pattern, place.text, re.IGNORECASE)
    return replace(place, column=found.start() + 1, width=len(word)) if found else place


class _Parser:
    def __init__(self, code: str, place: Place) -> None:
        self._tokens = [*_TOKEN.findall(code.lower()), ""]
        self._place = place
        self._at = self._depth = 0
        self._surprising = False

    def whole(self) -> Math:
        tree = self._sum()
        self._expect("")
        if self._surprising:
            warn(
                f"line {self._place.line}: as in XPPAUT, a comparison is worked out before the "
                "arithmetic beside it, so t > a + b is (t > a) + b. If that is not meant, put "
                "each side in brackets"
            )
        return tree

    @property
    def _next(self) -> str:
        return self._tokens[self._at]

    def _take(self, *tokens: str) -> str:
        """The next token if it is one of these, and otherwise nothing."""
        if self._next not in tokens:
            return ""
        self._at += 1
        return self._tokens[self._at - 1]

    def _expect(self, token: str) -> None:
        if self._next != token:
            raise self._unexpected(token)
        self._at += 1

    def _unexpected(self, wanted: str = "") -> InputError:
        found = self._next
        if not found:
            problem = f"the formula ends where {wanted or 'a name or a number'} should follow"
            return InputError(
                problem, "Complete it, or end the line with \\ to go on.", self._place
            )
        remedy = f"XPPAUT needs {wanted} here." if wanted else "Check the formula."
        if wanted not in ("then", "else", "of") and re.match(r"[\w(]", found):
            remedy = "XPPAUT needs * in every product."
        if not found.isascii():
            remedy = "XPPAUT takes only plain Latin letters, digits and signs."
        return InputError(f"{found!r} cannot stand here", remedy, pointing_at(found, self._place))

    def _sum(self) -> Math:
        terms = [self._product()]
        while sign := self._take("+", "-", "|"):
            term = self._product()
            if sign == "|":
                terms = [Math("or", (apply("plus", *terms), term))]
            else:
                terms.append(apply("minus", term) if sign == "-" else term)
        return apply("plus", *terms)

    def _product(self) -> Math:
        factors = [self._signed()]
        while sign := self._take("*", "/", "&"):
            factor = self._signed()
            if sign == "*":
                factors.append(factor)
            else:
                kind = "divide" if sign == "/" else "and"
                factors = [Math(kind, (apply("times", *factors), factor))]
        return apply("times", *factors)

    def _signed(self) -> Math:
        sign = self._take("-", "+")
        before = self._tokens[self._at - 1]
        tree = self._atom()
        compared = False
        while operator := self._take(*_TIGHTEST):
            negative = self._take("-", "+") == "-"
            other = self._atom()
            if negative and self._next in _TIGHTEST:
                raise self._unexpected("brackets round the negative number")
            tree = Math(_TIGHTEST[operator], (tree, apply("minus", other) if negative else other))
            self._surprising |= compared
            compared |= tree.kind != "power"
        self._surprising |= compared and (before in _ARITHMETIC or self._next in _ARITHMETIC)
        return apply("minus", tree) if sign == "-" else tree

    def _atom(self) -> Math:
        token = self._next
        if token == "(":
            return self._bracket()
        if re.fullmatch(NUMBER, token):
            return number(float(self._take(token)))
        if not re.match(NAME, token):
            raise self._unexpected()
        self._at += 1
        if token == "if":
            condition = self._bracket()
            return Math("piecewise", (self._after("then"), condition, self._after("else")))
        if token == "int" and self._next in ("{", "["):
            return self._integral()
        if self._next != "(":
            return named(token)
        arguments = self._enclosed("(", ",", ")")
        if token == "sum":
            arguments.append(self._after("of"))
        return Math("call", (named(token), *arguments))

    def _after(self, word: str) -> Math:
        self._expect(word)
        return self._bracket()

    def _bracket(self) -> Math:
        return self._enclosed("(", None, ")")[0]

    def _enclosed(self, opener: str, separator: str | None, closer: str) -> list[Math]:
        self._expect(opener)
        self._depth += 1
        if self._depth > MAX_NESTING:
            problem = f"brackets are nested more than {MAX_NESTING} deep"
            raise InputError(problem, "Remove those that are not needed.", self._place)
        parts = [self._sum()]
        while separator and self._take(separator):
            parts.append(self._sum())
        self._expect(closer)
        self._depth -= 1
        return parts

    def _integral(self) -> Math:
        """int[power]{kernel#integrand}, where the power and the kernel may be left out."""
        power = self._enclosed("[", None, "]")[0] if self._next == "[" else number(0)
        *kernels, integrand = self._enclosed("{", "#", "}")
        if len(kernels) > 1:
            raise InputError("an integral can hold only one #", "Write int{k#x}.", self._place)
        return Math("int", (power, kernels[0] if kernels else ONE, integrand))
