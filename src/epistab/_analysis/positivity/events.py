"""Whether a jump, or an intervention, can take a compartment below zero."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import sympy as sp

from epistab._algebra.intervals import Singular
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._analysis.positivity import faces, regions, values
from epistab._analysis.positivity.ranges import Ranges
from epistab._analysis.positivity.witnesses import as_box, proposals
from epistab._model.jumps import telling_draws
from epistab._model.printing import to_text
from epistab._model.scenario import Scenario


def lands_safely(scenario: Scenario, landing: sp.Expr) -> bool:
    """Whether it is proved that the value is not negative while no compartment is."""
    return faces.never_negative(faces.orthant(scenario), landing) or regions.never_negative_inside(
        scenario, landing
    )


def landing_witness(scenario: Scenario, landing: sp.Expr, rate: sp.Expr) -> dict[str, float] | None:
    """A state, with a constant past, from which a jump can happen and lands below zero."""
    for draw in telling_draws(scenario.system, landing):
        if (witness := _witness(scenario, landing.xreplace(draw), rate)) is not None:
            return witness | {name.name: scenario.value(value) for name, value in draw.items()}
    return None


def _witness(scenario: Scenario, landing: sp.Expr, rate: sp.Expr) -> dict[str, float] | None:
    system = scenario.system
    parts = [system.at_rest(part) for part in (*sp.Add.make_args(landing), rate)]
    names = [name for name in (*system.symbols, TIME) if any(part.has(name) for part in parts)]
    function = numeric(parts, names, system.constant_symbols)

    def is_likely(points: Array) -> Array:
        found = function(points, values.floats(scenario)).reshape(len(parts), -1)
        terms, rates = found[:-1], found[-1]
        with np.errstate(all="ignore"):
            return (terms.sum(axis=0) < -RESULT_ROUNDING * abs(terms).sum(axis=0)) & (rates > 0)

    for point, _ in proposals(scenario, names, is_likely):
        box = {**faces.orthant(scenario).box, **as_box(names, point)}
        here = Ranges(scenario, box | {delay.symbol: box[delay.state] for delay in system.delays})
        with suppress(Singular):
            if here(landing).high < 0 < here(rate).low:
                return {to_text(x, system): value for x, value in zip(names, point, strict=True)}
    return None
