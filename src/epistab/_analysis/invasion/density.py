"""The stationary density of one diffusing state, as the nodes and weights of a quadrature.

For dy = f dt + g dW, the Fokker-Planck equation without flux gives a density in proportion to
exp(the integral of 2 f/g^2)/g^2, between two zeros of g. This is elementary.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import sympy as sp
from numpy.polynomial import legendre

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.numeric import Array
from epistab._algebra.switches import switch_finder
from epistab._algebra.tolerances import RESULT_ROUNDING, SOLVER_ROUNDING
from epistab._analysis.infection_free.block import Block, compiled, covariance
from epistab._analysis.infection_free.failures import NoExponent, Unresolved
from epistab._model.kernels import gauss_rule
from epistab._model.rewriting import equation_parts
from epistab._model.system import System, memoised
from epistab._reasons.invasion import InvasionReason
from epistab._structure.jacobian import jacobian_function

_NODES = legendre.leggauss(16)[0]
# Takes values at a panel's nodes to the integrals from its left edge up to each node.
RUNNING = legendre.legval(
    _NODES, legendre.legint(np.linalg.inv(legendre.legvander(_NODES, 15)), lbnd=-1)
).T
# Where a zero of the noise is looked for, in units of the centre or the spread: 40 to a decade.
_OFFSETS = np.geomspace(1e-9, 1e9, 720)
_REACH = 150.0  # in the logarithm: the square of a state must not overflow
_REACH_AT_EDGE = 30.0  # nearer to an edge other than 0, only rounding is left


class StationaryDensity:
    """Works in u, which stretches the range between two zeros of the noise over the real line."""

    def __init__(self, block: Block, position: int) -> None:
        self._block, self._position = block, position
        self._name = block.system.names[position]
        self._centre = centre = float(block.start[position])
        variance, state = self._at(np.array([centre]))[1, 0], block.system.states[position]
        if not 0 < variance < math.inf:
            raise Unresolved
        jacobian = jacobian_function(block.system, (state.drift,), (state.symbol,))
        reversion = abs(jacobian(block.start, [0.0], block.regime.constants).item())
        self._spread = abs(centre) or 1.0
        if 0 < reversion < math.inf:
            self._spread = math.sqrt(variance / (2 * reversion))
        self._low, self._high = self._edge(-1.0), self._edge(1.0)
        self._width = min(1.0, self._spread / self._stretched(np.zeros(1))[1][0])

    def rule(self, panels: int) -> tuple[Array, Array, np.ndarray]:
        """Nodes, weights that sum to 1, and which nodes lie in the outermost panels."""
        left, right = (
            math.asinh(
                (_REACH if edge in (0, math.inf, -math.inf) else _REACH_AT_EDGE) / self._width
            )
            for edge in (self._low, self._high)
        )
        edges = np.union1d(
            np.linspace(-left, 0, panels // 2 + 1), np.linspace(0, right, panels // 2 + 1)
        )
        edges = np.union1d(edges, self._corners(-left, right))
        v, weights = gauss_rule(edges[:-1], edges[1:])
        x, stretch = self._stretched(self._width * np.sinh(v))
        stretch = stretch * self._width * np.cosh(v)
        drift, variance = self._at(x)[:2]
        with np.errstate(all="ignore"):
            log_derivative = 2 * drift / variance * stretch
            whole, middle = (log_derivative * weights).sum(axis=1), int(np.searchsorted(edges, 0.0))
            # Summed outwards, so that the huge values of the tails do not swamp the bulk.
            inner = np.append(0.0, np.cumsum(whole[middle:-1]))
            outer = -np.append(0.0, np.cumsum(whole[:middle][::-1]))[-2::-1]
            half = np.diff(edges)[:, None] / 2
            rising = inner[:, None] + (half * log_derivative @ RUNNING.T)[middle:]
            falling = outer[:, None] - (half * log_derivative[:, ::-1] @ RUNNING.T)[:middle, ::-1]
            logs = np.concatenate([falling, rising]) + np.log(stretch / variance)
        heights = np.where(np.isnan(logs), np.inf, logs)
        # Far out, a panel cannot follow the decay; nothing beyond such a depth matters.
        heights[np.append(outer, inner) < -2000] = -np.inf
        heights[(abs(whole) > 1e6)[:, None] & (np.sign(v) * log_derivative < 0)] = -np.inf
        if np.isinf(heights.max()):
            raise Unresolved
        in_u = heights - np.log(np.cosh(v))
        self._refuse_escape(in_u)
        mass = np.exp(heights - heights.max()) * weights
        outermost: np.ndarray = np.zeros(v.shape, dtype=bool)
        outermost[0, :4] = outermost[-1, -4:] = True
        if self._low == 0 and mass[0, 0] > 0:
            # Near 0 the density is a power of x, whose remaining mass is known. Its node moves
            # with the number of panels, so a rate without a limit at 0 cannot seem to converge.
            u = self._width * np.sinh([-left, v[0, 0], v[0, -1]])
            decay = (in_u[0, -1] - in_u[0, 0]) / (u[2] - u[1])
            height = np.exp(in_u[0, 0] - decay * (u[1] - u[0]) - heights.max())
            beyond = height / (decay * self._width) if decay > 0 else 0.0
            outermost[0] = False
            x, mass = np.append(x, x[0, 0] / panels**8.0), np.append(mass, beyond)
            outermost = np.append(outermost, False)
        kept = mass > 0
        return x[kept], mass[kept] / mass.sum(), outermost[kept]

    def _refuse_escape(self, heights: Array) -> None:
        """A density in u that does not fall towards an end has no finite mass."""
        for edge, last, before in (
            (self._low, *heights[0, [0, -1]]),
            (self._high, *heights[-1, [-1, 0]]),
        ):
            if last > heights.max() - 30 and last >= before - SOLVER_ROUNDING:
                if edge != 0 and math.isfinite(edge):
                    raise Unresolved
                if edge == 0:
                    raise NoExponent(InvasionReason.UNINFECTED_STATE_DIES_OUT(name=self._name))
                raise NoExponent(InvasionReason.UNINFECTED_STATE_UNBOUNDED(name=self._name))

    def _at(self, x: Array) -> Array:
        """Drift, variance and each noise coefficient."""
        state: list[Array] = list(self._block.start)
        state[self._position] = x
        function = _coefficients(self._block.system, self._position)
        return function(state, [0.0], self._block.regime.constants)

    def _edge(self, side: float) -> float:
        """The nearest point on one side at which the noise stops."""
        points = self._centre + side * max(abs(self._centre), self._spread) * np.append(
            0.0, _OFFSETS
        )
        if side * self._centre < 0:
            points = side * np.sort(side * np.append(points, 0.0))
        for _ in range(12):
            noise = self._at(points)[2:]
            stopped = ~(noise * noise[:, :1] > 0).any(axis=0)
            if not stopped.any():
                return side * math.inf
            first = int(np.argmax(stopped))
            inside, edge = points[first - 1], float(points[first])
            if edge == 0 and abs(inside) < SOLVER_ROUNDING * abs(self._centre):
                break
            points = np.linspace(inside, edge, 65)
        if (
            self._at(np.array([edge]))[1, 0]
            > RESULT_ROUNDING * self._at(np.array([self._centre]))[1, 0]
        ):
            return side * math.inf  # each coefficient has changed sign, but not at one point
        return edge

    def _stretched(self, u: Array) -> tuple[Array, Array]:
        """x and dx/du, with the centre at u = 0."""
        low, high, centre = self._low, self._high, self._centre
        if math.isfinite(low) and math.isfinite(high):
            odds = np.exp(u) * (centre - low) / (high - centre)
            return low + (high - low) * odds / (1 + odds), (high - low) * odds / (1 + odds) ** 2
        if math.isfinite(low) or math.isfinite(high):
            edge, side = (low, 1) if math.isfinite(low) else (high, -1)
            distance = abs(centre - edge) * np.exp(side * u)
            return edge + side * distance, distance
        return centre + self._spread * np.sinh(u), self._spread * np.cosh(u)

    def _corners(self, left: float, right: float) -> Array:
        """Where an equation changes its formula, as values of the variable of the panels."""
        block = self._block
        values = [*np.delete(block.start, self._position), *block.regime.constants]
        reach = 1e3 * (abs(self._centre) + self._spread)
        corners = np.array(
            _switches(block.system, self._position)(
                values, max(self._low, -reach), min(self._high, reach)
            )
        )
        below, above = np.full(len(corners), left), np.full(len(corners), right)
        for _ in range(50 if len(corners) else 0):
            middle = (below + above) / 2
            short = self._stretched(self._width * np.sinh(middle))[0] < corners
            below, above = np.where(short, middle, below), np.where(short, above, middle)
        return above


@memoised
def _coefficients(system: System, position: int) -> Callable[..., Array]:
    state = system.states[position]
    noise: list[sp.Expr] = list(state.noise)
    return compiled(system, state.drift, covariance(system, noise, noise), *noise)


@memoised
def _switches(system: System, position: int) -> Callable[..., list[float]]:
    others = [name for index, name in enumerate(system.symbols) if index != position]
    name = system.symbols[position]
    parts = [part for part in _distinct_parts(system) if name in symbols_in(part)]
    return switch_finder(parts, name, [*others, *system.constant_symbols])


@memoised
def _distinct_parts(system: System) -> list[sp.Expr]:
    return list(dict.fromkeys(equation_parts(system)))
