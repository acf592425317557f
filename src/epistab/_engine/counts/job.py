"""A compiled chain together with the numbers of one run."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.switches import switch_finder
from epistab._algebra.symbols import TIME
from epistab._engine.counts.chain import GILLESPIE, channels, starting_counts, varies_smoothly
from epistab._engine.counts.moves import Fault
from epistab._engine.counts.program import JOB, STOP, TOO_MANY_MOVES, Peaked, Watched, compile_chain
from epistab._engine.native.buffer import Buffer, aligned_zeros
from epistab._engine.native.jit import current_target
from epistab._engine.schedule import Schedule, reset_times
from epistab._errors import InputError
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.start import constant_values

MOST_EVENTS = 10**8  # on one path
_STRETCHES = 128  # over each, a rate that varies with time gets a bound of its own
_STATES_SHOWN = 12


class CountJob:
    """A PathJob. Any number of threads may run it at once, each with its own workspace.

    With `watched`, the states are followed by their integrals since the burn-in, and then by the
    first time that each condition held, which is infinite until it has. Each of `peaked` then adds
    its highest value so far, and the time when that was first reached.
    """

    def __init__(
        self,
        scenario: Scenario,
        method: str,
        dt: float,
        times: Array,
        seed: int,
        watched: Watched = None,
        burn_in: float = 0.0,
        peaked: Peaked = (),
    ) -> None:
        self._names, self.states = scenario.system.names, len(scenario.system.states)
        self._program = compile_chain(scenario.system, method, current_target(), watched, peaked)
        start, stops = starting_counts(scenario), _stops(scenario, method, times)
        steps = math.ceil(times[-1] / dt) if dt else 0
        # The size of the population is a rough guide to the number of events.
        self.schedule = Schedule(dt, times, stops, steps or int(abs(start).sum()) + 1)
        self._halt = np.zeros(1, dtype=np.int64)
        self._record = JOB.pack(
            constants=self._program.table(constant_values(scenario)),
            start=Buffer.of(start, float, (self.states,)),
            seed=seed,
            step=dt,
            most_moves=MOST_EVENTS + steps + len(stops),
            stops=Buffer(stops, STOP.dtype, (len(stops),)),
            stop_count=len(stops),
            halt=Buffer(self._halt, np.int64, (1,)),
            burn_in=burn_in,
        )

    def workspace(self) -> Array:
        return aligned_zeros(self._program.words)

    def stop(self) -> None:
        """Make every running call return at once, with results that mean nothing."""
        self._halt[0] = 1

    def run(self, first_path: int, paths: int, workspace: Array) -> tuple[Array, Array]:
        """The states as [time, state, path], and as [state, path] any start that is below 0."""
        if paths < 0:
            raise BufferError(f"compiled code cannot run {paths} paths")
        stride = paths + 8  # rows a power of two apart would compete for the same cache lines
        space = Buffer(workspace, float, (self._program.words,), written=True)
        out = Buffer.empty((len(self.schedule.times), self._program.rows, stride))
        report = Buffer.empty((1 + self.states,))
        if fault := self._program.run(self._record, space, first_path, paths, out, stride, report):
            raise self._error(fault, report.array)
        return out.array[..., :paths], np.minimum(out.array[0, : self.states, :paths], 0)

    def _error(self, number: int, report: Array) -> InputError:
        if number == TOO_MANY_MOVES:
            fault = Fault(
                f"a path needs more than {MOST_EVENTS:,} events",
                "The model may explode: simulate a shorter time, or limit the growth. "
                "If its flows are just large, use --method tau_leap.",
            )
        else:
            fault = self._program.faults[number - 2]
        values = [f"{x} = {y:.15g}" for x, y in zip(self._names, report[1:], strict=True)]
        shown = ", ".join(values[:_STATES_SHOWN] + ["..."] * (len(values) > _STATES_SHOWN))
        problem = f"{fault.problem} (a path had {shown} at t = {report[0]:.6g})"
        return InputError(problem, fault.remedy, fault.place)


def _stops(scenario: Scenario, method: str, times: Array) -> np.ndarray:
    """STOP records in order. An output comes after the resets that are due at its time."""
    system, until = scenario.system, float(times[-1])
    cuts = {0.0, until, *_switch_finder(system)(scenario.parameter_values, 0.0, until)}
    if method != GILLESPIE:
        cuts.update(times.tolist())
    elif varies_smoothly(system):
        cuts.update(np.linspace(0, until, _STRETCHES + 1).tolist())
    rows = [(time, 0.0, 1, -1, -1) for time in cuts]
    rows += [(time, 0.0, 1, index, -1) for index, time in reset_times(scenario, times)]
    rows += [(time, 0.0, 0, -1, index) for index, time in enumerate(times)]
    stops = np.array(sorted(rows, key=lambda row: row[0]), STOP.dtype)
    edges = np.unique(stops["time"][stops["cuts"] > 0])
    stops["closes"] = np.append(edges, until)[np.searchsorted(edges, stops["time"], side="right")]
    return stops


@memoised
def _switch_finder(system: System) -> Callable[[Sequence[float], float, float], list[float]]:
    rates = [channel.move.rate for channel in channels(system)]
    return switch_finder(rates, TIME, system.parameter_symbols)
