"""Expands the macros that an author defines, and keeps the number of every line."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from epistab._errors import InputError, Place

MAX_EXPANDED = 1_000_000  # commands, braces and stretches of text that macros may write

_TOKEN = re.compile(r"\\[A-Za-z@]+|\\.|#[1-9]|[{}\[\]*=]|\s+|[^\\{}\[\]*=#\s]{1,40}|.", re.DOTALL)
_COMMANDS = (r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand")
# Those of common packages, which the equations' own reader need not know.
_FROM_PACKAGES = (
    r"\def\ensuremath#1{#1}\def\xspace{}\def\dv#1#2{\frac{d#1}{d#2}}\let\odv\dv"
    r"\def\pdv#1#2{\frac{\partial#1}{\partial#2}}\def\num#1{#1}\def\SI#1#2{#1\,\text{#2}}"
)
Tokens = list[str]


class _Macro(NamedTuple):
    body: Tokens
    arguments: int = 0
    default: Tokens | None = None  # of an optional first argument
    is_final: bool = False  # \let gave it the meaning of one of LaTeX's own commands


def expanded(text: str, place_of_line: Callable[[int], Place]) -> str:
    return _Expansion(_FROM_PACKAGES + text, place_of_line).text()


class _Expansion:
    def __init__(self, text: str, place_of_line: Callable[[int], Place]) -> None:
        self._pending: Tokens = _TOKEN.findall(text)[::-1]
        self._place_of_line = place_of_line
        self._macros: dict[str, _Macro] = {}
        self._out: Tokens = []
        self._written = 0
        self._line_ends = 0  # in what has been taken for the present command

    def text(self) -> str:
        while self._pending:
            token = self._pending.pop()
            self._line_ends = 0
            if not token.startswith("\\"):
                self._emit(token)
            elif self._define(token):
                self._emit("\n" * self._line_ends)
            elif (name := self._with_environment(token)) in self._macros:
                self._expand(name)
            else:
                self._emit(token)
        return "".join(self._out)

    def _emit(self, token: str) -> None:
        if token[:1].isalpha() and self._out and re.fullmatch(r"\\[A-Za-z]+", self._out[-1]):
            self._out.append(" ")
        if token:
            self._out.append(token)

    def _with_environment(self, token: str) -> str:
        """The author's own environment is a pair of macros."""
        name = token + "".join(self._pending[:-4:-1]) if token in (r"\begin", r"\end") else token
        if name != token and name in self._macros:
            del self._pending[-3:]
        return name

    def _expand(self, name: str) -> None:
        macro = self._macros[name]
        arguments: list[Tokens] = []
        if macro.default is not None:
            given = self._optional()
            arguments.append(macro.default if given is None else given)
        arguments += [self._argument() for _ in range(macro.arguments - len(arguments))]
        values = {f"#{index}": tokens for index, tokens in enumerate(arguments, start=1)}
        parts = [values.get(token, [token]) for token in macro.body]
        self._written += 1 + sum(map(len, parts)) + sum(map(len, arguments))
        if self._written > MAX_EXPANDED:
            place = self._place_of_line("".join(self._out).count("\n"))
            remedy = "Look for a macro that uses itself, or copy the equations to a model file."
            raise InputError(f"the macro {name} expands too far", remedy, place)
        tokens = [token for part in parts for token in part]
        if sum(token.count("\n") for token in tokens) != self._line_ends:
            tokens = [*_on_one_line(tokens), "\n" * self._line_ends]
        if macro.is_final:
            self._emit("".join(tokens))
        else:
            self._pending += reversed(tokens)

    def _define(self, command: str) -> bool:
        """Whether this command is a definition, which is then taken."""
        if command in (*_COMMANDS, r"\newenvironment", r"\renewenvironment"):
            self._define_as_in_latex(command)
        elif command == r"\DeclareMathOperator":
            self._take_if("*")
            name = "".join(self._argument()).strip()
            self._macros[name] = _Macro([r"\operatorname", "{", *self._body(), "}"])
        elif command in (r"\def", r"\gdef", r"\edef"):
            name, pattern = "".join(self._argument()), []
            while self._pending and self._pending[-1] != "{":
                pattern += self._take().split()
            body = self._body()
            if pattern == [f"#{index + 1}" for index in range(len(pattern))]:
                self._macros[name] = _Macro(body, len(pattern))
        elif command == r"\let":
            name = "".join(self._argument())
            self._take_if("=")
            other = "".join(self._body())
            self._macros[name] = self._macros.get(other) or _Macro([other], is_final=True)
        else:
            return False
        return True

    def _define_as_in_latex(self, command: str) -> None:
        self._take_if("*")
        name = "".join(self._argument()).strip()
        count = "".join(self._optional() or "0").strip()
        default = self._optional()
        macro = _Macro(self._body(), int(count) if re.fullmatch("[0-9]", count) else 0, default)
        if command.endswith("environment"):
            self._macros[rf"\begin{{{name}}}"] = macro
            self._macros[rf"\end{{{name}}}"] = _Macro(self._body())
        elif command != r"\providecommand" or name not in self._macros:
            self._macros[name] = macro

    def _take(self) -> str:
        token = self._pending.pop() if self._pending else ""
        self._line_ends += token.count("\n")
        return token

    def _skip_spaces(self) -> None:
        while self._pending and not self._pending[-1].strip():
            self._take()

    def _take_if(self, token: str) -> bool:
        self._skip_spaces()
        return self._pending[-1:] == [token] and bool(self._take())

    def _body(self) -> Tokens:
        return _on_one_line(self._argument())

    def _optional(self) -> Tokens | None:
        return self._until("]") if self._take_if("[") else None

    def _argument(self) -> Tokens:
        if self._take_if("{"):
            return self._until("}")
        token = self._take()
        if len(token) > 1 and token[0] not in "\\#":  # without braces it is one character
            self._pending.append(token[1:])
            return [token[0]]
        return [token]

    def _until(self, closer: str) -> Tokens:
        tokens, depth = [], 0
        while self._pending and ((token := self._take()) != closer or depth > 0):
            depth += (token == "{") - (token == "}")
            tokens.append(token)
        return tokens


def _on_one_line(tokens: Tokens) -> Tokens:
    return [token.replace("\n", " ") for token in tokens]
