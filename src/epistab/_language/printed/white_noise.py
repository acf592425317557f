"""Turns S' = f + g ẇ into dS = (f) dt + g dw, wherever in its terms the white noise stands."""

from __future__ import annotations

import itertools

from epistab._errors import InputError, Place
from epistab._language.printed.writing import bracketed, name, outside_brackets, terms
from epistab._language.syntax.tokens import Token, Tokens, sign_token

_WHITE = "WHITE"


def white_noise(motion: str, place: Place) -> Token:
    """It stands for the derivative of that Brownian motion until `times_dt` replaces it."""
    return Token(_WHITE, f"d{motion}", place)


def first_white_noise(tokens: Tokens) -> Token | None:
    return next((token for token in tokens if token.kind == _WHITE), None)


def misplaced(noise: Token) -> InputError:
    return InputError(
        "white noise can stand only in an equation for a derivative",
        "Write it in each equation that it enters, or write dS = (...) dt + (...) dW.",
        noise.place,
    )


def times_dt(tokens: Tokens) -> Tokens:
    out: Tokens = []
    for noisy, run in itertools.groupby(terms(tokens), lambda x: bool(first_white_noise(x))):
        if noisy:
            out += [token for term in run for token in _noisy_term(term)]
            continue
        drift = [token for term in run for token in term]
        first, last = drift[0].place, drift[-1].place
        if len(terms(drift)) > 1:
            inside = drift[drift[0].text == "+" :]
            drift = [sign_token("+", first)] * bool(out) + bracketed(inside, first, last)
        out += [*drift, name("dt", last)]
    return out


def _noisy_term(term: Tokens) -> Tokens:
    """The language refuses a noise that ends up in a function, a power or a denominator."""
    out: Tokens = []
    for start, end in itertools.pairwise([*(at for at, _ in outside_brackets(term)), len(term)]):
        token, inside = term[start], term[start + 1 : end]
        out.append(token._replace(kind="NAME") if token.kind == _WHITE else token)
        out += times_dt(inside) if first_white_noise(inside) else inside
    return out
