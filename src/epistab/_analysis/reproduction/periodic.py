"""The R0 of a model with seasons, pulses or a free cycle of the uninfected.

It is the r for which x' = (F(t)/r - V(t)) x has the Floquet multiplier 1 over one period.
This is the ratio of Wang and Zhao (2008), whose abstract states that it is the threshold.
With delays F and V also read the past. Then too the periodic solution is an eigenfunction of the
next-generation operator (d/dt + V)^-1 F with the eigenvalue r, which is elementary.
"""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable

import numpy as np

from epistab._algebra.tolerances import AGREEMENT, RESULT_ROUNDING
from epistab._analysis.infection_free.block import Block, block_of, refuse_extinct_hosts
from epistab._analysis.infection_free.failures import NoExponent, Unresolved
from epistab._analysis.infection_free.infected import Grid, grids
from epistab._analysis.infection_free.lagged import PRESENT
from epistab._analysis.infection_free.orbit import orbit_of
from epistab._analysis.infection_free.rare import rare_system
from epistab._analysis.infection_free.regime import free_regime, without_randomness
from epistab._analysis.reproduction.linear_gains import linear_gains
from epistab._errors import Undecided
from epistab._model.periods import NeverSettles, final_forms
from epistab._model.rewriting import equation_parts
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import joined
from epistab._reasons.cycles import CycleReason
from epistab._reasons.invasion import InvasionReason
from epistab._reasons.reproduction import ReproductionReason

# How far from its guess the root is sought, in the logarithm. The last grid's root is very near.
_REACHES = (1e-5, 1e-2, 0.3, 1, 3, 10, 30)
_LEAST_ANGLE = 1e-3  # of a multiplier that is not positive
_SMALL = 2e-3  # an exponent times a period: its fourth power is far below AGREEMENT


def periodic_value(scenario: Scenario) -> float:
    """Raises Undecided."""
    return max(periodic_values(scenario).values())


@memoised
def periodic_values(scenario: Scenario) -> dict[tuple[int, ...], float]:
    """For each group of infected states that sustain one another. Raises Undecided."""
    quiet = without_randomness(scenario)
    system = quiet.system
    try:
        if any(final_forms(quiet, part) for part in equation_parts(system)):
            raise Undecided(ReproductionReason.DRIFT_NOT_PERIODIC())
        regime = free_regime(quiet)
        rare = rare_system(regime)
        refuse_extinct_hosts(regime, rare)
        return {x: _of_block(system, block_of(regime, rare, x)) for x in rare.blocks}
    except NeverSettles:
        raise Undecided(ReproductionReason.DRIFT_NOT_PERIODIC()) from None
    except NoExponent as reason:
        raise Undecided(joined(ReproductionReason.NO_PERIODIC_R0(), reason.note)) from None
    except Unresolved as reason:
        if reason.note.has(CycleReason.NO_COMMON_PERIOD):
            raise Undecided(ReproductionReason.SEASONS_WITHOUT_COMMON_PERIOD()) from None
        if reason.note.has(CycleReason.UNINFECTED_CYCLE_WITH_DELAY):
            raise Undecided(joined(ReproductionReason.SEASONS_WITH_DELAY(), reason.note)) from None
        if reason.note.has(InvasionReason.UNINFECTED_UNRESOLVED):
            raise Undecided(ReproductionReason.PERIODIC_R0_UNRESOLVED()) from None
        raise Undecided(joined(ReproductionReason.NO_PERIODIC_R0(), reason.note)) from None


def _of_block(system: System, block: Block) -> float:
    """`system` is the model whose new infections count. Raises Undecided."""
    orbit, names = orbit_of(block), block.names(range(block.size))
    value = before = math.nan
    for grid in grids(orbit, linear_gains(system, block)):
        before, value = value, _divisor(grid, names, value, orbit.period)
        if abs(value - before) <= AGREEMENT * value:  # the finer grid is 15 times closer at least
            break
    delayed = (x for part in (grid.new, grid.moves) for lag, x in part.items() if lag != PRESENT)
    if value and any(rates.min() < 0 for rates in delayed):
        # A delayed loss can let the infection grow in waves, which no count of generations shows.
        growth, turn = grid.exponent(1.0).real, grid.exponent(1 / value).imag
        if (
            abs(turn) > _LEAST_ANGLE
            or growth * math.copysign(1, 1 - value) > AGREEMENT * grid.scale
        ):
            raise Undecided(CycleReason.DELAYED_LOSS_OSCILLATES(names=names))
    return value


def _divisor(grid: Grid, names: tuple[str, ...], guess: float, period: float) -> float:
    """The root on this grid, or NaN if the grid is too coarse."""
    new, moves = (np.array(list(rates.values())) for rates in (grid.new, grid.moves))
    noise = RESULT_ROUNDING * (abs(new).max() + abs(moves).max())
    # The end of a fixed period takes back what a contact gave, so such a term is always negative.
    returned = (new.max(axis=2) <= noise) & (new.max(axis=(0, 2)) > noise)
    returned[[lag == PRESENT for lag in grid.new]] = False
    if new[~returned].min() < -noise:
        raise Undecided(ReproductionReason.NEW_INFECTIONS_NEGATIVE(names=names, seasonal=True))

    @functools.cache
    def exponent(logarithm: float) -> float:
        return grid.exponent(math.exp(-logarithm)).real

    if math.isnan(decay := exponent(math.inf)):
        return math.nan
    if decay <= noise and (decay == -math.inf or not new.any()) and exponent(0.0) == decay:
        return 0.0  # neither rates nor pulses bring new infections, or the pulses leave none
    between = ~np.eye(len(names), dtype=bool).ravel()
    ends = new[returned].min(initial=0) < -noise
    if grid.moves[PRESENT][between].min(initial=0) < -noise or decay >= (noise if ends else -noise):
        raise Undecided(ReproductionReason.INFECTED_DO_NOT_DRAIN(names=names, seasonal=True))
    if not guess > 0:
        gains, losses = (
            (x.sum(axis=0) @ grid.shares).reshape(len(names), -1) for x in (new, moves)
        )
        guess = float(abs(np.linalg.eigvals(np.linalg.pinv(losses) @ gains)).max())
        guess = guess if guess and decay < -noise else 1.0
    if decay < -noise:
        return _root(exponent, 0.0, guess)
    # Where nobody dies within a fixed period, the exponent never falls below 0. So R0 is the limit
    # of the divisors that leave a small exponent, taken from the cubic through four of them.
    small = _SMALL / max(period, *(shift for shift, _ in grid.new))
    return sum(w * _root(exponent, k * small, guess) for k, w in enumerate((4, -6, 4, -1), 1))


def _root(exponent: Callable[[float], float], level: float, guess: float) -> float:
    """The divisor at whose logarithm the exponent has this level, or NaN."""
    from scipy.optimize import brentq

    def excess(logarithm: float) -> float:
        return exponent(logarithm) - level

    near = centre = math.log(guess)
    for reach in _REACHES:
        far = centre + math.copysign(reach, excess(centre))
        if excess(near) * excess(far) <= 0:
            with contextlib.suppress(ValueError):  # it met NaN
                return math.exp(brentq(excess, near, far, xtol=RESULT_ROUNDING))
        near = far
    # No weight makes it grow where the chain of transmission is broken, as when vectors die out.
    return 0.0 if excess(centre) < 0 and excess(near) < 0 else math.nan
