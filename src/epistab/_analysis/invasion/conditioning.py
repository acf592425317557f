"""Take out of the uninfected the noise that cannot change the mean growth rate.

Let a noise multiply states y whose equations are linear in y, whatever the other states do, and let
y act on no other uninfected state. Given all other noises, the mean of y solves the same equations
without that noise. So a growth rate that is linear in y keeps its mean, and loses the heavy tail
that the noise gave it. This is elementary.
"""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from epistab._analysis.infection_free.block import Block, log_rate
from epistab._analysis.infection_free.rare import pulsed_values, upstream
from epistab._analysis.invasion.closure import terms_of
from epistab._model.calculus import correlated_pairs
from epistab._model.rewriting import parts_of
from epistab._model.system import System, memoised


def conditioned(block: Block) -> Block | None:
    """A block with the same exponent and less noise, if there is one."""
    system = _conditioned(block.system) if block.size == 1 else None
    return None if system is None else replace(block, system=system)


@memoised
def _conditioned(system: System) -> System | None:
    first, *hosts = system.states
    if system.convolutions or any(delay.state == first.symbol for delay in system.delays):
        return None
    idle = {k for k in range(len(system.noises)) if _keeps_mean(system, k)}
    if not idle:
        return None
    quiet = (sp.S.Zero,) * len(first.noise)
    first = replace(first, drift=log_rate(system) * first.symbol, noise=quiet)
    hosts = [
        replace(x, noise=tuple(sp.S.Zero if k in idle else g for k, g in enumerate(x.noise)))
        for x in hosts
    ]
    return replace(system, states=(first, *hosts))


def _keeps_mean(system: System, noise: int) -> bool:
    first, *hosts = system.states
    driven = {i for i, x in enumerate(hosts, 1) if x.noise[noise] != 0}
    reached = [x for i, x in enumerate(hosts, 1) if driven.intersection(upstream(system, (i,)))]
    names = tuple(x.symbol for x in reached)
    names += tuple(delay.symbol for delay in system.delays if delay.state in names)
    partners = {k for j, k, _ in correlated_pairs(system) if j == noise != k}
    if not driven or any(x.noise[k] != 0 for x in hosts for k in partners):
        return False
    # Where signs cancel, a mean may solve its equation and yet not exist.
    if any(x.real or terms_of(x.noise[noise], names).keys() - {x.symbol} for x in reached):
        return False
    linear = [part for x in reached for part in (*parts_of(x), *pulsed_values(system, x.symbol))]
    free = [*first.jumps, *pulsed_values(system, first.symbol), *(x.rate for x in system.jumps)]
    return not any(part.has(*names) for part in free) and all(
        terms_of(part, names).keys() <= {sp.S.One, *names} for part in (log_rate(system), *linear)
    )
