"""Whether solutions of the drift from many histories all approach one equilibrium.

The distance of x from the equilibrium e is max_i |x_i - e_i| / u_i, where u_i is |e_i|, or the
state's size where e_i is 0. It should tend to 0 from every start. The tests are our own.
"""

from __future__ import annotations

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._analysis.linear import linearise
from epistab._analysis.roots import Spectrum, spectrum
from epistab._model.scenario import Scenario
from epistab._reasons import Note
from epistab._reasons.evidence import EvidenceReason
from epistab._structure.conservation import driving_states
from epistab._structure.equilibria import Equilibrium
from epistab._studies.evidence.result import Evidence, or_undecided, refuse_without_one_drift
from epistab._studies.evidence.runs import Trajectory, follow, is_at_rest, thirds
from epistab._studies.evidence.starts import Start, known_equilibria, sizes, spread_starts

_ARRIVED = 1e-6  # a distance that counts as none: it takes some 14 decay times to reach
_NEAR = 1e-3  # a solution within this distance may still arrive, so it refutes nothing
_LINEAR = 1e-2  # within this distance, one that nears it as fast as the roots say will arrive
_STEADY = 1e-3  # of a cycle's amplitude: a smaller change over a run is taken for no decay
_VISIBLE = 1e-3  # of a state's value: a smaller amplitude may be the solver's doing


@or_undecided(Evidence)
def globally_stable(
    scenario: Scenario, equilibrium: Equilibrium, *, seed: int, thorough: bool
) -> Evidence:
    refuse_without_one_drift(scenario)
    system, roots = scenario.system, roots_at(scenario, equilibrium)
    if roots and roots.stable is False:
        return Evidence(False, EvidenceReason.EQUILIBRIUM_REPELS(real_part=roots.bound))
    decay = -roots.bound if roots and roots.stable and roots.rightmost is not None else 0.0
    starts = spread_starts(scenario, 24 if thorough else 12, seed)
    work, share = (6e7, 0.25) if thorough else (1.5e7, 0.4)

    def distance(run: Trajectory) -> Array:
        return _distance(scenario, run.states[:, :, 0], equilibrium)

    def arrived(run: Trajectory) -> bool:
        return bool(thirds(distance(run))[-1].max() < _ARRIVED)

    def arriving(run: Trajectory) -> bool:
        early, middle, late = (part.max() for part in thirds(distance(run)))
        due = np.exp(-0.5 * decay * (run.end - run.times[0]) / 3)
        return arrived(run) or (
            late < _LINEAR and decay > 0 and late < due * middle < due**2 * early
        )

    def attempt(start: Start, finer: int, longer: int = 1) -> Trajectory:
        def done(run: Trajectory) -> bool:
            return arrived(run) or is_at_rest(run)

        horizon = 25 / decay if decay else 0.0
        return follow(scenario, start, work * finer * longer, done, share / finer, horizon)

    def rival(run: Trajectory) -> Note | None:
        return None if arrived(run) else _rival(scenario, equilibrium, run, distance(run), decay)

    runs = []
    for start in starts:
        run = attempt(start, 1)
        if run.negative.any() and system.has_memory and not arrived(run):
            continue  # the history is not one that the model could have made
        if rival(run) and (seen := rival(attempt(start, 2))):
            return Evidence(False, seen, start.named(system))
        runs.append(run)
    if other := _other_interior(scenario, equilibrium):
        note = EvidenceReason.OTHER_POSITIVE_EQUILIBRIUM()
        return Evidence(False, note, Start(other.state, other.state).named(system))
    if 2 * len(runs) < len(starts):
        return Evidence(
            None, EvidenceReason.FEW_SOLUTIONS_POSITIVE(count=len(runs), total=len(starts))
        )
    slow = [run for run in runs if not arriving(run)]
    # Near a threshold all need more work. With memory a few do, as a stiff start keeps its step.
    longer = 8 if system.has_memory else 16
    while slow and arriving(again := attempt(slow[-1].start, 1, longer)):
        runs = [again if run is slow[-1] else run for run in runs]
        slow.pop()
    if slow:
        note = EvidenceReason.SLOW_CONVERGENCE(
            count=len(slow), total=len(runs), time=min(run.end for run in slow), decay=decay
        )
        return Evidence(None, note)
    if not (roots and roots.stable):
        return Evidence(None, EvidenceReason.ATTRACTS_BUT_MAY_BE_UNSTABLE(count=len(runs)))
    time = max(run.end for run in runs)
    if not all(map(arrived, runs)):
        note = EvidenceReason.ALL_SOLUTIONS_CONVERGING(
            count=len(runs), distance=_LINEAR, time=time, decay=decay
        )
        return Evidence(True, note)
    note = EvidenceReason.ALL_SOLUTIONS_CONVERGED(count=len(runs), distance=_ARRIVED, time=time)
    return Evidence(True, note)


