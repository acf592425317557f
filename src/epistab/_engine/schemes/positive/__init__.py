"""A scheme that keeps compartments non-negative and linear totals conserved, without clipping:

    X' = D(h/2) N_m(h) ... N_1(h) D(h/2) X

D follows the drift alone, and N_k the k-th independent noise alone. Every part moves the state
along the model's own vectors, which is why totals are kept. This splitting is our own; drift.py and
noise.py give the sources of its parts.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import sympy as sp

from epistab._engine.schemes.base import Scheme, Step, equations
from epistab._engine.schemes.positive.bounds import Bound, room, shares, with_rooms
from epistab._engine.schemes.positive.demographic import flow_step, noisy_flows
from epistab._engine.schemes.positive.drift import half_step
from epistab._engine.schemes.positive.noise import noise_step
from epistab._engine.schemes.positive.parts import Stages, independent_fields
from epistab._engine.schemes.positive.suitability import region_of, why_unsuitable
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised


def _step(whole: System, bounds: tuple[Bound, ...] = (), free: Collection[int] = ()) -> Step:
    system = with_rooms(whole, bounds)
    if free:
        states = (replace(x, real=x.real or row in free) for row, x in enumerate(system.states))
        system = replace(system, states=tuple(states))
    draws, stages = equations(system).draws, Stages(system)
    rooms = [stages.most(stages.let(room(whole, bound)), 0) for bound in bounds]
    state: list[sp.Expr] = half_step(stages, [*whole.symbols, *rooms])
    flows = noisy_flows(system)
    for index, (field, draw) in enumerate(zip(independent_fields(system), draws, strict=True)):
        if index in flows:
            state = flow_step(stages, state, flows[index], field, draw)
        else:
            state = noise_step(stages, state, field, draw)
    new = dict(zip(whole.symbols, half_step(stages, state), strict=False))
    for bound in bounds:
        for name, share in shares(whole, bound).items():
            new[name] = stages.least(new[name], 1 / share)  # against rounding alone
    return Step(draws, tuple(stages.assignments), tuple(new.values()))


POSITIVE = Scheme(
    "positive", strong_order=0.5, weak_order=1, step=_step, why_unsuitable=why_unsuitable
)


def positive_for(scenario: Scenario) -> Scheme:
    """It also keeps the model's upper bounds, and leaves alone what can truly go negative."""
    region = region_of(scenario)
    return _fitted(scenario.system, region.bounds, region.free)


@memoised
def _fitted(_: System, bounds: tuple[Bound, ...], free: frozenset[int]) -> Scheme:
    """One object for each, since compiled code is kept by its scheme."""
    if not (bounds or free):
        return POSITIVE
    return replace(POSITIVE, step=partial(_step, bounds=bounds, free=free))
