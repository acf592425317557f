"""The simulated layers. Every point uses the same seed, so neighbours differ by little noise."""

from __future__ import annotations

import math
from dataclasses import replace

from epistab._engine.ensemble import Request
from epistab._engine.outputs import without_outputs
from epistab._engine.simulation import simulate
from epistab._model.scenario import Scenario
from epistab._reasons.sweep import SweepReason
from epistab._reasons.triggers import TriggerReason
from epistab._studies.sweep.layers import Row, add_note
from epistab._studies.sweep.plan import Sampling


def sample(scenario: Scenario, sampling: Sampling, seed: int, row: Row) -> None:
    until = sampling.until
    request = Request(until, sampling.paths, sampling.dt, until, seed, threads=1, keep_paths=0)
    runs = simulate(without_outputs(scenario), request)
    finite = runs.paths - runs.failed
    row["dt"], row["paths_failed"] = runs.dt or math.nan, runs.failed / runs.paths
    _share(row, "went_negative", runs.went_negative, runs.paths, runs.deterministic)
    for name, mean, std in zip(runs.names, runs.mean[-1], runs.std[-1], strict=True):
        row[f"final_mean_{name}"] = mean
        row[f"final_error_{name}"] = std / math.sqrt(finite) if finite else math.nan
    if runs.failed:
        add_note(row, SweepReason.MEANS_OMIT_FAILED_PATHS())
    for note in runs.notes:
        if any(isinstance(code, TriggerReason) for code in note.codes):
            add_note(row, note)
    if sampling.extinct_below is not None:
        _extinct(
            scenario, replace(request, every=None, keep_paths=None), sampling.extinct_below, row
        )


def _extinct(scenario: Scenario, request: Request, level: float, row: Row) -> None:
    from epistab._studies.measures import count_extinct

    extinct, unresolved, facts = count_extinct(scenario, request, level)
    _share(row, "extinct", extinct, facts.paths, facts.deterministic)
    if unresolved:
        add_note(row, SweepReason.FAILED_PATHS_NOT_EXTINCT())


def _share(row: Row, layer: str, count: int, paths: int, exact: bool) -> None:
    """The error is half of Wilson's interval for one standard error, which is never 0."""
    share = row[layer] = count / paths
    spread = math.sqrt(paths * share * (1 - share) + 0.25) / (paths + 1)
    row[f"{layer}_error"] = 0.0 if exact else spread
