"""Boundedness and global existence, from a weighted total of the compartments.

If no compartment can cross 0, and V = w·x with w > 0 has noise of at most linear growth, then
LV <= C (1 + V) rules out a blow-up, and LV <= C - c V bounds a moment of V above the first. The
weights solve a linear programme on the rates of the terms. This is elementary.
"""

from __future__ import annotations

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME, Root
from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._analysis.infection_free.regime import FreeRegime
from epistab._analysis.positivity import faces, positivity, regions
from epistab._model.jumps import marks_of
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.regimes import Mode, moving_indices
from epistab._studies.claims.fate.table import (
    Table,
    chain,
    in_modes,
    kept_totals,
    mean_drifts,
    shocks,
    table,
)


@memoised
def stays_positive(scenario: Scenario) -> bool:
    return all(sign.verdict == "holds" for sign in positivity(scenario).values())


def has_tame_total(regime: FreeRegime, decays: bool) -> bool:
    """Whether some total grows at most exponentially or, with `decays`, is drawn back."""
    scenario, system = regime.scenario, regime.scenario.system
    modes, count = chain(scenario)[0], len(system.states)
    flows, kicks = flows_of(system, modes), shocks(system, modes)
    rates = flows.at(regime.constants).reshape(-1, count, len(flows.shapes))
    sizes = kicks.at(regime.constants).reshape(-1, count, len(kicks.shapes))
    if not (np.isfinite(rates).all() and np.isfinite(sizes).all()):
        return False
    drifts = rates[: len(modes)]
    own = [index for index in moving_indices(system) if not system.states[index].real]
    for index in set(moving_indices(system)).difference(own):
        if not _reverts(system, index, flows, drifts[:, index], kicks, sizes[:, index]):
            return False

    free, falling = {j for j, shape in enumerate(flows.shapes) if _is_inflow(system, shape)}, set()
    laws = kept_totals(scenario, regime.constants)
    closed = laws[(laws >= 0).all(axis=1)].sum(axis=0) > 0
    for index in own:
        square = system.symbols[index] ** 2
        column = flows.shapes.index(square) if square in flows.shapes else None
        if not decays:
            free.add(1 + index)
        elif column is not None and (drifts[:, index, column] < 0).all() and not closed[index]:
            free.add(1 + index)
            falling.add(column)
        elif not closed[index]:
            falling.add(1 + index)

    below, strict, level = [], [], []
    for column, shape in enumerate(flows.shapes):
        rows = rates[:, own, column]
        if column in free:
            continue
        if column in falling:
            strict += list(rows[: len(modes)])
        if rows.any() and never_negative(scenario, shape):
            below += list(rows)
        else:
            level += list(rows)
    steep = [(j, x) for j, x in enumerate(kicks.shapes) if not _is_linear(system, x)]
    for confined in (False, True) if steep else (False,):
        held = _confined(scenario) if confined else set()
        loose = [j for j, shape in steep if shape.free_symbols & set(system.symbols) - held]
        silent = [row for column in loose for row in sizes[:, own, column]]
        if _has_weights(len(own), below, strict, level + silent):
            return True
    return False


def never_negative(scenario: Scenario, value: sp.Expr) -> bool:
    """While no compartment is."""
    return _is_plainly_positive(scenario.system, value) or faces.never_negative(
        faces.orthant(scenario), value
    )


@memoised
def _is_plainly_positive(system: System, value: sp.Expr) -> bool:
    names = _compartments(system)
    return all(x == 1 or x.as_base_exp()[0] in names for x in sp.Mul.make_args(value))


@memoised
def _compartments(system: System) -> set[sp.Symbol]:
    names = {state.symbol for state in system.states if not state.real}
    return names | {delay.symbol for delay in system.delays if delay.state in names}


@memoised
def flows_of(system: System, modes: tuple[Mode, ...], shifted: bool = True) -> Table:
    """The mean drifts in each mode, and then what each pulse adds."""
    gains = [x.new_value(name) - name for x in system.pulses for name in system.symbols]
    return table(system, in_modes(mean_drifts(system), modes) + in_modes(gains, modes), shifted)


@memoised
def _is_inflow(system: System, shape: sp.Expr) -> bool:
    """Whether it holds no compartment, and time only through waves."""
    waves = dict.fromkeys(shape.atoms(sp.sin, sp.cos), sp.Dummy())
    moving = {TIME, *_compartments(system), *system.memory_symbols}
    return shape.xreplace(waves).free_symbols.isdisjoint(moving)


@memoised
def _is_linear(system: System, shape: sp.Expr) -> bool:
    """Whether it grows no faster than one compartment."""
    marks = [mark.symbol for mark in marks_of(system)]
    rest = shape.as_independent(*marks, as_Add=False)[0] if marks else shape
    whole = shape.free_symbols - rest.free_symbols <= {*marks, *system.constant_symbols}
    rest = sp.Mul(*(x for x in sp.Mul.make_args(rest) if not _is_inflow(system, x)))
    base, power = rest.args if isinstance(rest, Root) else rest.as_base_exp()
    slow = base in _compartments(system) and bool(power.is_Number and 0 < power <= 1)
    return whole and (rest == 1 or slow)


def _reverts(
    system: System, index: int, flows: Table, rates: Array, kicks: Table, sizes: Array
) -> bool:
    """Whether a state that may be negative is an Ornstein-Uhlenbeck process."""
    shapes = [x for j, x in enumerate(flows.shapes) if j != 1 + index and rates[:, j].any()]
    shapes += [x for j, x in enumerate(kicks.shapes) if sizes[:, j].any()]
    alone = all(_is_inflow(system, x) and not x.has(*system.symbols) for x in shapes)
    return alone and bool((rates[:, 1 + index] < 0).all())


def _confined(scenario: Scenario) -> set[sp.Symbol]:
    """The states that a region such as I <= N holds."""
    limits = regions.invariant_region(scenario)
    return {name for limit in limits if not limit.top_varies for name in limit.weights}


def _has_weights(count: int, below: list[Array], strict: list[Array], level: list[Array]) -> bool:
    """Whether some w > 0 makes these rows times w at most 0, less than 0, and 0."""

    def scaled(rows: list[Array]) -> Array:
        matrix = np.array(rows).reshape(len(rows), count)
        sizes = abs(matrix).max(axis=1, keepdims=True, initial=0.0)
        return np.asarray(matrix / np.where(sizes > 0, sizes, 1.0))

    weak, strong, zero = scaled(below), scaled(strict), scaled(level)

    def serve(weights: Array) -> bool:
        rows = np.vstack([weak, zero, -zero])
        if (rows @ weights > RESULT_ROUNDING * abs(rows) @ weights).any():
            return False
        return bool((strong @ weights < -RESULT_ROUNDING * abs(strong) @ weights).all())

    if serve(np.ones(count)):
        return True
    from scipy.optimize import linprog

    found = linprog(
        np.ones(count),
        A_ub=np.vstack([weak, strong]),
        b_ub=np.append(np.zeros(len(weak)), -np.ones(len(strong))),
        A_eq=zero,
        b_eq=np.zeros(len(zero)),
        bounds=(1, None),
    )
    return bool(found.success) and serve(found.x)
