"""A run as CSV and netCDF. Their layout is a promise: see docs/commands.md before a change."""

from __future__ import annotations

import csv
import json
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from epistab._engine.ensemble import QUANTILES, Ensemble
from epistab._model.numeric import Array
from epistab._output.destination import DATA_SUFFIXES, PathLike, replacing
from epistab._output.documents import Document
from epistab._output.simulation import Run, run_record

if TYPE_CHECKING:
    import xarray

# A spreadsheet splits comment lines into cells too, and would run one that starts like this.
_BEFORE_FORMULA = re.compile(r"[,;](?= *[-=+@])")


def save_run(run: Run, path: PathLike) -> None:
    with replacing(path, DATA_SUFFIXES) as draft:
        if draft.suffix == ".csv":
            _write_csv(run, draft)
        else:
            run_dataset(run).to_netcdf(draft, engine="h5netcdf")


def run_dataset(run: Run) -> xarray.Dataset:
    """States are labels along one dimension, so no name of theirs can clash with ours."""
    import xarray

    ensemble = run.ensemble
    record = run_record(run)
    return xarray.Dataset(
        {
            "mean": (("time", "state"), ensemble.mean),
            "std": (("time", "state"), ensemble.std),
            "quantiles": (("quantile", "time", "state"), ensemble.quantiles),
            "kept_paths": (("path", "time", "state"), ensemble.kept),
        },
        coords={
            "time": ensemble.times,
            "state": list(ensemble.names),
            "quantile": list(QUANTILES),
            "path": np.arange(1, len(ensemble.kept) + 1),
        },
        attrs={key: _attribute(value) for key, value in record.items() if value is not None},
    ).copy(deep=True)


def _attribute(value: Any) -> str | int | float:
    """netCDF holds numbers and text, the text without NUL. All else is stored as JSON."""
    if isinstance(value, str):
        return value.encode(errors="replace").decode().replace("\0", " ")
    is_number = type(value) is float or (type(value) is int and value.bit_length() <= 64)
    return value if is_number else json.dumps(value)


def _write_csv(run: Run, path: Path) -> None:
    columns = _columns(run.ensemble)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(_comment(run_record(run)))
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        for row in np.column_stack(list(columns.values())):
            writer.writerow(["" if math.isnan(value) else value for value in row.tolist()])


def _comment(record: Document) -> str:
    """The record as one JSON object, a key a line, each line behind a #."""
    entries = ",\n".join(f"#  {json.dumps(key)}: {json.dumps(record[key])}" for key in record)
    # The record has no list of numbers, so every match lies in a string, where escapes are valid.
    entries = _BEFORE_FORMULA.sub(lambda match: f"\\u{ord(match[0]):04x}", entries)
    return f"# {{\n{entries}\n# }}\n"


def _columns(ensemble: Ensemble) -> dict[str, Array]:
    """No suffix holds an underscore, so names are distinct whatever the states are called."""
    series = {"mean": ensemble.mean, "std": ensemble.std}
    for level, values in zip(QUANTILES, ensemble.quantiles, strict=True):
        series[f"q{100 * level:02.0f}"] = values
    for count, values in enumerate(ensemble.kept, start=1):
        series[f"path{count}"] = values
    columns = {"time": ensemble.times}
    for suffix, values in series.items():
        for name, column in zip(ensemble.names, values.T, strict=True):
            columns[f"{name}_{suffix}"] = column
    return columns
