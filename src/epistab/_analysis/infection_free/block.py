"""One group of infected states with the uninfected states that its growth depends on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy as sp

from epistab._algebra.graphs import components
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._analysis.infection_free.failures import NoExponent
from epistab._analysis.infection_free.rare import (
    Indices,
    Rare,
    is_still,
    lacks_hosts,
    links,
    nudged,
    pulsed_values,
    restricted,
    upstream,
)
from epistab._analysis.infection_free.regime import FreeRegime
from epistab._analysis.linear import PRESENT, Lag, Linear
from epistab._analysis.linear.events import jump_rates, on_shared_lags
from epistab._analysis.linear.marks import split_by_marks
from epistab._analysis.linear.storage import mostly_zeros
from epistab._analysis.linear.switched import Switched
from epistab._analysis.roots import spectrum
from epistab._analysis.scope import has_events
from epistab._model.calculus import correlated_pairs
from epistab._model.periods import common_period, frequencies
from epistab._model.rewriting import equation_parts, jumps_as_noises
from epistab._model.system import System, memoised
from epistab._reasons.invasion import InvasionReason
from epistab._structure.equilibria.totals import starting_value_or
from epistab._structure.jacobian import drift_derivatives, noise_derivatives
from epistab._structure.regimes import joint_chain, pinned, plain_indices

# A term vanishes at a state if it is below _AT_REST of its change when the state moves by _NUDGE of
# itself. So the state lies within 1e-10 of a true zero, well above an equilibrium's rounding.
_NUDGE, _AT_REST = 1e-7, 1e-3


@dataclass(frozen=True, eq=False)
class Block:
    """The states of `system` are `size` infected ones, then `moving` ones, then those at rest."""

    regime: FreeRegime
    system: System
    size: int
    moving: int
    start: Array  # with the infected at 0
    absent: tuple[sp.Symbol, ...] = ()  # the model's other states that are empty without infection

    @property
    def background(self) -> range:
        """The positions of the moving states."""
        return range(self.size, self.size + self.moving)

    @property
    def timed(self) -> bool:
        """Whether it has seasons or pulses."""
        return bool(_frequencies(self.system))

    @property
    def speeds(self) -> list[float]:
        """The angular frequencies of its seasons and pulses."""
        return [abs(self.regime.scenario.value(item)) for item in _frequencies(self.system)]

    @property
    def period(self) -> float | None:
        return common_period(self.speeds)

    @property
    def scalar(self) -> bool:
        """Whether the exponent is the long-run mean of `log_rate`."""
        return self.size == 1 and not self.system.has_memory

    def linear(self) -> Linear:
        """All its equations linearised at the start."""
        return linear_at(self.regime, self.system, self.start)

    def process(self) -> Switched:
        """The same with its jumps and regimes."""
        return process_at(self.regime, self.system, self.start)

    def names(self, positions: range) -> tuple[str, ...]:
        return tuple(self.system.names[index] for index in positions)


def refuse_extinct_hosts(regime: FreeRegime, rare: Rare) -> None:
    """An empty disease-free state counts only if the hosts cannot grow away from it."""
    system = regime.scenario.system
    vacant = np.flatnonzero(regime.centre == 0).tolist()
    empty = tuple(i for i in vacant if i not in rare.small and not system.states[i].real)
    if empty and lacks_hosts(system, frozenset(empty + rare.small)):
        resting = _resting(regime, rare, upstream(rare.system, empty))
        if lacks_hosts(system, frozenset(empty).intersection(resting).union(rare.small)):
            raise NoExponent(InvasionReason.HOSTS_DIE_OUT())


def block_of(regime: FreeRegime, rare: Rare, infected: Indices) -> Block:
    others = tuple(index for index in rare.small if index not in infected)
    needed = [index for index in upstream(rare.system, infected, others) if index not in infected]
    resting = _resting(regime, rare, tuple(needed))
    moving = tuple(index for index in needed if index not in resting)
    order = infected + moving + resting
    start = regime.centre[list(order)]
    start[: len(infected)] = 0
    deserted = not any(regime.centre[i] for i in moving if not rare.system.states[i].real)
    for position, index in enumerate(moving, len(infected)):
        state = rare.system.states[index]
        if start[position] or state.real:
            continue
        if deserted or state.drift.xreplace({state.symbol: sp.S.Zero}) == 0:
            start[position] = starting_value_or(regime.scenario, index, 1)
    system = restricted(rare.system, order, resting, others)
    absent = tuple(rare.system.symbols[index] for index in others)
    return Block(regime, system, len(infected), len(moving), start, absent)


@memoised
def log_rate(system: System) -> sp.Expr:
    """The drift of the logarithm of the first state, by Ito's formula."""
    state = system.states[0]
    drift, *noise = (
        part.xreplace({state.symbol: sp.S.One}) for part in (state.drift, *state.noise)
    )
    return drift - covariance(system, noise, noise) / 2


