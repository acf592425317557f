"""The values that a sweep gives to each varied parameter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epistab._algebra.numeric import Array
from epistab._errors import InputError
from epistab._model.scenario import Scenario, checked_change
from epistab._model.system import System
from epistab._studies.sweep.dial import Dial, make_dial, means_reproduction_number
from epistab._studies.sweep.spans import MOST_POINTS, Span, make_span, parse_span

_COUNT = 50
_HOW = 'Write --vary beta=0.1:1:100, or in Python vary={"beta": (0.1, 1, 100)}.'


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    values: Array  # rising
    log: bool = False
    dial: Dial | None = None  # where the axis is R0

    @property
    def parameter(self) -> str:
        """The one that changes along it."""
        return self.dial.parameter if self.dial else self.name


def read_axes(system: System, vary: Any) -> tuple[Axis, ...]:
    """From the command line's strings, or a mapping of names to ranges or lists of values."""
    texts = [vary] if isinstance(vary, str) else vary
    if isinstance(vary, Mapping):
        given = [_entry(str(name), entry) for name, entry in vary.items()]
    elif isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts):
        given = [_spaced(parse_span(text)) for text in texts]
    else:
        raise InputError(f"vary cannot be {vary!r}", _HOW)
    if len(given) not in (1, 2):
        raise InputError(f"a sweep varies one or two parameters, not {len(given)}", _HOW)
    axes = tuple(replace(axis, name=_known_name(system, axis.name)) for axis in given)
    if len({axis.name for axis in axes}) < len(axes):
        raise InputError(f"{axes[0].name} is varied twice", "Name two different parameters.")
    if np.prod([len(axis.values) for axis in axes]) > MOST_POINTS:
        raise InputError(f"the map has more than {MOST_POINTS:,} points", "Lower the counts.")
    return axes


def with_dial(scenario: Scenario, axes: tuple[Axis, ...], by: str | None) -> tuple[Axis, ...]:
    """Gives an axis of R0 the parameter that moves along it, which is `by` if that is given."""
    turned = [axis for axis in axes if means_reproduction_number(scenario.system, axis.name)]
    if len(turned) > 1:
        raise InputError("R0 is varied twice", "Vary it together with a parameter.")
    if not turned:
        if by is None:
            return axes
        raise InputError(
            f"{by} is named to move so that R0 varies, but only parameters of the model are varied",
            "Leave --by out, or vary reproduction_number.",
        )
    others = [axis.name for axis in axes if axis not in turned]
    dial = make_dial(scenario, turned[0].name, turned[0].values, by, others)
    return tuple(replace(it, name=dial.name, dial=dial) if it in turned else it for it in axes)


def _known_name(system: System, name: str) -> str:
    return name if means_reproduction_number(system, name) else checked_change(system, name, 0)[0]


def _entry(name: str, entry: Any) -> Axis:
    if isinstance(entry, str):
        return _spaced(make_span(name, *entry.split(":")))
    if isinstance(entry, tuple):
        return _spaced(make_span(name, *entry))
    try:
        values = np.array(entry, dtype=float)
    except (TypeError, ValueError, OverflowError):
        values = np.empty(0)
    if values.ndim != 1 or not np.isfinite(values).all():
        values = np.empty(0)
    return _rising(name, np.unique(values), False)


def _spaced(span: Span) -> Axis:
    return _rising(span.name, np.unique(span.values(_COUNT)), span.log)


def _rising(name: str, values: Array, log: bool) -> Axis:
    if len(values) < 2:
        raise InputError(
            f"{name} needs at least two different finite values",
            "Give a tuple (low, high, count), or a list of numbers.",
        )
    return Axis(name, values, log)
