"""The rightmost root of a linear system's characteristic equation,

    det D(z) = 0,   D(z) = z I - sum_l A_l K_l(z),

where A_l is the drift through lag l, and K_l the Laplace transform of that lag: exp(-z tau) for a
discrete one. Without delay the roots are eigenvalues. With delay, Newton's method steps from z to
z - s, with s the least eigenvalue of D(z) v = s D'(z) v. This is the method of successive linear
problems (Ruhe 1973, as given in NEP-PACK's `mslp`). The argument principle then counts the roots to
the right of the best one, and the search ends only when that count is zero.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from epistab._algebra.tolerances import COEFFICIENT_ROUNDING, RESULT_ROUNDING, SOLVER_ROUNDING
from epistab._analysis.linear import Linear
from epistab._analysis.linear.eigenvalues import rightmost_eigenvalue
from epistab._analysis.linear.lags import Complex
from epistab._analysis.linear.system import SameDrift, weighted
from epistab._analysis.winding import TINY, root_radius, scan_line
from epistab._errors import Undecided
from epistab._reasons import NO_NOTE, Note
from epistab._reasons.stability import StabilityReason

# Of the slowest scale of the roots: how far right of the best root the others are counted. It is
# the accuracy to which that root is shown to be the rightmost.
_COUNTING_GAP = 1e-10
# Newton's method has converged when its step is below these shares of the root and of the fastest
# rate. The second serves a root at 0, and is the rounding of one operation.
_STEP_OF_ROOT, _STEP_OF_RATE = 1e-13, 1e-16
_STALLED = 1e-7  # of a defective root, where the steps stall at the square root of rounding
_MOST_ROUNDS = 80


@dataclass(frozen=True)
class Spectrum:
    """No root has a real part above `bound` + `error`. `rightmost` attains it, if one is known."""

    bound: float
    error: float
    rightmost: complex | None  # its imaginary part is not negative
    note: Note = NO_NOTE
    decided_stable: bool = False  # no root on or right of the axis, though none is known

    @property
    def stable(self) -> bool | None:
        if self.rightmost is None:
            return True if self.decided_stable else None
        return None if self.marginal else self.bound < 0

    @property
    def marginal(self) -> bool:
        return self.rightmost is not None and abs(self.bound) <= self.error


def spectrum(linear: Linear) -> Spectrum:
    """Of the drift as it stands in `linear`. Call `as_ito` first for the mean's."""
    drift = linear.without_noise()
    if not drift.size:
        return Spectrum(-math.inf, 0.0, None, StabilityReason.ALL_STATES_CONSERVED(), True)
    parts = [_of_block(SameDrift(drift.restricted(block))) for block in drift.blocks()]
    unstable = [part for part in parts if part.stable is False]
    best = max(parts, key=lambda part: part.bound)
    if best.rightmost is None and unstable:
        return Spectrum(
            (known := max(unstable, key=lambda part: part.bound)).bound,
            known.error,
            known.rightmost,
            StabilityReason.ROOT_MAY_NOT_BE_RIGHTMOST(),
        )
    # A marginal part decides the verdict even if rounding puts it behind a stable one.
    return next((part for part in parts if part.marginal), best) if best.stable else best


@functools.lru_cache(maxsize=2048)
def _of_block(drift: SameDrift) -> Spectrum:
    block = drift.linear.balanced()[0]
    if not block.has_memory:
        return _found(block, rightmost_eigenvalue(block.drift[0]))
    return _with_delay(SameDrift(block))


@functools.lru_cache(maxsize=16)
def _with_delay(balanced: SameDrift) -> Spectrum:
    """Kept too, since the verdicts with noise ask again for a block in its balanced units."""
    block = balanced.linear
    at_zero = np.linalg.eigvals(-block.characteristic(np.zeros(1, dtype=complex))[0].real)
    try:
        return _search(block, at_zero.astype(complex))
    except Undecided as error:
        return Spectrum(math.inf, 0.0, None, error.note)


