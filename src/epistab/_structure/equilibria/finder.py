"""The equilibria of one drift: set up the equations, solve them, and describe what was found."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import sympy as sp

from epistab._algebra.decimals import as_typed
from epistab._algebra.numeric import Array
from epistab._algebra.polynomials import OutOfReach
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.equilibria import EquilibriumReason
from epistab._structure.conservation import (
    accumulators,
    driving_states,
    exact_laws,
    fed_only_states,
)
from epistab._structure.equilibria.algebraic import solve_exactly
from epistab._structure.equilibria.continua import representatives
from epistab._structure.equilibria.precedence import precedence
from epistab._structure.equilibria.problem import Equation, Problem, Solutions
from epistab._structure.equilibria.pulses import (
    pulse_equations,
    survives_pulses,
    why_pulses_may_hide_equilibria,
)
from epistab._structure.equilibria.rest import (
    depends_on_time,
    fill_accumulators,
    frozen_drifts,
    stays_at_rest,
)
from epistab._structure.equilibria.search import search
from epistab._structure.equilibria.sliding import SlidingStates, sliding_states
from epistab._structure.equilibria.surfaces import Sliding
from epistab._structure.equilibria.totals import total_equation, total_equations
from epistab._structure.infection import infected_indices
from epistab._structure.transit import separate_transit

# Two solvers have found the same point if each state agrees to this share of itself. It is a
# hundred times the residual that a solution may leave.
_SAME_POINT = 1e-11

EquilibriumKind = Literal["disease_free", "endemic", "other"]


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """`state` follows `system.states`, with NaN for an accumulator that never comes to rest."""

    kind: EquilibriumKind
    state: Array
    note: Note = NO_NOTE
    isolated: bool = True  # False if it stands for a continuum, even with the totals fixed
    sliding: Sliding | None = None  # how it rests on a switch, where the drift as written does not


@dataclass(frozen=True)
class Equilibria:
    """Disease-free points come first, led by the one of R0, then endemic ones by rising size."""

    points: tuple[Equilibrium, ...]
    method: str
    complete: bool  # it is proved that none is missing
    note: Note = NO_NOTE


@dataclass
class _Part:
    """The equilibria without infection, or those with it."""

    points: list[Equilibrium] = field(default_factory=list)
    complete: bool = True
    searched: bool = False
    note: Note = NO_NOTE
    behind: list[Equilibrium] = field(default_factory=list)  # listed, but never the state of R0


@memoised
def drift_equilibria(scenario: Scenario) -> Equilibria:
    """All equilibria of the drift at which no compartment is negative."""
    parts = [_without_infection(scenario), _with_infection(scenario)]
    notes = [part.note for part in parts]
    searched = any(part.searched for part in parts)
    if searched:
        notes.append(EquilibriumReason.SEARCH_MAY_MISS_EQUILIBRIA())
    system = scenario.system
    in_totals = {index for law in exact_laws(scenario, system.has_memory) for index in law}
    if in_totals:
        notes.append(EquilibriumReason.TOTALS_HELD_AT_START())
    strays = sorted(set(fed_only_states(system)).difference(accumulators(system), in_totals))
    notes += [EquilibriumReason.STATE_IN_NO_TOTAL(name=system.names[index]) for index in strays]
    if depends_on_time(scenario.system):
        notes.append(EquilibriumReason.AT_REST_FOR_ALL_TIMES())
    hidden = why_pulses_may_hide_equilibria(scenario)
    if system.pulses:
        notes += [EquilibriumReason.PULSES_MUST_KEEP_STATE(), hidden]
    return Equilibria(
        tuple(point for part in parts for point in part.points + part.behind),
        "numerical search" if searched else "elimination",
        all(part.complete for part in parts) and not strays and not hidden,
        joined(*notes),
    )


def drift_disease_free_states(scenario: Scenario) -> list[Equilibrium]:
    """Led by the one that the start reaches. Endemic ones are not searched for."""
    return _without_infection(scenario).points if _infected(scenario.system) else []


def drift_disease_free_state(scenario: Scenario) -> Equilibrium | None:
    return next(iter(drift_disease_free_states(scenario)), None)


@memoised
def _without_infection(scenario: Scenario) -> _Part:
    system = scenario.system
    infected = _infected(system)
    unknowns = tuple(index for index in driving_states(system) if index not in infected)
    if not driving_states(system):
        return _Part(note=EquilibriumReason.NO_STATE_ACTS_ON_DRIFT())
    part = _equilibria(_problem(scenario, unknowns, system.has_memory))
    if infected and system.has_memory and (not part.points or _only_cases_in_transit(system)):
        part = _ignoring_transit(scenario, unknowns, part)
    if len(part.points) > 1 and infected:
        order = precedence(scenario, [point.state for point in part.points])
        part.points = [part.points[number] for number in order]
    elif len(part.points) > 1:
        part.points.sort(key=lambda point: tuple(point.state[list(unknowns)]))
    return part


@memoised
def _only_cases_in_transit(system: System) -> bool:
    """Whether every delayed stage is empty without infection, as a maturing class is not."""
    zero = {system.symbols[index]: sp.S.Zero for index in _infected(system)}
    return all(item.signal.xreplace(zero) == 0 for item in separate_transit(system)[1])


def _ignoring_transit(scenario: Scenario, unknowns: tuple[int, ...], reached: _Part) -> _Part:
    """R0 is taken with the delayed stages empty, even where the start cannot lead there."""
    if len(exact_laws(scenario, True)) == len(exact_laws(scenario, False)):
        return reached
    problem = _problem(scenario, unknowns, False)
    part = _equilibria(problem)
    for number, point in enumerate(part.points):
        same = [other for other in reached.points if _coincide(point, other)]
        if same:
            part.points[number] = same[0]
            continue
        isolated = _is_fixed_by_totals(problem, point.state)
        note = joined(
            NO_NOTE if isolated else point.note, EquilibriumReason.UNREACHABLE_FROM_START()
        )
        part.points[number] = replace(point, note=note, isolated=isolated)
    if not part.points:
        return reached
    part.behind = [point for point in reached.points if point.isolated and point not in part.points]
    return part


def _coincide(one: Equilibrium, other: Equilibrium) -> bool:
    return np.allclose(one.state, other.state, rtol=_SAME_POINT, atol=0, equal_nan=True)


def _is_fixed_by_totals(problem: Problem, state: Array) -> bool:
    """Whether no continuum is left once the first integrals have their values at this state."""
    symbols = problem.scenario.system.symbols
    levels = [
        (
            *((weight, symbols[index]) for index, weight in law.items()),
            *((-weight * as_typed(state[index]), sp.S.One) for index, weight in law.items()),
        )
        for law in exact_laws(problem.scenario, True)
    ]
    return not _solve(problem.with_equations(*levels)).continua


def _with_infection(scenario: Scenario) -> _Part:
    system = scenario.system
    infected = _infected(system)
    if not infected:
        return _Part()
    problem = _problem(scenario, driving_states(system), system.has_memory)
    part = _equilibria(replace(problem, some_positive=infected))
    if len(part.points) > 1:
        part.points.sort(key=lambda point: point.state[list(infected)].sum())
    return part


def _problem(scenario: Scenario, unknowns: tuple[int, ...], with_transit: bool) -> Problem:
    drifts = frozen_drifts(scenario.system)
    order = dict.fromkeys(unknowns + driving_states(scenario.system))
    equations: tuple[Equation, ...] = tuple(((1, drifts[index]),) for index in order)
    return Problem(scenario, equations + total_equations(scenario, with_transit), unknowns)


def _solve(problem: Problem) -> Solutions:
    try:
        return solve_exactly(problem)
    except OutOfReach:
        return search(problem)


def _equilibria(problem: Problem) -> _Part:
    scenario = problem.scenario
    infected = _infected(scenario.system)
    kind: EquilibriumKind
    kind = "endemic" if problem.some_positive else "disease_free" if infected else "other"
    found = _solve(problem)
    if kind == "disease_free" and found.continua and (wider := _head_counts_only(problem)):
        problem, found = wider, _solve(wider)
    moved = bool(found.continua and pulse_equations(scenario.system))
    if moved:  # a continuum may hold single states that the pulses keep
        problem = problem.with_equations(*pulse_equations(scenario.system))
        found = _solve(problem)
    part = _Part(complete=found.complete, searched=found.searched)
    ends = [p for p in found.points if any(continuum.contains(p) for continuum in found.continua)]
    points = [(p, True) for p in found.points if not any(p is end for end in ends)]
    if found.continua:
        # Without infection one point stands for all. With it, the ends are single-strain states.
        chosen = ends if problem.some_positive else []
        chosen = chosen or representatives(problem, found, infected, _solve) or ends
        points += [(point, False) for point in chosen]
        if kind != "disease_free" or not chosen or depends_on_time(scenario.system):
            part.complete = False
        if not chosen:
            part.note = EquilibriumReason.CONTINUUM_WITHOUT_POINT()
    for point, isolated in points:
        if stays_at_rest(scenario, point):
            note = NO_NOTE if isolated else _continuum_note(kind, found.searched)
            note = joined(note, fill_accumulators(scenario, point))
            part.points.append(Equilibrium(kind, point, note, isolated))
    _add_sliding(part, kind, sliding_states(problem, bool(found.continua)))
    kept = [point for point in part.points if survives_pulses(scenario, point.state)]
    if kind == "disease_free" and not moved and len(kept) < len(part.points):
        part.note = joined(part.note, EquilibriumReason.PULSED_CYCLE_WITHOUT_INFECTION())
    part.points = kept
    for equilibrium in kept:
        equilibrium.state.flags.writeable = False
    return part


def _add_sliding(part: _Part, kind: EquilibriumKind, found: SlidingStates) -> None:
    part.complete &= found.complete
    part.searched |= found.searched
    part.note = joined(part.note, found.note)
    for state, sliding, note in found.points:
        point = Equilibrium(kind, state, note, sliding=sliding)
        # With a weight of 0 or 1 it may be listed already. Else it only lies close to one that is.
        at_an_end = any(min(weight, 1 - weight) <= _SAME_POINT for weight in sliding.weights)
        if not (at_an_end and any(_coincide(point, other) for other in part.points)):
            part.points.append(point)


def _head_counts_only(problem: Problem) -> Problem | None:
    """The problem without weighted totals, if it has any.

    Where a fixed share of cases die, such a total would keep the immune at their starting number.
    """
    scenario = problem.scenario
    weighted = [
        total_equation(scenario, law, with_transit)
        for with_transit in {False, scenario.system.has_memory}
        for law in exact_laws(scenario, with_transit)
        if set(law.values()) != {1}
    ]
    kept = tuple(equation for equation in problem.equations if equation not in weighted)
    return replace(problem, equations=kept) if kept != problem.equations else None


def _continuum_note(kind: str, searched: bool) -> Note:
    if kind == "disease_free":
        return EquilibriumReason.ON_DISEASE_FREE_CONTINUUM()
    if searched:
        return EquilibriumReason.ON_APPARENT_CONTINUUM()
    return EquilibriumReason.ON_CONTINUUM()


@memoised
def _infected(system: System) -> frozenset[int]:
    return frozenset(infected_indices(system)) - set(accumulators(system))
