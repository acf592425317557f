"""Long random paths under the default scheme, at a step that trial paths choose."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from epistab._algebra.numeric import Array
from epistab._engine.schedule import Schedule, plan_steps
from epistab._engine.schemes import choose_scheme, second_try
from epistab._engine.schemes.base import Scheme
from epistab._engine.step_size.choice import forcing_rate
from epistab._engine.stepping.job import Job
from epistab._model.scenario import Scenario
from epistab._model.system import memoised
from epistab._model.timeline import pulse_periods
from epistab._studies.evidence.restart import Restart, off_beat, periods, usual_rate
from epistab._studies.evidence.result import Effort
from epistab._studies.evidence.runs import Trajectory, went_negative
from epistab._studies.evidence.starts import Start, sizes, spread_starts
from epistab._studies.forcing import depends_on_time

SAMPLES = 1024
_SHARES = {1: 0.04, 2: 0.12}  # a step as a share of the shortest usual time scale, by weak order
_STABLE = 0.4  # the same of the shortest that a far start meets: accuracy matters little there
_TRIAL_STEPS, _TRIAL_PATHS = 1024, 8
_MOST_PULSES = 2000  # each is planned outside the compiled code


@dataclass(frozen=True)
class Pace:
    """Far starts are stiff at first, so a run takes steps of `first` until `lead`."""

    scheme: Scheme
    first: float
    lead: float
    dt: float
    rate: float  # the fastest usual one

    def schedule(self, model: Scenario, times: Array, finer: int = 1) -> Schedule:
        whole = plan_steps(model, self.dt / finer, times)
        if self.first >= self.dt:
            return whole
        record = min(int(np.searchsorted(times, self.lead)), len(times) - 1)
        early = plan_steps(model, self.first / finer, times[: record + 1])
        rest = whole.segments[np.flatnonzero(whole.segments["record"] == record)[0] + 1 :]
        return replace(whole, segments=np.concatenate([early.segments, rest]))


def noisy_starts(scenario: Scenario, effort: Effort) -> list[Start]:
    return spread_starts(scenario, 6 if effort.thorough else 4, effort.seed, swings=False)


def pace_for(scenario: Scenario, starts: list[Start], effort: Effort) -> Pace:
    models = [Restart(scenario, start, noise=True) for start in starts]
    scheme, least = choose_scheme(models[-1], None), 0.02 * usual_rate(scenario)
    share = _SHARES[min(int(scheme.weak_order), 2)]
    if depends_on_time(scenario.system):
        forced = 4 * forcing_rate(models[0], 1000 / usual_rate(scenario))
        least = max([least, forced, *(1 / period for period in periods(scenario))])
    pairs = zip(models, starts, strict=True)
    fastest = max(x.rate(np.zeros(2), np.stack([at.state[:, None]] * 2)) for x, at in pairs)
    first = min(_STABLE / 2 / max(least, fastest), share / least)
    for steps in (_TRIAL_STEPS, 4 * _TRIAL_STEPS, 16 * _TRIAL_STEPS):
        times = np.linspace(0, steps * first, 33)
        schedule = plan_steps(models[0], first, times)
        found = [_rates(Job(x, scheme, schedule, effort.seed), x) for x in models]
        early, late = np.maximum(found, least).T
        # An outbreak may be faster than the start that it comes from.
        first, usual = min(first, 2 * _STABLE / early.max()), float(np.median(late))
        if late.max() * share < _STABLE * usual and usual * times[-1] > 50:
            break
    dt = min(share / usual, _STABLE / late.max()) / (1.5 if effort.thorough else 1)
    if scenario.system.has_memory:  # the past is stored at one step
        dt = first = min(dt, 2 * first)
    return Pace(scheme, first, float(times[-1]), dt, usual)


def _rates(job: Job, model: Restart) -> tuple[float, float]:
    """The fastest in each half of a trial run."""
    states, times = job.run(0, _TRIAL_PATHS, job.workspace())[0], job.schedule.times
    alive = np.isfinite(states).all(axis=(0, 1))
    if not alive.any():
        return 0.0, 0.0
    early, late = np.array_split(np.arange(len(times)), 2)
    early_rate, late_rate = (model.rate(times[x], states[x][..., alive]) for x in (early, late))
    return early_rate, late_rate


def path_count(effort: Effort) -> int:
    """From each start. A longer run has fewer."""
    return (64 if effort.thorough else 32) // (2 if effort.longer > 1 else 1)


def horizon(scenario: Scenario, model: Scenario, pace: Pace, effort: Effort, paths: int) -> float:
    """The time that so many paths in all reach with the work allowed."""
    short = plan_steps(model, pace.dt, np.array([0.0, 2**14 * pace.dt]))
    cost = 2 * len(sizes(scenario)) + 0.3 * Job(model, pace.scheme, short, 0).memory.products
    steps = (4e8 if effort.thorough else 1e8) * effort.longer / (cost * paths)
    end = max(float(np.clip(steps, 2 * SAMPLES, 2**22)) * pace.dt, 8 * pace.lead)
    pulses = pulse_periods(scenario)
    return min([end, *(_MOST_PULSES * effort.longer * period for period in pulses)])


@memoised
def survey_pace(scenario: Scenario, effort: Effort) -> Pace:
    return pace_for(scenario, noisy_starts(scenario, effort), effort)


def noisy_survey(scenario: Scenario, effort: Effort) -> list[Trajectory]:
    """If the scheme takes paths where the model cannot go, the positive one runs them again."""
    starts, paths = noisy_starts(scenario, effort), path_count(effort)
    pace = survey_pace(scenario, effort._replace(longer=1, finer=1))
    models = [Restart(scenario, start, noise=True) for start in starts]
    end = horizon(scenario, models[0], pace, effort, paths * len(starts))
    times = np.arange(SAMPLES + 1, dtype=np.float64) * off_beat(scenario, end / SAMPLES)
    schedule, late = pace.schedule(models[0], times, effort.finer), slice(SAMPLES // 4 + 1, None)
    system, runs = scenario.system, []
    for index, (model, start) in enumerate(zip(models, starts, strict=True)):
        job = Job(model, pace.scheme, schedule, effort.seed)
        states, lowest = job.run(index * paths, paths, job.workspace())
        below = [name for name, low in zip(system.names, lowest, strict=True) if (low < 0).any()]
        below = [name for name in below if not system.states[system.names.index(name)].real]
        if scheme := second_try(model, pace.scheme.name, below, bool(np.isnan(states[-1]).any())):
            job = Job(model, scheme, schedule, effort.seed)
            states, lowest = job.run(index * paths, paths, job.workspace())
        negative = went_negative(system, lowest, sizes(scenario))
        dt = min(pace.first, pace.dt) / effort.finer
        runs.append(Trajectory(start, times[late], states[late], negative, dt, lowest=lowest))
    return runs
