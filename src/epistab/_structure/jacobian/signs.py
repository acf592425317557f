"""The signs of expressions at a state, where what rounding could have left counts as 0."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.sections import Sectioned
from epistab._algebra.switches import switching_functions
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import RESULT_ROUNDING

# Beside -1, 0 and 1: it is not always 0 but its sign may change with time, or nothing is known.
CHANGING, UNDEFINED = 2, 3
# Times in no rational ratio, from minutes to millennia if the unit is a day or a year.
TIMES = np.append(0.0, np.pi ** np.linspace(-8, 12, 63))


class SignTest:
    """A value is 0 if rounding of its summands, or of the states, could make it so."""

    def __init__(
        self,
        expressions: Sequence[sp.Expr],
        states: Sequence[sp.Symbol],
        constants: Sequence[sp.Symbol],
    ) -> None:
        summands = [sp.Add.make_args(item) for item in expressions]
        self._starts = np.cumsum([0, *map(len, summands)])[:-1]
        self._function = numeric(
            [x for parts in summands for x in parts], states, [TIME], constants
        )
        timed = any(TIME in symbols_in(item) for item in expressions)
        self._times = TIMES if timed else TIMES[:1]
        self._switched = [timed and switches_in_time(item) for item in expressions]
        # Each state moves by a share of its own, so that no ratio of states stays as it is.
        shares = RESULT_ROUNDING * np.sqrt(np.arange(2, len(states) + 2))
        self._nudges = np.stack([np.ones(len(states)), 1 + shares], axis=1)[:, :, None]

    def __call__(self, state: Array, constants: Sequence[float]) -> NDArray[np.int_]:
        if not len(self._starts):
            return np.zeros(0, dtype=int)
        parts = self._function(state[:, None, None] * self._nudges, [self._times], constants)
        with np.errstate(all="ignore"):
            here, beside = np.add.reduceat(parts, self._starts).swapaxes(0, 1)
            sizes = np.add.reduceat(abs(parts[:, 0]), self._starts)
            rounding = RESULT_ROUNDING * sizes + np.nan_to_num(abs(beside - here), nan=np.inf)
        signs = np.where(abs(here) <= rounding, 0, np.where(here > 0, 1, -1))
        finite = np.isfinite(here)
        # A formula may overflow at the last times, as exp(t) does.
        changing = ((signs != signs[:, :1]) & finite).any(axis=1)
        found = np.where(changing, CHANGING, signs[:, 0])
        found = np.where(self._switched, np.where(found == 0, UNDEFINED, CHANGING), found)
        return np.where(finite[:, 0], found, UNDEFINED)


def switches_in_time(expression: sp.Expr) -> bool:
    """A switch can fall between any times that are tried."""
    return TIME in symbols_in(expression) and any(x.has(TIME) for x in _gaps(expression))


def _gaps(expression: sp.Expr) -> Iterator[sp.Expr]:
    yield from switching_functions(expression)
    yield from (step.args[0] for step in expression.atoms(sp.sign, sp.Heaviside, sp.DiracDelta))
    for node in expression.atoms(Sectioned):
        if (boundary := node.nearest_boundary(node.position)) is not None:
            yield node.position - boundary


@functools.lru_cache(maxsize=2**16)
def critical_parts(node: sp.Basic) -> frozenset[sp.Expr]:
    """The expression is smooth wherever none of these is 0: divisors, roots and conditions."""
    if node.is_Add or node.is_Mul or not node.args:
        own: list[sp.Expr] = []
    elif node.is_Pow:
        own = [] if node.exp.is_Integer and node.exp > 0 else [node.base]
    elif isinstance(node, sp.log | sp.loggamma):
        own = [node.args[0]]
    else:
        own = list(_gaps(node))
    return frozenset(own).union(*map(critical_parts, node.args))
