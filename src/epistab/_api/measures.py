"""`measure` and its result."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from epistab._algebra.numeric import Array
from epistab._api.long_runs import means_for
from epistab._api.model import Model, scenario_of
from epistab._api.plots.studies import MeasuresPlots
from epistab._api.records import Record, RunResult, frame
from epistab._engine.ensemble import Request
from epistab._errors import InputError, warn
from epistab._language.conditions import parse_condition
from epistab._language.reader import parse_functional
from epistab._output.measures.result import measures_document, measures_text
from epistab._output.progress import ProgressDisplay
from epistab._output.reasons import said
from epistab._studies import measures as study
from epistab._studies.causes import with_causes

if TYPE_CHECKING:
    import pandas


class Estimate(Record):
    """A value with its interval of sampling error. An end that lies beyond the run is NaN."""

    value: float | None
    interval: tuple[float, float] | None


class Histogram(Record):
    edges: Array
    shares: Array


class Stationary(Record):
    """The distribution of one state after the burn-in. `status` says whether it has settled."""

    _SHOWN = ("status", "mean", "std")

    status: str
    mean: float | None
    std: float | None
    quantiles: dict[float, float]
    histogram: Histogram


class Bounds(Record):
    """The size of the state is below `delta`, and above `chi`, each with chance 1 - `epsilon`."""

    epsilon: float
    delta: Estimate
    chi: Estimate


class Passage(Record):
    """When a condition is first met. `distribution` is the share of paths by each output time."""

    _SHOWN = ("condition", "probability", "mean_time")

    condition: str
    passed: int
    unresolved: int
    probability: Estimate
    distribution: Array
    mean_time: Estimate
    restricted_mean_time: Estimate
    quantiles: dict[float, Estimate]


class Course(Record):
    """V at the output times, and the stretches of time over which it rises."""

    values: Array
    increases: bool | None
    rises: tuple[tuple[float, float], ...]


class Functional(Record):
    _SHOWN = ("V", "deterministic", "mean")

    V: str
    deterministic: Course
    paths: tuple[Course, ...]
    mean: Course | None


class Measures(RunResult, MeasuresPlots):
    """What `measure` found. Print it for tables, or read its attributes for the numbers."""

    __slots__ = ("_result",)

    time_average: dict[str, Estimate]
    stationary: dict[str, Stationary]
    bounds: Bounds
    extinction: Passage | None
    passages: tuple[Passage, ...]
    functional: Functional | None
    times: Array
    until: float
    burn_in: float

    def __init__(self, result: study.Measured, /) -> None:
        self._result = result

    def __repr__(self) -> str:
        return measures_text(self._result)

    def to_dict(self) -> dict[str, Any]:
        """What `epistab measure --json` prints."""
        return measures_document(self._result)

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each state, with its time average and its stationary distribution."""
        rows, averages = [], self.time_average
        for name, law in self.stationary.items():
            low, high = averages[name].interval or (None, None)
            row = {"state": name, "time_average": averages[name].value, "low": low, "high": high}
            row |= {"status": law.status, "mean": law.mean, "std": law.std}
            rows.append(row | {f"quantile_{level}": x for level, x in law.quantiles.items()})
        return frame(rows, list(rows[0]))


def measure(
    model: Model,
    until: float,
    *,
    burn_in: float | None = None,
    epsilon: float = 0.05,
    passage: str | Sequence[str] = (),
    extinct_below: float | None = None,
    functional: str | None = None,
    paths: int | None = None,
    dt: float | None = None,
    seed: int | None = None,
    method: str | None = None,
    threads: int | None = None,
    deterministic: bool = False,
    progress: bool | Callable[[int, int], None] = False,
    scheduler: Any = None,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Measures:
    """Time averages, the stationary distribution, bounds on |X|, first passages and a functional.

    `burn_in` is half of `until` unless given. `passage` is one condition, such as "I < 0.001", or
    a list of them. The arguments from `paths` on are those of `simulate`.
    """
    scenario = scenario_of(model)
    texts = list(passage) if isinstance(passage, list | tuple) else [passage]
    conditions = [(text, parse_condition(scenario, text)) for text in map(_text, texts)]
    read = None if functional is None else parse_functional(scenario.system, _text(functional))
    request = Request(until, paths, dt, None, seed, method, threads, deterministic)
    question = study.Question(request, burn_in, epsilon, (*conditions,), extinct_below, read)
    with means_for(scheduler, client, checkpoint) as means, ProgressDisplay("Measuring") as display:
        report = display.chosen(progress)
        result = study.measure(scenario, question, report, means.cluster, means.checkpoint)
    facts = result.facts
    notes = with_causes(scenario, facts.notes, facts.method, facts.deterministic)
    facts = replace(facts, notes=(*notes, *means.notes()))
    for note in facts.notes:
        warn(said(note))
    return Measures(replace(result, facts=facts))


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(
            f"a passage or functional must be text, not {type(value).__name__}",
            'Write passage="I < 0.001" or functional="log(I)", say.',
        )
    return value.strip()
