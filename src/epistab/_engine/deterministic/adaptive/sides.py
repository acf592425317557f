"""Which side of each surface the solution goes on to, or whether it slides along it.

On a surface, the solution keeps a side whose drift leads away from it. If that side's drift leads
back and the other's leads on, it crosses. If both lead back, it slides: see radau/field.py.
"""

from __future__ import annotations

import itertools

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import EPSILON, SOLVER_ROUNDING
from epistab._engine.deterministic.adaptive import failures
from epistab._engine.deterministic.adaptive.gauge import Gauge
from epistab._engine.deterministic.adaptive.surfaces import switched
from epistab._engine.deterministic.forcing import inset
from epistab._engine.deterministic.radau.program import solver_program
from epistab._engine.deterministic.radau.workspace import Workspace
from epistab._model.system import System

# Shares of the size of a gap's terms.
_ON_SURFACE = 64 * EPSILON
_STRAY = 1e-9  # a slide that has drifted further is taken up afresh
_TOUCH = -1e-300  # a margin by which reaching the surface exactly counts as leaving the side
_PAST_THE_END = 1e-12  # of a slide's share, so that the drift then points clearly to one side
# A gap creeps if it would move by less than these in all the time so far.
_CREEP_OF_SIZE, _CREEP_IN_TOLERANCES = 1e-11, 1e5
_DOUBT = 100  # absolute tolerances


