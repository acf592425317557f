"""A simulation as JSON and as text."""

from __future__ import annotations

from dataclasses import asdict, dataclass

import numpy as np

from epistab._engine.ensemble import QUANTILES, Ensemble, Request
from epistab._model.numeric import Array
from epistab._model.scenario import Scenario
from epistab._output.documents import Document, document, noted
from epistab._output.scenario import scenario_entries, scenario_heading
from epistab._output.text import DIGITS, lines, number, paragraph, sections, table

_TIMES_SHOWN = 6
_SAMPLED_DIGITS = 5  # more would only show sampling error


@dataclass(frozen=True, eq=False)
class Run:
    """An ensemble with what it was made from."""

    scenario: Scenario
    request: Request
    ensemble: Ensemble


def simulation_document(run: Run) -> Document:
    ensemble = run.ensemble

    def by_state(values: Array) -> dict[str, Array]:
        return dict(zip(ensemble.names, values.T, strict=True))

    levels = zip(QUANTILES, ensemble.quantiles, strict=True)
    content = {
        **_facts(run),
        "times": ensemble.times,
        "mean": by_state(ensemble.mean),
        "std": by_state(ensemble.std),
        "quantiles": {str(level): by_state(values) for level, values in levels},
    }
    return document(noted(content, *_reasons_for_nulls(ensemble)))


def run_record(run: Run) -> Document:
    """What a file must hold for the run to be repeated from that file alone."""
    arguments = asdict(run.request)
    del arguments["threads"]  # they never change a result
    if run.ensemble.seed is not None:
        arguments["seed"] = run.ensemble.seed
    given = {name: value for name, value in arguments.items() if value is not None}
    text = run.scenario.system.text
    return document({"kind": "simulation", **_facts(run), "arguments": given, "model": text})


def simulation_text(run: Run) -> str:
    ensemble = run.ensemble
    heading = lines(scenario_heading(run.scenario), paragraph(describe_method(ensemble)))
    if ensemble.deterministic:
        body = _course("Solution", ensemble, DIGITS)
    else:
        body = sections(_course("Mean", ensemble, _SAMPLED_DIGITS), _last_spread(ensemble))
    return sections(heading, body, _counts(ensemble))


def describe_method(ensemble: Ensemble) -> str:
    step = "adaptive step" if ensemble.dt is None else f"dt={number(ensemble.dt)}"
    if ensemble.deterministic:
        return f"Deterministic solution, {ensemble.method}, {step}"
    paths = "1 path" if ensemble.paths == 1 else f"{ensemble.paths:,} paths"
    return f"{paths}, {ensemble.method}, {step}, seed={ensemble.seed}"


def _facts(run: Run) -> Document:
    ensemble = run.ensemble
    return {
        **scenario_entries(run.scenario),
        "method": ensemble.method,
        "dt": ensemble.dt,
        "seed": ensemble.seed,
        "deterministic": ensemble.deterministic,
        "paths": ensemble.paths,
        "went_negative": ensemble.went_negative,
        "negative_by_state": ensemble.negative_by_state,
        "failed": ensemble.failed,
        "warnings": [*run.scenario.system.warnings, *ensemble.notes],
    }


def _reasons_for_nulls(ensemble: Ensemble) -> list[str]:
    reasons = []
    if ensemble.seed is None:
        reasons.append("A deterministic solution has no seed.")
    if ensemble.dt is None:
        reasons.append("The method adapts its step, so there is no dt.")
    statistics = (ensemble.mean, ensemble.std, ensemble.quantiles)
    if not all(np.isfinite(values).all() for values in statistics):
        reasons.append("A statistic is null where too few paths are finite, or where it overflows.")
    return reasons


def _course(label: str, ensemble: Ensemble, digits: int) -> str:
    rows = sorted({round(row) for row in np.linspace(0, len(ensemble.times) - 1, _TIMES_SHOWN)})
    columns = [(f"t={number(ensemble.times[row])}", ensemble.mean[row]) for row in rows]
    return lines(label, table(ensemble.names, columns, digits))


def _last_spread(ensemble: Ensemble) -> str:
    levels = zip(QUANTILES, ensemble.quantiles[:, -1], strict=True)
    columns = [("std", ensemble.std[-1]), *((f"{level:.0%}", values) for level, values in levels)]
    heading = f"Spread at t={number(ensemble.times[-1])}"
    return lines(heading, table(ensemble.names, columns, _SAMPLED_DIGITS))


def _counts(ensemble: Ensemble) -> str:
    if ensemble.deterministic and not (ensemble.went_negative or ensemble.failed):
        return ""
    counted = ensemble.negative_by_state.items()
    states = ", ".join(f"{name}: {count:,}" for name, count in counted if count)
    negative = f"{ensemble.went_negative:,}" + (f" ({states})" if states else "")
    return lines(
        paragraph(f"Paths that went negative: {negative}"),
        f"Paths that stopped being finite: {ensemble.failed:,}",
    )
