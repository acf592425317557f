"""Whether the infected, or some states, tend to 0 or keep a positive average, from every start.

The growth rate r of a rare infection decides what happens near 0. If r > 0 and paths are bounded,
little time is spent there. If r < 0, a path that comes near stays with positive probability, so
extinction is certain only if all paths come near. See Hening and Nguyen (2018, arXiv:1704.06984)
and Benaim and Schreiber (2019, arXiv:1808.07888). Their hypotheses are not proved here: long runs
stand in for them.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from epistab._algebra.numeric import Array
from epistab._errors import InputError
from epistab._model.scenario import Scenario
from epistab._reasons import joined
from epistab._reasons.evidence import EvidenceReason, Figure
from epistab._studies.evidence.averages import average, half_width
from epistab._studies.evidence.boundedness import bounded, whole_runs
from epistab._studies.evidence.groups import Group, group_of
from epistab._studies.evidence.poles import refuse_crossed_poles
from epistab._studies.evidence.rarity import exponent_of, held_exponent, sign_of
from epistab._studies.evidence.restart import is_noisy
from epistab._studies.evidence.result import Effort, Evidence
from epistab._studies.evidence.runs import Trajectory, thirds
from epistab._studies.evidence.starts import (
    Start,
    compartments,
    free_state,
    infected,
    known_equilibria,
    sizes,
)
from epistab._studies.evidence.survey import GONE, PRESENT, extent, levels, load

# Shares of the states' sizes, or of the least endemic equilibrium if that is smaller.
_LINEAR = 1e-5  # the infection no longer acts on itself or on its hosts
_SMALL = 1e-2  # it may, but one that falls as fast as a rare one is not being held up
_EMPTIED = 1e-100  # of their size: no trough of hosts that last is so deep


def _chosen(scenario: Scenario, states: Sequence[int] | None) -> tuple[Group, tuple[str, ...]]:
    """And their names, unless they are the infected."""
    system = scenario.system
    if states and set(states) != set(infected(system)):
        return tuple(sorted(states)), tuple(system.names[index] for index in states)
    if not infected(system):
        raise InputError("no infection was recognised", "Add a line such as infected: E, I.")
    return tuple(infected(system)), ()


def extinct(scenario: Scenario, effort: Effort, states: Sequence[int] | None = None) -> Evidence:
    system, noisy = scenario.system, is_noisy(scenario)
    rows, names = _chosen(scenario, states)
    for point in () if noisy else reversed(known_equilibria(scenario)):
        # Positive starts need not come near an equilibrium that lacks another strain.
        needed = [*rows, *infected(system)] if names else []
        if point.kind == "endemic" and (point.state[needed] > 0).all():
            note = EvidenceReason.ENDEMIC_EQUILIBRIUM_PERSISTS()
            return Evidence(False, note, Start(point.state, point.state).named(system))
    runs, exponent = whole_runs(scenario, effort), exponent_of(scenario, rows, effort)
    sign, loads = sign_of(exponent), [load(scenario, run, rows) for run in runs]
    early, _, late = (x.max(axis=0) for x in thirds(np.concatenate(loads, axis=1)))
    left, seen = int((late >= GONE).sum()), extent(runs)
    if not left and (sign == -1 or (sign is None and late.max() <= early.max() < GONE)):
        note = EvidenceReason.INFECTION_VANISHED(
            level=GONE, runs=seen, exponent=exponent, names=names
        )
        return Evidence(True, note)
    if exponent is not None and sign == -1:
        if noisy and left <= 0.05 * late.size and left < (early >= GONE).sum():
            note = EvidenceReason.INFECTION_MOSTLY_VANISHED(
                left=left, runs=seen, exponent=exponent, names=names
            )
            return Evidence(True, note)
        unit = _unit(scenario, rows)
        if all(_becomes_rare(x / unit, run, exponent) for x, run in zip(loads, runs, strict=True)):
            note = EvidenceReason.INFECTION_BECAME_RARE(runs=seen, exponent=exponent, names=names)
            return Evidence(True, note)
    if _ends_with_hosts(scenario, runs, loads):
        return Evidence(True, EvidenceReason.VANISHED_WITH_HOSTS(runs=seen, names=names))
    if run := _lasting(scenario, runs, rows, sign):
        note = EvidenceReason.INFECTION_NOT_DECLINING(
            runs=extent([run]), exponent=exponent, names=names
        )
        return Evidence(False, note, run.start.named(system))
    if comes_back(scenario, rows, effort):
        note = EvidenceReason.RARE_INFECTION_RETURNS(runs=seen, exponent=exponent, names=names)
        return Evidence(False, note, runs[0].start.named(system))
    note = EvidenceReason.INFECTION_FATE_UNCLEAR(
        left=left, runs=seen, exponent=exponent, names=names
    )
    return Evidence(None, note)


def _unit(scenario: Scenario, rows: Group) -> float:
    """A small unstable equilibrium, as in a backward bifurcation, narrows the linear range."""
    size = sizes(scenario)[list(rows)]
    found = [(x.state[list(rows)] / size).max() for x in known_equilibria(scenario)]
    return float(min([1.0, *(level for level in found if level > 0)]))


def _becomes_rare(values: Array, run: Trajectory, exponent: Figure) -> bool:
    """Whether every path of a run reaches the range in which a negative exponent rules."""
    early, middle, late = (part.max(axis=0) for part in thirds(values))
    due = np.exp(0.5 * exponent.value * (run.end - run.times[0]) / 3)
    falls = (late < _SMALL) & (late <= due * middle) & (middle <= due * early)
    if values.shape[1] == 1:
        return bool(falls.all())
    # A trough between two outbreaks is no such visit, so most paths must stay for a long time.
    stays = np.any([part.max(axis=0) < _LINEAR for part in np.array_split(values, 12)], axis=0)
    visits = values.min(axis=0) < _LINEAR
    before, after = (np.log(x.clip(1e-300)) for x in (early, late))
    climbs = (after - before).mean() > half_width(after - before)
    return bool((falls | visits).all() and (falls | stays).mean() > 0.75 and not climbs)


def _lasting(
    scenario: Scenario, runs: list[Trajectory], rows: Group, sign: int | None
) -> Trajectory | None:
    """A run without decline. With noise, a negative exponent or small counts may still end it."""
    noisy = is_noisy(scenario)
    if sign == 0 or (sign == -1 and noisy) or (sign is None and scenario.system.demographic):
        return None
    quantile = (0.9 if sign == 1 else 0.5) if noisy else 1.0
    found = levels(runs, lambda run: load(scenario, run, rows), quantile)
    kept = (0.5 if sign == 1 else 0.9) if noisy else 0.99 if sign == 1 else 0.9999
    # Without the exponent, only a level that all starts share rules out a slow decay.
    shared = sign == 1 or not noisy or found[:, -1].max() < 1.3 * found[:, -1].min()
    for run, (first, _, last) in zip(runs, found, strict=True):
        level = sign == 1 or last < first / kept
        if last > PRESENT and last > kept * first and shared and level:
            return run
    return None


def _hosts(scenario: Scenario) -> list[int]:
    free = free_state(scenario)
    return [i for i in compartments(scenario.system) if free is not None and free[i] > 0]


def _hosts_gone(scenario: Scenario, run: Trajectory) -> np.ndarray:
    """By path. An infection can take its hosts with it, who seem to recover once it underflows."""
    assert run.lowest is not None
    hosts = _hosts(scenario)
    lowest = run.lowest[hosts] / sizes(scenario)[hosts, None]
    return np.asarray((lowest < _EMPTIED).any(axis=0) & ~run.negative)


def _ends_with_hosts(scenario: Scenario, runs: list[Trajectory], loads: list[Array]) -> bool:
    pairs = zip(runs, loads, strict=True)
    gone = all((_hosts_gone(scenario, run) & (x[-1] < _EMPTIED)).all() for run, x in pairs)
    # A class at exactly 0 may have been emptied by a pulse, or by a step, and then refills.
    lowest = np.concatenate(
        [x.lowest[_hosts(scenario)] for x in runs if x.lowest is not None], axis=1
    )
    return gone and bool(((lowest > 0) & (lowest < _EMPTIED)).any())


def comes_back(scenario: Scenario, rows: Group, effort: Effort) -> bool:
    """Whether the exponent is positive, and speaks for the hosts that all the runs leave."""
    if sign_of(exponent_of(scenario, rows, effort)) != 1:
        return False
    runs, size, hosts = whole_runs(scenario, effort), sizes(scenario), _hosts(scenario)
    for run in runs if hosts else ():
        if _hosts_gone(scenario, run).mean() > 0.5:
            return False
        early, _, late = (np.quantile(x, 0.9, axis=(0, 2)) for x in thirds(run.states[:, hosts]))
        if ((late < PRESENT * size[hosts]) | (late < 0.5 * early)).any():
            return False
    if all(thirds(load(scenario, run, rows))[-1].max() > PRESENT for run in runs):
        return True
    # A trough can outlast the run, but so can another infection-free state.
    group = group_of(scenario, rows)
    return group is not None and sign_of(held_exponent(scenario, group, effort)) == 1


def persistent(scenario: Scenario, effort: Effort, states: Sequence[int] | None = None) -> Evidence:
    system, (rows, names) = scenario.system, _chosen(scenario, states)
    runs, exponent = whole_runs(scenario, effort), exponent_of(scenario, rows, effort)
    sign, loads = sign_of(exponent), [load(scenario, run, rows) for run in runs]
    if sign == -1:
        run = runs[int(np.argmin([np.median(x[-1]) for x in loads]))]
        note = EvidenceReason.RARE_INFECTION_DIES_OUT(exponent=exponent, names=names, norm=False)
        return Evidence(False, note, run.start.named(system))
    refuse_crossed_poles(scenario, runs, effort.seed)
    for run, values in zip(runs, loads, strict=True) if sign is None else ():
        early, _, late = (part.max() for part in thirds(values))
        if late <= early < GONE and not _may_be_a_trough(scenario, rows, effort):
            note = EvidenceReason.INFECTION_VANISHED(
                level=GONE, runs=extent([run]), exponent=None, names=names
            )
            return Evidence(False, note, run.start.named(system))
    if _ends_with_hosts(scenario, runs, loads):
        note = EvidenceReason.VANISHED_WITH_HOSTS(runs=extent(runs), names=names)
        return Evidence(False, note, runs[0].start.named(system))
    if comes_back(scenario, rows, effort):
        above = bounded(scenario, effort)
        if above.value or _steady(loads):
            note = EvidenceReason.RARE_INFECTION_RETURNS(
                runs=extent(runs), exponent=exponent, names=names
            )
            return Evidence(True, note)
        return Evidence(None, above.note)
    if sign is None and not system.demographic and _steady(loads):
        return Evidence(
            True, EvidenceReason.AVERAGE_STAYED_POSITIVE(runs=extent(runs), names=names)
        )
    left = sum(int((thirds(x)[-1].max(axis=0) >= GONE).sum()) for x in loads)
    note = EvidenceReason.INFECTION_FATE_UNCLEAR(
        left=left, runs=extent(runs), exponent=exponent, names=names
    )
    if system.demographic:
        note = joined(note, EvidenceReason.DEMOGRAPHIC_NOISE_NEAR_ZERO())
    return Evidence(None, note)


def _may_be_a_trough(scenario: Scenario, rows: Group, effort: Effort) -> bool:
    """Without an exponent: whether the infection lasts from the barely infected start."""
    faintest = min(whole_runs(scenario, effort), key=lambda x: x.start.state[list(rows)].sum())
    values = load(scenario, faintest, rows)
    return bool(thirds(values)[-1].max() > PRESENT)


def _steady(loads: list[Array]) -> bool:
    """Whether every path keeps an average, at a level that all starts share and that stays."""
    found = np.array([[average(part) for part in thirds(x)] for x in loads])  # [run, third, path]
    early, _, late = np.median(found, axis=2).T
    kept = late.mean() > (0.9 if found.shape[2] > 1 else 0.99) * early.mean()
    return bool(found.min() > PRESENT and kept and late.max() < 1.3 * late.min())
