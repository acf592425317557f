"""The times at which a step must end if it is not to miss what the drift does with time."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np
import sympy as sp

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.sections import Sectioned
from epistab._algebra.switches import switch_finder
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import EPSILON, SAME_TIME, SUM_ROUNDING
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.start import constant_values

_SAMPLES = 2**15
_INSET = 64 * EPSILON  # of a time: more than the few operations of a condition can lose
_LEAST_INSET = 1e-300  # at time 0; not yet a subnormal number, which may be flushed to zero

Expressions = tuple[sp.Expr, ...]


def inset(time: Array | float) -> Array:
    """How far from a switch the drift is surely on one side of it, despite rounding."""
    return _INSET * np.abs(time) + _LEAST_INSET


def distinct(times: Array, offset: float = 0.0) -> Array:
    """Sorted, keeping the last of any that differ only by rounding at the size time + offset."""
    times = np.sort(times)
    return times[_to_next(times, np.inf) > inset(abs(times) + offset) / 4]


def _to_next(times: Array, end: float) -> Array:
    return np.concatenate([times[1:], [end]]) - times


def present_expressions(system: System) -> Expressions:
    """The parts of the drift in which TIME is the present."""
    held = (part for term in system.convolutions for _, part in term.held)
    conditions = (trigger.condition for trigger in system.triggers)
    return (*(state.drift for state in system.states), *held, *conditions)


@memoised
def switches(system: System, expressions: Expressions) -> Callable[..., list[float]]:
    """A function of (constant values, start, end) that lists jumps and kinks in time."""
    return switch_finder(expressions, TIME, system.constant_symbols)


def stops(scenario: Scenario, end: float) -> Array:
    """0, the switches and landmarks of the drift, and the end."""
    system, ends = scenario.system, np.array([0.0, end])
    if not (timed := _timed_expressions(system)):
        return ends
    constants = constant_values(scenario, False)
    key = (end, *(constants[k] for k in read_by_stops(system)))
    latest = system.memo.get(stops)
    if latest is None or latest[0] != key:
        found = switches(system, timed)(constants, 0.0, end)
        points = distinct(np.concatenate([found, landmarks(scenario, timed, 0.0, end), ends]))
        latest = system.memo[stops] = key, points
    return np.array(latest[1])


@memoised
def read_by_stops(system: System) -> list[int]:
    """The numbers of the constants on which the stops may depend."""
    timed = _timed_expressions(system)
    names = set().union(*map(_beside_time, timed))
    read = {k for k, name in enumerate(system.constant_symbols) if name in names}
    return sorted(read.union(*(own for _, own in _smooth_forcing(system, timed)[0])))


def _beside_time(node: sp.Basic) -> set[sp.Symbol]:
    """The symbols that stand with TIME in a function, a power or a condition."""
    if TIME not in symbols_in(node):
        return set()
    if isinstance(node, sp.Add | sp.Mul | sp.Piecewise | sp.Tuple):
        return set().union(*map(_beside_time, node.args))
    return set(symbols_in(node))


@memoised
def _timed_expressions(system: System) -> Expressions:
    return tuple(part for part in present_expressions(system) if TIME in symbols_in(part))


def landmarks(scenario: Scenario, expressions: Expressions, start: float, end: float) -> Array:
    """Peaks, troughs and centres of smooth forcing. No bump can hide between two of them."""
    forcings, centres = _smooth_forcing(scenario.system, expressions)
    constants = constant_values(scenario, False)
    found = [np.array(centres(constants, start, end))]
    for turns, read in forcings:
        found.append(turns(tuple(constants[k] for k in read), start, end))
    # A peak is flat, so that one found twice differs by far more than rounding.
    points = np.sort(np.concatenate(found))
    return points[_to_next(points, end) > SAME_TIME * (end - start)]


@memoised
def _smooth_forcing(
    system: System, expressions: Expressions
) -> tuple[list[tuple[Callable[..., Array], list[int]]], Callable[..., list[float]]]:
    """Finders of turning points, each with the constants that it reads, and one of centres."""
    constants = system.constant_symbols
    allowed = {TIME, *constants}
    parts = {part for whole in expressions for part in _of_time(whole, allowed)}
    # A bump or a ramp too narrow for any sampling sits where a power's base or an argument is 0.
    calls = {call for part in parts for call in part.atoms(sp.Pow, sp.exp, sp.tanh)}
    arguments = {call.args[0] for call in calls if call.args[0].is_polynomial(TIME)}
    centres = switch_finder([sp.Abs(item, evaluate=False) for item in arguments], TIME, constants)
    forcings = []
    shapes = {shape for part in parts for shape in _waves(part) or [_shape(part)]}
    for shape in sp.ordered(x for x in shapes if not _is_piecewise_linear(x)):
        read = [k for k, name in enumerate(constants) if name in symbols_in(shape)]
        forcings.append((_turn_finder(shape, [constants[k] for k in read]), read))
    return forcings, centres


def _waves(part: sp.Expr) -> list[sp.Expr]:
    """The harmonics of a sum of them. It can hide no bump between their own turning points."""
    timed = [item for item in part.args if TIME in symbols_in(item)]
    if not (part.is_Add or (part.is_Mul and len(timed) == 1)):
        return [part] if _is_wave(part) else []
    found = list(map(_waves, timed))
    return [wave for waves in found for wave in waves] if all(found) else []


def _is_wave(part: sp.Expr) -> bool:
    return isinstance(part, sp.sin | sp.cos) and _shape(part.args[0], False) == TIME


def _turn_finder(shape: sp.Expr, constants: list[sp.Symbol]) -> Callable[..., Array]:
    sampled = functools.partial(_turning_points, numeric([shape], [TIME], constants))
    if not _is_wave(shape):
        return sampled
    # It turns where this is a whole number.
    half_turns = shape.args[0] / sp.pi + (sp.S.Half if isinstance(shape, sp.sin) else 0)
    line = numeric([half_turns.xreplace({TIME: sp.S.Zero}), half_turns.diff(TIME)], constants)

    def exactly(values: tuple[float, ...], start: float, end: float) -> Array:
        offset, pace = line(values).tolist()
        low, high = sorted([offset + pace * start, offset + pace * end])
        if not (high - low < _SAMPLES and abs(offset) < 1 / SAME_TIME):
            return sampled(values, start, end)
        turns = (np.arange(math.floor(low) + 1, math.ceil(high)) - offset) / pace
        return turns[turns > start + SAME_TIME * (end - start)]

    return exactly


def _shape(part: sp.Expr, through_functions: bool = True) -> sp.Expr:
    """It turns where the part does, whatever the values of constant factors and terms."""
    while part.is_Add or part.is_Mul or (through_functions and _is_monotone(part)):
        timed = [item for item in part.args if TIME in symbols_in(item)]
        if len(timed) > 1:
            return part.func(*timed)
        part = timed[0]
    return part


def _is_monotone(call: sp.Expr) -> bool:
    """In its first argument. The power is that of a logistic curve, whose base is positive."""
    if call.is_Pow and call.exp.is_Number:
        terms = sp.Add.make_args(call.base)
        return all(isinstance(x, sp.exp) or (x.is_Number and x > 0) for x in terms)
    return isinstance(call, sp.exp | sp.tanh)


def _is_piecewise_linear(part: sp.Expr) -> bool:
    """It then turns only at its switches, as data and the values of interventions do."""
    part = _shape(part)
    if isinstance(part, sp.Piecewise):
        pieces = (value for value, _ in part.args if TIME in symbols_in(value))
        return all(map(_is_piecewise_linear, pieces))
    if isinstance(part, Sectioned):
        return part.is_flat or _is_piecewise_linear(part.position)
    return bool(part == TIME)


def _of_time(expression: sp.Basic, allowed: set[sp.Symbol]) -> Iterator[sp.Expr]:
    """The largest parts that vary with time alone."""
    if not expression.has(TIME):
        return
    if isinstance(expression, sp.Expr) and expression.free_symbols <= allowed:
        yield expression
    elif expression.is_Add or expression.is_Mul:
        plain = [part for part in expression.args if part.free_symbols <= allowed]
        yield from _of_time(expression.func(*plain), allowed)
        for part in set(expression.args).difference(plain):
            yield from _of_time(part, allowed)
    else:
        for part in expression.args:
            yield from _of_time(part, allowed)


@functools.lru_cache(maxsize=64)
def _turning_points(
    forcing: Callable[..., Array], constants: tuple[float, ...], start: float, end: float
) -> Array:
    grid = np.linspace(start, end, _SAMPLES + 1)
    values = np.nan_to_num(forcing([grid], constants)[0], posinf=0.0, neginf=0.0)
    rises = np.diff(values)
    moving = np.flatnonzero(abs(rises) > SUM_ROUNDING * abs(values).max())
    signs = np.sign(rises[moving])
    extrema = np.flatnonzero(signs[:-1] != signs[1:])
    left, right = grid[moving[extrema]], grid[moving[extrema + 1] + 1]
    for _ in range(6 if extrema.size else 0):
        zoom = np.linspace(left, right, 17)
        best = np.argmax(signs[extrema] * forcing([zoom], constants)[0], axis=0)
        middle, width = zoom[best, np.arange(extrema.size)], (right - left) / 16
        left, right = np.maximum(middle - width, left), np.minimum(middle + width, right)
    return (left + right) / 2
