"""The arrays of a run, whose last axis holds its states and outputs."""

from __future__ import annotations

import numpy as np

from epistab._errors import InputError, did_you_mean
from epistab._model.members import abridged, family_name


def columns_of(states: tuple[str, ...], name: str) -> list[int]:
    """Those of a state or output, or of all the members of a group."""
    name = name.replace(" ", "")
    if name in states:
        return [states.index(name)]
    return [column for column, own in enumerate(states) if family_name(own) == name]


def columns_named(states: tuple[str, ...], name: str) -> int | list[int]:
    """The index for `result[name]`. Only a group keeps its axis."""
    if not (isinstance(name, str) and (columns := columns_of(states, name))):
        known = [*states, *map(family_name, states)]
        remedy = f"{did_you_mean(str(name), known)} It holds {abridged(states)}."
        raise InputError(
            f"the run has no state or output {name!r}",
            f"{remedy.strip()} A line such as `output: N` in the model adds a named formula.",
        )
    is_group = "[" not in name and name not in states
    return columns if is_group else columns[0]


def read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.setflags(write=False)
    return view
