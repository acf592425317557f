"""Integrals such as that of f(S(t), I(t - s)), which must be summed afresh at every step:

    integral of K(s) f(X(t), X(t - s)) ds = sum_j w_j f(X(t), X(t - j h))

The weights are those of weights.py, and the last takes the mass of the tail that is cut off.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME
from epistab._engine.memory.filter import ring_size
from epistab._engine.memory.weights import cell_moments, cells_in_reach
from epistab._engine.native.buffer import Buffer
from epistab._engine.native.builder import Pointer, Value, Variable
from epistab._engine.native.emit import Emitter
from epistab._engine.native.record import Record
from epistab._errors import InputError
from epistab._model.scenario import Scenario
from epistab._model.system import Convolution, System

_MOST_LAGS = 10**6
_TAIL = 1e-10  # of the kernel's mass: far below the step's error, and every lag costs work

# The ring at `row` holds, for each past cell, every input of the signal.
MIXED = Record(row=int, mask=int, lags=int, dt=float, weights=Buffer, history=Buffer)


def inputs_of(system: System, term: Convolution) -> list[sp.Symbol]:
    candidates = [*system.symbols, *(delay.symbol for delay in system.delays)]
    return [name for name in candidates if term.signal.has(name)]


def pack_mixed(
    scenario: Scenario, term: Convolution, history: Callable[[Array], Array], dt: float, row: int
) -> tuple[Buffer, int]:
    """`history` gives the inputs at past times. Returns the record and its rows of workspace."""
    kernel, shift = scenario.kernel(term), scenario.value(term.shift)
    count = cells_in_reach(kernel, shift, dt, tail=_TAIL)
    if count > _MOST_LAGS:
        raise InputError(
            f"this integral mixes past and present states over {count:,} steps",
            "Give it a shorter upper limit, or take longer steps.",
            term.place,
        )
    near, far = cell_moments(kernel, shift, dt, count)
    weights = np.append(near, 0.0) + np.append(0.0, far)
    weights[-1] += kernel.mass - weights.sum()
    past = history(-dt * np.arange(count + 1.0)).T
    size, inputs = ring_size(count + 1), len(inputs_of(scenario.system, term))
    record = MIXED.pack(
        row=row,
        mask=size - 1,
        lags=count + 1,
        dt=dt,
        weights=Buffer.of(weights, float, (count + 1,)),
        history=Buffer.of(past, float, (count + 1, inputs)),
    )
    return record, size * inputs


class MixedCode:
    """Emits one such term."""

    def __init__(
        self, system: System, term: Convolution, record: Pointer, workspace: Pointer, lanes: int
    ) -> None:
        self._term, self._record, self._lanes = term, record, lanes
        self._inputs = inputs_of(system, term)
        self._ring = workspace + MIXED.read(record, "row") * lanes

    def start(self) -> None:
        code, history = self._record.code, MIXED.read(self._record, "history")
        with code.loop(0, MIXED.read(self._record, "lags")) as lag:
            for index in range(len(self._inputs)):
                value = history.double(lag * len(self._inputs) + index)
                self._slot(-lag).store(code.spread(value, self._lanes), index * self._lanes)

    def value(
        self,
        emit: Emitter,
        fresh: Callable[[Mapping[sp.Symbol, Value]], Emitter],
        cell: Value,
        opens: Value,
    ) -> Value:
        code, term, lanes = emit.code, self._term, self._lanes
        present = [emit(name) for name in self._inputs]
        held = {name: emit(expression) for name, expression in term.held}
        with code.when(opens):
            for index, value in enumerate(present):
                self._slot(cell).store(value, index * lanes)
        lags = MIXED.read(self._record, "lags")
        total = Variable(code.double(0.0, lanes))
        with code.loop(0, code.minimum(lags, cell + 1) if term.from_start else lags) as lag:
            slot = self._slot(cell - lag)
            past = {name: slot.double(k * lanes, lanes) for k, name in enumerate(self._inputs)}
            time = (cell - lag).to_double() * MIXED.read(self._record, "dt")
            signal = fresh({**held, **past, TIME: time})(term.signal)
            weight = MIXED.read(self._record, "weights").double(lag)
            total.set(code.fma(weight, signal, total.get()))
        return total.get()

    def _slot(self, cell: Value) -> Pointer:
        wrapped = cell & MIXED.read(self._record, "mask")
        return self._ring + wrapped * (len(self._inputs) * self._lanes)
