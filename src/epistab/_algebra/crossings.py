"""The points at which a function of one variable passes 0, or the boundaries of some sections."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.sections import Sectioned
from epistab._algebra.tolerances import EPSILON, SAME_TIME
from epistab._errors import InputError

MOST_SWITCHES = 2_000_000
_SAMPLES = 2**17
_FINEST = 1e-24  # of the range; a second, geometric grid finds switches this near its start
_BISECTIONS = 60
_FAR = 1e15  # stands for the end of an endless range
_ROUNDING = 16 * EPSILON  # of a point: two routes to one switch differ by no more


class TooManySwitches(InputError):
    """A floor or mod jumps too often for its jumps to be listed."""


class Crossings:
    """Without `kind`, the only boundary is 0."""

    def __init__(
        self,
        position: sp.Expr,
        kind: type[Sectioned] | None,
        variable: sp.Symbol,
        constants: Sequence[sp.Symbol],
    ) -> None:
        self._kind = kind
        self._position = numeric([position], [variable], constants)
        self._is_broken_line = _degree(position, variable) <= 1

    def __call__(self, values: Sequence[float], start: float, end: float, breaks: Array) -> Array:
        """`breaks` are the function's own jumps and corners. They are not listed again."""
        breaks = breaks[(breaks > start) & (breaks < end)]
        with np.errstate(all="ignore"):
            if self._is_broken_line:
                return self._solved(values, np.concatenate([[start], breaks, [end]]))
            return self._bracketed(values, start, end, breaks)

    def _solved(self, values: Sequence[float], edges: Array) -> Array:
        """Each line is drawn through two points well inside its cell."""
        left, right = edges[:-1], edges[1:]
        low, high = np.maximum(left, -_FAR), np.minimum(right, _FAR)
        anchor, other = low + (high - low) / 4, high - (high - low) / 4
        height = self._position([anchor], values)[0]
        slope = (self._position([other], values)[0] - height) / (other - anchor)
        ends = (np.where(slope == 0, height, height + slope * (x - anchor)) for x in (left, right))
        cells, sections = _passed(*map(self._section, ends))
        level, slope = self._boundary(sections), slope[cells]
        roots = anchor[cells] + (level - height[cells]) / slope
        # One step of Newton's method restores the digits that the anchor cost.
        correction = (level - self._position([roots], values)[0]) / slope
        is_small = abs(correction) <= SAME_TIME * (high - low)[cells]
        roots = np.where(is_small, roots + correction, roots)
        lost = np.where(is_small, correction, anchor[cells])
        slack = _ROUNDING * (abs(roots) + abs(level / slope) + abs(lost))
        return roots[(roots - slack > left[cells]) & (roots + slack < right[cells])]

    def _bracketed(self, values: Sequence[float], start: float, end: float, breaks: Array) -> Array:
        even, graded = np.linspace(0, 1, _SAMPLES + 1), np.geomspace(_FINEST, 1, _SAMPLES // 8)
        slack = _ROUNDING * abs(breaks)
        grid = start + (end - start) * np.append(even, graded)
        grid = np.unique(np.concatenate([grid, breaks - slack, breaks + slack]))
        section = self._section(self._position([grid], values)[0])
        cells, sections = _passed(section[:-1], section[1:])
        left, right, was_past = grid[cells], grid[cells + 1], section[cells] >= sections
        for _ in range(_BISECTIONS):
            middle = (left + right) / 2
            same = (self._section(self._position([middle], values)[0]) >= sections) == was_past
            left, right = np.where(same, middle, left), np.where(same, right, middle)
        return right[right < end * (1 - np.sign(end) * _ROUNDING)]

    def _section(self, position: Array) -> Any:
        return (position > 0) - 1.0 if self._kind is None else self._kind.section(position)

    def _boundary(self, sections: Array) -> Any:
        return sections if self._kind is None else self._kind.boundary(sections)


def merged(lists: Iterable[Array]) -> Array:
    """Sorted, with one of any points that differ only by rounding."""
    points = np.sort(np.concatenate([np.zeros(0), *lists]))
    return points[np.diff(points, append=np.inf) > _ROUNDING * abs(points)]


def _passed(first: Array, second: Array) -> tuple[Any, Array]:
    """For each boundary between the sections at the two ends of a cell, the cell and its number."""
    counts = abs(second - first)
    counts[np.isnan(counts)] = 0
    if counts.sum() > MOST_SWITCHES:
        raise TooManySwitches(
            f"a floor or mod in the model jumps more than {MOST_SWITCHES:,} times",
            "Use a longer period or a shorter run, or replace so fast a cycle by its mean.",
        )
    cells = np.repeat(np.arange(counts.size), counts.astype(int))
    within = np.arange(cells.size) - (np.cumsum(counts) - counts)[cells]
    return cells, np.minimum(first, second)[cells] + 1 + within


def _degree(node: sp.Expr, variable: sp.Symbol) -> float:
    """As a polynomial between its switches. It is infinite for what is none."""
    if not node.has(variable) or (isinstance(node, Sectioned) and node.is_flat):
        return 0
    if node == variable:
        return 1
    parts = [pair[0] for pair in node.args] if isinstance(node, sp.Piecewise) else node.args
    degrees = [_degree(part, variable) for part in parts]
    if node.is_Mul:
        return sum(degrees)
    if isinstance(node, sp.Add | sp.Piecewise | sp.Abs | sp.Min | sp.Max | Sectioned):
        return max(degrees)
    return np.inf if any(degrees) else 0
