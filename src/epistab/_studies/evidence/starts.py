"""Positive starts and histories, spread over decades within the model's feasible region."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from epistab._algebra.intervals import ZERO
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME, symbol
from epistab._analysis.infection_free.regime import free_regime
from epistab._analysis.positivity import faces, regions
from epistab._analysis.positivity.forms import Limit
from epistab._analysis.positivity.values import float_start, up_to_rounding
from epistab._errors import AccuracyError, InputError, Undecided
from epistab._model.rewriting import equation_parts, equations_only, substituted
from epistab._model.scenario import Scenario
from epistab._model.system import Parameter, System, memoised
from epistab._structure.conservation import conservation_laws, driving_states, first_integrals
from epistab._structure.equilibria import Equilibrium, find_equilibria
from epistab._structure.infection import infected_indices
from epistab._structure.regimes import averaged, plain_indices
from epistab._structure.start import constant_values
from epistab._studies.forcing import depends_on_time

_SETTLED = 1e-6  # a relative change that ends Newton's method, whose result is cut to three digits
_SAME_TOTAL = 1e-11  # of a total's size: a start's 14 digits meet it unless its solve was singular
_WHEN, _SOME_TIMES = symbol("@when"), (0.0, 1.3, 97.3, 1234.6)  # at no round phase but the first
_DEVIATIONS = 4  # how far from its mean an Ornstein-Uhlenbeck process starts, at most


@dataclass(frozen=True, eq=False)
class Start:
    """The history swings between `state` and `other`, at `pace` times the model's own."""

    state: Array
    other: Array
    pace: float = 0.0

    def named(self, system: System) -> dict[str, float]:
        return {f"{system.names[i]}(0)": float(self.state[i]) for i in driving_states(system)}

    @property
    def swings(self) -> bool:
        return bool(self.pace)


def known_equilibria(scenario: Scenario) -> tuple[Equilibrium, ...]:
    try:
        return find_equilibria(scenario).points
    except InputError:  # a model that depends on time has none
        return ()


def infected(system: System) -> list[int]:
    return [index for index in infected_indices(system) if index in driving_states(system)]


def compartments(system: System) -> list[int]:
    return [index for index in driving_states(system) if not system.states[index].real]


@memoised
def free_state(scenario: Scenario) -> Array | None:
    """Roughly where the uninfected live without infection, also with seasons or regimes."""
    try:
        return free_regime(scenario).centre if infected(scenario.system) else None
    except (AccuracyError, InputError, Undecided):
        return None


@memoised
def sizes(scenario: Scenario) -> Array:
    """A positive size for each state: its largest at the file's start or an equilibrium."""
    rows = [point.state for point in known_equilibria(scenario)]
    if depends_on_time(scenario.system) or scenario.system.regimes:
        rows += _frozen_equilibria(scenario)
        rows += [] if (free := free_state(scenario)) is None else [free]
    start = float_start(scenario)
    rows.append(np.zeros(len(scenario.system.states)) if start is None else start)
    largest = np.nan_to_num(np.abs(rows)).max(axis=0)
    return np.where(largest > 0, largest, 0.1 * largest.max() or 1.0)


def _frozen_equilibria(scenario: Scenario) -> list[Array]:
    """Of the drift at a few times, without pulses and averaged over regimes: a guide to sizes."""
    system, found = scenario.system, []
    frozen = _frozen(system)
    for time in _SOME_TIMES if depends_on_time(replace(system, interventions=())) else (0.0,):
        with suppress(AccuracyError, InputError, Undecided):
            for point in known_equilibria(
                averaged(Scenario(frozen, {**scenario.changes, _WHEN.name: time}))
            ):
                found.append(np.zeros(len(system.states)))
                found[-1][plain_indices(system)] = point.state
    return found


@memoised
def _frozen(system: System) -> System:
    still = substituted(replace(equations_only(system), interventions=()), {TIME: _WHEN})
    return replace(still, parameters=(*still.parameters, Parameter(_WHEN, sp.S.Zero)))


