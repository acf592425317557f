"""The Floquet exponent of the infected equations along the periodic disease-free orbit."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Callable

import numpy as np

from epistab._analysis.invasion.block import Block, compiled, log_rate
from epistab._analysis.invasion.density import Unresolved
from epistab._analysis.invasion.moments import affine_form, stays_positive
from epistab._analysis.invasion.quadrature import block_switches, season_edges
from epistab._analysis.invasion.rare import DIES_OUT
from epistab._analysis.invasion.result import Invasion, NoExponent, computed
from epistab._model.kernels import gauss_rule
from epistab._model.numeric import Array
from epistab._model.system import System, memoised

_MAGNUS_NODES = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
_TOLERANCE = 1e-9
_MOST_ENTRIES = 2_000_000


def by_floquet(block: Block) -> Invasion | None:
    period = block.period
    if period is None or block.system.has_memory or not _noise_averages_out(block):
        return None
    try:
        start = _periodic_start(block, period) if block.moving else np.zeros(0)
        before, per_cycle = math.nan, 4 if block.scalar else 64
        while (
            len(edges := season_edges(block, period, per_cycle)) * 16 * block.size**2
            < _MOST_ENTRIES
        ):
            value, size = (_mean_rate if block.scalar else _magnus)(block, start, edges)
            error = abs(value - before) + size * (1e-9 if block.moving else 1e-13)
            if abs(value - before) <= _TOLERANCE * size:
                return computed(value, error, "floquet")
            before, per_cycle = value, 2 * per_cycle
    except Unresolved:
        pass
    return None


def _noise_averages_out(block: Block) -> bool:
    """With a rate linear in a linear background, the orbit of the mean gives the exponent."""
    noisy = [any(g != 0 for g in state.noise) for state in block.system.states]
    if not any(noisy[block.size :]):
        return block.scalar or not any(noisy)
    form = affine_form(block.system, block.moving) if block.scalar else None
    if form is None or form.curved:
        return False
    drift = block.linear().restricted(block.background).drift[0]
    return block.moving == 1 or stays_positive(form, drift)


def _mean_rate(block: Block, start: Array, edges: Array) -> tuple[float, float]:
    times, weights = (part.ravel() for part in gauss_rule(edges[:-1], edges[1:]))
    rates = _along(block, compiled(block.system, log_rate(block.system)), start, times)[0]
    return float(rates @ weights / edges[-1]), float(abs(rates) @ weights / edges[-1])


def _magnus(block: Block, start: Array, edges: Array) -> tuple[float, float]:
    """Fourth-order steps, multiplied in pairs and rescaled so that nothing overflows."""
    from scipy.linalg import expm

    steps, size = np.diff(edges), block.size
    times = (edges[:-1, None] + steps[:, None] * _MAGNUS_NODES).ravel()
    entries = _along(block, _matrix(block.system, size), start, times)
    early, late = np.moveaxis(entries.T.reshape(-1, 2, size, size), 1, 0) * steps[:, None, None]
    scale = float(abs(entries[:: size + 1]).mean())
    exponents = (early + late) / 2 + math.sqrt(3) / 12 * (late @ early - early @ late)
    with np.errstate(all="ignore"):
        factors, growth = expm(exponents), 0.0
        while len(factors) > 1:
            norms = abs(factors).max(axis=(1, 2))
            factors, growth = factors / norms[:, None, None], growth + np.log(norms).sum()
            paired = len(factors) // 2 * 2
            factors = np.concatenate([factors[1:paired:2] @ factors[:paired:2], factors[paired:]])
        if not np.isfinite(factors).all():
            return math.nan, scale
        value = (growth + np.log(abs(np.linalg.eigvals(factors[0])).max())) / edges[-1]
    return float(value), max(scale, abs(value))


@memoised
def _matrix(system: System, size: int) -> Callable[..., Array]:
    rows, names = system.states[:size], system.symbols[:size]
    return compiled(system, *(state.drift.diff(name) for state in rows for name in names))


def _along(block: Block, function: Callable[..., Array], start: Array, times: Array) -> Array:
    state: list[Array] = list(block.start)
    if block.moving:
        state[block.size : block.size + block.moving] = _flow(block, start[:, None], times)[
            :, :, 0
        ].T
    values = function(state, [times], block.regime.constants)
    if not np.isfinite(values).all():
        raise Unresolved
    return values


def _flow(block: Block, starts: Array, times: Array) -> Array:
    """[time, state, start] of the moving states. It begins afresh at each switch."""
    from scipy.integrate import ODEintWarning, odeint

    system, constants = block.system, block.regime.constants
    drift = compiled(system, *(system.states[index].drift for index in block.background))
    before, after = list(block.start[: block.size]), list(block.start[block.size + block.moving :])
    shape = starts.shape if starts.shape[1] > 1 else starts.shape[:1]

    def slope(state: Array, time: float, low: float, high: float) -> Array:
        now = min(max(time, low), high)
        return drift([*before, *state.reshape(shape), *after], [now], constants).ravel()

    state, found = starts.ravel(), []
    floor = 1e-15 * np.where(state == 0, 1.0, abs(state))
    edges = [0.0, *(time for time in block_switches(block) if time < times[-1]), times[-1]]
    for low, high in itertools.pairwise(edges):
        grid = [low, *times[(low < times) & (times <= high)], high]
        margin = 1e-11 * (high - low)
        with warnings.catch_warnings():
            warnings.simplefilter("error", ODEintWarning)
            try:
                path = odeint(
                    slope, state, grid, (low + margin, high - margin), rtol=1e-12, atol=floor,
                    mxstep=20_000, hmax=0.5 / max(block.speeds), tcrit=[high],
                )  # fmt: skip
            except ODEintWarning:
                raise Unresolved from None
        state = path[-1]
        found.append(path[1:-1])
    return np.concatenate(found).reshape(len(times), *starts.shape)


def _periodic_start(block: Block, period: float) -> Array:
    """Newton's method on the map over one period. Only an attracting orbit is accepted."""
    state, count = block.start[block.background], block.moving
    units = np.where(state == 0, 1.0, abs(state))
    signed = np.array([block.system.states[index].real for index in block.background])
    noisy = any(g != 0 for index in block.background for g in block.system.states[index].noise)
    for _ in range(40):
        steps = 1e-6 * np.where(signed | (state == 0), units, abs(state))
        starts = state[:, None] + np.append(np.zeros((count, 1)), np.diag(steps), axis=1)
        ends = _flow(block, starts, np.array([period]))[0]
        if not (abs(ends) < 1e30 * units[:, None]).all():
            raise Unresolved
        slope = (ends[:, 1:] - ends[:, :1]) / steps * units / units[:, None]
        gap, loss = (ends[:, 0] - state) / units, np.eye(count) - slope
        radius = abs(np.linalg.eigvals(slope)).max()
        # A step within the range of `loss` keeps every conserved total.
        left, values, _ = np.linalg.svd(loss)
        basis = left[:, values > 1e-7]
        step = basis @ np.linalg.lstsq(loss @ basis, gap)[0] if basis.size else 0 * gap
        attracts = radius < 1 + (-1e-7 if noisy else 1e-7)
        if attracts and not signed.any() and (abs(state) < 1e-9 * units).all():
            raise NoExponent(DIES_OUT)
        if (abs(gap) < 1e-10 * steps * 1e6 / units).all():
            if not attracts:
                raise Unresolved
            return state + step * units
        proposal = state + step * units
        usable = attracts and step.any()
        state = np.where(signed | (proposal > 0), proposal, state / 100) if usable else ends[:, 0]
    raise Unresolved
