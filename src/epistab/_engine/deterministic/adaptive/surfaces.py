"""The surfaces gap = 0 at which a model's conditions on its states turn.

Each comparison is replaced by one of the side, -1, 0 or 1, on which the solution lies. The solver
holds the sides fixed through a step, so the drift is smooth up to a surface and a little past it.
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.core.relational import Relational

from epistab._algebra.derivatives import derivative, symbols_in
from epistab._algebra.sections import Floor, Mod, Sectioned
from epistab._algebra.sharing import outermost
from epistab._algebra.switches import on_side_of, switching_functions, with_steps_as_choices
from epistab._algebra.symbols import MIDDLE, TIME
from epistab._model.system import System, memoised

_KINKED = (sp.Abs, sp.Min, sp.Max)


@dataclass(frozen=True)
class Surface:
    gap: sp.Expr
    side: sp.Symbol
    written: Relational  # the first comparison that has it
    in_drift: bool
    remembers: bool  # it holds an integral over the past, so its rate of change is not known

    def is_continuous(self, system: System) -> bool:
        """Whether the gap can jump only when the states do."""
        return not self.gap.has(sp.Piecewise, Sectioned, *system.memory_symbols)


@dataclass(frozen=True)
class Switched:
    """A model in terms of the sides of its surfaces."""

    surfaces: tuple[Surface, ...]
    drifts: tuple[sp.Expr, ...]
    conditions: tuple[sp.Basic, ...]  # of the triggers
    kinks: tuple[sp.Expr, ...]  # the gaps of min, max and abs, at which no step need end


@memoised
def switched(system: System) -> Switched:
    memory = set(system.memory_symbols)
    moving = memory | {state.symbol for state in system.states if state.drift != 0}
    constants = system.constant_symbols

    def on_one_side(part: sp.Expr) -> sp.Expr:
        return on_side_of(part, TIME, MIDDLE, constants) if TIME in symbols_in(part) else part

    def can_turn(test: sp.Basic) -> bool:
        # No stop is planned for t > start + 14 if `start` is a state, as a trigger makes it.
        names = symbols_in(test)
        return bool(names & moving or (TIME in names and names.intersection(system.symbols)))

    drifts = [on_one_side(state.drift) for state in system.states]
    kinks: tuple[sp.Expr, ...] = ()
    if outermost(sp.Tuple(*drifts), *_KINKED):
        drifts = [with_steps_as_choices(drift, system.symbols) for drift in drifts]
        gaps = {
            gap
            for call in outermost(sp.Tuple(*drifts), *_KINKED)
            for gap in switching_functions(call)
        }
        kinks = tuple(sp.ordered(filter(can_turn, gaps)))
    in_drift = list(filter(can_turn, outermost(sp.Tuple(*drifts), Relational)))
    conditions = [x.condition for x in system.interventions if x.condition is not None]
    surfaces: dict[sp.Expr, Surface] = {}

    def by_side(test: Relational) -> Relational:
        gap = on_one_side(test.lhs - test.rhs)
        sign = -1 if gap.could_extract_minus_sign() else 1
        if (gap := sign * gap) not in surfaces:
            side, remembers = sp.Dummy(real=True), gap.has(*(x.symbol for x in system.convolutions))
            surfaces[gap] = Surface(gap, side, test, test in in_drift, remembers)
        return test.func(sign * surfaces[gap].side, 0)

    if sides := {test: by_side(test) for test in in_drift}:
        drifts = [drift.xreplace(sides) for drift in drifts]
    sides = {test: by_side(test) for test in outermost(sp.Tuple(*conditions), Relational)}
    by_sides = tuple(condition.xreplace(sides) for condition in conditions)
    for gap in _gaps_of_signals(system):
        by_side(sp.Gt(gap, 0, evaluate=False))
    return Switched(tuple(surfaces.values()), tuple(drifts), by_sides, kinks)


def phases(system: System) -> list[sp.Expr]:
    """Of the waves and saws in the gaps, in turns."""
    gaps = sp.Tuple(*(surface.gap for surface in switched(system).surfaces))
    waves = {call.args[0] / (2 * sp.pi) for call in gaps.atoms(sp.sin, sp.cos)}
    return list(sp.ordered(waves | {call.position for call in gaps.atoms(Floor, Mod)}))


def _gaps_of_signals(system: System) -> list[sp.Expr]:
    """They switch nothing at once, but an integral's panels must be cut where they passed 0."""
    states = {*system.symbols, *(delay.symbol for delay in system.delays)}
    known = {TIME, *states, *system.constant_symbols}
    gaps = {gap for term in system.convolutions for gap in switching_functions(term.signal)}
    return [x for x in sp.ordered(gaps) if symbols_in(x) & states and symbols_in(x) <= known]


def rate_of_change(expression: sp.Expr, rates: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Along a solution whose states have these rates."""
    names = [name for name in rates if name in symbols_in(expression)]
    return sp.Add(
        derivative(expression, TIME), *(derivative(expression, x) * rates[x] for x in names)
    )


def delayed_effect(system: System, surface: Surface) -> sp.Expr | None:
    """The gap's rate of change, if no switch alters it at once: as for I, behind a latent class."""
    if surface.gap.has(*system.memory_symbols) or not surface.in_drift:
        return None
    model = switched(system)
    rate = rate_of_change(surface.gap, dict(zip(system.symbols, model.drifts, strict=True)))
    return None if rate.has(*system.memory_symbols, *(x.side for x in model.surfaces)) else rate


@memoised
def outputs_that_switch(system: System, surface: Surface) -> list[str]:
    """Those with a condition on the states that the surface's gap holds."""
    moving = symbols_in(surface.gap).difference(system.constant_symbols, [TIME, MIDDLE])
    return [
        name
        for name, value in system.outputs
        if any(symbols_in(test) >= moving for test in outermost(value, Relational))
    ]