def _search(block: Linear, guesses: Complex) -> Spectrum:
    """Keeps a line with no root to its right, and moves it left until it meets one."""
    radius = root_radius(block, 0.0)
    longest = max(lag.reach(0.01) for lag in block.lags)
    floor = max(lag.abscissa for lag in block.lags) * 0.999
    rightmost_first = guesses[np.argsort(-guesses.real)][:4]
    best = _best_root(block, np.append(rightmost_first, 1j * min(radius, 2 / longest)), floor, None)
    clear, occupied = radius * 1.001 + TINY, -math.inf
    stride = min(radius, 1 / longest)
    for _ in range(_MOST_ROUNDS):
        found = None if best is None else _found(block, best)
        if found is not None and found.bound >= occupied:
            line = found.bound + max(
                10 * found.error, _COUNTING_GAP * min(radius, 1.0 / longest, 1.0)
            )
        elif math.isfinite(occupied):
            found, line = None, (occupied + clear) / 2
        else:
            line, stride = max(floor, min(clear, stride) - stride * 1.0001), 1.5 * stride
        count, hints = scan_line(block, line, best)
        if count == 0 and found is not None:
            return found
        if count == 0 and line == floor:
            note = StabilityReason.KERNEL_TAIL_SETS_DECAY(
                bound=floor if floor < -SOLVER_ROUNDING * stride else 0
            )
            return Spectrum(floor, 0.0, None, note, decided_stable=True)
        clear, occupied = (line, occupied) if count == 0 else (clear, line)
        best = _best_root(block, hints, floor, best)
    raise Undecided(StabilityReason.ROOTS_NOT_COUNTED())


def _best_root(block: Linear, z: Complex, floor: float, known: complex | None) -> complex | None:
    roots = [*polish(block, z, floor), *([] if known is None else [known])]
    return complex(max(roots, key=lambda root: root.real)) if roots else None


@np.errstate(all="ignore")  # points that overflow are dropped
def polish(block: Linear, z: Complex, floor: float = -math.inf) -> Complex:
    """The roots that Newton's method reaches from these points.

    Each step solves the linearised eigenproblem, so repeated roots of like groups converge fast.
    """
    settled = []
    scale = block.rate or abs(block.drift[0]).max()
    before = np.full(len(z), np.inf)
    for _ in range(60):
        matrices, derivatives = block.characteristic(z), block.characteristic_derivative(z)
        usable = np.isfinite(matrices + derivatives).all(axis=(1, 2)) & (z.real > floor)
        usable[usable] = np.linalg.slogdet(derivatives[usable])[0] != 0
        z, before = z[usable], before[usable]
        ratios = np.linalg.solve(derivatives[usable], matrices[usable])
        steps = np.linalg.eigvals(np.where(np.isfinite(ratios), ratios, 1e300))
        step = steps[np.arange(len(z)), np.argmin(abs(steps), axis=1)]
        z, size = z - step, abs(step)
        stalled = (size >= before) & (size < _STALLED * abs(z))
        done = (size <= _STEP_OF_ROOT * abs(z) + _STEP_OF_RATE * scale) | stalled
        settled.append(z[done])
        z, before = z[~done], size[~done]
        if not len(z):
            break
    return np.concatenate(settled)


def _found(block: Linear, root: complex) -> Spectrum:
    """The error is how far rounding in the coefficients can move the root."""
    z = np.array([root])
    terms = weighted(abs(block.transforms(z)[0]), abs(block.drift))
    size = max(block.rate, float(terms.sum(axis=1).max()))
    left, values, right = np.linalg.svd(block.characteristic(z)[0])
    null = values <= max(values[-1], RESULT_ROUNDING * size)
    derivative = (
        left[:, null].conj().T @ block.characteristic_derivative(z)[0] @ right[null].conj().T
    )
    leverage = max(np.linalg.svd(derivative, compute_uv=False)[-1], math.sqrt(COEFFICIENT_ROUNDING))
    error = float(COEFFICIENT_ROUNDING * size / leverage)
    real = 0.0 if abs(root.real) <= error else root.real
    return Spectrum(real, error, complex(real, 0.0 if abs(root.imag) <= error else abs(root.imag)))