@memoised
def usual_state(scenario: Scenario) -> Array:
    """The sizes, but real states and regimes as they start: the size of log(beta) is no guide."""
    real, start = [state.real for state in scenario.system.states], float_start(scenario)
    state = np.where(real, 1.0 if start is None else start, sizes(scenario))
    return np.where(np.isfinite(state), state, 1.0)


def placed(scenario: Scenario, powers: Array, random: np.random.Generator) -> Array:
    """States at 10^powers times their sizes, as [start, state]. Real ones take either sign.

    One that has a scale of its own lies that far from its start at most.
    """
    system, usual = scenario.system, usual_state(scenario)
    signs = np.where([x.real for x in system.states], random.choice([-1, 1], powers.shape), 1)
    states = sizes(scenario) * 10**powers * signs
    for index, scales in _own_scales(system).items():
        with np.errstate(all="ignore"):
            found = scales(usual, [0.0], constant_values(scenario))
        if (found := found[np.isfinite(found) & (found > 0)]).size:
            shift = found.min() * signs[:, index] * np.minimum(abs(powers[:, index]), 1)
            states[:, index] = usual[index] + shift
    return states


@memoised
def _own_scales(system: System) -> dict[int, Callable[..., Array]]:
    """Of real states: what multiplies an exponential by 10, and the spread round a mean."""
    parts = sp.Tuple(*(system.at_rest(part) for part in equation_parts(system)))
    logs = [x.args[0] for x in parts.atoms(sp.exp)]
    logs += [x.exp * sp.log(x.base) for x in parts.atoms(sp.Pow) if not x.exp.is_number]
    found = {}
    for index in (i for i in plain_indices(system) if system.states[i].real):
        state, name = system.states[index], system.symbols[index]
        scales = [sp.log(10) / abs(x.diff(name)) for x in logs if x.has(name)]
        drift = system.at_rest(state.drift)
        if not sp.Tuple(drift.diff(name), drift.xreplace({name: 0})).has(*system.symbols):
            variance = sp.Add(*(system.at_rest(g) ** 2 for g in state.noise))
            if variance != 0 and drift.has(name):
                scales.append(_DEVIATIONS * sp.sqrt(variance / (-2 * drift.diff(name))))
        if scales:
            found[index] = numeric(scales, system.symbols, [TIME], system.constant_symbols)
    return found


def keeps_history(scenario: Scenario) -> bool:
    """Whether a conserved total counts those in transit, so another history would change it."""
    return len(first_integrals(scenario)) > len(conservation_laws(scenario))


def spread_starts(scenario: Scenario, count: int, seed: int, swings: bool = True) -> list[Start]:
    """The first three are large, barely infected and heavily infected."""
    random = np.random.default_rng(seed)
    return starts_near(scenario, spread_states(scenario, count, random), random, swings)


def spread_states(scenario: Scenario, count: int, random: np.random.Generator) -> Array:
    system, size = scenario.system, sizes(scenario)
    powers = random.uniform(-1, 1, (count, size.size))
    powers[1::2] = random.uniform(-3, 1, powers[1::2].shape)
    ill = np.isin(np.arange(size.size), infected(system))
    small = np.where(ill, -4.0, 0.0) if ill.any() else np.full(size.size, -3.0)
    heavy = np.where(ill, 1.0, -0.5)
    if ill.any() and (depends_on_time(system) or system.regimes):
        # The infected may have no size but the file's start, which can be very small.
        heavy[ill] = max(1.0, np.log10(size[compartments(system)].max() / size[ill].max()))
    powers[:3] = np.ones(size.size), small, heavy
    return placed(scenario, powers, random)


def starts_near(
    scenario: Scenario, wishes: Array, random: np.random.Generator, swings: bool = True
) -> list[Start]:
    """With delay, every other history swings to an earlier one of the feasible states."""
    states = [x for wish in wishes if (x := _feasible(scenario, wish)) is not None]
    if not states:
        raise InputError("no positive start keeps the model's totals", "Check the starting values.")
    swings = swings and scenario.system.has_memory and not keeps_history(scenario)
    return [
        Start(state, states[index - 1], random.uniform(0.5, 3))
        if swings and index > 2 and index % 2
        else Start(state, state)
        for index, state in enumerate(states)
    ]


