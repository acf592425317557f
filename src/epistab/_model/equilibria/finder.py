"""The equilibria of a scenario: set up the equations, solve them, and describe what was found."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import sympy as sp

from epistab._model.equilibria.algebraic import solve_exactly
from epistab._model.equilibria.balance import Balance
from epistab._model.equilibria.continua import representatives
from epistab._model.equilibria.problem import Equation, Problem, Solutions
from epistab._model.equilibria.search import search
from epistab._model.equilibria.totals import starting_value_or, total_equations
from epistab._model.infection import infected_indices
from epistab._model.numeric import Array, numeric
from epistab._model.polynomials import OutOfReach
from epistab._model.scenario import Scenario
from epistab._model.structure import accumulators, driving_states, exact_laws
from epistab._model.switches import switch_finder
from epistab._model.symbols import TIME
from epistab._model.system import System, memoised

# A state at rest for all t is at rest at this time, at which a forcing is unlikely to vanish.
_SOME_TIME = sp.Rational(7310, 9973)
_HORIZON = 1e5


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """`state` follows `system.states`, with NaN for an accumulator that never comes to rest."""

    kind: Literal["disease_free", "endemic", "other"]
    state: Array
    note: str = ""
    isolated: bool = True  # False if it stands for a continuum, even with the totals fixed


@dataclass(frozen=True)
class Equilibria:
    """Disease-free points come first, led by the one of R0, then endemic ones by rising size."""

    points: tuple[Equilibrium, ...]
    method: str
    complete: bool  # it is proved that none is missing
    notes: tuple[str, ...] = ()


@dataclass
class _Part:
    """The equilibria without infection, or those with it."""

    points: list[Equilibrium] = field(default_factory=list)
    complete: bool = True
    searched: bool = False
    notes: list[str] = field(default_factory=list)


@memoised
def find_equilibria(scenario: Scenario) -> Equilibria:
    """All equilibria of the drift at which no compartment is negative."""
    parts = [_without_infection(scenario), _with_infection(scenario)]
    notes = [note for part in parts for note in part.notes]
    searched = any(part.searched for part in parts)
    if searched:
        notes.append("A numerical search cannot prove that it has found every equilibrium.")
    if exact_laws(scenario, scenario.system.has_memory):
        notes.append("Conserved totals are held at their starting values.")
    if _depends_on_time(scenario.system):
        notes.append("The drift depends on t, so only states that are at rest for all t count.")
    return Equilibria(
        tuple(point for part in parts for point in part.points),
        "numerical search" if searched else "elimination",
        all(part.complete for part in parts),
        tuple(dict.fromkeys(notes)),
    )


def disease_free_state(scenario: Scenario) -> Equilibrium | None:
    """The equilibrium at which R0 is taken. Endemic ones are not searched for."""
    points = _without_infection(scenario).points if _infected(scenario.system) else []
    return points[0] if points else None


@memoised
def _without_infection(scenario: Scenario) -> _Part:
    system = scenario.system
    infected = _infected(system)
    unknowns = tuple(index for index in driving_states(system) if index not in infected)
    if not driving_states(system):
        return _Part(notes=["No state acts on the drift, so nothing draws the model to rest."])
    part = _equilibria(_problem(scenario, unknowns, system.has_memory))
    if infected and not part.points and system.has_memory:
        part = _ignoring_transit(scenario, unknowns) or part
    if len(part.points) > 1 and infected:
        part.points.sort(key=lambda point: _precedence(scenario, point, unknowns), reverse=True)
    elif len(part.points) > 1:
        part.points.sort(key=lambda point: tuple(point.state[list(unknowns)]))
    return part


def _ignoring_transit(scenario: Scenario, unknowns: tuple[int, ...]) -> _Part | None:
    """R0 needs a disease-free state even where the history rules all of them out."""
    if len(exact_laws(scenario, True)) == len(exact_laws(scenario, False)):
        return None
    part = _equilibria(_problem(scenario, unknowns, False))
    note = (
        "This start cannot lead here: its values do not match the numbers that the history puts "
        "in transit, so without infection a compartment would end below zero."
    )
    part.points = [replace(point, note=f"{point.note} {note}".strip()) for point in part.points]
    return part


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
    drifts = _frozen_drifts(scenario.system)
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
    found = _solve(problem)
    part = _Part(complete=found.complete, searched=found.searched)
    ends = [p for p in found.points if any(continuum.contains(p) for continuum in found.continua)]
    points = [(p, True) for p in found.points if not any(p is end for end in ends)]
    if found.continua:
        # Without infection one point stands for all. With it, the ends are single-strain states.
        chosen = ends if problem.some_positive else []
        chosen = chosen or representatives(problem, found, infected, _solve) or ends
        points += [(point, False) for point in chosen]
        if problem.some_positive or not chosen or _depends_on_time(scenario.system):
            part.complete = False
        if not chosen:
            part.notes.append(
                "There may be a continuum of equilibria, but no point was found on it."
            )
    kind: Literal["disease_free", "endemic", "other"]
    kind = "endemic" if problem.some_positive else "disease_free" if infected else "other"
    for point, isolated in points:
        if _stays_at_rest(scenario, point):
            notes = [] if isolated else [_continuum_note(kind)]
            notes += _fill_accumulators(scenario, point)
            point.flags.writeable = False
            part.points.append(Equilibrium(kind, point, " ".join(notes), isolated))
    return part


def _continuum_note(kind: str) -> str:
    if kind == "disease_free":
        return "One of a continuum of disease-free states: the starting population, none immune."
    return "One of a continuum of equilibria."


def _stays_at_rest(scenario: Scenario, point: Array) -> bool:
    """Whether the drift as written has a value there, and vanishes at every time."""
    system = scenario.system
    if not _depends_on_time(system):
        return bool(np.isfinite(_drift(scenario, point)[list(driving_states(system))]).all())
    return _balance(scenario, driving_states(system)).holds(point, _probe_times(scenario))


def _fill_accumulators(scenario: Scenario, point: Array) -> list[str]:
    system = scenario.system
    counters = accumulators(system)
    point[list(counters)] = [float(starting_value_or(scenario, index, 0)) for index in counters]
    times = _probe_times(scenario) if counters and _depends_on_time(system) else None
    moving = {i for i in counters if not _balance(scenario, (i,)).holds(point, times)}
    for _ in counters:  # what counts a moving accumulator moves too
        names = [system.symbols[index] for index in moving]
        moving |= {i for i in counters if names and _drifts(system)[i].has(*names)}
    point[list(moving)] = math.nan
    return [
        f"{system.names[index]} only keeps count and never comes to rest."
        if index in moving
        else f"{system.names[index]} only keeps count and can rest at any value."
        for index in counters
    ]


def _precedence(
    scenario: Scenario, point: Equilibrium, unknowns: tuple[int, ...]
) -> tuple[bool, bool, int, float]:
    """Populated before empty, then stable without infection, then the fuller."""
    columns = list(unknowns)
    state = np.nan_to_num(point.state)
    values = state[columns]
    steps = 1e-7 * np.where(values != 0, abs(values), abs(values).max() or 1)
    nudged = np.repeat(state[:, None], len(columns) + 1, axis=1)
    nudged[columns, np.arange(1, len(columns) + 1)] += steps
    rates = _drift(scenario, nudged)[columns]
    roots = np.linalg.eigvals(np.nan_to_num((rates[:, 1:] - rates[:, :1]) / steps))
    stable = roots.real.max() <= 1e-6 * abs(roots).max()
    return bool(values.any()), bool(stable), int(np.count_nonzero(values)), float(values.sum())


def _drift(scenario: Scenario, points: Array) -> Array:
    return _drift_function(scenario.system)(points, scenario.parameter_values)


@memoised
def _balance(scenario: Scenario, indices: tuple[int, ...]) -> Balance:
    drifts = _drifts(scenario.system)
    return Balance(Problem(scenario, tuple(((1, drifts[index]),) for index in indices), ()))


@memoised
def _probe_times(scenario: Scenario) -> Array:
    """Times on every scale, and one within each stretch between two switches."""
    switches = _switches(scenario.system)(scenario.parameter_values, 0.0, _HORIZON)
    edges = np.array([0.0, *switches[:200], _HORIZON])
    return np.append(np.geomspace(1e-3, _HORIZON, 100), (edges[:-1] + edges[1:]) / 2)


@memoised
def _switches(system: System) -> Callable[..., list[float]]:
    return switch_finder(_drifts(system), TIME, system.parameter_symbols)


@memoised
def _drift_function(system: System) -> Callable[..., Array]:
    return numeric(_frozen_drifts(system), system.symbols, system.parameter_symbols)


@memoised
def _drifts(system: System) -> list[sp.Expr]:
    return [system.at_rest(state.drift) for state in system.states]


@memoised
def _frozen_drifts(system: System) -> list[sp.Expr]:
    return [drift.xreplace({TIME: _SOME_TIME}) for drift in _drifts(system)]


@memoised
def _depends_on_time(system: System) -> bool:
    return any(drift.has(TIME) for drift in _drifts(system))


@memoised
def _infected(system: System) -> frozenset[int]:
    return frozenset(infected_indices(system)) - set(accumulators(system))
