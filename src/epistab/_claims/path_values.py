"""The value of an expression of `paths` on a given path, by composite Gauss quadrature.

An integral is the sum of weight times body over the Gauss-Legendre nodes of equal panels.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.sharing import outermost
from epistab._algebra.symbols import TIME
from epistab._errors import AccuracyError
from epistab._model.kernels import gauss_rule
from epistab._model.paths import Area, Past
from epistab._model.system import System, memoised

Path = Callable[[Array], Array]  # times of any shape -> [state, *shape]
_Values = Mapping[sp.Symbol, Any]
_OCTAVES = np.append(0.0, 2.0 ** np.arange(-6, 61))
# A stretch of a tail has faded if it adds this share to the integral of |body|: a few roundings.
_NEGLIGIBLE = 1e-15


def value_on(
    system: System, expression: sp.Expr, constants: _Values, path: Path, times: Any, panels: int
) -> Array:
    """One value for each time. Every integral gets `panels` panels of 16 nodes.

    An infinite range gets a quarter as many for each doubling of age, until the tail has faded.
    """
    times = np.asarray(times, dtype=float)
    values = {**constants, TIME: times, **dict(zip(system.symbols, path(times), strict=True))}
    with np.errstate(all="ignore"):
        return _Quadrature(system, path, panels).value(expression, values) + np.zeros(times.shape)


class _Quadrature:
    def __init__(self, system: System, path: Path, panels: int) -> None:
        self._system, self._path, self._panels = system, path, panels

    def value(self, expression: sp.Expr, values: _Values) -> Array:
        names, terms, function = _compiled(self._system, expression)
        parts = [self._term(term, values) for term in terms]
        return function([values[name] for name in names], parts)[0]

    def _term(self, term: sp.Expr, values: _Values) -> Array:
        if isinstance(term, Past):
            return self._path(np.asarray(self.value(term.args[1], values)))[int(term.args[0])]
        low, high = term.args[2:]
        if not (low.is_infinite or high.is_infinite):
            limits = self.value(low, values), self.value(high, values)
            return self._stretch(term, values, *limits, self._panels)[0]
        finite = [end for end in (low, high) if not end.is_infinite]
        origin = self.value(finite[0], values) if finite else np.zeros(())
        ends = (
            sign * self._tail(term, values, origin, float(sp.sign(end)))
            for sign, end in ((1, high), (-1, low))
            if end.is_infinite
        )
        return sum(ends, np.zeros(()))

    def _stretch(
        self, area: sp.Expr, values: _Values, low: Array, high: Array, panels: int
    ) -> tuple[Array, Array]:
        """The integrals of the body and of its absolute value."""
        body, variable = area.args[:2]
        edges = np.linspace(0, 1, panels + 1)
        shares, weights = (rule.ravel() for rule in gauss_rule(edges[:-1], edges[1:]))
        inner = {x: np.asarray(values[x])[..., None] for x in body.free_symbols - {variable}}
        width = np.asarray(high - low)[..., None]
        inner[variable] = np.asarray(low)[..., None] + width * shares
        terms = np.where(width == 0, 0.0, self.value(body, inner) * width * weights)
        return terms.sum(-1), abs(terms).sum(-1)

    def _tail(self, area: sp.Expr, values: _Values, origin: Array, direction: float) -> Array:
        total, size, quiet = np.zeros(()), np.zeros(()), 0
        panels = max(self._panels // 4, 1)
        for near, far in itertools.pairwise(direction * _OCTAVES):
            part, bulk = self._stretch(area, values, origin + near, origin + far, panels)
            total, size = total + part, size + bulk
            faded = not (bulk > _NEGLIGIBLE * size).any()
            quiet = quiet + 1 if faded and size.any() else 0
            if quiet == 2:
                return total
        if not faded:
            raise AccuracyError("an integral in V over an infinite range does not converge")
        return total


@memoised
def _compiled(
    _system: System, expression: sp.Expr
) -> tuple[list[sp.Symbol], list[sp.Expr], Callable[..., Array]]:
    slots = {term: sp.Dummy(real=True) for term in outermost(expression, Past, Area)}
    outer = expression.xreplace(slots)
    names = list(outer.free_symbols.difference(slots.values()))
    return names, list(slots), numeric([outer], names, list(slots.values()))
