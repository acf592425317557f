"""`solve_many` and its result."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from epistab._algebra.numeric import Array
from epistab._api.columns import columns_named, columns_of, read_only
from epistab._api.display import Displayed
from epistab._api.model import Model, scenario_of
from epistab._api.sets import checked_sets
from epistab._engine.ensemble import Request
from epistab._engine.events import is_random
from epistab._engine.many import Solved, one_set, solve_sets
from epistab._engine.request import end_and_times
from epistab._engine.simulation import simulate
from epistab._errors import InputError, warn
from epistab._model.scenario import Scenario
from epistab._model.scenarios import Mask
from epistab._output.progress import ProgressDisplay
from epistab._output.simulation.solutions import set_notes, solutions_text, solutions_warnings
from epistab._reasons.general import General

if TYPE_CHECKING:
    import pandas
    from numpy.typing import ArrayLike


class Solutions(Displayed):
    """The solution without noise for each set of parameters. Sets are numbered from 0."""

    __slots__ = ("_labels", "_scenario", "_sets", "_solved")
    __iter__ = None  # `solutions[name]` would otherwise pass for a sequence

    def __init__(
        self, scenario: Scenario, sets: dict[str, Array], solved: Solved, labels: Any, /
    ) -> None:
        self._scenario, self._sets, self._solved, self._labels = scenario, sets, solved, labels

    def __repr__(self) -> str:
        return solutions_text(self._scenario, self._sets, self._solved)

    def __len__(self) -> int:
        return len(self._solved.values)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and bool(columns_of(self.states, name))

    def __getitem__(self, name: str) -> Array:
        """A state or output as [set, time]. A group is [set, time, member]."""
        return read_only(self.values[..., columns_named(self.states, name)])

    @property
    def states(self) -> tuple[str, ...]:
        """The names along the last axis of `values`: the states, then the outputs."""
        return self._solved.names

    @property
    def times(self) -> Array:
        """The output times."""
        return read_only(self._solved.times)

    @property
    def values(self) -> Array:
        """As [set, time, state]. They are NaN from where a set has failed."""
        return read_only(self._solved.values)

    @property
    def parameters(self) -> dict[str, Array]:
        """The values that were given, with one for each set."""
        return {name: read_only(column) for name, column in self._sets.items()}

    @property
    def failed(self) -> Mask:
        """For each set, whether it could not be solved to the end."""
        return read_only(self._solved.failed)

    @property
    def notes(self) -> dict[int, str]:
        """By the number of a set: why it failed, or what its own run would warn of."""
        return set_notes(self._solved)

    @property
    def codes(self) -> dict[int, tuple[str, ...]]:
        """By the number of a set: the codes of the reasons in its note."""
        return {k: tuple(map(str, note.codes)) for k, note in self._solved.notes.items()}

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each set and time, with the given parameters and the states."""
        import pandas

        labels = range(len(self)) if self._labels is None else self._labels
        index = pandas.MultiIndex.from_product([labels, self.times], names=["set", "time"])
        columns = {name: column.repeat(self.times.size) for name, column in self._sets.items()}
        columns |= {name: self.values[..., k].ravel() for k, name in enumerate(self.states)}
        return pandas.DataFrame(columns, index=index, copy=True)


def solve_many(
    model: Model,
    parameters: Mapping[str, ArrayLike] | pandas.DataFrame,
    until: float | None = None,
    *,
    every: float | None = None,
    times: Iterable[float] | None = None,
    deterministic: bool = False,
    threads: int | None = None,
    progress: bool | Callable[[int, int], None] = False,
) -> Solutions:
    """Solve the model without noise for many sets of parameters at once.

    `parameters` has a list for each name that varies, such as "beta" or "I(0)", with one value for
    each set; or it is a pandas frame with a row for each set. The other arguments are as in
    `simulate`, and a model with noise needs `deterministic=True`.
    """
    scenario = scenario_of(model)
    sets = checked_sets(scenario, parameters)
    if is_random(scenario.system) and not deterministic:
        raise InputError(
            "solve_many solves deterministic equations, and this model has noise",
            "Add deterministic=True to turn the noise off, or call simulate for each set.",
        )
    until, listed = end_and_times(until, times, every)
    request = Request(until, every=every, threads=threads, deterministic=True, times=listed)
    with ProgressDisplay("Solving") as display:
        solved = solve_sets(scenario, sets, request, display.chosen(progress))
    refused = [note.has(General.UNUSABLE_POINT) for note in solved.notes.values()]
    if np.count_nonzero(refused) == len(solved.values):
        simulate(one_set(scenario, sets, 0), request)  # raises the error with its line and remedy
    for message in solutions_warnings(solved):
        warn(message)
    rows: Any = getattr(parameters, "index", None) if hasattr(parameters, "columns") else None
    labels = None if rows is None else rows.to_flat_index()
    return Solutions(scenario, sets, solved, labels)
