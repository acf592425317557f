"""Directional derivatives as stages of a step, at a cost in proportion to the expression's own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp

from epistab._algebra.symbols import symbol
from epistab._algebra.weighted_sums import WeightedSum
from epistab._engine.schemes.base import Assignments


class Tape:
    """Named intermediate values, in order. Derivatives see through the names."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._definitions: dict[sp.Symbol, sp.Expr] = {}
        self._names: dict[sp.Expr, sp.Symbol] = {}
        self._inputs: dict[sp.Basic, frozenset[sp.Symbol]] = {}

    @property
    def stages(self) -> Assignments:
        return tuple(self._definitions.items())

    def named(self, expression: sp.Expr) -> sp.Expr:
        if expression.is_Atom or isinstance(expression, sp.Tuple):
            return expression
        if expression not in self._names:
            self._names[expression] = name = symbol(f"{self._prefix}{len(self._names)}")
            self._definitions[name] = expression
        return self._names[expression]

    def inputs(self, node: sp.Basic) -> frozenset[sp.Symbol]:
        """The symbols from outside the tape on which a value depends."""
        if node not in self._inputs:
            parts = [self._definitions[node]] if node in self._definitions else node.args
            own = [node] if node.is_Symbol and not parts else []
            self._inputs[node] = frozenset(own).union(*map(self.inputs, parts))
        return self._inputs[node]

    def along(self, moves: Mapping[sp.Symbol, sp.Expr], values: Sequence[sp.Expr]) -> list[sp.Expr]:
        """How fast the values change as each symbol moves at its given speed."""
        known = {name: speed for name, speed in moves.items() if speed != 0}
        moving = frozenset(known)

        def derivative(node: sp.Expr) -> sp.Expr:
            if moving.isdisjoint(self.inputs(node)):
                return sp.S.Zero
            if node not in known:
                known[node] = self.named(rule(node))
            return known[node]

        def rule(node: sp.Expr) -> sp.Expr:
            if node in self._definitions:
                return derivative(self._definitions[node])
            if isinstance(node, WeightedSum):
                return node.of(derivative(node.values))
            if isinstance(node, sp.Tuple):
                return sp.Tuple(*map(derivative, node))
            if isinstance(node, sp.Piecewise):
                return sp.Piecewise(*((derivative(piece), test) for piece, test in node.args))
            parts = enumerate(map(derivative, node.args))
            return sp.Add(*(self._chained(node, at, inner) for at, inner in parts if inner != 0))

        return [derivative(value) for value in values]

    def _chained(self, node: sp.Expr, at: int, inner: sp.Expr) -> sp.Expr:
        """The part of a node's derivative that comes through one argument."""
        before, after = node.args[:at], node.args[at + 1 :]
        if node.is_Add:
            return inner
        if node.is_Mul:
            return sp.Mul(inner, *(self._factor(part) for part in (*before, *after)))
        if node.is_Pow and at == 0 and node.exp.is_negative:
            # Through the relative change: a higher power of a dying total would overflow.
            return node.exp * self.named(node) * self.named(inner * self.named(1 / node.base))
        slot = sp.Dummy(real=True)
        return inner * node.func(*before, slot, *after).diff(slot).xreplace({slot: node.args[at]})

    def _factor(self, part: sp.Expr) -> sp.Expr:
        """Names keep SymPy from multiplying out sums, and one division serves every product."""
        return self.named(part) if isinstance(part, sp.Add | sp.Pow | WeightedSum) else part
