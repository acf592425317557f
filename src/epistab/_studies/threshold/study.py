"""Chart the branches, scan each for every kind of stability, and name what is found."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from epistab._analysis.linear import Linearisation, linearise
from epistab._engine.events import is_random
from epistab._model.scenario import Scenario
from epistab._reasons import NO_NOTE, joined
from epistab._reasons.linearisation import LinearReason
from epistab._reasons.threshold import ThresholdReason
from epistab._structure.equilibria.surfaces import sides_at
from epistab._structure.infection import infected_indices
from epistab._studies.threshold import readings
from epistab._studies.threshold.branches import Atlas, Branch
from epistab._studies.threshold.extent import FINEST, SHARP, dialled, read_extent
from epistab._studies.threshold.meetings import Meeting, meetings, touching
from epistab._studies.threshold.readings import Reading, guarded
from epistab._studies.threshold.results import Crossing, Curve, Diagram, Stretch
from epistab._studies.threshold.scan import Scan, Switch

Progress = Callable[[int, int], None]

_ORDER = ("deterministic", "mean_square", "almost_sure", "invasion")
# A crossing is sharp if its interval is below this share of its value, or of 1 if that is more.
# With delay the mean-square verdict is withheld within 1e-7 of the boundary, so it gets more room.
_SHARPNESS = dict.fromkeys(_ORDER, SHARP) | {"mean_square": 1e-6}
# A root that passes through the axis is far nearer to it, just past the crossing, than this share
# of its largest real part on the branch, and of its frequency if it is complex.
_BESIDE_AXIS = 1e-3
_NARROW = 8  # finest steps, within which a smooth exponent cannot change by that share
_MOST_CHARTS = 4


def find_thresholds(
    scenario: Scenario,
    vary: Any,
    seed: int,
    simulate: bool,
    progress: Progress | None = None,
    by: str | None = None,
) -> Diagram:
    extent = dialled(scenario, read_extent(scenario.system, vary), by)
    atlas = Atlas(scenario, extent)
    for _ in range(_MOST_CHARTS):
        atlas.chart()
        scans = {branch: {"deterministic": _scan_drift(atlas, branch)} for branch in atlas.branches}
        if not atlas.surprises:
            break
    crossings: list[Crossing] = []
    stretches = list(atlas.stretches)
    for done, (branch, by_kind) in enumerate(scans.items(), 1):
        if is_random(scenario.system):
            by_kind |= _scan_noise(atlas, branch, by_kind["deterministic"], seed, simulate)
        for stability, scan in by_kind.items():
            crossings += [_on_branch(atlas, branch, stability, scan, it) for it in scan.switches()]
            stretches += _gaps(atlas, scan, stability, branch)
        if progress:
            progress(done, len(scans) + 1)
    for meeting in meetings(atlas):
        if isinstance(meeting, Stretch):
            stretches.append(meeting)
        else:
            _merge(atlas, meeting, crossings)
    invasion = []
    if infected_indices(scenario.system):
        scan = _scan_invasion(atlas, seed, simulate)
        crossings += [_of_invasion(atlas, scan, switch) for switch in scan.switches()]
        stretches += _gaps(atlas, scan, "invasion", None)
        invasion = scan.verdicts()
    stretches += _unsettled(atlas, crossings)
    if progress:
        progress(len(scans) + 1, len(scans) + 1)
    crossings.sort(key=lambda it: (float(f"{it.value:.9g}"), _ORDER.index(it.stability)))
    curves = [_curve(atlas, *item) for item in scans.items()]
    found, moved = (curves, crossings, stretches, invasion), _moved(atlas, curves, crossings)
    return Diagram(scenario, extent, seed, *found, atlas.complete, simulate, moved)


def _moved(atlas: Atlas, curves: list[Curve], crossings: list[Crossing]) -> dict[float, float]:
    if not (dial := atlas.extent.dial):
        return {}
    values = {*atlas.values, *(it.value for it in crossings)}
    values.update(*(curve.values for curve in curves))
    scenarios = {value: atlas.sample(value).scenario for value in sorted(values)}
    return {value: it.changes[dial.parameter] for value, it in scenarios.items() if it}


def _reader(
    atlas: Atlas, branch: Branch, judge: Callable[[Linearisation], Reading]
) -> Callable[[float], Reading]:
    def read(value: float) -> Reading:
        scenario, point = atlas.sample(value).scenario, atlas.point(branch, value)
        if scenario is None or point is None:
            return Reading("undecided", note=ThresholdReason.BRANCH_NOT_FOUND())
        piece = sides_at(scenario, point.state)
        return replace(guarded(lambda: judge(linearise(scenario, point))), piece=piece)

    return read


def _scan_drift(atlas: Atlas, branch: Branch) -> Scan:
    return Scan(atlas.extent, _reader(atlas, branch, readings.deterministic), branch.values)


def _scan_noise(
    atlas: Atlas, branch: Branch, drift: Scan, seed: int, simulate: bool
) -> dict[str, Scan]:
    """Each scan starts from the values of the last, so that it sees that one's windows."""
    moments = Scan(atlas.extent, _reader(atlas, branch, readings.mean_square), drift.readings)
    judge = partial(readings.almost_sure, seed=seed, simulate=False)
    paths = Scan(atlas.extent, _reader(atlas, branch, judge), moments.readings)
    if simulate:
        paths.simulate(_reader(atlas, branch, partial(judge, simulate=True)))
    return {"mean_square": moments, "almost_sure": paths}


