"""Ultimate bounds that hold on every path, such as limsup (S + I + R) <= Lambda/mu.

If no noise, jump or pulse moves the total V = w·x, and V' <= a - k V with k > 0, then
limsup V <= a/k. Likewise V' >= a - k V gives liminf V >= a/k. This is elementary.
"""

from __future__ import annotations

import math

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SUM_ROUNDING
from epistab._analysis.infection_free.regime import FreeRegime
from epistab._structure.regimes import moving_indices
from epistab._studies.claims.fate.spans import Span
from epistab._studies.claims.fate.table import chain, shocks, table
from epistab._studies.claims.fate.totals import flows_of, never_negative, stays_positive


def ultimate_bound(regime: FreeRegime, expression: sp.Expr, above: bool) -> Span | None:
    """Of a positive sum of compartments. The whole population bounds it from above too."""
    system = regime.scenario.system
    if not expression.free_symbols <= {*system.symbols, *(x.symbol for x in system.parameters)}:
        return None
    terms = table(system, (expression,), False)
    row = terms.at(regime.constants)[0]
    kept = np.array(
        [i in moving_indices(system) and not x.real for i, x in enumerate(system.states)]
    )
    weights = row[1 : 1 + len(kept)] * kept
    plain = weights.any() and (weights >= 0).all()
    if not (plain and np.count_nonzero(row) == np.count_nonzero(weights)):
        return None
    totals = (weights, weights.max() * kept) if above else (weights,)
    ends = [end for x in totals if (end := _bound(regime, x, 1 if above else -1)) is not None]
    if not (ends and stays_positive(regime.scenario)):
        return None
    return Span(0.0, min(ends), partial=True) if above else Span(ends[0], math.inf, partial=True)


def _bound(regime: FreeRegime, weights: Array, side: int) -> float | None:
    scenario, system = regime.scenario, regime.scenario.system
    modes, count = chain(scenario)[0], len(weights)
    flows, kicks = flows_of(system, modes, False), shocks(system, modes)

    def total(rates: Array) -> Array:
        rates = rates.reshape(-1, count, rates.shape[-1])
        net = weights @ rates
        return np.where(abs(net) < SUM_ROUNDING * (weights @ abs(rates)), 0.0, net)

    drifts, pulses = np.split(total(flows.at(regime.constants)), [len(modes)])
    if pulses.any() or total(kicks.at(regime.constants)).any():
        return None
    own = 1 + np.flatnonzero(weights)
    for column in set(np.flatnonzero(drifts.any(axis=0))) - {0, *own}:
        harmless = (side * drifts[:, column] <= 0).all()
        if not (harmless and never_negative(scenario, flows.shapes[column])):
            return None
    losses = -drifts[:, own] / weights[own - 1]
    rates = side * (side * losses).min(axis=1)
    return float(side * (side * drifts[:, 0] / rates).max()) if (rates > 0).all() else None
