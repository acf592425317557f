"""`sweep` and its result."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from epistab._algebra.numeric import Array
from epistab._api.long_runs import means_for
from epistab._api.model import Model, scenario_of
from epistab._api.plots.studies import SweepPlots
from epistab._api.records import AnalysedResult, Record, at
from epistab._api.varied import Moved
from epistab._engine.cores import available_cores
from epistab._engine.ensemble import Request
from epistab._engine.request import check_count, check_request, check_seed
from epistab._engine.running.processes import Processes
from epistab._errors import InputError, warn
from epistab._output.progress import ProgressDisplay
from epistab._output.sweep.result import (
    save_sweep,
    sweep_columns,
    sweep_dataset,
    sweep_document,
    sweep_text,
    sweep_warnings,
)
from epistab._studies.sweep import Grid, Sampling, make_plan, run_sweep

if TYPE_CHECKING:
    import pandas
    import xarray

_PATHS = 1000


class Axis(Record):
    name: str
    values: Array
    log: bool


class Sweep(AnalysedResult, SweepPlots):
    """A map over one or two parameters. Each of its `layers` has an axis for each of `vary`."""

    __slots__ = ("_grid",)

    vary: tuple[Axis, ...]
    moved: Moved | None
    layers: dict[str, NDArray[Any]]
    reproduction_number: Array = at("layers", "reproduction_number")
    claims: dict[str, str]
    points: int
    failed: int
    seed: int

    def __init__(self, grid: Grid, /) -> None:
        self._grid = grid

    def __repr__(self) -> str:
        return sweep_text(self._grid)

    def to_dict(self) -> dict[str, Any]:
        """What `epistab sweep --json` prints."""
        return sweep_document(self._grid)

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each point, with the columns of the saved .csv file."""
        import pandas

        return pandas.DataFrame(sweep_columns(self._grid))

    def to_xarray(self) -> xarray.Dataset:
        """A variable for each layer, with the record of the sweep as attributes."""
        return sweep_dataset(self._grid)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .csv or .nc file from which the sweep can be repeated."""
        save_sweep(self._grid, path)


def sweep(
    model: Model,
    vary: Mapping[str, Any] | str | Sequence[str],
    *,
    almost_sure: bool = False,
    claims: str | Iterable[str] | None = None,
    until: float | None = None,
    paths: int | None = None,
    dt: float | None = None,
    extinct_below: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | Callable[[int, int], None] = False,
    by: str | None = None,
) -> Sweep:
    """Map R0, the equilibria and their stability over one or two parameters.

    `vary` gives each name a tuple (low, high, count), with "log" at its end for a log scale, or a
    list or array of values. Strings such as "beta=0.1:1:100" work too. `claims` adds the regions
    where those claims' conditions are met, and `until` an ensemble at each point, in which a path
    is extinct once every infected compartment is at or below `extinct_below`.

    "R0" can be varied too. The rate of transmission then moves, or the parameter named as `by`.

    `scheduler`, or `client`, is the address or the client of a Dask cluster to run on. The work is
    saved in the file `checkpoint` and resumes from it; delete that once the result is safe.
    """
    scenario = scenario_of(model)
    check_seed(seed)
    check_count("threads", threads, 1, 4096)
    sampling = _sampling(until, paths, dt, extinct_below)
    plan = make_plan(scenario, vary, int(seed or 0), bool(almost_sure), claims, sampling, by)
    with means_for(scheduler, client, checkpoint) as means, ProgressDisplay("Sweeping") as display:
        report = display.chosen(progress)
        executor = means.cluster or Processes(int(threads or available_cores()))
        grid = run_sweep(plan, executor, report, means.checkpoint)
    grid = replace(grid, notes=tuple(means.notes()))
    for message in sweep_warnings(grid):
        warn(message)
    return Sweep(grid)


def _sampling(
    until: float | None, paths: int | None, dt: float | None, level: float | None
) -> Sampling | None:
    if until is None:
        if (paths, dt, level) != (None, None, None):
            raise InputError("simulated layers need a time at which to stop", "Add --until T.")
        return None
    check_request(Request(until, paths, dt), [])
    if level is not None and not (isinstance(level, Real) and 0 <= float(level) < math.inf):
        raise InputError(
            f"the level of extinction cannot be {level!r}", "Give a number from 0 up, such as 1e-3."
        )
    level = None if level is None else float(level)
    return Sampling(float(until), int(paths or _PATHS), dt and float(dt), level)
