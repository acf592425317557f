"""Fluctuations round a stable equilibrium at which the noise does not vanish.

The linear-noise approximation holds the noise at its intensity Q at the equilibrium. With the
fundamental solution X of the linearised drift, Ito's isometry gives the stationary covariance

    C = integral from 0 to infinity of X(t) Q X(t)' dt.

Without delay it solves Lyapunov's equation A C + C A' + Q = 0. For delay, see `frequency`.
"""

from __future__ import annotations

import numpy as np

from epistab._algebra.numeric import Array
from epistab._analysis.linear import Linear, Linearisation
from epistab._analysis.linear.lyapunov import Lyapunov
from epistab._analysis.linear.system import is_large
from epistab._analysis.mean_square.exponent import is_mean_square_stable
from epistab._analysis.mean_square.frequency import Response
from epistab._analysis.mean_square.renewal import drift_operator
from epistab._analysis.roots import Spectrum, spectrum
from epistab._analysis.scope import constructs
from epistab._errors import Undecided
from epistab._reasons import NO_NOTE, Note
from epistab._reasons.stability import StabilityReason
from epistab._structure.conservation import conservation_laws, driving_states, first_integrals

# Of the rightmost root. The covariance grows like its inverse, so this leaves six digits.
_ROOT_ACCURACY = 1e-6
# Of the terms of a conserved total's variance: what their rounding leaves where they cancel.
_LEAK = 1e-14


def stationary_covariance(linearisation: Linearisation) -> tuple[Array | None, Note]:
    """The linear-noise approximation over all states, NaN for accumulators, and a note."""
    try:
        covariance = _covariance(linearisation)
    except Undecided as error:
        return None, error.note
    if wide := _as_wide_as_their_level(linearisation, covariance):
        return covariance, StabilityReason.FLUCTUATIONS_TOO_WIDE(names=tuple(wide))
    if not linearisation.why_no_linear_noise:
        linear = linearisation.stochastic.linear
        if linear.noise.any() and is_mean_square_stable(linear) is False:
            return covariance, StabilityReason.NOISE_FAR_FROM_CONSTANT()
    return covariance, NO_NOTE


def _as_wide_as_their_level(linearisation: Linearisation, covariance: Array) -> list[str]:
    """Compartments that the normal law would make negative more than 2% of the time."""
    system, levels = linearisation.scenario.system, linearisation.equilibrium.state
    found = zip(system.states, levels, covariance.diagonal(), strict=True)
    return [
        state.symbol.name
        for state, level, variance in found
        if not state.real and level > 0 and 4 * variance > level**2
    ]


def _covariance(linearisation: Linearisation) -> Array:
    if names := constructs(linearisation.scenario.system):
        raise Undecided(StabilityReason.COVARIANCE_WITH_EVENTS(constructs=names))
    if linearisation.why_no_linear_drift:
        raise Undecided(linearisation.why_no_linear_drift)
    if linearisation.equilibrium.sliding:
        raise Undecided(linearisation.why_no_linear_noise)
    scenario, reduced = linearisation.scenario, linearisation.deterministic
    roots = spectrum(reduced.linear)
    if not roots.stable:
        unknown = roots.stable is None and not roots.marginal
        raise Undecided(roots.note if unknown else StabilityReason.COVARIANCE_NEEDS_STABILITY())
    if roots.error > _ROOT_ACCURACY * abs(roots.bound):
        raise Undecided(StabilityReason.COVARIANCE_NEAR_ROOT())
    noise = _constant_noise(linearisation)
    intensity = noise.T @ scenario.correlation @ noise
    totals = np.concatenate([conservation_laws(scenario), first_integrals(scenario)])
    leak, size = (
        ((t @ q) * t).sum(1) for t, q in [(totals, intensity), (abs(totals), abs(intensity))]
    )
    if (leak > _LEAK * size).any():
        raise Undecided(StabilityReason.NOISE_MOVES_CONSERVED_TOTAL())
    kept = [scenario.system.names.index(name) for name in reduced.linear.names]
    linear, units = reduced.linear.balanced()
    inner = _solve(linear, roots, intensity[np.ix_(kept, kept)] / np.outer(units, units))
    embedding = np.nan_to_num(reduced.embedding) * units
    covariance = embedding @ inner @ embedding.T
    counting = np.setdiff1d(np.arange(len(covariance)), driving_states(scenario.system))
    covariance[counting] = covariance[:, counting] = np.nan
    return (covariance + covariance.T) / 2


def _constant_noise(linearisation: Linearisation) -> Array:
    """As [noise, state], with 0 for accumulators."""
    driving = list(driving_states(linearisation.scenario.system))
    values = np.zeros_like(linearisation.noise_at_rest)
    values[:, driving] = linearisation.noise_at_rest[:, driving]
    if not np.isfinite(values).all():
        raise Undecided(StabilityReason.NOISE_NOT_FINITE_AT_REST())
    if np.ptp(values, axis=2).any():
        raise Undecided(StabilityReason.FLUCTUATIONS_NOT_STATIONARY())
    return values[..., 0]


def _solve(linear: Linear, roots: Spectrum, intensity: Array) -> Array:
    covariance = np.zeros_like(intensity)
    if not intensity.any():
        return covariance
    if linear.has_memory:
        inputs = np.flatnonzero(intensity.any(axis=0))
        response = Response(linear, np.arange(linear.size), inputs)
        spread = response.spread(0.0, -roots.bound, abs((roots.rightmost or 0j).imag))
        return spread(intensity)[: linear.size, : linear.size]
    if is_large(linear):
        return Lyapunov(linear.drift[0]).solve(intensity)
    upper = np.triu_indices(linear.size)
    solved = np.linalg.solve(drift_operator(linear.drift[0]), -intensity[upper])
    covariance[upper] = covariance.T[upper] = solved
    return covariance
