"""Machine code that reads the past: delayed states, and integrals of K(s) y(t - s) ds.

An integral is the sum of quadrature.py's weights times the signal y at their ages. A panel in which
the signal breaks is cut there, and each piece gets Gauss's rule.
"""

from __future__ import annotations

import abc
from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from epistab._algebra.symbols import AGE, TIME
from epistab._engine.deterministic.frame import GAUSS, KernelSlot, RunSlot, open_frame
from epistab._engine.deterministic.quadrature import NODES
from epistab._engine.native.builder import Pointer, Routine, Value, Variable
from epistab._engine.native.constants import Constants
from epistab._engine.native.emit import Emitter
from epistab._model.system import Convolution, Delay, System

Values = Mapping[sp.Symbol, Value]


class Past(abc.ABC):
    """`terms` lists each convolution's frame, and `tally` counts the signal values taken."""

    def __init__(
        self,
        code: Routine,
        system: System,
        constants: Constants,
        table: Pointer,
        initial: Pointer,
        terms: Pointer,
        tally: Pointer,
    ) -> None:
        self.code, self.system, self.constants = code, system, constants
        self._table, self._initial, self._terms, self._tally = table, initial, terms, tally

    @abc.abstractmethod
    def stored(self, indices: Sequence[int], time: Value) -> list[Value]:
        """Those states at a time from 0 on."""

    def emitter(self, values: Values) -> Emitter:
        return Emitter(self.code, self.constants, self._table, values)

    def recalled(self, wanted: set[sp.Symbol], present: Values) -> dict[sp.Symbol, Value]:
        """The delays and convolutions among `wanted`, given TIME and the states."""
        terms = [term for term in self.system.convolutions if term.symbol in wanted]
        read = wanted.union(*(part.free_symbols for term in terms for _, part in term.held))
        delays = [delay for delay in self.system.delays if delay.symbol in read]
        values = self.delayed(delays, present[TIME])
        for delay in delays:
            instant = self.emitter({})(delay.lag).equals(0.0)
            values[delay.symbol] = self.code.select(
                instant, present[delay.state], values[delay.symbol]
            )
        known = {**present, **values}
        return values | {x.symbol: self.convolution(x, present[TIME], known) for x in terms}

    def delayed(self, delays: Sequence[Delay], time: Value) -> dict[sp.Symbol, Value]:
        values = {}
        for lag in dict.fromkeys(delay.lag for delay in delays):
            group = [delay for delay in delays if delay.lag == lag]
            past = self._states([delay.state for delay in group], time - self.emitter({})(lag))
            values.update({delay.symbol: past[delay.state] for delay in group})
        return values

    def convolution(self, term: Convolution, time: Value, present: Values) -> Value:
        """Sum over the panels, with a rule of its own for each that holds a break."""
        code = self.code
        frame = open_frame(self._terms.pointer(self.system.convolutions.index(term)), KernelSlot)
        now = self.emitter(present)
        held = {name: now(part) for name, part in term.held}
        origin = time - now(term.shift)
        bounds, breaks, panels = (
            frame[KernelSlot.BOUNDS],
            frame[KernelSlot.BREAKS],
            frame[KernelSlot.SIZES].integer(),
        )
        total, panel = Variable(code.double(0.0)), Variable(code.integer(0))
        cursor = self._first_break_before(frame, origin)
        with code.repeat() as leave_if:
            index = panel.get()
            leave_if(index >= panels)
            if term.from_start:
                leave_if(bounds.double(index) >= origin)
            self._pass_breaks(cursor, breaks, origin, bounds.double(index))
            broken = origin - breaks.double(cursor.get()) < bounds.double(index + 1)
            with code.when(~broken), code.loop(index * NODES, (index + 1) * NODES) as node:
                signal = self._signal(term, origin - frame[KernelSlot.AGES].double(node), held)
                total.set(code.fma(frame[KernelSlot.WEIGHTS].double(node), signal, total.get()))
            with code.when(broken):
                total.set(
                    total.get() + self._broken_panel(term, frame, index, cursor, origin, held)
                )
            panel.set(index + 1)
        self._count(panel.get() * NODES)
        return total.get()

    def _broken_panel(
        self,
        term: Convolution,
        frame: list[Pointer],
        panel: Value,
        cursor: Variable,
        origin: Value,
        held: Values,
    ) -> Value:
        """Gauss's rule on the pieces between the signal's breaks and the kernel's edges."""
        code, gauss, size = self.code, frame[KernelSlot.GAUSS], GAUSS.size // 2
        total, start = Variable(code.double(0.0)), Variable(frame[KernelSlot.BOUNDS].double(panel))
        edge = Variable(frame[KernelSlot.NEXT_EDGE].integer(panel))
        stop = frame[KernelSlot.BOUNDS].double(panel + 1)
        with code.repeat() as leave_if:
            left, next_edge = start.get(), frame[KernelSlot.EDGES].double(edge.get())
            next_break = origin - frame[KernelSlot.BREAKS].double(cursor.get())
            right = code.minimum(code.minimum(next_break, next_edge), stop)
            with code.loop(0, size) as node:
                age = left + (right - left) * gauss.double(node)
                mass = self.emitter({AGE: age})(term.kernel) * gauss.double(node + size)
                mass = code.select(abs(mass) < np.inf, mass, 0.0) * (right - left)
                total.set(code.fma(mass, self._signal(term, origin - age, held), total.get()))
            self._count(code.integer(3 * size))  # the kernel costs about two signal values
            leave_if(right >= stop)
            start.set(right)
            edge.set(edge.get() + (next_edge <= right).to_integer())
            self._pass_breaks(cursor, frame[KernelSlot.BREAKS], origin, right)
        return total.get()

    def _first_break_before(self, frame: list[Pointer], time: Value) -> Variable:
        low, high = Variable(self.code.integer(0)), Variable(frame[KernelSlot.SIZES].integer(1))
        with self.code.repeat() as leave_if:
            leave_if(low.get() >= high.get())
            middle = (low.get() + high.get()) >> 1
            before = frame[KernelSlot.BREAKS].double(middle) < time
            high.set(self.code.select(before, middle, high.get()))
            low.set(self.code.select(before, low.get(), middle + 1))
        return low

    def _pass_breaks(self, cursor: Variable, breaks: Pointer, origin: Value, age: Value) -> None:
        with self.code.repeat() as leave_if:
            leave_if(origin - breaks.double(cursor.get()) > age)
            cursor.set(cursor.get() + 1)

    def _count(self, values: Value) -> None:
        self._tally.store(self._tally.integer() + values)

    def _signal(self, term: Convolution, time: Value, held: Values) -> Value:
        states = self._states([name for name in self.system.symbols if term.signal.has(name)], time)
        delays = [delay for delay in self.system.delays if term.signal.has(delay.symbol)]
        value = self.emitter({TIME: time, **states, **self.delayed(delays, time), **held})(
            term.signal
        )
        return self.code.select(time < 0.0, 0.0, value) if term.from_start else value

    def _states(self, names: Sequence[sp.Symbol], time: Value) -> dict[sp.Symbol, Value]:
        if not names:
            return {}
        code = self.code
        values = {self.system.symbols.index(name): Variable(time) for name in names}
        early = time < 0.0
        with code.when(early):
            emit = self.emitter({TIME: time})
            for index, value in values.items():
                history = self.system.states[index].history
                value.set(self._initial.double(index) if history is None else emit(history))
        with code.when(~early):
            for value, found in zip(values.values(), self.stored(list(values), time), strict=True):
                value.set(found)
        return {self.system.symbols[index]: value.get() for index, value in values.items()}


