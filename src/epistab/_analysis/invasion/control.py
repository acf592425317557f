"""Take the part with a known mean off a growth rate, so that only the rest need be simulated.

By Ito's formula z = log(the sum of x) has a drift that depends on the direction of x alone. So z
can be followed as a state of its own, with no error from taking logarithms of long steps, and with
a control variate P(y) taken off its drift. The exponent is the mean of P plus the growth of z.
Where one force of infection feeds all classes, the trace of the infected equations is such a P.
This is elementary.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.derivatives import derivative
from epistab._algebra.symbols import Root, symbol
from epistab._analysis.infection_free.block import Block, compiled, covariance, log_rate
from epistab._analysis.invasion.closure import Names, moving_names, terms_of
from epistab._analysis.invasion.means import split_of
from epistab._analysis.invasion.powers import inflow_and_decay, power_has_mean
from epistab._model.processes import Intervention
from epistab._model.system import State, System, memoised

_LOG_SIZE = symbol("@log_size")


def control_variate(block: Block) -> tuple[sp.Expr, sp.Expr]:
    """Terms whose means close, and terms of mean zero. Both are 0 if z cannot be followed."""
    system, names = block.system, moving_names(block.system, block.background)
    closing = centred = sp.S.Zero
    if system.has_memory or not (block.scalar or _stays_positive(block)):
        return closing, centred
    trace = sp.Add(*(derivative(x.drift, x.symbol) for x in system.states[: block.size]))
    for factor, weight in terms_of(log_rate(system) if block.scalar else trace, names).items():
        term = weight * (_polynomial_part(factor, names) or factor)
        if (power := _centred_power(block, factor)) is not None:
            centred += weight * power if weight.free_symbols <= {*system.constant_symbols} else 0
        elif term.has(*names) and split_of(block, term).rest == 0:
            closing += term
    return closing, centred


def _centred_power(block: Block, factor: sp.Expr) -> sp.Expr | None:
    """For a power that is not whole, it less a lower one with the same mean."""
    if not isinstance(factor, sp.Pow | Root) or factor.args[1].is_Integer:
        return None
    name, power = factor.args
    if name not in block.system.symbols or not power_has_mean(block, name, power):
        return None
    rates = inflow_and_decay(block.system, name, power)
    return rates and factor - rates[0] / rates[1] * factor.func(name, power - 1)


def _polynomial_part(factor: sp.Expr, names: Names) -> sp.Expr:
    """What a ratio in one state tends to, as S^2/(1 + S) does to S - 1."""
    held = [name for name in names if factor.has(name)]
    if len(held) != 1 or not factor.is_rational_function(*held):
        return sp.S.Zero
    return sp.quo(*factor.as_numer_denom(), *held)


def _stays_positive(block: Block) -> bool:
    """Whether no infected class lowers another, so that their sum stays away from 0."""
    system, own = block.system, block.system.symbols[: block.size]
    slopes = [derivative(x.drift, name) for x in system.states[: block.size] for name in own]
    values = compiled(system, *slopes)(block.start, [0.0], block.regime.constants)
    return bool((values.reshape(block.size, -1) >= 0)[~np.eye(block.size, dtype=bool)].all())


@memoised
def with_log_size(system: System, size: int, known: sp.Expr) -> System:
    """z becomes the last state, or takes the place of a single infected one."""
    infected = system.states[:size]
    total = sp.Add(*(state.symbol for state in infected))
    alone = {total: sp.S.One} if size == 1 else {}

    def share(parts: list[sp.Expr]) -> sp.Expr:
        return (sp.Add(*parts) / total).xreplace(alone)

    def pulsed(pulse: Intervention) -> Intervention:
        factor = share([pulse.new_value(x.symbol) for x in infected])
        changes = {name: new for name, new in pulse.changes if name not in alone}
        if factor != 1:
            changes[_LOG_SIZE] = _LOG_SIZE + sp.log(abs(factor))
        return replace(pulse, changes=tuple(changes.items()))

    noise = [share([x.noise[k] for x in infected]) for k in range(len(system.noises))]
    drift = share([x.drift for x in infected]) - covariance(system, noise, noise) / 2 - known
    factors = (1 + share([x.jumps[k] for x in infected]) for k in range(len(system.jumps)))
    jumps = tuple(sp.log(abs(factor)) for factor in factors)
    added = State(_LOG_SIZE, drift, (sp.S.Zero,) * len(noise), real=True, jumps=jumps)
    states = (added, *system.states[1:]) if alone else (*system.states, added)
    return replace(system, states=states, interventions=tuple(map(pulsed, system.pulses)))
