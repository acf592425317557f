"""Writes one system of a paper as model text, with what the paper says of its names."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from epistab._errors import InputError, Place, listed
from epistab._language.meaning.arithmetic import CONSTANTS
from epistab._language.meaning.names import BUILT_IN, free_names, is_built_in
from epistab._language.papers.definitions import Definitions
from epistab._language.papers.displays import TAG, Formula, find_formulas
from epistab._language.papers.document import Document
from epistab._language.papers.stated import Stated
from epistab._language.papers.systems import System, chosen, find_systems
from epistab._language.papers.values import time_in
from epistab._language.printed.writing import as_text
from epistab._language.rewritten import FROM_PAPER, Rewritten, one_line
from epistab._language.statements import read_statements
from epistab._language.syntax.outline import Outline
from epistab._language.variants import Source

_MOST_ROUNDS = 10  # of definitions that need further definitions
_MOST_TRIES = 200  # of single definitions, after a round that cannot be read as a whole
_INDEX = re.compile(r"\s*([ijk])\s*=\s*1\s*,")
_LEADER = re.compile(rf"\\[lc]?dots(?= *{TAG})")  # dots that lead to the tag
_REACH_OF_INDEX = 300  # characters after a system


class Extract(NamedTuple):
    rewritten: Rewritten
    missing: list[str]  # the parameters and functions that are still to be given
    notes: list[str]  # what was taken from elsewhere in the paper, and what was assumed
    place: Place


class _Draft(NamedTuple):
    """The chosen displays, and the definitions that have been added below them."""

    latex: Rewritten
    added: dict[int, Stated]  # by the number of the line
    outline: Outline


def paper_as_text(text: str, source: str, choice: str | None) -> Extract:
    document = Document(text, source)
    formulas = find_formulas(document)
    offered = find_systems(document, formulas)
    return _Extraction(document, formulas, chosen(document, offered, choice)).written(offered)


class _Extraction:
    def __init__(self, document: Document, formulas: list[Formula], systems: list[System]) -> None:
        self._document, self._systems = document, systems
        self._definitions = Definitions(document, formulas, systems)
        self._indices = [x for x in formulas if any(_is_index_of(x, y) for y in systems)]
        self._tries = 0

    def written(self, offered: list[System]) -> Extract:
        draft = self._completed()
        document, first = self._document, self._systems[0]
        place = document.place(first.start)
        where = f"line {place.line} of {one_line(Path(place.source).name)}"
        tag = one_line(first.printed_tag)
        result = Rewritten([f"{FROM_PAPER}{tag + ' ' if tag else ''}at {where}."])
        reading = read_statements(draft.latex.text, document.source)
        notes = [draft.latex.renumbered(note) for note in reading.assumed]
        result.lines += [f"# At {one_line(note)}" for note in notes]
        own: list[tuple[str, Place | None]] = []
        found: list[tuple[str, Place | None]] = []
        for tokens in reading.statements:
            line, number = as_text(tokens), tokens[0].place.line
            if stated := draft.added.get(number):
                remark = ", ".join(filter(None, [document.line_of(stated.offset), stated.unit]))
                found.append((f"{line}  # {one_line(remark)}", draft.latex.origins.get(number)))
            else:
                own.append((line, draft.latex.origins.get(number)))
        result.section("Equations", own)
        result.section("From the paper. Check these: no unit has been converted", found)
        missing = _undefined(draft.outline)
        lefts = missing | {name: name for name in _unstarted(draft.outline)}
        blanks = [self._blank(name, left, offered) for name, left in lefts.items()]
        result.section("To be filled in", [(line, None) for line in blanks])
        times = sorted({time_in(stated.unit) for stated in draft.added.values()} - {""})
        if len(times) > 1:
            mixed = f"the paper's values mix units of time ({listed(times)}). Convert them to one"
            result.lines += ["", f"# Take care: {mixed}."]
            notes.append(mixed)
        if found:
            taken = "; ".join(line.replace("  # ", " (") + ")" for line, _ in found)
            notes.append(f"these are taken from the paper's text, so check them: {taken}")
        return Extract(result, list(missing.values()), notes, place)

    def _blank(self, name: str, left: str, offered: list[System]) -> str:
        own = {state for system in self._systems for state in system.states}
        for number, other in enumerate(offered, start=1):
            states = [state.replace("_", "") for state in other.states]
            if name.replace("_", "") in states and own.isdisjoint(other.states):
                return f"# {left} =   # a state of system {number}, which --system can add"
        hint = self._definitions.hint(name)
        return f"# {left} = " + f"  # the paper has {hint}" * bool(hint)

    def _completed(self) -> _Draft:
        taken: list[Stated] = []
        asked: set[str] = set()
        draft = self._draft(taken)
        for _ in range(_MOST_ROUNDS):
            names = [*_undefined(draft.outline), *_unstarted(draft.outline)]
            offers = [
                x for name in names if name not in asked and (x := self._definitions.of(name))
            ]
            asked.update(names)
            if not offers:
                break
            taken += self._readable(taken, offers)
            draft = self._draft(taken)
        return draft

    def _readable(self, taken: list[Stated], offers: list[Stated]) -> list[Stated]:
        """A definition that cannot be read is left to the user, and does not spoil the rest."""
        self._tries += 1
        if self._tries > _MOST_TRIES:
            return []
        try:
            self._draft(taken + offers)
        except InputError:
            if len(offers) == 1:
                return []
            half = len(offers) // 2
            early = self._readable(taken, offers[:half])
            return early + self._readable(taken + early, offers[half:])
        return offers

    def _draft(self, taken: list[Stated]) -> _Draft:
        latex, added, source = Rewritten(), {}, self._document.source
        for system in self._systems:
            for formula in system.formulas:
                self._add_formula(latex, formula)
                for offset, line in system.strays.get(formula.start, ()):
                    latex.add(line, self._document.place(offset))
        for formula in self._indices[:1]:
            self._add_formula(latex, formula)
        for item in taken:
            latex.add(f"$${item.left} = {item.right}$$", self._document.place(item.offset))
            added[len(latex.lines)] = item
        try:
            return _Draft(latex, added, Source(latex.text, source).outline(()))
        except InputError as found:
            raise latex.at_origin(found, source) from None

    def _add_formula(self, latex: Rewritten, formula: Formula) -> None:
        offset = formula.start
        latex.add("$$", self._document.place(offset))
        for line in _LEADER.sub("", formula.latex).split("\n"):
            latex.add(line, self._document.place(offset))
            offset = self._document.text.find("\n", offset) + 1
        latex.add("$$", self._document.place(formula.end - 1))


def _is_index_of(formula: Formula, system: System) -> bool:
    """As in "where i = 1, ..., n", after equations for S_i."""
    index = _INDEX.match(formula.latex)
    is_after = 0 <= formula.start - system.end <= _REACH_OF_INDEX
    return bool(index and is_after and any(x.endswith(f"_{index[1]}") for x in system.states))


def _undefined(outline: Outline) -> dict[str, str]:
    """Each name with the left side that would define it."""
    known = {"t", *BUILT_IN, *CONSTANTS}
    found: dict[str, str] = {}
    for item in sorted(outline.bodies(), key=lambda item: item.place.line):
        for node in free_names(item):
            name = node.text
            if (
                name in known
                or is_built_in(node, outline)
                or outline.defines(name)
                or outline.is_differential(name)
            ):
                continue
            names = [x.text if x.kind == "name" else f"x{k}" for k, x in enumerate(node.parts, 1)]
            found.setdefault(name, f"{name}({', '.join(names)})" if node.kind == "call" else name)
    return found


def _unstarted(outline: Outline) -> list[str]:
    given = {*outline.starts, *outline.histories}
    return [f"{state}(0)" for state in outline.equations if state not in given]
