"""A scheme of weak order 2 for smooth equations without delay, with any number of noises:

    N = sum_k (g_k + (h/2) L_0 g_k) dW_k + sum_jk (L_j g_k) I_jk
    X' = X + N + (h/2) (f(t, X) + f(t + h, X + N + h f))

L_0 is the generator, L_j the derivative along g_j, and I_jk stands for the double Ito integral.
N is the noise of the simplified order-2 weak Taylor scheme of Kloeden and Platen (section 14.2, as
given in the Naval Research Laboratory's WeakStochRungeKStep.m). The drift follows Heun's rule.

The rest is our own arrangement. Sums over pairs of noises are folded into a few directional
derivatives, so the work grows with the size of the equations and not with the square of the number
of noises. Where noises act on each other, U is an independent copy of the increments dW. Then
(dW_j U_k - U_j dW_k)/sqrt(8) has the moments of Levy's area that order 2 needs, and U_j U_k stands
in for its mean in the second derivatives of the noise.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import sympy as sp
from sympy.core.relational import Relational

from epistab._algebra.sections import Sectioned
from epistab._algebra.sharing import all_symbols, parts_of_kind
from epistab._algebra.switches import moved_on_one_side
from epistab._algebra.symbols import TIME, Density, Root, symbol
from epistab._algebra.weighted_sums import opener
from epistab._engine.schemes.base import STEP, ItoForm, Scheme, Step, equations
from epistab._engine.schemes.tangents import Tape
from epistab._model.calculus import Vector, correlated_pairs
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.start import constant_values

_HALF_ROOT = sp.Float(0.5**0.5, 17)


def _step(system: System) -> Step:
    model, tape = equations(system), Tape("@weak")
    draws, copies = _copied_increments(model, _interacting(system, model), tape)
    drift = [tape.named(entry) for entry in model.drift]
    noise = _noise_over_step(system, model, tape, drift, copies)
    moved = [tape.named(x + part) for x, part in zip(system.symbols, noise, strict=True)]
    # With all of the noise's terms, the predictor stays positive where Euler's would not.
    ahead = {
        x: tape.named(start + STEP * rate)
        for x, start, rate in zip(system.symbols, moved, drift, strict=True)
    }
    states = tuple(
        start + tape.named(STEP / 2) * tape.named(rate + _at_step_end(system, entry, ahead))
        for start, rate, entry in zip(moved, drift, model.drift, strict=True)
    )
    return Step((*model.draws, *draws), (*model.stages, *tape.stages), states)


def _noise_over_step(
    system: System,
    model: ItoForm,
    tape: Tape,
    drift: Sequence[sp.Expr],
    copies: Mapping[int, sp.Expr],
) -> list[sp.Expr]:
    rows, symbols = range(len(system.states)), system.symbols

    def combined(weights: Mapping[int, sp.Expr]) -> Vector:
        terms = (
            {row: tape.named(g) * weight for row, g in model.fields[k].items()}
            for k, weight in weights.items()
        )
        return {row: tape.named(total) for row, total in _added(terms).items()}

    def along(direction: Vector, values: Vector, pace: sp.Expr = sp.S.Zero) -> Vector:
        moves = {symbols[row]: speed for row, speed in direction.items()} | {TIME: pace}
        return dict(zip(values, tape.along(moves, list(values.values())), strict=True))

    kick, copy = combined(dict(enumerate(model.increments))), combined(copies)
    partners: dict[int, dict[int, sp.Expr]] = defaultdict(dict)
    for j, k, rho in correlated_pairs(system):
        partners[k][j] = rho
    bends, curves = [], [along(copy, along(copy, kick))]
    for k in range(len(model.fields)):
        field = combined({k: sp.S.One})
        bends.append(along(combined(partners[k]), field))
        if k not in copies:  # it moves no other noise, so the mean itself is cheap
            twice = along(field, bends[-1])
            weight = tape.named(STEP * model.increments[k])
            curves.append({row: weight * entry for row, entry in twice.items()})
    bend = {row: tape.named(STEP * total / 2) for row, total in _added(bends).items()}
    first = {row: kick[row] - bend[row] for row in kick}
    moves = {
        row: tape.named(first.get(row, 0) + STEP * drift[row] - _HALF_ROOT * copy.get(row, 0))
        for row in rows
    }
    change, cross, curve = along(moves, kick, STEP), along(kick, copy), _added(curves)
    return [
        first[row] + (change[row] + _HALF_ROOT * cross.get(row, 0)) / 2 + curve[row] / 4
        if row in kick
        else sp.S.Zero
        for row in rows
    ]


def _added(vectors: Iterable[Vector]) -> Vector:
    terms = defaultdict(list)
    for vector in vectors:
        for row, entry in vector.items():
            terms[row].append(entry)
    return {row: sp.Add(*terms[row]) for row in sorted(terms)}


def _interacting(system: System, model: ItoForm) -> list[int]:
    """The noises that move a state on which another depends, and those others."""
    reads = [all_symbols(field.values()) for field in model.fields]
    found: set[int] = set()
    for j, field in enumerate(model.fields):
        moved = {system.states[row].symbol for row in field}
        if others := [k for k, read in enumerate(reads) if k != j and moved & read]:
            found.update([j, *others])
    return sorted(found)


def _copied_increments(
    model: ItoForm, noises: Sequence[int], tape: Tape
) -> tuple[tuple[sp.Symbol, ...], dict[int, sp.Expr]]:
    """Further draws, and from them an independent copy of these noises' increments."""
    formulas = {k: dict(model.stages)[model.increments[k]] for k in noises}
    used = set().union(*(formula.free_symbols for formula in formulas.values()))
    fresh = {z: symbol(f"{z.name}_copy") for z in model.draws if z in used}
    copies = {k: tape.named(formula.xreplace(fresh)) for k, formula in formulas.items()}
    return tuple(fresh.values()), copies


