"""Look for a counterexample: an even sample, then the edge of the condition, then simulations.

A condition that is slightly too generous fails only in a thin band along its own edge, which a
sample is unlikely to hit. So the edge is found on lines across it by the root finder of Brent
(1973), and then followed: over the points x of the unit cube,

    maximise t  subject to  m_i(x) >= w_i t,

where m_i are the margins of the claim's parts, with the conclusion's negated, and w_i is 1 for
those to be raised and 0 for those that must only stay true. The solver is SLSQP (Kraft 1988).
Both are as given in SciPy's documentation.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import DIFFERENCE_STEP
from epistab._claims.claim import Comparison, leaves
from epistab._reasons.invasion import InvasionReason
from epistab._studies.claims.space import Space
from epistab._studies.claims.trial import Bench, Trial
from epistab._studies.claims.truth import Depth, Truth, all_of
from epistab._threads import filtered

INSIDE = 1e-6  # the margin by which a point on the edge still meets the condition
_OFF_EDGE = 0.01  # the margin from which a simulation has a chance to decide
_LINE_TOLERANCE = 1e-8  # of a line's length, so that its last point comes well within INSIDE
_CLIMB_TOLERANCE = INSIDE / 10  # a smaller rise in the margin ends a climb
_CLIMB_STEPS = 15
_AT_END = 2e-3  # of a range: an optimiser stops about this short of its end
_APART = 0.1  # of a range: points nearer than this in every parameter are not both simulated


class Search:
    """`trials` yields lazily, so the search stops where its caller does."""

    def __init__(self, bench: Bench, samples: int) -> None:
        self.bench, self.space, self._samples = bench, Space(bench.claim), samples
        self.even: list[Trial] = []  # the even sample, which alone says how large a region is
        self.seen: list[Trial] = []
        self.counted: list[Trial] = []  # those not drawn to a boundary, where ties are natural
        self._rng = np.random.default_rng([bench.seed, 2])

    def sample(self) -> None:
        if not self.space.size:
            return
        seed = self.bench.seed
        self.even = [self._at(unit, True) for unit in self.space.even_sample(self._samples, seed)]
        faces = [self._at(unit, True) for unit in self.space.face_sample(self._samples // 4, seed)]
        self.counted += self.even + faces
        self.seen += self.even + faces

    def trials(self) -> Iterator[Trial]:
        yield from list(self.seen)
        if not self.space.size:
            return
        for converse in (False, True) if self.bench.claim.both_ways else (False,):
            side = _Side(converse)
            for stage in (self._into_condition, self._to_ends, self._to_edge, self._downhill):
                for trial in stage(side):
                    self.seen.append(trial)
                    yield trial

    def simulated(self) -> Iterator[Trial]:
        """Few points can be simulated: half are spread evenly, half are the likeliest to fail."""
        count = max(8, self._samples // 32)
        even = [trial for trial in self.even if trial.status == "pending"][: count // 2]
        # Not on the very edge, where no simulation of finite length could decide.
        pending = [trial for trial in self.seen if trial.status == "pending"]
        rest = [it for it in pending if it not in even and it.gate.margin > _OFF_EDGE] or pending
        by_edge = sorted(rest, key=lambda trial: trial.gate.margin)
        by_weakness = sorted(rest, key=lambda trial: trial.conclusion.margin)
        stride = max(1, len(rest) // (2 * count))
        pairs = zip(by_edge[::stride], by_weakness[::stride], strict=True)
        chosen = list(dict.fromkeys([*even, *(trial for pair in pairs for trial in pair)]))
        chosen = list(dict.fromkeys([*self._on_edge(pending, count // 4), *chosen[:count]]))
        for trial in (it for it in chosen if it.depth is Depth.QUICK):
            deep = self._rounded(trial).deeper(Depth.SIMULATE)
            if trial in even or len(even) < 4 or deep.status != "undecided":
                self.counted.append(deep)
            self.seen.append(deep)
            yield deep

    def _on_edge(self, pending: list[Trial], count: int) -> list[Trial]:
        """The weakest points of the very edge, where a simulated exponent may refute the claim."""
        waiting = InvasionReason.INVASION_NEEDS_SIMULATION
        edge = [it for it in pending if it.gate.value and it.gate.margin <= _OFF_EDGE]
        edge = [it for it in edge if it.conclusion.note.has(waiting)]
        chosen: list[Trial] = []
        for trial in sorted(edge, key=lambda trial: trial.conclusion.margin):
            unit = self.space.unit(trial.values)
            if all(abs(unit - self.space.unit(it.values)).max() > _APART for it in chosen):
                chosen.append(trial)
        return chosen[:count]

    def _rounded(self, trial: Trial) -> Trial:
        unit = self.space.unit(trial.values)
        at_ends = self.space.values(
            np.where(abs(unit - unit.round()) < _AT_END, unit.round(), unit)
        )
        for digits, values in itertools.product(range(3, 8), (at_ends, trial.values)):
            short = {name: float(f"{value:.{digits}g}") for name, value in values.items()}
            if self.space.holds(short) and (rounded := self.bench.trial(short)).status == "pending":
                return rounded
        return trial

    def centred(self, trial: Trial) -> Trial:
        """A counterexample further from the edges of its band, so that it survives rounding."""
        side = _Side(trial.conclusion.value is True)
        found = self._climb(trial, side.breach_margins, lambda count: np.ones(count), steps=4)
        violated = [other for other in found if other.status == "violated"]
        return max([trial, *violated], key=lambda other: min(side.breach_margins(other)))

    def _at(self, unit: Array, share: bool = False) -> Trial:
        return self.bench.trial(self.space.values(unit), share=share)

    def _inside(self, side: _Side) -> list[Trial]:
        return [trial for trial in self.seen if trial.values and side.gate(trial).value]

    def _into_condition(self, side: _Side) -> Iterator[Trial]:
        """Where the sample has (almost) missed the condition, climb towards it."""
        if len(self._inside(side)) >= 8 or any(side.gate(trial).pending for trial in self.seen):
            return
        for start in self._nearest_outside(side):
            met = [it for it in self._climb(start, side.margins, np.ones) if side.gate(it).value]
            self.counted += met[-1:]
            yield from met[-1:]

    def _to_ends(self, side: _Side) -> Iterator[Trial]:
        """A condition such as sigma^2 <= 0 is met only at a range's end, and has no gradient."""
        if len(self._inside(side)) >= 8 or any(side.gate(trial).pending for trial in self.seen):
            return
        for best in self._nearest_outside(side):
            for span in self.space.ranges:
                ends = ({**best.values, span.name: end} for end in (span.low, span.high))
                best = min([best, *map(self.bench.trial, ends)], key=side.shortfall)
                if side.gate(best).value:
                    self.counted.append(best)
                    yield best
                    break

    def _nearest_outside(self, side: _Side) -> list[Trial]:
        outside = [trial for trial in self.seen if trial.values and not side.gate(trial).value]
        return sorted(outside, key=side.shortfall)[:6]

    def _to_edge(self, side: _Side) -> Iterator[Trial]:
        """Along lines from points that meet the condition to points where the conclusion fails."""
        inside = self._inside(side)
        outside = [trial for trial in self.seen if trial.values and not side.gate(trial).value]
        failing = [trial for trial in outside if side.conclusion(trial).value is False] or outside
        if not inside or not failing:
            return
        inside.sort(key=lambda trial: side.conclusion(trial).margin)
        targets = np.array([self.space.unit(trial.values) for trial in failing])
        for index in range(max(8, self._samples // 16)):
            chosen = index // 2 if index % 2 else self._rng.integers(len(inside))
            start = self.space.unit(inside[chosen % len(inside)].values)
            nearest = np.argsort(((targets - start) ** 2).sum(axis=1))[: 1 + index]
            yield from self._edge_between(start, targets[self._rng.choice(nearest)], side)

    def _edge_between(self, start: Array, end: Array, side: _Side) -> list[Trial]:
        from scipy.optimize import brentq

        met: dict[float, Trial] = {}

        @functools.cache
        def excess(share: float) -> float:
            trial = self._at(start + share * (end - start))
            gate = side.gate(trial)
            if gate.value and gate.margin > INSIDE / 2:
                met[share] = trial
            return (gate.margin if gate.value else min(gate.margin, 0.0)) - INSIDE

        if excess(0.0) > 0 > excess(1.0):
            brentq(excess, 0.0, 1.0, xtol=_LINE_TOLERANCE, maxiter=24, disp=False)
        return [met[max(met)]] if met else []

    def _downhill(self, side: _Side) -> Iterator[Trial]:
        """Weaken the conclusion as far as the condition allows, for bounds tight in one corner."""
        parts = leaves(self.bench.claim.conclusion)
        if all(isinstance(part, Comparison) and part.operator == "==" for part in parts):
            return
        graded = [it for it in self._inside(side) if 0 < side.conclusion(it).margin < 1]
        graded.sort(key=lambda trial: side.conclusion(trial).margin)
        count = max(2, self._samples // 128)
        spread = self._rng.permutation(len(graded))[: count // 2]
        for start in [*graded[: count - count // 2], *(graded[index] for index in spread)]:
            found = self._climb(start, side.breach_margins, lambda size: np.eye(size)[-1])
            met = [trial for trial in found if side.gate(trial).value]
            yield from sorted(met, key=lambda trial: side.conclusion(trial).margin)[:2]

    def _climb(
        self,
        start: Trial,
        margins: Callable[[Trial], list[float]],
        weights: Callable[[int], Array],
        steps: int = _CLIMB_STEPS,
    ) -> list[Trial]:
        """Raise t while each margin stays above its weight times t. Gives the points passed."""
        from scipy.optimize import minimize

        @functools.cache
        def trial_at(unit: tuple[float, ...]) -> Trial:
            return self._at(np.array(unit))

        first = np.array(margins(start))
        weight, size = weights(len(first)), self.space.size
        passed: list[Trial] = []

        def slack(point: Array) -> Array:
            trial = trial_at(tuple(point[:-1]))
            passed.append(trial)
            return np.array(margins(trial)) - weight * point[-1] - 10 * INSIDE

        with filtered("ignore", RuntimeWarning):  # SLSQP steps slightly out of bounds
            minimize(
                lambda point: -point[-1],
                np.append(self.space.unit(start.values), first[weight > 0].min()),
                jac=lambda _: -np.eye(size + 1)[-1],
                method="SLSQP",
                bounds=[(0, 1)] * size + [(-1, 0.05)],
                constraints={"type": "ineq", "fun": slack},
                options={"maxiter": steps, "ftol": _CLIMB_TOLERANCE, "eps": DIFFERENCE_STEP},
            )
        return list(dict.fromkeys(passed))


class _Side:
    """One direction of a claim. The converse of `iff` negates its condition and conclusion."""

    def __init__(self, converse: bool) -> None:
        self._converse = converse

    def _parts(self, trial: Trial) -> list[Truth]:
        conditions = [~all_of(trial.conditions)] if self._converse else trial.conditions
        return [*trial.assumptions, *conditions]

    def gate(self, trial: Trial) -> Truth:
        return all_of(self._parts(trial))

    def conclusion(self, trial: Trial) -> Truth:
        return ~trial.conclusion if self._converse else trial.conclusion

    def margins(self, trial: Trial) -> list[float]:
        return [-1.0 if part.undefined else part.margin for part in self._parts(trial)]

    def shortfall(self, trial: Trial) -> float:
        return -sum(min(0.0, value) for value in self.margins(trial))

    def breach_margins(self, trial: Trial) -> list[float]:
        conclusion = self.conclusion(trial)
        return [*self.margins(trial), -1.0 if conclusion.undefined else -conclusion.margin]
