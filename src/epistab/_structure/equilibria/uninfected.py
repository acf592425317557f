"""The uninfected on their own: their equations, and where they start."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.sharing import Substitution, all_symbols
from epistab._algebra.symbols import TIME
from epistab._errors import InputError
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.conservation import accumulators, driving_states
from epistab._structure.equilibria.balance import Balance
from epistab._structure.equilibria.populations import populations
from epistab._structure.equilibria.problem import Problem
from epistab._structure.equilibria.rest import PROBE_TIMES
from epistab._structure.equilibria.totals import starting_value
from epistab._structure.infection import infected_indices
from epistab._structure.jacobian import drift_constants, jacobian_function, symbolic_jacobian

Indices = tuple[int, ...]


@memoised
def uninfected_indices(system: System) -> Indices:
    """Without the accumulators, on which nothing depends."""
    return tuple(index for index in driving_states(system) if index not in infected_indices(system))


def without_infection(system: System, expression: sp.Expr) -> sp.Expr:
    """Its value when nobody is infected, or ever was. It is NaN where that gives 0/0."""
    try:
        found = _emptied(system)(expression)
    except (TypeError, ValueError):  # SymPy refuses a comparison or a maximum with 1/0
        return sp.nan
    # SymPy leaves 0^q open, but no disease-free state exists unless q is positive.
    return found.xreplace({power: sp.S.Zero for power in found.atoms(sp.Pow) if power.base == 0})


@memoised
def _emptied(system: System) -> Substitution:
    return Substitution(_absent(system))


@memoised
def _absent(system: System) -> dict[sp.Symbol, sp.Expr]:
    gone = {system.symbols[index] for index in infected_indices(system)}
    gone |= {delay.symbol for delay in system.delays if delay.state in gone}
    table = dict.fromkeys(gone, sp.S.Zero)
    return table | {x.symbol: sp.S.Zero for x in system.convolutions if x.signal.subs(table) == 0}


@memoised
def free_drifts(system: System) -> list[sp.Expr]:
    """Each state's drift without infection. The delays of the uninfected stay."""
    return [without_infection(system, state.drift) for state in system.states]


@memoised
def resting_drifts(system: System, indices: Indices) -> tuple[sp.Expr, ...]:
    """The same for these states, with each delayed state as the present one."""
    return tuple(without_infection(system, system.at_rest(free_drifts(system)[i])) for i in indices)


@memoised
def free_rates(system: System, indices: Indices) -> Callable[..., Array]:
    """`resting_drifts` as a function of (all states, [time], parameters)."""
    drifts = resting_drifts(system, indices)
    return numeric(drifts, system.symbols, [TIME], system.parameter_symbols)


def symbols_read(system: System, expressions: Iterable[sp.Expr]) -> set[sp.Symbol]:
    """Their symbols, and those behind each delay and integral, even if these cancel at rest."""
    names = set(all_symbols(expressions))
    return names.union(all_symbols(map(system.at_rest, names.intersection(system.memory_symbols))))


@memoised
def acting_indices(system: System) -> Indices:
    """The uninfected states on which the infected equations depend, however indirectly."""
    names = symbols_read(system, (system.states[i].drift for i in infected_indices(system)))
    found: Indices = ()
    while found != (
        more := tuple(i for i in uninfected_indices(system) if system.symbols[i] in names)
    ):
        found = more
        names |= symbols_read(system, (free_drifts(system)[index] for index in found))
    return found


@memoised
def is_affine(system: System, indices: Indices) -> bool:
    """Whether the equations of these states are linear without infection, but for an inflow."""
    names = [system.symbols[index] for index in indices]
    memory = [name for name in system.memory_symbols if name not in _absent(system)]
    parts = [*(free_drifts(system)[index] for index in indices), *map(system.at_rest, memory)]
    if any(part.has(sp.Piecewise, sp.sign, sp.Heaviside) for part in parts):
        return False
    entries = symbolic_jacobian(parts, [*names, *memory]).values()
    return all_symbols(entries).isdisjoint([*names, *memory])


