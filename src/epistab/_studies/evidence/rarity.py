"""How fast a group of states grows while it is rare, and the others follow their own equations.

The group starts far below any level at which it could act on itself or on them. It is scaled back
to that level as the run goes, and the logarithms of the factors add up to log|x(t)|, which cannot
underflow. This is elementary.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._analysis.invasion import invasion
from epistab._engine.growth.renormalised import linear_memory_rows
from epistab._engine.stepping.job import Job
from epistab._errors import Undecided
from epistab._model.scenario import Scenario
from epistab._model.system import memoised
from epistab._reasons.evidence import EvidenceReason, Figure
from epistab._reasons.invasion import InvasionReason
from epistab._studies.evidence.averages import at_two_steps, is_heavy, settled_average
from epistab._studies.evidence.groups import Group, group_of
from epistab._studies.evidence.paths import horizon, pace_for, path_count
from epistab._studies.evidence.restart import Restart, is_noisy, off_beat, usual_rate
from epistab._studies.evidence.result import Effort
from epistab._studies.evidence.runs import Trajectory
from epistab._studies.evidence.starts import (
    infected,
    keeps_history,
    known_equilibria,
    sizes,
    spread_states,
    starts_near,
)

HELD = 1e-120  # of the states' sizes: midway between what is felt and what underflows
_MOST_CHANGE = 1e100  # between two scalings
_STRETCH = 100  # fastest time scales between two scalings, at most
_FEWEST_STRETCHES = 256


def sign_of(exponent: Figure | None) -> int | None:
    """0 if it is too close to tell."""
    if exponent is None:
        return None
    return int(exponent.value > exponent.error) - int(exponent.value < -exponent.error)


@memoised
def exponent_of(scenario: Scenario, states: Group, effort: Effort) -> Figure | None:
    """That of the states' group. None where there is none, or it depends on the start."""
    ill, group = set(infected(scenario.system)), group_of(scenario, states)
    found = None
    if ill and ill <= set(group or states):
        if not all(point.isolated for point in known_equilibria(scenario)):
            return None
        found = _invasion(scenario, effort.seed, None)
        if found is None or (sign_of(found) == 0 and found.error > SOLVER_ROUNDING):
            width = (0.01 if effort.thorough else 0.04) / effort.longer
            found = _invasion(scenario, effort.seed, width)
        if found is not None:
            return found
    if group and (own := tuple(i for i in group if i in ill)) and own != group:
        group = group_of(scenario, own) or group  # the others follow, and may fade more slowly
    return held_exponent(scenario, group, effort) if group else None


@memoised
def _invasion(scenario: Scenario, seed: int, width: float | None) -> Figure | None:
    found = invasion(scenario, seed=seed, width=width or 1.0, simulate=width is not None)
    if found.exponent is None or found.note.has(InvasionReason.UNINFECTED_FROM_START):
        return None
    low, high = found.interval or (found.exponent, found.exponent)
    return Figure(found.exponent, max(high - found.exponent, found.exponent - low))


def held_exponent(scenario: Scenario, group: Group, effort: Effort) -> Figure | None:
    try:
        return rare_growth(scenario, group, effort)
    except Undecided:
        return None


def rare_growth(scenario: Scenario, group: Group, effort: Effort) -> Figure:
    """Raises Undecided unless all starts and paths share it."""

    def estimate(finer: int) -> Figure:
        rates = held_runs(scenario, group, effort._replace(finer=finer))[1]
        if is_heavy(rates):
            raise Undecided(EvidenceReason.MEAN_HEAVY_TAILED())
        return settled_average(rates, SOLVER_ROUNDING * usual_rate(scenario))

    return at_two_steps(estimate)


@memoised
def held_runs(
    scenario: Scenario, group: Group, effort: Effort
) -> tuple[list[Trajectory], list[Array]]:
    """And for each the group's growth rate up to each sample, as [time, path]."""
    if keeps_history(scenario) or scenario.system.demographic:
        raise Undecided(EvidenceReason.RARE_GROWTH_NOT_FOLLOWED())
    random, rows = np.random.default_rng(effort.seed), list(group)
    wishes = spread_states(scenario, 4, random)
    wishes[:, rows] = HELD * sizes(scenario)[rows]
    starts = starts_near(scenario, wishes, random, swings=False)
    pace, noisy = pace_for(scenario, starts, effort), is_noisy(scenario)
    models = [Restart(scenario, start, noise=True) for start in starts]
    end = horizon(scenario, models[0], pace, effort, 2 * path_count(effort) * len(starts))
    fastest = pace.rate * max(1.0, pace.dt / pace.first)
    count = max(_FEWEST_STRETCHES, int(end * fastest / _STRETCH))
    times = np.arange(count + 1, dtype=np.float64) * off_beat(scenario, end / count)
    schedule, late = pace.schedule(models[0], times, effort.finer), slice(count // 4 + 1, None)
    paths, runs, rates = path_count(effort) if noisy else 1, [], []
    for index, (model, start) in enumerate(zip(models, starts, strict=True)):
        job = Job(model, pace.scheme, schedule, effort.seed)
        hold = partial(_held_block, job, model, rows, HELD * sizes(scenario)[rows])
        blocks = map(hold, range(index * paths, (index + 1) * paths, job.program.layout.lanes))
        states, factors = (
            np.concatenate(x, axis=-1)[..., :paths] for x in zip(*blocks, strict=True)
        )
        if not (np.isfinite(states).all() and (abs(np.log(factors)) < np.log(_MOST_CHANGE)).all()):
            raise Undecided(EvidenceReason.RARE_GROWTH_NOT_FOLLOWED())
        runs.append(Trajectory(start, times[late], states[late], np.zeros(paths, bool), pace.dt))
        rates.append(np.log(factors[late]) / times[1])
    return runs, rates


def _held_block(
    job: Job, model: Scenario, group: list[int], level: Array, first: int
) -> tuple[Array, Array]:
    """The states as [time, state, path], and the factors that the group grew by."""
    layout, workspace = job.program.layout, job.workspace()
    present = layout.states + np.array(group)
    stored = np.append(present, linear_memory_rows(job, model.system, group))
    ends = (np.flatnonzero(job.schedule.segments["record"] >= 0) + 1).tolist()
    rows, advance = workspace.reshape(-1, layout.lanes), job.resumable(first, workspace)
    states = np.empty((len(ends), job.states, layout.lanes))
    factors, weights = np.empty((len(ends), layout.lanes)), 1 / (len(group) * level)
    for index, (start, end) in enumerate(zip([0, *ends], ends, strict=False)):
        advance(start, end)
        factors[index] = weights @ abs(rows[present])
        rows[stored] /= factors[index]
        states[index] = rows[layout.states : layout.states + job.states]
    return states, factors
