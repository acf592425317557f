"""Delay kernels as numerical objects: their values, their mass and a quadrature that fits them.

The mass is the integral of the kernel over its ages. Each panel takes a 16-point Gauss-Legendre
rule, and is halved until its two halves together agree with it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from epistab._algebra.crossings import TooManySwitches
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.reach import ReachFinder, beyond_data, reach_finder
from epistab._algebra.switches import first_switches, switch_finder
from epistab._algebra.symbols import AGE, GammaPdf, WeibullPdf
from epistab._algebra.tolerances import SUM_ROUNDING
from epistab._errors import InputError, Place
from epistab._model.system import System, memoised
from epistab._threads import cached_property

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
# These four are shares of the integral of |kernel|.
_TOLERANCE = 1e-14  # the error allowed on each panel, a little above the rounding of its sum
_SINGULAR = 1e-9  # more than this on a panel too narrow to halve would spoil the printed digits
_TAIL = 1e-18  # an infinite kernel ends where the rest is far below rounding
_HEAD = 1e-3  # its first panel holds about this much, and is then halved as needed
# A panel this narrow, relative to its age, has too few doubles in it to be halved.
_NARROWEST = 1e-14
# A kernel may overflow below the first age if it is singular at 0. Doubles end near the second.
_NEAR_ZERO, _LEAST_AGE = 1e-100, 1e-300
_MOST_STAIRS = 1000
_LONGEST = 2.0**60
_MOST_PANELS = 50_000
_HIGHEST_DEGREE = 40


def gauss_rule(left: Array, right: Array) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights, one row for each panel."""
    half = (right - left)[:, None] / 2
    return left[:, None] + half * (_NODES + 1), half * _WEIGHTS


@dataclass(frozen=True, eq=False)
class Kernel:
    """A kernel on [0, length] at given parameter values."""

    function: Callable[[Array], Array]
    length: float
    corners: tuple[float, ...]  # where it jumps or kinks
    expression: sp.Expr
    values: Mapping[sp.Symbol, float]
    place: Place | None

    def __call__(self, ages: Array) -> Array:
        return self.function(ages)

    @property
    def edges(self) -> Array:
        """Panel edges on which `gauss_rule` integrates the kernel to rounding error.

        They end at the length, or for an infinite kernel where the tail is below rounding.
        """
        return self._panels[0]

    @property
    def mass(self) -> float:
        return float(self._panels[1].sum())

    @property
    def is_zero(self) -> bool:
        """As over a window of length 0. A mass of 0 is not enough, since signs may cancel."""
        return not self._panels[2].any()

    def reach(self, tail: float) -> float:
        """An age beyond which lies at most the share `tail` of the integral of |kernel|."""
        edges, _, sizes = self._panels
        beyond = np.append(np.cumsum(sizes[::-1])[::-1], 0.0)
        return float(edges[np.argmax(beyond <= tail * beyond[0])])

    @cached_property
    def exponential_terms(self) -> list[tuple[float, int, float]] | None:
        """(c, k, r) such that the kernel is the sum of c s^k exp(-r s), if it has that form."""
        numbers = {name: _tidy(self.values[name]) for name in self.expression.free_symbols - {AGE}}
        return _exponential_terms(self.expression.xreplace(numbers))

    @cached_property
    def _panels(self) -> tuple[Array, Array, Array]:
        """Edges, and on each panel the integrals of the kernel and of its absolute value."""
        if self.length == 0:
            return np.zeros(1), np.zeros(0), np.zeros(0)
        edges = self._first_edges()
        left, right = edges[:-1], edges[1:]
        coarse, _ = self._integrate(left, right)
        done: list[Array] = []
        settled = 0.0
        while left.size:
            middle = (left + right) / 2
            halves, sizes = self._integrate(np.append(left, middle), np.append(middle, right))
            fine, size = halves.reshape(2, -1).sum(0), sizes.reshape(2, -1).sum(0)
            if (broken := left[~np.isfinite(size)]).size and broken.min() > _NEAR_ZERO:
                raise self._singular(broken.min())
            if not np.isfinite(size).all() or left.size > _MOST_PANELS or right.min() < _LEAST_AGE:
                raise self._not_integrable()
            good = abs(fine - coarse) <= _TOLERANCE * (settled + size.sum()) + SUM_ROUNDING * size
            narrow = right - left <= _NARROWEST * right
            if (heavy := narrow & ~good & (size > _SINGULAR * (settled + size.sum()))).any():
                raise self._singular(left[heavy].min())
            good |= narrow
            done.append(np.stack([right, fine, size])[:, good])
            settled += size[good].sum()
            coarse = halves[np.tile(~good, 2)]
            left, middle, right = left[~good], middle[~good], right[~good]
            left, right = np.append(left, middle), np.append(middle, right)
        table = np.concatenate(done, axis=1)
        ends, masses, sizes = table[:, np.argsort(table[0])]
        return np.append(0.0, ends), masses, sizes

    def _first_edges(self) -> Array:
        if math.isfinite(self.length):
            edges = np.linspace(0, self.length, 33)
            # A limit far beyond the kernel's bulk must not hide the bulk between two nodes.
            first = self._integrate(np.zeros(2), edges[1] * np.array([1, 2.0**-10]))[1]
            if not first[1] < first[0] / 256:
                edges = np.append(edges, edges[1] * 2.0 ** np.arange(-30, 0))
        else:
            edges = self._edges_of_infinite_kernel()
        return np.union1d(edges, [age for age in self.corners if age < edges.max()])

    def _edges_of_infinite_kernel(self) -> Array:
        edges = np.union1d(np.append(0.0, 2.0 ** np.arange(-40, 60.1, 0.25)), self.corners)
        sizes = self._integrate(edges[:-1], edges[1:])[1]
        # Far out, a power times an exponential gives inf * 0.
        broken = np.flatnonzero(~np.isfinite(sizes))
        sizes = sizes[: broken[0]] if broken.size else sizes
        total = sizes.sum()
        if not sizes.size or sizes[-4:].sum() > SUM_ROUNDING * total:
            raise self._not_integrable()
        if total == 0:
            return np.array([0.0, 1.0])
        last = np.flatnonzero(np.cumsum(sizes[::-1])[::-1] > _TAIL * total)[-1]
        first = np.argmax(np.cumsum(sizes) > _HEAD * total)
        return np.append(0.0, edges[first + 1 : last + 2])

    def _integrate(self, left: Array, right: Array) -> tuple[Array, Array]:
        nodes, weights = gauss_rule(left, right)
        with np.errstate(all="ignore"):
            terms = self.function(nodes) * weights
            return terms.sum(1), abs(terms).sum(1)

    def _singular(self, age: float) -> InputError:
        # Floating point is dense enough to resolve a singularity at age 0 only.
        return InputError(
            f"this kernel is infinite or undefined near age {age:.6g}",
            "A kernel may be infinite at age 0 only. Check its parameters, "
            "or end the integral before that age.",
            self.place,
        )

    def _not_integrable(self) -> InputError:
        return InputError(
            "this integral has no finite value, or converges too slowly to compute",
            "Check the kernel's parameters, or give the integral a window of fixed length. "
            "An integral from 0 to t needs a kernel that fades with age, or no kernel.",
            self.place,
        )


