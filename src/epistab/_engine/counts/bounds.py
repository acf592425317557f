"""Bounds over a time in which the states stay put, by interval arithmetic."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Mapping

import sympy as sp
from sympy.core.relational import Relational

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.sections import Floor, Mod, Sectioned
from epistab._algebra.symbols import TIME, Composite
from epistab._engine.native import maths, sections
from epistab._engine.native.builder import Value
from epistab._engine.native.emit import Emitter

Interval = tuple[Value, Value]
_RISING = {sp.exp: maths.exp, sp.log: maths.log, sp.tanh: maths.tanh}


class Bounds:
    """Where no bound is known it is infinite or NaN, never too small. `known` includes TIME."""

    def __init__(self, emit: Emitter, known: Mapping[sp.Basic, Interval]) -> None:
        self.emit, self.code, self._known = emit, emit.code, dict(known)

    def __call__(self, node: sp.Expr) -> Interval:
        if node not in self._known:
            moves = TIME in symbols_in(node)
            self._known[node] = self._of(node) if moves else (self.emit(node),) * 2
        return self._known[node]

    def truth(self, condition: sp.Basic) -> tuple[Value, Value]:
        """Whether it may hold at some moment, and whether it may fail."""
        if not condition.has(TIME):
            return self.emit(condition), ~self.emit(condition)
        if isinstance(condition, Relational):
            return self._comparison(condition)
        if not isinstance(condition, sp.And | sp.Or):
            return self.emit(sp.true), self.emit(sp.true)
        holds, fails = zip(*map(self.truth, condition.args), strict=True)
        joins = (operator.and_, operator.or_)[:: 1 if isinstance(condition, sp.And) else -1]
        return functools.reduce(joins[0], holds), functools.reduce(joins[1], fails)

    def _comparison(self, test: Relational) -> tuple[Value, Value]:
        if isinstance(test, sp.Eq | sp.Ne):
            (a, b), (c, d) = self(test.lhs), self(test.rhs)
            may_meet, may_differ = ~((b < c) | (d < a)), ~((b <= c) & (d <= a))
            return (may_meet, may_differ) if isinstance(test, sp.Eq) else (may_differ, may_meet)
        (a, b), (c, d) = self(test.lts), self(test.gts)
        if isinstance(test, sp.Lt | sp.Gt):
            return ~(a >= d), ~(b < c)
        return ~(a > d), ~(b <= c)

    def _of(self, node: sp.Expr) -> Interval:
        code = self.code
        if isinstance(node, Composite):
            return self(node.elementary())
        if isinstance(node, sp.sin | sp.cos):
            return self._wave(node)
        if isinstance(node, sp.Piecewise):
            return self._branches(node)
        if node.is_Pow:
            return self._power(node.base, node.exp)
        parts = [self(part) for part in node.args]
        lows, highs = zip(*parts, strict=True)
        if isinstance(node, Sectioned):
            return self._sectioned(node, parts)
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

    def _wave(self, node: sp.sin | sp.cos) -> Interval:
        """It is monotone between its crests and its troughs."""
        code, (low, high) = self.code, self(node.args[0])
        wave, crest = (maths.sin, math.pi / 2) if isinstance(node, sp.sin) else (maths.cos, 0.0)

        def misses(angle: float) -> Value:
            turns = (code.intrinsic("floor", (x - angle) / math.tau) for x in (low, high))
            same: Value = (next(turns) - next(turns)).equals(0.0)
            return same

        ends = wave(low), wave(high)
        least = code.select(misses(crest + math.pi), self._least(*ends), -1.0)
        return least, code.select(misses(crest), self._most(*ends), 1.0)

    def _sectioned(self, node: Sectioned, parts: list[Interval]) -> Interval:
        low, high = sections.bounds(node, parts)
        if not isinstance(node, Mod):
            return low, high
        least, most = self(node.args[0] - node.args[1] * Floor(node.position))
        return self.code.maximum(least, low), self.code.minimum(most, high)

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
        select, (low, high) = self.code.select, self(node.args[-1][0])
        for piece, condition in reversed(node.args[:-1]):
            below, above = self(piece)
            may_hold, may_fail = self.truth(condition)
            low = select(may_hold, select(may_fail, self._least(low, below), below), low)
            high = select(may_hold, select(may_fail, self._most(high, above), above), high)
        return low, high
