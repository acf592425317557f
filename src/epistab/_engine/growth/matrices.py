"""Paths of dx = A x dt + sum_k G_k x dW_k with many states, by products of matrices.

A step is x -> exp(A h) (x + sum_k G_k x dW_k), which has weak order 1 and is exact without noise.
Nothing is compiled, and a noise costs only as much as the rows that it moves.
"""

from __future__ import annotations

import math

import numpy as np

from epistab._algebra.numeric import Array
from epistab._engine.growth.rate import FIRST_STEP, MARKS, GrowthRate, Trial, from_trials, judged
from epistab._engine.growth.renormalised import PATHS

_DRIFT_STEP = 4  # times the usual first step, since the drift by itself has no error
_MERGED = (4, 2, 1)  # fine steps in one step of each run
_PRODUCT_COST = 0.5  # of one entry of a dense product, beside an operation of compiled code
_ROW_COST = 12  # of one row of noise, with its random number
_SPARSE = 0.1  # the share of entries below which a sparse product is the quicker


def matrix_growth_rate(
    drift: Array, noise: Array, *, rate: float, noise_rate: float, seed: int, width: float
) -> GrowthRate:
    """As `growth_rate`. `noise` is [independent noise, row, column], in Ito's sense."""
    step = FIRST_STEP / max(rate / _DRIFT_STEP, noise_rate)
    return from_trials(_MatrixRuns(drift, noise), rate, step, seed, width)


class _MatrixRuns:
    memory = cut_off = 0.0
    period = None

    def __init__(self, drift: Array, noise: Array) -> None:
        from scipy.sparse import csr_array

        self._drift, self._noises = drift, len(noise)
        self._sources, targets = np.nonzero(noise.any(axis=2))
        rows = noise[self._sources, targets]
        self._entries = np.count_nonzero(rows)
        self._rows = csr_array(rows) if self._entries < _SPARSE * rows.size else rows
        places = targets, np.arange(len(rows))
        self._to_states = csr_array((np.ones(len(rows)), places), shape=(len(drift), len(rows)))

    def cost(self, step: float) -> float:
        products = _PRODUCT_COST * (self._drift.size + self._entries)
        return float(PATHS * (products + _ROW_COST * len(self._sources)) / step)

    def trial(self, step: float, span: float, seed: int) -> Trial | None:
        from scipy.linalg import expm

        random, coarse = np.random.default_rng(seed), _MERGED[0]
        count = max(1, round(span / MARKS / (coarse * step)))
        flows = [expm(self._drift * step * merged) for merged in _MERGED]
        start = random.uniform(0.5, 1.5, (len(self._drift), PATHS))
        states = [start / start.sum(axis=0) for _ in _MERGED]
        gains = np.zeros((len(_MERGED), MARKS, PATHS))
        with np.errstate(all="ignore"):
            for number in range(MARKS * count):
                fine = math.sqrt(step) * random.standard_normal((coarse, self._noises, PATHS))
                for run, merged in enumerate(_MERGED):
                    state = states[run]
                    for increments in fine.reshape(-1, merged, self._noises, PATHS).sum(axis=1):
                        kicks = (self._rows @ state) * increments[self._sources]
                        state = flows[run] @ (state + self._to_states @ kicks)
                    size = abs(state).sum(axis=0)
                    states[run] = state / size
                    gains[run, number // count] += np.log(size)
        stretch = count * coarse * step
        return judged(gains / stretch, 1 / stretch, False) if np.isfinite(gains).all() else None
