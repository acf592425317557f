"""Checks that every name means something."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from epistab._errors import Faults, InputError, did_you_mean
from epistab._language.meaning.advice.spelling import as_product
from epistab._language.meaning.advice.undefined import (
    SPELT_OTHERWISE,
    not_a_state,
    undefined_errors,
)
from epistab._language.meaning.arithmetic import CONSTANTS
from epistab._language.meaning.names import (
    BUILT_IN,
    CALLABLE,
    CLAIM_VOCABULARY,
    OPERATORS,
    QUANTITIES,
    YIELDING_FUNCTIONS,
    free_names,
    is_built_in,
    misplaced_mark,
    reached,
)
from epistab._language.syntax.nodes import Node
from epistab._language.syntax.outline import Definition, Outline
from epistab._language.syntax.typography import appearance
from epistab._model.starts import no_start


def check_names(outline: Outline, faults: Faults) -> None:
    named = [
        (name, item.place) for name, item in [*outline.starts.items(), *outline.histories.items()]
    ]
    named += [(x.text, x.place) for x in outline.declared("infected") + outline.declared("real")]
    told = set(outline.unread)
    for name, place in named:
        if name not in outline.equations and name not in told:
            faults.add(not_a_state(name, place, outline))
            told.add(name)
    with faults.caught():
        _check_formulas(outline.bodies(), outline, (), told)
    sizes = set(map(id, [*outline.definitions.values(), *outline.changes()]))
    for item in outline.bodies() if outline.marks else ():
        if id(item) not in sizes:
            with faults.caught():
                _refuse_marks(item, outline)


def missing_starts(outline: Outline) -> Iterator[InputError]:
    """Told beside other errors if only some are given. Alone, it is an error only to simulate."""
    given = {*outline.starts, *outline.histories}
    if given and given <= outline.equations.keys():  # else one is misspelt, and has its error
        excused = given | outline.unread | outline.regimes.keys()
        if missing := [item for name, item in outline.equations.items() if name not in excused]:
            places = [x.place for x in (*outline.starts.values(), *outline.histories.values())]
            last = max(places, key=lambda place: place.line)  # where the others belong
            yield no_start([item.written for item in missing], outline.definitions, last)


def check_body(item: Definition, outline: Outline) -> None:
    _check_formulas([item], outline)


def _check_formulas(
    items: Iterable[Definition],
    outline: Outline,
    words: Collection[str] = (),
    told: Collection[str] = (),
) -> None:
    """Another error already stands for the names in `told`."""
    faults, silent = Faults(), set(map(appearance, told))
    uses = []
    for item in sorted(items, key=lambda item: item.place.line):
        nodes = undefined_names(item, outline, words)
        if nodes := [node for node in nodes if appearance(node.text) not in silent]:
            uses.append((item, nodes))
    for error in undefined_errors(uses, outline, words) if uses else ():
        faults.add(error)
    faults.raise_any()


def undefined_names(item: Definition, outline: Outline, words: Collection[str] = ()) -> list[Node]:
    found = []
    for node in free_names(item):
        name = node.text
        if outline.defines(name) or name == "t" or name in CONSTANTS or name in words:
            continue
        if name in CALLABLE and node.kind == "call":
            continue
        if not (item.differential and outline.is_differential(name)):
            found.append(node)
    return found


def unvalued_names(outline: Outline) -> list[str]:
    """The undefined names that can only be meant as parameters. The others remain errors."""
    known = {*outline.equations, *outline.definitions, "t", "dt"}
    bodies = sorted(outline.bodies(), key=lambda item: item.place.line)
    nodes = [node for item in bodies for node in free_names(item) if node.kind == "name"]
    powers = (node for item in bodies for node in item.body.walk() if node.kind == "power")
    words = {"t", *CONSTANTS, *BUILT_IN, *QUANTITIES}
    words |= {"e"} & {node.parts[0].text for node in powers}
    names = [name for name in dict.fromkeys(node.text for node in nodes) if name not in words]
    names = [x for x in names if not (outline.defines(x) or outline.is_differential(x))]
    # A name such as SI or muS is a product that lacks its sign, if its other parts are known.
    moving = {*outline.equations, "dt"}
    return [x for x in names if moving.isdisjoint(as_product(x, known | set(names) - {x}))]


def check_claim_names(node: Node, outline: Outline) -> None:
    own = Definition("", node, node.place)
    check_reached(own, outline, with_own=True)


def check_reached(item: Definition, outline: Outline, with_own: bool = False) -> None:
    """The definitions that only claims use are checked once they are needed."""
    needed = reached([item], outline)
    others = [other for name, other in outline.definitions.items() if name in needed]
    _check_formulas([item, *others] if with_own else others, outline, CLAIM_VOCABULARY)
    _refuse_marks(item, outline)


def _refuse_marks(item: Definition, outline: Outline) -> None:
    needed = sorted(reached([item], outline)) if outline.marks else []
    for other in (item, *(outline.definitions[name] for name in needed)):
        for node in free_names(other):
            if node.text in outline.marks and not is_built_in(node, outline):
                raise misplaced_mark(
                    node.text, outline, node.place if other is item else item.place
                )


def find_weights(body: Node, outline: Outline) -> dict[str, str]:
    """The names in an extra expression that the model does not define, each with a hint or ""."""
    weights: dict[str, str] = {}
    known = [*outline.equations, *outline.definitions]
    kinds = [node.parts[0] for node in body.mentions() if node.text == "at" and node.parts]
    for node in body.mentions():
        name = node.text
        if outline.defines(name) or name == "t" or name in CONSTANTS:
            continue
        if (name in (*OPERATORS, *YIELDING_FUNCTIONS) and node.kind == "call") or node in kinds:
            continue
        if outline.is_differential(name):
            raise InputError(f"{name} cannot stand in V", "Write V itself, not dV.", node.place)
        if (name in BUILT_IN) != (node.kind == "call"):
            error = next(undefined_errors([(Definition("", body, body.place), [node])], outline))
            if name in BUILT_IN:
                raise error
            remedy = f"{error.remedy}\nIf {name} is a weight, write {name}*(...)."
            raise InputError(error.problem, remedy, replace(node.place, width=len(name)))
        if name not in BUILT_IN:
            factors = as_product(name, {*known, "t"})
            product = f"For a product, write {'*'.join(factors)}." if factors else ""
            weights[name] = SPELT_OTHERWISE.get(name) or product or did_you_mean(name, known)
    return weights
