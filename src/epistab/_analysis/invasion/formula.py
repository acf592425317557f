"""The exponent in the user's parameters, given only where it agrees with the number."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME, Computed
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._analysis.almost_sure.formula import formula_text
from epistab._analysis.closed_forms.algebra import NoFormula, size, tidy
from epistab._analysis.closed_forms.free_state import FreeState
from epistab._analysis.infection_free.block import Block
from epistab._model.periods import LATE
from epistab._model.system import System, memoised
from epistab._structure.regimes import averaged, plain_indices

_MOST_KEPT = 8  # one for each branch of disease-free states that a sweep has met


def formula(block: Block, expression: sp.Expr, value: float) -> str | None:
    """The expression with the states of the disease-free equilibrium written out."""
    regime = block.regime
    starts = tuple(item for item in regime.scenario.changes.items() if item[0].endswith("(0)"))
    known = _known(block.system, expression)
    for text, terms, given in known:
        if given in (None, starts) and (terms is None or _agrees(terms(regime.constants), value)):
            return text
    del known[:-_MOST_KEPT]
    try:
        closed, uses_start = _closed(block, expression)
    except NoFormula:
        known.append((None, None, None))
        return None
    terms = numeric(sp.Add.make_args(closed), block.system.constant_symbols)
    if not _agrees(terms(regime.constants), value):
        return None
    text = formula_text(closed, regime.scenario.system)
    known.append((text, terms, starts if uses_start else None))
    return text


@memoised
def _known(
    _system: System, _expression: sp.Expr
) -> list[tuple[str | None, Callable[..., Array] | None, object]]:
    return []


def _agrees(terms: Array, value: float) -> bool:
    return bool(abs(terms.sum() - value) <= SOLVER_ROUNDING * abs(terms).sum())


def _closed(block: Block, expression: sp.Expr) -> tuple[sp.Expr, bool]:
    regime, system = block.regime, block.regime.scenario.system
    values = dict(zip(system.constant_symbols, regime.constants, strict=True))
    values |= dict(zip(system.symbols, regime.centre, strict=True))

    def evaluate(part: sp.Expr) -> float:
        names = list(part.free_symbols)
        return float(numeric([part], names)([values.get(name, np.nan) for name in names])[0])

    size(expression)
    if expression.has(Computed):
        raise NoFormula  # a mean over marks that is known only as a number
    # Term by term, so that transmission, removal and noise can still be told apart.
    terms, uses_start = sp.Add.make_args(expression), False
    if expression.has(*system.symbols):
        free = FreeState(averaged(regime.scenario), regime.centre[plain_indices(system)], evaluate)
        terms = [free.substitute(term) if term.has(*system.symbols) else term for term in terms]
        uses_start = free.uses_start
    closed = sp.Add(*(tidy(term) for term in terms))
    if closed.has(LATE, TIME):
        raise NoFormula  # it holds a limit
    return closed, uses_start
