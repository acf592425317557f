"""Upper bounds, as in I*(N - I), where the susceptible have no equation of their own.

A bracket c - b.x is c times the room W = 1 - a.x that is left, with a = b/c. Given the equation
dW = -a.dx, the room is one more compartment, and keeping it non-negative keeps the bound.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.symbols import symbol
from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._engine.schemes.positive.parts import degree
from epistab._model.processes import Intervention
from epistab._model.rewriting import parts_of, with_parts
from epistab._model.scenario import Scenario
from epistab._model.system import State, System, memoised
from epistab._structure.start import initial_state

Bound = tuple[sp.Expr, ...]  # brackets that are multiples of one another


def possible_bounds(scenario: Scenario) -> tuple[Bound, ...]:
    """Those that the start keeps. Whether the equations keep them is another question."""
    found: list[tuple[np.ndarray, list[sp.Expr]]] = []
    for bracket in _brackets(scenario.system):
        row = weights(scenario, bracket)
        if not (np.isfinite(row).all() and (row >= 0).all() and row.any()):
            continue
        if row @ initial_state(scenario) > 1 + RESULT_ROUNDING:
            continue
        same = (own for other, own in found if np.allclose(other, row, RESULT_ROUNDING, 0))
        if (brackets := next(same, None)) is None:
            found.append((row, brackets := []))
        brackets.append(bracket)
    return tuple(tuple(brackets) for _, brackets in found)


@np.errstate(all="ignore")
def weights(scenario: Scenario, bracket: sp.Expr) -> np.ndarray:
    """The a of 1 - a.x, for each state."""
    top, slopes = _brackets(scenario.system)[bracket]
    values = [scenario.value(slopes.get(name, sp.S.Zero)) for name in scenario.system.symbols]
    return -np.array(values) / scenario.value(top)


def shares(system: System, bound: Bound) -> dict[sp.Symbol, sp.Expr]:
    """The same in symbols, for the states that the bound holds."""
    top, slopes = _brackets(system)[bound[0]]
    return {name: -slope / top for name, slope in slopes.items()}


def room(system: System, bound: Bound) -> sp.Expr:
    return 1 - sp.Add(*(share * name for name, share in shares(system, bound).items()))


@memoised
def with_rooms(system: System, bounds: tuple[Bound, ...]) -> System:
    """The rooms are its last states."""
    if not bounds:
        return system
    names = [symbol(f"@room{index}") for index in range(len(bounds))]
    table = {
        bracket: _brackets(system)[bracket][0] * name
        for bound, name in zip(bounds, names, strict=True)
        for bracket in bound
    }
    states = {
        state.symbol: replace(
            state,
            drift=state.drift.xreplace(table),
            noise=tuple(_factored(entry).xreplace(table) for entry in state.noise),
        )
        for state in system.states
    }
    rooms = {}
    for bound, name in zip(bounds, names, strict=True):
        terms = (
            [-share * part for part in parts_of(states[member])]
            for member, share in shares(system, bound).items()
        )
        blank = State(name, sp.S.Zero, system.states[0].noise, initial=sp.S.One)
        rooms[name] = with_parts(blank, [sp.Add(*parts) for parts in zip(*terms, strict=True)])

    def with_new_rooms(item: Intervention) -> Intervention:
        after = [room(system, bound).xreplace(dict(item.changes)) for bound in bounds]
        return replace(item, changes=(*item.changes, *zip(names, after, strict=True)))

    return replace(
        system,
        states=(*states.values(), *rooms.values()),
        interventions=tuple(map(with_new_rooms, system.interventions)),
    )


@memoised
def _brackets(system: System) -> dict[sp.Expr, tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]]:
    """Those that are a constant and a linear form in compartments, with the two parts."""
    if system.demographic:  # a flow's noise is cut to the flow's own compartments
        return {}
    compartments = {state.symbol for state in system.states if not state.real}
    known, found = compartments | set(system.parameter_symbols), {}
    parts = [x for state in system.states for x in (*map(_factored, state.noise), state.drift)]
    for bracket in dict.fromkeys(node for part in parts for node in _sums_in(part)):
        # A plain sum, as in 1 + a*I, counts nobody who is left.
        if not any(x.could_extract_minus_sign() for x in bracket.args):
            continue
        if not symbols_in(bracket) <= known or _multiplies(bracket, compartments):
            continue
        members = sorted(symbols_in(bracket) & compartments, key=system.symbols.index)
        if not members or any(degree(bracket, name) != 1 for name in members):
            continue
        top = bracket.xreplace(dict.fromkeys(members, sp.S.Zero))
        if top == 0:
            continue
        slopes = {name: bracket.diff(name) for name in members}
        if all(slope.free_symbols.isdisjoint(compartments) for slope in slopes.values()):
            found[bracket] = top, slopes
    return found


def _sums_in(entry: sp.Expr) -> Iterator[sp.Expr]:
    if entry.is_Add:
        yield entry
    for part in entry.args:
        if part.args:
            yield from _sums_in(part)


def _multiplies(total: sp.Expr, compartments: set[sp.Symbol]) -> bool:
    """Whether some term is a product of factors that hold compartments."""
    terms = (term.args for term in total.args if term.is_Mul)
    return any(sum(bool(symbols_in(x) & compartments) for x in term) > 1 for term in terms)


def _factored(entry: sp.Expr) -> sp.Expr:
    """I - I^2 as I*(1 - I)."""

    def shares_a_factor(node: sp.Basic) -> bool:
        return bool(node.is_Add and set.intersection(*(x.free_symbols for x in node.args)))

    return entry if entry.is_Atom else entry.replace(shares_a_factor, sp.factor_terms)
