"""Half a step of the drift, in which no compartment gives away more than it holds.

With E an Euler step of h/2, it is (x + E(E(x)))/2. That is Heun's method as a mean of Euler steps,
which keeps every convex set that they keep. The limit on losses inside E is our own.

The transfers are data, and a large model goes through them in loops. For a small one the same
loops are unrolled, and LLVM keeps their numbers in registers.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.sharing import all_symbols
from epistab._engine.native.builder import Operand, Routine, Value, Variable
from epistab._engine.native.dot import integers
from epistab._engine.native.emit import Emitter
from epistab._engine.native.procedures import Procedure
from epistab._engine.schemes.base import STEP
from epistab._engine.schemes.positive.parts import Stages, transfers
from epistab._model.system import System, memoised

_MOST_UNROLLED = 16  # entries, each the effect of one transfer on one state

Index = Any  # an int where the loops are unrolled, and otherwise a Value


def half_step(stages: Stages, state: list[sp.Expr]) -> list[sp.Expr]:
    procedure, place = _half_step(stages.system), stages.place(state)
    given = [stages.let(value.xreplace(place)) for value in procedure.fixed.values()]
    return stages.results(procedure, [*state, *given], len(state))


@memoised
def _half_step(system: System) -> _HalfStep:
    return _HalfStep(system)


class _HalfStep(Procedure):
    """Its inputs are the states, and then the values of `fixed`, which it does not change.

    Entry e adds weights[e]*sizes[sources[e]] to state rows[e]. The entries of transfer t run from
    firsts[t] to firsts[t + 1], and those in compartments end at ends[t].
    """

    def __init__(self, system: System) -> None:
        self._symbols, constants = system.symbols, frozenset(system.constant_symbols)
        read = all_symbols(transfers(system)) - constants - set(system.symbols)
        self.fixed = {name: name for name in sorted(read, key=str)}
        paces: dict[sp.Expr, sp.Symbol] = {}
        sizes: dict[sp.Expr, int] = {}
        self.rows: list[int] = []
        self.sources: list[int] = []
        self.firsts, self.ends, weights = [0], [], []
        for shape, rates in transfers(system).items():
            real, held = sp.sift(rates, lambda row: system.states[row].real, binary=True)
            for row in (*held, *real):
                factors = sp.Mul.make_args(rates[row])
                weight, timed = sp.sift(factors, lambda x: symbols_in(x) <= constants, binary=True)
                pace = paces.setdefault(sp.Mul(*timed), sp.Symbol(f"@pace{len(paces)}"))
                self.sources.append(sizes.setdefault(shape * pace, len(sizes)))
                self.rows.append(row)
                weights.append(sp.Mul(*weight))
            self.ends.append(self.firsts[-1] + len(held))
            self.firsts.append(len(self.rows))
        self.fixed |= {name: timed * STEP / 2 for timed, name in paces.items()}
        self.sizes, self.weights = list(sizes), sp.Tuple(*weights)
        self.moved = sorted(set(self.rows), key=lambda row: (system.states[row].real, row))
        self.held = sum(not system.states[row].real for row in self.moved)  # they come first

    def write(self, emit: Emitter, inputs: Sequence[Value]) -> list[Value]:
        old, count = inputs[: len(self._symbols)], len(self._symbols)
        fixed = dict(zip(self.fixed, inputs[count:], strict=True))
        euler = _LimitedEuler(self, emit, count, max(value.lanes for value in inputs))
        for row, value in enumerate(old):
            euler.state[row] = value
        for _ in euler.each(0, 2):
            now = emit.fresh(fixed | {x: euler.state[row] for row, x in enumerate(self._symbols)})
            for index, size in enumerate(self.sizes):
                euler.sizes[index] = now(size)
            euler.take()
        return [(value + euler.state[row]) * 0.5 for row, value in enumerate(old)]


class _Column:
    """Values on the stack."""

    def __init__(self, code: Routine, count: int, lanes: int) -> None:
        self._code, self._lanes, self._memory = code, lanes, code.scratch(count * lanes)

    def __getitem__(self, index: Index) -> Value:
        return self._memory.double(index * self._lanes, self._lanes)

    def __setitem__(self, index: Index, value: Operand) -> None:
        wide = self._code.align(value, self._code.double(0.0, self._lanes))[0]
        self._memory.store(wide, index * self._lanes)


class _LimitedEuler:
    """Where losses exceed a compartment they are scaled down, along with the gains they feed."""

    def __init__(self, plan: _HalfStep, emit: Emitter, count: int, lanes: int) -> None:
        self._plan, self._emit, self._code, self._lanes = plan, emit, emit.code, lanes
        self._unrolled = len(plan.rows) <= _MOST_UNROLLED
        self.sizes = _Column(emit.code, len(plan.sizes), lanes)
        self.state, self._loss, self._stock, self._share, self._change = (
            _Column(emit.code, count, lanes) for _ in range(5)
        )

    def each(self, first: Index, stop: Index) -> Iterator[Index]:
        if self._unrolled:
            yield from range(first, stop)
        else:
            with self._code.loop(first, stop) as index:
                yield index

    def take(self) -> None:
        plan, code = self._plan, self._code
        for row in self._rows(len(plan.moved)):
            self._loss[row] = self._change[row] = -0.0  # adding to which is no work at all
        for row, amount in self._entries(0, len(plan.rows)):
            self._loss[row] += code.minimum(amount, 0.0)
            self._change[row] += amount
        overdrawn = Variable(code.double(0.0, self._lanes) > 0.0)
        for row in self._rows(plan.held):
            overdrawn.set(overdrawn.get() | (-self._loss[row] > self.state[row]))
        # This leaves every bit as it is in the lanes that overdraw nothing.
        with code.when(overdrawn.get().any(), likely=False):
            self._limit()
        for row in self._rows(len(plan.moved)):
            self.state[row] += self._change[row]
        for row in self._rows(plan.held):
            # An emptied compartment can be left a rounding error below zero.
            self.state[row] = code.maximum(0.0, self.state[row])

    def _limit(self) -> None:
        plan = self._plan
        for row in self._rows(len(plan.moved)):
            self._change[row], self._stock[row] = -0.0, self.state[row]
        for transfer in self.each(0, len(plan.ends)):
            self._add_births(transfer)
        for row in self._rows(plan.held):
            loss, stock = -self._loss[row], self._stock[row]
            self._share[row] = self._code.select(loss > stock, stock / loss, 1.0)
        for transfer in self.each(0, len(plan.ends)):
            self._add_changes(transfer)

    def _add_births(self, transfer: Index) -> None:
        """Gains that drain nothing may be spent at once, or logistic growth would run away."""
        code, plan = self._code, self._plan
        first, end = self._at(plan.firsts, transfer), self._at(plan.ends, transfer)
        least = Variable(code.double(0.0, self._lanes))
        for _, amount in self._entries(first, end):
            least.set(code.minimum(amount, least.get()))
        drains = least.get() < 0.0
        for row, amount in self._entries(first, end):
            self._stock[row] += code.select(drains, 0.0, amount)

    def _add_changes(self, transfer: Index) -> None:
        code, plan = self._code, self._plan
        first, share = self._at(plan.firsts, transfer), Variable(code.double(1.0, self._lanes))
        for row, amount in self._entries(first, self._at(plan.ends, transfer)):
            share.set(code.minimum(code.select(amount < 0.0, self._share[row], 1.0), share.get()))
        for row, amount in self._entries(first, self._at(plan.firsts, transfer + 1)):
            self._change[row] = code.fma(share.get(), amount, self._change[row])

    def _rows(self, count: int) -> Iterator[Index]:
        return (self._at(self._plan.moved, index) for index in self.each(0, count))

    def _entries(self, first: Index, end: Index) -> Iterator[tuple[Index, Value]]:
        """The row and the amount of each."""
        plan, emit = self._plan, self._emit
        for entry in self.each(first, end):
            weight = (
                emit(plan.weights[entry]) if self._unrolled else emit.entry(plan.weights, entry)
            )
            yield self._at(plan.rows, entry), weight * self.sizes[self._at(plan.sources, entry)]

    def _at(self, numbers: Sequence[int], index: Index) -> Index:
        return numbers[index] if self._unrolled else integers(self._code, numbers).integer(index)
