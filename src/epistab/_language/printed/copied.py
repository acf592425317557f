"""Reads a statement that was copied from a PDF: βSI, S∗, Ŝ, ẇ1(t) and ∫ h 0 ... ds.

A statement whose names are all defined is left alone, so no valid file changes its meaning.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from epistab._errors import InputError, Place
from epistab._language.groups.subscripts import closing
from epistab._language.meaning.arithmetic import CONSTANTS
from epistab._language.meaning.names import CALLABLE, CLAIM_VOCABULARY
from epistab._language.printed.fraction_bars import refuse_lost_bars, refuse_lost_powers
from epistab._language.printed.products import multiplies
from epistab._language.printed.run_together import factors, under_dot, under_hat
from epistab._language.printed.vocabulary import Vocabulary, local_names
from epistab._language.printed.white_noise import first_white_noise, times_dt, white_noise
from epistab._language.printed.writing import (
    as_text,
    call,
    is_noise,
    name,
    number,
    outside_brackets,
)
from epistab._language.syntax.grammar import OPERAND_ENDS
from epistab._language.syntax.tokens import (
    Token,
    Tokens,
    sign_token,
    span,
    spelling,
    texts,
    without_prefix,
)
from epistab._language.syntax.typography import RAISED_LETTER

_WORDS = {*CALLABLE, *CONSTANTS, *CLAIM_VOCABULARY, "t", "and", "or", "not", "sum", "table"}
_NOW = ["(", "t", ")"]
_INTEGRAL = "Write integral(f(s)*I(t - s), s, 0, h), or paste the paper's LaTeX."


def is_typeset(statements: list[Tokens]) -> bool:
    """Whether any equation has a character that a keyboard lacks."""
    equations = (x for x in statements if any(y.kind in ("EQUALS", "ARROW") for y in x))
    lines = {token.place.text for tokens in equations for token in tokens}
    return any(not line.partition("#")[0].lstrip("\ufeff").isascii() for line in lines)


@dataclass
class CopiedText:
    vocabulary: Vocabulary
    readings: dict[str, str] = field(default_factory=dict)  # what was written, and how it was read
    first: Place | None = None

    @property
    def assumed(self) -> str:
        listing = [f"{written} as {read}" for written, read in self.readings.items()]
        return (
            f"the equations look copied from print, so epistab read {', '.join(listing)}. "
            "Compare them with the paper, since copying can lose a fraction bar or a power"
        )

    def read(self, statement: Tokens) -> Tokens:
        body = without_prefix(statement)
        signs = [at for at, x in outside_brackets(body) if x.kind in ("EQUALS", "COLON")]
        is_flow = any(token.kind == "ARROW" for token in body)
        if len(signs) != 1 or not (is_flow or body[signs[0]].kind == "EQUALS"):
            return statement
        left, sign, right = body[: signs[0]], body[signs[0]], body[signs[0] + 1 :]
        state = _differentiated(left)
        differential = not state and (
            is_flow or (texts(left[:1]) > ["d"] and left[0].text[1:] in self.vocabulary.states)
        )
        read = self._integrals(self._split(right, local_names(body), differential, bool(state)))
        read = self._equilibrium_values(read, texts(read) != texts(right))
        read = self._exponentials(read)
        if state:
            read = self._white_noises(read)
        if (state or differential) and not _has_signs(right):
            refuse_lost_powers(read, self.vocabulary)
        if texts(read) == texts(right):
            return statement
        self.first = self.first or statement[0].place
        refuse_lost_bars(read, self.vocabulary)
        read = _with_signs(read, local_names([*left, sign, *read]), self.vocabulary)
        if state and first_white_noise(read):
            left, read = [name(f"d{state}", left[0].place)], times_dt(read)
        return [*statement[: len(statement) - len(body)], *left, sign, *read]

    def _split(
        self, right: Tokens, variables: set[str], differential: bool, is_rate: bool
    ) -> Tokens:
        vocabulary, out = self.vocabulary, Tokens()
        alone = {x.text for x in right if x.kind == "NAME" and len(x.text) == 1}
        alone = {letter for letter in alone if not under_hat(letter, vocabulary)}
        local = {*variables, *alone} - {"t", "e"}
        is_integral = "∫" in texts(right)
        has_signs = _has_signs(right)

        def is_last(piece: str) -> bool:
            if is_rate and (under_dot(piece, vocabulary) or _is_quotient(piece, right)):
                return True
            if piece == "e" and "^" in texts(right):
                return True
            if is_integral and len(piece) == 2 and piece[0] == "d" and piece[1] in local:
                return piece[1] not in vocabulary.defined
            return differential and vocabulary.is_differential(piece)

        for at, token in enumerate(right):
            text, after = token.text, texts(right[max(at - 1, 0) : at])
            is_whole = (
                text in _WORDS or text in local or text in vocabulary.defined or is_last(text)
            )
            is_whole = is_whole or bool(RAISED_LETTER.search(spelling(token.place)))
            is_whole = is_whole or after in (["^"], ["∫"]) or (text == "dt" and after == ["/"])
            pieces = (
                None
                if token.kind != "NAME" or is_whole
                else factors(token, vocabulary, local, is_last)
            )
            if pieces and has_signs and not (vocabulary.find(pieces[0]) or pieces[0] in local):
                pieces = None  # in μS*S, typed with its signs, μS is a name
            out += self._pieces(token, pieces) if pieces else [token]
        return out

    def _pieces(self, token: Token, pieces: tuple[str, ...]) -> Tokens:
        out, column = Tokens(), token.place.column
        for piece in pieces:
            place = replace(token.place, column=column, width=len(piece))
            column += len(piece)
            if not self.vocabulary.find(piece) and (state := under_hat(piece, self.vocabulary)):
                out += self._at_equilibrium(name(state, place), piece, place)
            elif len(pieces) > 1:
                out.append(name(self.vocabulary.find(piece) or piece, place))
            else:
                return [token]  # another spelling, which needs no comment
        if len(pieces) > 1:
            self.readings[token.text] = "*".join(pieces)
        return [*out[:-1], out[-1]._replace(place=_until(out[-1].place, token.place))]

    def _at_equilibrium(self, state: Token, written: str, place: Place) -> Tokens:
        self.readings[written] = f"eq({state.text})"
        return call("eq", [[state]], place, place)

    def _equilibrium_values(self, tokens: Tokens, is_copied: bool) -> Tokens:
        """A star that no factor follows is a mark, and then so is each ∗ like it."""
        stars = [
            at
            for at in range(1, len(tokens))
            if tokens[at].text == "*"
            and tokens[at - 1].text in self.vocabulary.states
            and _is_attached(tokens, at)
        ]
        certain = [at for at in stars if _ends_factor(tokens, at, is_copied)]
        marks = {spelling(tokens[at].place) for at in certain} - {"*"}
        out = list(tokens)
        for at in reversed(stars):
            state, star = tokens[at - 1], tokens[at]
            if at in certain or spelling(star.place) in marks:
                written, place = state.text + spelling(star.place), span(state.place, star.place)
                out[at - 1 : at + 1] = self._at_equilibrium(state, written, place)
        return out

    def _exponentials(self, tokens: Tokens) -> Tokens:
        """Word writes e^(-μτ)."""
        out = list(tokens)
        for at in reversed(range(len(tokens))):
            if texts(tokens[at : at + 3]) == ["e", "^", "("] and not self.vocabulary.find("e"):
                self.readings["e^"] = "exp"
                out[at : at + 2] = [name("exp", tokens[at].place)]
        return out

    def _white_noises(self, tokens: Tokens) -> Tokens:
        out, at = Tokens(), 0
        while at < len(tokens):
            token = tokens[at]
            end = at + 1 + 3 * (texts(tokens[at + 1 : at + 4]) == _NOW)
            motion = under_dot(token.text, self.vocabulary) if token.kind == "NAME" else None
            if is_noise(token.text) and texts(tokens[end : end + 2]) == ["/", "dt"]:
                motion, end = token.text[1:], end + 2
            if motion and token.text not in self.vocabulary.defined:
                self.readings[as_text(tokens[at:end])] = f"the white noise of {motion}"
                out.append(white_noise(motion, token.place))
            else:
                out, end = [*out, token], at + 1
            at = end
        return out

    def _integrals(self, tokens: Tokens) -> Tokens:
        """Whichever limit is copied first, a limit 0 beside one name is the lower."""
        for at in [k for k, token in enumerate(tokens) if token.text == "∫"][::-1]:
            sign = tokens[at]
            upper, start = _upper_limit(tokens, at + 1)
            ends = (k for k, x in outside_brackets(tokens[start:]) if self._is_variable(x))
            if not upper or not (length := next(ends, 0)):
                raise InputError(
                    "the limits or the end of this integral are unclear", _INTEGRAL, sign.place
                )
            closer = tokens[start + length]
            upper = self.vocabulary.find(upper) or upper
            limits = [
                [number(0, closer.place)],
                [(number if upper[0].isdigit() else name)(upper, closer.place)],
            ]
            parts = [tokens[start : start + length], [name(closer.text[1:], closer.place)], *limits]
            self.readings[spelling(span(sign.place, tokens[start - 1].place))] = (
                f"an integral from 0 to {upper}"
            )
            tokens = [
                *tokens[:at],
                *call("integral", parts, sign.place, closer.place),
                *tokens[start + length + 1 :],
            ]
        return tokens

    def _is_variable(self, token: Token) -> bool:
        """Such as ds."""
        is_short = len(token.text) == 2 and token.text[0] == "d" and token.text != "dt"
        return is_short and not self.vocabulary.find(token.text[1]) and not token.text[1].isupper()


def _upper_limit(tokens: Tokens, at: int) -> tuple[str, int]:
    """That of an integral from 0, and the position after both limits."""
    for count in (3, 2, 1):
        limits = "".join(texts(tokens[at : at + count]))
        found = re.fullmatch(r"_?0\^?([^\W\d_]|∞)|\^?([^\W\d_]|∞)_?0", limits)
        if found:
            return found[1] or found[2], at + count
    return "", at


def _differentiated(left: Tokens) -> str:
    """S for S', S'(t), dS/dt and dS(t)/dt."""
    words = "".join(texts(left[1:]))
    if words in ("'", "'(t)"):
        return left[0].text
    return left[0].text[1:] if words in ("/dt", "(t)/dt") else ""


def _has_signs(tokens: Tokens) -> bool:
    """Whether its products were typed."""
    return any(spelling(token.place) == "*" for token in tokens)


def _is_quotient(piece: str, right: Tokens) -> bool:
    """The dB1 of dB1/dt."""
    return bool(re.fullmatch(r"d[BWw]_?[0-9]*", piece)) and "dt" in texts(right)


def _is_attached(tokens: Tokens, at: int) -> bool:
    state, star = tokens[at - 1].place, tokens[at].place
    return state.column + state.width == star.column


def _ends_factor(tokens: Tokens, at: int, is_copied: bool) -> bool:
    """In S*-x the star multiplies, and in S* - x it does not."""
    if at + 1 == len(tokens):
        return True
    star, after = tokens[at].place, tokens[at + 1]
    if after.kind == "ADD":
        is_spaced = after.place.line == star.line and after.place.column > star.column + 1
        return is_spaced or (is_copied and spelling(star) != "*")
    return after.kind in ("CLOSE", "COMMA", "MULTIPLY")


def _until(piece: Place, whole: Place) -> Place:
    return replace(piece, width=max(1, whole.column + whole.width - piece.column))


def _with_signs(tokens: Tokens, variables: set[str], vocabulary: Vocabulary) -> Tokens:
    """A * between factors, but not after a slash, where the language refuses a/bc."""
    out, divides = Tokens(), [False]
    for at, token in enumerate(tokens):
        before = tokens[at - 1]
        is_logic = {before.text, token.text} & {"and", "or", "not"}
        if at and before.kind in OPERAND_ENDS and not (divides[-1] or is_logic):
            is_factor = token.kind == "NAME" and not vocabulary.is_differential(token.text)
            if token.text == "(":
                inside = tokens[at + 1 : closing(tokens, at)]
                is_factor = multiplies(before, inside, variables, vocabulary)
            out += [sign_token("*", token.place)] * is_factor
        out.append(token)
        if token.kind == "OPEN":
            divides.append(False)
        elif token.kind == "CLOSE":
            divides = divides[:-1] or [False]
        elif token.kind in ("ADD", "MULTIPLY", "COMMA"):
            divides[-1] = token.text == "/"
    return out