class Sides(Gauge):
    def __init__(self, system: System, work: Workspace) -> None:
        super().__init__(system, work)
        self._system, self._surfaces = system, switched(system).surfaces
        self._has_rate = np.array([not x.remembers for x in self._surfaces])
        self._can_slide = np.array([x.in_drift for x in self._surfaces]) & self._has_rate
        self._is_continuous = np.array([x.is_continuous(system) for x in self._surfaces])
        self._settled_gaps = self._gaps(0.0)
        self.side = np.sign(self._settled_gaps)
        self._left = self.side.copy()  # the sides before the last crossing
        self.passed = np.zeros(self._count, dtype=bool)  # those that it has just gone through
        self._reach = np.zeros(self._count)  # within this of a surface, the solution is still on it
        work.side, work.margin = 1.0, _PAST_THE_END  # which the ends of slides keep

    def note_crossing(self) -> np.ndarray:
        """Takes over what the machine code has found. Gives the surfaces concerned."""
        work, count = self._work, self._count
        gaps = work.gap_values[:count, 0]
        crossed = np.where(self.side == 0, -abs(gaps), self.side * gaps) + work.margin[:count] < 0
        self._left, self.side = self.side, np.where(crossed, np.sign(gaps), self.side)
        self.passed = crossed
        return crossed

    def jump_to(self, state: Array) -> None:
        """A gap that this moves takes its side afresh, however near 0 it lands."""
        before = self._gaps(self._work.time)
        self._work.state = state
        after = self._gaps(self._work.time)
        moved = (after != before) & self._is_continuous
        self.side = np.where(moved, np.sign(after), self.side)
        self._left = np.where(moved, self.side, self._left)

    def glance(self) -> None:
        """Take the sides as a jump has left them, wherever the states are heading."""
        gaps = self._gaps(self._work.resumed)
        self.side = np.where(gaps == self._settled_gaps, self.side, np.sign(gaps))
        self.side[self.sliding() & (abs(gaps) <= self._reach)] = 0.0
        self._settled_gaps = gaps

    def settle(self) -> None:
        """Choose the sides for the states as they are now, and for where they are heading."""
        work = self._work
        work.resumed = work.time + float(inset(work.time))
        work.middle = work.resumed
        if work.stop < work.stops.array.size and work.time < work.stops.array[work.stop]:
            solver_program().plan(work.buffer)
        gaps = self._settled_gaps = self._gaps(work.resumed)
        sizes, errors = self._sizes()
        self._speed, span = np.zeros(self._count), max(work.time, min(work.wanted, work.step))
        slopes = self._slopes()
        # The speed of log(x) or 1/x next to 0 says nothing of how near their thresholds are.
        speed = np.where(self.sliding(), self._speed, self._speed_after(4 * _ON_SURFACE * span))
        near = abs(gaps) <= _ON_SURFACE * (sizes + 4 * speed * span) + self._reach
        self.slides = [slide for slide in self.slides if near[slide != 0].all()]
        doubt = work.tolerance * sizes + _DOUBT * errors
        creep = (_CREEP_OF_SIZE * sizes + _CREEP_IN_TOLERANCES * errors) / (span or 1.0)
        is_faint = self._is_continuous & (2 * abs(gaps) < doubt) & (abs(slopes) < creep)
        if is_faint.any():
            is_faint = self._hold_back(is_faint, gaps, creep)
            near &= ~is_faint
        self.side = np.where(is_faint | (near & (self.side * gaps != 0)), self.side, np.sign(gaps))
        self.passed &= near
        if (near & self._has_rate).any():
            self._decide(near & self._has_rate)
        self._load()
        # A solution that leaves at a tangent is as uncertain as the other side is fast.
        blur = _ON_SURFACE * (sizes + 4 * self._speed * span)
        sliding = self.sliding()
        self.side[sliding] = 0.0
        stray = np.where(sliding, abs(gaps) + _STRAY * sizes + 100 * blur, 0.0)
        wrong_way = np.maximum(-self.side * gaps, 0.0) + blur
        margin = np.where(self.side == 0, stray, np.where(near, wrong_way, _TOUCH))
        margin = np.where(is_faint, doubt, margin)
        self._reach = np.maximum(margin, 0.0)
        work.side[: self._count], work.margin[: self._count] = self.side, margin

    def sliding(self) -> np.ndarray:
        return sum(map(abs, self.slides), np.zeros(self._count)) > 0

    def _hold_back(self, chosen: np.ndarray, gaps: Array, creep: Array) -> np.ndarray:
        """Those that have only crept up to 0, as a dying infection does, keep their old sides."""
        work, reached = self._work, self.side
        self.side = before = np.where(self.passed, self._left, reached)
        slopes = self._slopes()
        # A gap that leaves 0 at a high order may first take the sign of the polynomial's error.
        has_dipped = ((work.state < 0) & (work.shallow == 0)).any()
        by_error = self.passed & (has_dipped | (np.sign(gaps) != np.sign(slopes)))
        held: np.ndarray = chosen & (abs(slopes) < creep) & ((before != 0) | by_error)
        held &= ~self.sliding()
        self.side = np.where(held, before, reached)
        return held

    def _decide(self, near: np.ndarray) -> None:
        """One surface at a time, until no choice upsets another."""
        groups = self._coinciding(near & self._can_slide & ~self.sliding()) + self.slides
        self._work.overlap = 0.0
        for _ in range(4 * len(groups) + 1):
            if is_decided := not self._revise_one(groups):
                break
        if not is_decided or (len(self.slides) > 1 and not self._pushes_add_up()):
            self._turn_corner(groups, near & self._can_slide)
        slopes = self._slopes()
        moving = near & ~self._can_slide & (slopes != 0)
        for slide in self.slides:  # a trigger's surface may be the one along which it slides
            moving &= ~self._parallel_to(slide, moving)
        self.side[moving] = np.sign(slopes[moving])

    def _revise_one(self, groups: list[Array]) -> bool:
        slopes = self._slopes()
        for k, share in enumerate(self._shares()):
            if not 0 < share < 1:
                self._put(self.slides.pop(k), 1.0 if share >= 1 else -1.0)
                return True
        for group in groups:
            first = int(abs(group).argmax())
            side, slope = self.side[first], slopes[first]
            if any(group is slide for slide in self.slides) or slope == 0 or side * slope > 0:
                continue
            self._put(group, np.sign(slope) * group[first])
            if side != 0 and self._slopes()[first] * slope < 0:
                self.slides.append(group)
            return True
        return False

    def _put(self, group: Array, side: float) -> None:
        self.side = np.where(group != 0, side * group, self.side)

    def _coinciding(self, chosen: np.ndarray) -> list[Array]:
        """I > 0.05 and 100*I > 5 are one surface, and must switch together."""
        groups, left = [], chosen.copy()
        while left.any():
            group = np.zeros(self._count)
            group[left.argmax()] = 1.0
            if left.sum() > 1:
                normals = self._normals()
                same = self._parallel_to(group, left)
                group[same] = np.sign(normals[same] @ normals[left.argmax()])
            groups.append(group)
            left &= group == 0
        return groups

    def _parallel_to(self, group: Array, among: np.ndarray) -> np.ndarray:
        if not among.any():
            return among
        normals = self._normals()
        own = normals[abs(group).argmax()]
        apart = np.minimum(abs(normals - own).max(axis=1), abs(normals + own).max(axis=1))
        parallel: np.ndarray = among & (apart < SOLVER_ROUNDING) & own.any()
        return parallel

    def _turn_corner(self, groups: list[Array], surfaces: np.ndarray) -> None:
        """Two thresholds meet, and what one of them does depends on the side of the other."""
        if len(groups) == 2:
            one, other = groups
            exits = (one, other), (one, -other), (other, one), (other, -one)
            corners = itertools.product((one, -one), (other, -other))
            if any(itertools.starmap(self._leaves_along, exits)):
                return
            if any(itertools.starmap(self._is_held, corners)):
                return
        raise failures.ambiguous_slide(self._system, surfaces, self._work.time)

    def _leaves_along(self, slide: Array, away: Array) -> bool:
        """Tries a slide on one surface that moves to the side `away` of the other."""
        self._put(away, 1.0)
        self.slides, first = [slide], int(abs(away).argmax())
        moves_away = self._slopes()[first] * away[first] > 0
        attracts = self._balance()[0, 0] * slide[abs(slide).argmax()] < 0
        return bool(moves_away and attracts and 0 < self._shares()[0] < 1)

    def _is_held(self, one: Array, other: Array) -> bool:
        """Tries a slide on both. Of only three regimes, one mixture at most stays there."""
        self.slides = [one, other]
        *three, fourth = self._corner_drifts()
        self._slopes()
        shares = self._shares()
        if (shares > 0).all() and shares.sum() < 1 and any((x == fourth).all() for x in three):
            self._work.overlap = 1.0
        return bool(self._work.overlap)

    def _pushes_add_up(self) -> bool:
        """Where switches multiply instead, many mixtures may stay on all the surfaces."""
        drifts = self._corner_drifts()
        pushes = drifts[1:] - drifts[0]
        misfit = abs(pushes[:-1].sum(axis=0) - pushes[-1])
        return not (misfit > SOLVER_ROUNDING * abs(drifts).max(axis=0)).any()
