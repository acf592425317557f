"""Multiplies out brackets, (a + b)(c + d) = ac + ad + bc + bd, with a bounded amount of work.

SymPy's `expand` has no such bound, and merges like terms, so that a birth can hide a death. Here
the terms are counted before any is made, and none are merged. Functions, denominators and roots
stay whole, with all that is inside them.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from epistab._algebra.derivatives import product

MOST_TERMS = 400  # of one product: enough for 20 groups that each meet 20

Closed = Callable[[sp.Expr], bool]  # given a sum that is a factor, whether it keeps its brackets


def _never(_bracket: sp.Expr) -> bool:
    return False


def multiplied_out(
    expression: sp.Expr,
    closed: Closed = _never,
    *,
    highest_power: int = 1,
    most_terms: int = MOST_TERMS,
) -> list[sp.Expr]:
    """Terms that add up to the expression, at most `most_terms` for each of its summands.

    A product that would give more stays whole. Whole powers up to `highest_power` are products.
    """
    return _Opening.of(expression, closed, highest_power, most_terms).terms()


def count_terms(
    expression: sp.Expr,
    closed: Closed = _never,
    *,
    highest_power: int = 1,
    most_terms: int = MOST_TERMS,
) -> float:
    """How many terms `multiplied_out` gives, or infinity if a product is too large to open."""
    plan = _Opening.of(expression, closed, highest_power, most_terms)
    return plan.size if plan.within_budget else math.inf


class _Opening(NamedTuple):
    """How an expression opens. Making it visits each node once and builds no expression."""

    node: sp.Expr
    parts: tuple[_Opening, ...] = ()  # its summands or factors, or none if it stays whole
    size: int = 1  # the number of its terms
    within_budget: bool = True

    @staticmethod
    def of(expression: sp.Expr, closed: Closed, highest_power: int, most_terms: int) -> _Opening:
        def factor(node: sp.Expr) -> _Opening:
            return _Opening(node) if node.is_Add and closed(node) else plan(node)

        def plan(node: sp.Expr) -> _Opening:
            if node.is_Add:
                parts = tuple(map(plan, node.args))
            elif node.is_Mul:
                parts = tuple(map(factor, node.args))
            elif node.is_Pow and node.exp.is_Integer and 1 < node.exp.p <= highest_power:
                parts = (factor(node.base),) * node.exp.p
            else:
                return _Opening(node)
            sizes = [part.size for part in parts]
            within_budget = all(part.within_budget for part in parts)
            if node.is_Add:
                return _Opening(node, parts, sum(sizes), within_budget)
            if (size := math.prod(sizes)) > most_terms:
                return _Opening(node, within_budget=False)
            return _Opening(node, parts if size > 1 else (), size, within_budget)

        return plan(expression)

    def terms(self) -> list[sp.Expr]:
        if not self.parts:
            return [self.node]
        parts = [part.terms() for part in self.parts]
        if self.node.is_Add:
            return list(itertools.chain(*parts))
        return [product(*choice) for choice in itertools.product(*parts)]
