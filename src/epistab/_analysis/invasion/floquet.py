"""The Floquet exponent of the infected equations along the periodic disease-free orbit.

For x' = A(t) x with period T it is log(spectral radius of X(T))/T, where X(0) is the identity. A
step of length h multiplies X by exp(h (A1 + A2)/2 + sqrt(3) h^2 [A2, A1]/12), with A1 and A2 at the
two Gauss nodes. This is the fourth-order Magnus method of Iserles and Norsett (1999), as given at
imathworks.com/math/magnus-expansion-and-two-point-gauss-quadrature-rule.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SOLVER_ROUNDING, SUM_ROUNDING
from epistab._analysis.infection_free.block import Block, compiled, log_rate
from epistab._analysis.infection_free.failures import Unresolved
from epistab._analysis.infection_free.orbit import Orbit
from epistab._analysis.infection_free.seasons import season_edges
from epistab._analysis.invasion.moments import affine_form, stays_positive
from epistab._analysis.invasion.result import Invasion, computed
from epistab._analysis.linear.periodic import magnus_exponent, magnus_times
from epistab._model.kernels import gauss_rule
from epistab._structure.jacobian import jacobian_function

_MOST_ENTRIES = 2_000_000


def by_floquet(block: Block) -> Invasion | None:
    period = block.period
    if block.system.pulses:
        return None
    if period is None or block.system.has_memory or not _noise_averages_out(block):
        return None
    try:
        orbit = Orbit(block, period) if block.moving else None
        before, per_cycle = math.nan, 4 if block.scalar else 64
        while (
            len(edges := season_edges(block, period, per_cycle)) * 16 * block.size**2
            < _MOST_ENTRIES
        ):
            value, size = (_mean_rate if block.scalar else _magnus)(block, orbit, edges)
            error = abs(value - before) + size * (orbit.error if orbit else SUM_ROUNDING)
            if abs(value - before) <= SOLVER_ROUNDING * size:
                return computed(value, error, "floquet")
            before, per_cycle = value, 2 * per_cycle
    except Unresolved:
        pass
    return None


def _noise_averages_out(block: Block) -> bool:
    """With a rate linear in a linear background, the orbit of the mean gives the exponent."""
    noisy = [any(g != 0 for g in state.noise) for state in block.system.states]
    if not any(noisy[block.size :]):
        return block.scalar or not any(noisy)
    form = affine_form(block.system, block.moving) if block.scalar else None
    if form is None or form.curved:
        return False
    drift = block.linear().restricted(block.background).drift[0]
    return block.moving == 1 or stays_positive(form, drift)


def _mean_rate(block: Block, orbit: Orbit | None, edges: Array) -> tuple[float, float]:
    times, weights = (part.ravel() for part in gauss_rule(edges[:-1], edges[1:]))
    rates = along(block, compiled(block.system, log_rate(block.system)), orbit, times)[0]
    return float(rates @ weights / edges[-1]), float(abs(rates) @ weights / edges[-1])


def _magnus(block: Block, orbit: Orbit | None, edges: Array) -> tuple[float, float]:
    return magnus_exponent(jacobian_along(block, orbit, magnus_times(edges)), edges)


def jacobian_along(block: Block, orbit: Orbit | None, times: Array) -> Array:
    """The Jacobian of the infected equations, as [entry, time]."""
    system, size = block.system, block.size
    drifts = tuple(state.drift for state in system.states[:size])
    jacobian = jacobian_function(system, drifts, system.symbols[:size])
    return along(block, jacobian, orbit, times).reshape(size * size, -1)


def along(block: Block, function: Callable[..., Array], orbit: Orbit | None, times: Array) -> Array:
    state: list[Array] = list(block.start)
    if orbit:
        state[block.size : block.size + block.moving] = orbit(times)
    values = function(state, [times], block.regime.constants)
    if not np.isfinite(values).all():
        raise Unresolved
    return values
