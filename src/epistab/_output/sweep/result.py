"""A map as JSON, as text and as files."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from epistab._model.densities import likely_slips
from epistab._output.documents import Document, document, noted
from epistab._output.files.datafiles import attributes, save_data
from epistab._output.files.destination import PathLike
from epistab._output.reasons import said
from epistab._output.reasons.wording import counted
from epistab._output.scenario import analysed_entries, scenario_heading, scope_text
from epistab._output.text import lines, number, paragraph, sections, table, word_table
from epistab._output.varied import idle_r0_warnings, moved_entries, moved_text
from epistab._reasons import Note
from epistab._reasons.sweep import SweepReason
from epistab._studies.sweep import Grid
from epistab._studies.sweep.layers import (
    KINDS,
    NOTE_LAYERS,
    claim_layers,
    moved_layer,
    verdict_layers,
)

if TYPE_CHECKING:
    import xarray

_VERDICTS = ("stable", "unstable", "undecided", "absent", "not_applicable", "failed")
_REASONS_SHOWN = 3
_WARNED_OF = (
    SweepReason.NO_INFECTION_TO_MAP(),
    SweepReason.MAPPED_EQUILIBRIA_UNPROVED(),
    SweepReason.SEVERAL_ENDEMIC_MAPPED(),
)


def sweep_document(grid: Grid) -> Document:
    layers = _worded_layers(grid)
    # Like every layer, these have one plain value at each point.
    for prefix, notes in (("", grid.layers["note"]), ("failure_", grid.layers["failure"])):
        layers[f"{prefix}code"] = _each(lambda note: "".join(note.codes[:1]), notes)
        layers[f"{prefix}codes"] = _each(lambda note: " ".join(note.codes), notes)
    lists = {name: layer.tolist() for name, layer in layers.items()}
    axes = [{"name": it.name, "values": it.values, "log": it.log} for it in grid.plan.axes]
    content = {**_facts(grid), "vary": axes, "layers": lists}
    return document(noted(content, SweepReason.NULL_LAYERS()))


def sweep_dataset(grid: Grid) -> xarray.Dataset:
    import xarray

    names = _axis_names(grid)
    return xarray.Dataset(
        {name: (names, layer.copy()) for name, layer in _worded_layers(grid).items()},
        coords={name: it.values.copy() for name, it in zip(names, grid.plan.axes, strict=True)},
        attrs=attributes(_record(grid)),
    )


def save_sweep(grid: Grid, path: PathLike) -> None:
    save_data(path, _record(grid), lambda: sweep_columns(grid), lambda: sweep_dataset(grid))


def sweep_warnings(grid: Grid) -> list[str]:
    """What a reader of the map must know, wherever it is shown."""
    found, size = list(map(said, grid.notes)), grid.plan.size
    found += idle_r0_warnings(grid.plan.scenario, [axis.name for axis in grid.plan.axes])
    if failures := Counter(filter(None, _each(said, grid.layers["failure"]).flat)):
        reason = failures.most_common(1)[0][0]
        found.append(f"{failures.total():,} of {size:,} points failed. {reason}")
    notes = Counter(grid.layers["note"].flat)
    for warning in _WARNED_OF:
        if count := sum(count for note, count in notes.items() if note.has(*warning.codes)):
            found.append(f"At {count:,} of {size:,} points: {said(warning)}")
    return found


def sweep_text(grid: Grid) -> str:
    plan = grid.plan
    ranges = [
        f"{axis.name}: {len(axis.values):,} values from {number(axis.values[0])} to "
        f"{number(axis.values[-1])}{', log scale' if axis.log else ''}"
        for axis in plan.axes
    ]
    moved = moved_text(plan.dial, _moved_values(grid))
    return sections(
        lines(scenario_heading(plan.scenario), *map(paragraph, ranges), moved),
        scope_text(plan.scenario.system),
        _extremes(grid),
        *(_verdicts(grid, kind) for kind in KINDS),
        _other_verdicts(grid),
        _reasons("Notes", grid.layers["note"]),
        _reasons("Failures", grid.layers["failure"]),
    )


def _moved_values(grid: Grid) -> list[float]:
    dial = grid.plan.dial
    return grid.layers[moved_layer(dial)].ravel().tolist() if dial else []


def _worded_layers(grid: Grid) -> dict[str, NDArray[Any]]:
    return grid.layers | {name: _each(said, grid.layers[name]) for name in NOTE_LAYERS}


def _each(words: Callable[[Note], str], notes: NDArray[Any]) -> NDArray[Any]:
    texts = map(functools.cache(words), notes.flat)
    return np.fromiter(texts, dtype=object, count=notes.size).reshape(notes.shape)


def _facts(grid: Grid) -> Document:
    plan = grid.plan
    pairs = zip(claim_layers(plan), plan.claims, strict=True)
    return {
        **analysed_entries(plan.scenario),
        **moved_entries(plan.dial, _moved_values(grid)),
        "seed": plan.seed,
        "claims": {layer: claim.name for layer, (claim, _) in pairs},
        "points": plan.size,
        "failed": sum(map(bool, grid.layers["failure"].flat)),
        "warnings": [*likely_slips(plan.scenario), *sweep_warnings(grid)],
    }


def _record(grid: Grid) -> Document:
    """With the axes' values, enough to repeat the sweep from the file alone."""
    plan = grid.plan
    arguments = {
        "vary": [axis.name for axis in plan.axes],
        **({"by": plan.dial.parameter} if plan.dial else {}),
        "seed": plan.seed,
        "almost_sure": plan.almost_sure,
        "claims": [claim.name for claim, _ in plan.claims],
        **(asdict(plan.sampling) if plan.sampling else {}),
    }
    text = plan.scenario.system.text
    return document({"kind": "sweep", **_facts(grid), "arguments": arguments, "model": text})


