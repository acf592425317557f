"""What the left side of an equation defines."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Literal

from epistab._errors import InputError, Place
from epistab._language.latex.lexemes import Atom, Atoms, everything
from epistab._language.latex.rows import split_at_signs
from epistab._language.latex.symbols import Symbol, read_symbol, starts_symbol, with_words
from epistab._language.syntax import unsupported
from epistab._language.syntax.tokens import span
from epistab._model.spellings import GREEK

_FORMS = r"Write \frac{dS}{dt}, \dot{S}, S', dS, S(0), a name, or a function such as f(S, I)."
PULSES = "For a pulse, leave out the conditions on t and add a line such as every 2: S = 0.5*S."


@dataclass(frozen=True)
class Head:
    """A `rate` is dS/dt, and a `change` is dS."""

    kind: Literal["rate", "change", "value"]
    symbol: Symbol
    arguments: Atom | None = None  # the bracket after the symbol
    time: str = "t"


def extent(atoms: Atoms) -> Place:
    return span(atoms[0].place, atoms[-1].last)


def read_head(left: Atoms, right: Atoms) -> Head:
    place = extent(left)
    if any(x.kind == "command" and x.text in ("partial", "nabla") for x in everything(left)):
        raise unsupported.partial(place)
    if left[0].kind == "script" or (left[0].is_letter("D") and _is_operator(left)):
        raise unsupported.fractional(place)
    if left[0].is_letter("d") and [x.text for x in left[1:2]] in (["ln"], ["log"]):
        raise unsupported.logarithm(place)
    if quotient := _as_quotient(left):
        return _derivative(*quotient, place)
    has_d = left[0].is_letter("d") and left[1:] and starts_symbol(left[1])
    if has_d and (left[0].upright or (_has_differential(right) and not _is_greek(left))):
        return Head("change", *_subject(left[1:], place))
    if left[0].is_letter("Delta") and left[1:] and starts_symbol(left[1]):
        raise InputError("this is a jump or a difference, and no derivative", PULSES, place)
    symbol, arguments = _subject(left, place)
    if "ddot" in symbol.marks or symbol.marks.count("prime") > 1:
        raise _second_derivative(place)
    if "dot" in symbol.marks:
        return Head("rate", symbol.without("dot"), arguments)
    if "prime" in symbol.marks and (arguments or not _is_number(right)):
        return Head("rate", symbol.without("prime"), arguments)
    for stepped in (symbol.below, arguments.inside if arguments else ()):
        if [x.text for x in stepped] in (["t", "+", "1"], ["n", "+", "1"], ["k", "+", "1"]):
            raise unsupported.discrete(place)
    if arguments and [x.text for x in everything(arguments.inside)][-2:] == ["^", "+"]:
        raise InputError("this is the value after a pulse", PULSES, place)
    return Head("value", symbol, arguments)


def _is_operator(left: Atoms) -> bool:
    """D^α S, and not a state or a parameter called D."""
    symbol, end = read_symbol(left, 0)
    return bool(symbol.above) and end < len(left) and starts_symbol(left[end])


def _is_greek(left: Atoms) -> bool:
    return "".join(atom.text for atom in left if atom.kind == "letter") in GREEK


def _is_number(right: Atoms) -> bool:
    return len(right) == 1 and right[0].kind == "number" and float(right[0].text) != 0


def _has_differential(right: Atoms) -> bool:
    """Whether dt or a noise stands in it, outside exponents and fractions."""
    for atom, following in itertools.pairwise(right):
        if atom.is_letter("d") and following.is_letter("t", "B", "W", "w"):
            return True
    return any(_has_differential(atom.inside) for atom in right if atom.kind == "bracket")


def _as_quotient(left: Atoms) -> tuple[Atoms, Atoms, Atoms] | None:
    """Its numerator, its denominator and what follows."""
    if (left[0].kind, left[0].text) == ("command", "frac"):
        return left[0].parts[0], left[0].parts[1], left[1:]
    if len(sides := split_at_signs(left, "/")) > 1:
        return sides[0], sides[1][:2], left[len(sides[0]) + 3 :]
    return None


def _derivative(above: Atoms, below: Atoms, after: Atoms, place: Place) -> Head:
    if not (above and above[0].is_letter("d") and below[1:] and below[0].is_letter("d")):
        raise _no_head(place)
    if above[1:] and above[1].kind == "script":
        order = [atom.text for atom in above[1].inside]
        raise _second_derivative(place) if order == ["2"] else unsupported.fractional(place)
    if any(_as_quotient(part) for part in split_at_signs(after, "+")[1:] if part):
        raise unsupported.partial(place)
    if len(below) != 2 or below[1].kind != "letter":
        raise _no_head(place)
    subject = (*above[1:], *after)
    if len(subject) == 1 and subject[0].kind == "bracket" and subject[0].text in ("()", "[]"):
        subject = subject[0].inside
    return Head("rate", *_subject(subject, place), time=below[1].text)


def _subject(atoms: Atoms, place: Place) -> tuple[Symbol, Atom | None]:
    """One symbol, perhaps with a bracket. Letters side by side are one name here."""
    atoms = with_words(atoms, lambda *_: True)
    if not atoms or not starts_symbol(atoms[0]):
        raise _no_head(place)
    symbol, end = read_symbol(atoms, 0)
    rest = atoms[end:]
    if any(x.text == "frac" or x.kind == "accent" for x in rest):
        remedy = "Divide by the factor before the derivative, and move any other term to the right."
        raise InputError("a derivative must stand alone on the left of =", remedy, place)
    if rest and (len(rest) > 1 or rest[0].kind != "bracket"):
        raise _no_head(place)
    return symbol, rest[0] if rest else None


def _no_head(place: Place) -> InputError:
    return InputError("this cannot stand on the left of =", _FORMS, place)


def _second_derivative(place: Place) -> InputError:
    remedy = "Write it as two equations: x' = v and v' = ..."
    return InputError("a second derivative cannot stand in a model", remedy, place)