def rate_terms(block: Block) -> Array:
    """The summands of `log_rate` at the start."""
    function = compiled(block.system, *sp.Add.make_args(log_rate(block.system)))
    return function(block.start, [0.0], block.regime.constants)


def covariance(system: System, one: list[sp.Expr], other: list[sp.Expr]) -> sp.Expr:
    terms = (
        rho * one[j] * other[k]
        for j, k, rho in correlated_pairs(system)
        if one[j] is not sp.S.Zero and other[k] is not sp.S.Zero
    )
    return sp.Add(*terms)


@memoised
def compiled(system: System, *expressions: sp.Expr) -> Callable[..., Array]:
    """A function of (states, [time], constants)."""
    return numeric(expressions, system.symbols, [TIME], system.constant_symbols)


def linear_at(regime: FreeRegime, system: System, state: Array) -> Linear:
    """Entries without a finite value are NaN."""
    scenario = regime.scenario
    drift = drift_derivatives(system).at(state, regime.constants)
    noise = noise_derivatives(system).at(state, regime.constants)
    partials = drift.partials + noise.partials
    lags: dict[tuple[float, object], Lag] = {(0.0, None): PRESENT}
    entries = []
    for item, value in zip(partials, [*drift.values, *noise.values], strict=True):
        term, shift = item.convolution, scenario.value(item.shift)
        if term and scenario.kernel(term).is_zero:
            continue
        if (key := (shift, term.mass if term else None)) not in lags:
            lags[key] = Lag(shift, scenario.kernel(term) if term else None)
        source = -1 if item.noise is None else item.noise
        entries.append(((source, list(lags).index(key), item.row, item.column), value))
    parts = mostly_zeros((len(system.noises) + 1, len(lags), len(state), len(state)))
    for place, value in entries:
        parts[place] += value
    correlation, count = np.eye(len(system.noises)), len(scenario.correlation)
    correlation[:count, :count] = scenario.correlation  # any further noises stand for jumps
    return Linear(
        system.names,
        tuple(lags.values()),
        parts[-1],
        parts[:-1],
        correlation,
        rate=drift.rate,
    )


def process_at(regime: FreeRegime, system: System, state: Array) -> Switched:
    modes, generator = joint_chain(regime.scenario, system.regimes)
    held, marked = split_by_marks([pinned(system, mode) for mode in modes], regime.constants)
    linears = [linear_at(regime, jumps_as_noises(item), state) for item in held]
    rates = np.array([jump_rates(item, state, regime.constants) for item in held])
    if not (rates >= 0).all():
        raise NoExponent(InvasionReason.JUMP_RATE_INVALID_WHEN_RARE())
    return Switched.of(on_shared_lags(linears), rates, generator, marked)


@memoised
def _frequencies(system: System) -> list[sp.Expr]:
    return frequencies(equation_parts(system)) + [2 * sp.pi / x.period for x in system.pulses]


