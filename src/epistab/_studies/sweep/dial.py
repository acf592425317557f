"""R0 as an axis. It is no parameter, so one that is must move until R0 has each value.

Where R0 is proportional to that parameter, one step finds it. Otherwise it is bracketed by growing
factors and found by Brent's method. Either way R0 is computed at the value that is returned.
"""

from __future__ import annotations

import itertools
import math
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import AGREEMENT
from epistab._analysis.reproduction import reproduction_value
from epistab._errors import InputError
from epistab._language.meaning.names import R0_SPELLINGS
from epistab._language.reader import parse_functional
from epistab._language.variants import Source
from epistab._model.paths import Area
from epistab._model.scenario import Scenario, checked_change
from epistab._model.system import System, memoised
from epistab._studies.failures import FAILURES
from epistab._studies.sweep.family import only_in_noise
from epistab._studies.sweep.transmission import reference_value, transmission_parameters

COMPUTED = "reproduction_number"
_AT_ONCE = AGREEMENT / 10  # relative: a first step this near needs no search
_MOST_STEPS = 60  # of the search for a bracket
_LARGEST_FACTOR = 1e2
# Times the parameter's own value. Farther out, R0 would reach its limit by rounding alone.
_FARTHEST = 1e9
_MONOTONE_AT = 9  # values of the parameter
_ENDS_TRIED = 9  # values of R0, from each end inwards, since the ends may be out of reach

Gauge = Callable[[float], float | None]  # R0 at a value of the parameter that moves


@dataclass(eq=False)
class Dial:
    """`parameter` moves so that `name`, which is R0, takes given values."""

    base: Scenario
    name: str
    parameter: str
    formula: sp.Expr | None = None  # the file's own R0, if that is what is meant
    _last: tuple[object, float] = field(default=(None, math.nan), init=False)
    _at_start: dict[object, float | None] = field(default_factory=dict, init=False)

    def changes(self, values: Mapping[str, float]) -> dict[str, float]:
        """These values, with one for the parameter in place of that for R0."""
        others = {name: value for name, value in values.items() if name != self.name}
        felt = {name: value for name, value in others.items() if self._is_felt(name)}
        key, last = (values[self.name], felt), self._last
        if last[0] != key:
            last = self._last = key, self._solved(values[self.name], felt)
        return {**others, self.parameter: last[1]}

    def reading(self, changes: Mapping[str, float]) -> float | None:
        """R0 with these changes to the model."""
        return _reading(self.base, self.formula, changes)

    def _is_felt(self, name: str) -> bool:
        return self.formula is not None or not only_in_noise(self.base.system, name)

    def _solved(self, target: float, others: Mapping[str, float]) -> float:
        start = reference_value(self.base, self.parameter)
        gauge = cache(lambda at: self.reading({**others, self.parameter: at}))
        if (key := tuple(others.items())) not in self._at_start:
            self._at_start[key] = gauge(start)
        found = _solve(gauge, start, self._at_start[key], target)
        if found is None:
            problem = f"no value of {self.parameter} was found that gives this {self.name}"
            raise InputError(problem, "Narrow the range, or let another parameter move.")
        return found


def is_spelled_r0(name: str) -> bool:
    return _folded(name) in R0_SPELLINGS


def means_reproduction_number(system: System, name: str) -> bool:
    """Not if the name is that of one of the model's parameters, states or expressions."""
    name = _folded(name)
    spellings = R0_SPELLINGS if name in R0_SPELLINGS else (COMPUTED,)
    own = [*system.names, *map(str, system.parameter_symbols), *dict(system.expressions)]
    return name in spellings and not any(_folded(item) in spellings for item in own)


def make_dial(
    scenario: Scenario, name: str, values: Array, by: str | None, also_varied: Sequence[str]
) -> Dial:
    """`by` is the parameter that is to move, if the user has named it."""
    name, formula = _meaning(scenario.system, _folded(name))
    if values[0] < 0:
        raise InputError(f"{name} cannot be {values[0]:g}", "Start its range at 0 or above.")
    if by is None:
        by = _natural_choice(scenario, name, formula, also_varied)
    parameter = checked_change(scenario.system, by, 0)[0]
    if parameter not in scenario.named_values:
        raise InputError(f"{parameter} cannot move to set {name}", _advice("Name a parameter"))
    if parameter in also_varied:
        problem = f"{parameter} cannot both be varied and move to set {name}"
        raise InputError(problem, _advice("Name another parameter"))
    dial = Dial(scenario, name, parameter, formula)
    _check_monotone(dial, values, alone=not also_varied)
    return dial


def refusal_to_set(scenario: Scenario, name: str, value: float) -> InputError:
    """For `--set R0=2`, with the change that would have that effect."""
    remedy = "Set the rate of transmission, or another parameter that it depends on."
    with suppress(InputError):
        name, formula = _meaning(scenario.system, _folded(name))
        parameter = _natural_choice(scenario, name, formula, ())
        found = Dial(scenario, name, parameter, formula).changes({name: value})[parameter]
        remedy = f"Set {parameter}={found:.10g}, which gives {name} = {value:g}."
    return InputError(f"{name} follows from the parameters, so it cannot be set", remedy)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name)


