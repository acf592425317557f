"""Where the plain schemes leave the true solution's region, however short their step.

A step of Euler's changes a compartment x by the share (f h + g sqrt(h) z)/x of itself. That share
has no bound if the noise g or a loss fades more slowly than x at zero, or if g grows faster than x.
By Ito's formula log x has the drift f/x - g^2/(2 x^2), and where that is positive and grows like a
power of x, the solution itself explodes. Both are elementary, and are judged one state at a time.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.numeric import Array
from epistab._algebra.sharing import parts_of_kind
from epistab._algebra.symbols import Root
from epistab._engine.schemes.base import equations
from epistab._engine.schemes.positive.parts import degree, transfers, transfers_of
from epistab._engine.schemes.positive.suitability import Probe, broken_total, region_of
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised

_FAR = 1e12  # times a state's size: far beyond the scattered values of the others
_GROWS = 2  # over that factor; a power of 1/40 does


def kept_rows(scenario: Scenario) -> list[int]:
    """The compartments that the model keeps non-negative, if the positive scheme can follow it."""
    states, free = scenario.system.states, region_of(scenario).free
    rows = [row for row, state in enumerate(states) if not state.real and row not in free]
    return [] if not rows or broken_total(scenario) or explosive(scenario) else rows


@memoised
def needs_positive(scenario: Scenario) -> bool:
    """Whether that share has no bound for some state, and the positive scheme can mend it."""
    if not _may_be_unbounded(scenario.system):
        return False
    probe = Probe(scenario, region_of(scenario))
    ends = [(row, _FAR) for row in _unbounded_rows(probe)]
    ends += [(row, 1 / _FAR) for row in _held_rows(probe)]
    found = any(_noise_grows(probe, row, far) for row, far in ends)
    found = found or any(_loss_grows(probe, row) for row in _held_rows(probe))
    return found and not broken_total(scenario) and not explosive(scenario)


@memoised
def explosive(scenario: Scenario) -> tuple[str, ...]:
    """The states whose drift outgrows their noise. The positive scheme would hide that."""
    system = scenario.system
    states = frozenset(system.symbols)
    if not any(degree(x, name) > 1 for x in transfers(system) for name in symbols_in(x) & states):
        return ()
    probe = Probe(scenario, region_of(scenario))
    return tuple(system.names[row] for row in _unbounded_rows(probe) if _explodes(probe, row))


@np.errstate(all="ignore")
def _explodes(probe: Probe, row: int) -> bool:
    """A gain that drains another compartment, as beta*S*I^2 does, ends when that is empty."""
    own, growths = transfers_of(probe.system), []
    sources = [x for x in _held_rows(probe) if x != row and own[x].keys() & own[row].keys()]
    for present, past in _far_points(probe, row, _FAR):
        drift, noise = (part / present[row] for part in probe.terms(row, present, past))
        for other in sources if (drift > 0).any() else ():
            theirs = dict(zip(own[other], probe.terms(other, present, past)[0], strict=True))
            for transfer, amounts in zip(own[row], drift, strict=True):
                if transfer in theirs:
                    amounts[(amounts > 0) & (theirs[transfer] < 0)] = 0
        growths.append(drift.sum(axis=0) - (noise**2).sum(axis=0) / 2)
    return _grows(*growths)


@np.errstate(all="ignore")
def _noise_grows(probe: Probe, row: int, far: float) -> bool:
    points = _far_points(probe, row, far)
    return _grows(*(abs(probe.terms(row, x, past)[1] / x[row]).sum(axis=0) for x, past in points))


@np.errstate(all="ignore")
def _loss_grows(probe: Probe, row: int) -> bool:
    points = _far_points(probe, row, 1 / _FAR)
    return _grows(*(-probe.terms(row, x, past)[0].sum(axis=0) / x[row] for x, past in points))


def _held_rows(probe: Probe) -> list[int]:
    states, free = probe.system.states, probe.region.free
    return [row for row, state in enumerate(states) if not state.real and row not in free]


def _unbounded_rows(probe: Probe) -> list[int]:
    regimes = {regime.symbol for regime in probe.system.regimes}
    rows = np.flatnonzero(~probe.walls.any(axis=0)).tolist()
    return [row for row in rows if probe.system.symbols[row] not in regimes]


def _far_points(probe: Probe, row: int, far: float) -> Iterator[tuple[Array, Array]]:
    """Scattered points with this state `far` times its size, and then as far again."""
    present, past = probe.scatter()
    for _ in range(2):
        present[row] = far * abs(present[row])
        yield present, past


def _grows(near: Array, far: Array) -> bool:
    return bool(((near > 0) & (far > _GROWS * near)).any())


@memoised
def _may_be_unbounded(system: System) -> bool:
    """By its form alone, which is all that the usual models pay for."""
    model = equations(system)
    for row, name in enumerate(system.symbols):
        noises = [field[row] for field in model.fields if row in field]
        if not all(degree(entry, name) <= 1 for entry in noises):
            return True
        parts = parts_of_kind(sp.Tuple(model.drift[row], *noises), Root, sp.Pow, Relational)
        if any(not (x.is_Pow and x.exp.is_Integer) and x.has(name) for x in parts):
            return True
    return False
