"""Whether all positive starts lead to one stationary distribution with infection.

A persistent, bounded process has one. That there is no other, and that it is ergodic, is read from
long runs: the time spent above each of several levels must be the same from all starts, and the
paths must range over common ground. Without noise the distribution is a point, so this is global
stability of an endemic equilibrium. The tests are our own.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from epistab._algebra.numeric import Array
from epistab._model.scenario import Scenario
from epistab._reasons import joined
from epistab._reasons.evidence import EvidenceReason
from epistab._structure.regimes import moving_indices
from epistab._studies.evidence.attraction import globally_stable, roots_at
from epistab._studies.evidence.averages import half_width
from epistab._studies.evidence.boundedness import bounded
from epistab._studies.evidence.fate import persistent
from epistab._studies.evidence.groups import dependants
from epistab._studies.evidence.permanence import strains
from epistab._studies.evidence.restart import is_noisy, periods
from epistab._studies.evidence.result import Effort, Evidence
from epistab._studies.evidence.starts import infected, known_equilibria, sizes
from epistab._studies.evidence.survey import PRESENT, extent, load, survey
from epistab._studies.forcing import depends_on_time

_LEVELS = (0.1, 0.5, 0.9)  # quantiles of all runs together
_SHARE = 0.03  # of the time: a smaller difference between two laws is not looked for
_FAINT = 1e-3  # of a state's size: below it, paths near a threshold never finish spreading


def stationary(scenario: Scenario, effort: Effort) -> Evidence:
    system = scenario.system
    if (above := bounded(scenario, effort)).value is False:
        return replace(above, note=joined(EvidenceReason.NOT_BOUNDED(), above.note))
    lasts = persistent(scenario, effort) if infected(system) else None
    if lasts and not lasts.value:
        return lasts
    if found := periods(scenario):
        return Evidence(None, EvidenceReason.LAW_IS_PERIODIC(period=max(found)))
    if not is_noisy(scenario):
        return _without_noise(scenario, effort)
    if not above.value:
        return above
    runs, size = survey(scenario, effort), sizes(scenario)
    # A path that has been through a deep trough has forgotten its start, however slowly it mixes.
    faint = np.zeros(extent(runs).paths, dtype=bool)
    for group in strains(scenario):
        faint |= np.concatenate([load(scenario, run, group).min(axis=0) < _FAINT for run in runs])
    slow = dependants(scenario, infected(system))
    for index in moving_indices(system):
        values = np.concatenate([run.states[:, index] for run in runs], axis=1) / size[index]
        levels = np.quantile(values, _LEVELS) + PRESENT
        levels = levels.clip(_FAINT) if index in slow else levels
        own = values[:, ~faint]
        meet = not own.size or own.min(axis=0).max() <= own.max(axis=0).min() + PRESENT
        drifts = lasts is None or not faint.any()
        fades = lasts is None and not system.states[index].real and levels[1] < 2 * PRESENT
        if fades or not (meet and all(_agree(values > x, len(runs), drifts) for x in levels)):
            note = EvidenceReason.LAWS_STILL_DIFFER(name=system.names[index], runs=extent(runs))
            return Evidence(None, note)
    note = EvidenceReason.LAWS_AGREE(runs=extent(runs))
    return Evidence(True, joined(note, lasts.note) if lasts else note)


def _agree(above: Array, starts: int, in_time: bool) -> bool:
    """Whether the share of time above a level is the same from all starts, and early and late."""
    early, late = (half.mean(axis=0) for half in np.array_split(above, 2))
    if in_time and abs((late - early).mean()) > 1.4 * half_width(late - early) + _SHARE:
        return False
    if above.mean(axis=1).var() > 8 * above.var() / above.shape[1] + _SHARE**2 and in_time:
        return False  # the paths move in step, as under a forcing
    own = np.array(np.split(late, starts))
    chance = np.sqrt(np.mean([half_width(x) ** 2 for x in own]))
    return bool(np.ptp(own.mean(axis=1)) <= 2.4 * chance + _SHARE)


def _without_noise(scenario: Scenario, effort: Effort) -> Evidence:
    ill = infected(scenario.system)
    points = [x for x in known_equilibria(scenario) if x.kind == "endemic" or not ill]
    if depends_on_time(scenario.system) or not points:
        return Evidence(None, EvidenceReason.NO_POINT_FOR_THE_LAW())
    stable = [x for x in points if (roots := roots_at(scenario, x)) and roots.stable]
    point = (stable or points)[-1]
    found = globally_stable(scenario, point, seed=effort.seed, thorough=effort.thorough)
    return replace(found, note=joined(EvidenceReason.LAW_IS_A_POINT(), found.note))
