"""Where the solution of a delay model is not smooth.

The order of a break is that of the lowest derivative that jumps. A lag repeats a break one order
higher, and a distributed delay repeats it two higher at each end and corner of its kernel.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SAME_TIME
from epistab._engine.deterministic import forcing
from epistab._engine.deterministic.quadrature import FELT_TAIL, is_rough
from epistab._engine.deterministic.resets import Resets
from epistab._model.scenario import Scenario
from epistab._model.system import Convolution
from epistab._structure.start import constant_values, history, initial_state

HIGHEST_ORDER = 4
_MOST_ECHOES = 200_000  # beyond this many, the milder breaks are left to the step control
_MOST_ROUGH = 64
_NONE = np.zeros(0)


@dataclass(frozen=True, eq=False)
class Breakpoints:
    knots: Array  # steps end at these times, of which the first is 0 and the last the end
    insets: Array  # how far from each knot its one-sided limits are taken
    rough: Array  # knots round which the solution goes like a fractional power
    rough_width: float  # how far from them the steps are graded
    signals: tuple[Array, ...]  # for each convolution, the times at which its signal breaks
    lookback: float  # the greatest age that the drift reads


def find_breakpoints(
    scenario: Scenario, end: float, resets: Sequence[float] = (), switches: Sequence[float] = ()
) -> Breakpoints:
    """`resets` and `switches` are the times of those that the states have set off so far."""
    system, constants = scenario.system, constant_values(scenario, False)
    echoes = [_Echo(scenario, term, end) for term in system.convolutions]
    lags = np.unique([scenario.value(delay.lag) for delay in system.delays])
    lookback = max([0.0, *lags, *(echo.lookback for echo in echoes)])
    histories = tuple(state.history for state in system.states if state.history is not None)
    past = forcing.switches(system, histories)(constants, -lookback * (1 + SAME_TIME), 0.0)
    drift = forcing.present_expressions(system)
    present = forcing.switches(system, drift)(constants, 0.0, end)
    jumps = (
        history(scenario, np.array([-forcing.inset(0.0)]))[:, 0] != initial_state(scenario)
    ).any()
    offset = -min([0.0, *past, *(time for echo in echoes for time in echo.switches[:1])])

    sudden = [*past, *([0.0] if jumps else []), *Resets(scenario, end).times, *resets]
    orders = [np.array(sudden), np.array([0.0, *present, *switches])]
    orders += [_NONE] * (HIGHEST_ORDER + 1)
    # Bumps in the history are smooth, but must be met once so that coarse steps cannot miss them.
    felt = max([0.0, *lags, *(echo.felt for echo in echoes)])
    orders[HIGHEST_ORDER - 1] = forcing.landmarks(scenario, histories, -felt, 0.0)
    signals: list[list[Array]] = [[] for _ in echoes]
    for order in range(HIGHEST_ORDER):
        times = orders[order] = forcing.distinct(orders[order], offset)
        repeats = [(order + 1, _shifted(times, lags))]
        for echo, found in zip(echoes, signals, strict=True):
            found.append(np.append(_shifted(times, echo.lags), _NONE if order else echo.switches))
            repeats.append((order + (1 if echo.rough else 2), _shifted(found[-1], echo.offsets)))
        for higher, later in repeats:
            orders[higher] = np.append(orders[higher], later[(later >= 0) & (later < end)])

    marks = forcing.landmarks(scenario, drift, 0.0, end)
    knots = np.concatenate([*orders[: HIGHEST_ORDER + 1], marks, [end]])
    knots = forcing.distinct(knots[knots >= 0], offset)
    knots[0] = 0.0
    widths = [echo.kernel.reach(0.5) for echo in echoes if echo.rough]
    rough = np.concatenate(orders[:4]) if widths else _NONE
    rough = forcing.distinct(rough[rough >= 0][:_MOST_ROUGH], offset)
    width = min([end, *widths])
    # Panels that halve towards a fractional power integrate it as if it were smooth.
    halvings = width * 2.0 ** -np.arange(0, 14, 2)
    graded = _shifted(rough, np.append(halvings, -halvings))
    breaks = tuple(
        forcing.distinct(
            np.concatenate([*found, echo.marks, _shifted(graded[graded > 0], echo.lags)])
        )
        for echo, found in zip(echoes, signals, strict=True)
    )
    return Breakpoints(knots, forcing.inset(knots + offset), rough, width, breaks, lookback)


class _Echo:
    """How one convolution passes breaks on."""

    def __init__(self, scenario: Scenario, term: Convolution, end: float) -> None:
        system, shift = scenario.system, scenario.value(term.shift)
        self.kernel = kernel = scenario.kernel(term)
        self.rough = is_rough(kernel)
        inner = [scenario.value(item.lag) for item in system.delays if term.signal.has(item.symbol)]
        self.lags = np.unique([0.0, *inner])
        self.offsets = shift + np.array([0.0, *kernel.corners, kernel.length])
        oldest = shift + float(kernel.edges[-1])
        self.lookback = oldest + self.lags[-1]
        self.felt = shift + kernel.reach(FELT_TAIL) + self.lags[-1]
        self.marks = forcing.landmarks(scenario, (term.signal,), -self.felt, end)
        find = forcing.switches(system, (term.signal,))
        found = find(constant_values(scenario, False), 0.0 if term.from_start else -oldest, end)
        self.switches = np.array([0.0, *found] if term.from_start else found)


def _shifted(times: Array, shifts: Array) -> Array:
    return np.add.outer(times[: _MOST_ECHOES // max(shifts.size, 1)], shifts).ravel()
