"""Equations with delays and integrals, and their derivatives, along a periodic path.

The chain rule is that of `_structure/jacobian/chain.py`, but the past is no longer the present.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import sympy as sp

from epistab._algebra.derivatives import derivative, symbols_in
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._analysis.infection_free.block import Block
from epistab._analysis.infection_free.failures import Unresolved
from epistab._analysis.infection_free.seasons import breaks, count_cycles, merged
from epistab._analysis.linear.collocation import Coupling, Mesh, Reading
from epistab._model.kernels import Kernel, gauss_rule
from epistab._model.system import Convolution, System, memoised

Path = Callable[[Array], Mapping[sp.Symbol, Array]]  # every state, at any times
LagKey = tuple[float, sp.Symbol | None]  # the shift, and the mass of any kernel

PRESENT: LagKey = (0.0, None)
_TAIL = 1e-13  # the share of a kernel that is left out
# A lag passes each jump on as a jump in a higher derivative. So many of these get a panel's edge.
_ECHOES, _MOST_ECHOES = 5, 100
_MOST_FIRST_PANELS = 48
_MOST_NODES, _MOST_WEIGHTS = 40_000, 6_000_000


def mesh_of(block: Block, period: float, level: int) -> Mesh:
    """Each level halves every panel of the last."""
    scenario, system = block.regime.scenario, block.system
    lags = [scenario.value(delay.lag) for delay in system.delays]
    shifts = set(lags)
    for term in system.convolutions:
        kernel, held = scenario.kernel(term), symbols_in(term.signal)
        ages = [age for age in (0.0, *kernel.corners, kernel.length) if math.isfinite(age)]
        inner = [lag for x, lag in zip(system.delays, lags, strict=True) if x.symbol in held]
        shifts |= {scenario.value(term.shift) + a + lag for a in ages for lag in (0.0, *inner)}
        shifts |= {-lag for lag in inner}
    edges = breaks(block, period)
    for echo in range(_ECHOES if len(edges) > 2 or system.pulses else 0):
        more = merged(edges, (np.add.outer(edges, list(shifts)) % period).ravel())
        if echo and len(more) > _MOST_ECHOES:
            break
        edges = more
    wanted = max(
        3 * count_cycles(block, period), min(block.linear().rate * period / 8, _MOST_FIRST_PANELS)
    )
    counts = np.ceil(np.diff(edges) / period * wanted).astype(int) * 2**level
    places = np.arange(counts.sum() + 1)
    return Mesh(np.interp(places, np.append(0, counts.cumsum()), edges))


class Lagged:
    """Values at the nodes of a mesh. Kernels reach far enough for paths that fade at `decay`."""

    def __init__(self, block: Block, mesh: Mesh, decay: float = 0.0) -> None:
        self._scenario, self.mesh, self._decay = block.regime.scenario, mesh, decay
        self._constants = dict(
            zip(block.system.constant_symbols, block.regime.constants, strict=True)
        )
        self._readings: dict[LagKey, Reading] = {}
        if len(mesh.times) > _MOST_NODES:
            raise Unresolved

    def follow(self, path: Path) -> None:
        """Call it before asking for values."""
        self._path, self._seen = path, dict[float, Mapping[sp.Symbol, Array]]()

    def values(self, system: System, expression: sp.Expr) -> Array:
        inputs = [self._value(system, name, 0.0) for name in _compiled(system, expression)[0]]
        return np.broadcast_to(_finite(system, expression, inputs), self.mesh.times.shape)

    def couplings(
        self, system: System, rows: Sequence[sp.Expr], names: Sequence[sp.Symbol]
    ) -> Iterator[tuple[LagKey, Coupling]]:
        """The derivatives of these rows with respect to these states, along each lag."""
        for row, expression in enumerate(rows):
            ones = np.ones(len(self.mesh.times))
            for key, column, reading in self._chain(system, expression, names, ones):
                yield key, Coupling(row, column, reading)

    def _chain(
        self, system: System, expression: sp.Expr, names: Sequence[sp.Symbol], factor: Array
    ) -> Iterator[tuple[LagKey, int, Reading]]:
        for column, lag, slope in self._slopes(system, expression, names):
            at, source, weight = self._reading(lag, None)
            weight = weight * (factor * self.values(system, slope))[at]
            yield (lag, None), column, Reading(at, source, weight)
        for term in system.convolutions:
            if term.symbol not in symbols_in(expression) or self._scenario.kernel(term).is_zero:
                continue
            outer = factor * self.values(system, _slope(system, expression, term.symbol))
            for column, lag, slope in self._slopes(system, term.signal, names):
                at, source, weight = self._over_past(system, term, slope, lag)
                key = self._scenario.value(term.shift) + lag, term.mass
                yield key, column, Reading(at, source, weight * outer[at])
            for name, value in term.held:
                through = self._integral(system, term, _slope(system, term.signal, name))
                if through.any():
                    yield from self._chain(system, value, names, outer * through)

    def _slopes(
        self, system: System, expression: sp.Expr, names: Sequence[sp.Symbol]
    ) -> Iterator[tuple[int, float, sp.Expr]]:
        seen = [(name, name, sp.S.Zero) for name in names]
        seen += [(x.symbol, x.state, x.lag) for x in system.delays if x.state in names]
        for symbol, state, lag in seen:
            if symbol in symbols_in(expression):
                slope = _slope(system, expression, symbol)
                yield names.index(state), self._scenario.value(lag), slope

    def _value(self, system: System, name: sp.Symbol, ahead: float) -> Array | float:
        """At the nodes moved on by `ahead`. Integrals are read at the nodes only."""
        if name in self._constants:
            return self._constants[name]
        if name == TIME:
            return self.mesh.times + ahead
        for term in system.convolutions:
            if name == term.symbol:
                return self._integral(system, term, term.signal)
        for delay in system.delays:
            if name == delay.symbol:
                name, ahead = delay.state, ahead - self._scenario.value(delay.lag)
        if ahead not in self._seen:
            self._seen[ahead] = self._path(self.mesh.times + ahead)
        return self._seen[ahead][name]

    def _integral(self, system: System, term: Convolution, signal: sp.Expr) -> Array:
        if self._scenario.kernel(term).is_zero:
            return np.zeros(len(self.mesh.times))
        at, _, weight = self._over_past(system, term, signal, 0.0)
        return np.bincount(at, weight, len(self.mesh.times)).astype(float)

    def _over_past(self, system: System, term: Convolution, signal: sp.Expr, lag: float) -> Reading:
        """The term's kernel times `signal`, as weights on a state that is read there at `lag`."""
        at, source, weight = self._reading(self._scenario.value(term.shift) + lag, term)
        held, past = dict(term.held), source % len(self.mesh.times)
        inputs: list[Array | float] = []
        for name in _compiled(system, signal)[0]:
            if name in held:
                inputs.append(self.values(system, held[name])[at])
            else:
                value = np.asarray(self._value(system, name, lag))
                inputs.append(value[past] if value.ndim else value)
        return Reading(at, source, weight * _finite(system, signal, inputs))

    def _reading(self, shift: float, term: Convolution | None) -> Reading:
        key, mesh = (shift, term.mass if term else None), self.mesh
        if key not in self._readings and term is None:
            self._readings[key] = mesh.delayed(shift)
        elif key not in self._readings and term is not None:
            kernel = self._scenario.kernel(term)
            ages = kernel_ages(kernel, self._decay)
            if len(mesh.times) ** 2 * ages[-1] / mesh.period > _MOST_WEIGHTS:
                raise Unresolved
            self._readings[key] = mesh.integrated(shift, kernel, ages)
        return self._readings[key]


