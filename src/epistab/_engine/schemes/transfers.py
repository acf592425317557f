"""The drift in a form whose terms each conserve whatever the whole conserves.

S[a]*force[a] leaves one compartment and enters another as a whole, so its contact sum can stay
closed. The arrivals sum(M[b, a]*S[b], b) are other equations' departures only term by term.
"""

from __future__ import annotations

from collections import Counter

import sympy as sp

from epistab._algebra.sharing import parts_of_kind
from epistab._algebra.symbols import TIME
from epistab._algebra.weighted_sums import WeightedSum, Weights, opener
from epistab._engine.schemes.base import equations
from epistab._model.system import System, memoised
from epistab._structure.terms import open_brackets, rate_and_shape

_FEWEST_CLOSED = 4  # terms of a bracket; fewer are as cheap when each is a transfer of its own


@memoised
def moving_symbols(system: System) -> frozenset[sp.Symbol]:
    return frozenset([*system.symbols, *system.memory_symbols])


def with_short_sums_closed(system: System) -> list[sp.Expr]:
    """Ito's drift, in which the contacts of a few groups are weighted sums too."""
    moving = moving_symbols(system)

    def closed(factor: sp.Expr) -> sp.Expr:
        if not factor.is_Add or len(factor.args) < _FEWEST_CLOSED:
            return factor
        weights, values = zip(*(rate_and_shape(x, moving) for x in factor.args), strict=True)
        if any(x.is_Number or x.has(TIME) or x.could_extract_minus_sign() for x in weights):
            return factor
        return factor if 1 in values else WeightedSum(Weights(weights), sp.Tuple(*values))

    def term_closed(term: sp.Expr) -> sp.Expr:
        return sp.Mul(*map(closed, term.args)) if term.is_Mul else term

    return [sp.Add(*map(term_closed, sp.Add.make_args(f))) for f in equations(system).drift]


def drift_in_transfers(system: System, drift: list[sp.Expr]) -> list[sp.Expr]:
    """The drift with a weighted sum written out if its terms are matched one by one."""
    moving = moving_symbols(system)
    if not parts_of_kind(sp.Tuple(*drift), WeightedSum):
        return drift

    def shapes(entry: sp.Expr) -> set[sp.Expr]:
        return {rate_and_shape(term, moving)[1] for term in open_brackets(entry, moving)}

    equations_with = Counter(shape for entry in drift for shape in shapes(entry))
    closed = [shape for shape in equations_with if parts_of_kind(shape, WeightedSum)]
    if all(equations_with[shape] > 1 for shape in closed):
        return drift
    opened = opener()
    pieces = {shape: shapes(opened(shape)) for shape in equations_with}
    shapes_with = Counter(piece for parts in pieces.values() for piece in parts)
    split = (shape for shape in closed if any(shapes_with[piece] > 1 for piece in pieces[shape]))
    sums = parts_of_kind(sp.Tuple(*split), WeightedSum)
    written_out = {total: opened(total) for total in sums}
    return [entry.xreplace(written_out) for entry in drift]
