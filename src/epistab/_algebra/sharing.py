"""Work on expressions that share large parts, as the equations of groups share a contact sum.

SymPy walks a shared part once for each place where it stands, and questions every factor of a
product that it builds. These give the same results, and visit each part once.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Mapping

import sympy as sp

from epistab._algebra.derivatives import product, symbols_in, total

_NOT_FINITE = tuple(map(type, (sp.nan, sp.zoo, sp.oo, -sp.oo)))


def parts_of_kind(expression: sp.Basic, *kinds: type) -> frozenset[sp.Basic]:
    """`expression.atoms(*kinds)`."""
    if not expression.args:
        return frozenset([expression] if isinstance(expression, kinds) else [])
    return _parts_of_kind(expression, kinds)


@functools.lru_cache(maxsize=2**14)
def _parts_of_kind(expression: sp.Basic, kinds: tuple[type, ...]) -> frozenset[sp.Basic]:
    found, pending = set(), [expression]
    while pending:
        node = pending.pop()
        if isinstance(node, kinds):
            found.add(node)
        for part in node.args:
            if part.is_Add:
                found |= _parts_of_kind(part, kinds)
            else:
                pending.append(part)
    return frozenset(found)


def outermost(expression: sp.Basic, *kinds: type) -> list[sp.Expr]:
    """The nodes of these kinds that lie in no other such node, from left to right."""
    found, seen, waiting = [], set(), [expression]
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            if isinstance(node, kinds):
                found.append(node)
            else:
                waiting += node.args[::-1]
    return found


def all_symbols(expressions: Iterable[sp.Basic]) -> frozenset[sp.Symbol]:
    return frozenset().union(*map(symbols_in, expressions))


class Substitution:
    """Call it on an expression for `expression.xreplace(table)`. The keys are symbols."""

    def __init__(self, table: Mapping[sp.Symbol, sp.Expr]) -> None:
        self._names = frozenset(table)
        self._known: dict[sp.Basic, sp.Basic] = {x: sp.S(value) for x, value in table.items()}

    def __call__(self, node: sp.Basic) -> sp.Expr:
        if (found := self._known.get(node)) is not None:
            return found
        if not node.args or self._names.isdisjoint(symbols_in(node)):
            return node
        parts = [self(part) for part in node.args]
        if all(map(operator.is_, parts, node.args)):
            return node
        if node.is_Mul:
            found = _product(parts)
        else:
            found = total(parts) if node.is_Add else node.func(*parts)
        self._known[node] = found
        return found


def _product(factors: list[sp.Expr]) -> sp.Expr:
    vanishes = any(factor is sp.S.Zero for factor in factors)
    if vanishes and not any(parts_of_kind(factor, *_NOT_FINITE) for factor in factors):
        return sp.S.Zero
    return product(*factors)
