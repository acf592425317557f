"""The size of the terms of a formula. Epsilon times that bounds its rounding error."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable

import sympy as sp

from epistab._algebra.cancellation import accurate_form


def term_sizes(expressions: Iterable[sp.Expr], moving: set[sp.Symbol]) -> list[sp.Expr]:
    """Each formula with every minus made a plus. A part that never moves adds no noise."""

    @functools.cache
    def is_steady(node: sp.Basic) -> bool:
        return node.is_Relational or (node not in moving and all(map(is_steady, node.args)))

    @functools.cache
    def size(node: sp.Expr) -> sp.Expr:
        if node.is_Number:
            return abs(node)
        return sp.Abs(node, evaluate=False) if is_steady(node) else _by_parts(node, size)

    return [size(expression) for expression in expressions]


def _by_parts(node: sp.Expr, size: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    node = accurate_form(node)
    if node.is_Add or node.is_Mul:
        return node.func(*map(size, node.args), evaluate=False)
    if node.is_Pow and node.exp.is_Integer and node.exp > 0:
        return sp.Pow(size(node.base), node.exp, evaluate=False)
    if isinstance(node, sp.Piecewise):
        return sp.Piecewise(*((size(value), test) for value, test in node.args), evaluate=False)
    if isinstance(node, sp.Min | sp.Max):
        chosen = [(size(part), sp.Eq(node, part, evaluate=False)) for part in node.args]
        return sp.Piecewise(*chosen[:-1], (chosen[-1][0], True), evaluate=False)
    return sp.Abs(node, evaluate=False)
