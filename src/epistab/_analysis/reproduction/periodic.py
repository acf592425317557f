"""The R0 of a model with seasons, pulses or a free cycle of the uninfected.

It is the r for which x' = (F(t)/r - V(t)) x has the Floquet multiplier 1 over one period.
This is the ratio of Wang and Zhao (2008), whose abstract states that it is the threshold.
With delays F and V also read the past. Then too the periodic solution is an eigenfunction of the
next-generation operator (d/dt + V)^-1 F with the eigenvalue r, which is elementary.
"""

from __future__ import annotations

import functools
import math
from dataclasses import replace

import numpy as np

from epistab._algebra.tolerances import AGREEMENT, RESULT_ROUNDING
from epistab._analysis.infection_free.block import Block, block_of, refuse_extinct_hosts
from epistab._analysis.infection_free.failures import NoExponent, Unresolved
from epistab._analysis.infection_free.infected import Grid, grids
from epistab._analysis.infection_free.lagged import PRESENT
from epistab._analysis.infection_free.orbit import orbit_of
from epistab._analysis.infection_free.rare import rare_system
from epistab._analysis.infection_free.regime import free_regime
from epistab._analysis.reproduction.linear_gains import linear_gains
from epistab._errors import Undecided
from epistab._model.periods import NeverSettles, final_forms
from epistab._model.rewriting import equation_parts, without_jumps, without_noise
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import joined
from epistab._reasons.cycles import CycleReason
from epistab._reasons.invasion import InvasionReason
from epistab._reasons.reproduction import ReproductionReason
from epistab._structure.infection import with_infected_declared

# How far from its guess the root is sought, in the logarithm. The last grid's root is very near.
_REACHES = (1e-5, 1e-2, 0.3, 1, 3, 10, 30)
_LEAST_ANGLE = 1e-3  # of a multiplier that is not positive


def periodic_value(scenario: Scenario) -> float:
    """Raises Undecided."""
    return max(periodic_values(scenario).values())


@memoised
def periodic_values(scenario: Scenario) -> dict[tuple[int, ...], float]:
    """For each group of infected states that sustain one another. Raises Undecided."""
    system = _drift_alone(scenario.system)
    quiet = scenario if system is scenario.system else Scenario(system, scenario.changes)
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


@memoised
def _drift_alone(system: System) -> System:
    """The system itself where it can be, so that the invasion exponent shares its orbit."""
    if not (system.noises or system.jumps or system.regimes):
        return system
    quiet = without_jumps(without_noise(with_infected_declared(system)))
    return replace(quiet, regimes=(), interventions=system.pulses)


def _of_block(system: System, block: Block) -> float:
    """`system` is the model whose new infections count. Raises Undecided."""
    orbit, names = orbit_of(block), block.names(range(block.size))
    value = before = math.nan
    for grid in grids(orbit, linear_gains(system, block)):
        before, value = value, _divisor(grid, names, value)
        if abs(value - before) <= AGREEMENT * value:  # the finer grid is 15 times closer at least
            break
    if value and any(rates.min() < 0 for rates in _delayed(grid)):
        # A delayed loss can let the infection grow in waves, which no count of generations shows.
        growth, turn = grid.exponent(1.0).real, grid.exponent(1 / value).imag
        if abs(turn) > _LEAST_ANGLE or (growth * (value - 1) < 0 and abs(value - 1) > AGREEMENT):
            raise Undecided(CycleReason.DELAYED_LOSS_OSCILLATES(names=names))
    return value


def _delayed(grid: Grid) -> list[np.ndarray]:
    return [rates for part in (grid.new, grid.moves) for lag, rates in part.items() if lag != PRESENT]


def _divisor(grid: Grid, names: tuple[str, ...], guess: float) -> float:
    """The root on this grid, or NaN if the grid is too coarse."""
    from scipy.optimize import brentq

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

    decay = exponent(math.inf)
    if math.isnan(decay):
        return math.nan
    if decay == -math.inf == exponent(0.0) or (decay <= noise and _adds_nothing(grid, decay)):
        return 0.0
    between = ~np.eye(len(names), dtype=bool).ravel()
    if grid.moves[PRESENT][between].min(initial=0) < -noise or decay >= -noise:
        raise Undecided(ReproductionReason.INFECTED_DO_NOT_DRAIN(names=names, seasonal=True))
    if not guess > 0:
        mean_new, mean_moves = ((x.sum(axis=0) @ grid.shares).reshape(len(names), -1) for x in (new, moves))
        averaged = abs(np.linalg.eigvals(np.linalg.pinv(mean_moves) @ mean_new)).max()
        guess = float(averaged) or 1.0
    near = centre = math.log(guess)
    if exponent(centre) == 0:
        return guess
    for reach in _REACHES:
        far = centre + math.copysign(reach, exponent(centre))
        if exponent(near) * exponent(far) <= 0:
            try:
                return math.exp(brentq(exponent, near, far, xtol=RESULT_ROUNDING))
            except ValueError:  # it met NaN
                break
        near = far
    return math.nan


def _adds_nothing(grid: Grid, decay: float) -> bool:
    """Whether neither the rates nor the pulses bring new infections."""
    return not any(rates.any() for rates in grid.new.values()) and grid.exponent(1.0).real == decay
