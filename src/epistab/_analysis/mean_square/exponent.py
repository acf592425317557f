"""The growth rate of the second moments, and the verdict.

Without delay P = E xx' solves P' = (L + N) P, with the operators of `renewal`, and the exponent is
the rightmost eigenvalue of L + N. With delay, or with many states, it is found as the 2c at which
the renewal equation of exp(-c t) x(t) has spectral radius 1. If no c to the right of the roots has
that radius, the exponent is twice the rightmost root. Both follow from the renewal equation.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._analysis.linear import Linear
from epistab._analysis.linear.eigenvalues import rightmost_eigenvalue
from epistab._analysis.linear.system import is_large, weighted
from epistab._analysis.mean_square.renewal import (
    Renewal,
    diagonal_blocks,
    drift_operator,
    noise_operator,
)
from epistab._analysis.winding import TINY
from epistab._errors import Undecided
from epistab._reasons import NO_NOTE, Note
from epistab._reasons.stability import StabilityReason

_STRIDE = math.log(8)
# These two are shares of the largest rate. Rounding moves a defective eigenvalue by a root of
# itself, which stays under the first. The second is the rounding of a simple eigenvalue.
_DEFECTIVE = 1e-2
_ZERO = 1e-15
_NEAREST = 1e-14  # of the noise's intensity: a line nearer to a root at 0 is lost in rounding
_LOG_ACCURACY = 1e-10  # of the line's distance from the roots: finer than the integral's accuracy


def renewal_radius(linear: Linear) -> float:
    """Below 1 exactly when mean-square stable: inf unless Ito's drift is stable, NaN if unknown."""
    try:
        return spectral_radius(linear)
    except Undecided:
        return math.nan


def spectral_radius(linear: Linear) -> float:
    return max((Renewal(block).spectral_radius for block in diagonal_blocks(linear)), default=0.0)


def is_mean_square_stable(linear: Linear) -> bool | None:
    """None on the boundary, and where the accuracy is not reached."""
    return verdict([Renewal(block) for block in diagonal_blocks(linear)])[0]


def verdict(blocks: list[Renewal]) -> tuple[bool | None, Note]:
    """One unstable block decides, even if another is undecided."""
    stable: bool | None = True
    note = NO_NOTE
    for block in blocks:
        try:
            if not _is_stable(block):
                return False, NO_NOTE
        except Undecided as error:
            stable, note = None, error.note
    return stable, note


def _is_stable(renewal: Renewal) -> bool:
    if renewal.drift_stable is False:
        return False
    if renewal.drift_stable is None:
        if exponent([renewal]) > 4 * renewal.roots.error:
            return False
    elif abs(renewal.spectral_radius - 1) > renewal.radius_error * renewal.spectral_radius:
        return renewal.spectral_radius < 1
    raise Undecided(StabilityReason.ON_MEAN_SQUARE_BOUNDARY())


def mean_square_exponent(linear: Linear) -> float | None:
    """The growth rate of E|x|^2. None where the accuracy is not reached."""
    try:
        return exponent([Renewal(block) for block in diagonal_blocks(linear)])
    except Undecided:
        return None


def exponent(blocks: list[Renewal]) -> float:
    if not blocks:
        raise Undecided(StabilityReason.ALL_STATES_CONSERVED())
    found = {block: _of_block(block) for block in blocks}
    known = max((value for value in found.values() if value is not None), default=-math.inf)
    if any(value is None and 2 * block.abscissa > known for block, value in found.items()):
        raise Undecided(StabilityReason.KERNEL_TAIL_SETS_MOMENT_DECAY())
    return known


def _of_block(renewal: Renewal) -> float | None:
    """None if the tail of a kernel sets it. It is then at most twice the block's abscissa."""
    linear = renewal.linear
    if not math.isfinite(renewal.abscissa):
        raise Undecided(renewal.roots.note)
    found = None
    if renewal.noisy:
        written_out = not (linear.has_memory or is_large(linear))
        found = _as_eigenvalue(renewal) if written_out else _by_search(renewal)
    if found is not None:
        return found
    if renewal.roots.rightmost is None or renewal.abscissa > renewal.roots.bound:
        return None
    if renewal.roots.note:
        raise Undecided(renewal.roots.note)
    return 2 * renewal.roots.bound


def _as_eigenvalue(renewal: Renewal) -> float | None:
    linear = renewal.linear
    operator = drift_operator(linear.drift[0]) + noise_operator(linear)
    found = rightmost_eigenvalue(operator).real
    size = max(linear.rate, abs(operator).max())
    # Where no noise feeds back into itself the eigenvalue is defective, and the root is better.
    beside_root = found - 2 * renewal.abscissa < _DEFECTIVE * size
    if beside_root and not renewal.radius_at(renewal.abscissa + size):
        return None
    return 0.0 if abs(found) < _ZERO * size else found


def _by_search(renewal: Renewal) -> float | None:
    """Twice the line on which the radius is 1, or None if it is less right up to the abscissa."""
    from scipy.optimize import brentq

    abscissa, linear = renewal.abscissa, renewal.linear
    sizes = np.array([lag.bound(max(abscissa, 0.0)) for lag in linear.lags])
    moving = (x for x, moved in zip(linear.noise, linear.moved, strict=True) if moved.any())
    strength = float(sum((weighted(sizes, abs(x)) ** 2).sum() for x in moving)) or 1.0
    nearest = math.log(
        max(SOLVER_ROUNDING * abs(abscissa), 10 * renewal.roots.error, _NEAREST * strength)
    )

    # The radius is about inversely proportional to the distance, so logarithms make it straight.
    @functools.cache
    def excess(distance: float) -> float:
        return math.log(renewal.radius_at(abscissa + math.exp(distance)) + TINY)

    clear = abscissa < -SOLVER_ROUNDING * strength
    near = far = max(nearest, math.log(abs(abscissa) if clear else strength))
    while excess(far) > 0:
        near, far = far, far + _STRIDE
    while excess(near) <= 0:
        if near == nearest or excess(near) < math.log(2 * TINY):
            return None
        far, near = near, max(nearest, near - max(_STRIDE, min(-excess(near), 4 * _STRIDE)))
    return 2 * (abscissa + math.exp(brentq(excess, near, far, xtol=_LOG_ACCURACY)))
