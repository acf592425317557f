"""Whether some level K, the same for all starts, has limsup P(|X(t)| > K) < p, for each p > 0.

Our own tests compare upper quantiles over the thirds of long runs, so heavy tails do no harm.
"""

from __future__ import annotations

import numpy as np

from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._analysis.positivity import positivity
from epistab._errors import Undecided
from epistab._model.scenario import Scenario
from epistab._reasons import joined
from epistab._reasons.evidence import EvidenceReason
from epistab._structure.conservation import conservation_laws
from epistab._structure.regimes import moving_indices
from epistab._studies.evidence.averages import half_width
from epistab._studies.evidence.poles import refuse_crossed_poles
from epistab._studies.evidence.restart import is_noisy
from epistab._studies.evidence.result import Effort, Evidence
from epistab._studies.evidence.runs import HUGE, Trajectory, thirds
from epistab._studies.evidence.starts import sizes
from epistab._studies.evidence.survey import GONE, extent, late_level, levels, survey

_CREEP = 1e-7  # of a level: a steady rise of less is taken for the solver's error


def whole_runs(scenario: Scenario, effort: Effort) -> list[Trajectory]:
    """Raises Undecided if some were lost."""
    runs = survey(scenario, effort)
    if any(run.failed.any() for run in runs):
        found = escape(scenario, effort)
        raise Undecided(found.note if found else EvidenceReason.SOLUTIONS_LOST())
    return runs


def escape(scenario: Scenario, effort: Effort) -> Evidence | None:
    """The verdict on boundedness if some paths were lost, or grew beyond all bounds."""
    system, runs = scenario.system, survey(scenario, effort)
    driving = moving_indices(system)
    if not is_noisy(scenario):
        for run in runs:
            if run.escaped and not (run.negative.any() and system.has_memory):
                note = EvidenceReason.SOLUTION_UNBOUNDED(
                    time=run.end, swings=run.start.swings, three_steps=True
                )
                return Evidence(False, note, run.start.named(system))
        lost = sum(bool(run.failed.any()) for run in runs)
        return Evidence(None, EvidenceReason.SOLUTIONS_LOST(count=lost)) if lost else None

    def gone(run: Trajectory) -> np.ndarray:
        within = abs(run.states[-1, driving]) < HUGE * sizes(scenario)[driving, None]
        return np.asarray(~within.all(axis=0))

    coarse = sum(gone(run).sum() for run in runs)
    if not coarse:
        return None
    finer = survey(scenario, effort._replace(finer=4))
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


def bounded(scenario: Scenario, effort: Effort) -> Evidence:
    if found := escape(scenario, effort):
        return found
    runs, noisy = survey(scenario, effort), is_noisy(scenario)
    refuse_crossed_poles(scenario, runs, effort.seed)
    system, size, driving = scenario.system, sizes(scenario), moving_indices(scenario.system)
    upper = levels(runs, lambda run: abs(run.states), 0.9 if noisy else 1.0)
    negative, in_total = sum(run.negative.sum() for run in runs), _in_totals(scenario, runs)
    for index in driving:
        if in_total[index] and not negative:
            continue
        own, name = upper[:, :, index], system.names[index]
        top, highest = own[:, -1].max(), max(abs(run.start.state[index]) for run in runs)
        early, middle, late = own.mean(axis=0) if noisy else own.max(axis=0)
        creeps = not noisy and late - middle > max(0.7 * (middle - early), _CREEP * late) > 0
        creeps = creeps and middle > early and not _oscillates(runs, index)
        rises = late > GONE * size[index] and (creeps or late > (1.25 if noisy else 1.02) * early)
        # Near a threshold the level of the infected is erratic, far below where they started.
        if rises and not (noisy and top < 0.1 * highest and _by_chance(runs, index, early)):
            note = EvidenceReason.LEVEL_STILL_RISING(
                name=name, early=early, late=late, runs=extent(runs)
            )
            return Evidence(None, note)
        if top > (2 if noisy else 1.1) * own[:, -1].min() and top > 0.5 * highest:
            note = EvidenceReason.LEVEL_DEPENDS_ON_START(name=name, runs=extent(runs))
            return Evidence(None, note)
    level = late_level([np.linalg.norm(run.states[:, driving], axis=1) for run in runs], 0.99)
    note = EvidenceReason.STAYED_BOUNDED(runs=extent(runs), level=level, negative=negative)
    return Evidence(True, note)


def _in_totals(scenario: Scenario, runs: list[Trajectory]) -> np.ndarray:
    """The members of the drift's totals that noise, jumps and pulses have kept too."""
    laws, rows = conservation_laws(scenario), moving_indices(scenario.system)
    kept = (laws >= 0).all(axis=1)
    for run in runs:
        totals = laws[:, rows] @ run.start.state[rows]
        change = abs(laws[:, rows] @ run.states[-1, rows] - totals[:, None]).max(axis=1)
        kept &= change <= 1e3 * SOLVER_ROUNDING * totals
    return np.asarray(laws[kept].sum(axis=0) > 0)


def _by_chance(runs: list[Trajectory], index: int, level: float) -> bool:
    """Whether paths spend about as long above a level late as early."""
    early, _, late = thirds(np.concatenate([abs(run.states[:, index]) for run in runs], axis=1))
    gain = (late > level).mean(axis=0) - (early > level).mean(axis=0)
    return bool(gain.mean() <= half_width(gain))


def _oscillates(runs: list[Trajectory], index: int) -> bool:
    values = max((run.states[:, index, 0] for run in runs), key=lambda x: abs(x).max())
    return bool(np.count_nonzero(np.diff(values > values.mean())) > 6)