def kernel_ages(kernel: Kernel, decay: float) -> Array:
    """The edges of its panels. The past of a fading path is large, so more of the tail counts."""
    ages = kernel.edges[kernel.edges <= kernel.reach(_TAIL)]
    for _ in range(16):
        if decay <= 0 or ages[-1] >= kernel.length:
            return ages
        tail = np.linspace(ages[-1], min(1.25 * ages[-1], kernel.length), 5)
        ages = np.append(ages, tail[1:])
        points, weights = gauss_rule(ages[:-1], ages[1:])
        masses = (abs(kernel(points)) * np.exp(decay * (points - ages[-1])) * weights).sum(axis=1)
        if masses[-4:].sum() <= 100 * _TAIL * masses.sum():
            return ages
    raise Unresolved


def _finite(system: System, expression: sp.Expr, inputs: list[Array | float]) -> Array:
    values: Array = _compiled(system, expression)[1](inputs)[0]
    if not np.isfinite(values).all():
        raise Unresolved
    return values


@memoised
def _compiled(_system: System, expression: sp.Expr) -> tuple[list[sp.Symbol], Callable[..., Array]]:
    names = sorted(expression.free_symbols, key=str)
    return names, numeric([expression], names)


@memoised
def _slope(_system: System, expression: sp.Expr, name: sp.Symbol) -> sp.Expr:
    return derivative(expression, name)
