"""A linear block as a model for the engine. Its numbers are parameters, so it compiles once."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np
import sympy as sp

from epistab._analysis.almost_sure.part import Part
from epistab._analysis.linear import Lag, Linear
from epistab._engine.growth import growth_rate
from epistab._model.kernels import Kernel
from epistab._model.scenario import Scenario
from epistab._model.symbols import AGE, symbol
from epistab._model.system import Convolution, Delay, Parameter, State, System

Indices = tuple[tuple[int, ...], ...]


def simulated_exponent(block: Linear, seed: int, width: float) -> Part:
    """Of a balanced block in Ito's form."""
    found = growth_rate(
        _BlockScenario(block), range(block.size), rate=fastest_rate(block), seed=seed, width=width
    )
    return Part(found.value, found.low, found.high, "simulation", found.note)


def fastest_rate(block: Linear) -> float:
    sizes = np.array([lag.bound(0.0) for lag in block.lags])
    noise = np.tensordot(abs(block.noise), sizes, axes=(1, 0))
    variance = np.einsum("jk,jab,kbc->ac", abs(block.correlation), noise, noise)
    drift = np.tensordot(sizes, abs(block.drift), axes=1)
    return float(abs(np.linalg.eigvals(drift + variance)).max())


class _BlockScenario(Scenario):
    """Its kernels are the block's own, which need have no formula."""

    def __init__(self, block: Linear) -> None:
        parts = np.concatenate([block.drift[None], block.noise])
        pairs = np.triu(block.correlation, 1)
        distributed = tuple(lag.kernel is not None for lag in block.lags)
        system = _system(len(block.noise), block.size, distributed, _used(parts), _used(pairs))
        lags = [number for lag in block.lags for number in (lag.shift, lag.mass)]
        values = [*parts[parts != 0], *pairs[pairs != 0], *lags]
        names = (name.name for name in system.parameter_symbols)
        super().__init__(system, dict(zip(names, values, strict=True)))
        self._lags: dict[sp.Symbol, Lag] = {_mass(i): lag for i, lag in enumerate(block.lags)}

    def kernel(self, term: Convolution) -> Kernel:
        kernel = self._lags[term.mass].kernel
        assert kernel is not None
        return kernel


def _used(array: np.ndarray) -> Indices:
    return tuple(map(tuple, np.argwhere(array).tolist()))


def _shift(lag: int) -> sp.Symbol:
    return symbol(f"shift{lag}")


def _mass(lag: int) -> sp.Symbol:
    return symbol(f"mass{lag}")


@functools.lru_cache(maxsize=32)
def _system(
    noises: int, size: int, distributed: Sequence[bool], entries: Indices, pairs: Indices
) -> System:
    """`entries` are (0 for the drift or else a noise from 1, lag, row, column)."""
    states = [symbol(f"x{index}") for index in range(size)]
    coefficients = [symbol(f"c{index}") for index in range(len(entries))]
    correlations = [symbol(f"rho{index}") for index in range(len(pairs))]
    seen = {(0, column): state for column, state in enumerate(states)}
    delays, convolutions = [], []
    for lag, column in sorted({(lag, column) for _, lag, _, column in entries if lag}):
        name = seen[lag, column] = symbol(f"@x{column}_{lag}")
        if distributed[lag]:
            kernel = sp.Function("kernel")(AGE)
            convolutions.append(
                Convolution(name, kernel, states[column], sp.oo, _mass(lag), _shift(lag))
            )
        else:
            delays.append(Delay(name, states[column], _shift(lag)))
    sums = [[sp.S.Zero] * (noises + 1) for _ in states]
    for (part, lag, row, column), coefficient in zip(entries, coefficients, strict=True):
        sums[row][part] += coefficient * seen[lag, column]
    lags = [name for lag in range(len(distributed)) for name in (_shift(lag), _mass(lag))]
    return System(
        states=tuple(
            State(name, drift, tuple(noise), initial=sp.S.One, real=True)
            for name, (drift, *noise) in zip(states, sums, strict=True)
        ),
        parameters=tuple(Parameter(name, sp.S.Zero) for name in coefficients + correlations + lags),
        noises=tuple(f"W{index}" for index in range(noises)),
        correlations=tuple(
            (j, k, name, None) for (j, k), name in zip(pairs, correlations, strict=True)
        ),
        delays=tuple(delays),
        convolutions=tuple(convolutions),
    )
