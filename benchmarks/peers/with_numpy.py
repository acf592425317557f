"""Euler's method in vectorised NumPy, on blocks of paths that stay in the cache."""

import numpy as np

from peers.equations import Equations
from peers.threads import fill_on_threads

BLOCK = 10_000  # long enough that the threads seldom wait for the interpreter's lock


def euler(equations: Equations, paths: int, steps: int, dt: float) -> np.ndarray:
    def fill(rng: np.random.Generator, final: np.ndarray) -> None:
        for first in range(0, len(final), BLOCK):
            block = final[first : first + BLOCK]
            states = np.outer(equations.start, np.ones(len(block)))
            change = np.empty_like(states)
            for step in range(steps):
                rng.standard_normal(out=change)
                change *= dt**0.5
                terms = equations.drift(step * dt, *states), equations.noise(*states)
                for row, drift, noise in zip(change, *terms, strict=True):
                    row *= noise
                    drift *= dt
                    row += drift
                states += change
            block[:] = states.T

    return fill_on_threads(fill, paths)