def _axis_names(grid: Grid) -> list[str]:
    """A name that a layer has, or that the other axis takes in its place, gets a suffix."""
    names = [axis.name for axis in grid.plan.axes]
    taken = {*grid.layers, *(f"{name}_varied" for name in names if name in grid.layers)}
    return [name + "_varied" * (name in taken) for name in names]


def sweep_columns(grid: Grid) -> dict[str, NDArray[Any]]:
    values = np.meshgrid(*(axis.values for axis in grid.plan.axes), indexing="ij")
    columns = dict(zip(_axis_names(grid), values, strict=True)) | _worded_layers(grid)
    return {name: column.ravel() for name, column in columns.items()}


def _extremes(grid: Grid) -> str:
    labels = {"reproduction_number": "R0", "endemic_count": "endemic equilibria"}
    labels |= {f"{kind}_noise_margin": f"{kind.replace('_', '-')} noise margin" for kind in KINDS}
    labels |= {"invasion_exponent": "invasion exponent", "extinct": "share of paths extinct"}
    labels |= {"went_negative": "share of paths gone negative"}
    labels |= {f"final_mean_{it}": f"final mean of {it}" for it in grid.plan.scenario.system.names}
    shown = {
        label: grid.layers[name]
        for name, label in labels.items()
        if name in grid.layers and not np.isnan(grid.layers[name]).all()
    }
    if not shown:
        return ""
    ends = [("least", map(np.nanmin, shown.values())), ("most", map(np.nanmax, shown.values()))]
    return table(list(shown), ends, 4)


def _verdicts(grid: Grid, kind: str) -> str:
    names = verdict_layers(grid.plan, kind)
    counts = [Counter(grid.layers[name].flat) for name in names]
    columns = [
        (word.replace("_", " "), [f"{count[word]:,}" for count in counts])
        for word in _VERDICTS
        if any(count[word] for count in counts)
    ]
    labels = [name.removeprefix(f"{kind}_").replace("_", " ") for name in names]
    heading = f"{kind.replace('_', '-').capitalize()} equilibrium, in points"
    return lines(heading, word_table(labels, columns))


def _other_verdicts(grid: Grid) -> str:
    pairs = zip(claim_layers(grid.plan), grid.plan.claims, strict=True)
    labels = {layer: f"Condition of {claim.name}" for layer, (claim, _) in pairs}
    labels |= {"invasion": "A rare infection"} if grid.plan.almost_sure else {}
    found = []
    for name, label in labels.items():
        counts = Counter(grid.layers[name].flat).most_common()
        parts = ", ".join(f"{word.replace('_', ' ')} at {count:,}" for word, count in counts)
        found.append(paragraph(f"{label}: {parts} points."))
    return lines(*found)


def _reasons(heading: str, layer: NDArray[Any]) -> str:
    counts = Counter(filter(None, _each(said, layer).flat)).most_common()
    shown = [
        paragraph(f"At {counted(count, 'point')}: {text}", 2)
        for text, count in counts[:_REASONS_SHOWN]
    ]
    more = "  The data hold the others." if len(counts) > _REASONS_SHOWN else ""
    return lines(heading, *shown, more) if counts else ""
