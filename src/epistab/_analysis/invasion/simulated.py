"""The exponent by simulation, on a background that has been seen to be stationary."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import symbol
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._analysis.infection_free.block import Block
from epistab._analysis.infection_free.failures import NoExponent, Unresolved
from epistab._analysis.infection_free.rare import nudged, restricted
from epistab._analysis.invasion.closure import Names, moving_names
from epistab._analysis.invasion.control import control_variate, with_log_size
from epistab._analysis.invasion.density import StationaryDensity
from epistab._analysis.invasion.means import Mean, has_moment, known_mean, names_of
from epistab._analysis.invasion.quadrature import independent
from epistab._analysis.invasion.result import Invasion
from epistab._analysis.invasion.variance import finite_variance
from epistab._analysis.linear import Linear
from epistab._analysis.linear.storage import mostly_zeros
from epistab._analysis.linear.system import summed_products
from epistab._analysis.scope import has_events
from epistab._model.scenario import Scenario
from epistab._model.system import Parameter, System, memoised
from epistab._reasons import NO_NOTE, joined
from epistab._reasons.invasion import InvasionReason
from epistab._structure.regimes import plain_indices

_WATCHED_PATHS = 128
_RELAXATIONS = 200  # the length of the watch, in the background's slowest time
_MOST_WATCHED_STEPS = 400_000
# Hosts whose median falls to this share of its early size count as dead. It is far below
# the troughs of ordinary cycles.
_FADED = 1e-6
# A share of the usual push. It follows the Jacobian, so it keeps totals to first order only.
_PUSH_WITH_TOTALS = 1e-4


def by_simulation(block: Block, seed: int, width: float) -> Invasion:
    from epistab._engine.growth.rate import growth_rate

    (linear, paces), start = _typical(block), block.start.copy()
    hosts = [index for index in block.background if index in plain_indices(block.system)]
    if hosts:
        start[hosts] += _push(block, linear)[np.array(hosts) - block.size]
        _watch_background(block, linear, start, seed)
    start[: block.size] = 1
    finite, heavy, known, mean = _plan(block)
    system, linear_states, log_size = block.system, range(block.size), None
    if block.scalar or known != 0:
        system = with_log_size(system, block.size, known)
        linear_states, log_size = (range(0), 0) if block.scalar else (linear_states, len(start))
        start = np.append(start, 0.0)[: len(system.states)]
    rate = max([_fastest(linear), *block.speeds, *paces])
    # A run spans 16 periods at least, and must outlast the background's memory of its start.
    period, relaxation = block.period, 1.5 / _slowest(block, linear) if block.moving else 0.0
    relaxation = max([relaxation, *(1.5 / pace for pace in paces)])
    slow = relaxation > max(period or 0.0, 20 / (rate or 1.0))
    if slow:
        period = period * math.ceil(relaxation / period) if period else relaxation
    found = growth_rate(
        _runnable(block, system, start),
        linear_states,
        rate=rate,
        seed=seed,
        width=width,
        period=period,
        log_size=log_size,
        wary=not finite,
    )
    if not math.isfinite(found.value):
        hint = InvasionReason.UNINFECTED_TOO_SLOW() if slow else NO_NOTE
        raise NoExponent(joined(found.note, hint))
    if found.heavy_tailed:
        raise NoExponent(InvasionReason.GROWTH_SAMPLE_HEAVY_TAILED(names=names_of(heavy)))
    interval = found.low + mean.value - mean.error, found.high + mean.value + mean.error
    return Invasion(found.value + mean.value, interval, "simulation", None, joined(found.note))


def _plan(block: Block) -> tuple[bool | None, Names, sp.Expr, Mean]:
    """Whether the variance is finite, the states at issue, and a control variate with its mean."""
    finite, heavy = finite_variance(block)
    known, mean = sp.S.Zero, Mean(0.0, 0.0, "exact")
    closing, centred = (known, known) if finite else control_variate(block)
    if (control := closing + centred) != 0:
        with contextlib.suppress(Unresolved):
            found, (better, fewer) = known_mean(block, closing), finite_variance(block, control)
            if math.isfinite(found.value) and better is not False:
                finite, heavy, known, mean = better, fewer, control, found
    if finite is False:
        raise NoExponent(InvasionReason.GROWTH_VARIANCE_INFINITE(names=names_of(heavy)))
    return finite, heavy, known, mean


def _typical(block: Block) -> tuple[Linear, list[float]]:
    """A linear system with the block's time scales, and the rates of its jumps and switches."""
    if not has_events(block.system):
        return block.linear(), []
    process = block.process()
    modes = [process.diffusion(mode) for mode in range(len(process.generator))]
    mean = np.mean([mode.drift for mode in modes], axis=0)
    paces = [*process.rates.flat, *np.sort(abs(np.linalg.eigvals(process.generator).real))[1:]]
    fastest = max(modes, key=_fastest)
    return replace(fastest, drift=mean, rate=_fastest(fastest)), [x for x in paces if x > 0]


def _fastest(linear: Linear) -> float:
    masses = np.array([abs(lag.mass) for lag in linear.lags])
    drift = np.tensordot(masses, abs(np.nan_to_num(linear.drift)), axes=1)
    noise, used = mostly_zeros((len(linear.noise), *drift.shape)), np.nonzero(linear.moved)
    np.add.at(noise, used[::2], masses[used[1], None] * abs(np.nan_to_num(linear.noise[used])))
    total = drift + summed_products(np.eye(len(noise)), noise, noise)
    return max(linear.rate, float(abs(np.linalg.eigvals(total)).max()))


