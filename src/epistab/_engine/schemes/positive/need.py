"""Where the plain schemes leave the true solution's region, however short their step.

A step of Euler's changes a compartment x by the share g sqrt(h) z / x of itself. That share has no
bound if the noise g fades more slowly than x at zero, or grows faster than x. By Ito's formula
log x has the drift f/x - g^2/(2 x^2), and if that is positive and grows like a power of x, the
solution itself explodes. Both are elementary, and are judged for one state at a time.
"""

from __future__ import annotations

import math

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import Root
from epistab._engine.schemes.base import equations
from epistab._engine.schemes.positive.parts import degree, transfers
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
def has_unbounded_noise(scenario: Scenario) -> bool:
    """Whether some noise has no bound as a share of its state, where the scheme can tame it."""
    if not _may_be_unbounded(scenario.system):
        return False
    probe = Probe(scenario, region_of(scenario))
    states, free = probe.system.states, probe.region.free
    fading = [row for row, state in enumerate(states) if not state.real and row not in free]
    ends = [(row, _FAR) for row in _unbounded_rows(probe)] + [(row, 1 / _FAR) for row in fading]
    found = any(_grows(*(noise for _, noise in _rates(probe, row, far))) for row, far in ends)
    return found and not broken_total(scenario) and not explosive(scenario)


@memoised
def explosive(scenario: Scenario) -> tuple[str, ...]:
    """The states whose drift outgrows their noise. The positive scheme would hide that."""
    system = scenario.system
    if not any(degree(x, name) > 1 for x in transfers(system) for name in system.symbols):
        return ()
    probe, names = Probe(scenario, region_of(scenario)), []
    for row in _unbounded_rows(probe):
        near, far = (drift - noise**2 / 2 for drift, noise in _rates(probe, row, _FAR))
        if _grows(near, far):
            names.append(system.names[row])
    return tuple(names)


def _unbounded_rows(probe: Probe) -> list[int]:
    regimes = {regime.symbol for regime in probe.system.regimes}
    rows = np.flatnonzero(~probe.walls.any(axis=0)).tolist()
    return [row for row in rows if probe.system.symbols[row] not in regimes]


@np.errstate(all="ignore")
def _rates(probe: Probe, row: int, far: float) -> list[tuple[Array, Array]]:
    """Drift and noise as shares of the state, at `far` times its size and at the square of that."""
    (present, past), found = probe.scatter(), []
    for _ in range(2):
        present[row] = far * abs(present[row])
        drift, noise = (part / present[row] for part in probe.terms(row, present, past))
        found.append((drift.sum(axis=0), np.sqrt((noise**2).sum(axis=0))))
    return found


def _grows(near: Array, far: Array) -> bool:
    return bool(((near > 0) & ((far > _GROWS * near) | (far == math.inf))).any())


@memoised
def _may_be_unbounded(system: System) -> bool:
    """By its form alone, which is all that the usual models pay for."""
    return any(
        not degree(entry, name) <= 1 or any(root.has(name) for root in entry.atoms(Root))
        for field in equations(system).fields
        for name, entry in zip(system.symbols, field, strict=True)
    )
