"""A single infected state's growth rate, averaged over jumps and regimes.

For dx = x (a dt + b dW + the sum of c_k dN_k), Ito's formula makes the exponent the long-run mean
of a - b^2/2 + the sum of rate_k log|1 + c_k|. This is elementary.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SOLVER_ROUNDING, SUM_ROUNDING
from epistab._analysis.infection_free.block import Block, compiled, log_rate
from epistab._analysis.infection_free.failures import NoExponent
from epistab._analysis.infection_free.rare import restricted
from epistab._analysis.invasion.closed_means import degree
from epistab._analysis.invasion.moments import gradient_and_hessian
from epistab._analysis.invasion.result import Invasion, computed
from epistab._analysis.linear import PRESENT, Linear
from epistab._analysis.linear.events import jump_rates
from epistab._analysis.linear.switched import Switched
from epistab._analysis.mean_square.switched import moment_operators
from epistab._model.rewriting import jumps_as_noises
from epistab._model.system import System, memoised
from epistab._reasons.invasion import InvasionReason
from epistab._structure.jacobian import jacobian_function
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
    modes, generator = joint_chain(block.regime.scenario, block.system.regimes)
    for mode, share in zip(modes, stationary_law(generator), strict=True):
        system = pinned(block.system, mode)
        moving = [system.symbols[index] for index in block.background]
        for factor, jump in zip(_factors(system), system.jumps, strict=True):
            if share and not (block.timed or factor.has(*moving) or jump.rate.has(*moving)):
                function = compiled(system, factor, jump.rate)
                left, rate = function(block.start, [0.0], block.regime.constants)
                if left == 0 and rate > 0:
                    raise NoExponent(InvasionReason.JUMP_REMOVES_INFECTION())


def _factors(system: System) -> list[sp.Expr]:
    state = system.states[0]
    return [1 + size.xreplace({state.symbol: sp.S.One}) for size in state.jumps]


def _log_growth(system: System) -> sp.Expr:
    pairs = zip(system.jumps, _factors(system), strict=True)
    return log_rate(system) + sp.Add(*(jump.rate * sp.log(abs(factor)) for jump, factor in pairs))


def without_events(block: Block) -> Block | None:
    """A block with the same exponent, if only the infected state jumps or switches."""
    system = block.system
    chains = [regime.symbol for regime in system.regimes]
    for state in system.states[1:]:
        parts = (state.drift, *state.noise)
        if any(size != 0 for size in state.jumps) or any(part.has(*chains) for part in parts):
            return None
    weights = shares(block.regime.scenario) if chains else ()
    start, moving = block.start[plain_indices(system)], block.moving - len(chains)
    return replace(block, system=_with_mean_rate(system, weights), moving=moving, start=start)


@memoised
def _with_mean_rate(system: System, weights: Shares) -> System:
    first, zero = system.states[0], sp.S.Zero
    first = replace(
        first,
        drift=mean_over(weights, _log_growth(system)) * first.symbol,
        noise=(zero,) * len(system.noises),
        jumps=(zero,) * len(system.jumps),
    )
    whole = replace(system, states=(first, *system.states[1:]))
    return restricted(whole, tuple(plain_indices(system)))


def by_switched_moments(block: Block) -> Invasion | None:
    """A rate of degree two at most, over uninfected states that are linear in every regime.

    With z = (1, their deviation from the start), the rate is linear in the moments of z z'.
    """
    scenario, constants = block.regime.scenario, block.regime.constants
    plain = plain_indices(block.system)
    moving = tuple(index for index in block.background if index in plain)
    modes, generator = joint_chain(scenario, block.system.regimes)
    size, count = 1 + len(moving), len(block.system.noises)
    upper = np.triu_indices(size)
    correlation = np.eye(count + len(block.system.jumps))
    correlation[:count, :count] = scenario.correlation
    linears, forms, rates = [], [], []
    for system in (pinned(block.system, mode) for mode in modes):
        if block.timed or (function := _coefficients(system, moving)) is None:
            return None
        form, values = function(block.start, [0.0], constants)
        parts = np.pad(values.reshape(-1, 1, size - 1, size), [(0, 0), (0, 0), (1, 0), (0, 0)])
        linears.append(Linear(("z",) * size, (PRESENT,), parts[0], parts[1:], correlation))
        forms.append(form)
        rates.append(jump_rates(system, block.start, constants))
        if not (np.isfinite([*form, *values.flat, *rates[-1]]).all() and (rates[-1] >= 0).all()):
            return None
    operator = np.add(*moment_operators(Switched.of(linears, np.array(rates), generator)))
    free = np.arange(len(operator)) % len(upper[0]) > 0
    inner = operator[np.ix_(free, free)]
    roots = np.linalg.eigvals(inner)
    fastest, decay = abs(roots).max(), -roots.real.max()
    if not decay > SOLVER_ROUNDING * fastest:
        return None
    moments = np.empty(len(operator))
    moments[~free] = stationary_law(generator)
    moments[free] = -np.linalg.solve(inner, operator[np.ix_(free, ~free)] @ moments[~free])
    terms = np.concatenate(forms) * moments
    scale = abs(terms).sum() + block.process().stack.rate
    error = SUM_ROUNDING * (fastest / decay * abs(terms[free]).sum() + scale)
    return computed(terms.sum(), error, "exact")


@memoised
def _coefficients(
    system: System, moving: tuple[int, ...]
) -> Callable[..., tuple[Array, Array]] | None:
    """The rate's on the upper triangle of z z', then those on z of drift, noises and jumps."""
    names = [system.symbols[index] for index in moving]
    states = [jumps_as_noises(system).states[index] for index in moving]
    by_part = zip(*((state.drift, *state.noise) for state in states), strict=True)
    entries, rate = [entry for part in by_part for entry in part], _log_growth(system)
    if degree(rate, names) > 2 or any(degree(entry, names) > 1 for entry in entries):
        return None
    if any(jump.rate.has(*names) for jump in system.jumps):
        return None
    values, derivatives = (
        compiled(system, rate, *entries),
        gradient_and_hessian(system, rate, names),
    )
    jacobian = jacobian_function(system, tuple(entries), tuple(names))

    def evaluate(*point: Sequence[float]) -> tuple[Array, Array]:
        (level, *levels), (gradient, *rows) = values(*point), derivatives(*point)
        quadratic = (np.array(rows) * (1 - np.eye(len(rows)) / 2))[np.triu_indices(len(rows))]
        return np.array([level, *gradient, *quadratic]), np.column_stack([levels, jacobian(*point)])

    return evaluate
