"""The steps that a run with delay keeps, and the outputs that are read from them."""

from __future__ import annotations

import numpy as np

from epistab._algebra.numeric import Array
from epistab._engine.deterministic.adaptive.equations import compiled_equations
from epistab._engine.deterministic.forcing import inset
from epistab._engine.deterministic.radau.tableau import STAGES
from epistab._engine.deterministic.radau.workspace import ENTRY_HEAD, ENTRY_STATE, Workspace
from epistab._engine.native.buffer import Buffer
from epistab._engine.outputs import recalled_symbols
from epistab._errors import AccuracyError
from epistab._model.system import System

_FIRST_ENTRIES = 256
_MOST_WORDS = 2**26  # half a gigabyte


def set_room(work: Workspace, entries: int) -> Array:
    """One entry more is for the step at which the machine code finds the past full."""
    past = np.zeros((entries + 1, ENTRY_HEAD + ENTRY_STATE * work.size))
    work.past, work.room = Buffer(past, float, past.shape, written=True), entries
    return past


class KeptPast:
    def __init__(self, system: System, work: Workspace, lookback: float) -> None:
        self._system, self._work, self._lookback = system, work, lookback
        self._past = set_room(work, _FIRST_ENTRIES)
        self._rows = [system.memory_symbols.index(name) for name in recalled_symbols(system)]
        self.recalled = np.full((work.rows, len(self._rows)), np.nan)
        self._done = 0
        work.remembers = 1

    def hold_present(self) -> None:
        """Between steps, the present entry is just the present state."""
        entry = self._past[self._work.entry]
        entry[:] = 0.0
        entry[0], entry[ENTRY_HEAD::ENTRY_STATE] = self._work.time, self._work.state

    def make_room(self) -> None:
        """Forget what is too old to be read, and double the room if that is not enough."""
        work = self._work
        self.recall_outputs(work.written)
        starts = self._past[: work.entry, 0]
        oldest = work.time - self._lookback - 2 * float(inset(work.time))
        first = max(int(np.searchsorted(starts, oldest)) - 1, 0)
        kept = self._past[first : work.entry]
        if 2 * kept.size > _MOST_WORDS:
            raise AccuracyError(
                f"At t = {work.time:.6g} the delay spans {len(kept):,} steps of the solver, which "
                "are too many to keep. Check the units of the delay and of the fastest rates."
            )
        self._past = set_room(work, max(work.room, 2 * len(kept)))
        self._past[: len(kept)] = kept
        work.entry, work.guide, work.cursors = len(kept), max(work.guide - first, -1), 0.0

    def recall_outputs(self, stop: int) -> None:
        """For the output times before that row. At a jump the value is the one after it."""
        if not self._rows:
            return
        work, recall = self._work, compiled_equations(self._system).routines["recall_outputs"]
        times, states = work.times.array, work.output.array
        self.hold_present()
        for first in range(self._done, stop, STAGES):
            rows = np.arange(first, first + STAGES).clip(max=stop - 1)
            work.clock, work.values = times[rows] + inset(times[rows]), states[rows].T
            recall(work.buffer)
            self.recalled[rows] = work.recalled[self._rows].T
        self._done = stop
