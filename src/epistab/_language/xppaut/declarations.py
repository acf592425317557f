"""Sorts the statements of an .ode file by what they declare, and refuses those it cannot."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from epistab._errors import Faults, InputError, Place, warn
from epistab._language.sbml.mathml import located
from epistab._language.sbml.trees import ZERO, Math, number
from epistab._language.syntax import unsupported
from epistab._language.xppaut.formulas import NAME, NUMBER, parse_formula, pointing_at
from epistab._language.xppaut.lines import Line, read_lines

# A refused name is known, so that its uses give no further errors.
Role = Literal["parameter", "state", "fixed", "function", "noise", "refused"]

_KEYWORDS = {
    "par": "p|pa|par.*",
    "number": "n|nu|num.*",
    "init": "i|in|ini|init.*",
    "aux": "a|au|aux.*",
    "wiener": "w|wi|wie.*|wei.*",
    "global": "g|gl|glo.*",
    "set": "se|set",
    "only": "on|only",
    "markov": "m|ma|mar.*",
    "table": "t|ta|tab.*",
    "bdry": "b|bd.*|bnd.*|bou.*",
    "special": "sp|spe.*",
    "solve": "so|sol.*",
    "volterra": "v|vo|vol.*",
    "export": "ex|exp.*",
    "options": "o|op|opt.*",
    "include": "include",
}
_REFUSED = {
    "markov": ("a Markov chain", "In a model file, a chain with constant rates is a regime."),
    "table": ("a tabulated function", "Write the function as a formula."),
    "bdry": ("a boundary condition", "Remove the line to follow the model from its start."),
    "special": ("a coupling of arrays", "Write the sums out, or use sum(0,4)of(shift(x0,i'))."),
    "solve": ("an algebraic equation", "Solve it, and give the result as name=formula."),
    "volterra": ("an integral equation", "Write a differential equation, which may hold int{}."),
    "export": ("a call of compiled code", "Write its formulas in the file."),
    "options": ("a file of options", "Remove the line, and give the options with @."),
    "include": ("another file's text", "Copy that text into this file."),
}
_FORMS = "A line of an .ode file looks like x'=-a*x, par a=1, init x=1 or y=2*x."


class Declared(NamedTuple):
    written: str
    role: Role
    place: Place
    formula: Math = ZERO
    arguments: tuple[str, ...] = ()


class Value(NamedTuple):
    written: str
    formula: Math
    place: Place

    @property
    def name(self) -> str:
        return self.written.lower()


class Start(NamedTuple):
    value: Value
    is_history: bool  # x(0)= gives the history too, and init does not


class Event(NamedTuple):
    direction: int
    condition: Math
    changes: list[Value]
    place: Place


class Setting(NamedTuple):
    value: str
    place: Place


@dataclass
class OdeFile:
    names: dict[str, Declared] = field(default_factory=dict)  # by the name in lower case
    starts: list[Start] = field(default_factory=list)
    auxiliaries: list[Value] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    sets: dict[str, Setting] = field(default_factory=dict)
    options: dict[str, Setting] = field(default_factory=dict)

    def with_role(self, role: Role) -> dict[str, Declared]:
        return {name: item for name, item in self.names.items() if item.role == role}

    def role(self, name: str) -> Role | None:
        return self.names[name].role if name in self.names else None

    def declare(self, item: Declared) -> None:
        name, place = item.written.lower(), item.place
        if name in ("t", "pi"):
            problem = f"XPPAUT keeps the name {item.written} for itself, in either case"
            raise InputError(problem, "Choose another.", pointing_at(name, place))
        if name in self.names:
            first = self.names[name]
            raise InputError(
                f"{item.written} repeats the name {first.written} of line {first.place.line}",
                "Rename one of them. XPPAUT does not tell capital letters from small ones.",
                pointing_at(name, place),
            )
        self.names[name] = item


def read_declarations(text: str, source: str, faults: Faults) -> OdeFile:
    file = OdeFile()
    for line in read_lines(text, source, faults):
        with faults.caught(), located(line.place):
            _read(file, line, faults)
    return file


def pairs(code: str) -> Iterator[tuple[str, str]]:
    """The names and values of a list such as a=1,b=2 c=3."""
    closed_up = "=".join(part.strip() for part in code.split("="))
    for item in re.findall(r"[^\s,;]+", closed_up):
        name, _, value = item.partition("=")
        yield name, value


def plain_number(name: str, value: str, place: Place) -> Math:
    if not re.fullmatch(rf"[-+]?{NUMBER}", value):
        raise InputError(
            f"the value of {name} must be a plain number, since XPPAUT drops whatever follows one",
            f"Work out {value or 'its value'}. A parameter may also be !{name}=formula on a line "
            "of its own.",
            pointing_at(name, place),
        )
    return number(float(value))


def _read(file: OdeFile, line: Line, faults: Faults) -> None:
    code, place = line
    if code.startswith("@"):
        file.options |= {name.lower(): Setting(x.lower(), place) for name, x in pairs(code[1:])}
    elif command := re.fullmatch(r"([A-Za-z]+)\s+([^\s=(].*)", code):
        if command[2].startswith(("'", "/")):
            _read_formula(file, line)
        else:
            _read_command(file, command[1], Line(command[2], place), faults)
    elif not (code.startswith("{") and file.with_role("refused")):  # a row of a Markov chain
        _read_formula(file, line)


def _read_command(file: OdeFile, word: str, line: Line, faults: Faults) -> None:
    rest, place = line
    keyword = next((k for k, forms in _KEYWORDS.items() if re.fullmatch(forms, word.lower())), "")
    if keyword in ("par", "number", "init", "wiener"):
        for name, value in pairs(rest):
            with faults.caught():
                _read_item(file, keyword, name, value, place)
    elif keyword == "aux":
        name, _, formula = rest.partition("=")
        file.auxiliaries.append(Value(name.strip(), parse_formula(formula, place), place))
    elif keyword == "global":
        file.events.append(_event(line))
    elif keyword == "set":
        found = re.fullmatch(r"([^\s{]+)\s*\{(.*)\}", rest)
        if not found:
            raise InputError("this set cannot be read", "Write set name {a=1,b=2}.", place)
        file.sets[found[1]] = Setting(found[2], place)
    elif keyword in _REFUSED:
        if defined := re.match(NAME, rest):
            file.names.setdefault(defined[0].lower(), Declared(defined[0], "refused", place))
        raise _refusal(keyword, place)
    elif keyword != "only":  # which chooses the columns that XPPAUT saves
        raise InputError(f"{word} is not a declaration of XPPAUT", _FORMS, pointing_at(word, place))


def _refusal(keyword: str, place: Place) -> InputError:
    what, remedy = _REFUSED[keyword]
    return InputError(f"XPPAUT's {keyword}, {what}, is not supported", remedy, place)


def _read_item(file: OdeFile, keyword: str, name: str, value: str, place: Place) -> None:
    if keyword == "init":
        name = name.removesuffix("(0)")
    if not re.fullmatch(NAME, name):
        remedy = "Write a list such as a=1,b=2, with plain numbers. Start a comment with #."
        raise InputError(f"{name!r} is not a name", remedy, pointing_at(name, place))
    if keyword == "wiener":
        file.declare(Declared(name, "noise", place))
        return
    if not value:
        warn(f"line {place.line}: {name} is given no value, so it is 0, as in XPPAUT")
    if keyword == "init":
        file.starts.append(
            Start(Value(name, plain_number(name, value or "0", place), place), False)
        )
    else:
        file.declare(item := Declared(name, "parameter", place))
        file.names[name.lower()] = item._replace(formula=plain_number(name, value or "0", place))


def _event(line: Line) -> Event:
    found = re.fullmatch(r"([-+]?[01])\s+(\S.*)\{([^{}]*)\}", line.code)
    if not found:
        raise InputError("this global cannot be read", "Write global 1 t-10 {x=0}.", line.place)
    condition = parse_formula(found[2].strip().strip("{}"), line.place)
    sides = [change.partition("=") for change in found[3].split(";") if change.strip()]
    changes = [Value(x.strip(), parse_formula(y, line.place), line.place) for x, _, y in sides]
    return Event(int(found[1]), condition, changes, line.place)


def _read_formula(file: OdeFile, line: Line) -> None:
    left, equals, right = line.code.partition("=")
    left, place = "".join(left.split()), line.place
    if not equals:
        raise InputError("this is not a whole statement", _FORMS, place)
    if left == "0":
        raise _refusal("solve", place)
    if start := re.fullmatch(rf"({NAME})\(0\)", left):
        file.starts.append(Start(Value(start[1], parse_formula(right, place), place), True))
        return
    item = _left_side(left, place)
    file.declare(item)  # first, so that a fault in the formula leaves the name known
    if item.role == "refused":
        raise unsupported.discrete(place)
    formula = parse_formula(right, place)
    name = item.written.lower()
    if item.arguments == ("t",):  # not a function: XPPAUT takes u(t)= for an integral equation
        called = {node.parts[0].name for node in formula.walk() if node.kind == "call"}
        if formula.has("int") and name not in called:
            file.names[name] = item._replace(role="refused")
            raise _refusal("volterra", place)
    file.names[name] = item._replace(formula=formula)


def _left_side(left: str, place: Place) -> Declared:
    if found := re.fullmatch(rf"({NAME})'|[dD]({NAME})/[dD][tT]", left):
        return Declared(found[1] or found[2], "state", place)
    if found := re.fullmatch(rf"!?({NAME})", left):
        return Declared(found[1], "fixed", place)
    if found := re.fullmatch(rf"({NAME})\([tT]\+1\)", left):
        return Declared(found[1], "refused", place)
    if found := re.fullmatch(rf"({NAME})\(({NAME}(?:,{NAME})*)\)", left):
        return Declared(found[1], "function", place, arguments=tuple(found[2].lower().split(",")))
    raise InputError("the left side of this line cannot be read", _FORMS, place)
