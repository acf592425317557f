"""A linear stochastic system with delays, in numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from epistab._algebra.graphs import components
from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import (
    SUM_ROUNDING,
)
from epistab._analysis.linear.lags import PRESENT, Complex, Lag
from epistab._analysis.linear.storage import is_vast, mostly_zeros
from epistab._threads import cached_property

_MOST_SMALL = 24  # states


@dataclass(frozen=True, eq=False)
class Linear:
    """dx = sum_l drift[l] x_l dt + sum_k (sum_l noise[k, l] x_l) dW_k, with x_l = lags[l] of x.

    The first lag is the present. Coordinates are deviations of the named states.
    """

    names: tuple[str, ...]
    lags: tuple[Lag, ...]
    drift: Array  # [lag, row, column], as written
    noise: Array  # [noise, lag, row, column]
    correlation: Array
    stratonovich: bool = False
    rate: float = 0.0  # of the largest terms before they cancelled: the scale of rounding errors

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def has_memory(self) -> bool:
        return len(self.lags) > 1

    @cached_property
    def moved(self) -> np.ndarray:
        """[noise, lag, row]: the rows of noise that are not 0."""
        return np.array(self.noise.any(axis=3))

    @cached_property
    def noise_sizes(self) -> Array:
        """[lag, row, column]: the sum of the absolute values of all noises."""
        if not is_vast(self.noise.shape):
            return np.array(abs(self.noise).sum(axis=0))
        sizes, used = np.zeros_like(self.drift), np.nonzero(self.moved)
        np.add.at(sizes, used[1:], abs(self.noise[used]))
        return sizes

    @property
    def links(self) -> np.ndarray:
        """[i, j]: the drift or a noise of state i reads state j."""
        return np.array(self.drift.any(axis=0) | self.noise_sizes.any(axis=0))

    @property
    def ito_correction(self) -> Array:
        """What Ito's drift has over the written one. It grows with the square of the noise."""
        if not self.stratonovich:
            return np.zeros_like(self.drift)
        by_lag = self.noise.swapaxes(0, 1)
        return np.array([summed_products(self.correlation, by_lag[0], x) for x in by_lag]) / 2

    def as_ito(self) -> Linear:
        if not self.stratonovich:
            return self
        return replace(self, drift=self.drift + self.ito_correction, stratonovich=False)

    def with_independent_noises(self) -> Linear:
        """The same process, driven by as few independent motions as it needs."""
        noise = self.noise
        if (root := correlation_root(self.correlation)) is not self.correlation:
            noise = np.tensordot(root.T, noise, axes=1)
        if not (used := noise.any(axis=(1, 2, 3))).all():
            noise = noise[used]
        return replace(self, noise=noise, correlation=np.eye(len(noise)))

    def without_noise(self) -> Linear:
        # A copy, since a view would keep all the noise alive in the caches.
        return replace(
            self, noise=self.noise[:0].copy(), correlation=np.eye(0)
        ).without_unused_lags()

    def without_unused_lags(self) -> Linear:
        if not self.has_memory:
            return self
        used = np.array(self.drift.any(axis=(1, 2)) | self.noise.any(axis=(0, 2, 3)))
        used[0] = True
        if used.all():
            return self
        lags = tuple(lag for lag, keep in zip(self.lags, used, strict=True) if keep)
        return replace(self, lags=lags, drift=self.drift[used], noise=self.noise[:, used])

    def restricted(self, states: Sequence[int]) -> Linear:
        """The equations of some states, with the others held at 0."""
        if list(states) == list(range(self.size)):
            return self.without_unused_lags()
        rows, columns = np.ix_(states, states)
        if is_vast(shape := (*self.noise.shape[:2], len(states), len(states))):
            noise = mostly_zeros(shape)
            *leading, moved = used = np.nonzero(self.moved[..., states])
            noise[used] = self.noise[*leading, np.array(states)[moved]][:, states]
        else:
            noise = self.noise[..., rows, columns]
        return replace(
            self,
            names=tuple(self.names[index] for index in states),
            drift=self.drift[..., rows, columns],
            noise=noise,
        ).without_unused_lags()

    def blocks(self) -> list[list[int]]:
        """The diagonal blocks of its triangular form, each after those that feed it."""
        return components(self.links)

    def balanced(self) -> tuple[Linear, Array]:
        """The system for x / units, with powers of two as units that even out its entries."""
        masses = np.array([abs(lag.mass) or 1.0 for lag in self.lags])
        links = weighted(masses, abs(self.drift))
        noise = weighted(masses, self.noise_sizes)
        units = _balancing_units(links + noise * np.sqrt(abs(np.diag(links)).max(initial=0) or 1))
        change = units / units[:, None]
        if is_vast(self.noise.shape):
            used, noise = np.nonzero(self.moved), mostly_zeros(self.noise.shape)
            noise[used] = self.noise[used] * change[used[2]]
        else:
            noise = self.noise * change
        return replace(self, drift=self.drift * change, noise=noise), units

    def transforms(self, z: Complex, moment: int = 0) -> Complex:
        """Of every lag, as [*z.shape, lag]."""
        found = np.empty((*np.shape(z), len(self.lags)), dtype=complex)
        for index, lag in enumerate(self.lags):
            found[..., index] = float(not moment) if lag is PRESENT else lag.transform(z, moment)
        return found

    def characteristic(self, z: Complex) -> Complex:
        """z I minus the transform of the drift, as [*z.shape, row, column]."""
        diagonal = np.multiply.outer(z, np.eye(self.size))
        return diagonal - weighted(self.transforms(z), self.drift)

    def characteristic_derivative(self, z: Complex) -> Complex:
        return np.eye(self.size) + weighted(self.transforms(z, 1), self.drift)


