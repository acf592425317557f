"""Regions such as I + R <= 1 that hold the start and that no path can leave.

A limit w'x <= c is kept if its slack c - w'x cannot cross 0, by the condition in `faces`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import sympy as sp

from epistab._algebra.intervals import (
    NON_NEGATIVE,
    ZERO,
    Interval,
    Singular,
    add,
    hull,
    multiply,
    negative,
    reciprocal,
)
from epistab._algebra.sharing import Substitution, parts_of_kind
from epistab._algebra.symbols import TIME
from epistab._analysis.positivity import faces, forms, values
from epistab._analysis.positivity.faces import Aliases, Motion
from epistab._analysis.positivity.forms import Limit
from epistab._analysis.positivity.masses import ages
from epistab._analysis.positivity.ranges import Ranges
from epistab._analysis.positivity.values import STARTING_TOTAL
from epistab._model.printing import to_text
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised

Region = tuple[Limit, ...]

_MOST_TRIED_ALONE = 6
_MOST_READ = 24  # states in an equation whose terms are searched for a total
_LARGEST_TOTAL = 12  # states in a total that the equations do not spell out


def holding_region(scenario: Scenario, name: sp.Symbol, motion: Motion) -> Region | None:
    """An invariant region around the start, in which the state cannot cross zero."""

    def suffices(region: Region) -> bool:
        below = [x for limit in region if limit.top == name for x in (*limit.weights, limit.slack)]
        face = _inside(scenario, region).where(dict.fromkeys([name, *below], ZERO))
        return faces.is_closed(face, motion)

    candidates = _candidates(scenario)
    used = _states_in(scenario.system, motion)
    near = [limit for limit in candidates if limit.members & used]
    near.sort(key=lambda limit: name not in limit.members)
    for limit in near[:_MOST_TRIED_ALONE]:
        if suffices((limit,)) and _is_wall(scenario, limit, (limit,)):
            return (limit,)
    if len(candidates) < 2 or not suffices(candidates):
        return None
    region = invariant_region(scenario)
    if not suffices(region):
        return None
    near = [limit for limit in near if limit in region]
    smaller = [*((limit,) for limit in near[:_MOST_TRIED_ALONE]), tuple(near)]
    return next(filter(suffices, smaller), region)


@memoised
def _states_in(system: System, motion: Motion) -> set[sp.Symbol]:
    parts = (motion.drift, *motion.noise.values())
    return set().union(*(system.at_rest(part).free_symbols for part in parts))


def never_negative_inside(scenario: Scenario, value: sp.Expr) -> bool:
    """Within the region in which the model starts and stays."""
    return faces.never_negative(_inside(scenario, invariant_region(scenario)), value)


def describe(scenario: Scenario, region: Region) -> tuple[str, ...]:
    """The formula of each limit."""
    texts = [_text(scenario.system, limit) for limit in region]
    total = f"{starting_total(scenario):.12g}"
    return tuple(dict.fromkeys(text.replace(STARTING_TOTAL.name, total) for text in texts))


@memoised
def _text(system: System, limit: Limit) -> str:
    return f"{to_text(limit.load, system)} <= {to_text(limit.top, system)}"


@memoised
def invariant_region(scenario: Scenario) -> Region:
    """Drops the limits that can be passed, until the rest hold one another up."""
    region = _candidates(scenario)
    while True:
        kept = tuple(
            limit
            for limit in region
            if _is_wall(scenario, limit, (limit,)) or _is_wall(scenario, limit, region)
        )
        if kept == region:
            return region
        region = kept


@memoised
def _is_wall(scenario: Scenario, limit: Limit, region: Region) -> bool:
    """Whether no path leaves the region through this limit."""
    system = scenario.system
    for sizes in _leaps(system):
        gain = sp.Add(*(-weight * sizes[name] for name, weight in limit.weights.items()))
        gain += sizes[limit.top] if limit.top_varies else 0
        landings = (gain, limit.top - limit.load + gain)
        if not any(faces.never_negative(_inside(scenario, region), x) for x in landings):
            return False
    motion = _slack_motion(system, limit, faces.aliases(scenario))
    return faces.is_closed(_inside(scenario, region).where({limit.slack: ZERO}), motion)


@memoised
def _leaps(system: System) -> list[dict[sp.Symbol, sp.Expr]]:
    """What each jump, and each different intervention on states, adds to every state."""
    names = system.symbols
    leaps = [tuple(state.jumps[k] for state in system.states) for k in range(len(system.jumps))]
    for item in system.interventions:
        changes = dict(item.changes)
        if not changes.keys().isdisjoint(names):
            leaps.append(tuple(changes.get(name, name) - name for name in names))
    return [dict(zip(names, sizes, strict=True)) for sizes in dict.fromkeys(leaps)]


@memoised
def _slack_motion(system: System, limit: Limit, same: Aliases) -> Motion:
    weights = {name: -weight for name, weight in limit.weights.items()}
    weights |= {limit.top: sp.S.One} if limit.top_varies else {}
    parts = [(weight, faces.motions(system, same)[name]) for name, weight in weights.items()]
    noises = {k for _, motion in parts for k in motion.noise}
    return Motion(
        sp.Add(*(w * motion.drift for w, motion in parts)),
        {k: sp.Add(*(w * motion.noise.get(k, 0) for w, motion in parts)) for k in noises},
    )


@memoised
def _inside(scenario: Scenario, region: Region) -> Ranges:
    everywhere = faces.orthant(scenario)
    box = dict(everywhere.box)
    limits = tuple(copy for limit in region for copy in _with_past(scenario.system, limit))
    for limit in limits:
        box[limit.slack] = NON_NEGATIVE
        if not limit.top_varies:
            for name, weight in limit.weights.items():
                most = multiply(everywhere(limit.top), reciprocal(everywhere(weight)))
                box[name] = Interval(ZERO.low, min(box[name].high, most.high))
    return Ranges(scenario, box, limits)


def starting_total(scenario: Scenario) -> float:
    starts, states = values.float_start(scenario), scenario.system.states
    if starts is None:
        return 0.0
    return math.fsum(x for x, state in zip(starts, states, strict=True) if not state.real)


@memoised
def _with_past(system: System, limit: Limit) -> list[Limit]:
    """The limit, and the same at each earlier time that the equations look at."""
    copies = [limit]
    for lag in dict.fromkeys(delay.lag for delay in system.delays):
        past = {delay.state: delay.symbol for delay in system.delays if delay.lag == lag}
        weights = {past[name]: weight for name, weight in limit.weights.items() if name in past}
        if weights and (limit.top in past or not limit.top_varies):
            copies.append(
                Limit(weights, past.get(limit.top, limit.top), limit.top_varies, sp.Dummy())
            )
    return copies


@memoised
def _candidates(scenario: Scenario) -> Region:
    """The limits that the equations suggest, and that the start and the history keep."""
    if values.float_start(scenario) is None:
        return ()
    system = scenario.system
    at_start = faces.orthant(scenario).where({TIME: negative(past_ages(scenario))})

    def is_kept(limit: Limit) -> bool:
        try:
            top = values.start_symbols(system)[limit.top] if limit.top_varies else limit.top
            positive = all(at_start(x).low > 0 for x in (top, *limit.weights.values()))
            return positive and all(at_start(x).low >= 0 for x in _first_slacks(system, limit))
        except Singular:
            return False

    return tuple(filter(is_kept, _suggested(system)))


def past_ages(scenario: Scenario) -> Interval:
    """How far before time 0 the equations look."""
    system, known = scenario.system, values.constants(scenario)
    try:
        windows = [add([known(x.shift), ages(known, x.length)]) for x in system.convolutions]
        lags = [known(delay.lag) for delay in system.delays]
    except Singular:
        return NON_NEGATIVE
    return add([hull([ZERO, *windows]), hull([ZERO, *lags])])


@memoised
def _first_slacks(system: System, limit: Limit) -> list[sp.Expr]:
    slack = limit.top - limit.load
    past = {state.symbol: state.history for state in system.states if state.history is not None}
    slacks = [slack, slack.xreplace(past)] if past and system.has_memory else [slack]
    return [x.xreplace(values.start_symbols(system)) for x in slacks]


@memoised
def _suggested(system: System) -> list[Limit]:
    names = [state.symbol for state in system.states if not state.real]
    found: dict[tuple[sp.Expr, frozenset[tuple[sp.Symbol, sp.Expr]]], Limit] = {}

    def suggest(weights: dict[sp.Symbol, sp.Expr], top: sp.Expr) -> None:
        limit = Limit(weights, top, top in names, sp.Dummy())
        found.setdefault((top, frozenset(weights.items())), limit)

    for rates in _linear_parts(system, names):
        tops = [sp.S.One] if sp.S.One in rates else list(rates)[:_LARGEST_TOTAL]
        for top in tops:
            ratios = {x: -rate / rates[top] for x, rate in rates.items() if x != top}
            if ratios and not any(ratio.is_negative for ratio in ratios.values()):
                scale = next(iter(ratios.values())) if top == 1 else sp.S.One
                suggest({x: ratio / scale for x, ratio in ratios.items()}, top / scale)
    if len(names) <= _LARGEST_TOTAL:
        sizes = [limit.top for limit in found.values() if not limit.top_varies]
        growth = sp.Add(*(system.at_rest(x.drift) for x in system.states if not x.real))
        rates = forms.rates_by_shape(system, growth)
        # Recruitment over a death rate, the bound that the papers use.
        deaths = dict.fromkeys(rates[name] for name in names if rates.get(name, 0) != 0)
        capacities = [-rates[sp.S.One] / rate for rate in deaths if sp.S.One in rates]
        for top in (*capacities[:3], *sizes[:2], sp.S.One, STARTING_TOTAL):
            suggest(dict.fromkeys(names, sp.S.One), top)
    return list(found.values())


def _linear_parts(system: System, names: Sequence[sp.Symbol]) -> Iterator[dict[sp.Expr, sp.Expr]]:
    """Brackets such as N - I - R, whether they are written so or multiplied out."""
    linear = {sp.S.One, *names}
    undelayed = Substitution({delay.symbol: delay.state for delay in system.delays})
    wholes = [part for state in system.states for part in (state.drift, *state.noise)]
    wholes = [whole for whole in wholes if whole is not sp.S.Zero]
    brackets = {
        undelayed(bracket)
        for whole in (*wholes, *(term.signal for term in system.convolutions))
        for bracket in parts_of_kind(whole, sp.Add)
    }
    mixed = [x for x in brackets.difference(wholes) if _has_both_signs(x)]
    for bracket in sorted(mixed, key=sp.default_sort_key):
        rates = forms.rates_by_shape(system, bracket)
        if rates.keys() <= linear:
            yield {shape: rate for shape, rate in rates.items() if rate != 0}
    for whole in (whole for whole in wholes if forms.is_small(system, whole)):
        if len(forms.variables_in(system, whole)) > _MOST_READ:
            continue  # a sum over groups, which opens into too many terms
        rates = forms.rates_by_shape(system, whole)
        for shape, rate in rates.items() if len(rates) <= _LARGEST_TOTAL else ():
            held = whole.free_symbols
            crowding = {
                name: rates[shape * name]
                for name in names
                if name in held and _is_alike(rate, rates.get(shape * name, sp.S.Zero))
            }
            if crowding:
                yield {sp.S.One: rate, **crowding}


def _has_both_signs(bracket: sp.Expr) -> bool:
    return len({term.could_extract_minus_sign() for term in sp.Add.make_args(bracket)}) > 1


def _is_alike(gain: sp.Expr, loss: sp.Expr) -> bool:
    if gain == 0 or not loss.could_extract_minus_sign() or loss.is_Add:
        return False
    return bool(gain == -loss or gain.free_symbols & loss.free_symbols)
