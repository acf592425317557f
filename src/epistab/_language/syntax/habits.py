"""Spellings from R, Python, MATLAB, Mathematica and Julia that have only one reading here.

Each would otherwise be an error, so none changes what a valid file means. Comments and signs such
as .* are passed over in tokens.py, and dSdt = ... is read in meaning/derivatives.py.
"""

from __future__ import annotations

import re

from epistab._language.syntax.grammar import OPERAND_ENDS
from epistab._language.syntax.tokens import MAX_NESTING, Token, Tokens, span, split_at, texts

_SAME = ("exp", "log", "sqrt", "abs", "sin", "cos", "tanh", "min", "max")
_FUNCTIONS = {
    **{spelt: name for name in _SAME for spelt in (name, name.title(), name.upper())},
    **dict.fromkeys(("If", "ifelse", "where"), "if"),
    **dict.fromkeys(("pmin", "minimum", "fmin"), "min"),
    **dict.fromkeys(("pmax", "maximum", "fmax"), "max"),
    **dict.fromkeys(("fabs", "absolute"), "abs"),
    **dict.fromkeys(("pow", "power", "Power"), "pow"),
    **dict.fromkeys(("delay", "DELAY"), "delay"),
}
_MODULES = ("np", "numpy", "math", "Math", "sp", "sympy", "scipy", "jnp", "Base", "random")
RANDOM_DRAWS = ("randn", "rand", "rnorm", "normal", "normrnd", "gauss", "standard_normal")
_FOREIGN = {*_FUNCTIONS, *_MODULES, *RANDOM_DRAWS} - {*_SAME}
# The left sides below are matched with a space between tokens.
_STATE = r"(\w+)(?: [(\[] t [)\]])?"
_DERIVATIVES = (
    rf"d / (?:dt|d t) (?:{_STATE}|\( {_STATE} \))",
    rf"d (?:{_STATE}|\( {_STATE} \)) / (?:dt|d t)",
    r"(?:diff|D) [(\[] (\w+) [(\[] t [)\]] , t [)\]]",
)
_BEFORE_OTHER_SIGNS = (r"(?:diff|D) [(\[] (\w+) , t [)\]]", r"D \( (\w+) \)")  # else a function
_LONGEST_LEFT = 12


def with_habits_read(statements: list[Tokens]) -> list[Tokens]:
    """A statement that has none is returned as the same list."""
    pieces = [_assignments(_without_ellipses(tokens)) for tokens in statements]
    # Mathematica's == gives a value only in a file whose equations are written with it.
    doubled = any(_is_equation(part) for parts in pieces for part in parts)
    lines = [_with_equals(part, doubled) for parts in pieces for part in parts]
    lines = _with_round_brackets([_with_plain_left(tokens) for tokens in lines], doubled)
    own = _own_names(lines)
    return [_with_plain_functions(tokens, own) for tokens in lines]


def _with_plain_functions(tokens: Tokens, own: set[str]) -> Tokens:
    if _FOREIGN.isdisjoint(texts(tokens)):
        return tokens
    plain = _with_plain_calls(_without_modules(tokens, own), own)
    return tokens if plain == tokens else plain


def _without_ellipses(tokens: Tokens) -> Tokens:
    """MATLAB ends a line with ... where the next goes on."""
    dropped = set()
    for at, token in enumerate(tokens[:-2]):
        ends_line = tokens[at + 2].place.line > token.place.line
        if ends_line and (token.text, tokens[at + 1].text) == ("..", "."):
            dropped |= {at, at + 1}
    return [token for at, token in enumerate(tokens) if at not in dropped] if dropped else tokens


def _other_sign(tokens: Tokens) -> int | None:
    """Where <-, == or ~ stands in place of =."""
    if tokens[0].text in ("assume", "claim") or any(x.kind in ("COLON", "ARROW") for x in tokens):
        return None
    for at, token in enumerate(tokens[1:_LONGEST_LEFT], start=1):
        if token.kind == "EQUALS":
            return None
        arrow = token.place.text.startswith("<-", token.place.column - 1) and token.text == "<"
        if arrow or token.text in ("==", "←") or (token.text == "~" and tokens[0].text == "D"):
            return at
    return None


def _assignments(tokens: Tokens) -> list[Tokens]:
    """Each of a list such as {S'[t] == ..., I'[t] == ...} or a <- 1; b <- 2."""
    if any(token.kind == "EQUALS" for token in tokens):
        return [tokens]
    inner = tokens[1:-1] if (tokens[0].text, tokens[-1].text) == ("{", "}") else tokens
    marked = [x._replace(kind="COMMA") if x.text == ";" else x for x in inner]
    parts = list(filter(None, split_at(marked, "COMMA")))
    return parts if parts and all(map(_other_sign, parts)) else [tokens]


def _is_equation(tokens: Tokens) -> bool:
    at = _other_sign(tokens)
    if at is None or tokens[at].text != "==":
        return False
    return bool({"'", "dt", "D", "diff"} & set(texts(tokens[:at])))


def _with_equals(tokens: Tokens, doubled: bool) -> Tokens:
    at = _other_sign(tokens)
    if at is None or (tokens[at].text == "==" and not doubled):
        return tokens
    left, sign = tokens[:at], tokens[at]
    if sign.text in ("==", "~"):
        left = _primed(left, _BEFORE_OTHER_SIGNS)
    right = tokens[at + 2 :] if sign.text == "<" else tokens[at + 1 :]
    return [*left, Token("EQUALS", "=", sign.place), *right]


