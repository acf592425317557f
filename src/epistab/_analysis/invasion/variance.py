"""Whether the time average of a growth rate has a finite variance, from the model's structure.

An excursion of a state to the height y adds about y^p to log|x|, where the infection grows like
y^p at large y. So the variance is finite if y has a moment of order 2p. The power is read from the
rightmost root of the second moments of x, with the uninfected frozen. It is 1 for the incidence
S I, 1/2 with a latent class, and 0 with a delay or saturation. This criterion is our own.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.sharing import all_symbols
from epistab._algebra.symbols import TIME
from epistab._analysis.infection_free.block import Block, compiled
from epistab._analysis.infection_free.failures import NoExponent, Unresolved
from epistab._analysis.invasion.closure import Names, moving_names
from epistab._analysis.invasion.density import StationaryDensity
from epistab._analysis.invasion.long_run import Grid
from epistab._analysis.invasion.means import has_moment
from epistab._analysis.invasion.powers import power_has_mean
from epistab._analysis.invasion.quadrature import independent
from epistab._model.rewriting import equation_parts
from epistab._model.system import State, System, memoised
from epistab._structure.jacobian import symbolic_jacobian

Places = np.ndarray  # of each derivative: 0 for the drift or a noise from 1, its row and column

_NEAR, _FAR = 1e5, 1e8  # times a state's size. Rounding still leaves eight digits of a difference
_STEPS = 60  # powers are rounded to this fraction of 1, which holds 1/2 up to 1/6, and tenths
_HIGHEST_ORDER = 8  # beyond it a rate is taken for an exponential, which the sample must judge
_MOST_SQUARED = 12  # infected states whose second moments are formed
# Shares of a moment that lie at the far end of a density's range, where a finite one has none left.
_NONE_LEFT, _MUCH_LEFT = 1e-6, 1e-3
_SOME_TIMES = np.pi ** np.arange(4.0)


def finite_variance(block: Block, known: sp.Expr = sp.S.Zero) -> tuple[bool | None, Names]:
    """Of the growth rate less `known`; None if only a sample can tell. And the states at issue."""
    names = moving_names(block.system, block.background)

    def order(scaled: Names, upwards: bool = True) -> float:
        near, far = (_size(block, known, scaled, x if upwards else 1 / x) for x in (_NEAR, _FAR))
        power = math.log(far / near) / math.log(_FAR / _NEAR) if 0 < near <= far else 0.0
        return 2 * round(power * _STEPS) / _STEPS if math.isfinite(near + far) else math.inf

    alone = {name: order((name,)) for name in names}
    growing = tuple(name for name in names if alone[name])
    together = order(names) if names else 0.0
    if together > sum(alone.values()):
        growing = names
    for name in growing:  # it may be bounded by another state, as S is by N in S/N
        if alone[name] <= together and _moment(block, name, alone[name]) is False:
            return False, (name,)
    highest = max(together, order(growing), *alone.values()) if growing else 0.0
    doubtful = tuple(
        name
        for name in names
        if order((name,), upwards=False) or (name in growing and not _moment(block, name, highest))
    )
    return None if doubtful else True, doubtful


def _size(block: Block, known: sp.Expr, scaled: Names, factor: float) -> float:
    """Of the frozen growth rate less `known`, at its largest over regimes and seasons."""
    system, size = block.system, block.size
    start = np.where(block.start == 0, 1.0, block.start)
    start[[system.symbols.index(name) for name in scaled]] *= factor
    (function, places), found = _frozen(system, size, known), []
    times = _SOME_TIMES if _holds_time(system, known) else _SOME_TIMES[:1]
    signed = [x.real and x.symbol in scaled for x in system.states]
    for signs in (1.0, np.where(signed, -1, 1)) if any(signed) else (1.0,):
        try:
            usual = Grid(block).values(function, times)
            values = Grid(block, state=start * signs).values(function, times)
        except Unresolved:
            return math.inf
        for column in values.reshape(len(values), -1).T:
            level, jumping = column[:2]
            found.append(abs(_frozen_rate(size, places, column[2:]) - level) + abs(jumping))
    return float(max(found) + abs(usual).max())


def _frozen_rate(size: int, places: Places, entries: Array) -> float:
    kinds, rows, columns = places
    if size > _MOST_SQUARED:
        from scipy.sparse import csr_array

        # Side by side and one above another, the noises multiply to the sum of their squares.
        count = size * (kinds.max(initial=0) + 1)
        wide = csr_array((entries, (rows, kinds * size + columns)), shape=(size, count))
        tall = csr_array((entries, (kinds * size + rows, columns)), shape=(count, size))
        mean = tall[:size] + wide[:, size:] @ tall[size:] / 2
        return float(np.linalg.eigvals(mean.toarray()).real.max())
    matrices = np.zeros((kinds.max(initial=0) + 1, size, size))
    matrices[kinds, rows, columns] = entries
    drift, *noises = matrices
    if size == 1:
        return float(drift.item() - sum(noise.item() ** 2 for noise in noises) / 2)
    eye = np.eye(size)
    squares = np.kron(drift, eye) + np.kron(eye, drift) + sum(np.kron(x, x) for x in noises)
    return float(np.linalg.eigvals(squares).real.max() / 2)


@memoised
def _holds_time(system: System, known: sp.Expr) -> bool:
    return TIME in all_symbols([known, *equation_parts(system)])


@memoised
def _frozen(system: System, size: int, known: sp.Expr) -> tuple[Callable[..., Array], Places]:
    """`known`, the rate of the infected's jumps, and the derivatives of their drift and noises."""
    states, own = system.states[:size], system.symbols[:size]
    rates = [jump.rate for k, jump in enumerate(system.jumps) if _feel(states, k)]
    kinds = zip(*((state.drift, *state.noise) for state in states), strict=True)
    entries = {
        (number, *place): entry
        for number, kind in enumerate(kinds)
        for place, entry in symbolic_jacobian(kind, own).items()
    }
    function = compiled(system, *map(system.at_rest, (known, sp.Add(*rates), *entries.values())))
    return function, np.array(list(entries), dtype=int).reshape(-1, 3).T


def _feel(states: tuple[State, ...], jump: int) -> bool:
    return any(state.jumps[jump] != 0 for state in states)


def _moment(block: Block, name: sp.Symbol, order: float) -> bool | None:
    if not 0 < order <= _HIGHEST_ORDER:
        return None
    power = sp.Rational(round(order * _STEPS), _STEPS)
    if not power.is_Integer and (found := power_has_mean(block, name, power)) is not None:
        return found
    if above := has_moment(block, name, math.ceil(order)):
        return True
    if above is False and order >= 1 and has_moment(block, name, math.floor(order)) is False:
        return False
    position = block.system.symbols.index(name)
    if not independent(block.system, (position,)):
        return None
    try:
        nodes, weights, outermost = StationaryDensity(block, position).rule(128)
    except (Unresolved, NoExponent):
        return None
    logs = np.log(weights) + order * np.log(np.maximum(abs(nodes), np.finfo(float).tiny))
    terms = np.exp(logs - logs.max())
    share = terms[outermost].sum() / terms.sum()
    return True if share < _NONE_LEFT else False if share > _MUCH_LEFT else None