def _prompt_drift(block: Block, linear: Linear) -> Array:
    """Of the background, its delays taken as short."""
    part = linear.restricted(block.background)
    return np.tensordot([lag.mass for lag in part.lags], np.nan_to_num(part.drift), axes=1)


def _slowest(block: Block, linear: Linear) -> float:
    """The least rate at which the background relaxes, conserved totals apart."""
    roots = np.linalg.eigvals(_prompt_drift(block, linear))
    fastest = max([float(abs(roots).max()), *block.speeds]) or 1.0
    decays = abs(roots.real)
    return float(decays[decays > SOLVER_ROUNDING * abs(roots).max()].min(initial=fastest))


def _push(block: Block, linear: Linear) -> Array:
    """An unstable state of rest would hold a run that starts exactly on it."""
    state, drift = block.start[block.background], _prompt_drift(block, linear)
    push = nudged(state, 0.01) - state
    if np.linalg.matrix_rank(drift, SOLVER_ROUNDING * abs(drift).max()) == len(state):
        return push
    return _PUSH_WITH_TOTALS * drift @ push / (abs(drift).max() or 1)  # keeps the conserved totals


def _watch_background(block: Block, linear: Linear, start: Array, seed: int) -> None:
    """Raises NoExponent if the uninfected blow up, die out or keep spreading."""
    from epistab._engine.ensemble import Request
    from epistab._engine.schemes.positive.need import explosive
    from epistab._engine.simulation import simulate

    if independent(block.system, block.background):
        try:
            for position in block.background:
                StationaryDensity(block, position).rule(64)
        except Unresolved:
            pass
        else:
            return
    kept = tuple(range(block.size, len(start)))
    fastest = max([_fastest(linear.restricted(block.background)), *block.speeds]) or 1.0
    step = 0.05 / fastest
    scenario = _runnable(block, restricted(block.system, kept), start[block.size :])
    noisy = has_events(scenario.system) or any(
        g != 0 for state in scenario.system.states for g in state.noise
    )
    longest = _MOST_WATCHED_STEPS * step / (1 if noisy else 10)  # the exact solvers are slower
    every = min(_RELAXATIONS / min([_slowest(block, linear), *_typical(block)[1]]), longest) / 256
    request = Request(256 * every, _WATCHED_PATHS, min(step, every), every, seed % 2**63)
    if not noisy:
        request = Request(256 * every, every=every, dt=min(10 * step, every), deterministic=True)
    run = simulate(scenario, request)
    low, _, median, _, high = run.quantiles[:, :, : block.moving]
    size = np.maximum(abs(low), abs(high))
    early, late = size[16:48].max(axis=0), size[192:].max(axis=0)
    names = block.names(block.background)
    # Heavy tails make a sample's spread wander, though the states are stationary.
    stationary = all(has_moment(block, x, 1) for x in moving_names(block.system, block.background))
    lost, grown = run.failed or not np.isfinite(size).all(), (size > 1e6 * size[:16].max()).any()
    if lost and noisy and not (grown or explosive(scenario)):
        raise NoExponent(InvasionReason.UNINFECTED_PATHS_LOST(names=names))
    if not stationary and (lost or (late > 1e6 * size[:16].max()).any()):
        raise NoExponent(InvasionReason.UNINFECTED_BLOW_UP(names=names))
    compartments = [not block.system.states[index].real for index in block.background]
    faded = abs(median[192:]).max(axis=0) < _FADED * abs(median[:16]).max(axis=0)
    if any(compartments) and faded[compartments].all():
        raise NoExponent(InvasionReason.HOSTS_DIE_OUT())
    spread = high - low
    widening = spread[192:].mean(axis=0) > 1.9 * spread[16:48].mean(axis=0) + SOLVER_ROUNDING * late
    widening &= np.isin(block.background, plain_indices(block.system))
    if not stationary and ((widening if noisy else late > 3 * early) & ~faded).any():
        raise NoExponent(InvasionReason.UNINFECTED_KEEP_SPREADING(names=names))


def _runnable(block: Block, system: System, start: Array) -> Scenario:
    values = zip(system.constant_symbols, block.regime.constants, strict=True)
    free = _free_standing(system)
    known = {item.symbol for item in free.parameters}
    changes = {_setting(name).name: value for name, value in values if _setting(name) in known}
    changes |= {_start(name).name: x for name, x in zip(system.symbols, start, strict=True)}
    return Scenario(free, changes)


def _setting(name: sp.Symbol) -> sp.Symbol:
    return symbol(f"@value:{name.name}:")


def _start(name: sp.Symbol) -> sp.Symbol:
    return symbol(f"@start:{name.name}")


@memoised
def _free_standing(system: System) -> System:
    """Every constant and start is set by number, since the equilibria are no longer the model's."""
    masses = [item for item in system.parameters if isinstance(item.definition, sp.Integral)]
    plain = [name for name in system.constant_symbols if name not in {m.symbol for m in masses}]
    settings = [*map(_setting, plain), *map(_start, system.symbols)]
    parameters = [Parameter(name, sp.S.Zero) for name in settings]
    parameters += [Parameter(name, _setting(name), hidden=True) for name in plain]
    states = [replace(item, initial=_start(item.symbol), history=None) for item in system.states]
    return replace(
        system, states=tuple(states), parameters=(*parameters, *masses), equilibrium_values=()
    )