def _at_step_end(system: System, entry: sp.Expr, states: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Switches in time stay as they are: the whole step lies on one side of each."""
    return moved_on_one_side(entry, {**states, TIME: TIME + STEP}, TIME, system.parameter_symbols)


@memoised
def _roughness(system: System) -> str | None:
    if system.has_memory:
        return "its order needs equations without delay"
    # Steps end where a regime changes, so a switch on one is no corner.
    model, states = equations(system), set(system.symbols) - {x.symbol for x in system.regimes}
    parts = [*model.drift, *(entry for field in model.fields for entry in field.values())]
    parts += [jump.rate for jump in system.jumps]
    corners = Relational, sp.Abs, sp.Min, sp.Max, Density, Sectioned
    for node in parts_of_kind(sp.Tuple(*parts), *corners):
        if node.free_symbols & states:
            return "its order needs smooth equations, and these switch or have a corner in a state"
        if isinstance(node, Density) and node.has(TIME):
            return "its order needs smooth equations, and a density of time may start with a jump"
    return None


def _steep_at_zero(system: System) -> Iterator[sp.Expr]:
    """Expressions at whose zero the equations have no bounded derivatives."""
    model, states = equations(system), set(system.symbols)
    noise = sp.Tuple(*(entry for field in model.fields for entry in field.values()))
    for node in noise.atoms(Root, sp.Pow, sp.log):
        if not (node.is_Pow and node.exp.is_Integer):
            yield node.args[0]
    # The drift is never differentiated, and a state that reaches such a zero fails anyway.
    for power in sp.Tuple(*model.drift).atoms(sp.Pow):
        if not power.exp.is_Integer and not power.base.free_symbols & states:
            yield power.base


def _why_unsuitable(scenario: Scenario) -> str | None:
    system = scenario.system
    if reason := _roughness(system):
        return reason
    if bases := [base for base in _steep_at_zero(system) if base.has(TIME, *system.symbols)]:
        known = dict(
            zip(system.constant_symbols, map(sp.Float, constant_values(scenario)), strict=True)
        )
        unsigned = [TIME, *(state.symbol for state in system.states if not state.real)]
        known.update({name: sp.Dummy(nonnegative=True) for name in unsigned})
        if not all(base.xreplace(known).is_positive for base in map(opener(), bases)):
            return "its order is lost where a root, power or logarithm meets zero, as in sqrt(I) dW"
    return None


WEAK2 = Scheme("weak2", strong_order=1, weak_order=2, step=_step, why_unsuitable=_why_unsuitable)
