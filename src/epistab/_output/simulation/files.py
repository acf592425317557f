"""The columns and the dataset of a saved run. They are a promise: see docs/commands.md."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from epistab._algebra.numeric import Array
from epistab._engine.ensemble import QUANTILES, Ensemble
from epistab._output.files.datafiles import attributes, save_data
from epistab._output.files.destination import PathLike
from epistab._output.simulation.result import Run, run_record

if TYPE_CHECKING:
    import pandas  # type: ignore[import-untyped, unused-ignore]
    import xarray


def save_run(run: Run, path: PathLike) -> None:
    save_data(path, run_record(run), lambda: _columns(run.ensemble), lambda: run_dataset(run))


def run_dataset(run: Run) -> xarray.Dataset:
    """States are labels along one dimension, so no name of theirs can clash with ours."""
    import xarray

    ensemble = run.ensemble
    return xarray.Dataset(
        {
            "mean": (("time", "state"), ensemble.mean),
            "std": (("time", "state"), ensemble.std),
            "standard_error": (("time", "state"), ensemble.standard_error),
            "quantiles": (("quantile", "time", "state"), ensemble.quantiles),
            "kept_paths": (("path", "time", "state"), ensemble.kept),
        },
        coords={
            "time": ensemble.times,
            "state": list(ensemble.names),
            "quantile": list(QUANTILES),
            "path": np.arange(1, len(ensemble.kept) + 1),
        },
        attrs=attributes(run_record(run)),
    ).copy(deep=True)


def run_table(run: Run) -> pandas.DataFrame:
    """The means under the states' own names. A state keeps its name if another column wants it."""
    import pandas

    ensemble = run.ensemble
    columns = dict(zip(ensemble.names, ensemble.mean.T, strict=True))
    more = {}
    if not ensemble.deterministic:
        spread = {"std": ensemble.std, "standard_error": ensemble.standard_error}
        more = _suffixed(ensemble, spread | _quantiles(ensemble))
    if not run.is_large and not np.isnan(run.effective.values).all():
        more["effective_reproduction_number"] = run.effective.values
    for name, column in more.items():
        while name in columns:
            name += "_"
        columns[name] = column
    return pandas.DataFrame(columns, index=pandas.Index(ensemble.times, name="time", copy=True))


def _columns(ensemble: Ensemble) -> dict[str, Array]:
    """No two suffixes end in the same word, so names differ whatever the states are called."""
    series = {"mean": ensemble.mean, "std": ensemble.std, **_quantiles(ensemble)}
    for count, values in enumerate(ensemble.kept, start=1):
        series[f"path{count}"] = values
    series["standard_error"] = ensemble.standard_error
    return {"time": ensemble.times, **_suffixed(ensemble, series)}


def _quantiles(ensemble: Ensemble) -> dict[str, Array]:
    levels = zip(QUANTILES, ensemble.quantiles, strict=True)
    return {f"q{100 * level:02.0f}": values for level, values in levels}


def _suffixed(ensemble: Ensemble, series: dict[str, Array]) -> dict[str, Array]:
    columns = {}
    for suffix, values in series.items():
        for name, column in zip(ensemble.names, values.T, strict=True):
            columns[f"{name}_{suffix}"] = column
    return columns
