"""Long runs from starts far apart, and the levels that they reach."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from epistab._algebra.numeric import Array
from epistab._model.scenario import Scenario
from epistab._model.system import memoised
from epistab._reasons.evidence import Figure, RunExtent
from epistab._studies.evidence.paths import noisy_survey
from epistab._studies.evidence.restart import is_noisy
from epistab._studies.evidence.result import Effort
from epistab._studies.evidence.runs import Trajectory, follow, is_at_rest, thirds
from epistab._studies.evidence.starts import sizes, spread_starts

# Each is relative to a state's size. Between PRESENT and GONE an infection decides nothing.
GONE = 1e-9  # less than one host in a population of a billion
PRESENT = 1e-6
Z = 2.66  # Student's 99% point for the fewest paths used


@memoised
def survey(scenario: Scenario, effort: Effort) -> list[Trajectory]:
    """With the model's noise if it has any."""
    if is_noisy(scenario):
        return noisy_survey(scenario, effort)
    starts = spread_starts(scenario, 16 if effort.thorough else 8, effort.seed)
    work = (6e7 if effort.thorough else 1.5e7) * effort.finer * effort.longer
    share = (0.2 if effort.thorough else 0.3) / effort.finer
    runs = [follow(scenario, start, work, is_at_rest, share) for start in starts]
    if not scenario.system.has_memory:
        return runs
    # An incompatible history can drive a solution negative and then astray.
    kept = [run for run in runs if not (run.negative.any() and not is_at_rest(run))]
    return kept if 2 * len(kept) >= len(runs) else runs


def extent(runs: list[Trajectory]) -> RunExtent:
    paths = sum(run.states.shape[-1] for run in runs)
    return RunExtent(paths, len(runs), max(run.end for run in runs))


def load(scenario: Scenario, run: Trajectory, states: Sequence[int]) -> Array:
    """The largest of some states against its size, as [time, path]."""
    rows = list(states)
    return np.asarray((abs(run.states[:, rows]) / sizes(scenario)[rows, None]).max(axis=1))


def levels(runs: list[Trajectory], values: Callable[[Trajectory], Array], level: float) -> Array:
    """A quantile over times and paths, as [run, third, ...]."""
    return np.array(
        [[np.quantile(x, level, axis=(0, -1)) for x in thirds(values(run))] for run in runs]
    )


def late_level(parts: list[Array], level: float) -> Figure:
    """A quantile in the last third of runs given as [time, path], with its 99% error.

    That is from the scatter among groups of paths, plus the change since the third before.
    """
    _, before, late = thirds(np.concatenate(parts, axis=1))
    value, count = np.quantile(late, level), min(16, late.shape[1])
    groups = [np.quantile(late[:, k::count], level) for k in range(count)]
    scatter = Z * np.std(groups) / np.sqrt(count) if parts[0].shape[1] > 1 else 0.0
    return Figure(float(value), float(scatter + abs(value - np.quantile(before, level))))
