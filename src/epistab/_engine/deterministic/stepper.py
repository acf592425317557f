"""The classical Runge-Kutta method for x' = f(t, x, past of x), as machine code:

    x(t + h) = x + (h/6) (k1 + 2 k2 + 2 k3 + k4)

The k are f at the start, twice in the middle and at the end. The past is the Hermite cubic through
the values and derivatives at the ends of each step, and a step that looks back into itself is
repeated.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp
from llvmlite import ir

from epistab._algebra.symbols import TIME
from epistab._engine.deterministic.forcing import present_expressions
from epistab._engine.deterministic.frame import RunSlot, open_frame
from epistab._engine.deterministic.memory import StoredPast
from epistab._engine.native.buffer import Buffer
from epistab._engine.native.builder import INTEGER, POINTER, Pointer, Routine, Value, Variable
from epistab._engine.native.constants import Constants, Table
from epistab._engine.native.jit import Compiled
from epistab._model.system import System, memoised

_TINY = 1e-300  # smaller states count as 0, since denormal numbers are slow


@dataclass(frozen=True)
class Stepper:
    """`advance(frame, first, stop)` takes steps and returns the first that failed, or `stop`."""

    advance: Callable[[Buffer, int, int], int]
    table: Table


@memoised
def compiled_stepper(system: System) -> Stepper:
    module, constants = ir.Module(), Constants(system.constant_symbols)
    code = Routine(module, "advance", [POINTER, INTEGER, INTEGER], INTEGER)
    frame, first, stop = code.arguments
    run = open_frame(frame, RunSlot)
    with code.loop(first, stop) as index:
        _Step(StoredPast(code, system, constants, run, index)).emit()
    code.finish(stop)
    return Stepper(Compiled(module).function("advance"), constants.table())


class _Step:
    """One step. Its five stages are those of the method, then the derivative at the new point."""

    def __init__(self, memory: StoredPast) -> None:
        self.memory, self.code, self.system = memory, memory.code, memory.system
        run, step, size = memory.run, memory.step, len(memory.system.states)
        self.run = run
        self.start, self.end = run[RunSlot.MESH].double(step), run[RunSlot.MESH].double(step + 1)
        self.width = self.end - self.start
        self.cubics = [run[RunSlot.CUBICS] + (step * size + index) * 4 for index in range(size)]
        self.state = [run[RunSlot.STATE].double(index) for index in range(size)]
        self.first = [Variable(run[RunSlot.DERIVATIVE].double(index)) for index in range(size)]
        self.latest = [Variable(derivative.get()) for derivative in self.first]
        self.mean = [Variable(derivative.get()) for derivative in self.first]
        # Some memory terms stand only in the noise, or inside a signal.
        used = set().union(*(part.free_symbols for part in present_expressions(self.system)))
        self.delays = [delay for delay in self.system.delays if delay.symbol in used]
        self.terms = [term for term in self.system.convolutions if term.symbol in used]
        self.recalled = {item.symbol: Variable(self.start) for item in self.delays}
        self.recalled |= {item.symbol: Variable(self.start) for item in self.terms}

    def emit(self) -> None:
        code, step = self.code, self.memory.step
        passes = self.run[RunSlot.PASSES].integer(step)
        at_knot = self.run[RunSlot.INSETS].double(step) > 0.0
        self._predict(passes)
        with code.loop(0, passes) as attempt:
            # Elsewhere the last stage of one step is the first of the next.
            with code.loop(1 - (at_knot & attempt.equals(0)).to_integer(), 5) as stage:
                self._stage(stage)
            self._interpolate()
        self._accept()

    def _predict(self, passes: Value) -> None:
        """Continue the last cubic, or only its tangent if the step has passes to mend that."""
        code, step = self.code, self.memory.step
        for cubic, state, derivative in zip(self.cubics, self.state, self.first, strict=True):
            _store(cubic, [state, derivative.get(), code.double(0.0), code.double(0.0)])
        with code.when((passes <= 2) & (step > 0)):
            elapsed = self.start - self.run[RunSlot.MESH].double(step - 1)
            for cubic in self.cubics:
                c2, c3 = (cubic.double(power - 4 * len(self.cubics)) for power in (2, 3))
                _store(cubic + 2, [c2 + 3.0 * c3 * elapsed, c3])

    def _stage(self, stage: Value) -> None:
        code, insets, step = self.code, self.run[RunSlot.INSETS], self.memory.step
        opening, middle, closing = stage.equals(0), stage <= 2, stage.equals(4)
        reach = code.select(opening, 0.0, code.select(middle, 0.5, 1.0)) * self.width
        after = self.start + code.minimum(insets.double(step), 0.25 * self.width)
        before = self.end - code.minimum(insets.double(step + 1), 0.25 * self.width)
        time = code.select(opening, after, code.select(middle, self.start + reach, before))
        values = {TIME: time}
        for index, name in enumerate(self.system.symbols):
            derivative = code.select(
                stage.equals(1), self.first[index].get(), self.latest[index].get()
            )
            derivative = code.select(closing, self.mean[index].get(), derivative)
            values[name] = code.fma(reach, derivative, self.state[index])
        self._recall(stage.differs(2) & ~closing, values)
        emit = self.memory.emitter(values)
        weight = code.select(closing, 0.0, code.select(middle, 1 / 3, 1 / 6))
        for index, state in enumerate(self.system.states):
            derivative, first, mean = emit(state.drift), self.first[index], self.mean[index]
            first.set(code.select(opening, derivative, first.get()))
            so_far = code.select(stage <= 1, first.get() * (1 / 6), mean.get())
            mean.set(code.select(closing, so_far, code.fma(weight, derivative, so_far)))
            self.latest[index].set(derivative)

    def _recall(self, new_time: Value, values: dict[sp.Symbol, Value]) -> None:
        """Add the memory terms to `values`. Two stages at one time share them."""
        code, time = self.code, values[TIME]
        with code.when(new_time):
            for name, value in self.memory.delayed(self.delays, time).items():
                self.recalled[name].set(value)
        for delay in self.delays:
            instant = self.memory.emitter({})(delay.lag).equals(0.0)
            past = self.recalled[delay.symbol].get()
            values[delay.symbol] = code.select(instant, values[delay.state], past)
        for term in self.terms:
            with code.when(new_time | int(bool(term.held))):
                self.recalled[term.symbol].set(self.memory.convolution(term, time, values))
            values[term.symbol] = self.recalled[term.symbol].get()

    def _interpolate(self) -> None:
        inverse = 1.0 / self.width
        for index, cubic in enumerate(self.cubics):
            first, mean = self.first[index].get(), self.mean[index].get()
            early, late = mean - first, self.latest[index].get() - mean
            bends = [(2.0 * early - late) * inverse, (late - early) * inverse * inverse]
            _store(cubic + 1, [first, *bends])

    def _accept(self) -> None:
        code, run = self.code, self.run
        ends = [
            code.fma(self.width, mean.get(), state)
            for mean, state in zip(self.mean, self.state, strict=True)
        ]
        sizes = [abs(value) for value in (*ends, *(derivative.get() for derivative in self.latest))]
        with code.when(~(sum(sizes[1:], sizes[0]) < np.inf), likely=False):
            code.finish(self.memory.step)
        for index, value in enumerate(ends):
            run[RunSlot.STATE].store(code.select(sizes[index] < _TINY, 0.0, value), index)
            run[RunSlot.DERIVATIVE].store(self.latest[index].get(), index)
            run[RunSlot.LOWEST].store(code.minimum(value, run[RunSlot.LOWEST].double(index)), index)
            run[RunSlot.PEAK].store(
                code.maximum(sizes[index], run[RunSlot.PEAK].double(index)), index
            )


def _store(target: Pointer, values: Sequence[Value]) -> None:
    for offset, value in enumerate(values):
        target.store(value, offset)
