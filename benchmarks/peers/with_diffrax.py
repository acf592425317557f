"""diffrax under jit, with its cheapest Brownian path and one CPU device for each thread."""

from functools import cache
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import lineax
import numpy as np

from peers import THREADS
from peers.equations import Equations

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_platforms", "cpu")
jax.config.update("jax_num_cpu_devices", THREADS)

BLOCK = 5000


def euler(equations: Equations, paths: int, steps: int, dt: float) -> np.ndarray:
    """A block of paths is one system with one Brownian path, which saves deriving keys."""
    return _run(equations, diffrax.Euler, False, paths, steps, dt)


def vmapped_euler(equations: Equations, paths: int, steps: int, dt: float) -> np.ndarray:
    return _run(equations, diffrax.Euler, True, paths, steps, dt)


def heun(equations: Equations, paths: int, steps: int, dt: float) -> np.ndarray:
    return _run(equations, diffrax.Heun, False, paths, steps, dt)


def _run(
    equations: Equations, method: type, vmapped: bool, paths: int, steps: int, dt: float
) -> np.ndarray:
    size = min(BLOCK, paths // THREADS)
    solve = _solver(equations, method, vmapped, size)
    blocks, rest = divmod(paths, size * THREADS)
    if rest:
        raise ValueError(f"the number of paths must be a multiple of {size * THREADS}")
    keys = jax.random.split(jax.random.key(1), (THREADS, blocks))
    return np.asarray(solve(keys, steps * dt, dt)).reshape(paths, 3)


@cache
def _solver(equations: Equations, method: type, vmapped: bool, size: int) -> Any:
    def noise(y: Any) -> Any:
        return jnp.stack(equations.noise(*y))

    def drift(t: Any, y: Any, _: None) -> Any:
        ito = jnp.stack(equations.drift(t, *y))
        if issubclass(method, diffrax.AbstractItoSolver):
            return ito
        # Stratonovich's drift, where each noise depends on its own state only.
        return ito - 0.5 * jax.jvp(noise, (y,), (noise(y),))[1]

    def solve(key: Any, start: Any, until: Any, dt: Any) -> Any:
        brownian = diffrax.UnsafeBrownianPath(start.shape, key)
        terms: Any = diffrax.MultiTerm(
            diffrax.ODETerm(drift),
            diffrax.ControlTerm(lambda t, y, _: lineax.DiagonalLinearOperator(noise(y)), brownian),
        )
        options = {"adjoint": diffrax.ForwardMode(), "max_steps": None, "throw": False}
        return diffrax.diffeqsolve(terms, method(), 0.0, until, dt, start, **options).ys[0]

    def block(key: Any, until: Any, dt: Any) -> Any:
        start = jnp.array(equations.start)
        if vmapped:
            return jax.vmap(lambda k: solve(k, start, until, dt))(jax.random.split(key, size))
        return solve(key, jnp.outer(start, jnp.ones(size)), until, dt).T

    def blocks(keys: Any, until: Any, dt: Any) -> Any:
        return jax.lax.map(lambda key: block(key, until, dt), keys)

    return jax.pmap(blocks, in_axes=(0, None, None))  # pmap compiles as jit does
