"""The workspace of a chain: rows with one value for each lane."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from epistab._engine.counts.draws import DRAW_ROWS
from epistab._engine.counts.timing import Timing
from epistab._engine.native.builder import Pointer, Value
from epistab._engine.native.random import STATE_WORDS, Stream
from epistab._model.system import System

States = dict[sp.Symbol, Value]
CLOCK, DUE, OPENS, CLOSES, NEXT, PATH, DEADLINE, FAULT, BEFORE, _OTHERS = range(10)
_FEW_ROWS = 16


class Rows:
    def __init__(self, system: System, timing: Timing, lanes: int, trackers: int) -> None:
        self.lanes, self.symbols = lanes, system.symbols
        numbers = itertools.count(_OTHERS)

        def taken(count: int) -> list[int]:
            return list(itertools.islice(numbers, count))

        self.stream, self.draws = taken(STATE_WORDS), taken(DRAW_ROWS)
        self.known = taken(len(timing.flat) + 2 * len(timing.varying))  # as in `Stops`
        self.held = taken(len(timing.conditions))  # 1 where it held when it was last tried
        self.states = taken(len(system.states))
        self.seen = taken(len(system.states))  # by a stop that the last move has reached
        self.trackers = taken(trackers)
        self.words = next(numbers) * lanes


@dataclass(frozen=True)
class Lanes:
    """`width` lanes side by side."""

    rows: Rows
    first: Pointer
    width: int = 1

    def address(self, row: int) -> Pointer:
        return self.first + row * self.rows.lanes

    def get(self, row: int) -> Value:
        return self.address(row).double(0, self.width)

    def integer(self, row: int) -> Value:
        return self.address(row).integer(0, self.width)

    def put(self, row: int, value: Value) -> None:
        self.address(row).store(self.first.code.spread(value, self.width))

    def put_each(self, rows: Sequence[int], values: Iterable[Value]) -> None:
        for row, value in zip(rows, values, strict=True):
            self.put(row, value)

    def states(self, rows: Sequence[int]) -> States:
        return dict(zip(self.rows.symbols, map(self.get, rows), strict=True))

    def put_states(self, rows: Sequence[int], states: Mapping[sp.Symbol, Value]) -> None:
        """Those that are given."""
        for name, row in zip(self.rows.symbols, rows, strict=True):
            if name in states:
                self.put(row, states[name])

    def copy(self, rows: Sequence[int], target: Pointer, stride: Value | int) -> None:
        """Rows that follow one another. Many take a loop, which compiles far sooner."""
        source = self.address(rows[0])
        if len(rows) <= _FEW_ROWS:
            for number, value in enumerate([self.get(row) for row in rows]):
                target.store(value, number * stride)
            return
        with source.code.loop(0, len(rows)) as index:
            target.store(source.double(index * self.rows.lanes, self.width), index * stride)

    def copy_rows(self, rows: Sequence[int], onto: Sequence[int]) -> None:
        self.copy(rows, self.address(onto[0]), self.rows.lanes)

    def stream(self) -> Stream:
        return Stream(self.address(self.rows.stream[0]), self.width, self.rows.lanes)
