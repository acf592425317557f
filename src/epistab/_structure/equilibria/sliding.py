"""Equilibria on the surfaces across which the drift jumps.

In Filippov's convention a state on h(x) = 0 is at rest if

    (1 - w) f_lower(x) + w f_upper(x) = 0   for some w in [0, 1].

These are the pseudo-equilibria of Simpson, "A general framework for boundary equilibrium
bifurcations of Filippov systems" (arXiv:1804.11036). The weight w becomes one more unknown and h
one more equation, so the usual solvers serve. Where surfaces meet, each has its own weight.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.polynomials import OutOfReach
from epistab._algebra.tolerances import AGREEMENT, RESULT_ROUNDING
from epistab._model.printing import to_text
from epistab._model.scenario import Scenario
from epistab._model.system import State, System, memoised
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.equilibria import EquilibriumReason
from epistab._structure.conservation import driving_states
from epistab._structure.equilibria.algebraic import solve_exactly
from epistab._structure.equilibria.problem import Equation, Problem, free_of_time
from epistab._structure.equilibria.rest import fill_accumulators, frozen_drifts, stays_at_rest
from epistab._structure.equilibria.search import search
from epistab._structure.equilibria.surfaces import (
    Sliding,
    Surface,
    Surfaces,
    blended,
    compares_with_own_past,
    jump_surfaces,
    may_meet,
    softened,
    weight_symbols,
)

_MOST_SETS = 15  # of surfaces that are tried together: every set of four


@dataclass
class SlidingStates:
    points: list[tuple[Array, Sliding, Note]] = field(default_factory=list)
    complete: bool = True
    searched: bool = False
    note: Note = NO_NOTE

    def doubt(self, note: Note) -> None:
        self.complete, self.note = False, joined(self.note, note)


def sliding_states(problem: Problem, has_continuum: bool) -> SlidingStates:
    """For a problem whose first equations are the drifts. States on fewer surfaces come first.

    `has_continuum` says that the ordinary equilibria form one, which may reach a surface.
    """
    scenario, system, found = problem.scenario, problem.scenario.system, SlidingStates()
    surfaces = jump_surfaces(scenario, frozenset(driving_states(system)) - set(problem.unknowns))
    if compares_with_own_past(system) or any(surface.delayed for surface in surfaces):
        found.doubt(EquilibriumReason.SWITCH_READS_THE_PAST())
    if not all(_is_a_plain_mixture(scenario, surface) for surface in surfaces):
        found.doubt(EquilibriumReason.DRIFT_NOT_LINEAR_IN_SWITCH())
    pending: list[Surfaces] = [(surface,) for surface in surfaces]
    for number, together in enumerate(pending):
        if number == _MOST_SETS:
            found.doubt(EquilibriumReason.SWITCHES_MEET())
            break
        _add_states(problem, together, has_continuum, found)
        if len(together) > 1 and not is_additive(system, together):
            found.doubt(EquilibriumReason.SWITCHES_MEET())
        later = surfaces[surfaces.index(together[-1]) + 1 :]
        pending += [(*together, x) for x in later if may_meet(system, x, together)]
    return found


@memoised
def is_additive(system: System, surfaces: Surfaces) -> bool:
    """Whether each switch adds its own term, so that the weights span all mixtures of the sides."""
    drifts = [blended(system, surfaces)[index] for index in driving_states(system)]
    pairs = itertools.combinations(weight_symbols(len(surfaces)), 2)
    return all(sp.expand_mul(drift.diff(*pair)) == 0 for pair in pairs for drift in drifts)


def _add_states(
    problem: Problem, surfaces: Surfaces, has_continuum: bool, found: SlidingStates
) -> None:
    scenario, size = problem.scenario, len(problem.scenario.system.states)
    try:
        wider = _with_weights(problem, surfaces, offset := 0)
        solved = solve_exactly(wider)
    except OutOfReach:
        # The search takes logarithms, and would lose a weight as it tends to 0.
        wider = _with_weights(problem, surfaces, offset := 1)
        solved = search(wider)
    found.complete &= solved.complete
    found.searched |= solved.searched
    added = wider.unknowns[-len(surfaces) :]
    for continuum in solved.continua:
        # Where only the weights are free, both sides are at rest and the state is an ordinary one.
        ordinary = has_continuum and continuum.varying.isdisjoint(added)
        if continuum.varying.difference(added) and not ordinary:
            found.doubt(EquilibriumReason.CONTINUUM_ON_SWITCH())
    for point in solved.points:
        weights = point[size:] - offset
        if abs(weights - 0.5).max() > 0.5 + RESULT_ROUNDING:
            continue
        if not stays_at_rest(wider.scenario, point, (*driving_states(scenario.system), *added)):
            found.doubt(EquilibriumReason.SWITCH_WITH_CHANGING_RATES())
            continue
        sliding = Sliding(surfaces, tuple(weights.clip(0, 1).tolist()))
        counted = fill_accumulators(scenario, point, wider.scenario)
        found.points.append(
            (point[:size].copy(), sliding, joined(_described(scenario, sliding), counted))
        )


def _described(scenario: Scenario, sliding: Sliding) -> Note:
    first = [surface.conditions[0] for surface in sliding.surfaces]
    pairs = zip(first, sliding.weights, strict=True)
    return EquilibriumReason.SLIDING_EQUILIBRIUM(
        conditions=tuple(_text(scenario.system, condition) for condition, _ in first),
        shares=tuple(weight if truth else 1 - weight for (_, truth), weight in pairs),
    )


@memoised
def _text(system: System, condition: sp.Basic) -> str:
    state_first = condition.lhs.has(*system.symbols, *system.memory_symbols)
    return to_text(condition if state_first else condition.reversed, system)


def _with_weights(problem: Problem, surfaces: Surfaces, offset: int) -> Problem:
    system = problem.scenario.system
    wider = _system_with_weights(system, surfaces, offset)
    unknowns = (*problem.unknowns, *range(len(system.states), len(wider.states)))
    order = dict.fromkeys(unknowns + driving_states(system))
    equations: tuple[Equation, ...] = tuple(((1, frozen_drifts(wider)[i]),) for i in order)
    equations += problem.equations[len(driving_states(system)) :]
    scenario = Scenario(wider, problem.scenario.changes)
    return Problem(scenario, equations, unknowns, problem.some_positive)


@memoised
def _system_with_weights(system: System, surfaces: Surfaces, offset: int) -> System:
    """Each weight plus the offset is a further state, whose drift is the gap of its surface."""
    names = weight_symbols(len(surfaces))
    drifts = (x.xreplace({w: w - offset for w in names}) for x in blended(system, surfaces))
    pairs = zip(system.states, drifts, strict=True)
    states = [replace(state, drift=drift, noise=(), jumps=()) for state, drift in pairs]
    for name, surface in zip(names, surfaces, strict=True):
        states.append(State(name, surface.gap, initial=offset + sp.S.Half))
    return System(tuple(states), system.parameters, equilibrium_values=system.equilibrium_values)


def _is_a_plain_mixture(scenario: Scenario, surface: Surface) -> bool:
    """Whether a steep ramp in place of each `if` gives only mixtures of the two sides.

    If not, how the switch is read decides where paths rest. It is tried at two unrelated states.
    """
    size = len(scenario.system.states)
    states = np.outer(1 / np.sqrt(np.arange(size) + 2.1), [1.0, 0.1])[:, :, None]
    function = _softened_function(scenario.system, surface)
    drifts = function(states, [np.linspace(0, 1, 8)], scenario.parameter_values)
    for values in drifts.swapaxes(0, 1):
        change = values - values[:, :1]
        whole = change[:, -1:]
        with np.errstate(all="ignore"):
            shares = np.nan_to_num((whole * change).sum(axis=0) / (whole * whole).sum())
        rounding = AGREEMENT * abs(values).max(axis=1, keepdims=True)
        if (abs(change - whole * shares.clip(0, 1)) > rounding).any():
            return False
    return True


@memoised
def _softened_function(system: System, surface: Surface) -> Callable[..., Array]:
    drifts = [free_of_time(softened(system, surface)[index]) for index in driving_states(system)]
    return numeric(drifts, system.symbols, weight_symbols(1), system.parameter_symbols)
