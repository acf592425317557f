"""The noise margin: the factor s on the noise at which mean-square stability ends.

The kernel of the renewal equation is quadratic in Ito noise, so s = (spectral radius)^(-1/2).
Stratonovich noise also adds s^2 C to the drift. Without delay, s is then the least factor at which
L_A + s^2 (L_C + N) is singular, with the operators of `renewal`. Otherwise, and with many
states, it is searched for.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._analysis.linear import Linear
from epistab._analysis.linear.switched import StandIn
from epistab._analysis.linear.system import is_large
from epistab._analysis.mean_square.exponent import spectral_radius
from epistab._analysis.mean_square.renewal import (
    Renewal,
    diagonal_blocks,
    drift_operator,
    noise_operator,
)
from epistab._analysis.mean_square.switched import switched_margin
from epistab._errors import Undecided
from epistab._reasons.stability import StabilityReason

_RUNG = 2**0.5
_RUNGS = 24
# The largest relative error of the spectral radius that leaves six digits of the margin.
RADIUS_ACCURACY = 2e-6
# Rounding scatters a double eigenvalue by about its square root, and a triple one by its cube root.
_REAL = 1e-4  # of its real part: an imaginary part below this may be such scatter
_SCATTERED_ZERO = 1e-6  # of the largest eigenvalue: one below this may be a scattered 0
_UNSTABLE = 1e-15  # of the largest entry: the rounding of a simple eigenvalue
# For Brent's method, as shares of the root and of the first rung. Both are finer than the radius.
_OF_ROOT, _OF_START = 1e-10, 1e-14


def noise_margin(linear: Linear) -> float | None:
    """0 unless the drift is stable, and None if no factor ends stability. May raise Undecided."""
    least, undecided = math.inf, []
    if isinstance(linear, StandIn) and linear.process.switches:
        parts = map(linear.process.restricted, linear.process.stack.blocks())
        least = min((switched_margin(part.balanced()) for part in parts), default=least)
        return least if least < math.inf else None
    for block in diagonal_blocks(linear):
        try:
            least = min(least, _of_block(block))
        except Undecided as error:
            undecided.append(error)
    for cause in undecided:
        if least > (cause.searched if isinstance(cause, _NoLossFound) else 0.0):
            raise cause
    return least if least < math.inf else None


def _of_block(block: Linear) -> float:
    renewal = Renewal(replace(block, stratonovich=False) if block.stratonovich else block)
    if 0 < renewal.spectral_radius < math.inf and renewal.radius_error > RADIUS_ACCURACY:
        raise Undecided(StabilityReason.NOISE_MARGIN_NEAR_ROOT())
    as_ito = renewal.spectral_radius**-0.5 if renewal.spectral_radius else math.inf
    if not as_ito or not block.stratonovich or not block.ito_correction.any():
        return as_ito
    if not (block.has_memory or is_large(block)):
        return _stratonovich_without_delay(block)
    rate = abs(block.drift).max() / abs(block.ito_correction).max()
    start = min(as_ito, math.sqrt(rate)) / 4
    return first_loss(lambda factor: replace(block, noise=factor * block.noise), start)


def _stratonovich_without_delay(block: Linear) -> float:
    """The moments' operator is linear in the factor's square, and is singular at the boundary."""
    quiet = drift_operator(block.drift[0])
    added = drift_operator(block.ito_correction[0]) + noise_operator(block)
    values = np.linalg.eigvals(np.linalg.solve(-quiet, added))
    real = values.real[abs(values.imag) <= _REAL * values.real]
    for value in np.sort(real[real > RESULT_ROUNDING * abs(values).max()])[::-1]:
        # Rounding makes small values out of zeros, so each is confirmed.
        beyond = quiet + 1.001 * added / value
        if np.linalg.eigvals(beyond).real.max() > _UNSTABLE * abs(beyond).max():
            return float(value**-0.5)
        if value > _SCATTERED_ZERO * abs(values).max():
            raise Undecided(StabilityReason.NOISE_MARGIN_LOST_IN_ROUNDING())
    return math.inf


class _NoLossFound(Undecided):
    def __init__(self, searched: float) -> None:
        super().__init__(StabilityReason.NO_LOSS_OF_STABILITY_FOUND(searched=searched))
        self.searched = searched


def first_loss(family: Callable[[float], Linear], start: float) -> float:
    """Where stability ends, up a geometric ladder. The family is stable at 0."""
    from scipy.optimize import brentq

    @functools.cache
    def excess(value: float) -> float:
        return 1 - 2 / (1 + spectral_radius(family(value)))

    low, high = 0.0, start
    for _ in range(_RUNGS):
        if excess(high) > 0:
            return float(
                brentq(excess, low, high, xtol=_OF_START * start, rtol=_OF_ROOT, maxiter=300)
            )
        low, high = high, high * _RUNG
    raise _NoLossFound(low)
