"""The growth rate of the second moments, and the verdict."""

from __future__ import annotations

import functools
import math

import numpy as np

from epistab._analysis.linear import Linear
from epistab._analysis.linear.eigenvalues import rightmost_eigenvalue
from epistab._analysis.mean_square.frequency import Undecided
from epistab._analysis.mean_square.loop import Loop, diagonal_blocks, drift_operator, noise_operator

_STRIDE = math.log(8)


def noise_gain(linear: Linear) -> float:
    """Below 1 exactly when mean-square stable: inf unless Ito's drift is stable, NaN if unknown."""
    try:
        return gain(linear)
    except Undecided:
        return math.nan


def gain(linear: Linear) -> float:
    return max((Loop(block).gain for block in diagonal_blocks(linear)), default=0.0)


def is_mean_square_stable(linear: Linear) -> bool | None:
    """None on the boundary, and where the accuracy is not reached."""
    return verdict([Loop(block) for block in diagonal_blocks(linear)])[0]


def verdict(loops: list[Loop]) -> tuple[bool | None, str]:
    doubt = ""
    for loop in loops:
        try:
            if not _is_stable(loop):
                return False, ""
        except Undecided as reason:
            doubt = str(reason)
    return (None if doubt else True), doubt


def _is_stable(loop: Loop) -> bool:
    if loop.drift_stable is False:
        return False
    if loop.drift_stable is None:
        if _of_block(loop) > 4 * loop.roots.error:
            return False
    elif abs(loop.gain - 1) > loop.gain_error * loop.gain:
        return loop.gain < 1
    raise Undecided("This lies on the boundary of mean-square stability, to within rounding.")


def mean_square_exponent(linear: Linear) -> float | None:
    """The growth rate of E|x|^2. None where the accuracy is not reached."""
    try:
        return exponent([Loop(block) for block in diagonal_blocks(linear)])
    except Undecided:
        return None


def exponent(loops: list[Loop]) -> float:
    if not loops:
        raise Undecided("Conserved totals fix every state.")
    known, tails = -math.inf, []
    for loop in loops:
        try:
            known = max(known, _of_block(loop))
        except _SetByTail as tail:
            tails.append((2 * loop.edge, tail))
    for most, reason in tails:
        if most > known:
            raise reason
    return known


class _SetByTail(Undecided):
    """The block's exponent is at most twice its edge."""


def _of_block(loop: Loop) -> float:
    linear = loop.linear
    if not math.isfinite(loop.edge):
        raise Undecided(loop.roots.note)
    found = None
    if loop.noisy:
        found = _with_delay(loop) if linear.has_memory else _without_delay(loop)
    if found is not None:
        return found
    if loop.roots.rightmost is None or loop.edge > loop.roots.bound:
        raise _SetByTail("The tail of a kernel sets the rate at which the second moments decay.")
    if loop.roots.note:
        raise Undecided(loop.roots.note)
    return 2 * loop.roots.bound


def _without_delay(loop: Loop) -> float | None:
    linear = loop.linear
    operator = drift_operator(linear.drift[0]) + noise_operator(linear)
    found = rightmost_eigenvalue(operator).real
    size = max(linear.rate, abs(operator).max())
    # Where the noise closes no loop the eigenvalue is defective, and the root is more accurate.
    if found - 2 * loop.edge < 1e-2 * size and not loop.gain_on(loop.edge + size):
        return None
    return 0.0 if abs(found) < 1e-15 * size else found


def _with_delay(loop: Loop) -> float | None:
    """Twice the line on which the gain is 1, or None if the gain is less right up to the edge."""
    from scipy.optimize import brentq

    edge, linear = loop.edge, loop.linear
    sizes = np.array([lag.bound(max(edge, 0.0)) for lag in linear.lags])
    strength = float((np.tensordot(sizes, abs(linear.noise), (0, 1)) ** 2).sum()) or 1.0
    nearest = math.log(max(1e-9 * abs(edge), 10 * loop.roots.error, 1e-14 * strength))

    # The gain is about inversely proportional to the distance, so logarithms make it straight.
    @functools.cache
    def excess(distance: float) -> float:
        return math.log(loop.gain_on(edge + math.exp(distance)) + 1e-300)

    near = far = max(nearest, math.log(abs(edge) if edge < -1e-9 * strength else strength))
    while excess(far) > 0:
        near, far = far, far + _STRIDE
    while excess(near) <= 0:
        if near == nearest or excess(near) < -690:
            return None
        far, near = near, max(nearest, near - max(_STRIDE, min(-excess(near), 4 * _STRIDE)))
    return 2 * (edge + math.exp(brentq(excess, near, far, xtol=1e-10)))
