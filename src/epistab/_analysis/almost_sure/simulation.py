"""A linear block as a model for the engine. Its numbers are parameters, so it compiles once."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.derivatives import product
from epistab._algebra.symbols import AGE, symbol
from epistab._analysis.almost_sure.part import BlockExponent
from epistab._analysis.linear import Lag, Linear
from epistab._analysis.linear.marks import joined_by_marks
from epistab._analysis.linear.switched import Switched
from epistab._analysis.linear.system import SameSystem, is_large, summed_products
from epistab._engine.growth.matrices import matrix_growth_rate
from epistab._engine.growth.rate import GrowthRate, growth_rate
from epistab._model.kernels import Kernel
from epistab._model.processes import Jump, Regime
from epistab._model.scenario import Scenario
from epistab._model.system import Convolution, Delay, Parameter, State, System
from epistab._reasons import joined

Indices = tuple[tuple[int, ...], ...]


def simulated_exponent(block: Linear, seed: int, width: float) -> BlockExponent:
    """Of a balanced block in Ito's form."""
    if is_large(block) and not block.has_memory:
        found = _by_matrices(SameSystem(block), seed, width)
    else:
        scenario, rate = _BlockScenario(block), fastest_rate(block)
        found = growth_rate(scenario, range(block.size), rate=rate, seed=seed, width=width)
    return BlockExponent(found.value, found.low, found.high, "simulation", joined(found.note))


@functools.lru_cache(maxsize=2)
def _by_matrices(system: SameSystem, seed: int, width: float) -> GrowthRate:
    """Kept, since the invasion exponent is mostly that of a block of the disease-free state."""
    block = system.linear.with_independent_noises()
    rate, noise_rate = fastest_rate(block), fastest_rate(replace(block, drift=0 * block.drift))
    drift, noise = block.drift[0], block.noise[:, 0]
    return matrix_growth_rate(
        drift, noise, rate=rate, noise_rate=noise_rate, seed=seed, width=width
    )


def simulated_with_events(block: Switched, seed: int, width: float) -> BlockExponent:
    """Of a balanced block with jumps or regimes."""
    fastest = max(fastest_rate(block.between_jumps(mode)) for mode in range(len(block.generator)))
    rate = fastest + float(block.rates.sum(axis=1).max() - block.generator.min())
    # A run spans 16 periods at least, and must see the slowest switch many times.
    pulls = np.sort(abs(np.linalg.eigvals(block.generator).real))[1:]
    slowest = float(min([*pulls, *block.rates[block.rates > 0]], default=rate))
    period = 2 / slowest if 0 < 10 * slowest < rate else None
    scenario, states = _BlockScenario(block.stack, block), range(block.stack.size)
    found = growth_rate(scenario, states, rate=rate, seed=seed, width=width, period=period)
    return BlockExponent(found.value, found.low, found.high, "simulation", joined(found.note))


def fastest_rate(block: Linear) -> float:
    sizes = np.array([lag.bound(0.0) for lag in block.lags])
    noise = np.einsum("klab,l->kab", abs(block.noise), sizes)
    variance = summed_products(abs(block.correlation), noise, noise)
    drift = np.tensordot(sizes, abs(block.drift), axes=1)
    return float(abs(np.linalg.eigvals(drift + variance)).max())


class _BlockScenario(Scenario):
    """Its kernels are the block's own, which need have no formula."""

    def __init__(self, block: Linear, events: Switched | None = None) -> None:
        parts = np.concatenate([block.drift[None], block.noise])
        pairs = np.triu(block.correlation, 1)
        distributed = tuple(lag.kernel is not None for lag in block.lags)
        system = _system(len(block.noise), block.size, distributed, _used(parts), _used(pairs))
        lags = [number for lag in block.lags for number in (lag.shift, lag.mass)]
        values = [*parts[parts != 0], *pairs[pairs != 0], *lags]
        if events is not None:
            system = _with_events(system, len(events.correlation), *events.rates.shape)
            values += [*events.rates.flat, *events.generator.flat, *events.correlation.flat]
            if events.marked:
                system = joined_by_marks(system, tuple(item.factors for item in events.marked))
                values += events.marked[0].values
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
def _with_events(stack: System, noises: int, modes: int, jumps: int) -> System:
    """Gives the "noises" of a Switched's stack their true parts."""
    mode, width = symbol("mode"), 1 + noises + jumps

    def table(name: str, rows: int, columns: int) -> list[tuple[sp.Symbol, ...]]:
        return [tuple(symbol(f"{name}{i}_{j}") for j in range(columns)) for i in range(rows)]

    def switched(options: Sequence[sp.Expr]) -> sp.Expr:
        cases = ((option, sp.Eq(mode, k)) for k, option in enumerate(options[:-1], 1))
        return sp.Piecewise(*cases, (options[-1], True))

    rates, moves = table("rate", modes, jumps), table("move", modes, modes)
    rho = table("correlation", noises, noises)
    states = []
    for state in stack.states:
        change, *parts = (switched(state.noise[k::width]) for k in range(width))
        noise, sizes = tuple(parts[:noises]), tuple(parts[noises:])
        states.append(replace(state, drift=state.drift + change, noise=noise, jumps=sizes))
    zero = sp.S.Zero
    chain = State(mode, zero, (zero,) * noises, sp.S.One, real=True, jumps=(zero,) * jumps)
    added = (Parameter(name, zero) for row in (*rates, *moves, *rho) for name in row)
    return replace(
        stack,
        states=(*states, chain) if modes > 1 else tuple(states),
        parameters=(*stack.parameters, *added),
        noises=stack.noises[:noises],
        correlations=tuple((j, k, rho[j][k], None) for k in range(noises) for j in range(k)),
        jumps=tuple(Jump(f"J{k}", switched([row[k] for row in rates])) for k in range(jumps)),
        regimes=(Regime(mode, tuple(moves)),) if modes > 1 else (),
    )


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
    terms: list[list[list[sp.Expr]]] = [[[] for _ in range(noises + 1)] for _ in states]
    for (part, lag, row, column), coefficient in zip(entries, coefficients, strict=True):
        terms[row][part].append(product(coefficient, seen[lag, column]))
    sums = [[sp.Add(*part) for part in row] for row in terms]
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
