"""The drift in a form whose terms each conserve whatever the whole conserves.

S[a]*force[a] leaves one compartment and enters another as a whole, so its contact sum can stay
closed. The arrivals sum(M[b, a]*S[b], b) are other equations' departures only term by term.
"""

from __future__ import annotations

from collections import Counter

import sympy as sp

from epistab._algebra.sharing import parts_of_kind
from epistab._algebra.weighted_sums import WeightedSum, opener
from epistab._engine.schemes.base import equations
from epistab._model.system import System, memoised
from epistab._structure.terms import open_brackets, rate_and_shape


@memoised
def moving_symbols(system: System) -> frozenset[sp.Symbol]:
    return frozenset([*system.symbols, *system.memory_symbols])


@memoised
def drift_in_transfers(system: System) -> list[sp.Expr]:
    """Ito's drift, with a weighted sum written out if its terms are matched one by one."""
    drift, moving = equations(system).drift, moving_symbols(system)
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
