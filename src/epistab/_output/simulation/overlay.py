"""Runs that are laid over each other, and the words that tell them apart."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

from epistab._output.plot import escaped, math_label
from epistab._output.simulation.result import Run
from epistab._output.text import number
from epistab._structure.start import initial_state

_MOST_DIFFERENCES = 3  # values in one label
_DIGITS = range(4, 13)


@dataclass(frozen=True)
class Layer:
    run: Run
    label: str | None = None  # the user's


def layer_labels(layers: Sequence[Layer]) -> list[str]:
    """The user's label, or else what sets a run apart from the others. No two are alike."""
    runs = [layer.run for layer in layers]
    if len(layers) == 1:
        return [escaped(layers[0].label or "")]
    labels = [escaped(it.label) if it.label else _difference(it.run, runs) for it in layers]
    counts = Counter(labels)
    return [
        (label or "baseline")
        if counts[label] == 1
        else ", ".join(filter(None, [label, f"run {k}"]))
        for k, label in enumerate(labels, start=1)
    ]


def _difference(run: Run, runs: Sequence[Run]) -> str:
    system = run.scenario.system
    parts = []
    if len({_model_name(it) for it in runs}) > 1:
        parts.append(escaped(_model_name(run)))
    shared = set.intersection(*(set(it.scenario.system.variants) for it in runs))
    parts += [escaped(name) for name in system.variants if name not in shared]
    changed = dict.fromkeys(name for it in runs for name in it.scenario.changes)
    differing = [name for name in changed if len({_value(it, name) for it in runs}) > 1]
    if len(differing) > _MOST_DIFFERENCES:
        differing = [name for name in differing if name in run.scenario.changes]
    for name in differing[:_MOST_DIFFERENCES]:
        if (value := _value(run, name)) is not None:
            parts.append(f"{math_label(name, changed)} = {_shortest(value, name, runs)}")
    if len(differing) > _MOST_DIFFERENCES:
        parts.append("…")
    if len({it.ensemble.deterministic for it in runs}) > 1:
        parts.append("without noise" if run.ensemble.deterministic else "with noise")
    return ", ".join(parts)


def _shortest(value: float, name: str, runs: Sequence[Run]) -> str:
    """With as many digits as tell it from the others."""
    values = {it for run in runs if (it := _value(run, name)) is not None}
    enough = (k for k in _DIGITS if len({number(it, k) for it in values}) == len(values))
    digits = next(enough, _DIGITS[-1])
    return number(value, _DIGITS[-1] if value.is_integer() else digits)


def _model_name(run: Run) -> str:
    system = run.scenario.system
    return system.title or ("" if system.source == "<model>" else PurePath(system.source).stem)


def _value(run: Run, name: str) -> float | None:
    scenario, state = run.scenario, name.removesuffix("(0)")
    if state != name and state in scenario.system.names:
        return float(initial_state(scenario)[scenario.system.names.index(state)])
    return scenario.named_values.get(name)


def troubles(layers: Sequence[Layer]) -> list[str]:
    """What a reader of the figure must know, who has not seen the warnings."""
    found = []
    for place, layer in enumerate(layers, start=1):
        ensemble = layer.run.ensemble
        counts = {"went negative": ensemble.went_negative, "stopped being finite": ensemble.failed}
        if ensemble.paths == 1:
            subject = "The solution" if ensemble.deterministic else "The path"
            events = [what for what, count in counts.items() if count]
        else:
            subject = f"Of {ensemble.paths:,} paths,"
            events = [f"{count:,} {what}" for what, count in counts.items() if count]
        whose = f" ({layer.label or f'run {place}'})" if len(layers) > 1 else ""
        if events:
            found.append(f"{subject} {' and '.join(events)}{whose}.")
    return found
