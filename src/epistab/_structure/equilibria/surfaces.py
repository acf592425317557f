"""The surfaces h(x) = 0 across which a drift jumps, and the drift on either side of them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from epistab._algebra import polynomials as poly
from epistab._algebra.numeric import Array
from epistab._algebra.switches import switching_functions, with_steps_as_choices
from epistab._algebra.symbols import symbol
from epistab._model.rewriting import rewritten, with_drifts
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.conservation import driving_states
from epistab._structure.equilibria.problem import free_of_time
from epistab._structure.expansion import expansion
from epistab._structure.jacobian import drift_constants
from epistab._structure.jacobian.signs import SignTest


@dataclass(frozen=True)
class Surface:
    """The upper side is where `gap` is positive."""

    gap: sp.Expr  # at rest
    conditions: tuple[tuple[Relational, bool], ...]  # each with its truth on the upper side
    delayed: bool  # some of them read the past
    floor: int | None = None  # the compartment that is empty on it, if it is no more than that


Surfaces = tuple[Surface, ...]


@dataclass(frozen=True)
class Sliding:
    """How a state is at rest on these surfaces: each weight is the share of the upper side."""

    surfaces: Surfaces
    weights: tuple[float, ...]


@memoised
def jump_surfaces(scenario: Scenario, empty: frozenset[int] = frozenset()) -> Surfaces:
    """Those across which the drift may jump while the states `empty` are 0."""
    system = scenario.system
    if not _conditions(system):
        return ()
    expand = expansion(scenario)
    return tuple(
        surface
        for surface in _surfaces(scenario)
        if any(expand(step)[0] for step in _steps(system, surface, empty))
    )


@memoised
def compares_with_own_past(system: System) -> bool:
    """As in if(I > I(t - 1), ...), for which every state of rest lies on the switch."""
    return any(gap == 0 for gap, _ in _conditions(system).values())


@memoised
def may_meet(system: System, surface: Surface, others: Surfaces) -> bool:
    """Distinct levels of one quantity never do."""
    gap, *gaps = (_conditions(system)[x.conditions[0][0]][0] for x in (surface, *others))
    apart = (sp.expand_mul(gap + sign * other) for other in gaps for sign in (1, -1))
    return all(distance.has(*system.symbols) for distance in apart)


def sides_at(scenario: Scenario, state: Array) -> tuple[int, ...]:
    """For each switch and corner of the drift, the side that the state is on, or 0 on it."""
    test = _side_test(scenario.system)
    return tuple(test(np.nan_to_num(state), drift_constants(scenario)).tolist())


def surfaces_through(scenario: Scenario, state: Array) -> Surfaces:
    surfaces = jump_surfaces(scenario)
    test = _sign_test(scenario.system, tuple(surface.gap for surface in surfaces))
    sides = test(np.nan_to_num(state), drift_constants(scenario))
    return tuple(surface for surface, side in zip(surfaces, sides, strict=True) if side == 0)


def as_written(surfaces: Surfaces, known: Sliding | None) -> Sliding | None:
    """With the side that its conditions take on each surface itself, unless a weight is known."""
    weights = dict(zip(known.surfaces, known.weights, strict=True)) if known else {}
    for surface in surfaces:
        sides = {(x.rel_op in (">=", "<=", "==")) == truth for x, truth in surface.conditions}
        if surface not in weights and len(sides) > 1:
            return None
        weights.setdefault(surface, float(sides.pop()))
    return Sliding(tuple(weights), tuple(weights.values())) if weights else None


def weight_symbols(count: int) -> tuple[sp.Symbol, ...]:
    return tuple(symbol(f"@weight{number}") for number in range(count))


@memoised
def blended(system: System, surfaces: Surfaces, at_rest: bool = True) -> tuple[sp.Expr, ...]:
    """The drifts as lower + weight*(upper - lower), for each surface in turn."""

    def blend(sides: tuple[bool, ...]) -> list[sp.Expr]:
        if len(sides) == len(surfaces):
            side = _on_sides(system, surfaces, sides)
            return [side.at_rest(x.drift) if at_rest else x.drift for x in side.states]
        weight = weight_symbols(len(surfaces))[len(sides)]
        pairs = zip(blend((*sides, False)), blend((*sides, True)), strict=True)
        return [lower + weight * (upper - lower) for lower, upper in pairs]

    return tuple(blend(()))


@memoised
def softened(system: System, surface: Surface) -> tuple[sp.Expr, ...]:
    """The drifts at rest with each choice blended where it stands, as a steep ramp would be."""
    (weight,) = weight_symbols(1)

    def soften(choice: sp.Piecewise) -> sp.Expr:
        lower, upper = (choice.xreplace(_truths((surface,), (side,))) for side in (False, True))
        return lower + weight * (upper - lower)

    def change(part: sp.Expr) -> sp.Expr:
        return part.xreplace({choice: soften(choice) for choice in part.atoms(sp.Piecewise)})

    soft = rewritten(_with_choices(system), change)
    return tuple(soft.at_rest(state.drift) for state in soft.states)


def _truths(surfaces: Surfaces, sides: tuple[bool, ...]) -> dict[sp.Basic, sp.Basic]:
    return {
        condition: sp.true if truth == upper else sp.false
        for surface, upper in zip(surfaces, sides, strict=True)
        for condition, truth in surface.conditions
    }


@memoised
def _on_sides(system: System, surfaces: Surfaces, sides: tuple[bool, ...]) -> System:
    truths = _truths(surfaces, sides)
    return rewritten(_with_choices(system), lambda part: part.xreplace(truths))


@memoised
def _with_choices(system: System) -> System:
    drifts = [with_steps_as_choices(state.drift, system.symbols) for state in system.states]
    return with_drifts(system, drifts)


@memoised
def _conditions(system: System) -> dict[Relational, tuple[sp.Expr, bool]]:
    """Those on the states, each with its gap at rest and whether it reads the past."""
    chosen, moving = _with_choices(system), {*system.symbols, *system.memory_symbols}
    parts = [chosen.states[index].drift for index in driving_states(system)]
    terms = [term for term in system.convolutions if any(x.has(term.symbol) for x in parts)]
    parts += [value for term in terms for _, value in term.held]
    held = {name: value for term in terms for name, value in term.held}
    past = set().union(*(term.signal.atoms(Relational) for term in terms))
    found = {}
    for condition in sp.ordered(past.union(*(part.atoms(Relational) for part in parts))):
        gap = (condition.lhs - condition.rhs).xreplace(held)
        if gap.free_symbols & moving:
            found[condition] = system.at_rest(gap), condition in past
    return found


@memoised
def _surfaces(scenario: Scenario) -> Surfaces:
    """Conditions share a surface if their gaps are multiples at these values."""
    system, expand = scenario.system, expansion(scenario)
    signed = {index for index, state in enumerate(system.states) if state.real}
    lags = {delay.symbol: delay.lag for delay in system.delays}
    found: dict[object, Surface] = {}
    for condition, (gap, in_integral) in _conditions(system).items():
        top, bottom = _fraction(system, gap)
        divisor = expand(free_of_time(bottom))[0]
        positive = min(divisor.values(), default=0) > 0
        gap = top if positive and signed.isdisjoint(poly.variables(divisor)) else gap
        p = expand(free_of_time(gap))[0]
        if not any(p):
            continue
        lead = p[max(p)]
        empty = (i for i in range(len(system.states)) if p.keys() == {poly.monomial(i)})
        floor = next((index for index in empty if index not in signed), None)
        if not isinstance(condition, sp.Eq | sp.Ne):
            truth = (condition.rel_op in (">", ">=")) == (lead > 0)
        elif floor is not None:
            truth = isinstance(condition, sp.Ne)
        else:
            continue  # it has one truth on both sides
        read = condition.free_symbols.intersection(system.memory_symbols)
        delayed = in_integral or any(x not in lags or scenario.value(lags[x]) for x in read)
        key = frozenset((term, Fraction(c, lead)) for term, c in p.items())
        old = found.get(key, Surface(gap if lead > 0 else -gap, (), False, floor))
        conditions = (*old.conditions, (condition, truth))
        found[key] = replace(old, conditions=conditions, delayed=old.delayed or delayed)
    return tuple(found.values())


@memoised
def _fraction(_system: System, gap: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    top, bottom = gap.as_numer_denom()
    return top, bottom


@memoised
def _steps(system: System, surface: Surface, empty: frozenset[int]) -> list[sp.Expr]:
    """By how much each drift jumps on the surface. None does if the surface cannot be reached."""
    zeros = {system.symbols[index]: sp.S.Zero for index in empty}
    drifts, (weight,) = blended(system, (surface,)), weight_symbols(1)
    steps = [drifts[index].diff(weight) for index in driving_states(system)]
    try:
        gap = surface.gap.xreplace(zeros)
        if gap.is_number and gap != 0:
            return []
        on_it = next(_solved(gap, system.symbols), {})
        steps = [step.xreplace(zeros).xreplace(on_it) for step in steps]
    except (TypeError, ValueError):  # SymPy refuses to compare the result of 0/0
        return []
    # Where one side has no value, the condition only guards a division or a logarithm.
    return [] if any(step.has(sp.nan, sp.zoo) for step in steps) else steps


def _solved(gap: sp.Expr, names: tuple[sp.Symbol, ...]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    for name in names:
        slope = gap.diff(name)
        if slope != 0 and not slope.has(*names):
            yield {name: -gap.xreplace({name: sp.S.Zero}) / slope}


@memoised
def _side_test(system: System) -> SignTest:
    drifts = [system.at_rest(system.states[index].drift) for index in driving_states(system)]
    gaps = set(itertools.chain(*map(switching_functions, drifts)))
    return _sign_test(system, tuple(gap for gap in sp.ordered(gaps) if gap.has(*system.symbols)))


@memoised
def _sign_test(system: System, gaps: tuple[sp.Expr, ...]) -> SignTest:
    return SignTest(gaps, system.symbols, system.constant_symbols)
