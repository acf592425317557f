"""The ultimate bounds and the long-run mean of an expression.

limsup f(X(t)) is read as the largest value in the last third of any run, and liminf likewise.
lim E f(X(t)) is read as the mean m of the time averages of n paths, within m +- z s / sqrt(n)
for their standard deviation s, plus the change on halving the step. The tests that withhold a
value are our own.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._analysis.linear import linearise
from epistab._analysis.mean_square import is_mean_square_stable
from epistab._errors import Undecided
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons.evidence import EvidenceReason
from epistab._structure.conservation import driving_states
from epistab._structure.equilibria import value_at_equilibrium
from epistab._studies.evidence.long_run import GONE, extent, invasion_sign, usable_runs
from epistab._studies.evidence.poles import refuse_crossed_poles
from epistab._studies.evidence.restart import is_noisy
from epistab._studies.evidence.result import LongRunValue, or_undecided
from epistab._studies.evidence.runs import Trajectory, thirds
from epistab._studies.evidence.starts import infected, known_equilibria, sizes

_Z = 2.62  # Student's 99% point for the fewest paths used
_STEADY = 2e-3  # of a cycle's range: peaks this close in all thirds of a run have stopped moving
_MISSED_PEAK = 5e-3  # of that range: what samples some 20 to a period may miss of a sine's peak
_NEGLIGIBLE = 1e-4  # of the level that counts as 0: growth below it is rounding
_RESTING = 1e-4  # of the states' sizes: a settled path this close is taken to be at an equilibrium


@or_undecided(LongRunValue)
def long_run_value(
    scenario: Scenario, name: str, expression: sp.Expr, *, seed: int, thorough: bool
) -> LongRunValue:
    system = scenario.system
    if name == "time_average":  # where the paths share one settled law, the two agree
        name = "long_run_mean"
    equilibrium_values = [
        value_at_equilibrium(scenario, x) if expression.has(x.symbol) else 0
        for x in system.equilibrium_values
    ]
    function, constants = (
        _function(system, expression),
        [*scenario.parameter_values, *equilibrium_values],
    )

    def values(finer: int) -> list[Array]:
        runs = usable_runs(scenario, seed, thorough, finer)
        found = [
            function([run.times[:, None]], np.moveaxis(run.states, 1, 0), constants)[0]
            for run in runs
        ]
        if not all(np.isfinite(part).all() for part in found):
            raise Undecided(EvidenceReason.VALUE_NOT_FINITE(runs=extent(runs)))
        return found

    runs, found = usable_runs(scenario, seed, thorough), values(1)
    refuse_crossed_poles(scenario, runs, seed)
    typical = abs(function([0.0], sizes(scenario), constants)[0])
    floor = GONE * max(typical if np.isfinite(typical) else 0.0, *(abs(x).max() for x in found))
    if name == "decay_rate":
        return _decay_rate(runs, found)
    ill = infected(system)
    faint = ill and any(
        (GONE * sizes(scenario)[ill] > abs(x.states[-1, ill]).T).all() for x in runs
    )
    if faint and invasion_sign(scenario, seed, thorough)[0] in (0, 1):
        return LongRunValue(None, EvidenceReason.INFECTION_MAY_RETURN())
    if not is_noisy(scenario):
        (first, error), (value, fine) = (_ultimate(name, x, floor) for x in (found, values(2)))
        error = max(error, fine) + abs(value - first)
    elif (spread := np.ptp([thirds(x)[-1] for x in found])) <= 1e3 * floor:
        if name == "long_run_mean" and not _moments_follow(scenario, runs[0]):
            return LongRunValue(None, EvidenceReason.RARE_PATHS_MAY_CARRY_MEAN())
        value, error = float(found[0][-1].mean()), 2 * spread + floor
    elif name == "long_run_mean":
        (first, error), (value, fine) = _mean(found), _mean(values(2))
        # The bias of a first-order scheme is about the change on halving its step.
        error = max(error, fine) + abs(value - first)
    else:
        note = EvidenceReason.VALUE_STILL_RANDOM(spread=spread, runs=extent(runs))
        return LongRunValue(None, note)
    note = EvidenceReason.LONG_RUN_VALUE(value=value, error=error, runs=extent(runs))
    return LongRunValue((float(value - error), float(value + error)), note)


def _decay_rate(runs: list[Trajectory], found: list[Array]) -> LongRunValue:
    pairs = zip(runs, found, strict=True)
    slopes = np.concatenate([np.log(x[-1] / x[0]) / np.ptp(run.times) for run, x in pairs])
    if not np.isfinite(slopes).all():
        raise Undecided(EvidenceReason.VALUE_NOT_FINITE(runs=extent(runs)))
    value, error = float(slopes.mean()), float(np.ptp(slopes))
    note = EvidenceReason.LONG_RUN_VALUE(value=value, error=error, runs=extent(runs))
    return LongRunValue((value - error, value + error), note)


@memoised
def _function(system: System, expression: sp.Expr) -> Callable[..., Array]:
    return numeric([expression], [TIME], system.symbols, system.constant_symbols)


def _ultimate(name: str, solutions: list[Array], floor: float) -> tuple[float, float]:
    """The value over solutions without noise, and its error."""
    sign, levels, errors = -1 if name == "liminf" else 1, [], []
    for values in (sign * x[:, 0] for x in solutions):
        parts = thirds(values)
        early, middle, late = (part.max() for part in parts)
        change, swing = abs(late - middle), np.ptp(parts[-1])
        crossings = np.count_nonzero(np.diff(parts[-1] > parts[-1].mean()))
        if crossings >= 6 and swing > floor and np.ptp([early, middle, late]) < _STEADY * swing:
            if name == "long_run_mean":
                raise Undecided(EvidenceReason.VALUE_OSCILLATES())
            errors.append(_MISSED_PEAK * swing)
        elif np.ptp(values) <= floor or swing <= 0.1 * np.ptp(parts[1]) <= 0.01 * np.ptp(parts[0]):
            errors.append(2 * swing + floor)
        else:
            raise Undecided(EvidenceReason.VALUE_NOT_SETTLED(change=change))
        if abs(values[-1]) > 2 * abs(parts[0]).max() > 0 and abs(values[-1]) > _NEGLIGIBLE * floor:
            raise Undecided(EvidenceReason.VALUE_STILL_GROWING())
        levels.append(late)
    if name == "long_run_mean" and np.ptp(levels) > 2 * max(errors):
        raise Undecided(EvidenceReason.LIMIT_DEPENDS_ON_START())
    return sign * max(levels), max(errors)


def _mean(ensembles: list[Array]) -> tuple[float, float]:
    """The mean of the paths' time averages, and the half-width of its 99% interval."""
    values = np.concatenate(ensembles, axis=1)
    squares = np.sort((values - values.mean()).ravel() ** 2)
    if squares[-len(squares) // 1000 :].sum() > 0.25 * squares.sum():
        raise Undecided(EvidenceReason.MEAN_HEAVY_TAILED())

    def half_width(samples: Array) -> float:
        return float(_Z * samples.std(ddof=1) / np.sqrt(samples.size))

    early, _, late = (part.mean(axis=0) for part in thirds(values))
    averages = values.mean(axis=0)
    apart = any(
        abs(x.mean() - averages.mean()) > 1.6 * half_width(x.mean(axis=0)) for x in ensembles
    )
    in_step = values.mean(axis=1).var() > 4 * values.var(axis=1).mean() / values.shape[1]
    if apart or in_step or abs((late - early).mean()) > 1.4 * half_width(late - early):
        raise Undecided(EvidenceReason.MEAN_NOT_STATIONARY())
    return float(averages.mean()), half_width(averages)


def _moments_follow(scenario: Scenario, run: Trajectory) -> bool:
    """Whether the paths rest at an equilibrium that attracts in mean square too."""
    driving = list(driving_states(scenario.system))
    for point in known_equilibria(scenario):
        if (abs(run.states[-1, :, 0] - point.state) < _RESTING * sizes(scenario))[driving].all():
            local = linearise(scenario, point)
            if local.noise_vanishes and not local.why_no_linear_noise:
                return bool(is_mean_square_stable(local.stochastic.linear))
    return False
