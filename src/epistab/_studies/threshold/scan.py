"""Every change of one verdict along the parameter p: the zeros of an excess f(p).

Brent's method (scipy.optimize.brentq) locates each change of sign. Two neighbours a and b of one
sign may hide a pair of zeros. A parabola through them, with second derivative 2c, reaches 0 between
them when |c| (b - a)^2 >= (sqrt|f(a)| + sqrt|f(b)|)^2, so the step is halved where the secants on
either side suggest such a c. That rule is ours, and is no proof.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from epistab._reasons.threshold import ThresholdReason
from epistab._studies.threshold.extent import FINEST, Extent
from epistab._studies.threshold.readings import Reading

SIMULATED_STEP = 1 / 8  # of the range
SIMULATED_FINEST = 1 / 200
_MOST_ADDED = 2000
_BEND = 3.0  # six times what a parabola through the neighbours would give


@dataclass(frozen=True)
class Switch:
    """The verdicts at the two ends are decided, and differ."""

    value: float
    low: float
    high: float


class Scan:
    """Adds readings until every change is bracketed and no other seems to hide between two."""

    def __init__(self, extent: Extent, read: Callable[[float], Reading], values: Iterable[float]):
        self._extent, self._read = extent, functools.cache(read)
        self.readings = {value: self._read(value) for value in values}
        self._located: dict[tuple[float, float], float] = {}
        self._simulated: set[float] = set()
        self._most = len(self.readings) + _MOST_ADDED
        self._drop_exact_hits()
        while len(self.readings) < self._most and self._refine():
            pass
        self._pass_corners()

    def simulate(self, read: Callable[[float], Reading]) -> None:
        """Fills in, coarsely, what needs a simulation."""
        extent = self._extent
        for run in self._runs(lambda reading: reading.needs_simulation):
            if not self.readings[run[0]].needs_simulation:
                continue
            for value in run:
                del self.readings[value]
            steps = (run[-1] - run[0]) / extent.share(SIMULATED_STEP, (run[0] + run[-1]) / 2)
            wanted = extent.spaced(run[0], run[-1], math.ceil(steps) + 1)
            while wanted:
                self.readings.update({value: read(value) for value in wanted})
                self._simulated.update(wanted)
                wanted = [
                    (low + high) / 2
                    for low, high in itertools.pairwise(sorted(self.readings))
                    if {low, high} <= self._simulated
                    and self.readings[low].verdict != self.readings[high].verdict
                    and high - low > extent.share(SIMULATED_FINEST, low)
                ]

    def switches(self) -> list[Switch]:
        known = [it for it in sorted(self.readings.items()) if it[1].verdict != "undecided"]
        found = []
        for (low, before), (high, after) in itertools.pairwise(known):
            if before.decided and after.decided and before.verdict != after.verdict:
                part = 0.5
                if before.excess and after.excess:
                    part = before.excess / (before.excess - after.excess)
                value = self._located.get((low, high), low + part * (high - low))
                found.append(Switch(value, low, high))
        return found

    def gaps(self) -> Iterator[tuple[float, float, Reading]]:
        """Stretches without a verdict, each out to the nearest readings that have one."""
        runs = self._runs(lambda reading: reading.verdict)
        for index, run in enumerate(runs):
            if not self.readings[run[0]].decided:
                note = Counter(self.readings[value].note for value in run).most_common(1)[0][0]
                low = runs[index - 1][-1] if index else run[0]
                high = runs[index + 1][0] if index + 1 < len(runs) else run[-1]
                yield low, high, Reading(self.readings[run[0]].verdict, note=note)
            else:
                yield from self._unresolved(run)

    def verdicts(self) -> list[tuple[float, float, str]]:
        """From end to end."""
        runs = self._runs(lambda reading: reading.verdict)
        edges = [runs[0][0]]
        for left, right in itertools.pairwise(runs):
            fallback = left[-1] if self.readings[left[-1]].decided else right[0]
            if self.readings[left[-1]].decided and self.readings[right[0]].decided:
                fallback = next(it.value for it in self.switches() if it.low == left[-1])
            edges.append(fallback)
        spans = itertools.pairwise([*edges, runs[-1][-1]])
        return [(*it, self.readings[run[0]].verdict) for it, run in zip(spans, runs, strict=True)]

    def is_simulated(self, low: float, high: float) -> bool:
        return any(low <= value <= high for value in self._simulated)

    def _runs(self, key: Callable[[Reading], object]) -> list[list[float]]:
        groups = itertools.groupby(sorted(self.readings), lambda value: key(self.readings[value]))
        return [list(group) for _, group in groups]

    def _drop_exact_hits(self) -> None:
        """A value that lies on a crossing is better bracketed by its neighbours."""
        runs = self._runs(lambda reading: reading.verdict)
        for before, run, after in zip(runs, runs[1:], runs[2:], strict=False):
            sides = {self._read(before[-1]).verdict, self._read(after[0]).verdict}
            narrow = run[-1] - run[0] < self._extent.share(FINEST, run[0])
            if sides == {"stable", "unstable"} and narrow and not self._read(run[0]).decided:
                for value in run:
                    del self.readings[value]

    def _pass_corners(self) -> None:
        """The single value at which a branch meets a corner is no stretch without a verdict."""
        runs = self._runs(lambda reading: reading.on_corner)
        for index, run in enumerate(runs):
            beside = [x[-1] for x in runs[:index][-1:]] + [x[0] for x in runs[index + 1 :][:1]]
            width = max(run + beside) - min(run + beside)
            narrow = beside and width <= 2 * self._extent.share(FINEST, run[-1])
            if not (narrow and self.readings[run[0]].on_corner):
                continue
            for value in run:
                if len(beside) == 1:  # at an end of the branch, the verdict is that just inside
                    self.readings[value] = self.readings[beside[0]]
                else:
                    del self.readings[value]

    def _refine(self) -> bool:
        count = len(self.readings), len(self._located)
        runs = self._runs(lambda reading: reading.verdict)
        wanted = [pair for run in runs for pair in self._suspects(run)]
        for left, right in itertools.pairwise(runs):
            low, high = left[-1], right[0]
            if not (self.readings[low].decided and self.readings[high].decided):
                wanted.append((low, high))
            elif (low, high) not in self._located:
                self._locate(low, high)
        for low, high in wanted:
            corner = self.readings[low].on_corner or self.readings[high].on_corner
            finest = self._extent.tolerance(low) if corner else self._extent.share(FINEST, low)
            if high - low > finest and len(self.readings) < self._most:
                self.readings[(low + high) / 2] = self._read((low + high) / 2)
        return count != (len(self.readings), len(self._located))

    def _locate(self, low: float, high: float) -> None:
        from scipy.optimize import brentq

        def excess(value: float) -> float:
            reading = self._read(value)
            if reading.excess is None and not reading.decided:
                self.readings[value] = reading
                return 0.0  # which stops Brent's method at this value
            if reading.excess is None:
                return -1.0 if reading.verdict == "stable" else 1.0
            return reading.excess

        least = self._extent.tolerance(min(max(low, 0.0), high))
        root = float(brentq(excess, low, high, xtol=least / 4, maxiter=500))
        if self._read(root).excess is None and not self._read(root).decided:
            return
        ends = self._beside(root, low), self._beside(root, high)
        self.readings.update({value: self._read(value) for value in ends})
        self._located[ends] = root
        if ends[1] - ends[0] > self._extent.share(FINEST, root) and not self._read(root).decided:
            self.readings[root] = self._read(root)

    def _beside(self, root: float, end: float) -> float:
        """The nearest value towards the end that has a verdict despite rounding."""
        step = self._extent.tolerance(root)
        while step < abs(end - root):
            value = root + math.copysign(step, end - root)
            if self._read(value).decided:
                return value
            step *= 4
        return end

    def _suspects(self, run: list[float]) -> Iterator[tuple[float, float]]:
        """Neighbours with one verdict, between which the other may hold."""
        if not self.readings[run[0]].decided:
            return
        for index, (low, high) in enumerate(itertools.pairwise(run)):
            first, second = self.readings[low], self.readings[high]
            if first.excess is None or second.excess is None or first.piece != second.piece:
                continue
            # The roots go through a cycle whenever a lag grows by their period.
            phase = max(first.frequency, second.frequency) * abs(second.lag - first.lag)
            width = high - low
            before = (run[at] for at in range(index - 1, -1, -1) if low - run[at] > width / 4)
            after = (run[at] for at in range(index + 2, len(run)) if run[at] - high > width / 4)
            sides = [self._secant(low, next(before, None)), self._secant(high, next(after, None))]
            slope = (second.excess - first.excess) / width
            bend = max((abs(it - slope) for it in sides if it is not None), default=math.inf)
            # Square roots are compared, since the square of a huge exponent would overflow.
            room = math.sqrt(abs(first.excess)) + math.sqrt(abs(second.excess))
            if math.sqrt(_BEND * bend * width) > room or phase > 1:
                yield low, high

    def _secant(self, value: float, other: float | None) -> float | None:
        if other is None or self.readings[other].piece != self.readings[value].piece:
            return None
        here, there = self.readings[value].excess, self.readings[other].excess
        return None if here is None or there is None else (there - here) / (other - value)

    def _unresolved(self, run: list[float]) -> Iterator[tuple[float, float, Reading]]:
        """Suspects that are left. Those at the run's ends only see the change that ends it."""
        reach = 8 * self._extent.share(FINEST, run[-1])
        left = [
            (low, high)
            for low, high in self._suspects(run)
            if not self.is_simulated(run[0], run[-1])
            and (high - low > reach or run[0] + reach < low < run[-1] - reach)
        ]
        if left and len(self.readings) >= self._most:
            yield (
                left[0][0],
                left[-1][1],
                Reading("undecided", note=ThresholdReason.SEARCH_OUT_OF_POINTS()),
            )
            return
        joined: list[tuple[float, float]] = []
        for low, high in left:
            joined.append((joined.pop()[0] if joined and joined[-1][1] == low else low, high))
        reading = Reading("undecided", note=ThresholdReason.NARROW_WINDOW_POSSIBLE())
        yield from ((*pair, reading) for pair in joined)
