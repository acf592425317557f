"""Bounds on a rate over a stretch of time in which the states stay put, by interval arithmetic."""

from __future__ import annotations

import functools
import math

import sympy as sp

from epistab._algebra.sections import Sectioned
from epistab._algebra.symbols import TIME, Composite
from epistab._engine.native import maths, sections
from epistab._engine.native.builder import Value
from epistab._engine.native.emit import Emitter

Interval = tuple[Value, Value]
_RISING = {sp.exp: maths.exp, sp.log: maths.log, sp.tanh: maths.tanh}


class RateBounds:
    """Where no bound is known it is infinite or NaN, never too small."""

    def __init__(self, emit: Emitter, start: Value, end: Value) -> None:
        self.emit, self.code = emit, emit.code
        self._known: dict[sp.Basic, Interval] = {TIME: (start, end)}

    def __call__(self, node: sp.Expr) -> Interval:
        if node not in self._known:
            self._known[node] = self._of(node) if node.has(TIME) else (self.emit(node),) * 2
        return self._known[node]

    def _of(self, node: sp.Expr) -> Interval:
        code = self.code
        if isinstance(node, Composite):
            return self(node.elementary())
        if isinstance(node, sp.sin | sp.cos):
            return code.double(-1.0), code.double(1.0)
        if isinstance(node, sp.Piecewise):
            return self._branches(node)
        if node.is_Pow:
            return self._power(node.base, node.exp)
        parts = [self(part) for part in node.args]
        lows, highs = zip(*parts, strict=True)
        if isinstance(node, Sectioned):
            return sections.bounds(node, parts)
        if node.is_Add:
            return sum(lows[1:], lows[0]), sum(highs[1:], highs[0])
        if node.is_Mul:
            return functools.reduce(self._product, parts)
        if type(node) in _RISING:
            return _RISING[type(node)](lows[0]), _RISING[type(node)](highs[0])
        if isinstance(node, sp.Abs):
            return self._size(parts[0])
        if isinstance(node, sp.Min):
            return self._least(*lows), self._least(*highs)
        if isinstance(node, sp.Max):
            return self._most(*lows), self._most(*highs)
        return code.double(-math.inf), code.double(math.inf)

    def _least(self, *values: Value) -> Value:
        code = self.code
        return functools.reduce(lambda a, b: code.select(a.differs(a) | (a < b), a, b), values)

    def _most(self, *values: Value) -> Value:
        code = self.code
        return functools.reduce(lambda a, b: code.select(a.differs(a) | (a > b), a, b), values)

    def _product(self, first: Interval, second: Interval) -> Interval:
        corners = [a * b for a in dict.fromkeys(first) for b in dict.fromkeys(second)]
        return self._least(*corners), self._most(*corners)

    def _size(self, interval: Interval) -> Interval:
        low, high = interval
        return self._most(low, -high, self.code.double(0.0)), self._most(-low, high)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Interval:
        code, (low, high) = self.code, self(base)
        if exponent.is_Integer and exponent < 0:
            low, high = self._power(base, -exponent) if exponent != -1 else (low, high)
            pole = (low <= 0.0) & (high >= 0.0)
            return code.select(pole, -math.inf, 1.0 / high), code.select(pole, math.inf, 1.0 / low)
        # A power is monotone on each side of 0, in the base and in the exponent.
        bases = (low, high, self._least(self._most(low, code.double(0.0)), high))
        corners = [maths.power(x, y) for x in bases for y in dict.fromkeys(self(exponent))]
        pole = (low < 0.0) & (high >= 0.0) & (self(exponent)[0] < 0.0)
        return code.select(pole, -math.inf, self._least(*corners)), self._most(*corners)

    def _branches(self, node: sp.Piecewise) -> Interval:
        low, high = self(node.args[-1][0])
        for piece, condition in reversed(node.args[:-1]):
            below, above = self(piece)
            if condition.has(TIME):
                low, high = self._least(low, below), self._most(high, above)
            else:
                holds = self.emit(condition)
                low, high = (
                    self.code.select(holds, below, low),
                    self.code.select(holds, above, high),
                )
        return low, high
