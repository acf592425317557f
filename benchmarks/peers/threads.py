"""Share paths between threads, each with its own generator."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from peers import THREADS


def fill_on_threads(
    fill: Callable[[np.random.Generator, np.ndarray], None], paths: int
) -> np.ndarray:
    """The final states, as [path, state]."""
    final = np.empty((paths, 3))
    seeds = np.random.SeedSequence(1).spawn(THREADS)
    generators = [np.random.Generator(np.random.SFC64(seed)) for seed in seeds]
    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(fill, generators, np.array_split(final, THREADS)))
    return final