def _scan_invasion(atlas: Atlas, seed: int, simulate: bool) -> Scan:
    def read(value: float, simulate: bool = False) -> Reading:
        sample = atlas.sample(value)
        if sample.scenario is None:
            return Reading("undecided", note=sample.note)
        return guarded(partial(readings.rare_infection, sample.scenario, seed, simulate))

    scan = Scan(atlas.extent, read, atlas.values)
    if simulate:
        scan.simulate(partial(read, simulate=True))
    return scan


def _crossing(stability: str, scan: Scan, switch: Switch) -> Crossing:
    before, after = scan.readings[switch.low], scan.readings[switch.high]
    change = "loses" if before.verdict == "stable" else "gains"
    method, note = after.method if before.method == "exact" else before.method, NO_NOTE
    if scan.is_simulated(switch.low, switch.high):
        method, note = "simulation", ThresholdReason.CROSSING_SIMULATED()
    elif switch.high - switch.low > _SHARPNESS[stability] * max(1, abs(switch.value)):
        note = ThresholdReason.CROSSING_NOT_SHARP()
    interval = switch.low, switch.high
    return Crossing(switch.value, interval, stability, change, method=method, note=note)


def _of_invasion(atlas: Atlas, scan: Scan, switch: Switch) -> Crossing:
    found = _crossing("invasion", scan, switch)
    sides = scan.readings[switch.low], scan.readings[switch.high]
    largest = max(abs(reading.excess or 0.0) for reading in scan.readings.values())
    narrow = switch.high - switch.low <= _NARROW * atlas.extent.share(FINEST, switch.value)
    jumps = narrow and any(abs(side.excess or 0.0) > _BESIDE_AXIS * largest for side in sides)
    jump = ThresholdReason.INVASION_EXPONENT_JUMPS() if jumps else NO_NOTE
    return replace(found, note=joined(jump, found.note, *(side.remark for side in sides)))


