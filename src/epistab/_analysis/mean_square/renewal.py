"""The renewal equation of the second moments, and its spectral radius.

For dx = A[x] dt + sum_k G_k[x] dW_k, where A and G_k may read the past, let X(t) be the fundamental
solution of the drift, and Q(t) = sum_jk correlation_jk E G_j[x] G_k[x]' the intensity of the noise.
Variation of constants and Ito's isometry give

    Q(t) = F(t) + integral from 0 to t of K(t - s) Q(s) ds,
    K(t) Q = sum_jk correlation_jk G_j[X](t) Q G_k[X](t)',

where F comes from the history. K keeps matrices positive semidefinite, so E|x|^2 decays exactly
when the drift is stable and the integral of K over all t > 0 has spectral radius below 1. Without
delay that integral is -N L^-1, with L P = A P + P A' and N P = sum_jk correlation_jk G_j P G_k'.

The derivation is ours. Appleby, Mao and Riedle (2009) give a necessary and sufficient condition for
geometric Brownian motion with delay, according to their abstract.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from epistab._algebra.graphs import components
from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import COEFFICIENT_ROUNDING, RESULT_ROUNDING, SUM_ROUNDING
from epistab._analysis.linear import Linear
from epistab._analysis.linear.eigenvalues import rightmost_eigenvalue
from epistab._analysis.linear.system import SameDrift, is_large
from epistab._analysis.mean_square.frequency import INTEGRAL_ACCURACY, Indices, Response
from epistab._analysis.mean_square.iteration import iterated_radius, radius_without_delay
from epistab._analysis.roots import Spectrum, spectrum
from epistab._analysis.winding import root_radius, scan_line
from epistab._errors import Undecided
from epistab._reasons.stability import StabilityReason
from epistab._threads import cached_property

# Of the fastest rate. Roots farther from the axis need not be located, since rounding then moves
# the spectral radius by under 2e-9.
_CLEAR = 1e-5
_LARGEST_KEPT = 5  # states: the moments grow with their fourth power


def diagonal_blocks(linear: Linear) -> list[Linear]:
    """Balanced. Second moments grow no faster than those of the worst block on its own."""
    blocks = _components(linear.links.tobytes(), linear.size)
    if len(blocks) == 1:
        return [_balanced(linear.without_unused_lags() if linear.has_memory else linear)]
    return [_balanced(linear.restricted(block)) for block in blocks]


@functools.lru_cache(maxsize=256)
def _components(links: bytes, size: int) -> list[list[int]]:
    """A sweep meets the same few patterns again and again."""
    return components(np.frombuffer(links, dtype=bool).reshape(size, size))


def _balanced(block: Linear) -> Linear:
    if block.size == 1:
        return block
    sizes = np.append(abs(block.drift), block.noise[block.moved] ** 2)
    even = sizes.max() < 1e4 * sizes[sizes > 0].min(initial=math.inf)
    return block if even else block.balanced()[0]


class Renewal:
    """The renewal equation of one diagonal block, in Ito's sense."""

    def __init__(self, block: Linear) -> None:
        self.linear = block.as_ito() if block.stratonovich else block
        self.noisy = bool(block.moved.any())

    @cached_property
    def roots(self) -> Spectrum:
        # Newton's method may stray to where a long lag overflows, and drops such points.
        with np.errstate(over="ignore", invalid="ignore"):
            return spectrum(self.linear)

    @cached_property
    def stability_margin(self) -> float:
        """A distance from the axis that every root keeps to its left; 0 if none is plain."""
        linear = self.linear
        if not linear.drift[1:].any():
            values = linear.drift[0, 0] if linear.size == 1 else np.linalg.eigvals(linear.drift[0])
            gap = -values.real.max()
            return gap if gap > _CLEAR * max(linear.rate, abs(values).max()) else 0.0
        # A count of many roots is costly, and `roots` has mostly made one already.
        return 0.0 if is_large(linear) else _stability_margin_with_delay(SameDrift(linear))

    @property
    def drift_stable(self) -> bool | None:
        """None if it is marginal."""
        if self.stability_margin:
            return True
        if self.roots.stable is None and not self.roots.marginal:
            raise Undecided(self.roots.note)
        return self.roots.stable

    @cached_property
    def spectral_radius(self) -> float:
        """Infinite unless the drift is stable."""
        if not self.drift_stable:
            return math.inf
        if not self.noisy:
            return 0.0
        if is_large(self.linear):
            return self.radius_at(0.0)
        if not self.linear.has_memory:
            if self.linear.size == 1:
                noise = self.linear.noise.ravel()
                intensity = max(0.0, float(noise @ self.linear.correlation @ noise))
                return float(intensity / (-2 * self.linear.drift.item()))
            return self._radius_of(self._moments_without_delay(0.0))
        if self.stability_margin:
            response = self._response
            if self.linear.size > _LARGEST_KEPT:
                return self._radius_of(response.moments(0.0, 0.0))
            ends = tuple(response.taps.tolist()), tuple(response.inputs.tolist())
            return self._radius_of(_kept_moments(SameDrift(self.linear), *ends))
        return self.radius_at(0.0)

    @property
    def radius_error(self) -> float:
        """Relative."""
        method = 10 * INTEGRAL_ACCURACY if self.linear.has_memory else RESULT_ROUNDING
        if self.stability_margin or not self.roots.error:
            return max(method, COEFFICIENT_ROUNDING / _CLEAR)
        return method + self.roots.error / abs(self.roots.bound)

    def radius_at(self, line: float) -> float:
        """The spectral radius for exp(-line t) x(t). The line lies to the right of every root."""
        linear = self.linear
        if not linear.has_memory:
            if is_large(linear):
                return radius_without_delay(linear, line)
            return self._radius_of(self._moments_without_delay(line))
        frequency = abs((self.roots.rightmost or 0j).imag)
        if is_large(linear):
            spread = self._response.spread(line, line - self.abscissa, frequency)
            return iterated_radius(linear, spread)
        return self._radius_of(self._response.moments(line, line - self.abscissa, frequency))

    @cached_property
    def abscissa(self) -> float:
        """The rightmost root, or the tail of a kernel in the noise if that fades more slowly."""
        used = zip(self.linear.lags, np.array(self.linear.moved.any(axis=(0, 2))), strict=True)
        return max([self.roots.bound, *(lag.abscissa for lag, noisy in used if noisy)])

    @cached_property
    def _response(self) -> Response:
        noise = self.linear.noise
        taps = np.flatnonzero(noise.any(axis=(0, 2)))
        return Response(self.linear, taps, np.flatnonzero(noise.any(axis=(0, 1, 3))))

    @cached_property
    def _intensities(self) -> tuple[Array, Indices, Indices]:
        """[pair of inputs, pair of taps], for the pairs that share some noise, and those pairs."""
        response, noise = self._response, self.linear.noise
        by_row = noise.transpose(0, 2, 1, 3).reshape(len(noise), self.linear.size, -1)
        products = _products(
            by_row[:, response.inputs][..., response.taps], self.linear.correlation
        )
        rows, columns = _pairs(len(response.inputs))
        products = products[rows, columns].reshape(len(rows), -1)
        used = products.any(axis=1)
        return products[used], rows[used], columns[used]

    def _moments_without_delay(self, line: float) -> Array:
        taps, inputs = self._response.taps, self._response.inputs
        place, shares = _places(self.linear.size)
        inverse = np.linalg.inv(drift_operator(self.linear.drift[0] - line * np.eye(len(place))))
        return (-shares * inverse)[place[taps[:, None], taps]][..., place[inputs[:, None], inputs]]

    def _radius_of(self, moments: Array) -> float:
        intensities, rows, columns = self._intensities
        if not len(rows):
            return 0.0
        through = _on_symmetric(moments, rows, columns).reshape(-1, len(rows))
        matrix, sizes = intensities @ through, abs(intensities) @ abs(through)
        if not np.isfinite(sizes).all():
            raise Undecided(StabilityReason.MOMENTS_OVERFLOW())
        # The map keeps covariances positive, so its spectral radius is an eigenvalue.
        radius = abs(rightmost_eigenvalue(matrix))
        if radius < 0.1 * sizes.max() and _dies_out(matrix, sizes, 1.0 * (rows == columns)):
            return 0.0
        return radius


