"""The compiled loop of a chain. Each vector lane is a path with a clock of its own.

All lanes move together. One that reaches a stop is served alone, and one whose path has ended
takes the next path, so that early extinctions leave no lane idle.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from llvmlite import ir

from epistab._algebra.symbols import TIME
from epistab._engine.counts.chain import GILLESPIE
from epistab._engine.counts.moves import Fault, Mover, States
from epistab._engine.counts.poisson import define_poisson
from epistab._engine.events import resets
from epistab._engine.native.buffer import Buffer
from epistab._engine.native.builder import INTEGER, POINTER, Pointer, Routine, Value, Variable
from epistab._engine.native.emit import Constants, Emitter, Table
from epistab._engine.native.jit import Compiled, Target
from epistab._engine.native.random import STATE_WORDS, Stream, exponential
from epistab._engine.native.record import Record
from epistab._model.system import System, memoised

JOB = Record(
    constants=Buffer,
    start=Buffer,
    seed=int,
    step=float,
    most_moves=int,
    stops=Buffer,
    stop_count=int,
    halt=Buffer,
    burn_in=float,
)
# A stop may carry out a reset or write an output; each is -1 otherwise. One that `cuts` cancels
# the move that would pass it, and opens a stretch that lasts up to `closes`.
STOP = Record(time=float, closes=float, cuts=int, reset=int, record=int)
Watched = tuple[sp.Basic, ...] | None  # conditions on the states; None tracks nothing at all
Peaked = tuple[sp.Expr, ...]  # sums of states whose highest values are tracked
TOO_MANY_MOVES = 1
_MOST_LANES = 32
_PAUSE = 2**10  # moves between two looks at the halt flag and at the deadlines

# The rows of a workspace, with one value a lane. The states follow, then those `seen` at a stop,
# then any trackers: each state's integral, each condition's first time, each peak and its time.
_TIME, _DUE, _OPENS, _CLOSES, _NEXT, _PATH, _DEADLINE, _FAULT, _BEFORE, _WAIT, _MARK = range(11)
_STREAM = _MARK + 1
_STATES = _STREAM + STATE_WORDS


@dataclass(frozen=True, eq=False)
class CountProgram:
    """run(job, workspace, first_path, paths, out, stride, report) fills out[record, state, path].

    It returns 0, TOO_MANY_MOVES, or 2 plus an index into `faults`. Then `report` holds the time
    and the states of the path at fault.
    """

    run: Any
    words: int  # of a workspace
    rows: int  # of a record: the states, then the trackers
    table: Table
    faults: tuple[Fault, ...]


@memoised
def compile_chain(
    system: System, method: str, target: Target, watched: Watched = None, peaked: Peaked = ()
) -> CountProgram:
    width = target.vector_width
    lanes = min(_MOST_LANES, 8 * width)  # many registers hide the latency of a move's divisions
    module = ir.Module()
    writer = _CountWriter(module, system, method, lanes, width, watched, peaked)
    writer.write()
    run = Compiled(module, target).function("run")
    words = (writer.seen + writer.rows) * lanes
    return CountProgram(run, words, writer.rows, writer.constants.table(), tuple(writer.faults))


def _bits(condition: Value) -> Value:
    code = condition.code
    return Value(
        code, code.builder.bitcast(condition.raw, ir.IntType(condition.lanes))
    ).to_integer()


class _CountWriter:
    def __init__(
        self,
        module: ir.Module,
        system: System,
        method: str,
        lanes: int,
        width: int,
        watched: Watched,
        peaked: Peaked,
    ) -> None:
        self.system, self.lanes, self.width = system, lanes, width
        self.constants = Constants(system.constant_symbols)
        self.faults: list[Fault] = []
        self.poisson = None if method == GILLESPIE else define_poisson(module, width, lanes)
        arguments = [POINTER, POINTER, INTEGER, INTEGER, POINTER, INTEGER, POINTER]
        self.code = code = Routine(module, "run", arguments, INTEGER)
        self.job, self.workspace, self.first_path, self.paths = code.arguments[:4]
        self.out, self.stride, self.report = code.arguments[4:]
        self.used = code.minimum(self.paths, lanes)
        self.table = JOB.read(self.job, "constants")
        count, self.watched = len(system.states), watched
        self.seen, self.areas, self.firsts = (_STATES + k * count for k in (1, 2, 3))
        self.peaks = self.areas if watched is None else self.firsts + len(watched)
        self.peaked, self.rows = peaked, self.peaks + 2 * len(peaked) - self.seen
        self.started, self.moves = Variable(code.integer(0)), Variable(code.integer(0))
        self.busy = Variable(code.integer(2**lanes - 1))  # a bit for each lane that has a path

    def write(self) -> None:
        code, lanes, every = self.code, self.lanes, self.workspace
        self._put(every, _NEXT, code.spread(JOB.read(self.job, "stop_count"), lanes))
        self._put(every, _FAULT, code.integer(0, lanes))
        self._put(every, _DEADLINE, code.integer(0, lanes))
        waiting = Variable(code.integer(2**lanes - 1))
        with code.repeat() as finish_if:
            with code.repeat() as leave_if:
                mask = waiting.get()
                leave_if(mask.equals(0))
                self._serve(every + code.intrinsic("ctpop", (mask - 1) & ~mask), mask & -mask)
                waiting.set(mask & (mask - 1))
            finish_if(self.busy.get().equals(0) | JOB.read(self.job, "halt").flag())
            waiting.set(self._move_until_needed())
        code.finish(code.integer(0))

    def _move_until_needed(self) -> Value:
        """Returns one bit for each lane that must be served."""
        code, lanes, width = self.code, self.lanes, self.width
        with code.repeat() as leave_if:
            if self.poisson is None:
                self._draw_ahead()
            needed = Variable(code.integer(0))
            with code.loop(0, self.used, width) as first:
                needed.set(needed.get() | self._move(self.workspace + first) << first)
            self.moves.set(self.moves.get() + 1)
            pause = (self.moves.get() & (_PAUSE - 1)).equals(0)
            leave_if(needed.get().differs(0) | pause)
        return code.select(pause, code.integer(2**lanes - 1), needed.get()) & self.busy.get()

    def _draw_ahead(self) -> None:
        """Short loops overlap their latencies better than one long one."""
        two, four = 2 * self.width, 4 * self.width
        with self.code.loop(0, self.used, two) as first:
            group = self.workspace + first
            wait, mark = self._stream(group, two).uniforms(2)
            self._put(group, _WAIT, wait)
            self._put(group, _MARK, mark)
        with self.code.loop(0, self.used, four) as first:
            group = self.workspace + first
            self._put(group, _WAIT, exponential(self._get(group, _WAIT, four)))

    def _move(self, group: Pointer) -> Value:
        code, width = self.code, self.width
        mover, due = self._mover(group, _STATES, width), self._get(group, _DUE, width)
        if self.poisson is None:
            arrival, after = mover.event(*(self._get(group, row, width) for row in (_WAIT, _MARK)))
        else:
            draw = functools.partial(code.call, self.poisson, group + _STREAM * self.lanes)
            arrival, after = mover.leap(JOB.read(self.job, "step"), due, draw)
        if self.watched is not None:
            self._track(group, mover, arrival, self.watched)
        self._track_peaks(group, mover)
        self._put(group, _TIME, arrival)
        self._put_states(group, _STATES, after)
        self._put_states(group, self.seen, mover.states if self.poisson is None else after)
        needed = Variable(_bits(arrival >= due))
        wrong = functools.reduce(operator.or_, (test for test, _ in mover.faults))
        with code.when(wrong.any(), likely=False):
            self._put(group, _BEFORE, mover.time)
            self._put(group, _FAULT, self._fault(mover, code.integer(0, width)))
            for row, value in enumerate(mover.states.values(), self.seen):
                self._put(group, row, code.select(wrong, value, self._get(group, row, width)))
            needed.set(needed.get() | _bits(wrong))
        return needed.get()

    def _track(
        self, group: Pointer, mover: Mover, arrival: Value, conditions: Sequence[sp.Basic]
    ) -> None:
        """The states last until the move, or the cut that cancels it."""
        code, width, emit = self.code, self.width, mover.at(mover.time)
        since = code.maximum(mover.time, JOB.read(self.job, "burn_in"))
        span = code.maximum(code.minimum(arrival, mover.stretch[1]) - since, 0.0)
        for row, value in enumerate(mover.states.values(), self.areas):
            self._put(group, row, self._get(group, row, width) + span * value)
        for row, condition in enumerate(conditions, self.firsts):
            first = self._get(group, row, width)
            met = emit(sp.Piecewise((1, condition), (0, True))) > 0.0
            self._put(group, row, code.select(met, code.minimum(mover.time, first), first))

    def _track_peaks(self, group: Pointer, mover: Mover) -> None:
        for index, total in enumerate(self.peaked):
            row, value = self.peaks + 2 * index, mover.at(mover.time)(total)
            rises = value > self._get(group, row, self.width)
            for own, new in ((row, value), (row + 1, mover.time)):
                self._put(
                    group, own, self.code.select(rises, new, self._get(group, own, self.width))
                )

    def _serve(self, lane: Pointer, bit: Value) -> None:
        """Take one lane through the stops that it has reached, and on to new paths."""
        code, lanes = self.code, self.lanes
        self._fail(lane, lane.integer(_FAULT * lanes), self._get(lane, _BEFORE))
        late = lane.integer(_DEADLINE * lanes) < self.moves.get()
        self._fail(lane, late.to_integer() * TOO_MANY_MOVES, self._get(lane, _TIME))
        index = Variable(lane.integer(_NEXT * lanes))
        with code.repeat() as leave_if:
            ended = index.get().equals(JOB.read(self.job, "stop_count"))
            idle = ended & self.started.get().equals(self.paths)
            self.busy.set(code.select(idle, self.busy.get() & ~bit, self.busy.get()))
            self._put(lane, _DUE, code.double(math.nan))  # never due, if it stays idle
            leave_if(idle)
            with code.when(ended, likely=False):
                self._start(lane)
                index.set(0)
            stop = STOP.item(JOB.read(self.job, "stops"), index.get())
            time = STOP.read(stop, "time")
            self._put(lane, _DUE, time)
            leave_if(self._get(lane, _TIME) < time)
            with code.when(STOP.read(stop, "cuts") > 0):
                self._cut(lane, stop)
            record = STOP.read(stop, "record")
            with code.when(record >= 0):
                first = record * self.rows * self.stride + lane.integer(_PATH * lanes)
                values = [self._get(lane, self.seen + row) for row in range(self.rows)]
                for row, value in enumerate(values):
                    self.out.store(value, first + row * self.stride)
            index.set(index.get() + 1)
        self._put(lane, _NEXT, index.get())

    def _start(self, lane: Pointer) -> None:
        path = self.started.get()
        self.started.set(path + 1)
        self._stream(lane, 1).seed(JOB.read(self.job, "seed"), self.first_path + path)
        self._put(lane, _PATH, path)
        self._put(lane, _TIME, self.code.double(0.0))
        self._put(lane, _DEADLINE, self.moves.get() + JOB.read(self.job, "most_moves"))
        for row in range(len(self.system.states)):
            self._put(lane, self.seen + row, JOB.read(self.job, "start").double(row))
        for row in range(self.areas, self.seen + self.rows):
            self._put(
                lane, row, self.code.double(math.inf if self.firsts <= row < self.peaks else 0.0)
            )

    def _cut(self, lane: Pointer, stop: Pointer) -> None:
        time = STOP.read(stop, "time")
        for row, value in ((_TIME, time), (_OPENS, time), (_CLOSES, STOP.read(stop, "closes"))):
            self._put(lane, row, value)
        for index, item in enumerate(resets(self.system)):
            chosen = STOP.read(stop, "reset").equals(index)
            with self.code.when(chosen):
                mover = self._mover(lane, self.seen, 1)
                emit = self._emitter({**mover.states, TIME: time})
                new = mover.assigned(emit, item.changes, chosen, "this intervention", item.place)
                self._fail(lane, self._fault(mover, self.code.integer(0)), time)
                self._put_states(lane, self.seen, mover.states | new)
        self._put_states(lane, _STATES, self._states(lane, self.seen, 1))

    def _fault(self, mover: Mover, number: Value) -> Value:
        for test, fault in reversed(mover.faults):
            number = self.code.select(test, self.code.integer(2 + len(self.faults)), number)
            self.faults.append(fault)
        return number

    def _fail(self, lane: Pointer, fault: Value, time: Value) -> None:
        with self.code.when(fault > 0, likely=False):
            for index, value in enumerate([time, *self._states(lane, self.seen, 1).values()]):
                self.report.store(value, index)
            self.code.finish(fault)

    def _mover(self, base: Pointer, first: int, width: int) -> Mover:
        time, opens, closes = (self._get(base, row, width) for row in (_TIME, _OPENS, _CLOSES))
        stream, states = self._stream(base, width), self._states(base, first, width)
        return Mover(self.system, self._emitter, stream, states, time, (opens, closes))

    def _stream(self, base: Pointer, width: int) -> Stream:
        return Stream(base + _STREAM * self.lanes, width, self.lanes)

    def _emitter(self, values: Mapping[sp.Symbol, Value]) -> Emitter:
        return Emitter(self.code, self.constants, self.table, values)

    def _get(self, base: Pointer, row: int, width: int = 1) -> Value:
        return base.double(row * self.lanes, width)

    def _put(self, base: Pointer, row: int, value: Value) -> None:
        base.store(value, row * self.lanes)

    def _states(self, base: Pointer, first: int, width: int) -> States:
        return {x: self._get(base, row, width) for row, x in enumerate(self.system.symbols, first)}

    def _put_states(self, base: Pointer, first: int, states: States) -> None:
        for row, name in enumerate(self.system.symbols, first):
            self._put(base, row, states[name])
