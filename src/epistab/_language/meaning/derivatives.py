"""Reads dSdt = ... and dS = ... as equations, as programs write them, where S has no other meaning.

Both are plain definitions in a file that is valid without this.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

from epistab._language.meaning.names import free_names
from epistab._language.syntax.nodes import Node
from epistab._language.syntax.outline import UNREAD, Definition, Outline

_RATE = re.compile(r"d_?(\w+?)_?dt|(\w+?)_?(?:dot|prime)")
_BARE = re.compile(r"d(\w+)")
_WORD = re.compile(r"[a-z]{2}.|[a-z][^A-Z]{2,}$")  # the rest of delta, or of dailyCases


def read_derivatives(base: Outline, variants: Iterable[Outline]) -> list[str]:
    """Changes the outlines, and returns a sentence for each choice that is not plain."""
    layers = [base, *variants]
    # Beside equations in another form, a lone dS = ... has more likely lost its dt or its noise.
    alone = not (base.equations or base.flows)
    found = {name: state for name in base.definitions if (state := _state(name, alone))}
    if not found:
        return []
    used = {node.text for layer in layers for x in layer.bodies() for node in free_names(x)}
    moved = {x.text for y in layers for line, _ in y.flows for x, _ in line.source + line.target}
    spelt_out = {state for name, state in found.items() if _RATE.fullmatch(name)}
    found = {
        name: state
        for name, state in found.items()
        if state not in moved
        and not any(layer.defines(state) for layer in layers)
        and not base.definitions[name].is_function
        and (_RATE.fullmatch(name) or not (name in used or spelt_out))
    }
    wanted = {node.text for item in base.bodies() for node in free_names(item)} | base.starts.keys()
    if wanted.isdisjoint(found.values()) and not (alone and spelt_out):
        return []
    assumed = []
    for name, state in found.items():
        item = base.definitions[name]
        if state in base.equations:
            continue
        if not (_RATE.fullmatch(name) and name.endswith("dt")):
            varying = {UNREAD, "t", *found.values(), *base.equations, *moved}
            if state not in base.starts and not _depends(item, base, varying):
                continue  # such as a death rate dI, or a constant kprime
            if name.endswith("prime"):  # which may also be the next value, or a second rate
                assumed.append(f"line {item.place.line}: {name} was read as d{state}/dt")
            elif not _RATE.fullmatch(name) and "<-" not in item.place.text:
                assumed.append(f"line {item.place.line}: {name} was read as {name}/dt")
        for layer in [base] if name in used else layers:
            _make_equation(layer, name, state, keep=name in used)
    base.equations = dict(sorted(base.equations.items(), key=lambda pair: pair[1].place.line))
    return assumed


def _state(name: str, bare: bool) -> str:
    found = _RATE.fullmatch(name) or (_BARE.fullmatch(name) if bare else None)
    state = next(filter(None, found.groups())) if found else ""
    is_word = not _RATE.fullmatch(name) and bool(_WORD.match(state))
    return state if state.isidentifier() and state != "t" and not is_word else ""


def _depends(item: Definition, outline: Outline, names: set[str]) -> bool:
    pending, seen = [item], set[str]()
    while pending:
        new = {node.text for node in free_names(pending.pop())} - seen
        seen |= new
        pending += [outline.definitions[name] for name in new & outline.definitions.keys()]
    return not seen.isdisjoint(names)


def _make_equation(outline: Outline, name: str, state: str, keep: bool) -> None:
    """The definition is kept where other formulas use it, as in dNdt = dSdt + dIdt."""
    if item := outline.definitions.get(name):
        body = Node("name", item.place, name) if keep else outline.definitions.pop(name).body
        written = _state(item.written, bare=True) or state
        outline.equations[state] = replace(item, written=written, body=body, arguments=())
