"""F and V: the Jacobians of new infections and of transitions as the infection becomes rare.

The infected obey x' = (F - V) x to first order, with the uninfected held at the disease-free state.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy as sp

from epistab._algebra.derivatives import product, symbols_in, total
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.sharing import Substitution, all_symbols, parts_of_kind
from epistab._algebra.symbols import TIME, Density
from epistab._analysis.reproduction.split import new_infections
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import NO_NOTE, Note
from epistab._structure.infection import infected_indices
from epistab._structure.jacobian import (
    Limits,
    OneSided,
    critical_parts,
    drift_constants,
    symbolic_jacobian,
)
from epistab._structure.terms import drift_terms

F, V = 0, 1
Cell = tuple[int, int, int]  # F or V, then row and column among the infected
SWITCHES = (sp.Piecewise, sp.Min, sp.Max, sp.Abs, sp.sign, sp.Heaviside, Density)


@dataclass(frozen=True)
class NextGeneration:
    """The entries of F and V, as expressions of parameters and uninfected states.

    `rough` has the terms whose derivative is a limit that depends on the values, as at a kink or
    a fractional power. They are not yet differentiated, and are listed by F or V and by row.
    """

    infected: tuple[int, ...]
    smooth: dict[Cell, sp.Expr]
    rough: dict[tuple[int, int], list[sp.Expr]]


@memoised
def next_generation(system: System) -> NextGeneration:
    infected = infected_indices(system)
    names, states = [system.symbols[index] for index in infected], frozenset(system.symbols)
    carriers, columns = frozenset(names), {name: k for k, name in enumerate(names)}
    emptied = Substitution(dict.fromkeys(names, sp.S.Zero))
    gradients: dict[sp.Expr, dict[int, sp.Expr] | None] = {}
    smooth: dict[Cell, list[sp.Expr]] = {}
    rough: dict[tuple[int, int], list[sp.Expr]] = {}
    for (matrix, state, shape), rate in rates_by_shape(system).items():
        if shape not in gradients:
            is_smooth = _is_smooth(shape, carriers, emptied, states)
            gradients[shape] = _gradient(shape, columns, emptied) if is_smooth else None
        if (gradient := gradients[shape]) is None:
            rough.setdefault((matrix, infected.index(state)), []).append(rate * shape)
            continue
        for column, value in gradient.items():
            smooth.setdefault((matrix, infected.index(state), column), []).append(
                product(rate, value)
            )
    return NextGeneration(infected, {cell: total(parts) for cell, parts in smooth.items()}, rough)


@memoised
def rates_by_shape(system: System) -> dict[tuple[int, int, sp.Expr], sp.Expr]:
    """The rate of each shape in each row. V is what the drift lacks of F."""
    infected = infected_indices(system)
    parts: dict[tuple[int, int, sp.Expr], list[sp.Expr]] = {}
    for term in drift_terms(system):
        if term.state in infected:
            parts.setdefault((V, term.state, term.shape), []).append(
                product(sp.S.NegativeOne, term.rate)
            )
    for flow in new_infections(system):
        for matrix in (F, V):
            parts.setdefault((matrix, flow.state, flow.shape), []).append(flow.rate)
    rates = {key: total(summands) for key, summands in parts.items()}
    return {key: rate for key, rate in rates.items() if rate != 0}


def _is_smooth(
    shape: sp.Expr,
    carriers: frozenset[sp.Symbol],
    emptied: Substitution,
    states: frozenset[sp.Symbol],
) -> bool:
    """Whatever the parameters are. A divisor that holds hosts, such as S + I, counts as safe."""
    if not carriers.isdisjoint(all_symbols(parts_of_kind(shape, *SWITCHES))):
        return False
    parts = (emptied(x) for x in critical_parts(shape) if not carriers.isdisjoint(symbols_in(x)))
    return all(x.is_nonzero if x.is_number else not states.isdisjoint(symbols_in(x)) for x in parts)


def _gradient(
    shape: sp.Expr, columns: dict[sp.Symbol, int], emptied: Substitution
) -> dict[int, sp.Expr]:
    # With a factor that is 0, the product rule leaves only the term that differentiates it.
    carrier = next((factor for factor in sp.Mul.make_args(shape) if factor in columns), None)
    if carrier is not None:
        rest = product(*(emptied(x) for x in sp.Mul.make_args(shape) if x != carrier))
        return {columns[carrier]: rest} if rest != 0 else {}
    entries = symbolic_jacobian([shape], list(columns))
    return {k: value for (_, k), entry in entries.items() if (value := emptied(entry)) != 0}


def matrices(scenario: Scenario, state: Array) -> Array:
    """F and V at a disease-free state and t = 0, stacked. An entry that has no limit is NaN."""
    parts = next_generation(scenario.system)
    cells, entries = _smooth_entries(scenario.system)
    result = np.zeros((2, len(parts.infected), len(parts.infected)))
    result[cells] = entries(state, [0.0], scenario.parameter_values)
    if parts.rough:
        found = rough_limits(scenario, state)
        values = found.function(state, [0.0], drift_constants(scenario))
        for cell, value in zip(cells_of(scenario.system, found), values, strict=True):
            result[cell] += value
    return result


@memoised
def _smooth_entries(system: System) -> tuple[tuple[np.ndarray, ...], Callable[..., Array]]:
    smooth = next_generation(system).smooth
    cells = tuple(np.array(list(smooth), dtype=int).reshape(-1, 3).T)
    return cells, numeric(list(smooth.values()), system.symbols, [TIME], system.parameter_symbols)


def rough_limits(scenario: Scenario, state: Array) -> OneSided:
    """The derivatives of the rough terms. Its rows follow the keys of `NextGeneration.rough`."""
    return _limits(scenario.system).at(state, drift_constants(scenario))


def cells_of(system: System, found: OneSided) -> list[Cell]:
    """Where each of its derivatives belongs."""
    parts = next_generation(system)
    rows = list(parts.rough)
    return [(*rows[item.row], parts.infected.index(item.column)) for item in found.partials]


def why_no_derivative(scenario: Scenario, state: Array, matrix: int, row: int) -> Note:
    rows, missing = (
        list(next_generation(scenario.system).rough),
        rough_limits(scenario, state).missing,
    )
    causes = (found.cause for (k, _), found in missing.items() if rows[k] == (matrix, row))
    return next(causes, NO_NOTE)


@memoised
def _limits(system: System) -> Limits:
    parts = next_generation(system)
    sums = (sp.Add(*terms) for terms in parts.rough.values())
    return Limits(system, {(k, None): total for k, total in enumerate(sums)}, parts.infected)
