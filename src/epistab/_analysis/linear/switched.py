"""A linear system with Poisson jumps and Markov regimes, in numbers.

In regime i, dx = A_i x dt + sum_k G_ik x dW_k + sum_j C_ij x dN_j. By Ito's formula, a jump of rate
r acts on the second moments as a drift r C and a noise sqrt(r) C do. With marks, C
is random, and its first and second moments count. This is elementary.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from epistab._algebra.numeric import Array
from epistab._analysis.linear.marks import Marked
from epistab._analysis.linear.system import Linear
from epistab._errors import Undecided


@dataclass(frozen=True, eq=False)
class Switched:
    """In Ito's form. A mode is a combination of regimes; without regimes there is one.

    `stack` holds the first mode's drift. Its "noises" are, for each mode, what that adds to the
    drift, its Brownian terms and its jump sizes. So whatever changes the coordinates of a
    Linear changes them all alike.
    """

    stack: Linear
    correlation: Array  # of the Brownian motions
    rates: Array  # [mode, jump]
    generator: Array
    marked: tuple[Marked, ...] = ()  # the "jumps" that are terms of one jump with random marks

    @classmethod
    def of(
        cls,
        modes: Sequence[Linear],
        rates: Array,
        generator: Array,
        marked: tuple[Marked, ...] = (),
    ) -> Switched:
        """The modes share their lags, and their last noises stand for the jumps."""
        count = len(modes[0].noise) - rates.shape[1]
        correlation = modes[0].correlation[:count, :count]
        drifts = [
            replace(mode, noise=mode.noise[:count], correlation=correlation).as_ito().drift
            for mode in modes
        ]
        parts = np.array(
            [[drift - drifts[0], *mode.noise] for drift, mode in zip(drifts, modes, strict=True)]
        )
        parts[:, 1 + count :][rates == 0] = 0.0
        rows = parts.reshape(parts.shape[0] * parts.shape[1], *drifts[0].shape)
        first, rate = modes[0], max(mode.rate for mode in modes)
        stack = Linear(first.names, first.lags, drifts[0], rows, np.eye(len(rows)), rate=rate)
        return cls(stack, correlation, rates, generator, marked)

    @property
    def parts(self) -> Array:
        """[mode, part, lag, row, column]."""
        count = len(self.generator)
        return self.stack.noise.reshape(
            count, len(self.stack.noise) // count, *self.stack.drift.shape
        )

    @property
    def sizes(self) -> Array:
        """[mode, jump, lag, row, column]."""
        return self.parts[:, 1 + len(self.correlation) :]

    @property
    def switches(self) -> bool:
        return bool((self.parts != self.parts[0]).any() or (self.rates != self.rates[0]).any())

    def restricted(self, states: Sequence[int]) -> Switched:
        """Without the jumps and the regimes that these states do not feel."""
        part = replace(self, stack=self.stack.restricted(states))
        felt = np.array(part.sizes.any(axis=(2, 3, 4)))
        for item in self.marked:
            felt[:, item.factors.terms] = felt[:, item.factors.terms].any(axis=1, keepdims=True)
        marked = tuple(item for item in self.marked if felt[:, item.factors.terms].any())
        part = replace(part, rates=part.rates * felt, marked=marked)
        if part.switches:
            return part
        rows = part.parts[0]
        stack = replace(part.stack, noise=rows, correlation=np.eye(len(rows)))
        return Switched(stack, self.correlation, part.rates[:1], np.zeros((1, 1)), marked)

    def balanced(self) -> Switched:
        return replace(self, stack=self.stack.balanced()[0])

    def between_jumps(self, mode: int) -> Linear:
        change, noise = self.parts[mode, 0], self.parts[mode, 1 : 1 + len(self.correlation)]
        drift = self.stack.drift + change
        return replace(self.stack, drift=drift, noise=noise, correlation=self.correlation)

    def diffusion(self, mode: int) -> Linear:
        """One mode, with each jump as a drift rate*C and a noise sqrt(rate)*C."""
        plain, rates, sizes = self.between_jumps(mode), self.rates[mode], self.sizes[mode]
        weights, spread = rates.copy(), np.sqrt(rates)[:, None, None, None] * sizes
        for item in self.marked:
            if note := item.why_no_moments:
                raise Undecided(note)
            terms, (first, second) = list(item.factors.terms), item.moments
            values, vectors = np.linalg.eigh(second)
            root = vectors * np.sqrt(np.maximum(values, 0.0))
            weights[terms] *= first
            spread[terms] = np.tensordot(root.T, spread[terms], axes=1)
        mean = np.tensordot(weights, sizes, axes=1)
        noise = np.concatenate([plain.with_independent_noises().noise, spread])
        rate = max(plain.rate, float(abs(np.diagonal(mean[0])).max(initial=0.0)))
        return Linear(
            plain.names, plain.lags, plain.drift + mean, noise, np.eye(len(noise)), rate=rate
        )

    def stand_in(self) -> StandIn:
        """With regimes there must be no delay."""
        if not self.switches:
            return StandIn(**vars(self.diffusion(0)), process=self)
        # Keep a copy of the state for each mode, all 0 but the present one. A switch from i to j
        # is then a linear jump that moves copy i to copy j.
        modes = [self.diffusion(mode) for mode in range(len(self.generator))]
        unit, same = np.eye(len(modes)), np.eye(self.stack.size)
        drift: Array = np.kron(self.generator.T, same).astype(float)
        noises = []
        for place, mode in zip(map(np.diag, unit), modes, strict=True):
            drift += np.kron(place, mode.drift[0])
            noises += [np.kron(place, noise[0]) for noise in mode.noise]
        for i, j in np.argwhere(self.generator > 0):
            move = np.outer(unit[j] - unit[i], unit[i])
            noises.append(np.sqrt(self.generator[i, j]) * np.kron(move, same))
        noise = np.array(noises).reshape(len(noises), 1, *drift.shape)
        rate = max(float(self.generator.max()), *(mode.rate for mode in modes))
        names, lags = self.stack.names * len(modes), self.stack.lags
        return StandIn(names, lags, drift[None], noise, np.eye(len(noise)), rate=rate, process=self)


@dataclass(frozen=True, eq=False, kw_only=True)
class StandIn(Linear):
    """A diffusion whose second moments grow as those of `process` do. Its paths do not."""

    process: Switched
