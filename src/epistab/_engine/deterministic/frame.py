"""The arrays that Python shares with the compiled stepper, named once for both sides."""

from __future__ import annotations

import enum
from collections.abc import Iterable, Sequence

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME
from epistab._engine.deterministic.quadrature import NODES, Rule, product_rule
from epistab._engine.native.buffer import Buffer
from epistab._engine.native.builder import Pointer
from epistab._model.kernels import gauss_rule
from epistab._model.scenario import Scenario
from epistab._model.system import Convolution

GAUSS = np.concatenate(gauss_rule(np.zeros(1), np.ones(1)), axis=None)


class RunSlot(enum.IntEnum):
    TABLE = 0  # the constant subexpressions
    INITIAL = enum.auto()
    MESH = enum.auto()  # the times between steps
    INSETS = enum.auto()  # for each of them; 0 unless the drift may jump there
    PASSES = enum.auto()  # how often each step is taken, if it looks back into itself
    CUBICS = enum.auto()  # [step, state, power of the time since the step began]
    CELLS = enum.auto()  # the first and last step in each cell between multiples of dt
    GRID = enum.auto()  # 1/dt, and the first and last multiple that start a cell
    STATE = enum.auto()
    DERIVATIVE = enum.auto()
    LOWEST = enum.auto()
    PEAK = enum.auto()
    TALLY = enum.auto()  # signal values taken so far
    TERMS = enum.auto()  # the address of each convolution's frame


class KernelSlot(enum.IntEnum):
    SIZES = 0  # of the panels and the breaks
    BOUNDS = enum.auto()
    AGES = enum.auto()
    WEIGHTS = enum.auto()
    EDGES = enum.auto()  # the kernel's own panels, then infinity
    NEXT_EDGE = enum.auto()  # the first of them inside or after each panel
    BREAKS = enum.auto()  # of the signal, latest first, then minus infinity
    GAUSS = enum.auto()  # nodes, then weights, on [0, 1]


class Frame(dict[RunSlot, np.ndarray]):
    """The arrays of one run, which Python may replace between calls."""

    def __init__(self, states: int, terms: Sequence[Buffer]) -> None:
        self._states, self._terms = states, Buffer.of_addresses(terms)

    @property
    def steps(self) -> int:
        return len(self[RunSlot.MESH]) - 1

    def addresses(self, table: Buffer) -> Buffer:
        """What compiled code takes, with the table of its own constants."""
        states, steps, (_, low, high) = self._states, self.steps, self[RunSlot.GRID]
        layout: dict[RunSlot, tuple[type, tuple[int, ...], bool]] = {
            RunSlot.INITIAL: (float, (states,), False),
            RunSlot.MESH: (float, (steps + 1,), False),
            RunSlot.INSETS: (float, (steps + 1,), False),
            RunSlot.PASSES: (np.int64, (steps,), False),
            RunSlot.CUBICS: (float, (steps, states, 4), True),
            RunSlot.CELLS: (np.int64, (int(high - low) + 1, 2), False),
            RunSlot.GRID: (float, (3,), False),
            RunSlot.STATE: (float, (states,), True),
            RunSlot.DERIVATIVE: (float, (states,), True),
            RunSlot.LOWEST: (float, (states,), True),
            RunSlot.PEAK: (float, (states,), True),
            RunSlot.TALLY: (np.int64, (1,), True),
        }
        buffers = {RunSlot.TABLE: table, RunSlot.TERMS: self._terms}
        for slot, (dtype, shape, written) in layout.items():
            buffers[slot] = Buffer(self[slot], dtype, shape, written=written)
        return Buffer.of_addresses([buffers[slot] for slot in RunSlot])


def rule_for(scenario: Scenario, term: Convolution, dt: float, end: float) -> Rule:
    system = scenario.system
    read = term.signal.xreplace({delay.symbol: delay.state for delay in system.delays})
    histories = [state.history for state in system.states if read.has(state.symbol)]
    varies = any(part is not None and part.has(TIME) for part in (read, *histories))
    return product_rule(scenario.kernel(term), dt, end, flat_past=term.from_start or not varies)


def kernel_frame(rule: Rule, edges: Array, breaks: Array) -> Buffer:
    """For one convolution, from its kernel's edges and the times at which its signal breaks."""
    panels, following = len(rule.ages), np.searchsorted(edges, rule.bounds, side="right")
    buffers = {
        KernelSlot.SIZES: Buffer.of([panels, breaks.size], np.int64, (2,)),
        KernelSlot.BOUNDS: Buffer.of(rule.bounds, float, (panels + 1,)),
        KernelSlot.AGES: Buffer.of(rule.ages, float, (panels, NODES)),
        KernelSlot.WEIGHTS: Buffer.of(rule.weights, float, (panels, NODES)),
        KernelSlot.EDGES: Buffer.of(np.append(edges, np.inf), float, (edges.size + 1,)),
        KernelSlot.NEXT_EDGE: Buffer.of(following, np.int64, (panels + 1,)),
        KernelSlot.BREAKS: Buffer.of(np.append(breaks[::-1], -np.inf), float, (breaks.size + 1,)),
        KernelSlot.GAUSS: Buffer.of(GAUSS, float, GAUSS.shape),
    }
    return Buffer.of_addresses([buffers[slot] for slot in KernelSlot])


def open_frame(frame: Pointer, slots: Iterable[int]) -> list[Pointer]:
    """The compiled code's view of a frame."""
    return [frame.pointer(int(slot)) for slot in slots]
