"""Products written without *, and the readings of them that are in doubt."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from epistab._errors import InputError
from epistab._language.syntax import Node
from epistab._language.tokens import span, spelling


def factors(node: Node, is_product: Callable[[Node], bool]) -> Iterator[tuple[str, Node]]:
    """Each factor with the operator before it. `is_product` tells mu(S + I) from a call."""
    if node.kind == "product":
        for operator, part in zip(("*", *node.operators), node.parts, strict=True):
            (_, first), *rest = factors(part, is_product)
            yield from [(operator, first), *rest]
    elif node.kind == "call" and is_product(node):
        yield "*", Node("name", replace(node.place, width=len(node.text)), node.text)
        skip = len(node.text)
        place = replace(node.place, column=node.place.column + skip, width=node.place.width - skip)
        yield " ", Node("group", place, parts=node.parts)
    elif node.kind == "sign":
        (_, first), *rest = factors(node.parts[0], is_product)
        yield from [("*", replace(node, parts=(first,))), *rest] if rest else [("*", node)]
    elif node.kind == "power":
        # In mu(S + I)^2 only the bracket is squared.
        *front, (operator, base) = factors(node.parts[0], is_product)
        if len(list(factors(node.parts[1], is_product))) > 1:
            raise _doubtful_exponent(node)
        yield from front
        yield operator, replace(node, parts=(base, node.parts[1])) if front else node
    else:
        yield "*", node


def check_neighbours(operator: str, left: Node, right: Node) -> None:
    """Refuses `left right` where it has two readings. `operator` stands before `left`."""
    a, b = spelling(left.place).strip(), spelling(right.place).strip()
    place = span(left.place, right.place)
    if (right.parts[0] if right.kind == "power" else right).kind == "number":
        raise InputError(
            f"an operator is missing before {b}",
            f"Write {a}*{b} for a product. A number or a name has no spaces in it.",
            place,
        )
    if operator == "/":
        raise InputError(
            f"it is unclear whether {b} divides or multiplies",
            f"Write .../({a}*{b}) to divide by it, or .../{a}*{b} to multiply.",
            place,
        )
    while left.kind == "sign":
        left = left.parts[0]
    if left.kind == "power" and left.parts[1].kind == "sign":
        raise _doubtful_exponent(replace(left, place=place))


def _doubtful_exponent(node: Node) -> InputError:
    return InputError(
        "it is unclear where this exponent ends",
        "Write x^(a*b) if both are in the exponent, or x^a*b if only the first is.",
        node.place,
    )


def has_bare(node: Node, names: set[str]) -> bool:
    """Whether one of the names stands outside every function call."""
    if node.kind in ("name", "call"):
        return node.kind == "name" and node.text in names
    return any(has_bare(part, names) for part in node.parts)
