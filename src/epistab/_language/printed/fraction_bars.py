"""A fraction that is copied from a PDF loses its bar, and βSI over N arrives as βSI N or βSIN.

Papers put a term's parameters before its states and leave no space between factors. So a space,
or a parameter after a state, may be where a bar was.
"""

from __future__ import annotations

import re

from epistab._errors import InputError, Place
from epistab._language.groups.subscripts import closing
from epistab._language.meaning.arithmetic import CONSTANTS
from epistab._language.meaning.names import CALLABLE, EQUILIBRIUM_FUNCTIONS
from epistab._language.printed.vocabulary import Vocabulary
from epistab._language.syntax.grammar import OPERAND_ENDS
from epistab._language.syntax.tokens import Token, Tokens, span, spelling, texts

_ENDS_IN_E = re.compile("(?<![a-z_])e$")
_FRACTION = "Write a fraction as (βSI)/(1 + αI), or paste the paper's LaTeX."


def lost_bar(place: Place) -> InputError:
    remedy = f"{_FRACTION} If it is a product, put * here."
    return InputError("a fraction bar may have been lost here", remedy, place)


def refuse_broken_lines(statement: Tokens, vocabulary: Vocabulary) -> None:
    """Where the bar of dS/dt is gone, so are those on the right, and some leave no trace."""
    words, kinds = texts(statement), {token.kind for token in statement}
    place = span(statement[0].place, statement[-1].place)
    left = words[: words.index("=")] if "=" in words else []
    head = "".join(left)
    strange = (x for x in statement[len(left) :] if not (x.text.isascii() or x.text in CONSTANTS))
    is_pasted = len(left) > 1 or any(not vocabulary.find(token.text) for token in strange)
    if re.fullmatch(r"d\w+(\(t\))?dt", head) and is_pasted:
        raise InputError(
            "this derivative has lost its fraction bar, so any fraction on its right has too",
            f"Write {head[:-2]}/dt, and compare the right side with the paper. {_FRACTION}",
            span(statement[0].place, statement[len(left) - 1].place),
        )
    is_formula = kinds <= {"NAME", "NUMBER", "ADD", "OPEN", "CLOSE", "RAISED"}
    if is_formula and words[0] not in ("assume", "claim", "index", "range", "variant", "history"):
        problem = "this is not a whole statement, and may be part of a fraction"
        raise InputError(problem, _FRACTION, place)


def refuse_lost_powers(tokens: Tokens, vocabulary: Vocabulary) -> None:
    """I² arrives as I2, and e to the power −μτ as e−μτ. Neither is a name without a value."""
    for at, token in enumerate(tokens):
        text, following = token.text, tokens[at + 1 : at + 3]
        if token.kind != "NAME" or vocabulary.find(text):
            continue
        is_power = text[-1] in "234" and text[-2:-1] in vocabulary.states
        if len(following) == 2 and spelling(following[0].place) == "−" and _ENDS_IN_E.search(text):
            is_power = _touch(token, following[0]) and _touch(*following)
        if is_power:
            remedy = "Write a power as I^2 or exp(-μτ). If it is a name, give it a value."
            raise InputError(f"{text} may have lost a power", remedy, token.place)


def refuse_lost_bars(tokens: Tokens, vocabulary: Vocabulary) -> None:
    """The factors of a run such as βSI stand side by side here, each at its own place."""
    seen: list[list[str]] = [[]]  # the states of the current term, at each depth
    for at, token in enumerate(tokens):
        before = tokens[at - 1]
        side_by_side = (
            at and before.kind in OPERAND_ENDS and token.kind in ("NAME", "NUMBER", "OPEN")
        )
        if side_by_side and _is_doubtful(tokens, at, seen[-1], vocabulary):
            raise lost_bar(span(before.place, token.place))
        if token.kind == "OPEN":
            inside = texts(tokens[at : closing(tokens, at)])
            seen[-1] += ["("] * (not vocabulary.states.isdisjoint(inside))
            seen.append([])
        elif token.kind == "CLOSE" and len(seen) > 1:
            seen.pop()
        elif token.kind in ("ADD", "COMMA", "COMPARE"):
            seen[-1] = []
        elif token.text in vocabulary.states:
            seen[-1].append(token.text)


def _is_doubtful(tokens: Tokens, at: int, states: list[str], vocabulary: Vocabulary) -> bool:
    before, token = tokens[at - 1], tokens[at]
    spaced = not _touch(before, token)
    functions = {*CALLABLE, *vocabulary.functions}
    if token.kind == "NUMBER":
        return True
    if token.kind == "OPEN":
        inside = texts(tokens[at : closing(tokens, at)])
        is_argument = before.text in functions or "t" in inside
        return spaced and bool(states) and not is_argument and "-" not in inside
    if vocabulary.is_differential(token.text) or token.text in ("and", "or", "not"):
        return False
    is_total = token.text.startswith("N")
    if token.text in functions and token.text not in EQUILIBRIUM_FUNCTIONS and not is_total:
        return False
    if is_total or token.text not in (*vocabulary.states, *EQUILIBRIUM_FUNCTIONS):
        return bool(states) or (spaced and (is_total or before.kind != "CLOSE"))
    return (
        spaced
        and bool(states)
        and (len(states) > 1 or token.text in states or _starts_sum(tokens[at:], vocabulary))
    )


def _starts_sum(tokens: Tokens, vocabulary: Vocabulary) -> bool:
    """As the S + I of a denominator does."""
    words = [word for word in texts(tokens[:9]) if word not in ("(", "t", ")")]
    return words[1:2] == ["+"] and bool(vocabulary.states.intersection(words[2:3]))


def _touch(before: Token, token: Token) -> bool:
    left, right = before.place, token.place
    return left.line == right.line and left.column + left.width >= right.column
