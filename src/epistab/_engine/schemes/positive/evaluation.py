"""A few of a model's terms at many points, at a cost that does not grow with the other terms."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.sharing import Substitution, all_symbols, parts_of_kind
from epistab._algebra.symbols import TIME, symbol
from epistab._algebra.weighted_sums import WeightedSum, Weights, outer_sums
from epistab._engine.schemes.base import mixing_symbols
from epistab._engine.schemes.positive.parts import independent_fields, transfers
from epistab._model.system import System, memoised


class Evaluation:
    """With these values of the constants, and then of the mixing weights."""

    def __init__(self, system: System, constants: Sequence[float]) -> None:
        self._system, self._constants = system, np.array(constants, dtype=float)
        rows, function = _all_weights(system)
        ends = np.cumsum([len(row.entries) for row in rows], dtype=int)
        self._weights = dict(zip(rows, np.split(function(constants), ends), strict=False))

    @np.errstate(all="ignore")
    def values(self, terms: sp.Tuple, present: Array, past: Array, times: Array) -> Array:
        """As [term, point]. `past` has the delayed states, then those under the integrals."""
        function, places, sums = _prepared(self._system, terms)
        inner = {x: self.values(x, present, past, times) for x in {x.values for x in sums}}
        totals = [self._weights[total.weights] @ inner[total.values] for total in sums]
        given = present[places[0]], past[places[1]], self._constants[places[2]]
        return function(*given, [times], totals)


@memoised
def _all_weights(system: System) -> tuple[list[Weights], Callable[..., Array]]:
    noises = (entry for field in independent_fields(system) for entry in field.values())
    rates = (rate for vector in transfers(system).values() for rate in vector.values())
    parts = sp.Tuple(*transfers(system), *rates, *noises)
    rows = list(parts_of_kind(parts, Weights))
    entries = [entry for row in rows for entry in row.entries]
    return rows, numeric(entries, list(_arguments(system)[1][-1]))


@memoised
def _prepared(
    system: System, terms: sp.Tuple
) -> tuple[Callable[..., Array], list[list[int]], list[WeightedSum]]:
    """A function of only the symbols that they read, the places of those, and their sums."""
    (plain, sums), (in_the_past, groups) = outer_sums(terms), _arguments(system)
    whole = [in_the_past(term) for term in plain]
    read = all_symbols(whole)
    names = [sorted(filter(group.__contains__, read), key=group.__getitem__) for group in groups]
    places = [[group[x] for x in own] for group, own in zip(groups, names, strict=True)]
    return numeric(whole, *names, [TIME], list(sums)), places, list(sums.values())


@memoised
def _arguments(system: System) -> tuple[Substitution, list[dict[sp.Symbol, int]]]:
    """What stands for the integrals, and the place of each present, past and constant symbol."""
    past = {name: symbol(f"@past {name.name}") for name in system.symbols}
    integrals = {
        term.symbol: term.mass * term.signal.xreplace(past).xreplace(dict(term.held))
        for term in system.convolutions
    }
    groups = (
        system.symbols,
        [*(delay.symbol for delay in system.delays), *past.values()],
        [*system.constant_symbols, *mixing_symbols(system).values()],
    )
    return Substitution(integrals), [{x: k for k, x in enumerate(group)} for group in groups]
