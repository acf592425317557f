"""Euler and Gillespie by hand in Numba. As a script: python -m peers.with_numba PATHS STEPS DT"""

import sys
from functools import cache
from typing import Any

import numba
import numpy as np

from peers.equations import SIRS, Equations, Latency
from peers.threads import fill_on_threads

BLOCK = 128
compiled = numba.njit(nogil=True, fastmath=True, error_model="numpy")


def euler(equations: Equations, paths: int, steps: int, dt: float) -> np.ndarray:
    """Paths advance in blocks, so that LLVM can vectorise all but the generator."""
    loop = _block_loop(equations)
    return fill_on_threads(lambda rng, final: loop(rng, final, steps, dt), paths)


def plain_euler(equations: Equations, paths: int, steps: int, dt: float) -> np.ndarray:
    """One path at a time, which compiles sooner and on some processors runs faster."""
    loop = _path_loop(equations)
    return fill_on_threads(lambda rng, final: loop(rng, final, steps, dt), paths)


@cache
def _block_loop(equations: Equations) -> Any:
    start, drift, noise = equations.start, compiled(equations.drift), compiled(equations.noise)

    @compiled
    def loop(rng: Any, final: np.ndarray, steps: int, dt: float) -> None:
        root = np.sqrt(dt)
        x, y, z, normal = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK), np.empty((3, BLOCK))
        for first in range(0, len(final), BLOCK):
            count = min(BLOCK, len(final) - first)
            x[:], y[:], z[:] = start
            for step in range(steps):
                for state in range(3):
                    for k in range(count):
                        normal[state, k] = rng.standard_normal()
                for k in range(count):
                    f, g = drift(step * dt, x[k], y[k], z[k]), noise(x[k], y[k], z[k])
                    x[k] += f[0] * dt + g[0] * root * normal[0, k]
                    y[k] += f[1] * dt + g[1] * root * normal[1, k]
                    z[k] += f[2] * dt + g[2] * root * normal[2, k]
            for k in range(count):
                final[first + k, 0], final[first + k, 1], final[first + k, 2] = x[k], y[k], z[k]

    return loop


@cache
def _path_loop(equations: Equations) -> Any:
    start, drift, noise = equations.start, compiled(equations.drift), compiled(equations.noise)

    @compiled
    def loop(rng: Any, final: np.ndarray, steps: int, dt: float) -> None:
        root = np.sqrt(dt)
        for path in range(len(final)):
            x, y, z = start
            for step in range(steps):
                f, g = drift(step * dt, x, y, z), noise(x, y, z)
                x += f[0] * dt + g[0] * root * rng.standard_normal()
                y += f[1] * dt + g[1] * root * rng.standard_normal()
                z += f[2] * dt + g[2] * root * rng.standard_normal()
            final[path, 0], final[path, 1], final[path, 2] = x, y, z

    return loop


def seiri(latency: Latency, paths: int, steps: int, dt: float) -> np.ndarray:
    """The drift of zhang2017 with this latency, by the trapezoidal rule."""
    ages = dt * np.arange(round(0.75 / dt) + 1)
    weights = latency.density(ages) * np.exp(-0.1 * ages) * dt
    weights[[0, -1]] /= 2
    s = (0.8 - 0.5 * 0.5 / 0.6) / (0.6 * weights.sum())
    i = 0.1 * (1 - s) / (0.6 * s)
    centre = (s, i, 0.5 * i / 0.6) if latency.noise_is_centred else (0.0, 0.0, 0.0)
    return fill_on_threads(lambda rng, final: _seiri(rng, final, weights, centre, steps, dt), paths)


@compiled
def _seiri(
    rng: Any, final: np.ndarray, weights: np.ndarray, centre: Any, steps: int, dt: float
) -> None:
    root, size = np.sqrt(dt), len(weights)
    ring = np.empty(2 * size)  # held twice, so that the window never wraps and the sum vectorises
    for path in range(len(final)):
        s, i, r, head = 0.99, 0.01, 0.0, 0
        ring[:] = 0.6 * s * i
        for _ in range(steps):
            incidence = 0.6 * s * i
            head = (head or size) - 1
            onset = weights[0] * incidence
            for lag in range(np.uint64(1), np.uint64(size)):  # unsigned: no test for wrapping
                onset += weights[lag] * ring[np.uint64(head) + lag]
            ring[head] = ring[head + size] = incidence
            ds, di, dr = 0.1 - 0.1 * s - incidence, onset - 0.8 * i + 0.5 * r, 0.5 * i - 0.6 * r
            s += ds * dt + 0.4 * root * (s - centre[0]) * rng.standard_normal()
            i += di * dt + 0.7 * root * (i - centre[1]) * rng.standard_normal()
            r += dr * dt + 0.5 * root * (r - centre[2]) * rng.standard_normal()
        final[path, 0], final[path, 1], final[path, 2] = s, i, r


def gillespie(paths: int, until: float) -> np.ndarray:
    """The SIR of counts.epi. Paths advance in blocks, so that all but the generator vectorises."""
    return fill_on_threads(lambda rng, final: _block_events(rng, final, until), paths)


def plain_gillespie(paths: int, until: float) -> np.ndarray:
    """One path at a time, with no branch on the kind of event."""
    return fill_on_threads(lambda rng, final: _path_events(rng, final, until), paths)


@compiled
def _block_events(rng: Any, final: np.ndarray, until: float) -> None:
    s, i, t = np.full(BLOCK, 995.0), np.full(BLOCK, 5.0), np.zeros(BLOCK)
    wait, mark = np.empty(BLOCK), np.empty(BLOCK)
    count = started = min(BLOCK, len(final))
    path = np.arange(BLOCK)
    while count:
        for _ in range(16):
            for k in range(count):
                wait[k], mark[k] = rng.standard_exponential(), rng.random()
            for k in range(count):
                infection = 0.0003 * s[k] * i[k]
                total = infection + 0.1 * i[k]
                t[k] += wait[k] / max(total, 1e-100)
                happens = 1.0 if t[k] < until else 0.0
                infects = happens if mark[k] * total < infection else 0.0
                s[k] -= infects
                i[k] += 2 * infects - happens
        for k in range(count - 1, -1, -1):
            if t[k] >= until:
                row = final[path[k]]
                row[0], row[1], row[2] = s[k], i[k], 1000 - s[k] - i[k]
                if started < len(final):
                    s[k], i[k], t[k], path[k] = 995.0, 5.0, 0.0, started
                    started += 1
                else:
                    count -= 1
                    s[k], i[k], t[k], path[k] = s[count], i[count], t[count], path[count]


@compiled
def _path_events(rng: Any, final: np.ndarray, until: float) -> None:
    for path in range(len(final)):
        s, i, t = 995, 5, 0.0
        while i:
            each = 0.0003 * s + 0.1  # the rate for one infective
            t += rng.standard_exponential() / (each * i)
            if t >= until:
                break
            infects = np.int64(rng.random() * each >= 0.1)
            s -= infects
            i += 2 * infects - 1
        final[path, 0], final[path, 1], final[path, 2] = s, i, 1000 - s - i


if __name__ == "__main__":
    print(plain_euler(SIRS, int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])).tolist())
