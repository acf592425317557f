"""A switch that flips ever faster, because it acts on its own gap g only through another state.

So it is with if(I > c, ...) on transmission, behind a latent class. The solution winds in towards
g = g' = 0, and the flips multiply without end. Once they are too many to follow, the switch is made
to look a little ahead, at g + lead g'. That damps what is left of the ripple, and the solution then
slides on g = g' = 0, which is its limit. The lead goes when the slide ends.
"""

from __future__ import annotations

import numpy as np

from epistab._engine.deterministic.adaptive import failures
from epistab._engine.deterministic.adaptive.surfaces import delayed_effect, switched
from epistab._engine.deterministic.radau.workspace import Workspace
from epistab._model.system import System
from epistab._reasons import Note
from epistab._reasons.solvers import SolverReason

_REVIEW = 500  # flips of one switch between two looks at its pace
_MOST_AHEAD = 5_000  # flips that may remain of a ripple which is dying away
_MOST_FLIPS = 300_000  # that may remain of any other
_BLAMED = 0.05  # flips for each step
_LEAD = 0.1  # of the time between two flips


class Chatter:
    def __init__(self, system: System, work: Workspace, end: float) -> None:
        self._system, self._work, self._end = system, work, end
        count = len(switched(system).surfaces)
        self._flips, self._reviewed = np.zeros(count, dtype=int), np.zeros(count)
        self._spacing, self._has_slid = np.full(count, np.inf), np.zeros(count, dtype=bool)
        self._state = work.state.copy()
        self.notes: list[Note] = []

    def note(self, crossed: np.ndarray, sliding: np.ndarray) -> None:
        work = self._work
        work.lead[self._has_slid & ~sliding] = 0.0
        self._has_slid = sliding.copy()
        self._flips += crossed
        for surface in np.flatnonzero(crossed & (self._flips % _REVIEW == 0)).tolist():
            self._review(surface)
        self._state = work.state.copy()

    def blame(self) -> None:
        """For a run that is too slow. Raises if one switch has ended many of its steps."""
        surface, work = int(self._flips.argmax()), self._work
        if self._flips[surface] > _BLAMED * work.accepted:
            raise failures.endless_switching(self._system, surface, work.time)

    def _review(self, surface: int) -> None:
        system, work, before = self._system, self._work, self._spacing[surface]
        spacing = self._spacing[surface] = (work.time - self._reviewed[surface]) / _REVIEW
        self._reviewed[surface] = work.time
        left = self._end - work.time
        quickens = spacing < before < np.inf
        can_lead = delayed_effect(system, switched(system).surfaces[surface]) is not None
        if can_lead and quickens and not work.lead[surface] and left > _MOST_AHEAD * spacing:
            work.lead[surface] = _LEAD * spacing
            ripple = np.nan_to_num(abs(work.state - self._state) / work.peak)
            name = system.names[ripple.argmax()]
            reason = SolverReason.RIPPLE_LEFT_OUT
            self.notes.append(reason(time=work.time, name=name, share=float(ripple.max())))
        elif left > _MOST_FLIPS * spacing:
            raise failures.endless_switching(system, surface, work.time)
