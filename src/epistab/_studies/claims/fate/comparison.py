"""When the infection-free regime speaks for every start.

The invasion exponent is local. A negative one ends every infection if the model lies below the
system that defines it: each drift at most the rare system's, the same noise on each state, and a
rare system in which no state lowers another. A positive one rules out extinction if the
uninfected have only one regime to return to. This is elementary.
"""

from __future__ import annotations

import numpy as np
import sympy as sp

from epistab._algebra.derivatives import derivative
from epistab._algebra.graphs import components
from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._analysis.infection_free.block import linear_at
from epistab._analysis.infection_free.rare import Indices, Rare, links, pulsed_values, upstream
from epistab._analysis.infection_free.regime import FreeRegime
from epistab._model.system import System, memoised
from epistab._structure.infection import infected_indices
from epistab._structure.regimes import moving_indices
from epistab._studies.claims.fate.table import kept_totals, plain_form, split, table
from epistab._studies.claims.fate.totals import never_negative


def lies_below_rare_system(regime: FreeRegime, rare: Rare, block: Indices) -> bool:
    needs = _must_not_be_negative(regime.scenario.system, rare, block)
    return needs is not None and all(never_negative(regime.scenario, x) for x in needs)


@memoised
def _must_not_be_negative(system: System, rare: Rare, block: Indices) -> list[sp.Expr] | None:
    true, above = plain_form(system), rare.system
    # A state that the infection cannot reach, such as a random rate, is the same in both.
    reached = {i for i in range(len(true.states)) if set(upstream(true, (i,))) & set(rare.small)}
    names = {true.symbols[index] for index in reached}
    names |= {delay.symbol for delay in true.delays if delay.state in names}
    names |= {term.symbol for term in (*true.convolutions, *above.convolutions)}
    needs = []
    for index in reached.intersection(upstream(above, block)):
        old, new = true.states[index], above.states[index]
        others = names - {old.symbol}
        rates = [x.rate for x, size in zip(true.jumps, old.jumps, strict=True) if size != 0]
        shocks = zip((*old.noise, *old.jumps), (*new.noise, *new.jumps), strict=True)
        if any(_gap(true, a, b) != 0 or a.has(*others) for a, b in shocks):
            return None
        pulses = pulsed_values(above, old.symbol)
        if pulses != pulsed_values(true, old.symbol) or any(x.has(*names) for x in rates):
            return None
        if (old.drift + new.drift).has(*(x.symbol for x in true.convolutions + above.convolutions)):
            return None
        needs.append(_gap(true, new.drift, old.drift))
        needs += [derivative(new.drift, name) for name in others & new.drift.free_symbols]
        needs += [derivative(x, name) for x in pulses for name in names & x.free_symbols]
    return [need for need in needs if need != 0]


def _gap(system: System, one: sp.Expr, other: sp.Expr) -> sp.Expr:
    rates: dict[sp.Expr, sp.Expr] = {}
    for rate, shape in split(system, one) + [(-a, b) for a, b in split(system, other)]:
        rates[shape] = rates.get(shape, sp.S.Zero) + rate
    return sp.Add(*(rate * shape for shape, rate in rates.items() if sp.expand_mul(rate) != 0))


def has_one_free_regime(regime: FreeRegime, rare: Rare) -> bool:
    """Whether the uninfected are linear or logistic, and forget their start but for totals."""
    system = regime.scenario.system
    crowding = _crowding(system, rare)
    if crowding is None or (table(system, crowding).at(regime.constants)[:, 0] >= 0).any():
        return False
    kept = [index for index in moving_indices(system) if index not in infected_indices(system)]
    if not kept:
        return True
    matrix = linear_at(regime, rare.system, regime.centre).drift.sum(axis=0)[np.ix_(kept, kept)]
    if not np.isfinite(matrix).all():
        return False
    roots = np.linalg.eigvals(matrix)
    neutral = roots.real >= -RESULT_ROUNDING * abs(roots).max()
    return bool(neutral.sum() <= len(kept_totals(regime.scenario, regime.constants)))


@memoised
def _crowding(system: System, rare: Rare) -> tuple[sp.Expr, ...] | None:
    """The rates of the logistic terms, or None if the uninfected have other nonlinear ones."""
    free, rates = rare.system, []
    needed = set(upstream(system, infected_indices(system))).difference(rare.small)
    for group in components(links(free)):
        names = [free.symbols[index] for index in group]
        for index in needed.intersection(group):
            state, square = free.states[index], sp.S.Zero
            pulses = pulsed_values(free, state.symbol)
            for part in (state.drift, *pulses):
                for rate, shape in split(free, free.at_rest(part)):
                    own = shape.as_independent(*names, as_Add=False)[1]
                    if shape == state.symbol**2 and len(group) == 1 and not pulses:
                        square += rate
                    elif own != 1 and own not in names:
                        return None
            rates += [square] if square != 0 else []
    # Under standard incidence an infection can take logistic hosts to extinction with it.
    empty = dict.fromkeys((x.symbol for x in system.states if not x.real), sp.S.Zero)
    if rates and any(system.at_rest(x.drift).xreplace(empty).has(sp.nan) for x in system.states):
        return None
    return tuple(rates)