def _primed(left: Tokens, forms: tuple[str, ...]) -> Tokens:
    for form in forms:
        if found := re.fullmatch(form, " ".join(texts(left))):
            name = next(filter(None, found.groups()))
            state = next(token for token in left[1:] if token.text == name)
            if state.kind == "NAME":
                return [state, Token("PRIME", "'", state.place)]
    return left


def _with_plain_left(tokens: Tokens) -> Tokens:
    """d/dt(S) is S', and Berkeley Madonna's `init S` is S(0)."""
    words = texts(tokens[:_LONGEST_LEFT])
    if "=" not in words:
        return tokens
    left, rest = tokens[: words.index("=")], tokens[words.index("=") :]
    if len(left) == 2 and words[0] in ("init", "INIT") and left[1].kind == "NAME":
        zero = (("OPEN", "("), ("NUMBER", "0"), ("CLOSE", ")"))
        return [left[1], *(Token(*item, left[1].place) for item in zero), *rest]
    primed = _primed(left, _DERIVATIVES) if words[0] in ("d", "D", "diff") else left
    return tokens if primed is left else [*primed, *rest]


def _with_round_brackets(lines: list[Tokens], doubled: bool) -> list[Tokens]:
    """Beside S'[t] and S[t], S[0] is a starting value and not the member of a group."""
    states = {x[0].text for x in lines if texts(x[1:5]) == ["'", "[", "t", "]"]}
    if not (states or doubled):
        return lines
    timed = (x[at].text for x in lines for at in range(len(x)) if _is_at(x, at, "t"))
    if not doubled and states.isdisjoint(timed):
        return lines
    return [
        [x[0], x[1]._replace(text="("), x[2], x[3]._replace(text=")"), *x[4:]]
        if _is_at(x, 0, "0") or _is_at(x, 0, "t")
        else x
        for x in lines
    ]


def _is_at(tokens: Tokens, at: int, time: str) -> bool:
    return texts(tokens[at + 1 : at + 4]) == ["[", time, "]"]


def _own_names(lines: list[Tokens]) -> set[str]:
    """All that the file may define. Its own Exp or delay is left alone."""
    own = set()
    for tokens in lines:
        kinds = [token.kind for token in tokens]
        end = next((at for at, kind in enumerate(kinds) if kind in ("EQUALS", "COLON")), 0)
        if tokens[0].text == "variant":
            end = len(tokens) if "EQUALS" not in kinds else kinds.index("EQUALS")
        for name in texts(tokens[:end]):
            own |= {name, name.removeprefix("d"), name.removeprefix("d").removesuffix("dt")}
        for at in range(1, len(tokens)):
            if kinds[at + 1 : at + 2] != ["OPEN"] and tokens[at - 1].text != ".":
                own.add(tokens[at].text)
    return own


def _without_modules(tokens: Tokens, own: set[str]) -> Tokens:
    """np.exp is exp. Only known names pass, since math.gamma(x) must not become gamma*x."""
    out: Tokens = []
    for token in tokens:
        name = _FUNCTIONS.get(token.text, token.text)
        if token.text == "pi":
            name = "π" if "pi" in own else "pi"
        usable = name in (*_SAME, "if") or name not in own
        known = token.text in (*_FUNCTIONS, *RANDOM_DRAWS, "pi", "log10", "tan") and usable
        while known and out[2:] and out[-1].text == "." and out[-2].text in _MODULES:
            token = Token("NAME", name, span(out[-2].place, token.place))
            del out[-2:]
        out.append(token)
    return out


def _with_plain_calls(tokens: Tokens, own: set[str]) -> Tokens:
    out: Tokens = []
    opened: list[int] = []
    for token in tokens:
        out.append(token)
        if token.kind == "OPEN":
            opened.append(len(out) - 1)
            if len(opened) > MAX_NESTING:  # it has been refused already
                return tokens
        elif token.kind == "CLOSE" and opened and (at := opened.pop() - 1) > 0:
            name = out[at].text
            if (name in _FUNCTIONS or name in RANDOM_DRAWS) and name not in own:
                out[at:] = _plain_call(out[at - 1], out[at:])
    return out


def _plain_call(before: Token, call: Tokens) -> Tokens:
    head, opener, closer = call[0], call[1], call[-1]
    if head.text in RANDOM_DRAWS:  # as a name, randn() gets the advice on how noise is written
        bare = head._replace(place=span(head.place, closer.place))
        return [bare] if len(call) == 3 else call
    name = _FUNCTIONS[head.text]
    if name not in ("pow", "delay"):
        return [head._replace(text=name), *call[1:]]
    arguments = split_at(call[2:-1], "COMMA")
    if len(arguments) != 2 or not all(arguments):
        return call
    first, second = arguments
    comma = call[2 + len(first)].place
    last = [opener._replace(place=comma), *second, closer]
    if name == "pow" and before.kind not in OPERAND_ENDS:
        base = [opener, *first, closer._replace(place=comma)]
        return [opener._replace(place=head.place), *base, Token("POWER", "^", comma), *last, closer]
    if name == "delay" and re.fullmatch(r"[^\W\d]\w*( \[ [\w ,]+ \])?", " ".join(texts(first))):
        earlier = [Token("NAME", "t", comma), Token("ADD", "-", comma)]
        lag = second if len(second) == 1 else last
        return [*first, opener._replace(place=comma), *earlier, *lag, closer]
    return call
