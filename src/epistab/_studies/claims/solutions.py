"""Solutions whose long run is known. One that breaks a claim about every start refutes it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import sympy as sp

from epistab._analysis.scope import has_events
from epistab._claims.claim import Quantity
from epistab._model.scenario import Scenario
from epistab._reasons import Note, joined
from epistab._reasons.claims import ClaimReason
from epistab._reasons.evidence import EvidenceReason
from epistab._structure.conservation import driving_states
from epistab._structure.equilibria import find_equilibria
from epistab._studies.claims.growth import exponent_note, fate_at
from epistab._studies.claims.lasting import why_not_judged
from epistab._studies.claims.precise import evaluated, precise
from epistab._studies.claims.truth import Depth
from epistab._studies.forcing import depends_on_time

Values = dict[sp.Symbol, float]


def known_solutions(
    scenario: Scenario, quantities: Sequence[Quantity], seed: int, depth: Depth
) -> Iterator[tuple[Values, Note, bool]]:
    """The quantities' values along each, which one it is, and whether that was simulated."""
    if not quantities or why_not_judged(scenario.system):
        return
    for values in _at_endemic_starts(scenario, quantities):
        yield values, ClaimReason.AT_ENDEMIC_START(), False
    if any(x.name not in ("liminf", "lim", "time_average") for x in quantities):
        return
    fate = fate_at(scenario, seed, depth)
    if fate and fate.exponent.high < 0 and all(fate.vanishes(x.expression) for x in quantities):
        dies = EvidenceReason.RARE_INFECTION_DIES_OUT(exponent=None, names=(), norm=False)
        note = joined(dies, exponent_note(fate.growth))
        yield {x.symbol: 0.0 for x in quantities}, note, fate.exponent.simulated


def _at_endemic_starts(scenario: Scenario, quantities: Sequence[Quantity]) -> Iterator[Values]:
    """Without noise, the long-run values of each solution that stays at an endemic equilibrium."""
    system = scenario.system
    if system.noises or has_events(system) or system.interventions or depends_on_time(system):
        return
    if any(x.name not in ("decay_rate", "time_average") for x in quantities):
        return
    known = {x: precise(value) for x, value in scenario.values.items()}
    for point in find_equilibria(scenario).points:
        if point.kind != "endemic" or not (point.state[list(driving_states(system))] > 0).all():
            continue
        pairs = zip(system.symbols, point.state, strict=True)
        values = known | {name: precise(x) for name, x in pairs}
        levels = [evaluated(item.expression, values) for item in quantities]
        if all(level.is_number and level.is_finite for level in levels):
            yield {
                item.symbol: float(level)
                if item.name != "decay_rate"
                else 0.0
                if level > 0
                else math.nan
                for item, level in zip(quantities, levels, strict=True)
            }