def _on_branch(
    atlas: Atlas, branch: Branch, stability: str, scan: Scan, switch: Switch
) -> Crossing:
    point = atlas.point(branch, switch.value)
    found = replace(
        _crossing(stability, scan, switch),
        equilibrium=branch.points[0].kind,
        branch=branch.number,
        state=point.state if point else branch.state_near(switch.value),
    )
    if stability != "deterministic":
        return found
    sides = scan.readings[switch.low], scan.readings[switch.high]
    unstable = next(side for side in sides if side.verdict == "unstable")
    largest = max(abs(reading.excess or 0.0) for reading in scan.readings.values())
    if found.method == "floquet":
        return replace(found, note=joined(found.note, ThresholdReason.MULTIPLIER_CROSSES()))
    before, after = atlas.label(branch, switch.low), atlas.label(branch, switch.high)
    if before and after and before != after and before.occupied == after.occupied:
        if before.sliding != after.sliding:
            note = joined(found.note, ThresholdReason.BRANCH_MEETS_SWITCH(onto=after.sliding))
            return replace(found, bifurcation="boundary_equilibrium", note=note)
        note = joined(found.note, ThresholdReason.BRANCH_PASSES_CORNER())
        return replace(found, bifurcation="border_collision", note=note)
    if unstable.note.has(LinearReason.SWITCH_REPELS):
        note = joined(found.note, ThresholdReason.SWITCH_TURNS_ROUND())
        return replace(found, bifurcation="jump", note=note)
    if (unstable.excess or 0.0) > _BESIDE_AXIS * largest:
        if found.note:
            return found
        return replace(found, bifurcation="jump", note=ThresholdReason.ROOT_JUMPS_OVER_AXIS())
    if (unstable.excess or 0.0) < _BESIDE_AXIS * unstable.frequency:
        return replace(found, bifurcation="hopf", frequency=unstable.frequency)
    if touching(atlas, branch, atlas.branches, switch.value):
        return replace(found, bifurcation="transcritical", frequency=0.0)
    note = found.note or ThresholdReason.ZERO_ROOT_WITHOUT_BRANCH()
    return replace(found, bifurcation="zero_root", frequency=0.0, note=note)


def _merge(atlas: Atlas, meeting: Meeting, crossings: list[Crossing]) -> None:
    """A branch that leaves another as that one changes stability makes one crossing with it."""
    new = meeting.crossing
    reach = atlas.extent.share(FINEST, new.value) + new.interval[1] - new.interval[0]
    for index, old in enumerate(crossings):
        real_root = old.stability == "deterministic" and old.frequency == 0
        if real_root and old.branch == meeting.host and abs(old.value - new.value) <= reach:
            others = (*old.others, (new.branch or 0, new.change), *new.others)
            note = NO_NOTE if old.note.has(ThresholdReason.ZERO_ROOT_WITHOUT_BRANCH) else old.note
            crossings[index] = replace(old, bifurcation=new.bifurcation, others=others, note=note)
            return
    crossings.append(new)


def _gaps(atlas: Atlas, scan: Scan, stability: str, branch: Branch | None) -> Iterator[Stretch]:
    ends = {min(scan.readings), max(scan.readings)} - {atlas.extent.low, atlas.extent.high}
    for low, high, reading in scan.gaps():
        # Where a branch ends on a bifurcation, its exponent is 0 for the reason already given.
        if {low, high} & ends and high - low < 2 * atlas.extent.share(FINEST, high):
            continue
        applies = reading.verdict == "undecided"
        yield Stretch(
            low, high, reading.note, stability, branch.number if branch else None, applies
        )


def _unsettled(atlas: Atlas, crossings: list[Crossing]) -> list[Stretch]:
    odd = [
        value
        for value in atlas.surprises
        if all(abs(value - it.value) > atlas.extent.share(FINEST, value) for it in crossings)
    ]
    return [Stretch(min(odd), max(odd), ThresholdReason.BRANCHES_NOT_FOLLOWED())] if odd else []


def _curve(atlas: Atlas, branch: Branch, scans: dict[str, Scan]) -> Curve:
    tried = sorted(scans["deterministic"].readings)
    points = {value: point for value in tried if (point := atlas.point(branch, value))}
    states = np.array([point.state for point in points.values()])
    verdicts = {stability: scan.verdicts() for stability, scan in scans.items()}
    runs = (list(run) for on, run in groupby(points, lambda x: bool(points[x].sliding)) if on)
    sliding = [(run[0], run[-1]) for run in runs if run[0] < run[-1]]
    return Curve(branch.points[0].kind, list(points), states, verdicts, sliding)
