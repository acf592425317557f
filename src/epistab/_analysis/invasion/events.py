"""A single infected state's own jumps, pulses and regimes, taken into its mean growth rate.

For dx = x (a dt + b dW + the sum of c_k dN_k), Ito's formula makes the exponent the long-run mean
of a - b^2/2 + the sum of rate_k E log|1 + c_k|. A pulse that multiplies x by f adds log|f|/period.
This is elementary.
"""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from epistab._algebra.symbols import TIME
from epistab._analysis.infection_free.block import Block, compiled, log_rate
from epistab._analysis.infection_free.failures import NoExponent
from epistab._analysis.infection_free.rare import links, pulsed_values, restricted
from epistab._model.jumps import marks_of, mean_over_marks
from epistab._model.system import System, memoised
from epistab._reasons.cycles import CycleReason
from epistab._reasons.invasion import InvasionReason
from epistab._structure.regimes import (
    Shares,
    joint_chain,
    mean_over,
    pinned,
    plain_indices,
    shares,
    stationary_law,
)


def refuse_wipe_out(block: Block) -> None:
    point = block.start, [0.0], block.regime.constants
    modes, generator = joint_chain(block.regime.scenario, block.system.regimes)
    varying = [TIME, *(block.system.symbols[index] for index in block.background)]
    varying += [mark.symbol for mark in marks_of(block.system)]
    for mode, share in zip(modes, stationary_law(generator), strict=True):
        system = pinned(block.system, mode)
        for factor, jump in zip(_factors(system), system.jumps, strict=True):
            if share and not (factor.has(*varying) or jump.rate.has(*varying)):
                left, rate = compiled(system, factor, jump.rate)(*point)
                if left == 0 and rate > 0:
                    raise NoExponent(InvasionReason.JUMP_REMOVES_INFECTION())
    first = block.system.symbols[0]
    for new in pulsed_values(block.system, first):
        factor = new.xreplace({first: sp.S.One})
        if not factor.has(*varying) and compiled(block.system, factor)(*point) == 0:
            raise NoExponent(CycleReason.PULSES_REMOVE_INFECTION())


def _factors(system: System) -> list[sp.Expr]:
    state = system.states[0]
    return [1 + size.xreplace({state.symbol: sp.S.One}) for size in state.jumps]


def with_mean_rate(block: Block) -> Block:
    """A block with the same exponent, whose infected state has no noise and no jumps.

    Its constant pulses go too, and so do the regimes unless the uninfected feel them.
    """
    system, plain = block.system, plain_indices(block.system)
    chains = [index for index in range(len(system.states)) if index not in plain]
    if not chains or links(system)[1:, chains].any() or _pulse_reads(system, chains):
        return replace(block, system=_with_mean_rate(system, ()))
    averaged = _with_mean_rate(system, shares(block.regime.scenario))
    return replace(
        block, system=averaged, moving=block.moving - len(chains), start=block.start[plain]
    )


def _pulse_reads(system: System, positions: list[int]) -> bool:
    names = [system.symbols[index] for index in positions]
    return any(new.has(*names) for new in pulsed_values(system, system.symbols[0]))


@memoised
def _with_mean_rate(system: System, weights: Shares) -> System:
    first, zero, rate, pulses = system.states[0], sp.S.Zero, log_rate(system), []
    for jump, factor in zip(system.jumps, _factors(system), strict=True):
        rate += jump.rate * mean_over_marks(system, sp.log(abs(factor)))
    for pulse in system.pulses:
        changes = dict(pulse.changes)
        factor = pulse.new_value(first.symbol).xreplace({first.symbol: sp.S.One})
        if factor.free_symbols <= set(system.constant_symbols):
            rate += sp.log(abs(factor)) / pulse.period
            changes.pop(first.symbol, None)
        pulses.append(replace(pulse, changes=tuple(changes.items())))
    first = replace(
        first,
        drift=mean_over(weights, rate) * first.symbol,
        noise=(zero,) * len(system.noises),
        jumps=(zero,) * len(system.jumps),
    )
    whole = replace(system, states=(first, *system.states[1:]), interventions=tuple(pulses))
    return restricted(whole, tuple(plain_indices(system) if weights else range(len(whole.states))))