@functools.lru_cache(maxsize=2048)
def _stability_margin_with_delay(drift: SameDrift) -> float:
    linear = drift.linear
    try:
        gap = _CLEAR * max(linear.rate, root_radius(linear, 0.0))
        if all(lag.abscissa < -2 * gap and gap * lag.shift < 1 for lag in linear.lags):
            return 0.0 if scan_line(linear, -gap, None)[0] else gap
    except Undecided:
        pass
    return 0.0


@functools.lru_cache(maxsize=512)
def _kept_moments(drift: SameDrift, taps: tuple[int, ...], inputs: tuple[int, ...]) -> Array:
    return Response(drift.linear, np.array(taps), np.array(inputs)).moments(0.0, 0.0)


def _dies_out(matrix: Array, sizes: Array, intensity: Array) -> bool:
    """Whether some power of the map is zero but for rounding, which its eigenvalues magnify."""
    for _ in range(int(intensity.sum())):
        intensity, bound = matrix @ intensity, sizes @ abs(intensity)
        intensity[abs(intensity) <= SUM_ROUNDING * bound] = 0.0
        if not intensity.any():
            return True
        intensity /= abs(intensity).max()
    return False


def drift_operator(drift: Array) -> Array:
    """P -> A P + P A', on the upper triangle of a symmetric P."""
    rows, columns = _pairs(len(drift))
    unit = np.eye(len(drift))
    half = drift[rows, :, None] * unit[columns, None] + unit[rows, :, None] * drift[columns, None]
    return _on_symmetric(half, rows, columns)


def noise_operator(linear: Linear) -> Array:
    """P -> the sum of correlation[j, k] G_j P G_k', in the same form. Without delay."""
    rows, columns = _pairs(linear.size)
    products = _products(linear.noise[:, 0], linear.correlation)
    return _on_symmetric(products[rows, columns], rows, columns)


def _products(noise: Array, correlation: Array) -> Array:
    """[a, b, p, q]: the sum of correlation[j, k] noise[j, a, p] noise[k, b, q]."""
    flat = noise.reshape(len(noise), noise.shape[1] * noise.shape[2])
    return (flat.T @ correlation @ flat).reshape(noise.shape[1:] * 2).transpose(0, 2, 1, 3)


def _on_symmetric(tensor: Array, rows: Indices, columns: Indices) -> Array:
    return tensor[..., rows, columns] + tensor[..., columns, rows] * (rows != columns)


@functools.cache
def _pairs(size: int) -> tuple[Indices, Indices]:
    rows, columns = np.triu_indices(size)
    return rows, columns


@functools.cache
def _places(size: int) -> tuple[Indices, Array]:
    """Where each entry of a symmetric matrix stands among the pairs, and its share of that pair."""
    rows, columns = _pairs(size)
    place = np.empty((size, size), dtype=np.intp)
    place[rows, columns] = place[columns, rows] = np.arange(len(rows))
    return place, np.where(rows == columns, 1.0, 0.5)
