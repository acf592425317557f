"""What the drift makes of the uninfected, from the user's start with nobody infected."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from epistab._algebra.graphs import components
from epistab._algebra.numeric import Array
from epistab._analysis.infection_free.emptied import (
    drained_end,
    emptied_classes,
    filled_by_infection,
    passing_chance,
    possible_hosts,
)
from epistab._analysis.infection_free.followed import delayed_destination, delayed_rate
from epistab._analysis.nonsmooth import holds_uninfected
from epistab._errors import InputError
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.conservation import exact_laws
from epistab._structure.equilibria import Equilibrium
from epistab._structure.equilibria.destination import destination, free_jacobian, leading_rate
from epistab._structure.equilibria.finder import drift_disease_free_states
from epistab._structure.equilibria.precedence import by_merit, completed, nearest
from epistab._structure.equilibria.pulses import pulse_gains
from epistab._structure.equilibria.rest import looks_stable, stays_at_rest
from epistab._structure.equilibria.settling import Destination
from epistab._structure.equilibria.uninfected import (
    Indices,
    acting_indices,
    free_drifts,
    free_rates,
    has_delay,
    has_time,
    is_affine,
    stuck_at_zero,
    uninfected_indices,
    without_cases,
    without_infection,
    written_start,
)
from epistab._structure.infection import infected_indices
from epistab._structure.start import initial_state
from epistab._structure.terms import drift_terms

_SAME_STATE = 1e-5  # relative; a solution is followed to a tenth of this
_REGULAR = 1e10  # a matrix with a larger condition number may hide a conserved total


@dataclass(frozen=True, eq=False)
class Fate:
    """Of the states that act on the infection. The kind is "unknown" if cases are imported."""

    kind: Literal["rest", "cycle", "forced", "growth", "unsettled", "unknown"]
    centre: Array  # the equilibrium of R0, or a point on or near what they reach, or the start
    balanced: bool  # the centre is an equilibrium, if need be with time frozen
    isolated: bool = True
    end: Array | None = None  # where they come to rest, if that is not the centre
    still: bool = False  # they end as they start, on a continuum
    followed: Destination | None = None  # with every state
    stuck: Indices = ()  # they start at 0, and only for that reason stay there
    emptied: Indices = ()  # they can be infected, start occupied, and are emptied for good
    passing: bool = False  # so the infection's best chance is at the start
    sliding: bool = False  # a switch holds them at the centre

    @property
    def period(self) -> float | None:
        return self.followed.period if self.followed else None


@memoised
def given_start(scenario: Scenario) -> Array:
    """With NaN for a state that has none."""
    with contextlib.suppress(InputError):
        return initial_state(scenario)
    return written_start(scenario)


@memoised
def free_start(scenario: Scenario) -> Array:
    """The same with nobody infected."""
    return without_cases(scenario, given_start(scenario))


@memoised
def fate(scenario: Scenario, frozen: Scenario) -> Fate:
    """For a model without regimes, whose rates repeat. `frozen` is the same with t held fixed."""
    system, points = scenario.system, drift_disease_free_states(frozen)
    if is_forced(system):
        found = _forced(scenario, frozen, points)
        drains = _may_drain(scenario, points)
        end = drained_end(scenario, np.nan_to_num(free_start(scenario))) if drains else None
    else:
        known = _on_switch(scenario, points) or _by_argument(scenario, points)
        found = known or _by_following(scenario, frozen, points)
        end = _end(found)
    if end is None or end[possible_hosts(system)].all():
        return found
    start = np.nan_to_num(free_start(scenario))
    emptied = emptied_classes(scenario, start, end)
    return replace(found, emptied=emptied, passing=passing_chance(scenario, start, end, emptied))


@memoised
def is_forced(system: System) -> bool:
    """Whether time or pulses move the uninfected that act on the infection."""
    gains = [
        gain for x in pulse_gains(system) for i, gain in x.items() if i in acting_indices(system)
    ]
    pulsed = any(without_infection(system, gain) != 0 for gain in gains)
    return pulsed or has_time(system, acting_indices(system))


def has_rivals(frozen: Scenario) -> bool:
    """Whether the start decides among several stable disease-free equilibria."""
    points, acting = drift_disease_free_states(frozen), acting_indices(frozen.system)
    if len(points) < 2 or not acting:
        return False
    stable = [x.state[list(acting)] for x in points if looks_stable(frozen, x.state, acting)]
    return any(not _same(state, stable[0]) for state in stable)


def _same(one: Array, other: Array) -> bool:
    return bool((abs(one - other) <= _SAME_STATE * abs(other)).all())


def _at(point: Equilibrium) -> Fate:
    return Fate("rest", np.nan_to_num(point.state), True, point.isolated)


def _start(scenario: Scenario, frozen: Scenario, points: list[Equilibrium]) -> Array:
    given, states = given_start(scenario), [point.state for point in points]
    usual = given[list(uninfected_indices(scenario.system))].min(initial=1) > 0
    best = states[0 if usual else by_merit(frozen, states)[0]] if states else None
    return completed(scenario, given, best)


def _end(found: Fate) -> Array | None:
    if found.followed is not None:
        return np.where(found.followed.gone, 0.0, found.followed.state)
    if found.kind != "rest" or found.still:
        return None
    return found.centre if found.end is None else found.end


def _may_drain(scenario: Scenario, points: list[Equilibrium]) -> bool:
    hosts = possible_hosts(scenario.system)
    kept = points and points[0].isolated and points[0].state[hosts].all()
    return bool(hosts) and not kept


def _forced(scenario: Scenario, frozen: Scenario, points: list[Equilibrium]) -> Fate:
    """The cycle is found later, from the start. Only a lone equilibrium is a guide to it."""
    system = scenario.system
    start = _start(scenario, frozen, points)
    stuck = _self_sustaining(scenario, start)
    points = [point for point in points if not point.state[list(stuck)].any()]
    if not points or system.pulses or has_rivals(frozen):
        return Fate("forced", start, False, stuck=stuck)
    best = points[by_merit(frozen, [point.state for point in points])[0]]
    return replace(_at(best), kind="forced", stuck=stuck)


def _on_switch(scenario: Scenario, points: list[Equilibrium]) -> Fate | None:
    """No solution can be followed along a switch, so its state must be the only stable one."""
    held = [point for point in points if holds_uninfected(scenario, point)]
    acting, others = acting_indices(scenario.system), (x for x in points if not x.sliding)
    if len(held) != 1 or (acting and any(looks_stable(scenario, x.state, acting) for x in others)):
        return None
    return replace(_at(held[0]), sliding=True)


def _by_argument(scenario: Scenario, points: list[Equilibrium]) -> Fate | None:
    """Where every start leads to the same state, or none leads anywhere."""
    system, acting = scenario.system, acting_indices(scenario.system)
    if not points:
        return None
    found = _at(points[0])
    if all(free_drifts(system)[index] == 0 for index in acting):
        return replace(found, still=not found.isolated)
    if not is_affine(system, acting):
        return None
    if has_delay(system, acting):
        return None if delayed_rate(scenario, acting, found.centre) > 0 else found
    matrix = free_jacobian(scenario, acting, found.centre)
    if not matrix.any():
        return replace(found, still=not found.isolated)
    settles = leading_rate(matrix) < 0
    return found if settles and (found.isolated or np.linalg.cond(matrix) < _REGULAR) else None


def _by_following(scenario: Scenario, frozen: Scenario, points: list[Equilibrium]) -> Fate:
    system, acting = scenario.system, acting_indices(scenario.system)
    start, states = _start(scenario, frozen, points), [np.nan_to_num(x.state) for x in points]
    imports = free_rates(system, infected_indices(system))(start, [0.0], scenario.parameter_values)
    if not points and (imports.any() or not acting):
        return Fate("unknown", start, False)
    follow = delayed_destination if has_delay(system, acting) else destination
    if (found := follow(scenario, acting, start, states)) is None:
        return _at(points[0]) if points else Fate("unknown", start, False)
    stuck = _self_sustaining(scenario, start)
    if found.kind == "rest":
        return replace(
            _resting(scenario, frozen, points, _widened(start, acting, found.state)), stuck=stuck
        )
    whole = replace(
        found,
        state=_widened(start, acting, found.state),
        gone=_widened(0 * start, acting, found.gone) > 0,
        earlier=None if found.earlier is None else _widened(start, acting, found.earlier),
    )
    centre = start if found.kind == "growth" else whole.state
    return Fate(found.kind, centre, False, followed=whole, stuck=stuck)


def _widened(start: Array, acting: Indices, values: Array) -> Array:
    state = start.copy()
    state[list(acting)] = values
    return state


def _resting(scenario: Scenario, frozen: Scenario, points: list[Equilibrium], end: Array) -> Fate:
    """The listed equilibrium at which they end, or else that end itself."""
    system, acting = scenario.system, list(acting_indices(scenario.system))
    if not points:
        balanced = stays_at_rest(frozen, end)
        return Fate("rest", end if balanced else _start(scenario, frozen, []), balanced, end=end)
    found = _at(points[nearest([point.state[acting] for point in points], end[acting])])
    fixed_by_totals = found.isolated and exact_laws(frozen, system.has_memory)
    if _same(end[acting], found.centre[acting]) or fixed_by_totals:
        return found
    end = _widened(found.centre, tuple(acting), end[acting])
    # R0 is that of a population without immunity from past infection, even if it starts with some.
    immune = [i for i in filled_by_infection(system) if end[i] and not found.centre[i]]
    immune += [
        i for i in filled_by_infection(system) if i not in acting and free_start(scenario)[i] > 0
    ]
    if not found.isolated and (immune or system.has_memory):
        return replace(found, end=end)
    return replace(found, centre=end)


def _self_sustaining(scenario: Scenario, start: Array) -> Indices:
    """The classes that stay at 0 although a few individuals in them might multiply."""
    system = scenario.system
    start = np.where(_filled_otherwise(system), 1.0, start)
    return _breeders(system, stuck_at_zero(scenario, acting_indices(system), start))


@memoised
def _filled_otherwise(system: System) -> list[bool]:
    """For each state, whether its history, a pulse, a jump or noise may take it from 0."""
    found = []
    for index, state in enumerate(system.states):
        parts = [*state.noise, *state.jumps, *(x[index] for x in pulse_gains(system) if index in x)]
        left = [without_infection(system, part).subs(state.symbol, 0) for part in parts]
        found.append(state.history not in (None, 0) or any(part != 0 for part in left))
    return found


@memoised
def _breeders(system: System, members: Indices) -> Indices:
    """Those of them that lie on a cycle of gains without infection."""
    feeds = np.zeros((len(members),) * 2, dtype=bool)
    for term in (term for term in drift_terms(system) if term.gain and term.state in members):
        shape = without_infection(system, term.shape)
        feeds[members.index(term.state)] |= [shape.has(system.symbols[i]) for i in members]
    cycles = (x for x in components(feeds) if feeds[np.ix_(x, x)].any()) if members else ()
    return tuple(sorted(members[k] for cycle in cycles for k in cycle))
