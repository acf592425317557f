"""Sets of parameters as users give them: a mapping of names to lists, or a pandas frame."""

from __future__ import annotations

from typing import Any

import numpy as np

from epistab._algebra.numeric import Array
from epistab._errors import InputError
from epistab._model.scenario import Scenario, settable_name

_EXAMPLE = 'Give a list for each name, as in {"beta": [0.3, 0.4]}, or a pandas frame.'


def checked_sets(scenario: Scenario, parameters: Any) -> dict[str, Array]:
    """Arrays of one length, under the model's own spellings. A single number is repeated."""
    if not hasattr(parameters, "items"):
        kind = type(parameters).__name__
        raise InputError(f"parameters takes names with lists of values, not {kind}", _EXAMPLE)
    columns: dict[str, Array] = {}
    for name, values in parameters.items():
        known = _known_name(scenario, name)
        if known in columns:
            raise InputError(f"{known} is given twice", "Give each name once.")
        columns[known] = _numbers(known, values)
    lengths = {name: column.size for name, column in columns.items() if column.ndim}
    if not lengths:
        raise InputError("parameters holds no list of values", _EXAMPLE)
    first, count = next(iter(lengths.items()))
    for name, length in lengths.items():
        if length != count:
            raise InputError(
                f"the lists of {first} and {name} have the lengths {count:,} and {length:,}",
                "Each list needs one value for each set. For every combination of two lists, "
                "flatten the arrays of numpy.meshgrid.",
            )
    if not count:
        raise InputError(f"the list of {first} is empty", _EXAMPLE)
    return {name: np.full(count, column) for name, column in columns.items()}


def _known_name(scenario: Scenario, name: Any) -> str:
    try:
        return settable_name(scenario.system, name)
    except InputError as error:
        from epistab._studies.sweep.dial import means_reproduction_number

        if not means_reproduction_number(scenario.system, str(name)):
            raise
        remedy = f"Make {name} a parameter, with a line such as beta = {name}*gamma."
        raise InputError(error.problem, remedy) from None


def _numbers(name: str, values: Any) -> Array:
    try:
        given = np.asarray(values)
        # NumPy would read dates as nanoseconds, and drop an imaginary part.
        numbers = None if given.dtype.kind in "mMc" else given.astype(float)
    except (TypeError, ValueError, OverflowError):
        numbers = None
    if numbers is None:
        raise InputError(f"the values of {name} are not a list of numbers", _EXAMPLE)
    if isinstance(values, np.ma.MaskedArray):
        numbers[np.ma.getmaskarray(values)] = np.nan
    if numbers.ndim > 1:
        raise InputError(
            f"the values of {name} have the shape {numbers.shape}",
            "Give a flat list, with one value for each set. An array's ravel() makes one.",
        )
    if (faulty := np.flatnonzero(~np.isfinite(numbers))).size:
        where = f" in set {faulty[0]}" if numbers.ndim else ""
        raise InputError(
            f"{name} cannot be {numbers.flat[faulty[0]]}{where}",
            "Give finite numbers, and leave out a set that lacks one.",
        )
    return numbers