def _resting(regime: FreeRegime, rare: Rare, needed: Indices) -> Indices:
    """The states that stay at the disease-free state, and return to it after a push."""
    if not regime.balanced or not needed:
        return tuple(index for index in needed if index in _still(rare.system))
    system = restricted(rare.system, needed)
    state = regime.centre[list(needed)]
    if has_events(system):
        return tuple(needed[index] for index in _resting_among_events(regime, system, state))
    restless, groups = _restless(regime, system, state), _at_rest(system)[2]
    linear = None if restless.all() else linear_at(regime, system, state)
    for group in groups:
        driven = restless[group].any() or restless[links(system)[group].any(axis=0)].any()
        restless[group] = linear is None or driven or _repels(linear.restricted(group))
    return tuple(index for index, moves in zip(needed, restless, strict=True) if not moves)


@memoised
def _still(system: System) -> frozenset[int]:
    """The states that nothing moves."""
    return frozenset(index for index in plain_indices(system) if is_still(system, index))


def _restless(regime: FreeRegime, system: System, state: Array) -> np.ndarray:
    function, timed, _ = _at_rest(system)
    here, near = (
        function(point, [0.0], regime.constants).reshape(len(state), -1)
        for point in (state, nudged(state, _NUDGE))
    )
    return np.array(timed | ~(abs(here) <= _AT_REST * abs(near - here)).all(axis=1))


def _resting_among_events(regime: FreeRegime, system: System, state: Array) -> list[int]:
    """Those that rest in every regime and that no jump moves."""
    from epistab._analysis.almost_sure import top_exponent

    held = [pinned(system, mode) for mode in joint_chain(regime.scenario, system.regimes)[0]]
    terms = split_by_marks(held, regime.constants)[0]
    restless = np.any([_restless(regime, jumps_as_noises(item), state) for item in terms], axis=0)
    restless |= any(jump.rate.has(TIME) for jump in system.jumps)
    plain, process = plain_indices(system), process_at(regime, system, state)
    driven_by = np.any([links(item) for item in held], axis=0)
    for group in components(driven_by):
        part = process.restricted(group)
        moves = restless[group].any() or restless[driven_by[group].any(axis=0)].any()
        if not moves and np.isfinite(part.stack.drift + part.stack.noise.sum(axis=0)).all():
            top = top_exponent(part, seed=0, simulate=False)
            neutral = top.exponent is not None and top.exponent <= SOLVER_ROUNDING * part.stack.rate
            if top.stable or neutral:
                continue
        restless[group] = True
    return [index for index in plain if not restless[index]]


@memoised
def _at_rest(system: System) -> tuple[Callable[..., Array], np.ndarray, list[list[int]]]:
    rows = [[system.at_rest(p) for p in (state.drift, *state.noise)] for state in system.states]
    timed = np.array([any(part.has(TIME) for part in row) for row in rows])
    # Even a pulse that leaves the state of rest alone, as births leave 0, may drive others from it.
    timed |= [bool(pulsed_values(system, name)) for name in system.symbols]
    return (
        compiled(system, *(part for row in rows for part in row)),
        timed,
        components(links(system)),
    )


def _repels(linear: Linear) -> bool:
    """Whether it is not certain that deviations stay small. Conserved totals give zero roots."""
    if not (np.isfinite(linear.drift).all() and np.isfinite(linear.noise).all()):
        return True
    found = spectrum(linear)
    repels = not found.bound <= max(found.error, SOLVER_ROUNDING * linear.rate)
    if repels or not linear.noise.any() or (linear.size == 1 and not linear.has_memory):
        return repels  # Ito noise only steadies a single state
    from epistab._analysis.almost_sure import top_exponent

    noisy = top_exponent(linear, seed=0, simulate=False)
    if noisy.exponent is None:
        return not noisy.stable
    return bool(noisy.exponent > SOLVER_ROUNDING * linear.rate)
