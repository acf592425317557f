"""Warnings about text that is valid, but probably not what was meant."""

from __future__ import annotations

from collections.abc import Iterator

from epistab._language.meaning.names import find_noises, free_names
from epistab._language.syntax.nodes import Node
from epistab._language.syntax.outline import Outline


def name_warnings(outline: Outline, parameters: list[str]) -> Iterator[str]:
    used = {node.text for item in outline.bodies() for node in free_names(item)}
    used |= outline.used_elsewhere
    for name in parameters:
        if name not in used:
            item = outline.definitions[name]
            yield f"line {item.place.line}: the parameter {item.written} is never used"
    for name, item in outline.definitions.items():
        if name[0] == "d" and name not in used and name not in parameters and not item.is_function:
            yield f"line {item.place.line}: {name} is never used; without dt it is no equation"
    for item in outline.bodies():
        for wave in (node for node in free_names(item) if node.text in ("sin", "cos")):
            for node in wave.mentions():
                if node.text in ("pi", "π") and outline.defines(node.text):
                    yield f"line {node.place.line}: {node.text} is the model's own, not 3.14159..."
        for node in _powers_of_e(item.body) if outline.defines("e") else ():
            yield f"line {node.place.line}: e is the model's own; for 2.718... write exp(x)"
    for name, item in outline.jumps.items():
        if f"d{name}" not in used:
            yield f"line {item.place.line}: no equation has d{name}, so these jumps do nothing"
    for name in (name for name in outline.marks if name not in used):
        yield f"the mark {outline.marks[name]} is never used, so it makes no jump's size random"
    seen: dict[str, str] = {}
    for noise in find_noises(outline):
        other = seen.setdefault(noise.replace("_", "").lower(), noise)
        if other != noise:
            yield f"d{other} and d{noise} are spelt differently, so they are independent noises"


def _powers_of_e(body: Node) -> Iterator[Node]:
    """Those that look like exponentials, which e^2 does not."""
    pending = [body]
    while pending:
        node = pending.pop()
        pending.extend(node.parts)
        if node.kind == "power" and node.parts[0].is_name("e") and node.parts[1].kind != "number":
            yield node
