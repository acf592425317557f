"""What holds between the points of a map, where those points alone would mislead a picture."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from epistab._structure.equilibria import find_equilibria
from epistab._studies.failures import FAILURES
from epistab._studies.sweep.family import Family
from epistab._studies.sweep.grid import Grid
from epistab._studies.sweep.layers import Row, claim_layers
from epistab._studies.sweep.plan import Plan
from epistab._studies.sweep.point import Surveyor

_HALVINGS = 7
_HAIR = 2.0**-_HALVINGS  # of a cell: anything narrower is drawn as a line
_JUMP = 0.1  # a larger change of R0 within that width is taken for a jump


def has_width(grid: Grid, subject: str, point: Sequence[int], along: int, side: int) -> bool:
    """Whether the verdicts on a kind of equilibrium, or on "invasion", hold just beside a point."""
    place = np.array(point, dtype=float)
    place[along] += side * _HAIR
    row = _row_at(replace(grid.plan, claims=()), place.tolist())
    if subject == "invasion":  # its exponent may need a simulation, but jumps only where R0 does
        here = grid.layers["reproduction_number"][tuple(point)]
        beside = cast(float, row["reproduction_number"])
        return bool(np.isclose(beside, here, _JUMP, _JUMP, equal_nan=True))
    layers = f"{subject}_deterministic", f"{subject}_mean_square"
    return all(row[layer] == grid.layers[layer][tuple(point)] for layer in layers)


def claim_end(grid: Grid, number: int, met: int, unmet: int) -> float:
    """Along a single parameter, the last value at which a claim's condition is seen to be met."""
    plan = replace(grid.plan, claims=(grid.plan.claims[number],))
    (layer,) = claim_layers(plan)
    inside, outside = float(met), float(unmet)
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        if _row_at(plan, [middle])[layer] == "met":
            inside = middle
        else:
            outside = middle
    return _value_at(plan, 0, inside)


def endemic_counter(plan: Plan) -> Callable[..., int]:
    """How many endemic equilibria are found at a place, given by its two coordinates."""
    family = Family(plan.scenario)

    @functools.cache
    def count(*place: float) -> int:
        values = {axis.name: _value_at(plan, k, place[k]) for k, axis in enumerate(plan.axes)}
        try:
            points = find_equilibria(family.at(plan.changes(values))).points
        except FAILURES:
            return 0
        return sum(point.kind == "endemic" for point in points)

    return count


def _row_at(plan: Plan, place: Sequence[float]) -> Row:
    """Without the layers that may need a simulation. A place counts in points along each axis."""
    axes = tuple(
        replace(axis, values=np.array([_value_at(plan, along, place[along])]))
        for along, axis in enumerate(plan.axes)
    )
    return Surveyor(replace(plan, axes=axes, almost_sure=False, sampling=None)).row(0)


def _value_at(plan: Plan, along: int, place: float) -> float:
    values = plan.axes[along].values
    return float(np.interp(place, range(len(values)), values))
