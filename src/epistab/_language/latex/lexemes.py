"""From lines of LaTeX to a flat list of their letters, numbers, signs and commands."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace

from epistab._errors import Place
from epistab._language.syntax.tokens import spelling
from epistab._language.syntax.typography import plain_line
from epistab._model.spellings import GREEK


@dataclass(frozen=True)
class Atom:
    """A letter, word, number, sign, command, accent, script, bracket, environment or break."""

    kind: str
    text: str
    place: Place
    parts: tuple[tuple[Atom, ...], ...] = ()  # a command's arguments, or what stands inside
    end: Place | None = None
    upright: bool = False  # for d and e
    curly: bool = False  # in a script font

    @property
    def last(self) -> Place:
        return self.end or self.place

    @property
    def inside(self) -> tuple[Atom, ...]:
        return self.parts[0]

    def is_sign(self, *signs: str) -> bool:
        return self.kind == "sign" and self.text in signs

    @property
    def is_prose(self) -> bool:
        """A word in \\text may be a remark, whereas one in \\mathrm is a name."""
        in_math_font = spelling(self.place).startswith((r"\math", r"\operatorname"))
        return self.kind == "remark" or (self.kind == "word" and not in_math_font)

    def is_break(self, *kinds: str) -> bool:
        return self.kind == "break" and self.text in kinds

    def is_letter(self, *letters: str) -> bool:
        return self.kind == "letter" and self.text in letters


Atoms = tuple[Atom, ...]
COMPARISONS = ("<", "<=", ">", ">=", "!=", "in")
OPERATORS = ("+", "-", "*", "/", "∘")


def everything(atoms: Atoms) -> Iterator[Atom]:
    for atom in atoms:
        yield atom
        for part in atom.parts:
            yield from everything(part)


def _each(words: str, meaning: str) -> dict[str, str]:
    return dict.fromkeys(words.split(), meaning)


_LAYOUT = (
    r"left right middle [bB]igg?[lrm]? (?:display|text|script)style limits nolimits nonumber notag "
    r"relax allowbreak protect rm it bf cal sf small footnotesize scriptsize large noindent "
    r"thinspace enspace medspace negthinspace (?:small|med|big)skip mathstrut strut hline qedhere"
)
_WITH_ARGUMENT = r"tag|label|[hv]space|[hv]?phantom|color|textcolor|intertext|shortintertext|ref"
_TEXT = r"text(?:rm|it|sf|bf|normal|up)?|[mh]box|operatorname|math(?:rm|it|sf)|emph"
_LENGTH = r"\s*-?[\d.]+\s*[a-z]{2}"
TAG = r"[A-Z]?[0-9]+(?:\.[0-9]+)*[a-z]?"
# What sets an equation's number apart from its last factor.
_LEADER = r"\\hspace\*?\{[^{}]{0,20}\}|(?:(?:~|\\[ ,;:])\s?){2,40}|(?:\\[lc]?dots\s?){1,40}"
# Words may mention a symbol, but with a comparison they are a condition, and are read as one.
_WORDS = r"(?:[^{}\\$_^<>=≤≥≠]|\\[ ,;])*"
_MENTION = r"\$\\?[A-Za-z]+(?:_\w|_\{\w+\})?\$"
_LEXEME = re.compile(
    rf"""
      (?P<leader>(?:{_LEADER})(?=\s*\({TAG}\)))
    | (?P<ignored>\s+ | ~ | \\(?:m?kern|[hm]skip){_LENGTH} | \\[ ,;:!>/] | \\$
        | \\(?:left|right|[bB]igg?[lr]?)\s*\.
        | \\(?:{_WITH_ARGUMENT})\*?\s*\{{(?:[^{{}}]|\{{[^{{}}]*\}})*\}}
        | \\(?:{"|".join(_LAYOUT.split())})(?![A-Za-z]))
    | (?P<row>\\\\\*?(?:\s*\[{_LENGTH}\s*\])? | \\(?:cr|newline)(?![A-Za-z]))
    | (?P<display>\$\$? | \\[\[\]()])
    | (?P<gap>\\(?:q?quad|l?eqno|hfill)(?![A-Za-z]))
    | \\(?P<edge>begin|end)\s*\{{(?P<environment>[A-Za-z]+)\*?\}}
    | \\(?:{_TEXT})\*?\s*\{{(?P<text>{_WORDS}(?:{_MENTION}{_WORDS})*)\}}
    | (?P<prose>(?<![A-Za-z\\])(?:and|where|with|for|all|if|when|otherwise)(?![A-Za-z(]))
    | (?P<forall>\\forall(?![A-Za-z]) | ∀)
    | \\(?P<command>[A-Za-z]+|.)
    | (?P<number>(?:[0-9]+(?:\\,[0-9]{{3}}(?![0-9]))*(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<lowered>[₀-₉ₐ-ₜᵢ-ᵥⱼ]+)
    | (?P<raised>[⁺⁻]?[⁰¹²³⁴-⁹]+)
    | (?P<letter>[^\W\d_][\u0300-\u036f]*)
    | (?P<sign>:= | =: | [<>!]= | -> | \*\*(?!\}}) | \.\.\. | .)
    """,
    re.VERBOSE,
)
_SIGNS = {
    **_each(r"\cdot \times \ast \star \bullet \cdotp", "*"),
    **_each(r"\le \leq \leqslant ≤ ⩽", "<="),
    **_each(r"\ge \geq \geqslant ≥ ⩾", ">="),
    **_each(r"\ne \neq ≠", "!="),
    **_each(r"\equiv \triangleq \coloneqq \doteq := ≡ ≜", "="),
    **_each(r"\eqqcolon", "=:"),
    **_each(r"\to \rightarrow \longrightarrow →", "->"),
    **_each(r"\vert \lvert \rvert \mid", "|"),
    **_each(r"\dots \ldots \cdots \dotsc …", "..."),
    **_each(r"\{ \lbrace", "\\{"),
    **_each(r"\} \rbrace", "\\}"),
    **_each(r"\in ∈", "in"),
    **_each(r"\div", "/"),
    **{r"\lbrack": "[", r"\rbrack": "]", r"\lt": "<", r"\gt": ">", r"\colon": ":", "**": "^"},
    **{r"\prime": "'", r"\circ": "∘", r"\%": "%", r"\_": "_"},
}
_FLOOR = {**_each(r"\lfloor ⌊", "("), **_each(r"\rfloor ⌋", ")")}
_BREAKS = {"row": "row", "display": "display", "gap": "gap", "leader": "gap", "forall": "comma"}
_COMMANDS = {"∫": "int", "∑": "sum", "∞": "infty", "√": "sqrt", "∂": "partial", "∇": "nabla"}
_LETTERS = {
    **{name: name for name in GREEK},
    **{f"up{name}": name for name in GREEK},
    **{f"var{name}": name for name in GREEK if name[0].isupper()},
    **{"ell": "l", "varpi": "varpi", "varkappa": "kappa"},
}
_UPRIGHT = {**_each("d dd ud rmd dif diff mathd", "d"), **_each("e ee rme mathe", "e")}
_NAMES = {letter: name for name, letter in GREEK.items()} | {"ε": "epsilon", "φ": "phi"}
_COMBINING = {"\u0307": "dot", "\u0302": "hat", "\u0304": "bar", "\u0303": "tilde"}
_PROSE = re.compile(
    r"(?:and|where|with|for|all|if|when|on|otherwise|else|elsewhere|subject|to|[\s,;.])+"
)
_CONDITION = re.compile(r"\(?(?:if|when|while|unless|during|until|after|before)\b")
_REMARK = re.compile(rf"[^\W\d_]{{3}}|^\((?:{TAG}|[a-z]+)\)$")


def lexemes(line: Place) -> Iterator[Atom]:
    start = line.column - 1
    code = plain_line(line.text[: start + line.width])
    after_letter = -1
    for match in _LEXEME.finditer(code, start):
        place = replace(line, column=match.start() + 1, width=len(match[0]))
        if match["number"] and match.start() == after_letter and match[0].isdigit():
            yield from _script("_", match[0], place)  # mu1 has no other reading
        else:
            yield from _atoms(match, place)
        after_letter = match.end() if match["letter"] else -1
    yield Atom("break", "line", replace(line, column=start + line.width + 1, width=1))


def _atoms(match: re.Match[str], place: Place) -> Iterator[Atom]:
    kind, text = str(match.lastgroup), match[0]
    if kind in _BREAKS:
        yield Atom("break", _BREAKS[kind], place)
    elif kind == "environment":
        yield Atom(match["edge"], match["environment"], place)
    elif kind in ("text", "prose"):
        yield from _text(match[kind], place)
    elif text in _FLOOR:
        yield from [Atom("command", "floor", place)] * (_FLOOR[text] == "(")
        yield Atom("sign", _FLOOR[text], place)
    elif text in _SIGNS:
        yield Atom("sign", _SIGNS[text], place)
    elif kind == "command" or text in _COMMANDS:
        yield _command(_COMMANDS.get(text, text[1:]), place)
    elif kind in ("lowered", "raised"):
        plain = unicodedata.normalize("NFKC", text).replace("−", "-")
        yield from _script("_" if kind == "lowered" else "^", plain, place)
    elif kind == "letter":
        yield from _letter(text, place)
    elif kind != "ignored":
        yield Atom(kind, text.replace("\\,", ""), place)


def _command(name: str, place: Place) -> Atom:
    if name in _LETTERS:
        return Atom("letter", _LETTERS[name], place, curly=name == "ell")
    if name in _UPRIGHT:
        return Atom("letter", _UPRIGHT[name], place, upright=True)
    return Atom("command", name, place)


def _letter(text: str, place: Place) -> Iterator[Atom]:
    base, *marks = list(unicodedata.normalize("NFKD", text))
    if not all(mark in _COMBINING for mark in marks):
        base, marks = unicodedata.normalize("NFKC", text), []
    yield from (Atom("command", _COMBINING[mark], place) for mark in marks)
    yield Atom("letter", _NAMES.get(base, base), place)


def _script(sign: str, text: str, place: Place) -> Iterator[Atom]:
    yield from (Atom("sign", sign, place), Atom("sign", "{", place))
    for part in re.findall(r"\d+|.", text):
        kind = "number" if part.isdigit() else "letter" if part.isalpha() else "sign"
        yield Atom(kind, part, place)
    yield Atom("sign", "}", place)


def _text(content: str, place: Place) -> Iterator[Atom]:
    """What stands in \\text or \\mathrm: joining words, a remark, or part of a formula."""
    spaced = re.sub(r"\\[ ,;]|~", " ", content)
    words = spaced.strip()
    if not words:
        return
    if words == "mod" and spaced != words:
        yield Atom("command", "bmod", place)
    elif _PROSE.fullmatch(words):
        yield Atom("break", "otherwise" if re.search("otherwise|else", words) else "comma", place)
    elif inside := _in_formula(words, place):
        yield from (Atom("sign", "{", place), *inside, Atom("sign", "}", place))
    elif not _REMARK.search(words):
        yield Atom("unread", words, place)
    elif _CONDITION.match(words):
        yield Atom("condition", words, place)
    elif spaced[0] in " (" or words[-1] == ":":
        gap = Atom("break", "gap", place)
        yield from (gap, Atom("remark", words, place), gap)
    else:
        yield Atom("remark", words, place)


def _in_formula(words: str, place: Place) -> list[Atom]:
    """An upright d, a name, a number or a sign."""
    if re.fullmatch(r"e|d ?[^\W\d_]?", words):
        rest = [atom for letter in words[1:].strip() for atom in _letter(letter, place)]
        return [Atom("letter", words[0], place, upright=True), *rest]
    if len(words) == 1:
        if words.isalpha():
            return list(_letter(words, place))
        return [Atom("number" if words in "0123456789" else "sign", words, place)]
    if words.isidentifier():
        return [Atom("word", unicodedata.normalize("NFKC", words), place)]
    is_number = re.fullmatch(r"[0-9]+(\.[0-9]+)?", words)
    return [Atom("number", words, place)] if is_number else []