class StoredPast(Past):
    """The past as rk4 keeps it, for the step `step`, whose own cubic must hold a prediction."""

    def __init__(
        self, code: Routine, system: System, constants: Constants, run: list[Pointer], step: Value
    ) -> None:
        slots = RunSlot.TABLE, RunSlot.INITIAL, RunSlot.TERMS, RunSlot.TALLY
        super().__init__(code, system, constants, *(run[slot] for slot in slots))
        self.run, self.step = run, step

    def stored(self, indices: Sequence[int], time: Value) -> list[Value]:
        code, step, values = self.code, self._step_at(time), []
        since = time - self.run[RunSlot.MESH].double(step)
        cubics = self.run[RunSlot.CUBICS] + step * (4 * len(self.system.states))
        for index in indices:
            c0, c1, c2, c3 = (cubics.double(4 * index + power) for power in range(4))
            values.append(code.fma(code.fma(code.fma(c3, since, c2), since, c1), since, c0))
        return values

    def _step_at(self, time: Value) -> Value:
        """Bisect the steps that meet the time's cell: nearly always there is one."""
        code, run, grid = self.code, self.run, self.run[RunSlot.GRID]
        multiple = code.minimum(code.maximum(time * grid.double(0), grid.double(1)), grid.double(2))
        cell = (multiple - grid.double(1)).to_integer()
        low = Variable(run[RunSlot.CELLS].integer(2 * cell))
        high = Variable(run[RunSlot.CELLS].integer(2 * cell + 1))
        with code.repeat() as leave_if:
            leave_if(low.get() >= high.get())
            middle = (low.get() + high.get() + 1) >> 1
            reached = run[RunSlot.MESH].double(middle) <= time
            low.set(code.select(reached, middle, low.get()))
            high.set(code.select(reached, high.get(), middle - 1))
        return code.minimum(low.get(), self.step)
