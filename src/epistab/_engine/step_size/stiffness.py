"""Steps longer than a model's fastest time scale: how long they may be, and what they hide.

The step is a share of the slowest modes that must be followed, among the eigenvalues of the
drift's Jacobian A. Noise and memory count after the damping (I - dt A)^-1 of one implicit step.
These are rules of thumb of ours, and a comparison of a step with its half checks them.
Contact sums that the scheme takes explicitly count as memory does.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epistab._algebra.numeric import Array
from epistab._engine.ensemble import Ensemble
from epistab._engine.events import without_events
from epistab._engine.schedule import dividing_step, plan_steps, round_down
from epistab._engine.schemes.implicit import GAMMA, IMPLICIT, sums_are_explicit
from epistab._engine.step_size.chain_rule import Sampled, factored
from epistab._engine.step_size.event_pace import event_pace, in_each_regime
from epistab._engine.stepping.job import Job
from epistab._errors import InputError
from epistab._model.rewriting import without_noise
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import Note
from epistab._reasons.solvers import SolverReason
from epistab._structure.jacobian import (
    symbolic_jacobian,
)

_DRIFT_SHARE, _NOISE_SHARE = 0.02, 0.005  # of a time scale; the drift has the higher order
_FEWEST_STEPS = 1000
_MOST_TRIAL_WORK = 5 * 10**7  # steps, times the states and the products of the memory
_STIFF = 2000  # lifetimes in a run, below which a mode is cheap enough to follow
_GAP = 30  # between the rates that are followed and those that are stepped over
_STEP_AGREEMENT = 1e-3  # of each state's size, between a step and its half
_TRIAL_PATHS, _TRIAL_TIMES = 8, 200
_LOST_VARIANCE, _FASTEST_GROWTH = 0.05, 0.5
# What rounding leaves of a state or of a variance, as a share of the largest one. The variances
# have passed through a linear solver, and so have lost a digit more.
_STATE_ROUNDING, _VARIANCE_ROUNDING = 1e-15, 1e-14
_LARGEST_ENTRY = 1e50  # keeps squares and products of the Jacobians finite
# The cube of the states, times the matrices that are decomposed: a large model has fewer judged.
_MOST_MATRIX_WORK, _FEWEST_TIMES, _WARNING_TIMES = 5 * 10**7, 6, 40


@dataclass(frozen=True)
class _Jacobians:
    """At one time."""

    drift: Array  # in the present states
    # The explicit terms, as if the past were the present, add by_term @ of_terms to that.
    by_term: Array  # [row, term]
    of_terms: Array  # [term, state]
    noise: list[tuple[list[int], Array]]  # for each Brownian motion its rows, and [row, state]
    fields: Array  # the noises themselves, as [row, motion]


def slow_step(scenario: Scenario, until: float, forcing: float) -> float:
    """A share of the slow time scales, and short enough for the drift alone to have converged."""
    times = np.linspace(0, until, _TRIAL_TIMES + 1)
    dt = round_down(1 / max(_FEWEST_STEPS / until, forcing / _NOISE_SHARE))
    averaged = without_events(scenario)
    quiet = Scenario(without_noise(averaged.system), scenario.changes)
    while not _converged(quiet, dt, times):
        dt = round_down(dt / 2)
    while True:
        states = _trial(scenario, dt, times)
        at = _judged(scenario.system, np.arange(len(times)), len(times))
        regimes = in_each_regime(scenario.system, states[at])
        local = (_jacobians(averaged, times[at], x) for x in regimes)
        needed = max(_steps_needed(each, dt, until) for each in local)
        wanted = 1 / max(needed, event_pace(scenario, times, states) / _DRIFT_SHARE, 1 / dt)
        if wanted >= dt / 4:
            return round_down(wanted)
        dt = round_down(max(wanted, dt / 50))


def _judged(system: System, indices: NDArray[np.int_], most: int) -> NDArray[np.int_]:
    """At most so many of the times, evenly spread."""
    count = min(most, max(_MOST_MATRIX_WORK // len(system.states) ** 3, _FEWEST_TIMES))
    return indices[:: -(-len(indices) // count)]


def _trial(scenario: Scenario, dt: float, times: Array, parts: int = 1) -> Array:
    schedule = plan_steps(scenario, dividing_step(dt, times[1]) / parts, times)
    job = Job(scenario, IMPLICIT, schedule, seed=0)
    if schedule.cells * (len(scenario.system.states) + job.memory.products) > _MOST_TRIAL_WORK:
        raise InputError(
            f"the implicit method found no step above {dt:g} that suits this model; its solution "
            "may blow up, be chaotic, or have no slow time scale",
            "Simulate a shorter time, or choose the step yourself with --dt.",
        )
    return job.run(0, _TRIAL_PATHS, job.workspace())[0]


def _converged(scenario: Scenario, dt: float, times: Array) -> bool:
    coarse, fine = (_trial(scenario, dt, times, parts)[..., 0] for parts in (1, 2))
    sizes = abs(fine).max(axis=0)
    # A state that is 0 but for rounding never agrees with itself.
    return bool(
        (abs(coarse - fine) <= _STEP_AGREEMENT * sizes + _STATE_ROUNDING * sizes.max()).all()
    )


def _steps_needed(along: Iterator[_Jacobians], dt: float, until: float) -> float:
    """In a unit of time. Noise and memory count as far as a step of dt lets them through."""
    modes, memory, noise, noisy = [], 0.0, [], False
    for local in along:
        noisy = noisy or bool(local.fields.any())
        modes.append(np.linalg.eigvals(local.drift))
        through = np.linalg.pinv(np.eye(len(local.drift)) - dt * local.drift)
        if local.of_terms.size:
            modes.append(np.linalg.eigvals(local.drift + local.by_term @ local.of_terms))
            memory = max(memory, _radius(abs(local.of_terms) @ abs(through @ local.by_term)))
        squares = ((through[:, rows] @ matrix) ** 2 for rows, matrix in local.noise)
        noise.append(_radius(sum(squares, np.zeros_like(through))))
    drift = max(_slow_rate(each, until, noisy) for each in modes)
    # The median, since a square-root noise is infinitely steep at 0.
    return float((drift + memory) / _DRIFT_SHARE + np.median(noise) / _NOISE_SHARE)


def _radius(matrix: Array) -> float:
    return float(abs(np.linalg.eigvals(matrix)).max())


def _slow_rate(modes: np.ndarray, until: float, noisy: bool) -> float:
    """The fastest rate below the first wide gap that has only quickly dying modes above it.

    Noise keeps even the slowest mode stirred, so then that one is always followed.
    """
    modes = modes[np.argsort(abs(modes))]
    rates = abs(modes)
    stiff = (-modes.real > abs(modes.imag) / 3) & (-modes.real * until > _STIFF)
    for index, below in enumerate([rates[0] if noisy else 0.0, *rates[:-1]]):
        if stiff[index:].all() and rates[index] >= _GAP * below:
            return float(below)
    return float(rates[-1])


def hidden_by_step(scenario: Scenario, ensemble: Ensemble) -> list[Note]:
    """Warnings on what the implicit method has damped, judged along the mean path."""
    if ensemble.method != IMPLICIT.name:
        return []
    if ensemble.deterministic:
        scenario = Scenario(without_noise(scenario.system), scenario.changes)
    finite = np.flatnonzero(np.isfinite(ensemble.mean).all(axis=1))
    at = _judged(scenario.system, finite, _WARNING_TIMES)
    dt = float(ensemble.dt or 0)
    along = list(_jacobians(scenario, ensemble.times[at], ensemble.mean[at, :, None]))
    rate = max(float(np.linalg.eigvals(local.drift).real.max()) for local in along)
    if rate * dt > _FASTEST_GROWTH:
        return [SolverReason.IMPLICIT_STEP_DAMPS_GROWTH(rate=rate, dt=dt, advised=0.1 / rate)]
    short = np.zeros(len(ensemble.names), dtype=bool)
    for local, time in zip(along, at, strict=True):
        if ensemble.times[time] > 0 and local.fields.any():
            noise = local.fields @ scenario.correlation @ local.fields.T
            true, kept = _variances(dt * local.drift, dt * noise)
            floor = np.fmax(ensemble.std[time] ** 2, kept) + _VARIANCE_ROUNDING * true.max()
            short |= true - kept > _LOST_VARIANCE * floor
    if not short.any():
        return []
    names = tuple(itertools.compress(ensemble.names, short))
    return [SolverReason.IMPLICIT_STEP_DAMPS_NOISE(names=names, dt=dt)]


def _variances(drift: Array, noise: Array) -> tuple[Array, Array]:
    """What a linear model gathers in a few steps of length 1, and what the scheme keeps of it."""
    from scipy.linalg import solve_continuous_lyapunov

    identity = np.eye(len(drift))
    fading = drift - (0.1 + max(0.0, np.linalg.eigvals(drift).real.max())) * identity
    inverse = np.linalg.inv(identity - GAMMA * fading)
    push = inverse @ inverse @ (identity - GAMMA**2 * fading)
    carry, kept = identity + push @ fading, push @ noise @ push.T
    for _ in range(8):  # each doubles the number of steps summed
        carry, kept = carry @ carry, kept + carry @ kept @ carry.T
    return np.diag(solve_continuous_lyapunov(fading, -noise)), np.diag(kept)


def _jacobians(scenario: Scenario, times: Array, states: Array) -> Iterator[_Jacobians]:
    """From states as [time, state, path]. Medians keep one stray path from deciding."""
    system, count = scenario.system, states.shape[1]
    model, (places, function) = factored(system), _entries(system)
    values = np.nan_to_num(function(scenario, times, states), posinf=0.0, neginf=0.0)
    medians = np.median(values.clip(-_LARGEST_ENTRY, _LARGEST_ENTRY), axis=-1)
    terms, weights = len(system.memory_symbols), model.weights(scenario)
    ends = np.cumsum([count, terms, len(model.values), *map(len, model.fields)])
    known = count + terms  # the columns before the sums
    for entries in medians.T:
        table = np.zeros((ends[-1], known + len(model.sums) + 1))
        table[tuple(places)] = entries
        drift, memory, inner, *noises = np.split(table[:, :-1], ends[:-1])
        # How the states, the memory terms and the sums move with the first two.
        moves = np.eye(drift.shape[1], known)
        for _ in range(model.depth):
            moves[known:] = weights @ (inner @ moves)
        resting = moves @ np.vstack([np.eye(count), memory[:, :count]])
        if sums_are_explicit(system):
            parts = drift[:, :count], drift[:, count:], resting[count:]
        else:
            whole = drift @ moves
            parts = whole[:, :count], whole[:, count:], resting[count:known]
        fields = np.zeros((count, len(noises)))
        for motion, field in enumerate(model.fields):
            fields[list(field), motion] = table[ends[motion + 2] : ends[motion + 3], -1]
        noise = [(list(field), x @ resting) for field, x in zip(model.fields, noises, strict=True)]
        yield _Jacobians(*parts, noise, fields)


@memoised
def _entries(system: System) -> tuple[NDArray[np.int_], Sampled]:
    """Those that are not 0 in one table of derivatives.

    Its rows are the drift, the memory terms at rest, the values that sums add up, and the entries
    of each noise. Its columns are the states, the memory terms, the sums, and last the noises' own
    values. The scheme treats each memory term as a whole, and even its present part explicitly.
    """
    model, rest = factored(system), system.at_rest
    rows = [*model.drift, *map(rest, system.memory_symbols), *model.values]
    noises = [entry for field in model.fields for entry in field.values()]
    names = [*system.symbols, *system.memory_symbols, *model.sums]
    table = symbolic_jacobian([*rows, *noises], names)
    table |= {(row, len(names)): entry for row, entry in enumerate(noises, len(rows))}
    places = np.array(list(table), dtype=int).reshape(-1, 2).T
    return places, model.sampled([rest(entry) for entry in table.values()])
