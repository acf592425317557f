"""jitcsde's only method (Rößler's SRI, strong order 1.5) at a fixed step, in two processes."""

from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context

import numpy as np
from jitcsde import jitcsde, t, y

from peers import THREADS
from peers.c_compiler import compile_system
from peers.equations import Equations

COPIES = 25  # paths in one system, to spread the cost of the loop over steps, which is in Python


def sri(equations: Equations, paths: int, steps: int, dt: float) -> np.ndarray:
    blocks, rest = divmod(paths, COPIES * THREADS)
    if rest:
        raise ValueError(f"the number of paths must be a multiple of {COPIES * THREADS}")
    work = partial(_solve, equations, steps, dt)
    shares = [
        worker.submit(work, range(k * blocks, (k + 1) * blocks))
        for k, worker in enumerate(_workers())
    ]
    return np.vstack([share.result() for share in shares])


@cache
def _workers() -> list[ProcessPoolExecutor]:
    """A pool each, so that every process has compiled the model after the first run."""
    return [ProcessPoolExecutor(1, get_context("spawn")) for _ in range(THREADS)]


@cache
def _compiled(equations: Equations) -> jitcsde:
    copies = [[y(3 * copy + k) for k in range(3)] for copy in range(COPIES)]
    drift = [term for states in copies for term in equations.drift(t, *states)]
    noise = [term for states in copies for term in equations.noise(*states)]
    system = jitcsde(drift, noise, additive=False, verbose=False)
    compile_system(system)
    return system


def _solve(equations: Equations, steps: int, dt: float, seeds: range) -> np.ndarray:
    system, start, final = _compiled(equations), np.tile(equations.start, COPIES), []
    for seed in seeds:
        system.set_seed(seed)
        system.set_initial_value(start, 0.0)
        # So loose a tolerance rejects no step.
        system.set_integration_parameters(atol=1e9, first_step=dt, max_step=dt)
        final.append(np.array(system.integrate(steps * dt)))
    return np.reshape(final, (-1, 3))
