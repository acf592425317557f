"""Recognises a program, or a kind of model that is not supported, in a file that failed to read.

Its other errors would only mislead, so this one takes their place.
"""

from __future__ import annotations

import re

from epistab._errors import InputError
from epistab._language.syntax import unsupported
from epistab._language.syntax.refusals import in_program
from epistab._language.syntax.tokens import Token, span, spelling

# The patterns are matched against tokens written without spaces, ^ for a raised digit.
_FRACTIONAL = re.compile(
    r"[\w^{}()]{0,12}D(_?\{?[t0a][^^]{0,6})?\^.*[^\W\d].*"  # D^a S, ^C D_t^a S
    r"|d\^.*/\(?dt\^.*"
    r"|(?i:.*(caputo|liouville|frac_?d).*)"
)
_HIGHER_ORDER = re.compile(r"d\^?([2-9])(\w+)(\(t\))?/dt\^?\1|(\w+)''+(\(t\))?")
_PARTIAL = re.compile(r"[∂∇]|\b([Ll]aplacian|del2)\(")
_ACROSS = re.compile(r"\bd(?:\^?2)?(\w+)(?:\([\w,]+\))?/(d(?:[axyz]|age|tau|theta))(?:\^?2)?\b")
_SUBSCRIPTED = re.compile(r"(\w+)_t\+\1_[ax]|d\w+\((t,[axyz]|[axyz],t)\)/dt")
_NEXT = re.compile(r"\w+?_?[(\[{_]([a-z])\+(1|dt|h|Δt)[)\]}]?")
_UPDATED = re.compile(r"Δ(\w+)|(\w+?)_?(?:next|new)")
_UPDATE = re.compile(r"([A-Z]\w*)(=\1[-+]|[-+]=)")
_FUNCTION = re.compile(r"(def|function) [^\W\d].*\(|\w+ = function \(")
_VECTOR = re.compile(r"d[yux](dt)? [(\[] \d+ [)\]] =|d[yux](dt)? = (\[|np \. array)")
_LONGEST = 60  # tokens of a left side


def other_kind(statements: list[list[Token]]) -> InputError | None:
    lefts = [_left(tokens) for tokens in statements]
    defined = {left[0].text for left in lefts if left}
    defined |= {x.text for s in statements for x in s[:3] if any(y.kind == "ARROW" for y in s[:4])}
    indices = {x.text for s in statements if s[0].text == "index" for x in s}
    timed = any(re.search(r"'|->|^d.*dt|/dt", _joined(tokens)) for tokens in statements)
    for tokens, left in zip(statements, lefts, strict=True):
        if tokens[0].kind == "TITLE" or tokens[0].text in ("claim", "assume"):
            continue
        head, whole = _joined(left), _joined(tokens)
        place = span(tokens[0].place, (left or tokens)[-1].place)
        across = _ACROSS.findall(whole)
        if (
            _PARTIAL.search(whole)
            or _SUBSCRIPTED.fullmatch(head)
            or any(f"d{x}" in defined and step not in defined for x, step in across)
        ):
            return unsupported.partial(span(tokens[0].place, tokens[-1].place))
        if found := _HIGHER_ORDER.fullmatch(head):
            name = found[2] or found[4]
            remedy = f"Write it as two equations: {name}' = v and v' = ..."
            return InputError("only first derivatives can have an equation", remedy, place)
        if _FRACTIONAL.fullmatch(head) or (left and re.match("D[ᵅᵃᵝᵞᶿ]", spelling(place))):
            return unsupported.fractional(place)
        if _is_step(head, whole, defined, indices) or (not timed and _UPDATE.match(whole)):
            return unsupported.discrete(place)
    has_equations = any(x.text in ("'", "->", "dt") for tokens in statements for x in tokens)
    for tokens in statements:
        start = _joined(tokens[:8], " ")
        if _FUNCTION.match(start) or (_VECTOR.match(start) and not (indices or has_equations)):
            return in_program(tokens)
    return None


def _is_step(head: str, whole: str, defined: set[str], indices: set[str]) -> bool:
    """Whether it gives the next value of a state: S(t+1), S[n] from S[n-1], or S_next."""
    if found := _NEXT.fullmatch(head):
        return found[1] not in indices
    if found := re.fullmatch(r"(\w+[(\[{]([a-z]))([)\]}])", head):
        return found[2] not in indices and f"={found[1]}-1{found[3]}" in whole
    if found := _UPDATED.fullmatch(head):
        name = found[1] or found[2]
        has_equations = any(re.fullmatch(rf"d{name}(_?dt)?", other) for other in defined)
        return not has_equations and (f"={name}+" in whole or f"={name}-" in whole)
    return False


def _left(tokens: list[Token]) -> list[Token]:
    kinds = [token.kind for token in tokens[:_LONGEST]]
    end = kinds.index("EQUALS") if "EQUALS" in kinds else 0
    return [] if "COLON" in kinds[:end] else tokens[:end]


def _joined(tokens: list[Token], gap: str = "") -> str:
    texts = ("" if x.kind == "STRING" else "^" * (x.kind == "RAISED") + x.text for x in tokens)
    return gap.join(texts)[:2000]