def roots_at(scenario: Scenario, point: Equilibrium) -> Spectrum | None:
    local = linearise(scenario, point)
    return None if local.why_no_linear_drift else spectrum(local.deterministic.linear)


def _distance(scenario: Scenario, states: Array, point: Equilibrium) -> Array:
    driving = list(driving_states(scenario.system))
    size = sizes(scenario)
    unit = np.where(abs(point.state) > SOLVER_ROUNDING * size, abs(point.state), size)
    return np.asarray((abs(states - point.state) / unit)[..., driving].max(axis=-1))


def _other_interior(scenario: Scenario, point: Equilibrium) -> Equilibrium | None:
    states = scenario.system.states
    compartments = [i for i in driving_states(scenario.system) if not states[i].real]
    for other in known_equilibria(scenario):
        positive = (other.state[compartments] > 0).all()
        if positive and _distance(scenario, other.state, point) > _ARRIVED:
            return other
    return None


def _rival(
    scenario: Scenario, point: Equilibrium, run: Trajectory, distance: Array, decay: float
) -> Note | None:
    """What the solution does instead, if that is certain."""
    if run.escaped:
        return EvidenceReason.SOLUTION_UNBOUNDED(time=run.end, swings=run.start.swings)
    if run.failed.any() or run.negative.any() or distance[-len(distance) // 3 :].max() < _NEAR:
        return None
    driving, last = list(driving_states(scenario.system)), run.states[-1, :, 0]
    ends = not point.isolated and is_at_rest(run)
    for other in known_equilibria(scenario):
        if thirds(_distance(scenario, run.states[:, :, 0], other))[-1].max() < _ARRIVED:
            ends = ends or bool((roots := roots_at(scenario, other)) and roots.stable)
    if ends:
        shown = np.where(abs(last) < SOLVER_ROUNDING * sizes(scenario), 0.0, last)
        state = tuple((scenario.system.names[i], float(shown[i])) for i in driving)
        return EvidenceReason.SOLUTION_RESTS_ELSEWHERE(state=state, swings=run.start.swings)
    # Smooth weights average a cycle accurately over a stretch that is no whole number of periods.
    parts = thirds(run.states[:, driving, 0])
    weights = np.hanning(len(parts[0])) ** 2
    means = [np.average(part, axis=0, weights=weights) for part in parts]
    swings = np.array(
        [
            np.average((x - m) ** 2, axis=0, weights=weights)
            for x, m in zip(parts, means, strict=True)
        ]
    )
    widest = int(np.argmax(swings[-1] / sizes(scenario)[driving] ** 2))
    swing, values = np.sqrt(swings[:, widest]), parts[-1][:, widest]
    crossings = np.count_nonzero(np.diff(values > means[-1][widest]))
    steady = np.ptp(swing) < _STEADY * swing[-1] and swing[-1] > _VISIBLE * abs(values).max()
    if steady and crossings >= 8 and decay * (run.end - run.times[0]) > 10:
        return EvidenceReason.SOLUTION_OSCILLATES(
            name=scenario.system.names[driving[widest]],
            low=values.min(),
            high=values.max(),
            time=run.end,
            swings=run.start.swings,
        )
    return None
