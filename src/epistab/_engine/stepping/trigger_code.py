"""Triggers on stepped paths. Each acts at the end of the step in which its condition turned.

A noisy path can pass a level and come back within one step. To miss that is an error of order
sqrt(h). So with an exponential number E, the level counts as touched if

    2 g0 g1 < E v h,

which has the chance that schemes/gaps.py gives. What is left is that a trigger acts up to a step
late, so the weak order is 1. All levels share one E, so that `I > c` and `I < c` tell one story.

Where the noise is weak, the slope of a gap says when it will close, and the step is cut just after
that time. The choice looks only at the past, so it biases nothing.

Each test is the reverse of its final truth during some stretch of the step. The conditions are
tried at the ends of these stretches, in order. Crossings lie between 0 and 1, where a straight
line puts them. A touch lies before or after those, at the end of the step that is nearer its level.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._engine.native.builder import Pointer, Value, Variable
from epistab._engine.native.emit import Emitter
from epistab._engine.native.random import STATE_WORDS, Stream, exponential, seed_streams
from epistab._engine.stepping.levels import Level, levels, moves
from epistab._model.processes import MOST_ROUNDS, Changes
from epistab._model.system import System

_STREAM_OFFSET = 0xA0761D6478BD642F
_OUT_OF_REACH = 20.0  # a touch with a chance below exp(-20) is not drawn for
_CLEAR_OF_LEVEL = 3.0  # standard deviations of a step
_OVERSHOOT = 1 / 256  # of a step: a cut aims this far beyond a level

Known = dict[sp.Symbol, Value]  # the time and the memory terms


class Paths(Protocol):
    """The block of paths that is being stepped."""

    def present(self, clock: Known, opens: Value | None) -> Emitter: ...

    def recalled(self, clock: Known, wanted: set[sp.Symbol]) -> Known: ...

    def value(self, emit: Emitter, expression: sp.Expr) -> Value: ...

    def assign(self, emit: Emitter, changes: Changes, where: Value | None) -> None: ...

    def note_lowest(self) -> None: ...


class _Row(NamedTuple):
    """A double for each lane, in the workspace."""

    address: Pointer
    lanes: int

    def get(self) -> Value:
        return self.address.double(0, self.lanes)

    def set(self, value: Value | float, where: Value | None = None) -> None:
        code = self.address.code
        new, old = code.align(value, self.get())
        self.address.store(new if where is None else code.select(where, new, old))


class _Followed(NamedTuple):
    level: Level
    gap: _Row
    slope: _Row  # of the gap, in the last step
    begins: _Row  # the stretch in which the test is reversed
    ends: _Row

    def holds(self, gap: Value) -> Value:
        return gap < 0.0 if self.level.is_strict else gap <= 0.0


def trigger_rows(system: System) -> int:
    """Of workspace: a stream, the time, whether each condition held, and four for each level."""
    count = len(system.triggers)
    return STATE_WORDS + 1 + count + 4 * len(levels(system)) if count else 0


def times_beyond(segments: np.ndarray) -> Array:
    """For each segment, a time on the far side of any switch at its end.

    It is NaN where a reset follows, since all that are due act before the conditions are tried.
    """
    stepping = np.flatnonzero(segments["count"] > 0)
    end = (segments["start"] + segments["count"] * segments["step"])[-1]
    middles = (segments["start"] + segments["step"] / 2)[stepping]
    following = np.searchsorted(stepping, np.arange(len(segments)), side="right")
    times = np.append(middles, end * (1 + RESULT_ROUNDING))[following]
    times[:-1][segments["reset"][1:] >= 0] = np.nan
    return times


class TriggerCode:
    """`endless` is set to the number, from 1, of a trigger that would act for ever."""

    def __init__(
        self, system: System, paths: Paths, rows: Pointer, lanes: int, endless: Pointer
    ) -> None:
        self._triggers, self._paths, self._endless = system.triggers, paths, endless
        self._code, self._lanes, self._stream = rows.code, lanes, rows
        free = (_Row(rows + k * lanes, lanes) for k in range(STATE_WORDS, trigger_rows(system)))
        self._time, self._held = next(free), [next(free) for _ in system.triggers]
        self._followed = {
            level.test: _Followed(level, *itertools.islice(free, 4)) for level in levels(system)
        }
        parts = [item.condition for item in system.triggers]
        self._read = sp.Tuple(*parts, *(level.variance for level in levels(system))).free_symbols

    def start(self, seed: Value, numbers: Value, clock: Known) -> None:
        seed_streams(self._stream, seed + _STREAM_OFFSET, numbers)
        for row in (self._time, *(item.slope for item in self._followed.values())):
            row.set(0.0)
        known = self._known(clock)
        self._measure(known, self._followed.values(), None)
        emit = self._paths.present(known, None)
        for item, held in zip(self._triggers, self._held, strict=True):
            held.set(self._code.select(self._holds(emit, item.condition, None), 1.0, 0.0))

    def wait(self, step: Value) -> Value:
        """The time until the path, as it is going, will just have passed a level."""
        code = self._code
        soonest = code.double(math.inf, self._lanes)
        for item in self._followed.values():
            wait = -item.gap.get() / item.slope.get()
            soonest = code.minimum(code.select(wait >= 0.0, wait, math.inf), soonest)
        return code.fma(_OVERSHOOT, step, soonest)

    def after_change(self, clock: Known, where: Value | None) -> None:
        """After a jump, a reset or a switch in time."""
        known = self._known(clock)
        self._measure(known, self._followed.values(), where)
        self._settle(known, None, Variable(self._never()))
        self._paths.note_lowest()

    def after_step(self, clock: Known, span: Value, where: Value | None) -> Value:
        """The clock has the time at its end. Returns the lanes in which a trigger has acted."""
        code, followed = self._code, list(self._followed.values())
        self._time.set(clock[TIME], where)
        known, acted = self._known(clock), Variable(self._never())
        before = [item.gap.get() for item in followed]
        self._measure(known, followed, where)
        emit = self._paths.present(known, None)
        spreads = [self._spread(emit, item.level, span) for item in followed]
        stirred, near = self._never(), self._never()
        for item, old, spread in zip(followed, before, spreads, strict=True):
            item.slope.set((item.gap.get() - old) / span, where)
            stirred = stirred | (item.holds(old) ^ item.holds(item.gap.get()))
            if spread is not None:
                near = near | (2.0 * old * item.gap.get() < _OUT_OF_REACH * spread)
        for trigger, held in zip(self._triggers, self._held, strict=True):
            if sp.Tuple(trigger.condition).has(sp.Eq, sp.Ne):
                stirred = stirred | (self._holds(emit, trigger.condition, None) ^ (held.get() > 0))
        with code.when((stirred | near).any(), likely=False):
            stirred = stirred | self._mark(known, before, spreads, near)
            with code.when(stirred.any()):
                self._replay(known, acted)
        self._paths.note_lowest()
        return acted.get()

    def _never(self) -> Value:
        return self._code.double(0.0, self._lanes) > 0.0

    def _known(self, clock: Known) -> Known:
        """The time is kept, or another rounding of it could turn a condition back and forth."""
        return self._paths.recalled({**clock, TIME: self._time.get()}, self._read)

    def _measure(self, known: Known, followed: Iterable[_Followed], where: Value | None) -> None:
        emit = self._paths.present(known, None)
        for item in followed:
            item.gap.set(self._paths.value(emit, item.level.gap), where)

    def _spread(self, emit: Emitter, level: Level, span: Value) -> Value | None:
        """The variance that the step has given the gap."""
        return None if level.variance == 0 else self._paths.value(emit, level.variance) * span

    def _mark(
        self, known: Known, before: Sequence[Value], spreads: Sequence[Value | None], near: Value
    ) -> Value:
        """Set each test's stretch. Returns the lanes that have touched a level."""
        code, emit, any_touched = self._code, self._paths.present(known, None), self._never()
        [uniform] = Stream(self._stream, self._lanes, self._lanes).uniforms(1, near)
        reach = code.minimum(exponential(uniform), _OUT_OF_REACH)
        for item, old, spread in zip(self._followed.values(), before, spreads, strict=True):
            new = item.gap.get()
            crossed = item.holds(old) ^ item.holds(new)
            item.begins.set(-math.inf)
            item.ends.set(code.select(crossed, old / (old - new), -math.inf))
            if spread is None:
                continue
            depth = 1.0 - 2.0 * old * new / (reach * spread)
            touched = near & ~crossed & (depth > 0.0)
            # A line that clips or reflects at the level has nothing to do for a path that is back.
            for landing in item.level.landings:
                room = abs(self._paths.value(emit, landing)) - abs(new)
                touched = touched & (room > _CLEAR_OF_LEVEL * code.intrinsic("sqrt", spread))
            centre = code.select(abs(old) < abs(new), -1.0, 2.0)
            item.begins.set(centre - depth, touched)
            item.ends.set(centre + depth, touched)
            any_touched = any_touched | touched
        return any_touched

    def _replay(self, known: Known, acted: Variable) -> None:
        code = self._code
        moment = Variable(code.double(-math.inf, self._lanes))
        with code.repeat() as leave_if:
            following = code.double(math.inf, self._lanes)
            for item in self._followed.values():
                for edge in (item.begins.get(), item.ends.get()):
                    sooner = (edge > moment.get()) & (edge < following)
                    following = code.select(sooner, edge, following)
            moment.set(following)
            self._settle(known, following, acted)
            leave_if(~(following < math.inf).any())

    def _settle(self, known: Known, moment: Value | None, acted: Variable) -> None:
        """Try the conditions in their order, again and again until none turns."""
        code, rounds = self._code, Variable(self._code.integer(0))
        with code.repeat() as leave_if:
            last = Variable(code.integer(0))
            for number, (item, held) in enumerate(zip(self._triggers, self._held, strict=True), 1):
                holds = self._holds(self._paths.present(known, None), item.condition, moment)
                turned = holds & held.get().equals(0.0)
                held.set(code.select(holds, 1.0, 0.0))
                with code.when(turned.any()):
                    self._paths.assign(self._paths.present(known, None), item.changes, turned)
                    moved = [x for x in self._followed.values() if moves(item, x.level.gap)]
                    self._measure_again(known, moved, turned)
                    acted.set(acted.get() | turned)
                    last.set(number)
            rounds.set(rounds.get() + 1)
            leave_if(last.get().equals(0))
            with code.when(rounds.get() > MOST_ROUNDS, likely=False):
                self._endless.store(last.get())
            leave_if(rounds.get() > MOST_ROUNDS)

    def _measure_again(self, known: Known, moved: Sequence[_Followed], where: Value) -> None:
        """What the step did at a level no longer counts once a trigger has moved its gap."""
        before = [item.gap.get() for item in moved]
        self._measure(known, moved, where)
        for item, old in zip(moved, before, strict=True):
            item.ends.set(-math.inf, item.gap.get().differs(old))

    def _holds(self, emit: Emitter, condition: sp.Basic, moment: Value | None) -> Value:
        """At a moment within the step, or else now."""
        if isinstance(condition, sp.And | sp.Or):
            join = operator.and_ if isinstance(condition, sp.And) else operator.or_
            return functools.reduce(join, (self._holds(emit, x, moment) for x in condition.args))
        if (item := self._followed.get(condition)) is None:
            return self._code.spread(self._paths.value(emit, condition), self._lanes)
        holds = item.holds(item.gap.get())
        if moment is not None:
            holds = holds ^ ((item.begins.get() <= moment) & (moment < item.ends.get()))
        return holds
