"""Functions of time alone, such as a season's cosine, worked out ahead of a run of steps.

One vector serves several steps, and the loop over the steps is left without their branches.
"""

from __future__ import annotations

from collections.abc import Callable, Collection

import sympy as sp

from epistab._algebra.sharing import parts_of_kind
from epistab._algebra.symbols import TIME
from epistab._engine.native.builder import Routine, Value
from epistab._engine.native.emit import Emitter
from epistab._engine.schemes.base import Step

_COSTLY = (sp.sin, sp.cos, sp.exp, sp.log, sp.tanh)
_MOST_WORDS = 2**13  # on the stack; any further functions are worked out in each step


def timed_calls(step: Step, timed: Collection[sp.Symbol]) -> list[sp.Expr]:
    """`timed` has the symbols that are the same on every path."""
    parts = [*(value for _, value in step.stages), *step.states]
    calls = set().union(*(parts_of_kind(part, *_COSTLY) for part in parts))
    found = (x for x in calls if x.has(TIME) and x.free_symbols.issubset(timed))
    return list(sp.ordered(found))


class Forcing:
    """The values of these calls in up to `batch` steps, which are taken `width` at a time."""

    def __init__(self, code: Routine, calls: list[sp.Expr], batch: int, width: int) -> None:
        self._code, self._width, room = code, width, batch + width
        self._tables = {call: code.scratch(room) for call in calls[: _MOST_WORDS // room]}

    def fill(self, steps: Value, emitter_for: Callable[[Value], Emitter]) -> None:
        """`emitter_for` takes the numbers of some of the steps, from 0."""
        if not self._tables:
            return
        code, width = self._code, self._width
        with code.loop(0, steps, width) as first:
            emit = emitter_for(code.lane_numbers(width) + first)
            for call, table in self._tables.items():
                table.store(code.spread(emit(call), width), first)

    def in_step(self, number: Value) -> dict[sp.Expr, Value]:
        return {call: table.double(number) for call, table in self._tables.items()}
