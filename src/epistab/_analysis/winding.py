"""Count the characteristic roots to the right of a vertical line, by Cauchy's argument principle.

The roots of det D(z) = 0 inside a closed curve number

    (1 / 2 pi i) * integral of trace(D(z)^-1 D'(z)) dz,

which is the winding number of det D round 0. The curve is the line, closed by an arc beyond all
roots to its right. Along the line the argument of det D is followed in small steps. On the arc
D(z) / z is near the identity, so the change is known from the arc's end. The coefficients are real,
so the upper half is enough. Where the argument cannot be followed, Undecided is raised.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from epistab._algebra.numeric import Array
from epistab._analysis.linear import Linear
from epistab._analysis.linear.lags import Complex
from epistab._analysis.linear.system import weighted
from epistab._errors import Undecided
from epistab._reasons.stability import StabilityReason

_MOST_ENTRIES = 2 * 10**7  # points on the line, times the entries of a matrix
_POINTS_FOR_A_STATE = 50
_MOST_WORK = 4 * 10**10  # points, times the cube of the states: some tens of seconds
_ENTRIES_AT_ONCE = 2**19
_HINTS = 12
TINY = 1e-300  # added to keep a divisor or a logarithm's argument off 0; negligible beside any rate
_LARGEST_INCREMENT = 1.5  # radians in one step: under pi / 2, so that no whole turn is mistaken
_FINEST_STEP = 1e-15  # of the height: a few doubles apart, so a root lies on the line itself
_SLIGHT = 1e-3  # of the scale at hand: moves a point clear of rounding, and not far


def root_radius(linear: Linear, real_part: float) -> float:
    """No root on or to the right of the line is farther from 0."""
    return _spectral_radius(abs(linear.drift[0]) + _delayed_bound(linear, real_part))


def scan_line(linear: Linear, real_part: float, root: complex | None) -> tuple[int, Complex]:
    """The count, and points that lie near the rightmost of the roots close to the line.

    `root` is a known one near the line, round which the points start out dense.
    """
    top = 1.05 * root_radius(linear, real_part) + _SLIGHT * abs(real_part) + TINY
    heights = _first_heights(linear, real_part, top, root)
    phases, derivatives = _log_determinant(linear, real_part + 1j * heights)
    while True:
        increments = np.angle(phases[1:] * phases[:-1].conj())
        # A root at distance d gives the logarithm a derivative of 1/d, so none can hide in a gap.
        steep = np.maximum(abs(derivatives[1:]), abs(derivatives[:-1])) * np.diff(heights)
        coarse = np.flatnonzero(
            (steep > _LARGEST_INCREMENT) | (abs(increments) > _LARGEST_INCREMENT)
        )
        if not coarse.size:
            break
        added = (heights[coarse, None] + np.diff(heights)[coarse, None] * [0.25, 0.5, 0.75]).ravel()
        if (np.diff(heights)[coarse] < _FINEST_STEP * heights[coarse + 1]).any():
            raise Undecided(StabilityReason.ROOTS_NOT_COUNTED())
        _check_size(linear, len(heights) + len(added))
        more = _log_determinant(linear, real_part + 1j * added)
        places = np.repeat(coarse + 1, 3)
        heights = np.insert(heights, places, added)
        phases = np.insert(phases, places, more[0])
        derivatives = np.insert(derivatives, places, more[1])
    # Beyond the radius, each eigenvalue of the matrix over z stays in the right half plane.
    end = np.array([real_part + 1j * top])
    factors = np.linalg.eigvals(linear.characteristic(end)[0] / end)
    closing = linear.size * np.angle(end[0]) + np.angle(factors).sum()
    return round((closing - increments.sum()) / np.pi), _hints(
        real_part + 1j * heights, derivatives
    )


def _delayed_bound(linear: Linear, real_part: float) -> Array:
    bounds = [lag.bound(real_part) for lag in linear.lags[1:]]
    total = weighted(np.array(bounds), abs(linear.drift[1:]))
    if not np.isfinite(total).all():
        raise Undecided(StabilityReason.ROOTS_NOT_COUNTED())
    return total


def _spectral_radius(matrix: Array) -> float:
    return float(abs(np.linalg.eigvals(matrix)).max())


def _first_heights(linear: Linear, real_part: float, top: float, root: complex | None) -> Array:
    """Even ones as far as the delays can turn the determinant, and geometric ones beyond."""
    longest = max(lag.reach(0.001) for lag in linear.lags) or 1 / top
    ladder = top * 0.7 ** np.arange(max(4, np.log(8 * top * longest) / 0.357))
    reach = top
    if top * longest > 50:
        z = real_part + 1j * ladder[:, None, None]
        resolvent = abs(np.linalg.inv(z * np.eye(linear.size) - linear.drift[0]))
        radii = abs(np.linalg.eigvals(resolvent @ _delayed_bound(linear, real_part))).max(axis=1)
        frequency = abs(np.linalg.eigvals(linear.drift[0]).imag).max()
        reach = min(top, 2 * max(frequency, ladder[radii > 0.3].max(initial=0.0)))
    _check_size(linear, reach * longest)
    parts: list[Any] = [[0.0], ladder, np.linspace(0, reach, int(reach * longest) + 8)]
    if root is not None and (gap := abs(real_part - root.real)) > 0:
        offsets = gap * 2.0 ** np.arange(max(1, np.log2(top / gap)))
        parts += [abs(root.imag) + offsets, abs(root.imag) - offsets, [abs(root.imag)]]
    return np.unique(np.clip(np.concatenate(parts), 0, top))


def _check_size(linear: Linear, points: float) -> None:
    """Each root near the line turns the determinant, so many states need many points."""
    if points * (linear.size**2 + 20) < _MOST_ENTRIES:
        return
    if not points < _POINTS_FOR_A_STATE * linear.size:
        raise Undecided(StabilityReason.ROOTS_NOT_COUNTED())
    if points * linear.size**3 > _MOST_WORK:
        raise Undecided(StabilityReason.TOO_MANY_STATES_FOR_ROOTS(size=linear.size))


def _log_determinant(linear: Linear, z: Complex) -> tuple[Complex, Complex]:
    """Its phase, as the determinant over its size, and its derivative."""
    phases, derivatives = [], []
    for part in np.array_split(z, 1 + len(z) * linear.size**2 // _ENTRIES_AT_ONCE):
        matrices = linear.characteristic(part)
        phases.append(np.linalg.slogdet(matrices)[0])
        if not (abs(phases[-1]) > 0).all():
            raise Undecided(StabilityReason.ROOTS_NOT_COUNTED())
        ratios = np.linalg.solve(matrices, linear.characteristic_derivative(part))
        derivatives.append(np.trace(ratios, axis1=1, axis2=2))
    return np.concatenate(phases), np.concatenate(derivatives)


def _hints(z: Complex, derivatives: Complex) -> Complex:
    """One Newton step from each peak of the logarithm's derivative."""
    sizes = np.concatenate([[0.0], abs(derivatives), [0.0]])
    peaks = (sizes[1:-1] >= sizes[:-2]) & (sizes[1:-1] >= sizes[2:]) & (sizes[1:-1] > 0)
    peaks[0] = derivatives[0] != 0
    targets = z[peaks] - 1 / derivatives[peaks]
    # Newton's method never leaves the real axis, so real points are lifted off it.
    targets += 1j * _SLIGHT / abs(derivatives[peaks]) * (targets.imag == 0)
    nearest = np.argsort(-abs(derivatives[peaks]))[: _HINTS // 3]
    return targets[np.union1d(np.argsort(-targets.real)[:_HINTS], nearest)]
