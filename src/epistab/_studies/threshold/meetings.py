"""Where branches begin and end, and the kind of bifurcation that this is.

Two branches that meet at p0 part like |p - p0|^(1/2) at a fold or a pitchfork, and like |p - p0| at
a transcritical bifurcation, as their normal forms show. The power is read from the gap at two
distances from p0. Two that meet at a corner or on a switch of the drift part like |p - p0| too.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from epistab._reasons import NO_NOTE, Note
from epistab._reasons.threshold import ThresholdReason
from epistab._studies.threshold.branches import TOUCHING, Atlas, Branch
from epistab._studies.threshold.results import Crossing, Stretch

# Of the range: how far from a bifurcation the gap between two branches is measured. It is far
# beyond the error of the bifurcation's place, and near enough for the leading power to rule.
_PROBE = 1e-5
_LONE_ENDS = {
    "infinity": ThresholdReason.BRANCH_RUNS_TO_INFINITY,
    "boundary": ThresholdReason.BRANCH_MEETS_BOUNDARY,
    "jump": ThresholdReason.BRANCH_ENDS_ABRUPTLY,
}


@dataclass(frozen=True, eq=False)
class Meeting:
    crossing: Crossing
    host: int | None = None  # the branch that passes through


def meetings(atlas: Atlas) -> Iterator[Meeting | Stretch]:
    for low, high in itertools.pairwise(atlas.values):
        if atlas.sample(low).error or atlas.sample(high).error:
            continue
        if any(it.low <= low and high <= it.high for it in atlas.stretches):
            continue
        passing = [it for it in atlas.branches if it.values[0] <= low and high <= it.values[-1]]
        for end, edge in ((-1, low), (0, high)):
            ending = [branch for branch in atlas.branches if branch.values[end] == edge]
            while ending:
                branch = ending.pop(0)
                twin = touching(atlas, branch, ending, edge)
                ending = [other for other in ending if other is not twin]
                host = touching(atlas, branch, passing, edge)
                yield _meeting(atlas, branch, twin, host, end, (low, high))


def touching(atlas: Atlas, branch: Branch, others: list[Branch], value: float) -> Branch | None:
    """The nearest of the others, if it coincides with the branch at this value."""
    gaps = {other: _gap(atlas, branch, other, value) for other in others if other is not branch}
    return min((it for it in gaps if gaps[it] < TOUCHING), key=gaps.__getitem__, default=None)


def _gap(atlas: Atlas, one: Branch, other: Branch, value: float) -> float:
    if not all(branch.values[0] <= value <= branch.values[-1] for branch in (one, other)):
        return np.inf
    first, second = atlas.point(one, value), atlas.point(other, value)
    return atlas.distance(first.state, second.state) if first and second else np.inf


def _meeting(
    atlas: Atlas,
    branch: Branch,
    twin: Branch | None,
    host: Branch | None,
    end: int,
    bracket: tuple[float, float],
) -> Meeting | Stretch:
    point, edge = branch.points[end], branch.values[end]
    change = "disappears" if end else "appears"
    others = ((twin.number, change),) if twin else ()
    found = Crossing(
        sum(bracket) / 2, bracket, "deterministic", change, point.kind, branch.number, point.state
    )
    partner = twin or host
    length = min(it.values[-1] - it.values[0] for it in (branch, partner or branch))
    step = min(atlas.extent.share(_PROBE, edge), length / 8) * (-1 if end else 1)
    if partner is None:
        kind = _lone_end(atlas, branch, edge, step)
        if kind == "jump" and not all(atlas.sample(value).complete for value in bracket):
            return Stretch(*bracket, ThresholdReason.BRANCH_LOST())
        state = None if kind == "infinity" else point.state
        return Meeting(replace(found, bifurcation=kind, state=state, note=_LONE_ENDS[kind]()))
    # The gap opens like a square root at a fold or a pitchfork, and else in proportion.
    gaps = [_gap(atlas, branch, partner, edge + count * step) for count in (0, 1, 4)]
    power = 2 if twin or gaps[2] < 2.8 * gaps[1] else 1
    kind = "fold" if host is None else "pitchfork" if power == 2 else "transcritical"
    if twin and not host and (note := _corner_fold(atlas, branch, twin, edge + step)):
        found, power = replace(found, note=note), 1
    if 2 * gaps[0] < gaps[1] < np.inf:
        # A numerical search loses sight of the two a little before they meet.
        beyond = step * gaps[0] ** power / (gaps[1] ** power - gaps[0] ** power)
        ends = [*bracket, edge - 2 * beyond]
        found = replace(found, value=edge - beyond, interval=(min(ends), max(ends)))
    state = (point.state + partner.state_near(edge)) / 2
    found = replace(found, bifurcation=kind, frequency=0.0, others=others, state=state)
    return Meeting(found, host.number if host else None)


def _corner_fold(atlas: Atlas, branch: Branch, twin: Branch, value: float) -> Note:
    """What to say if the two come from different sides of a switch, or one from along it."""
    one, other = atlas.label(branch, value), atlas.label(twin, value)
    if one is None or other is None or one == other or one.occupied != other.occupied:
        return NO_NOTE
    if one.sliding or other.sliding:
        return ThresholdReason.FOLD_ON_SWITCH()
    return ThresholdReason.FOLD_AT_CORNER()


def _lone_end(atlas: Atlas, branch: Branch, edge: float, step: float) -> str:
    last, inside = atlas.point(branch, edge), atlas.point(branch, edge + 4 * step)
    if last is None or inside is None:
        return "jump"
    here, there = abs(last.state), abs(inside.state)
    if np.nanmax(here) > 10 * np.nanmax(there):
        return "infinity"
    return "boundary" if (here < 0.01 * there).any() else "jump"
