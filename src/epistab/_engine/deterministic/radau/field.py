"""The rate of the states: the drift, or Filippov's mixture of drifts while the solution slides.

On surfaces g_i = 0 into which both sides push, the rate is

    f = f_0 + the sum of a_j (f_j - f_0),    with the a_j such that every dg_i/dt is 0.

Here f_0 is the drift below all of them, and f_j that above the j-th alone. A slide ends when its
a_j leaves [0, 1]. Where two surfaces part only three regimes, the sum of the a_j must stay below 1.
See Filippov, Differential Equations with Discontinuous Righthand Sides, 1988.
"""

from __future__ import annotations

from llvmlite import ir

from epistab._engine.deterministic.radau.lanes import routine, row, set_row
from epistab._engine.deterministic.radau.tableau import STAGES
from epistab._engine.deterministic.radau.workspace import Work
from epistab._engine.native.builder import Pointer, Routine, Value, Variable


def define_field(module: ir.Module) -> Routine:
    """field(work) fills `rates` from `clock`, `values` and `recalled`."""
    code, work = routine(module, "field")
    code.call_address(work.drift, work.base, work.sides, work.rates)
    with code.when(work.slides > 0):
        _fill_balance(work)
        _solve_balance(work)
        _mix(work)
    code.finish()
    return code


def _place(work: Work, equation: Value, column: Value) -> Value:
    index: Value = equation * (work.slides + 1) + column
    return index


def _push(work: Work, slide: Value) -> Pointer:
    address: Pointer = work.pushes + slide * work.size * STAGES
    return address


def _fill_balance(work: Work) -> None:
    """The last column is -dg/dt under f_0."""
    code, count, balance = work.code, work.slides, work.balance

    def slope(slide: Value) -> Value:
        return row(work.gap_slopes, work.sliding.double(slide).to_integer())

    code.call_address(work.gap_rates, work.base, work.rates)
    with code.loop(0, count) as i:
        set_row(balance, _place(work, i, count), -slope(i))
    with code.loop(0, count) as j:
        sides = work.sides + (j + 1) * work.surfaces
        code.call_address(work.drift, work.base, sides, _push(work, j))
        code.call_address(work.gap_rates, work.base, _push(work, j))
        with code.loop(0, count) as i:
            set_row(balance, _place(work, i, j), slope(i) + row(balance, _place(work, i, count)))
        with code.loop(0, work.size) as state:
            set_row(_push(work, j), state, row(_push(work, j), state) - row(work.rates, state))


def _solve_balance(work: Work) -> None:
    """Gauss-Jordan elimination. Each switch acts on its own gap, so the diagonal can pivot."""
    code, count, balance = work.code, work.slides, work.balance
    with code.loop(0, count) as k, code.loop(0, count) as i, code.when(i.differs(k)):
        factor = row(balance, _place(work, i, k)) / row(balance, _place(work, k, k))
        with code.loop(k + 1, count + 1) as j:
            left = row(balance, _place(work, i, j)) - factor * row(balance, _place(work, k, j))
            set_row(balance, _place(work, i, j), left)


def _mix(work: Work) -> None:
    code, count, balance = work.code, work.slides, work.balance
    taken = Variable(code.double(0.0, STAGES))
    with code.loop(0, count) as j:
        share = row(balance, _place(work, j, count)) / row(balance, _place(work, j, j))
        set_row(work.gap_values, work.surfaces + j, share * (1.0 - share - taken.get()))
        taken.set(taken.get() + work.overlap * share)
        with code.loop(0, work.size) as state:
            mixed = code.fma(share, row(_push(work, j), state), row(work.rates, state))
            set_row(work.rates, state, mixed)