@memoised
def has_delay(system: System, indices: Indices) -> bool:
    """Whether the equations of these states look into the past even without infection."""
    return any(free_drifts(system)[index].has(*system.memory_symbols) for index in indices)


@memoised
def has_time(system: System, indices: Indices) -> bool:
    return TIME in symbols_read(system, (free_drifts(system)[index] for index in indices))


@memoised
def written_start(scenario: Scenario) -> Array:
    """With NaN for a start that is missing, or is itself given by an equilibrium."""

    def value(index: int) -> float:
        try:
            return float(starting_value(scenario, index))
        except InputError:
            return math.nan

    return np.array([value(index) for index in range(len(scenario.system.states))])


def without_cases(scenario: Scenario, start: Array) -> Array:
    """The start with nobody infected."""
    moved = start.copy()
    for host, cases in first_cases(scenario, start).items():
        moved[host] += np.nansum(start[cases])
    moved[list(infected_indices(scenario.system))] = 0
    return moved


def first_cases(scenario: Scenario, start: Array) -> dict[int, list[int]]:
    """The infected states of closed populations, by the class in which they count before infection.

    That is the most susceptible class of their population. Where classes exchange nobody without
    infection, it is sought in the largest of them, as for the disease-free equilibrium.
    """
    infected, found = set(infected_indices(scenario.system)), {}
    groups, susceptible, circles = populations(scenario)
    for group in groups:
        if (parts := [x for x in circles if x & group & susceptible]) and is_closed(
            scenario, group
        ):
            hosts = sorted(
                max(parts, key=lambda x: np.nansum(start[list(x - infected)])) & susceptible
            )
            host = hosts[int(_exposure(scenario)[hosts].argmax())] if len(hosts) > 1 else hosts[0]
            found[host] = sorted(group & infected)
    return found


def _exposure(scenario: Scenario) -> Array:
    """For each class, the rate at which infection takes from it when all states are equal."""
    system, constants = scenario.system, drift_constants(scenario)
    full, free = np.ones((2, len(system.states)))
    free[list(infected_indices(system))] = 0
    calm, exposed = (jacobian_function(system)(x, [0.0], constants) for x in (free, full))
    return np.nan_to_num(calm.diagonal() - exposed.diagonal())


def is_closed(scenario: Scenario, group: set[int]) -> bool:
    """Whether its head count stays as it is without infection, if need be with what it feeds."""
    system = scenario.system
    members = tuple(sorted(group.difference(infected_indices(system))))
    times = PROBE_TIMES if has_time(system, members) else None
    for counted in _head_counts(system, members):
        total = tuple((1, drift) for drift in resting_drifts(system, counted) if drift != 0)
        if not total or Balance(Problem(scenario, (total,), ())).holds(some_state(system), times):
            return True
    return False


@memoised
def _head_counts(system: System, members: Indices) -> list[Indices]:
    """The vaccinated are an accumulator if nothing reads them and the recovered are left out."""
    names = [system.symbols[index] for index in members]
    fed = [index for index in accumulators(system) if free_drifts(system)[index].has(*names)]
    return [members, (*members, *fed)] if fed else [members]


def some_state(system: System) -> Array:
    """One that is special for no equation."""
    return 1 / np.sqrt(np.arange(len(system.states)) + 2.1)


def stuck_at_zero(scenario: Scenario, indices: Indices, start: Array) -> Indices:
    """Those of these states that start at 0, and that nothing but infection would fill."""
    system = scenario.system
    stuck = start[list(indices)] == 0
    times = PROBE_TIMES if has_time(system, indices) else 0.0
    while stuck.any():
        state = some_state(system)
        state[np.array(indices)[stuck]] = 0
        rates = free_rates(system, indices)(state, [times], scenario.parameter_values)
        if not (filled := stuck & rates.reshape(len(indices), -1).any(axis=1)).any():
            break
        stuck &= ~filled
    return tuple(index for index, stays in zip(indices, stuck, strict=True) if stays)
