"""Writes an .ode file as model text."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import TypeVar

from epistab._errors import Faults, InputError, Place, warn
from epistab._language.meaning.arithmetic import Unusable
from epistab._language.meaning.names import BUILT_IN, CLAIM_WORDS
from epistab._language.rewritten import FROM_XPPAUT, Rewritten, one_line
from epistab._language.sbml.formulas import COMPARISONS, Writer
from epistab._language.sbml.mathml import located
from epistab._language.sbml.trees import ZERO, Math, named
from epistab._language.syntax import unsupported
from epistab._language.syntax.outline import NOISE
from epistab._language.syntax.sizes import check_text
from epistab._language.xppaut.declarations import (
    OdeFile,
    Start,
    Value,
    pairs,
    plain_number,
    read_declarations,
)
from epistab._language.xppaut.events import intervention
from epistab._language.xppaut.formulas import pointing_at
from epistab._language.xppaut.meaning import PAST, Meaning, argument
from epistab._language.xppaut.noise import DRIFT, by_noise

_RESERVED = {"t", "dt", "and", "or", "not", "implies", "iff", *BUILT_IN}
_HEADINGS = ("Parameters", "Definitions", "Equations", "Starting values", "Interventions")
_HEADINGS_AFTER = ("Declarations", "Variants")
_Item = TypeVar("_Item")


def ode_as_text(text: str, source: str) -> Rewritten:
    check_text(text, source)
    faults = Faults()
    file = read_declarations(text, source, faults)
    written = _Text(file, faults, uses_floor="flr" in text.lower()).written()
    faults.raise_any()
    if not file.with_role("state"):
        raise InputError(f"{source} has no differential equation", "Add one, such as x'=-a*x.")
    return written


class _Writer(Writer):
    def _atom(self, node: Math) -> str:
        if node.kind == "noise":
            remedy = "Use it only in the equations, or in quantities that they use."
            raise Unusable("a white noise has no value at a single time", remedy)
        if node.kind == "call":
            name, *arguments = map(self.formula, node.parts)
            return f"{name}({', '.join(arguments)})"
        if node.kind == "integral":
            return f"integral({self.formula(node.parts[0])}, {self.formula(named(PAST))}, 0, t)"
        return super()._atom(node)


class _Text:
    def __init__(self, file: OdeFile, faults: Faults, uses_floor: bool) -> None:
        self._uses_floor = uses_floor
        self._file, self._faults, self._meaning = file, faults, Meaning(file)
        self._taken = {item.written for item in file.names.values()}
        self._spellings = {name: self._spelling(name) for name in file.names}
        arguments = [x for item in file.names.values() for x in item.arguments]
        for name in dict.fromkeys(arguments):
            # An argument hides the name that it shares, in XPPAUT and here.
            self._spellings[argument(name)] = self._spellings.get(name) or self._fresh(name)
        self._spellings[PAST] = self._fresh("u")
        self._writer = _Writer(self._spellings)
        self._sections: dict[str, list[tuple[str, Place | None]]] = defaultdict(list)
        self._delayed: set[str] = set()
        self._uses_time = self._noise_varies = False

    def _spelling(self, name: str) -> str:
        """As first written, unless the language would take that for something else."""
        item = self._file.names[name]
        own = item.written
        if item.role == "noise":
            return "d" + self._fresh(f"W_{own}")
        is_claim_word = own in CLAIM_WORDS and item.role != "parameter"
        is_taken = own in _RESERVED or (own == "floor" and self._uses_floor)
        return self._fresh(own) if is_taken or is_claim_word or NOISE.fullmatch(own) else own

    def _fresh(self, name: str) -> str:
        name = f"_{name}" if NOISE.fullmatch(name) else name
        while name in self._taken or name in _RESERVED:
            name += "_"
        self._taken.add(name)
        return name

    def written(self) -> Rewritten:
        file = self._file
        self._each(file.names, self._declared)
        self._each(file.auxiliaries, self._output)
        self._each(range(len(file.events)), self._event)
        self._starts()
        self._each(file.sets, self._variant)
        self._each(file.options, self._check_option)
        self._meaning.warn_of_order()
        self._warn_of_method()
        result = Rewritten([FROM_XPPAUT])
        if "total" in file.options:
            result.add(f"# XPPAUT runs it for a time of {one_line(file.options['total'].value)}.")
        self._list("real", self._sections.pop("real", []))
        self._list("output", self._sections.pop("output", []))
        for heading in (*_HEADINGS, *_HEADINGS_AFTER):
            result.section(heading, self._sections[heading])
        return result

    def _each(self, items: Iterable[_Item], write: Callable[[_Item], None]) -> None:
        for item in items:
            with self._faults.caught():
                write(item)

    def _add(self, heading: str, line: str, place: Place) -> None:
        self._sections[heading].append((line, place))

    def _list(self, keyword: str, names: list[tuple[str, Place | None]]) -> None:
        if names:
            listing = ", ".join(dict.fromkeys(name for name, _ in names))
            self._sections["Declarations"].append((f"{keyword}: {listing}", names[0][1]))

    def _formula(self, tree: Math, place: Place) -> str:
        self._delayed |= {node.parts[0].name for node in tree.walk() if node.kind == "delay"}
        self._uses_time |= tree.has("time") or tree.has("integral")
        with located(place):
            return self._writer.formula(tree)

    def _declared(self, name: str) -> None:
        item, own = self._file.names[name], self._spellings[name]
        place = item.place
        note = "" if own == item.written else f"  # {item.written} in the XPPAUT file"
        if item.role == "parameter":
            self._add("Parameters", f"{own} = {self._formula(item.formula, place)}{note}", place)
        elif item.role == "state":
            rate = self._meaning.of(item.formula, place)
            self._add("Equations", self._equation(own, rate, place) + note, place)
        elif item.role in ("fixed", "function"):
            body = self._meaning.body(name)
            if item.arguments:
                own += f"({', '.join(self._spellings[argument(x)] for x in item.arguments)})"
            if not body.has("noise"):
                self._add("Definitions", f"{own} = {self._formula(body, place)}{note}", place)

    def _equation(self, state: str, rate: Math, place: Place) -> str:
        with located(place):
            factors = by_noise(rate)
        drift = self._formula(factors.pop(DRIFT, ZERO), place)
        if not factors:
            return f"{state}' = {drift}"
        terms = [f"({drift}) dt"]
        for name, factor in factors.items():
            self._noise_varies |= self._meaning.varies(factor)
            terms.append(f"({self._formula(factor, place)}) {self._spellings[name]}")
        return f"d{state} = {' + '.join(terms)}"

    def _output(self, item: Value) -> None:
        """An aux quantity changes nothing else, so the model can do without it."""
        try:
            tree = self._meaning.of(item.formula, item.place)
            formula = self._formula(tree, item.place)
        except InputError as error:
            if error.line != item.place.line:
                raise
            warn(f"line {error.line}: aux {one_line(item.written)} is left out: {error.problem}")
            return
        if tree.kind == "name" and tree.name == item.name:
            own = self._spellings[item.name]
        else:
            own = self._fresh(_as_name(item.written))
            self._add("Definitions", f"{own} = {formula}", item.place)
        if own != formula or self._file.role(tree.name) != "state":
            self._add("output", own, item.place)

    def _event(self, index: int) -> None:
        event = self._file.events[index]
        with located(event.place):
            time, groups, is_trigger = intervention(event, self._file, self._meaning)
        if is_trigger:
            left, right = (self._formula(side, event.place) for side in time.parts)
            head = f"when {left} {COMPARISONS[time.kind]} {right}"
        else:
            head, self._uses_time = f"at t = {self._formula(time, event.place)}", True
        for group in groups:
            changes = (
                f"{self._spellings[x.name]} = {self._formula(x.formula, x.place)}" for x in group
            )
            self._add("Interventions", f"{head}: {', '.join(changes)}", event.place)

    def _starts(self) -> None:
        given: dict[str, list[Start]] = {name: [] for name in self._file.with_role("state")}
        for start in self._file.starts:
            value = start.value
            if value.name in given:
                given[value.name].append(start)
            elif self._file.role(value.name) != "refused":
                problem = f"{value.written} has a starting value but no differential equation"
                remedy = f"Remove the value, or add {value.written}'=..."
                self._faults.add(InputError(problem, remedy, pointing_at(value.name, value.place)))
        self._each(given, lambda name: self._start(name, given[name]))

    def _start(self, name: str, starts: list[Start]) -> None:
        own, item = self._spellings[name], self._file.names[name]
        values = [Value(own, ZERO, item.place), *(start.value for start in starts)]
        numbers = [value for value in values[1:] if value.formula.kind == "number"]
        _, formula, place = (numbers or values)[-1]
        first = self._formula(self._meaning.of(formula, place, {"t": ZERO}), place)
        self._add("Starting values", f"{own}(0) = {first}", place)
        if formula.value < 0:
            self._add("real", own, place)
        if values[-1].formula.kind != "number":
            warn(
                f"line {values[-1].place.line}: {own} starts at {one_line(first)} here. XPPAUT may "
                f"start it elsewhere, since it reads only the first number of {own}(0)=formula"
            )
        if name not in self._delayed:
            return
        histories = [start.value for start in starts if start.is_history]
        _, past, origin = (histories or values[:1])[-1]
        history = self._formula(self._meaning.of(past, origin), origin)
        self._add("Starting values", f"history {own} = {history}", origin)
        if not histories and first != "0":
            warn(
                f"line {place.line}: {own} is 0 before time 0, as in XPPAUT, where init gives no "
                f"history. For a constant history, write {item.written}(0)={first} in its place"
            )

    def _variant(self, title: str) -> None:
        code, place = self._file.sets[title]
        for written, value in dict(pairs(code)).items():
            role = self._file.role(written.lower())
            if role in ("parameter", "state"):  # the rest are options
                target = self._spellings[written.lower()] + "(0)" * (role == "state")
                number = self._formula(plain_number(written, value, place), place)
                self._add("Variants", f"variant {_as_name(title)}: {target} = {number}", place)

    def _check_option(self, name: str) -> None:
        value, place = self._file.options[name]
        if name.startswith("meth") and value.startswith("d"):
            raise unsupported.discrete(pointing_at(value, place))
        if name == "fold":
            problem = "XPPAUT's option fold, which puts a state on a circle, is not supported"
            raise InputError(problem, "Remove it.", pointing_at(name, place))
        if name == "t0" and self._uses_time and not re.fullmatch(r"[-+0.]+", value):
            problem = "XPPAUT's option t0 is not supported in a model that depends on time"
            remedy = f"Remove it, and write t+{value} for t in the formulas."
            raise InputError(problem, remedy, pointing_at(name, place))

    def _warn_of_method(self) -> None:
        methods = [x.value for name, x in self._file.options.items() if name.startswith("meth")]
        if self._noise_varies and not (methods and methods[-1].startswith(("e", "v"))):
            warn(
                "the noise is read as Ito's, which XPPAUT simulates only with @ meth=euler. Its "
                "default, Runge-Kutta, gives Stratonovich's reading. For that, convert the file "
                "and add the line calculus: stratonovich"
            )


def _as_name(words: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]|^(?=[0-9])|^$", "_", words)
