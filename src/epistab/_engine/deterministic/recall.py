"""The delays and convolutions that outputs hold, read from the stepper's past."""

from __future__ import annotations

from collections.abc import Callable

from llvmlite import ir

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME
from epistab._engine.deterministic.forcing import inset
from epistab._engine.deterministic.frame import Frame, RunSlot, open_frame
from epistab._engine.deterministic.memory import StoredPast
from epistab._engine.native.buffer import Buffer, check_range
from epistab._engine.native.builder import INTEGER, POINTER, Routine
from epistab._engine.native.constants import Constants, Table
from epistab._engine.native.jit import Compiled
from epistab._engine.outputs import recalled_symbols
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.start import constant_values


def recall(scenario: Scenario, frame: Frame, last_step: int, times: Array, rows: Array) -> None:
    """Fill in the rest of each row, of which the states are known."""
    run, table = _compiled(scenario.system)
    addresses = frame.addresses(table(constant_values(scenario, False)))
    check_range(last_step, last_step + 1, frame.steps)
    # As for states, the value at a jump is the one after it.
    later = Buffer.of(times + inset(times), float, (times.size,))
    columns = len(scenario.system.states) + len(recalled_symbols(scenario.system))
    out = Buffer(rows, float, (times.size, columns), written=True)
    run(addresses, last_step, later, out, times.size)


@memoised
def _compiled(system: System) -> tuple[Callable[..., int], Table]:
    module, constants = ir.Module(), Constants(system.constant_symbols)
    code = Routine(module, "recall", [POINTER, INTEGER, POINTER, POINTER, INTEGER])
    frame, step, times, rows, count = code.arguments
    memory = StoredPast(code, system, constants, open_frame(frame, RunSlot), step)
    wanted, size = recalled_symbols(system), len(system.states)
    with code.loop(0, count) as index:
        row = rows + index * (size + len(wanted))
        states = {name: row.double(k) for k, name in enumerate(system.symbols)}
        values = memory.recalled(set(wanted), {TIME: times.double(index), **states})
        for column, name in enumerate(wanted, start=size):
            row.store(values[name], column)
    code.finish()
    return Compiled(module).function("recall"), constants.table()
