"""Boundedness, permanence and extinction, with the model's noise on.

Bounded: for each p > 0 some level K, the same for all starts, has limsup P(|X(t)| > K) < p.
Permanent: bounded, and some k > 0 has limsup P(X_i(t) < k) < p for each compartment. Extinct: the
infected tend to 0. Our own tests compare quantiles over the thirds of long runs.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from epistab._algebra.numeric import Array
from epistab._analysis.invasion import invasion
from epistab._analysis.positivity import positivity
from epistab._errors import InputError
from epistab._model.scenario import Scenario
from epistab._model.system import memoised
from epistab._reasons import joined
from epistab._reasons.evidence import EvidenceReason, RunExtent
from epistab._structure.conservation import conservation_laws, driving_states
from epistab._studies.evidence.poles import refuse_crossed_poles
from epistab._studies.evidence.restart import is_noisy
from epistab._studies.evidence.result import Evidence, or_undecided
from epistab._studies.evidence.runs import HUGE, Trajectory, is_at_rest, survey, thirds
from epistab._studies.evidence.starts import Start, infected, known_equilibria, sizes

# Each is relative to a state's size. Between _PRESENT and GONE an infection decides nothing.
GONE = 1e-9  # less than one host in a population of a billion
_PRESENT = 1e-6
_VANISHED = 1e-12  # for any compartment: lower than GONE, since it refutes permanence by itself
_CLEARLY_NEGATIVE = 1e-3  # a dip below 0 that is too deep to be one step's overshoot

_CREEP = 1e-7  # of a level: a steady rise of less is taken for the solver's error


def usable_runs(scenario: Scenario, seed: int, thorough: bool, finer: int = 1) -> list[Trajectory]:
    """Without the solutions that an incompatible history drove negative and then astray."""
    runs = survey(scenario, seed, thorough, finer)
    if is_noisy(scenario) or not scenario.system.has_memory:
        return runs
    kept = [run for run in runs if not (run.negative.any() and not is_at_rest(run))]
    return kept if 2 * len(kept) >= len(runs) else runs


def extent(runs: list[Trajectory]) -> RunExtent:
    paths = sum(run.states.shape[-1] for run in runs)
    return RunExtent(paths, len(runs), max(run.end for run in runs))


@memoised
def invasion_sign(scenario: Scenario, seed: int, thorough: bool) -> tuple[int | None, float | None]:
    """And the exponent. 0 if too close to tell, None where it does not bear on the long run."""
    if not infected(scenario.system) or not all(x.isolated for x in known_equilibria(scenario)):
        return None, None
    found = invasion(scenario, seed=seed, width=0.01 if thorough else 0.04)
    if found.exponent is None:
        return None, None
    low, high = found.interval or (found.exponent, found.exponent)
    return (low > 0) - (high < 0), found.exponent


def _levels(runs: list[Trajectory], values: Callable[[Trajectory], Array], level: float) -> Array:
    """A quantile over times and paths, as [run, third, ...]."""
    return np.array(
        [[np.quantile(x, level, axis=(0, -1)) for x in thirds(values(run))] for run in runs]
    )


def _escape(scenario: Scenario, seed: int, thorough: bool) -> Evidence | None:
    """The verdict on boundedness if some paths were lost, or grew beyond all bounds."""
    system, runs = scenario.system, usable_runs(scenario, seed, thorough)
    driving = list(driving_states(system))
    if not is_noisy(scenario):
        for run in runs:
            if run.escaped and not (run.negative.any() and system.has_memory):
                note = EvidenceReason.SOLUTION_UNBOUNDED(
                    time=run.end, swings=run.start.swings, three_steps=True
                )
                return Evidence(False, note, run.start.named(system))
        lost = sum(run.failed.any() for run in runs)
        return Evidence(None, EvidenceReason.SOLUTIONS_LOST(count=lost)) if lost else None

    def gone(run: Trajectory) -> np.ndarray:
        within = abs(run.states[-1, driving]) < HUGE * sizes(scenario)[driving, None]
        return np.asarray(~within.all(axis=0))

    coarse = sum(gone(run).sum() for run in runs)
    if not coarse:
        return None
    finer = survey(scenario, seed, thorough, 4)
    fine, worst = sum(gone(run).sum() for run in finer), max(finer, key=lambda x: gone(x).sum())
    negative = sum((gone(run) & run.negative).sum() for run in finer)
    note = EvidenceReason.BLOW_UP_AT_TWO_STEPS(
        runs=extent(runs), coarse=coarse, fine=fine, negative=negative
    )
    if system.demographic and negative:
        return Evidence(None, joined(note, EvidenceReason.DEMOGRAPHIC_NOISE_NEAR_ZERO()))
    crosses = any(sign.verdict == "fails" for sign in positivity(scenario).values())
    # A few paths wander far even where the law is tight, unless the equations let them cross 0.
    real = negative >= 8 if crosses and negative else not negative and gone(worst).mean() > 0.9
    if real and fine >= 0.7 * coarse:
        return Evidence(False, note, worst.start.named(system))
    return Evidence(None, joined(note, EvidenceReason.BLOW_UP_INCONCLUSIVE()))


@or_undecided(Evidence)
def bounded(scenario: Scenario, *, seed: int, thorough: bool) -> Evidence:
    if escape := _escape(scenario, seed, thorough):
        return escape
    runs, noisy = usable_runs(scenario, seed, thorough), is_noisy(scenario)
    refuse_crossed_poles(scenario, runs, seed)
    system, size, laws = scenario.system, sizes(scenario), conservation_laws(scenario)
    levels = _levels(runs, lambda run: abs(run.states), 0.9 if noisy else 1.0)
    in_total = laws[(laws >= 0).all(axis=1)].sum(axis=0) > 0
    for index in driving_states(system):
        if in_total[index] and not any(run.negative.any() for run in runs):
            continue
        own, name = levels[:, :, index], system.names[index]
        early, middle, late = own.mean(axis=0) if noisy else own.max(axis=0)
        creeps = not noisy and late - middle > max(0.7 * (middle - early), _CREEP * late) > 0
        creeps = creeps and middle > early and not _oscillates(runs, index)
        if late > GONE * size[index] and (creeps or late > (1.25 if noisy else 1.02) * early):
            note = EvidenceReason.LEVEL_STILL_RISING(
                name=name, early=early, late=late, runs=extent(runs)
            )
            return Evidence(None, note)
        top, highest = own[:, -1].max(), max(abs(run.start.state[index]) for run in runs)
        if top > (2 if noisy else 1.1) * own[:, -1].min() and top > 0.5 * highest:
            note = EvidenceReason.LEVEL_DEPENDS_ON_START(name=name, runs=extent(runs))
            return Evidence(None, note)
    driving = list(driving_states(system))
    norm = _levels(runs, lambda run: np.linalg.norm(run.states[:, driving], axis=1), 0.99)
    level, negative = norm[:, -1].max(), sum(run.negative.sum() for run in runs)
    note = EvidenceReason.STAYED_BOUNDED(runs=extent(runs), level=level, negative=negative)
    return Evidence(True, note)


def _oscillates(runs: list[Trajectory], index: int) -> bool:
    values = max((run.states[:, index, 0] for run in runs), key=lambda x: abs(x).max())
    return bool(np.count_nonzero(np.diff(values > values.mean())) > 6)


def _load(scenario: Scenario, run: Trajectory, states: Sequence[int] | None = None) -> Array:
    """The largest infected compartment against its size, as [time, path]."""
    ill = list(states or infected(scenario.system))
    return np.asarray((abs(run.states[:, ill]) / sizes(scenario)[ill, None]).max(axis=1))


@or_undecided(Evidence)
def extinct(
    scenario: Scenario, *, seed: int, thorough: bool, states: Sequence[int] | None = None
) -> Evidence:
    system, noisy = scenario.system, is_noisy(scenario)
    if states and set(states) != set(infected(system)):
        runs = usable_runs(scenario, seed, thorough)
        late = np.concatenate([thirds(_load(scenario, run, states))[-1].max(0) for run in runs])
        if left := int((~(late < GONE)).sum()):
            facts = {"left": left, "runs": extent(runs), "exponent": None}
            return Evidence(None, EvidenceReason.INFECTION_FATE_UNCLEAR(**facts))
        note = EvidenceReason.INFECTION_VANISHED(level=GONE, runs=extent(runs), exponent=None)
        return Evidence(True, note)
    if not infected(system):
        raise InputError("no infection was recognised", "Add a line such as infected: E, I.")
    endemic = [point for point in known_equilibria(scenario) if point.kind == "endemic"]
    if endemic and not noisy:
        state = endemic[-1].state
        note = EvidenceReason.ENDEMIC_EQUILIBRIUM_PERSISTS()
        return Evidence(False, note, Start(state, state).named(system))
    runs = usable_runs(scenario, seed, thorough)
    sign, exponent = invasion_sign(scenario, seed, thorough)
    if any(run.failed.any() for run in runs):
        escape = _escape(scenario, seed, thorough)
        return Evidence(None, escape.note if escape else EvidenceReason.SOLUTIONS_LOST())
    peaks = [np.array([x.max(axis=0) for x in thirds(_load(scenario, run))]) for run in runs]
    early, _, late = np.concatenate(peaks, axis=1)
    left = int((late >= GONE).sum())
    if not left and (sign == -1 or (sign is None and late.max() <= early.max() < GONE)):
        note = EvidenceReason.INFECTION_VANISHED(level=GONE, runs=extent(runs), exponent=exponent)
        return Evidence(True, note)
    if noisy and sign == -1 and left <= 0.05 * late.size and left < (early >= GONE).sum():
        note = EvidenceReason.INFECTION_MOSTLY_VANISHED(
            left=left, runs=extent(runs), exponent=exponent
        )
        return Evidence(True, note)
    # With noise, a negative exponent may end even an infection that has lasted long.
    # So may demographic noise, whatever R0 is.
    if sign == 1 or (sign is None and not system.demographic) or (sign == -1 and not noisy):
        means = _levels(runs, lambda run: _load(scenario, run), 0.9 if sign == 1 else 0.5)
        if not noisy:
            means = np.array([peak[:, 0] for peak in peaks])
        kept = (0.5 if sign == 1 else 0.9) if noisy else 0.99 if sign == 1 else 0.9999
        for run, (first, _, last) in zip(runs, means, strict=True):
            # Without the exponent, only a level that all starts share rules out a slow decay.
            shared = sign == 1 or not noisy or means[:, -1].max() < 1.3 * means[:, -1].min()
            level = sign == 1 or last < first / kept
            if last > _PRESENT and last > kept * first and shared and level:
                note = EvidenceReason.INFECTION_NOT_DECLINING(runs=extent([run]), exponent=exponent)
                return Evidence(False, note, run.start.named(system))
    note = EvidenceReason.INFECTION_FATE_UNCLEAR(left=left, runs=extent(runs), exponent=exponent)
    return Evidence(None, note)


@or_undecided(Evidence)
def permanent(scenario: Scenario, *, seed: int, thorough: bool) -> Evidence:
    system, size, noisy = scenario.system, sizes(scenario), is_noisy(scenario)
    above = bounded(scenario, seed=seed, thorough=thorough)
    if above.value is False:
        return replace(above, note=joined(EvidenceReason.NOT_BOUNDED(), above.note))
    runs = usable_runs(scenario, seed, thorough)
    if any(run.failed.any() for run in runs):
        return above
    sign, exponent = invasion_sign(scenario, seed, thorough)
    if sign == -1:
        run = min(runs, key=lambda run: float(np.median(_load(scenario, run)[-1])))
        note = EvidenceReason.RARE_INFECTION_DIES_OUT(exponent=exponent)
        return Evidence(False, note, run.start.named(system))
    lows = _levels(runs, lambda run: run.states, 0.05 if noisy else 0.0)
    highs = _levels(runs, lambda run: abs(run.states), 0.5 if noisy else 1.0)
    members = [index for index in driving_states(system) if not system.states[index].real]
    for index in members:
        name = system.names[index]
        for run, low, high in zip(runs, lows[:, :, index], highs[:, :, index], strict=True):
            dips = sign is not None and np.median(_load(scenario, run)[-1]) < _PRESENT
            if high[-1] <= high[0] < _VANISHED * size[index] and not dips:
                note = EvidenceReason.COMPARTMENT_TENDS_TO_ZERO(
                    name=name, level=high[-1], time=run.end
                )
                return Evidence(False, note, run.start.named(system))
            crosses = (
                noisy and low.max() < -_CLEARLY_NEGATIVE * size[index] and low[-1] < 0.7 * low[0]
            )
            if crosses and positivity(scenario)[name].verdict == "fails":
                note = EvidenceReason.LOWER_QUANTILE_NEGATIVE(name=name, level=low[-1])
                return Evidence(False, note, run.start.named(system))
    if above.value is None:
        return above
    for index in members:
        early, _, late = lows[:, :, index].min(axis=0)
        if sign == 0 or late <= _VANISHED * size[index] or late < (0.5 if noisy else 0.98) * early:
            note = EvidenceReason.LOWER_LEVEL_UNCLEAR(
                name=system.names[index],
                early=early,
                late=late,
                runs=extent(runs),
                exponent=exponent,
            )
            return Evidence(None, note)
    lowest = lows[:, -1][:, members].min(initial=np.inf)
    note = EvidenceReason.STAYED_PERMANENT(
        level=lowest, runs=extent(runs), noisy=noisy, exponent=exponent
    )
    return Evidence(True, note)


def persistent(
    scenario: Scenario, *, seed: int, thorough: bool, states: Sequence[int] | None = None
) -> Evidence:
    if (gone := extinct(scenario, seed=seed, thorough=thorough, states=states)).value:
        return replace(gone, value=False)
    found = permanent(scenario, seed=seed, thorough=thorough)
    return found if found.value else Evidence(None, found.note)


def stationary(scenario: Scenario, *, seed: int, thorough: bool) -> Evidence:
    found = persistent(scenario, seed=seed, thorough=thorough)
    return found if found.value is False else Evidence(None, found.note)


def global_solution(scenario: Scenario, *, seed: int, thorough: bool) -> Evidence:
    found = bounded(scenario, seed=seed, thorough=thorough)
    return found if found.value else Evidence(None, found.note)


LONG_RUN: dict[str, Callable[..., Evidence]] = {
    "bounded": bounded,
    "permanent": permanent,
    "extinct": extinct,
    "persistent": persistent,
    "stationary": stationary,
    "global_solution": global_solution,
}