def bind_kernel(
    system: System,
    expression: sp.Expr,
    length: float,
    values: Mapping[sp.Symbol, float],
    place: Place | None,
) -> Kernel:
    """The kernel `expression` of AGE, at parameter values."""
    if not length >= 0:
        raise InputError(
            f"the range of this integral has length {length:g}",
            "The upper limit must not be below the lower one.",
            place,
        )
    names, function, find_corners, find_shortfall = _prepare(system, expression)
    numbers = [values[name] for name in names]
    if short := find_shortfall(numbers, 0.0, length):
        raise beyond_data(*short, "this integral", place)
    try:
        corners = find_corners(numbers, 0.0, min(length, _LONGEST))
    except TooManySwitches:  # a staircase without end, of which only the first steps have weight
        corners = first_switches(find_corners, numbers, min(length, _LONGEST), _MOST_STAIRS)
    return Kernel(
        lambda ages: function([ages], numbers)[0],
        length,
        tuple(corners),
        expression,
        dict(zip(names, numbers, strict=True)),
        place,
    )


@memoised
def _prepare(
    _system: System, expression: sp.Expr
) -> tuple[list[sp.Symbol], Callable[..., Array], Callable[..., list[float]], ReachFinder]:
    names = sorted(expression.free_symbols - {AGE}, key=str)
    function, corners = numeric([expression], [AGE], names), switch_finder([expression], AGE, names)
    return names, function, corners, reach_finder(expression, AGE, names)


def _tidy(value: float) -> sp.Expr:
    return sp.Integer(int(value)) if value == int(value) and abs(value) < 1e6 else sp.Float(value)


def _exponential_terms(kernel: sp.Expr) -> list[tuple[float, int, float]] | None:
    """Works by structure, because SymPy's `expand` has no bound on its cost."""
    if not kernel.has(AGE):
        return [(float(numeric([kernel])()[0]), 0, 0.0)]
    if kernel == AGE:
        return [(1.0, 1, 0.0)]
    if isinstance(kernel, sp.exp):
        growth = kernel.args[0].diff(AGE)
        if not growth.is_number:
            return None
        return [(float(kernel.xreplace({AGE: sp.S.Zero})), 0, -float(growth))]
    if isinstance(kernel, GammaPdf | WeibullPdf):
        return _erlang_terms(kernel)
    if kernel.is_Pow and kernel.exp.is_Integer and 0 < kernel.exp <= _HIGHEST_DEGREE:
        parts = [_exponential_terms(kernel.base)] * int(kernel.exp)
    elif kernel.is_Add or kernel.is_Mul:
        parts = [_exponential_terms(part) for part in kernel.args]
    else:
        return None
    total = {} if kernel.is_Add else {(0, 0.0): 1.0}
    for part in parts:
        if part is None:
            return None
        factors = [((0, 0.0), 1.0)] if kernel.is_Add else list(total.items())
        total = total if kernel.is_Add else {}
        for (degree, rate), weight in factors:
            for c, k, r in part:
                total[degree + k, rate + r] = total.get((degree + k, rate + r), 0.0) + weight * c
        if len(total) > 2 * _HIGHEST_DEGREE:
            return None
    return [(weight, degree, rate) for (degree, rate), weight in total.items() if weight]


def _erlang_terms(density: GammaPdf | WeibullPdf) -> list[tuple[float, int, float]] | None:
    age, shape, rate = density.args
    if isinstance(density, WeibullPdf):
        if shape != 1:
            return None
        rate = 1 / rate
    offset = age - AGE
    if not (shape.is_Integer and 0 < shape <= _HIGHEST_DEGREE and offset.is_nonnegative):
        return None
    scale = rate**shape / sp.factorial(shape - 1)
    return _exponential_terms(scale * age ** (shape - 1) * sp.exp(-rate * age))
