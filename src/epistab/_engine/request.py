"""Check the arguments of a simulation."""

from __future__ import annotations

import functools
import math
import numbers
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SAME_TIME
from epistab._engine.ensemble import Request
from epistab._engine.schedule import output_times
from epistab._errors import InputError, did_you_mean

_MOST_OUTPUT_VALUES = 10**6  # output times, times states
_MOST_KEPT_VALUES = 2 * 10**8
_MOST_STEPS = 10**11
_LEAST_TOLERANCE = 1e-10  # of a state's size: below it, rounding is as large as the step's error
_SHORTEST, _LONGEST = 1e-100, 1e100  # lengths of time whose cubes are still doubles
_LIST_TIMES = "Give increasing numbers from 0 on, in the model's unit of time, such as 0, 7, 30."


def check_request(request: Request, methods: list[str]) -> None:
    for name in ("until", "dt", "every"):
        value = getattr(request, name)
        if (value is not None or name == "until") and not _is_length(value):
            raise InputError(f"{name} cannot be {value!r}", "Give a time above 0, such as 50.")
    check_count("paths", request.paths, 1, 2**60)
    check_count("threads", request.threads, 1, 4096)
    check_count("keep_paths", request.keep_paths, 0, 2**60)
    check_seed(request.seed)
    _check_tolerance(request.tolerance)
    if request.method is not None and request.method not in methods:
        remedy = f"{did_you_mean(str(request.method), methods)} Choose from {', '.join(methods)}."
        raise InputError(f"there is no method {request.method}", remedy.strip())
    if request.dt is not None and request.until / request.dt > _MOST_STEPS:
        raise InputError(
            f"steps of {request.dt:g} up to {request.until:g} are more than {_MOST_STEPS:,}",
            "Take longer steps, or leave the step out to have it chosen.",
        )


def end_and_times(until: Any, times: Any, every: Any) -> tuple[float, tuple[float, ...] | None]:
    """The end of the run, which is the last of `times` unless it is given, and those as floats."""
    if times is None:
        if until is None:
            raise InputError("the run has no end", "Give until, such as 50, or the output times.")
        return until, None
    if every is not None:
        raise InputError("times and every both set the output times", "Give one of them.")
    listed = _listed_times(times)
    if until is None:
        if listed[-1] == 0:
            raise InputError("times holds no time after 0", _LIST_TIMES)
        return listed[-1], listed
    if not _is_length(until):
        return until, listed  # for `check_request` to refuse
    if math.isclose(listed[-1], until, rel_tol=SAME_TIME):
        return listed[-1], listed
    if listed[-1] > until:
        raise InputError(
            f"the output time {listed[-1]:.12g} is after the end of the run at {float(until):.12g}",
            "Leave until out, and the run ends at the last of the times.",
        )
    return until, listed


def _listed_times(times: Any) -> tuple[float, ...]:
    try:
        values = np.asarray(list(times) if isinstance(times, Iterator) else times)
    except ValueError:  # rows of unequal lengths
        values = np.empty(())
    if values.ndim != 1 or not values.size:
        raise InputError("times must be a list of one or more numbers", _LIST_TIMES)
    if values.dtype.kind in "mM":  # NumPy would count these in nanoseconds
        raise InputError("times cannot hold dates or durations", _LIST_TIMES)
    if values.dtype.kind in "fiu" and _are_valid(floats := values.astype(float)):
        return tuple(abs(floats).tolist())
    for value in values.tolist():
        if isinstance(value, bool) or not (_is_length(value) or _is_zero(value)):
            raise InputError(f"times cannot hold {value!r}", _LIST_TIMES)
    listed = tuple(abs(values.astype(float)).tolist())
    for earlier, later in pairwise(listed):
        if later - earlier <= SAME_TIME * later:
            problem = f"times must increase, and {later:.12g} follows {earlier:.12g}"
            raise InputError(problem, "Sort them, and give each time once.")
    return listed


def _are_valid(times: Array) -> bool:
    """A quick test of a whole list. One that fails it is searched for the time at fault."""
    positive = times[1:] if times[0] == 0 else times
    if not (positive.size and positive[0] > _SHORTEST and positive[-1] < _LONGEST):
        return False
    return bool((times[:-1] < (1 - 2 * SAME_TIME) * times[1:]).all())


def run_times(request: Request) -> Array:
    """Every solver starts its output at 0 and ends it with the run. `every` must be settled."""
    if not (listed := request.times):
        return _even_times(request.until, request.every).copy()
    first = [0.0] if listed[0] > 0 else []
    last = [request.until] if listed[-1] < request.until else []
    return np.array([*first, *listed, *last], dtype=float)


_even_times = functools.lru_cache(maxsize=4)(output_times)  # writing them costs as much as a solve


def check_output_size(times: float, states: int, kept: int) -> None:
    if times * states > _MOST_OUTPUT_VALUES:
        raise InputError(
            f"{times:,.0f} output times of {states} states are more than "
            f"{_MOST_OUTPUT_VALUES:,} values",
            "Ask for fewer times, as with a wider --every; that leaves the step as it is.",
        )
    if times * states * kept > _MOST_KEPT_VALUES:
        raise InputError(
            f"{kept:,} kept paths come to more than {_MOST_KEPT_VALUES:,} values",
            "Keep fewer paths, or space the output more widely with --every.",
        )


def check_seed(seed: Any) -> None:
    check_count("seed", seed, 0, 2**63 - 1)


def check_count(name: str, value: Any, least: int, most: int) -> None:
    if value is None:
        return
    whole = isinstance(value, numbers.Real) and math.isfinite(value) and value == math.floor(value)
    if not whole or isinstance(value, bool) or not least <= value <= most:
        raise InputError(
            f"{name} cannot be {value!r}", f"Give a whole number from {least} to {most:,}."
        )


def _check_tolerance(value: Any) -> None:
    if value is not None and not (_is_length(value) and _LEAST_TOLERANCE <= value < 1):
        raise InputError(
            f"tolerance cannot be {value!r}",
            f"Give a share of the states' sizes from {_LEAST_TOLERANCE:g} to below 1, "
            "such as 0.001.",
        )


def _is_zero(value: Any) -> bool:
    return isinstance(value, numbers.Real) and value == 0


def _is_length(value: Any) -> bool:
    return isinstance(value, numbers.Real) and _SHORTEST < float(value) < _LONGEST
