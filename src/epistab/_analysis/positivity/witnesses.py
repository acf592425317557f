"""States with round values at which a compartment is zero and is pushed below it.

Floating point only proposes them. Interval arithmetic then proves, for the decimals as they are
printed, that the drift is negative there or that the variance of the noise is positive.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from epistab._algebra.decimals import as_typed
from epistab._algebra.intervals import ZERO, Box, Singular, add, exactly, multiply
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import AGE, TIME, symbol
from epistab._analysis.positivity import faces, forms, values
from epistab._analysis.positivity.faces import Motion
from epistab._analysis.positivity.ranges import Ranges
from epistab._model.calculus import correlated_pairs
from epistab._model.printing import to_text
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.regimes import plain_indices

_POINTS = 240  # in each round
_MOST_CHECKED = 6
_JUST_BELOW = -1e-200  # absolute, and nearer to 0 than any threshold in a model
# A variance below this share of the squared noises is likely to be rounding, and is not proposed.
_SLIGHT_VARIANCE = 1e-10


class Witness(NamedTuple):
    values: dict[str, float]
    term: sp.Expr  # the noise, or the summand of the drift, that does most to push it
    by_noise: bool
    distant: bool  # it was found only among states far from the start in size


class _Plan(NamedTuple):
    """The motion as a function of `names`, with the past constant under each integral."""

    names: list[sp.Symbol]
    labels: list[str]
    owners: list[sp.Symbol]  # the state that each is a value of, or TIME
    integrals: dict[sp.Symbol, sp.Expr]
    jumps: bool
    evaluate: Callable[..., Array]


def find_witness(scenario: Scenario, name: sp.Symbol, motion: Motion) -> Witness | None:
    """Tries states of the size of the starting population, and then states of any size."""
    system = scenario.system
    plan = _plan(system, name, motion)
    noises = list(motion.noise)
    correlation = scenario.correlation[noises][:, noises]

    def is_likely(points: Array) -> Array:
        found = plan.evaluate([0.0], points, values.floats(scenario))
        found = found.reshape(len(found), -1)
        with np.errstate(all="ignore"):
            variance = (found[1:] * (correlation @ found[1:])).sum(0)
            return (variance > _SLIGHT_VARIANCE * (found[1:] ** 2).sum(0)) | (found[0] < 0)

    for point, far in proposals(scenario, plan.owners, is_likely):
        found = _cause(_at(scenario, plan, name, 0.0, point), motion)
        if found and not (
            plan.jumps and _stops_below(_at(scenario, plan, name, _JUST_BELOW, point), motion)
        ):
            labelled = {name.name: 0.0, **dict(zip(plan.labels, point, strict=True))}
            return Witness(labelled, *found, far and any(x != TIME for x in plan.owners))
    return None


def proposals(
    scenario: Scenario, owners: list[sp.Symbol], is_likely: Callable[[Array], Array]
) -> Iterator[tuple[list[float], bool]]:
    """Values for these states, or for TIME, and whether they are far from the start in size."""
    for far in (False, True):
        points = _sample_points(scenario, owners, far)
        for column in np.flatnonzero(is_likely(points))[:_MOST_CHECKED]:
            yield points[:, column].tolist(), far
    # Rounding may have hidden the sign at all of them.
    for point in _sample_points(scenario, owners, False).T[:_MOST_CHECKED]:
        yield point.tolist(), False


def _sample_points(scenario: Scenario, owners: list[sp.Symbol], far: bool) -> Array:
    system, starts = scenario.system, values.float_start(scenario)
    total = 1.0 if starts is None else float(abs(starts[plain_indices(system)]).sum()) or 1.0
    signed = tuple(faces.orthant(scenario).box[owner].low < 0 for owner in owners)
    return _points(system, tuple(owners), signed, float(f"{total:.1g}"), far)


def as_box(names: Sequence[sp.Symbol], point: Sequence[float]) -> Box:
    return {name: exactly(as_typed(x)) for name, x in zip(names, point, strict=True)}


def _at(scenario: Scenario, plan: _Plan, name: sp.Symbol, x: float, point: list[float]) -> Ranges:
    here = faces.orthant(scenario).where(as_box([name, *plan.names], [x, *point]))
    if not plan.integrals:
        return here
    try:
        return here.where({key: here(value) for key, value in plan.integrals.items()})
    except Singular:
        return here


def _cause(here: Ranges, motion: Motion) -> tuple[sp.Expr, bool] | None:
    """The term that is proved to push the state below 0 here, and whether it is a noise."""
    try:
        drift = here(motion.drift)
        acting = [g for g in motion.noise.values() if not here(g).has_zero]
        if acting and not _may_cancel(here, motion):
            return acting[0], True
        if drift.high < 0:
            return min(sp.Add.make_args(motion.drift), key=lambda term: here(term).high), False
    except Singular:
        pass
    return None


def _may_cancel(here: Ranges, motion: Motion) -> bool:
    """Whether correlated noises may have no variance together."""
    system, noise = here.scenario.system, motion.noise
    if len(noise) < 2 or not system.correlations:
        return False
    variance = add(
        multiply(here(rho), multiply(here(noise[j]), here(noise[k])))
        for j, k, rho in correlated_pairs(system)
        if j in noise and k in noise
    )
    return bool(variance.low <= 0)


def _stops_below(below: Ranges, motion: Motion) -> bool:
    """An outflow such as if(X >= 0, v, 0) acts at zero, yet takes nothing past it."""
    try:
        quiet = all(below(g) == ZERO for g in motion.noise.values())
        return bool(quiet and below(motion.drift).low >= 0)
    except Singular:
        return False


@memoised
def _plan(system: System, name: sp.Symbol, motion: Motion) -> _Plan:
    parts = [motion.drift, *motion.noise.values()]
    used = set().union(*(forms.variables_in(system, part) for part in parts))
    owner = {x: x for x in system.symbols} | {x.symbol: x.state for x in system.delays}
    age = to_text(AGE, system)
    past = {x: symbol(f"{state.name}(t - {age})") for x, state in owner.items()}
    integrals, unknown = {}, {}
    for term in (term for term in system.convolutions if term.symbol in used):
        if term.signal.has(TIME) or (term.from_start and TIME in used):
            unknown[term.symbol] = sp.nan  # a constant past does not make it mass times signal
        else:
            integrals[term.symbol] = term.mass * term.signal.xreplace(past | dict(term.held))
    parts = [part.xreplace(integrals) for part in parts]
    needed = set().union(*(part.free_symbols for part in parts)) - {name}
    owner |= {past[x]: x for x in system.symbols} | {TIME: TIME}
    names = [x for x in owner if x in needed]
    function = numeric(parts, [name], names, [*system.constant_symbols, *unknown])
    gaps = [math.nan] * len(unknown)
    return _Plan(
        names,
        [to_text(x, system) for x in names],
        [owner[x] for x in names],
        integrals,
        any(part.has(sp.Piecewise) for part in parts),
        lambda x, points, constants: function(x, points, [*constants, *gaps]),
    )


@memoised
def _points(
    system: System, owners: tuple[sp.Symbol, ...], signed: tuple[bool, ...], size: float, far: bool
) -> Array:
    """As [variable, point], the plainest first."""
    count, random = len(owners), np.random.default_rng(0)
    points = _POINTS * (4 if far else 1)
    if far:
        decades = random.integers(-6, 10, (count, points))
        alike = random.integers(-6, 10, points) + random.integers(-1, 2, (count, points))
        table = np.where(np.arange(points) % 2, 10.0**decades, 10.0**alike)
        table *= random.choice([0, 1, 2, 5], table.shape)
        table = table[:, np.argsort(table.sum(0), kind="stable")]
    else:
        shares = random.choice([0, 0, 0.001, 0.01, 0.1, 0.2, 0.5, 0.9], (count, points))
        shares = np.where(shares.sum(0) > 1, shares / 10, shares)
        plain = [np.full((count, 1), 0.1 if count < 10 else 0.01), 0.1 * np.eye(count)]
        table = size * np.hstack([*plain, np.zeros((count, 1)), shares])
    chains = {regime.symbol: len(regime.generator) for regime in system.regimes}
    for row, owner, both_signs in zip(table, owners, signed, strict=True):
        if owner == TIME:
            row[:] = random.integers(1, 100, row.size) * 10.0 ** random.integers(-2, 3, row.size)
            row[: count + 2] = 0
        elif owner in chains:
            row[:] = random.integers(1, chains[owner] + 1, row.size)
        elif both_signs:
            row[1:] *= random.choice([-1, 1], row.size - 1)
    levels, places = np.unique(table, return_inverse=True)
    return np.array([float(f"{x:.3g}") + 0.0 for x in levels])[places].reshape(table.shape)
