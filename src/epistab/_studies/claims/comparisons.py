"""Whether an equation or inequality holds at one point.

Its margin is (right - left) / sum |term|, over the terms of both sides. That lies in [-1, 1], has
no unit, and makes rounding the same size in every comparison. The definition is our own.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.tolerances import RESULT_ROUNDING, SOLVER_ROUNDING
from epistab._claims.claim import Claim, Comparison, Quantity
from epistab._errors import InputError, note_of
from epistab._model.scenario import Scenario
from epistab._model.system import EquilibriumValue, System, memoised
from epistab._reasons import Note, joined
from epistab._reasons.claims import ClaimReason
from epistab._structure.equilibria import value_at_equilibrium
from epistab._studies.claims.precise import (
    evaluated,
    precise,
    precise_equilibrium_value,
    precise_parameters,
)
from epistab._studies.claims.quantities import Bounds, Unavailable, bounds_of
from epistab._studies.claims.solutions import known_solutions
from epistab._studies.claims.truth import Depth, Truth, no_value

# Each of these is a margin.
_EQUAL = SOLVER_ROUNDING  # two sides this close count as equal
_TIE = RESULT_ROUNDING  # an inequality this close is left to the precise evaluation
_PRECISE_TIE = 1e-40  # 0 in that evaluation, which may lose ten of its 50 digits
_CLEAR = 1e-6  # more than the error of an equilibrium, even beside a fold
_CLOSE = 0.025  # the width within which a figure and its bound agree: 2.5% to either side


@dataclass(frozen=True)
class _Form:
    """The sides, then their terms: those give the scale on which a difference is small."""

    parts: tuple[sp.Expr, ...]
    inputs: tuple[sp.Symbol, ...]
    equilibrium_values: tuple[EquilibriumValue, ...]
    function: Callable[..., Array]


@memoised
def _form(system: System, comparison: Comparison) -> _Form:
    sides = (comparison.left, comparison.right)
    parts = (*sides, *(term for side in sides for term in sp.Add.make_args(side)))
    inputs = tuple(sides[0].free_symbols | sides[1].free_symbols)
    equilibrium_values = tuple(it for it in system.equilibrium_values if it.symbol in inputs)
    return _Form(parts, inputs, equilibrium_values, numeric(parts, inputs))


def compare(
    claim: Claim,
    comparison: Comparison,
    scenario: Scenario,
    states: Mapping[sp.Symbol, float],
    seed: int,
    depth: Depth,
) -> Truth:
    form = _form(claim.system, comparison)
    if depth is Depth.SIMULATE and claim.quantities:  # a one-sided bound may be enough
        found = _for_every_start(claim, comparison, scenario, states, seed, Depth.QUICK)
        if found.value:
            return found
    found = _for_every_start(claim, comparison, scenario, states, seed, depth)
    if found.value is not None or found.undefined or form.equilibrium_values:
        return found
    # Where the long run depends on the start, one solution that fails is enough.
    used = [item for item in claim.quantities if item.symbol in form.inputs]
    for values, why, evidence in known_solutions(scenario, used, seed, depth):
        row = _row(form, {**scenario.values, **states, **values})
        margin = -abs(float(row[2])) if comparison.operator == "==" else float(row[2])
        if margin < -_CLEAR or (comparison.operator == "<" and row[0] == row[1] == 0):
            return Truth(False, margin, joined(_sides(comparison, [row], False), why), evidence)
    return found


def _for_every_start(
    claim: Claim,
    comparison: Comparison,
    scenario: Scenario,
    states: Mapping[sp.Symbol, float],
    seed: int,
    depth: Depth,
) -> Truth:
    form = _form(claim.system, comparison)
    try:
        values, bounds = _inputs(claim, form, scenario, seed, depth)
    except Unavailable as reason:
        margin = -1.0 if reason.undefined else 0.0
        return Truth(None, margin, reason.note, pending=reason.pending, undefined=reason.undefined)
    values |= states
    ends = [{(item.symbol, found.low), (item.symbol, found.high)} for item, found in bounds.items()]
    corners = [values | dict(corner) for corner in itertools.product(*ends)]
    if depth is Depth.CONFIRM:
        rows = [_precise_row(form, scenario, corner) for corner in corners]
    else:
        rows = [_row(form, corner) for corner in corners]
    margins = [float(row[2]) for row in rows]
    evidence = any(found.evidence for found in bounds.values())
    pending = any(found.pending for found in bounds.values())
    if any(map(math.isnan, margins)):
        if pending:  # at the far end of a one-sided bound
            return Truth(None, 0.0, ClaimReason.TAKES_SIMULATION(), pending=True)
        return no_value(ClaimReason.EXPRESSION_UNDEFINED(expression=comparison.text))
    exact = all(found.exact for found in bounds.values())
    note, low, high = _sides(comparison, rows, not exact), min(margins), max(margins)
    if bounds and exact and low <= _TIE and high >= -_TIE:
        # Bounds that are tight are common, and rounding must not leave them open.
        tied = True if comparison.operator != "<" else False if low == high == 0 else None
        margin = 1.0 if comparison.operator == "==" else 0.0
        return Truth(tied, margin, note, evidence, close=tied is None)
    value, margin = _judged(comparison.operator, low, high, depth)
    loose = pending or any(math.isinf(found.high - found.low) for found in bounds.values())
    if value and loose and comparison.operator == "==":  # to lie within a bound is no agreement
        value, margin = None, 0.0
    close = value is None and not (exact or pending) and high - low < _CLOSE
    return Truth(value, margin, note, evidence, pending and value is None, close=close)


def _sides(comparison: Comparison, rows: Sequence[Sequence[Any]], uncertain: bool) -> Note:
    order = (1, 0) if comparison.swapped else (0, 1)
    sides = [[float(row[side]) for row in rows] for side in order]
    left, right = (sum(side) / len(side) for side in sides)
    spans = tuple((min(side), max(side)) for side in sides) if uncertain else None
    return ClaimReason.SIDES_COMPARED(
        comparison=comparison.text, left=left, right=right, spans=spans
    )


def margins_over_states(
    claim: Claim, comparison: Comparison, scenario: Scenario, states: Mapping[sp.Symbol, Array]
) -> Array:
    """For many values of the free states at once. NaN where there is no value."""
    form = _form(claim.system, comparison)
    try:
        values, bounds = _inputs(claim, form, scenario, 0, Depth.QUICK)
    except Unavailable:
        return np.array(np.nan)
    middles = {item.symbol: (found.low + found.high) / 2 for item, found in bounds.items()}
    margin = _row(form, {**values, **middles, **states})[2]
    if comparison.operator == "==":
        return np.where(abs(margin) <= _EQUAL, 1.0, -abs(margin))
    return margin + (_TIE if comparison.operator == "<=" else -_TIE / 2)


def _inputs(
    claim: Claim, form: _Form, scenario: Scenario, seed: int, depth: Depth
) -> tuple[dict[sp.Symbol, Any], dict[Quantity, Bounds]]:
    values = {name: scenario.values[name] for name in form.inputs if name in scenario.values}
    try:
        values |= {it.symbol: value_at_equilibrium(scenario, it) for it in form.equilibrium_values}
    except InputError as error:
        raise Unavailable(note_of(error), undefined=True) from error
    used = (item for item in claim.quantities if item.symbol in form.inputs)
    return values, {item: bounds_of(scenario, item, seed, depth) for item in used}


def _row(form: _Form, values: Mapping[sp.Symbol, Any]) -> tuple[Array, Array, Array]:
    """The two sides, and by how much the right one is larger."""
    parts = form.function([values[name] for name in form.inputs])
    left, right = parts[:2]
    with np.errstate(all="ignore"):
        gap, scale = right - left, abs(parts[2:]).sum(axis=0)
        return (
            left,
            right,
            np.where(left == right, 0.0, np.where(np.isinf(gap), np.sign(gap), gap / scale)),
        )


def _precise_row(
    form: _Form, scenario: Scenario, rough: Mapping[sp.Symbol, float]
) -> tuple[Any, ...]:
    values = {name: precise(value) for name, value in rough.items()}
    values |= precise_parameters(scenario)
    values |= {it.symbol: precise_equilibrium_value(scenario, it) for it in form.equilibrium_values}
    left, right, *terms = (evaluated(part, values) for part in form.parts)
    if sp.nan in (left, right):
        return left, right, math.nan
    if left == right or (right - left).is_zero:
        return left, right, 0.0
    gap = right - left
    return left, right, gap / sum(map(abs, terms)) if gap.is_finite else sp.sign(gap)


def _judged(operator: str, low: float, high: float, depth: Depth) -> tuple[bool | None, float]:
    """From the least and the most that the margin can be."""
    if operator == "==":
        distance = max(low, -high)
        if distance <= _EQUAL:
            return True, 1.0
        return (False, -distance) if low > _EQUAL or high < -_EQUAL else (None, 0.0)
    margin = (low + high) / 2
    if low > _TIE or high < -_TIE:
        return low > 0, margin
    if high - low > 2 * _TIE:
        return (True if operator == "<=" and low >= -_TIE else None), margin
    if operator == "<=":
        return True, max(margin, 0.0)
    # Kernels' masses are doubles even in the precise evaluation, so only a true tie is decided.
    tied = abs(margin) < _PRECISE_TIE if depth is Depth.CONFIRM else margin == 0
    return (False if tied else None), margin
