"""A long run from one start, and that of the drift within a counted amount of work."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SOLVER_ROUNDING, SUM_ROUNDING
from epistab._engine.deterministic.breakpoints import find_breakpoints
from epistab._engine.deterministic.fixed_step import MeshSolution, run_with_step
from epistab._engine.step_size.choice import forcing_rate
from epistab._errors import Undecided
from epistab._model.coverage import require_data
from epistab._model.scenario import Scenario
from epistab._model.system import System
from epistab._model.timeline import pulse_periods
from epistab._reasons.evidence import EvidenceReason
from epistab._structure.conservation import driving_states, fed_only_states
from epistab._studies.evidence.restart import Restart, off_beat, periods, usual_lag, usual_rate
from epistab._studies.evidence.starts import Start, sizes
from epistab._studies.forcing import depends_on_time

HUGE = 1e15  # times the model's sizes: no saturation is expected beyond it
_CONSTANT = 1e-10  # of a state's value: what the rounding of many steps moves it by at rest
_SAMPLES = 1024
_PULSE_WORK = 1e5  # of a pulse, which the solver takes outside its compiled code


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The last three quarters of a run, evenly sampled."""

    start: Start
    times: Array
    states: Array  # [time, state, path]; NaN once a path has failed
    negative: np.ndarray  # [path]: whether a compartment that feeds others went below 0
    dt: float
    escaped: bool = False  # a solution of the drift that grew beyond all bounds
    lowest: Array | None = None  # [state, path], over the whole run

    @property
    def failed(self) -> np.ndarray:
        return np.asarray(~np.isfinite(self.states[-1]).all(axis=0))

    @property
    def end(self) -> float:
        return float(self.times[-1])


def thirds(values: Array) -> list[Array]:
    return np.array_split(values, 3)


def solved(scenario: Scenario, times: Array, dt: float) -> MeshSolution:
    require_data(scenario, float(times[-1]))
    return run_with_step(scenario, times, find_breakpoints(scenario, times[-1]), dt)


def went_negative(system: System, lowest: Array, size: Array) -> np.ndarray:
    """From lowest values as [state, path]. A class that only keeps the books does not count."""
    idle = fed_only_states(system)
    rows = [i for i, state in enumerate(system.states) if not state.real and i not in idle]
    return np.asarray((lowest[rows] < -SOLVER_ROUNDING * size[rows, None]).any(axis=0))


def follow(
    scenario: Scenario,
    start: Start,
    work: float,
    done: Callable[[Trajectory], bool],
    share: float = 0.4,
    horizon: float = 0.0,
) -> Trajectory:
    """The drift, over ever longer times until `done`. A step is `share` of the shortest scale.

    Without memory each stretch goes on from the last, so a stiff beginning costs little.
    """
    system, size = scenario.system, sizes(scenario)
    driving, timed = list(driving_states(system)), depends_on_time(system)
    resumes = not (system.has_memory or timed)
    here, origin, negative = Restart(scenario, start), 0.0, np.zeros(1, dtype=bool)
    least = 0.02 * usual_rate(scenario)
    if timed:
        least = max(least, 8 * forcing_rate(here, 1000 / usual_rate(scenario)))
    pulses = sum(1 / period for period in pulse_periods(scenario))
    least = max([least, *(8 * share / period for period in periods(scenario))])
    if lag := usual_lag(scenario):
        least = max(least, min(2 / lag, usual_rate(scenario)))
    corners = np.stack([start.state, start.other])[:, :, None]
    dt = share / max(least, here.rate(np.zeros(2), corners))
    length = 1024 * dt if resumes else max(256 * dt, 8 * lag, min(horizon, 1024 * dt))
    run, failures, retries, lowest = None, [], 2, start.state
    for _ in range(24):
        if length / dt * 200 > 4 * work + 1e6 and run is None:
            break
        length = _SAMPLES * off_beat(scenario, length / _SAMPLES)
        times = np.linspace(0, length, _SAMPLES + 1)
        trial = solved(here, times, dt)
        spent = trial.work + _PULSE_WORK * pulses * length
        work -= spent + 1e5
        states = trial.states[:, :, None]
        sound = (abs(trial.states) < HUGE * size)[:, driving].all(axis=1)
        below = negative | went_negative(system, trial.lowest[:, None], size)
        rate = here.rate(times[sound][::16], states[sound][::16]) if sound.any() else 0.0
        if not sound.all():
            # True growth leaves the bounds at the same time whatever the step.
            when = min(times[np.argmin(sound)], trial.failed_at or np.inf)
            failures.append(when)
            grew = (trial.peak > 1e6 * size)[driving].any() and not (below & ~negative).any()
            if len(failures) > 2 and np.ptp(failures[-3:]) < 0.1 * when:
                lost = np.full((3, size.size, 1), np.nan)
                return Trajectory(start, np.full(3, origin + when), lost, below, dt, bool(grew))
            dt, length = dt / 4, min(length, 2 * when + 8 * dt)
            continue
        if resumes and retries and (below & ~negative).any():
            # A step fitted to a saturated start can leap over the fast region next to zero.
            dt, length, retries = dt / 4, length / 4, retries - 1
            continue
        if rate * dt > 2.5 * share and work > 0:
            dt, length = max(share / rate, dt / 16), length / 2
            continue
        if rate * dt > 2.5 * share:
            break
        late = slice(_SAMPLES // 4 + 1, None)
        lowest = np.minimum(lowest, trial.lowest[: size.size])
        run = Trajectory(
            start, origin + times[late], states[late], below, dt, lowest=lowest[:, None]
        )
        if done(run):
            break
        cost = (spent + 1) / (length / dt)
        if resumes:
            state, negative, failures = trial.states[-1], below, []
            here, origin = Restart(scenario, Start(state, state)), origin + length
            dt = min(8 * dt, share / max(least, here.rate(times[late][::16], states[late][::16])))
        longer = min(max(4 * length, horizon), 16 * length, work / cost * dt)
        if longer < (1.0 if resumes else 1.5) * length:
            break
        length = longer
    if run is None:
        raise Undecided(EvidenceReason.TOO_STIFF_TO_FOLLOW())
    return run


def is_at_rest(run: Trajectory) -> bool:
    """Every state is constant to rounding, or has all but vanished and is not coming back."""
    size = abs(run.states)
    early, _, late = (part.max(axis=0) for part in thirds(size))
    faded = (early < SUM_ROUNDING * size.max()) & (late <= early)
    return bool((faded | (np.ptp(run.states, axis=0) <= _CONSTANT * late)).all())
