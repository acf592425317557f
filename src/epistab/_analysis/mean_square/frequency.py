"""Second moments of a stable system's response to white noise, as an integral over frequency.

For impulse responses f and g with Laplace transforms F and G, Parseval's identity gives

    integral of exp(-2 c t) f(t) g(t) dt = (1 / pi) Re integral of F(c + iw) conj G(c + iw) dw,

both from 0 to infinity. The transforms are entries of K_l(z) D(z)^-1, in the notation of `roots`,
and Gauss-Legendre panels are split until they resolve them.

The integrand falls like 1/w^2 and, with delay, never stops oscillating. A smooth window at W
removes the oscillating part of the tail and misses the rest by a series in 1/W, 1/W^3, ...,
which Richardson's extrapolation over windows at successive octaves cancels. What remains is a
weight on each node. This treatment of the tail is ours.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epistab._algebra.numeric import Array
from epistab._analysis.linear import Linear
from epistab._analysis.linear.lags import Complex
from epistab._analysis.linear.system import is_large
from epistab._analysis.winding import TINY, root_radius
from epistab._errors import Undecided
from epistab._reasons.stability import StabilityReason

Indices = NDArray[np.intp]

INTEGRAL_ACCURACY = 1e-8  # of each moment: a digit more than is printed
_NEGLIGIBLE = 1e-18  # of the largest moment: a smaller one is rounding, and cannot be resolved
_TAIL_MASS = 1e-3  # of a kernel: the older past is too faint to set the width of a panel
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
# Takes a panel's values to their last Legendre coefficients, which show whether it is resolved.
_LAST_TERMS = (np.polynomial.legendre.legvander(_NODES, 31) * _WEIGHTS[:, None]).T[-3:] * 30
_RICHARDSON = np.poly([1 / 2, 1 / 8, 1 / 32]) / np.prod([1 / 2, 7 / 8, 31 / 32])
_STEP = np.polyint(np.poly([1] * 6 + [-1] * 6))
_PANEL_PHASE = 30.0
_MOST_POINTS = 600_000
_MOST_ENTRIES = 16_000_000
_MOST_WORK = 2 * 10**9  # points, times the cube of the states
_ENTRIES_AT_ONCE = 2**19


@dataclass(frozen=True, eq=False)
class Response:
    """How noise that enters the states `inputs` shows in `taps`: lag * size + state."""

    linear: Linear
    taps: Indices
    inputs: Indices

    def moments(self, line: float, stability_margin: float, frequency: float = 0.0) -> Array:
        """[tap, tap, input, input]: the integral of exp(-2 line t) times two impulse responses.

        No root lies within `stability_margin` of the line. One is known near the `frequency`.
        """
        values, weights = self._quadrature(line, stability_margin, frequency)
        total = sum((part.T * weights) @ part for part in (values.real.copy(), values.imag.copy()))
        shape = (len(self.taps), len(self.inputs))
        return np.reshape(total, shape * 2).transpose(0, 2, 1, 3) / np.pi

    def spread(
        self, line: float, stability_margin: float, frequency: float
    ) -> Callable[[Array], Array]:
        """`moments` summed against an intensity, as a map that needs no table of them.

        It takes a matrix over the states, and returns one over every lag and state.
        """
        values, weights = self._quadrature(line, stability_margin, frequency)
        values = values.reshape(len(weights), len(self.taps), len(self.inputs)).swapaxes(0, 1)
        parts = np.concatenate([values.real, values.imag], axis=1)
        weights = np.tile(weights, 2)[:, None] / np.pi

        def covariance(intensity: Array) -> Array:
            driven = weights * (parts @ intensity[np.ix_(self.inputs, self.inputs)])
            found = np.zeros((len(self.linear.lags) * self.linear.size,) * 2)
            found[np.ix_(self.taps, self.taps)] = np.tensordot(driven, parts, ((1, 2), (1, 2)))
            return found

        return covariance

    def _quadrature(
        self, line: float, stability_margin: float, frequency: float
    ) -> tuple[Complex, Array]:
        longest = max(lag.reach(_TAIL_MASS) for lag in self.linear.lags) or TINY
        edges = self._first_edges(line, stability_margin, frequency)
        top = edges[-1]
        left, width = _split(edges[:-1], np.diff(edges), longest, 1)
        batches: list[tuple[Array, Array, Complex]] = []
        entries = max(len(self.taps) * len(self.inputs), self.linear.size**2 // 4)
        room = min(_MOST_POINTS, _MOST_ENTRIES // entries) // len(_NODES)
        room = min(room, _MOST_WORK // self.linear.size**3 // len(_NODES))
        settled: Array = np.zeros(1)
        for _ in range(200):
            if len(left) + sum(len(batch[0]) for batch in batches) > room:
                break
            nodes = left[:, None] + width[:, None] * (_NODES + 1) / 2
            weights = width[:, None] * _WEIGHTS / 2
            values = self._at(line + 1j * nodes.ravel()).reshape(*nodes.shape, -1)
            power = (weights[:, None] @ (values.real**2 + values.imag**2))[:, 0]
            scale = settled + power.sum(axis=0)
            if not np.isfinite(scale).all():
                break
            scale += _NEGLIGIBLE * scale.max() + TINY
            errors = abs(_LAST_TERMS @ values).max(axis=1) * np.sqrt(power * width[:, None])
            # Narrower than this a panel is resolved for certain, and only rounding is left.
            good = (errors <= INTEGRAL_ACCURACY * scale).all(axis=1)
            good |= width < min(stability_margin, 1 / longest)
            batches.append((nodes[good], weights[good], values[good]))
            settled = settled + power[good].sum(axis=0)
            left, width = _split(left[~good], width[~good], longest, 2)
            if len(left):
                continue
            nodes, weights, values = (np.concatenate(part) for part in zip(*batches, strict=True))
            batches = [(nodes, weights, values)]
            values = values.reshape(nodes.size, -1)
            now, before = _tail_weights(nodes.ravel() / top) * weights.ravel()
            # The sum of all entries shows the terms that only their products have.
            mixed = abs(values @ scale**-0.5) ** 2 / len(scale)
            change = abs((now - before) @ (values.real**2 + values.imag**2)) / scale
            if max(change.max(), abs((now - before) @ mixed)) <= 3 * INTEGRAL_ACCURACY:
                return values, now
            left, width = _split(np.array([top]), np.array([top]), longest, 1)
            top *= 2
        if is_large(self.linear):
            raise Undecided(StabilityReason.TOO_MANY_STATES_FOR_MOMENTS(size=self.linear.size))
        raise Undecided(StabilityReason.DELAYS_TOO_LONG_FOR_MOMENTS())

    def _first_edges(self, line: float, stability_margin: float, frequency: float) -> Array:
        try:
            radius = root_radius(self.linear, line) + abs(line)
        except Undecided:
            raise Undecided(StabilityReason.DELAYS_TOO_LONG_FOR_MOMENTS()) from None
        top = max(64 * radius, 200 / self._finest_age(radius))
        octaves = max(5, math.ceil(math.log2(top / radius)))
        parts = [np.append(0.0, top * 0.5 ** np.arange(octaves + 1))]
        if 0 < stability_margin < radius / 30:
            offsets = stability_margin * 4.0 ** np.arange(1, math.log(radius / stability_margin, 4))
            parts += [frequency - offsets, frequency + offsets] if frequency else [offsets]
        return np.unique(np.clip(np.concatenate(parts), 0, top))

    def _finest_age(self, radius: float) -> float:
        """The least gap between two lags that matters: frequencies below 1/gap cannot see it."""
        tapped = set((self.taps // self.linear.size).tolist())
        ages = []
        for index, lag in enumerate(self.linear.lags):
            ages.append((lag.shift, 0 if index in tapped else 1))
            if lag.kernel is not None:
                ages.append((lag.reach(_TAIL_MASS), 0 if index in tapped else 1))
        gaps = [
            abs(first - second)
            for (first, order), (second, other) in itertools.combinations(ages, 2)
            if min(1.0, abs(first - second) * radius) ** (1 + order + other) > INTEGRAL_ACCURACY
        ]
        return min(gaps, default=math.inf)

    def _at(self, z: Complex) -> Complex:
        size = self.linear.size
        lags, states = np.divmod(self.taps, size)
        drift = self.linear.drift.reshape(-1, size * size)
        found = np.empty((len(z), len(self.taps), len(self.inputs)), dtype=complex)
        step = max(1, _ENTRIES_AT_ONCE // size**2)
        for start in range(0, len(z), step):
            part = z[start : start + step]
            transforms = self.linear.transforms(part)
            matrices = -transforms @ drift
            matrices[:, :: size + 1] += part[:, None]
            solved: NDArray[np.inexact]
            if size == 1:
                solved = 1 / matrices[..., None]
            else:
                sources = np.eye(size)[None, :, self.inputs]
                solved = np.linalg.solve(matrices.reshape(-1, size, size), sources)
            found[start : start + step] = transforms[:, lags, None] * solved[:, states]
        return found


def _split(left: Array, width: Array, longest: float, fewest: int) -> tuple[Array, Array]:
    """Into pieces that resolve the longest lag, but few at a time, as it may not matter there."""
    counts = np.clip(np.ceil(width * longest / _PANEL_PHASE), fewest, 8).astype(int)
    pieces = np.repeat(width / counts, counts)
    places = np.arange(len(pieces)) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.repeat(left, counts) + places * pieces, pieces


def _tail_weights(share: Array) -> Array:
    """The extrapolated window that ends at 1, and the one that ends at 1/2."""
    mantissa, exponent = np.frexp(share)
    octave = np.minimum(-exponent, 5)
    falling = 0.5 - np.polyval(_STEP, 4 * mantissa - 3) / (2 * np.polyval(_STEP, 1))
    own = np.array([[*_RICHARDSON, 0, 0], [0, *_RICHARDSON, 0]])
    return (np.cumsum(own, axis=1) - own)[:, octave] + own[:, octave] * falling