def _feasible(scenario: Scenario, wish: Array) -> Array | None:
    system, given = scenario.system, float_start(scenario)
    state, laws = wish.copy(), first_integrals(scenario)
    idle = np.setdiff1d(np.arange(state.size), driving_states(system))
    state[idle] = 0.0 if given is None else given[idle]
    chains = np.setdiff1d(np.arange(state.size), plain_indices(system))
    state[chains] = usual_state(scenario)[chains]
    walls, tops = _walls(scenario)
    for wall, top in zip(walls, tops, strict=True):
        load = wall.clip(0) @ state
        room = top - wall.clip(None, 0) @ state
        if load > 0.97 * room:
            state[wall > 0] *= room / load * (0.97 - 0.5 * room / load)
    if not len(laws) or given is None:
        state = _rounded(state)
    else:
        totals = laws @ given
        for _ in range(60):  # Newton's method on factors, which keep the signs
            pull = np.linalg.lstsq((laws * abs(state)) @ laws.T, totals - laws @ state)[0]
            change = np.clip(pull @ laws, -2, 2)
            state *= np.exp(np.sign(state) * change)
            if abs(change).max() < _SETTLED:
                break
        state = _rounded(state)
        # The largest members take up the rounding.
        from scipy.linalg import qr

        members = qr(laws * abs(state), pivoting=True)[2][: len(laws)]
        state[members] += np.linalg.lstsq(laws[:, members], totals - laws @ state)[0]
        state = _rounded(state, 14)
        if (abs(laws @ state - totals) > _SAME_TOTAL * (abs(laws) @ sizes(scenario))).any():
            return None
    negative = any(x < 0 and not item.real for x, item in zip(state, system.states, strict=True))
    return None if negative or (walls @ state > tops).any() else state


def _rounded(values: Array, digits: int = 3) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in values])


@memoised
def _walls(scenario: Scenario) -> tuple[Array, Array]:
    """Rows a and tops b of a·x <= b: what positivity rests on, and brackets such as N - I."""
    system, scenario = scenario.system, up_to_rounding(scenario)
    names = [state.symbol for state in system.states if not state.real]
    motions = faces.motions(system, faces.aliases(scenario))
    limits: list[Limit] = []
    for name in names:
        face = faces.orthant(scenario).where({name: ZERO})
        if not (faces.is_closed(face, motions[name]) or faces.is_loud(face, motions[name])):
            limits += regions.holding_region(scenario, name, motions[name]) or ()
    if len(names) == 1:
        limits += [x for x in regions.invariant_region(scenario) if x.top != regions.STARTING_TOTAL]
        limits = [x for x in limits if _in_noise(system, x.top - x.load)]
    rows = np.zeros((len(limits), len(system.states) + 1))
    corners = np.eye(len(system.states), len(system.states) + 1)
    for row, limit in zip(rows, limits, strict=True):
        total = [regions.starting_total(scenario)]
        excess = _excess(system, limit.load - limit.top)
        row[:] = excess(corners, scenario.parameter_values, total)[0]
    return rows[:, :-1] - rows[:, -1:], -rows[:, -1]


@memoised
def _in_noise(system: System, slack: sp.Expr) -> bool:
    """Whether the noise stops at the wall, as it does where the bracket counts the susceptible."""
    name = next(state.symbol for state in system.states if not state.real)
    top = {name: -slack.xreplace({name: sp.S.Zero}) / slack.diff(name)}
    noises = [g for state in system.states for g in state.noise if g != 0]
    return bool(noises) and all(g.xreplace(top) == 0 for g in noises)


@memoised
def _excess(system: System, excess: sp.Expr) -> Callable[..., Array]:
    return numeric([excess], system.symbols, system.parameter_symbols, [regions.STARTING_TOTAL])