class SameDrift:
    """A key for caches. A map or a search over the noise meets each drift many times."""

    def __init__(self, linear: Linear) -> None:
        self.linear = linear
        self._key: tuple[object, ...] = (linear.lags, linear.drift.tobytes(), linear.rate)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SameDrift) and self._key == other._key


class SameSystem(SameDrift):
    """The same for the drift and the noise together. The key holds only the noise that is not 0."""

    def __init__(self, linear: Linear) -> None:
        self.linear = linear
        arrays = linear.drift, linear.moved, linear.noise[linear.moved], linear.correlation
        self._key = (linear.lags, linear.stratonovich, *(x.tobytes() for x in arrays))


def is_large(linear: Linear) -> bool:
    """Whether work that grows with the fourth power of the states must be avoided."""
    return linear.size > _MOST_SMALL


def summed_products(correlation: Array, left: Array, right: Array) -> Array:
    """The sum of correlation[j, k] left[j] right[k]. Each noise mostly moves few rows."""
    total = np.zeros(left.shape[1:])
    for weights, matrix in zip(correlation, left, strict=True):
        rows, others = np.flatnonzero(matrix.any(axis=1)), np.flatnonzero(weights)
        total[rows] += matrix[rows] @ weighted(weights[others], right[others])
    return total


def weighted(weights: np.ndarray, matrices: Array) -> np.ndarray:
    """The sum of weights[..., l] matrices[l]. At these sizes `tensordot` is mostly overhead."""
    count, rows, columns = matrices.shape
    total: np.ndarray = weights @ matrices.reshape(count, rows * columns)
    return total.reshape(*weights.shape[:-1], rows, columns)


def correlation_root(correlation: Array) -> Array:
    """A matrix of full column rank whose product with its transpose is the correlation."""
    if not (correlation - np.eye(len(correlation))).any():
        return correlation
    values, vectors = np.linalg.eigh(correlation)
    return vectors[:, values > SUM_ROUNDING] * np.sqrt(values[values > SUM_ROUNDING])


def _balancing_units(links: Array) -> Array:
    """Osborne's iteration. SciPy has it, but takes longer to import than an analysis to run."""
    links = links * (1 - np.eye(len(links)))
    units = np.ones(len(links))
    for _ in range(50):
        settled = True
        for index in range(len(links)):
            incoming, outgoing = links[index].sum(), links[:, index].sum()
            if incoming and outgoing and not 0.25 < incoming / outgoing < 4:
                factor = 2.0 ** round(np.log2(incoming / outgoing) / 2)
                links[index] /= factor
                links[:, index] *= factor
                units[index] *= factor
                settled = False
        if settled:
            break
    return units