def _meaning(system: System, name: str) -> tuple[str, sp.Expr | None]:
    """The axis's name, and the formula of a file that defines R0 for its claims alone."""
    own = _own_spelling(system)
    if own is None:
        return "R0", None
    if name == COMPUTED:
        return COMPUTED, None
    with suppress(InputError):
        formula = parse_functional(system, own).expression
        if formula.free_symbols <= set(system.parameter_symbols) and not formula.has(Area):
            return own, formula
    raise InputError(
        f"the file defines {own}, but not as a formula of its parameters, so it cannot be varied",
        f"Vary {COMPUTED}, which is the R0 that epistab computes.",
    )


@memoised
def _own_spelling(system: System) -> str | None:
    outline = Source(system.text, system.source).outline(system.variants)
    return next(filter(outline.defines, R0_SPELLINGS), None)


def _reading(base: Scenario, formula: sp.Expr | None, changes: Mapping[str, float]) -> float | None:
    try:
        scenario = base.with_changes(changes)
        value = reproduction_value(scenario) if formula is None else scenario.value(formula)
    except FAILURES:
        return None
    return value if value is not None and math.isfinite(value) else None


def _natural_choice(
    scenario: Scenario, name: str, formula: sp.Expr | None, also_varied: Sequence[str]
) -> str:
    reading = partial(_reading, scenario, formula)
    found = transmission_parameters(scenario, lambda other, value: reading({other: value}))
    free = [item for item in found if item not in also_varied]
    if len(free) == 1:
        return free[0]
    if not found and reading({}) is None:
        remedy = "The command analyze says why. Vary a parameter instead."
        raise InputError(f"this model has no value of {name}, so that cannot be varied", remedy)
    if free:
        reason = f"it could be {', '.join(free[:-1])} or {free[-1]}"
    elif found:
        reason = f"the rate of transmission, {found[0]}, is varied too"
    else:
        reason = "none was recognised as the rate of transmission"
    problem = f"a parameter must move for {name} to vary, and {reason}"
    raise InputError(problem, _advice("Name the one that is to move", *free[:1]))


def _advice(opening: str, example: str = "NAME") -> str:
    return f'{opening} with --by {example} (in Python, by="{example}").'


def _check_monotone(dial: Dial, values: Array, alone: bool) -> None:
    """Otherwise one R0 would stand for several models. It is tried at the file's other values."""
    name, parameter, reached = dial.name, dial.parameter, []
    targets = np.linspace(values[0], values[-1], _ENDS_TRIED).tolist()
    for end in (0, -1):
        while targets:
            with suppress(InputError):
                reached.append(dial.changes({name: targets.pop(end)})[parameter])
                break
    if alone and len(reached) < 2:
        raise InputError(
            f"no values of {parameter} were found that take {name} from {values[0]:g} to "
            f"{values[-1]:g}",
            _advice("Choose another range, or name another parameter to move"),
        )
    if len(reached) < 2:
        return
    between = np.linspace(min(reached), max(reached), _MONOTONE_AT).tolist()
    found = [x for at in between if (x := dial.reading({parameter: at})) is not None]
    if len({np.sign(b - a) for a, b in itertools.pairwise(found)}) > 1:
        raise InputError(
            f"{name} does not rise or fall steadily with {parameter}, so one value of {name} "
            "stands for several models",
            _advice(f"Vary {parameter} itself, or name another parameter to move"),
        )


def _solve(gauge: Gauge, start: float, first: float | None, target: float) -> float | None:
    """`first` is R0 at the start."""
    from scipy.optimize import brentq

    def is_hit(at: float, tolerance: float) -> bool:
        value = gauge(at)
        return value is not None and abs(value - target) <= tolerance * (target or 1)

    def excess(at: float) -> float:
        value = gauge(at)
        return math.nan if value is None else value - target

    if first and is_hit(guess := start * (target / first), _AT_ONCE):
        return guess
    for factor in (2.0, 0.5):
        if bracket := _bracket(excess, start, factor):
            with suppress(ValueError, RuntimeError):  # R0 has no value somewhere in between
                root = float(brentq(excess, *bracket, xtol=math.ulp(0)))
                if is_hit(root, AGREEMENT):  # R0 may jump over the target
                    return root
    return 0.0 if is_hit(0.0, AGREEMENT) else None


def _bracket(excess: Callable[[float], float], at: float, factor: float) -> list[float] | None:
    """Goes one way by growing factors, and by smaller ones near where R0 ceases to have a value."""
    start, here, growing = at, excess(at), True
    for _ in range(_MOST_STEPS):
        if not 1 / _FARTHEST < at * factor / start < _FARTHEST:
            return None
        there = excess(at * factor)
        if here * there <= 0:
            return sorted([at, at * factor])
        if abs(there) > abs(here) * (1 + AGREEMENT):
            return None
        if math.isnan(there) and not math.isnan(here):
            factor, growing = math.sqrt(factor), False
            continue
        at, here = at * factor, there
        if growing and not math.isnan(here) and 1 / _LARGEST_FACTOR < factor < _LARGEST_FACTOR:
            factor *= factor
    return None
