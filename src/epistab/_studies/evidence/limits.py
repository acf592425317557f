"""The ultimate bounds, the long-run mean, the time average and the decay rate of an expression.

limsup f(X(t)) is read as the largest value in the last third of any run, and liminf likewise.
lim E f(X(t)) is read as the time average, if the law has settled. The limit of log f(X(t))/t is
the growth rate of the states that vanish, times the power at which f vanishes with them. The tests
that withhold a value are our own.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._analysis.linear import linearise
from epistab._analysis.mean_square import is_mean_square_stable
from epistab._errors import Undecided
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import joined
from epistab._reasons.evidence import EvidenceReason, Figure
from epistab._structure.equilibria import value_at_equilibrium
from epistab._structure.regimes import moving_indices
from epistab._studies.evidence.averages import at_two_steps, is_heavy, settled_average
from epistab._studies.evidence.boundedness import bounded
from epistab._studies.evidence.fate import extinct, persistent
from epistab._studies.evidence.groups import Group, dependants, group_of
from epistab._studies.evidence.permanence import strains
from epistab._studies.evidence.poles import refuse_crossed_poles
from epistab._studies.evidence.rarity import HELD, exponent_of, held_runs, rare_growth, sign_of
from epistab._studies.evidence.restart import is_noisy
from epistab._studies.evidence.result import Effort, LongRunValue, patiently
from epistab._studies.evidence.runs import Trajectory, thirds
from epistab._studies.evidence.starts import infected, known_equilibria, sizes, usual_state
from epistab._studies.evidence.stationarity import stationary
from epistab._studies.evidence.survey import GONE, PRESENT, extent, late_level, load, survey

_STEADY = 2e-3  # of a cycle's range: peaks this close in all thirds of a run have stopped moving
_MISSED_PEAK = 5e-3  # of that range: what samples some 20 to a period may miss of a sine's peak
_NEGLIGIBLE = 1e-4  # of the level that counts as 0: growth below it is rounding
_RESTING = 1e-4  # of the states' sizes: a settled path this close is taken to be at an equilibrium
_CUT = 0.98  # the quantile at which a heavy tail is cut, for a bound from the other side
_FAINT = 1e-3  # of its usual size: a strain that dies out slowly may linger below this
_UNDERFLOWED = 1e-250  # of a state's size: ratios and logarithms of less may be rounding
_SHRUNK = 1e-10  # a factor on vanishing states, to see how an expression follows them


@dataclass(frozen=True)
class _Watched:
    """An expression at one set of values."""

    scenario: Scenario
    expression: sp.Expr

    def at(self, times: Array, states: Array) -> Array:
        """From states as [time, state, path]."""
        scenario, system = self.scenario, self.scenario.system
        constants = scenario.parameter_values + [
            value_at_equilibrium(scenario, x) if self.expression.has(x.symbol) else 0
            for x in system.equilibrium_values
        ]
        function = _function(system, self.expression)
        return np.asarray(function([times[:, None]], np.moveaxis(states, 1, 0), constants)[0])

    def along(self, runs: list[Trajectory]) -> list[Array]:
        least = _UNDERFLOWED * sizes(self.scenario)[:, None]
        found = [self.at(x.times, np.where(abs(x.states) < least, 0.0, x.states)) for x in runs]
        if not all(np.isfinite(part).all() for part in found):
            raise Undecided(EvidenceReason.VALUE_NOT_FINITE(runs=extent(runs)))
        return found

    def floor(self, found: list[Array]) -> float:
        """What counts as 0."""
        typical = abs(self.at(np.zeros(1), usual_state(self.scenario)[None, :, None])).max()
        return GONE * float(
            max(typical if np.isfinite(typical) else 0.0, *(abs(x).max() for x in found))
        )

    @property
    def states(self) -> list[int]:
        return [i for i, x in enumerate(self.scenario.system.symbols) if self.expression.has(x)]


@memoised
def _function(system: System, expression: sp.Expr) -> Callable[..., Array]:
    return numeric([expression], [TIME], system.symbols, system.constant_symbols)


def long_run_value(
    scenario: Scenario, name: str, expression: sp.Expr, *, seed: int, thorough: bool
) -> LongRunValue:
    """`name` is limsup, liminf, long_run_mean, time_average or decay_rate."""
    measure = {"time_average": _time_average, "decay_rate": _decay_rate}.get(name)
    attempt = partial(measure or partial(_limit, name), _Watched(scenario, expression))
    return patiently(LongRunValue, scenario, attempt, seed, thorough)


def _answer(found: Figure, runs: list[Trajectory]) -> LongRunValue:
    value, error = found
    note = EvidenceReason.LONG_RUN_VALUE(value=value, error=error, runs=extent(runs))
    return LongRunValue((float(value - error), float(value + error)), note)


def _runs(scenario: Scenario, effort: Effort) -> list[Trajectory]:
    """Unless they misrepresent the long run."""
    runs = survey(scenario, effort)
    refuse_crossed_poles(scenario, runs, effort.seed)
    for group in strains(scenario):
        faint = any((thirds(load(scenario, run, group))[-1] < GONE).all() for run in runs)
        if faint and sign_of(exponent_of(scenario, group, effort)) in (0, 1):
            raise Undecided(EvidenceReason.INFECTION_MAY_RETURN())
    return runs


def _limit(name: str, watched: _Watched, effort: Effort) -> LongRunValue:
    scenario = watched.scenario

    def values(finer: int) -> list[Array]:
        return watched.along(survey(scenario, effort._replace(finer=finer)))

    found, runs = values(1), _runs(scenario, effort)
    floor = watched.floor(found)
    if not is_noisy(scenario):
        (first, error), (value, fine) = (_ultimate(name, x, floor) for x in (found, values(2)))
        return _answer(Figure(value, max(error, fine) + abs(value - first)), runs)
    if (spread := np.ptp([thirds(x)[-1] for x in found])) <= 1e3 * floor:
        if name == "long_run_mean" and not _moments_follow(scenario, runs[0]):
            return LongRunValue(None, EvidenceReason.RARE_PATHS_MAY_CARRY_MEAN())
        return _answer(Figure(float(found[0][-1].mean()), 2 * spread + floor), runs)
    if name != "long_run_mean":
        if not _dying(scenario, effort) and stationary(scenario, effort).value:
            return _recurring(name == "limsup", found, runs, floor)
        note = EvidenceReason.VALUE_STILL_RANDOM(spread=spread, runs=extent(runs))
        return LongRunValue(None, note)
    return _answer(at_two_steps(lambda finer: _mean(values(finer), floor)), runs)


def _recurring(
    above: bool, parts: list[Array], runs: list[Trajectory], floor: float
) -> LongRunValue:
    """Under an ergodic law every path keeps passing each quantile, which bounds one side."""
    value, error = late_level(parts, _CUT if above else 1 - _CUT)
    error += _FAINT * floor / GONE
    end = value - error if above else value + error
    note = EvidenceReason.LEVEL_RECURS(bound=end, above=above, runs=extent(runs))
    return LongRunValue((end, math.inf) if above else (-math.inf, end), note)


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


def _mean(parts: list[Array], floor: float) -> Figure:
    values = np.concatenate(parts, axis=1)
    squares = np.sort((values - values.mean()).ravel() ** 2)
    if is_heavy(parts) or squares[-len(squares) // 1000 :].sum() > 0.25 * squares.sum():
        raise Undecided(EvidenceReason.MEAN_HEAVY_TAILED())
    if values.mean(axis=1).var() > 4 * values.var(axis=1).mean() / values.shape[1]:
        raise Undecided(EvidenceReason.MEAN_NOT_STATIONARY())  # the paths move in step
    return settled_average(parts, floor)


def _moments_follow(scenario: Scenario, run: Trajectory) -> bool:
    """Whether the paths rest at an equilibrium that attracts in mean square too."""
    driving = moving_indices(scenario.system)
    for point in known_equilibria(scenario):
        if (abs(run.states[-1, :, 0] - point.state) < _RESTING * sizes(scenario))[driving].all():
            local = linearise(scenario, point)
            if local.noise_vanishes and not local.why_no_linear_noise:
                return bool(is_mean_square_stable(local.stochastic.linear))
    return False


def _dying(scenario: Scenario, effort: Effort) -> Group | None:
    """The strains that die out at a rate that all starts share, if the runs still hold some."""
    runs, found = survey(scenario, effort), set[int]()
    for group in strains(scenario):
        lingers = any(load(scenario, run, group).max() > GONE for run in runs)
        if lingers and not found >= set(group):
            falls = sign_of(exponent_of(scenario, group, effort)) == -1
            found |= set(group if falls and extinct(scenario, effort, group).value else ())
    return group_of(scenario, found) if found else None


def _shrunk(run: Trajectory, rows: list[int], factor: float) -> Trajectory:
    states = run.states.copy()
    states[:, rows] *= factor
    return replace(run, states=states)


def _time_average(watched: _Watched, effort: Effort) -> LongRunValue:
    scenario = watched.scenario
    runs = _runs(scenario, effort)
    # The last of a dying infection may take long, and adds nothing in the end.
    dying = _dying(scenario, effort)

    def values(finer: int) -> list[Array]:
        if not dying:
            return watched.along(survey(scenario, effort._replace(finer=finer)))
        held = held_runs(scenario, dying, effort._replace(finer=finer))[0]
        return watched.along([_shrunk(x, sorted(dependants(scenario, dying)), 0.0) for x in held])

    floor = watched.floor(found := values(1))
    if not is_heavy(found) or np.ptp(np.concatenate(found, axis=1)) <= 1e3 * floor:
        return _answer(at_two_steps(lambda finer: settled_average(values(finer), floor)), runs)
    # Cutting one tail moves the average one way, and leaves a finite variance if it was the only.
    heavy, pooled = EvidenceReason.MEAN_HEAVY_TAILED(), np.concatenate(found, axis=1)
    if not ((pooled >= 0).all() or (pooled <= 0).all()):
        return LongRunValue(None, heavy)
    side, top = (1 if pooled.max() > 0 else -1), np.quantile(abs(pooled), _CUT)
    value, error = at_two_steps(
        lambda finer: settled_average([np.minimum(abs(x), top) for x in values(finer)], floor)
    )
    end = side * max(value - error, 0.0)
    note = EvidenceReason.ONE_SIDED_BOUND(bound=end, lower=side > 0, runs=extent(runs))
    return LongRunValue((end, math.inf) if side > 0 else (-math.inf, end), joined(heavy, note))


def _decay_rate(watched: _Watched, effort: Effort) -> LongRunValue:
    scenario, runs = watched.scenario, _runs(watched.scenario, effort)
    pool = dependants(scenario, infected(scenario.system))
    own = [index for index in watched.states if index in pool] or watched.states
    if (group := group_of(scenario, own) if own else None) and (
        power := _power(watched, group, runs)
    ):
        if (gone := extinct(scenario, effort, own)).value:
            value, error = rare_growth(scenario, group, effort)
            held = held_runs(scenario, group, effort)[0]
            # In a product, such as of two strains, the factors may fall at different rates.
            scaled = [_shrunk(x, list(group), _SHRUNK**2 / HELD) for x in held]
            early, _, late = thirds(np.log(np.concatenate(watched.along(scaled), axis=1)))
            if not abs(late.mean() - early.mean()) < 1 + early.std(axis=1).mean():
                return LongRunValue(None, EvidenceReason.RARE_GROWTH_NOT_FOLLOWED())
            return _answer(Figure(power * value, abs(power) * error), held)
        if gone.value is None:
            return LongRunValue(None, gone.note)
        if persistent(scenario, effort, own).value and bounded(scenario, effort).value:
            return LongRunValue(
                (0.0, 0.0), EvidenceReason.NEITHER_GROWS_NOR_DECAYS(runs=extent(runs))
            )

    def slopes(finer: int) -> Figure:
        seen = survey(scenario, effort._replace(finer=finer))
        pairs = zip(seen, watched.along(seen), strict=True)
        rates = [np.diff(np.log(x), axis=0) / np.diff(run.times)[:, None] for run, x in pairs]
        if not all(np.isfinite(part).all() for part in rates):
            raise Undecided(EvidenceReason.VALUE_NOT_FINITE(runs=extent(seen)))
        if is_heavy(rates):
            raise Undecided(EvidenceReason.MEAN_HEAVY_TAILED())
        return settled_average(rates, PRESENT / extent(seen).until)

    return _answer(at_two_steps(slopes), runs)


def _power(watched: _Watched, group: Group, runs: list[Trajectory]) -> float | None:
    """The p for which shrinking a rare group by c changes the expression by c^p, if one does."""
    scenario, rows = watched.scenario, list(group)
    states = np.concatenate([run.states[-1:] for run in runs], axis=2)
    if watched.expression.has(TIME):
        return None
    found = []
    for factor in (_SHRUNK**2, _SHRUNK**3):
        states[:, rows] = factor * sizes(scenario)[rows, None]
        found.append(watched.at(np.zeros(1), states))
    powers = np.log(found[1] / found[0]) / np.log(_SHRUNK)
    return round(float(powers.mean()), 6) if np.ptp(powers) < 1e3 * SOLVER_ROUNDING else None
