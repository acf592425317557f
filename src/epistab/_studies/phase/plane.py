"""The rates of two states x and y as functions of those two alone, where there are such functions.

The solution of z' = f(z) stays in z(0) + V, where V is the smallest subspace with f(z(0) + V) in V.
This heeds conserved totals, totals that start at their limit, and strains that are absent. Within
it, z = z(0) + P (x - x(0), y - y(0)) + K u. A rate that does not vary with u is exact in the plane.
For one that does, u is fixed by putting as many of the other states at rest.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy.linalg import null_space, orth

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.phase import PhaseReason
from epistab._structure.conservation import conservation_laws
from epistab._structure.drift import undelayed_drift
from epistab._structure.start import constant_values, initial_state

_PROBES = 64  # random states, beyond one for each dimension
_NEGLIGIBLE = 1e-9  # of the largest of its kind: far above rounding, and invisible in a picture
_VISIBLE = 1e-6  # of a state's size, which the error of a solver stays below
_MOST_RESTING = 3
_MOST_CHOICES = 20  # of the states to put at rest
_NEWTON_STEPS, _NEWTON_OFFSET, _SETTLED = 25, 1e-6, 1e-8  # the last two in a state's own size
_SAME_REST = 1e-5
_MOSTLY, _OFTEN = 0.8, 0.3  # of the probes: where the rest is unique, and where it is positive


@dataclass(frozen=True)
class Rate:
    """In what sense the rate of one state is known in the plane."""

    resting: tuple[str, ...] = ()  # the other states that are put at rest
    undelayed: bool = False  # the delayed values are taken for the present ones

    @property
    def exact(self) -> bool:
        return not (self.resting or self.undelayed)


class Plane:
    """For a scenario without noise, with its solution as [time, state]."""

    def __init__(
        self, scenario: Scenario, pair: tuple[int, int], times: Array, path: Array
    ) -> None:
        system = scenario.system
        self._scenario, self._pair = scenario, list(pair)
        self._needed = _needed(system, pair)
        self._start = initial_state(scenario)
        finite = np.isfinite(path).all(axis=1)
        sizes = np.abs(path[finite]).max(axis=0)
        self._sizes = np.where(sizes > 0, sizes, sizes.max() or 1.0)
        self._times = times[finite]
        self._offsets = ((path[finite] - self._start) / self._sizes).T
        self._random = np.random.default_rng(0)
        self._basis = self._subspace()  # columns, in units of the states' sizes
        self._lift = np.linalg.pinv(self._basis[self._pair])
        self._free = self._basis @ null_space(self._basis[self._pair], _NEGLIGIBLE)
        self._resting: tuple[int, ...] = ()
        self.rates, self.note = self._classify()

    def rate(self, axis: int, x: Array, y: Array) -> Array:
        """Of x or y. It is NaN where that point would make a compartment negative."""
        rate = self.rates[axis]
        assert rate is not None
        states = self._lifted(x, y)
        if rate.resting:
            states = self._at_rest(states, self._resting, 0.0)
        values = self._drift(states)[self._pair[axis]]
        compartments = [i for i in self._needed if not self._scenario.system.states[i].real]
        if not rate.resting:  # only those whose value the point settles
            compartments = [i for i in compartments if not _beyond_rounding(self._free[i])]
        possible = (-_NEGLIGIBLE * self._sizes[compartments] <= states[compartments].T).T
        return np.where(possible.all(axis=0), values, np.nan)

    def _drift(self, states: Array) -> Array:
        return undelayed_drift(self._scenario.system)(states, [0.0], self._constants)

    @property
    def _constants(self) -> list[float]:
        return constant_values(self._scenario, False)

    def _lifted(self, x: Array, y: Array) -> Array:
        moved = (np.stack([x, y], axis=-1) - self._start[self._pair]) / self._sizes[self._pair]
        states = self._start + moved @ (self._basis @ self._lift).T * self._sizes
        states[..., self._pair] = np.stack([x, y], axis=-1)  # without the rounding
        return np.moveaxis(states, -1, 0)

    def _probes(self, basis: Array) -> tuple[Array, Array]:
        """States that are near the solution and in this subspace, and their times."""
        count = _PROBES + len(self._start)
        rows = self._random.integers(len(self._times), size=count)
        reach = 10.0 ** self._random.uniform(-3, 0, count)
        steps = self._random.uniform(-1, 1, (basis.shape[1], count)) * reach
        offsets = basis @ (basis.T @ self._offsets[:, rows] + steps)
        return (self._start + offsets.T * self._sizes).T, self._times[rows]

    def _subspace(self) -> Array:
        """The smallest that holds the solution and in which x and y are both free to vary."""
        everything = np.eye(len(self._start))[:, self._needed]
        laws = conservation_laws(self._scenario) * self._sizes
        laws /= np.abs(laws).max(axis=1, keepdims=True, initial=0)
        by_totals = null_space(laws) if 0 < len(laws) < len(self._start) else everything
        for basis in (self._reached(everything), everything @ orth(by_totals[self._needed])):
            # An intervention may lead out of it, or a switch that no probe met.
            strays = (self._offsets - basis @ (basis.T @ self._offsets))[self._needed]
            is_plane = basis.size and np.linalg.matrix_rank(basis[self._pair], _VISIBLE) == 2
            if is_plane and not _beyond_rounding(strays):
                return basis
        return everything

    def _reached(self, everything: Array) -> Array:
        """V, widened by the drift within it until that adds nothing."""
        basis = everything[:, :0]
        for _ in range(len(self._needed) + 1):
            rates = self._sampled(*self._probes(basis)) / self._sizes[:, None]
            narrower, basis = basis, everything @ orth(rates[self._needed], _NEGLIGIBLE)
            if basis.shape[1] <= narrower.shape[1]:
                break
        return basis

    def _sampled(self, states: Array, times: Array) -> Array:
        """The drift with any past whatever, since a total must hold for all of them."""
        system = self._scenario.system
        past = _memory_at_rest(system)(states, [times], self._constants)
        past = past * self._random.uniform(0.5, 1.5, past.shape)
        rates = _with_memory(system)(states, [times], self._constants, past)
        return np.where(np.isfinite(rates[self._needed]).all(axis=0), rates, 0.0)

    def _classify(self) -> tuple[list[Rate | None], Note]:
        system = self._scenario.system
        timed = {i for i in self._needed if system.at_rest(system.states[i].drift).has(TIME)}
        closed = [self._is_closed(index) for index in self._pair]
        if not all(closed) and not timed:
            self._resting = self._choose_resting()
        rates: list[Rate | None] = []
        for index, is_closed in zip(self._pair, closed, strict=True):
            resting = () if is_closed else self._resting
            drifts = sp.Tuple(*(system.states[i].drift for i in (index, *resting)))
            rate = Rate(tuple(system.names[i] for i in resting), drifts.has(*system.memory_symbols))
            rates.append(rate if index not in timed and (is_closed or resting) else None)
        return rates, self._why_inexact(rates, bool(timed))

    def _why_inexact(self, rates: Sequence[Rate | None], timed: bool) -> Note:
        if all(rate and rate.exact for rate in rates):
            return NO_NOTE
        names = self._scenario.system.names
        x, y = (names[index] for index in self._pair)
        by_name = dict(zip((x, y), rates, strict=True))
        missing = tuple(name for name, rate in by_name.items() if rate is None)
        undelayed = tuple(name for name, rate in by_name.items() if rate and rate.undelayed)
        inexact = tuple(name for name, rate in by_name.items() if rate and rate.resting)
        resting = tuple(names[index] for index in self._resting)
        notes = [
            (PhaseReason.NO_DIRECTION_FIELD(x=x, y=y), True),
            (PhaseReason.PLANE_CHANGES_IN_TIME(names=missing), missing and timed),
            (PhaseReason.PLANE_NOT_CLOSED(names=missing), missing and not timed),
            (PhaseReason.PLANE_WITH_DELAY(names=undelayed), undelayed),
            (PhaseReason.PLANE_WITH_OTHERS_AT_REST(names=inexact, resting=resting), inexact),
            (PhaseReason.NULLCLINE_ONLY_A_GUIDE(), undelayed or inexact),
        ]
        return joined(*(note for note, applies in notes if applies))

    def _is_closed(self, index: int) -> bool:
        """Whether this state's rate is the same for every u."""
        system = self._scenario.system
        drift = system.at_rest(system.states[index].drift)
        unsettled = [
            name
            for name, row in zip(system.symbols, self._free, strict=True)
            if _beyond_rounding(row)
        ]
        if not drift.has(*unsettled):
            return True
        if drift.has(sp.Piecewise, sp.Min, sp.Max, sp.Heaviside):
            return False  # random probes could miss the side of a switch on which it varies
        states, _ = self._probes(self._basis)
        shifts = self._free @ self._random.uniform(-1, 1, (self._free.shape[1], states.shape[1]))
        here = self._drift(states)[index]
        there = self._drift(states + 0.1 * shifts * self._sizes[:, None])[index]
        both = np.isfinite(here + there)
        differences = np.abs(here - there)[both]
        return bool(both.any() and differences.max() <= _NEGLIGIBLE * np.median(np.abs(here[both])))

    def _choose_resting(self) -> tuple[int, ...]:
        """The first in the model's order whose rest gives each point one positive state."""
        count = self._free.shape[1]
        others = [i for i in self._needed if _beyond_rounding(self._free[i])]
        # Where an intervention changes a total, the rest would be that of no one population.
        totals = conservation_laws(self._scenario) * self._sizes
        lost = _VISIBLE * np.abs(totals).sum(axis=1) < np.abs(totals @ self._offsets).T
        if count > _MOST_RESTING or lost.any():
            return ()
        states = self._lifted(*np.abs(self._probes(self._basis)[0][self._pair]))
        for resting in itertools.islice(itertools.combinations(others, count), _MOST_CHOICES):
            first, second = (self._at_rest(states, resting, guess) for guess in (0.0, 0.3))
            alike = (_SAME_REST * self._sizes >= np.abs(first - second).T).all(axis=1)
            positive = (_NEGLIGIBLE * self._sizes[list(resting)] < first[list(resting)].T).all(
                axis=1
            )
            if alike.mean() >= _MOSTLY and (alike & positive).mean() >= _OFTEN:
                return resting
        return ()

    def _at_rest(self, states: Array, resting: tuple[int, ...], guess: float) -> Array:
        """Newton's method for u at all the points at once. NaN where it does not settle."""
        moves = (self._free * self._sizes[:, None]).T  # [u, state]
        points = np.moveaxis(states, 0, -1) + guess * moves.sum(axis=0)

        def residual(at: Array) -> Array:
            return np.moveaxis(self._drift(np.moveaxis(at, -1, 0))[list(resting)], 0, -1)

        step = np.full((*points.shape[:-1], len(moves)), np.nan)
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            for _ in range(_NEWTON_STEPS):
                here = residual(points)
                slopes = [residual(points + _NEWTON_OFFSET * move) - here for move in moves]
                jacobian = np.stack(slopes, axis=-1) / _NEWTON_OFFSET
                regular = np.abs(np.linalg.det(jacobian)) > 0
                jacobian[~regular] = np.eye(len(moves))
                step = np.linalg.solve(jacobian, here[..., None])[..., 0]
                step[~regular] = np.nan
                points = points - step @ moves
                if not (np.abs(step) > _SETTLED).any():
                    break
        points[~(np.abs(step) <= _SETTLED).all(axis=-1)] = np.nan
        return np.moveaxis(points, -1, 0)


def _beyond_rounding(weights: Array) -> bool:
    return bool((np.abs(weights) > _VISIBLE).any())


@memoised
def _needed(system: System, pair: tuple[int, int]) -> list[int]:
    """The two states, and all that act on them in the end."""
    found = set(pair)
    while True:
        read = set().union(*(system.at_rest(system.states[i].drift).free_symbols for i in found))
        more = {i for i, name in enumerate(system.symbols) if name in read} - found
        if not more:
            return sorted(found)
        found |= more


@memoised
def _memory_at_rest(system: System) -> Callable[..., Array]:
    terms = [system.at_rest(name) for name in system.memory_symbols]
    return numeric(terms, system.symbols, [TIME], system.constant_symbols)


@memoised
def _with_memory(system: System) -> Callable[..., Array]:
    drifts = [state.drift for state in system.states]
    return numeric(drifts, system.symbols, [TIME], system.constant_symbols, system.memory_symbols)
