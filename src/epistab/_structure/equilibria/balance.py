"""Equations as gains against losses, which measures a residual without any choice of units.

An equation f = sum_k term_k = 0 holds at x if, by a first-order bound on rounding,

    |f| <= SUM_ROUNDING (sum_k |term_k| + sum_j |x_j df/dx_j|).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from epistab._algebra.brackets import multiplied_out
from epistab._algebra.cancellation import without_cancellation
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.reach import with_data_repeated
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import DIFFERENCE_STEP, SUM_ROUNDING
from epistab._model.system import System, memoised
from epistab._structure.equilibria.problem import Problem

_MOST_DENSE = 5000  # equations times terms


class Balance:
    """Evaluates the equations of a problem at points given as [state, ...]."""

    def __init__(self, problem: Problem) -> None:
        scenario = problem.scenario
        self._terms, columns, count = _compiled(scenario.system, problem.expressions)
        self._parameters = np.array(scenario.parameter_values)
        weights = np.zeros((len(problem.equations), count))
        parts = iter(columns)
        for row, equation in zip(weights, problem.equations, strict=True):
            for weight, _ in equation:
                np.add.at(row, next(parts), float(weight))
        self._weights: Any = weights
        if weights.size > _MOST_DENSE:
            from scipy.sparse import csr_array

            self._weights = csr_array(weights)
        self._sizes = abs(self._weights)

    def __call__(self, points: Array, time: Array | float = 0.0) -> tuple[Array, Array]:
        """The sum of each equation's terms, and the sum of their sizes."""
        terms = self._terms(points, self._parameters, [time])
        flat, shape = terms.reshape(len(terms), -1), (-1, *terms.shape[1:])
        with np.errstate(all="ignore"):
            return (self._weights @ flat).reshape(shape), (self._sizes @ abs(flat)).reshape(shape)

    def holds(self, point: Array, times: Array | None = None) -> bool:
        """Whether the equations hold to the rounding error of their terms and of the point."""
        # Only the size of x df/dx matters. A difference quotient gives 0 for it where x is 0,
        # and the exact derivative of a root gives 0 times infinity there.
        nudged = point[:, None] * (1 + DIFFERENCE_STEP * np.eye(len(point), len(point) + 1, 1))
        net, gross = self(nudged[:, :, None], np.zeros(1) if times is None else times)
        with np.errstate(all="ignore"):
            sensitivity = np.nansum(abs(net - net[:, :1]), axis=1) / DIFFERENCE_STEP
            limit = SUM_ROUNDING * (gross[:, 0] + sensitivity)
            return bool(np.isfinite(limit).all() and (abs(net[:, 0]) <= limit).all())


@memoised
def _compiled(
    system: System, expressions: tuple[sp.Expr, ...]
) -> tuple[Callable[..., Array], list[list[int]], int]:
    """The function of all distinct terms, the terms of each expression, and their number."""
    numbers: dict[sp.Expr, int] = {}
    columns = [
        [numbers.setdefault(term, len(numbers)) for term in multiplied_out(part, _only_adds)]
        for part in map(without_cancellation, expressions)
    ]
    terms = [with_data_repeated(term, TIME) for term in numbers]
    function = numeric(terms, system.symbols, system.parameter_symbols, [TIME])
    return function, columns, len(numbers)


def _only_adds(total: sp.Expr) -> bool:
    """Such a bracket hides no loss among gains, so it need not be opened."""
    return not any(part.as_coeff_Mul()[0] < 0 for part in total.args)
