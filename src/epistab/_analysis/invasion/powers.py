"""Any power, whole or not, of a linear state that stands alone.

For dS = (b + a S) dt + S g dW + S c dN with constants, the generator takes S^p to
p b S^(p-1) - k S^p, where k = -p a - p (p - 1) g^2/2 - rate E[(1 + c)^p - 1]. So S^p has a finite
mean if k > 0, and it is then that of p b S^(p-1)/k. This is elementary.
"""

from __future__ import annotations

import math

import sympy as sp

from epistab._analysis.infection_free.block import Block, compiled, covariance
from epistab._analysis.infection_free.rare import pulsed_values
from epistab._analysis.invasion.closure import state_of, terms_of
from epistab._model.jumps import mean_over_marks
from epistab._model.system import System, memoised


def power_has_mean(block: Block, name: sp.Symbol, power: sp.Expr) -> bool | None:
    """None unless the state is of this kind, and the power is positive."""
    if (rates := inflow_and_decay(block.system, name, power)) is None:
        return None
    function = compiled(block.system, power, *rates)
    order, inflow, decay = function(block.start, [0.0], block.regime.constants)
    return bool(decay > 0) if order > 0 and inflow > 0 and math.isfinite(decay) else None


@memoised
def inflow_and_decay(
    system: System, name: sp.Symbol, power: sp.Expr
) -> tuple[sp.Expr, sp.Expr] | None:
    """p b and k."""
    state, one = state_of(system, name), {name: sp.S.One}
    drift = terms_of(state.drift, (name,))
    if drift.keys() != {sp.S.One, name} or pulsed_values(system, name):
        return None
    if any(terms_of(part, (name,)).keys() - {name} for part in (*state.noise, *state.jumps)):
        return None
    noise = [g.xreplace(one) for g in state.noise]
    growth = power * drift[name] + power * (power - 1) * covariance(system, noise, noise) / 2
    for jump, size in zip(system.jumps, state.jumps, strict=True):
        growth += jump.rate * mean_over_marks(system, (1 + size.xreplace(one)) ** power - 1)
    rates = power * drift[sp.S.One], -growth
    return rates if sp.Tuple(*rates).free_symbols <= set(system.constant_symbols) else None
