"""The effective reproduction number: the spectral radius of F V^-1 at a present state.

The split into new infections and transitions is that of R0. Where R0 takes each term's derivative
without infection, this takes its present rate per case, so the infected x obey x' = (F - V) x
exactly. It is thus R0 at the disease-free state, 1 at an endemic one, and R0 S/N in an SIR model.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import sympy as sp

from epistab._algebra.graphs import components
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._analysis.reproduction.matrices import Cell, F, V, rates_by_shape
from epistab._analysis.reproduction.settings import acting_regimes
from epistab._analysis.reproduction.value import why_no_r0
from epistab._errors import Undecided
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._model.timeline import epochs
from epistab._reasons.course import CourseReason
from epistab._structure.equilibria.uninfected import without_infection
from epistab._structure.infection import infected_indices
from epistab._structure.jacobian import symbolic_jacobian
from epistab._structure.terms import drift_terms

_MOST_WORK = 2e9  # times, by the cube of the infected states: some seconds
_ENTRIES_AT_ONCE = 2**21


def effective_numbers(
    scenario: Scenario, times: Array, states: Array, parameters: Array | None = None
) -> Array:
    """From states as [time, state]. It is NaN where F V^-1 means nothing. Raises Undecided.

    Where triggers change the parameters, the caller gives them, as [time, parameter].
    """
    system = scenario.system
    if note := why_no_r0(system):
        raise Undecided(note)
    if regimes := acting_regimes(system):
        names = tuple(regime.symbol.name for regime in regimes)
        raise Undecided(CourseReason.EFFECTIVE_SWITCHES_WITH_REGIME(names=names))
    count = len(infected_indices(system))
    if len(times) * count**3 > _MOST_WORK:
        most = int(_MOST_WORK / count**3)
        raise Undecided(CourseReason.EFFECTIVE_TOO_MUCH_WORK(states=count, most=most))
    cells, entries = _entries(system)
    in_force = np.arange(len(times))
    if parameters is None:
        starts, scenarios = zip(*epochs(scenario), strict=True)
        parameters = np.array([item.parameter_values for item in scenarios])
        in_force = np.searchsorted(starts, times, side="right") - 1
    seen = np.logical_or.accumulate(states[:, infected_indices(system)] != 0)
    values = np.empty(len(times))
    size = max(1, _ENTRIES_AT_ONCE // count**2)
    for first in range(0, len(times), size):
        part = slice(first, first + size)
        both = np.zeros((2, count, count, len(times[part])))
        both[cells] = entries(states[part].T, [times[part]], parameters[in_force[part]].T)
        values[part] = _radii(seen[part], *np.moveaxis(both, -1, 1))
    return values


def _radii(seen: np.ndarray, new: Array, moves: Array) -> Array:
    """From F and V as [time, row, column]. A class that feeds nothing back needs no exit.

    `seen` is whether each class has had a case by then. A strain that has had none does not count,
    unless no strain has.
    """
    finite = np.isfinite(new + moves).all(axis=(1, 2))
    seen, new, moves = seen[finite], new[finite], moves[finite]
    of_all, of_present = np.zeros((2, len(new)))
    circulates = np.zeros(len(new), dtype=bool)
    for block in components(np.count_nonzero([new, moves], axis=(0, 1)) > 0):
        own_new, own_moves = (matrix[:, block][:, :, block] for matrix in (new, moves))
        # Without new infections, only a class that multiplies by its transitions matters.
        if own_new.any() or len(block) > 1 or (own_moves < 0).any():
            own, present = _block_radii(own_new, own_moves), seen[:, block].any(axis=1)
            of_all = np.maximum(of_all, own)
            of_present = np.maximum(of_present, np.where(present, own, 0.0))
            circulates |= present & (own != 0)
    radii = np.full(finite.shape, np.nan)
    radii[finite] = np.where(circulates, of_present, of_all)
    return radii


def _block_radii(new: Array, moves: Array) -> Array:
    """NaN unless new infections and the times spent in each class are all at least 0."""
    regular = np.linalg.slogdet(moves)[0] > 0
    stays = np.linalg.inv(np.where(regular[:, None, None], moves, np.eye(moves.shape[1])))
    # Only the classes that new infections enter have eigenvalues other than 0.
    entered = np.flatnonzero(new.any(axis=(0, 2)))
    generations = new[:, entered] @ stays[:, :, entered]
    sound = regular & np.isfinite(generations).all(axis=(1, 2))
    for matrix in (new, stays):
        rounding = SOLVER_ROUNDING * abs(matrix).max(initial=0.0, where=np.isfinite(matrix))
        sound &= matrix.min(axis=(1, 2)) >= -rounding
    radii = np.full(len(new), np.nan)
    radii[sound] = abs(np.linalg.eigvals(generations[sound])).max(axis=1, initial=0.0)
    return radii


@memoised
def _entries(system: System) -> tuple[tuple[np.ndarray, ...], Callable[..., Array]]:
    infected, rates = infected_indices(system), rates_by_shape(system)
    parts: dict[Cell, list[sp.Expr]] = {}
    for (matrix, state, shape), rate in rates.items():
        for carrier, per_case in _per_case(system, shape, _likely_carriers(system, matrix, state)):
            cell = matrix, infected.index(state), infected.index(system.symbols.index(carrier))
            parts.setdefault(cell, []).append(rate * per_case)
    cells = tuple(np.array(list(parts), dtype=int).reshape(-1, 3).T)
    sums = [sp.Add(*summands) for summands in parts.values()]
    return cells, numeric(sums, system.symbols, [TIME], system.parameter_symbols)


@memoised
def _likely_carriers(system: System, matrix: int, state: int) -> frozenset[sp.Symbol]:
    """Whose term a product of two infected states is, in this row.

    The -beta*I*E of beta*I*(N - E - I) belongs to I, and a transition to the class that it empties.
    """
    names = system.symbols
    if matrix == V:
        terms = drift_terms(system)
        own = {x.shape for x in terms if x.state == state and len(x.needs) > 1}
        return frozenset(names[x.state] for x in terms if not x.gain and x.shape in own)
    shapes = (shape for *place, shape in rates_by_shape(system) if place == [F, state])
    factors = (_infected_factors(system, shape) for shape in shapes)
    return frozenset(found[0] for found in factors if len(found) == 1)


def _infected_factors(system: System, shape: sp.Expr) -> list[sp.Symbol]:
    return [factor for factor in sp.Mul.make_args(shape) if factor in _infected(system)]


@memoised
def _infected(system: System) -> frozenset[sp.Symbol]:
    return frozenset(system.symbols[index] for index in infected_indices(system))


def _per_case(
    system: System, shape: sp.Expr, likely: frozenset[sp.Symbol]
) -> list[tuple[sp.Symbol, sp.Expr]]:
    """The shape as a sum of infected states times these rates, but for what needs no case."""
    if factors := _infected_factors(system, shape):
        carrier = next((factor for factor in factors if factor in likely), factors[0])
        return [(carrier, shape / carrier)]
    held = sorted(sp.fraction(shape)[0].free_symbols & _infected(system), key=str)
    if not held:
        return []
    caused = shape - without_infection(system, shape)
    slopes = {held[k]: slope for (_, k), slope in symbolic_jacobian([shape], held).items()}
    weights = {held[0]: sp.S.One}
    if len(held) > 1:
        # As in 1 - exp(-a*I - b*A): each class has the share that it has while cases are few.
        weights = {name: without_infection(system, slope) for name, slope in slopes.items()}
    total = sp.Add(*(weight * name for name, weight in weights.items()))
    if total.has(sp.nan, sp.zoo) or total == 0:
        return [(held[0], sp.nan)]
    return [
        (
            name,
            sp.Piecewise((weight * caused / total, sp.Ne(total, 0)), (slopes.get(name, 0), True)),
        )
        for name, weight in weights.items()
        if weight != 0
    ]
