"""The parameters, equilibrium values and starting values of a scenario, as intervals.

A number is the decimal that was typed, and a derived parameter follows from its definition. Only
these rest on an assumption, which is that a numerical method met its tolerance: the value at an
equilibrium, and a kernel's mass or a mean over marks that has no closed form.
"""

from __future__ import annotations

import math
from contextlib import suppress

import sympy as sp

from epistab._algebra.decimals import as_typed
from epistab._algebra.intervals import (
    ANY,
    ZERO,
    ExactConstants,
    Interval,
    Singular,
    around,
    exactly,
    intersection,
)
from epistab._algebra.means import Mean
from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME, symbol
from epistab._algebra.tolerances import COEFFICIENT_ROUNDING, SOLVER_ROUNDING
from epistab._analysis.positivity.masses import define_mass
from epistab._errors import InputError
from epistab._model.jumps import mark_means
from epistab._model.scenario import Scenario
from epistab._model.system import GIVEN, System, memoised
from epistab._structure.start import constant_values, initial_state

STARTING_TOTAL = symbol("@starting total")


class UpToRounding(Scenario):
    """The scenario as it may have been meant: a sum of constants that may be 0 is taken to be 0.

    Nothing is proved in it. It shows whether a verdict hangs on digits that nobody chose.
    """

    def __init__(self, exact: Scenario) -> None:
        vars(self).update(vars(exact), memo={})
        self.exact = exact


class _Snapped(ExactConstants):
    def __init__(self, widened: ExactConstants) -> None:
        super().__init__()
        self._widened = widened

    def assign(self, name: sp.Symbol, value: Interval) -> None:
        """As a point, so that M - I is not negative where I <= M, even if M is irrational."""
        super().assign(name, Interval(value.low, value.low) if _is_inexact(value) else value)

    def _sum(self, node: sp.Add) -> Interval:
        found = super()._sum(node)
        if _may_be_zero(self._widened, node):
            return ZERO
        with suppress(Singular):  # taking constants as points must not undo a cancellation
            return intersection(found, self._widened(node)) or self._widened(node)
        return found


@memoised
def constants(scenario: Scenario) -> ExactConstants:
    if isinstance(scenario, UpToRounding):
        return _filled(_Snapped(_widened(scenario.exact)), scenario.exact, 0.0)
    return _filled(ExactConstants(), scenario, 0.0)


def enclosed(scenario: Scenario, constant: sp.Expr) -> Interval:
    """ANY if it is not shown to have a value."""
    try:
        return constants(scenario)(constant)
    except Singular:
        return ANY


def start_of(scenario: Scenario, state: sp.Symbol) -> Interval:
    """ANY if the model lacks a starting value."""
    return constants(scenario)(start_symbols(scenario.system)[state])


@memoised
def up_to_rounding(scenario: Scenario) -> UpToRounding:
    return UpToRounding(scenario)


def has_close_call(scenario: Scenario) -> bool:
    """Whether a parameter is inexact, or a sum that was met so far is 0 only within rounding."""
    exact = constants(scenario)
    return any(_is_inexact(exact(name)) for name in scenario.values) or any(
        exact(x) != ZERO and _may_be_zero(_widened(scenario), x) for x in exact.sums
    )


def _is_inexact(value: Interval) -> bool:
    return value.is_bounded and not value.is_point


def _may_be_zero(widened: ExactConstants, total: sp.Add) -> bool:
    try:
        found = widened(total)
    except Singular:
        return False
    return found.has_zero and found.is_bounded


@memoised
def _widened(scenario: Scenario) -> ExactConstants:
    return _filled(ExactConstants(), scenario, COEFFICIENT_ROUNDING)


def _filled(found: ExactConstants, scenario: Scenario, spread: float) -> ExactConstants:
    """`spread` is the relative error of a given value that is too long to have been typed."""
    system, changes = scenario.system, scenario.changes

    def given(value: float) -> Interval:
        if spread and float(f"{value:.15g}") != value:
            return around(value, spread * abs(value))
        return exactly(as_typed(value))

    for parameter in system.parameters:
        name = parameter.symbol
        if name.name.removesuffix(GIVEN) in changes:
            found.assign(name, given(scenario.values[name]))
        elif isinstance(parameter.definition, sp.Integral):
            define_mass(found, scenario, parameter)
        else:
            found.define(name, parameter.definition)
    at_equilibria = floats(scenario)[len(system.parameters) :]
    for item, value in zip(system.equilibrium_values, at_equilibria, strict=True):
        radius = SOLVER_ROUNDING * abs(value)
        found.assign(item.symbol, ANY if math.isnan(value) else around(value, radius))
    for _, part in mark_means(system):
        for mean in part.atoms(Mean):
            value = scenario.value(mean)
            found.assign(mean, around(value, SOLVER_ROUNDING * abs(value)))
    if float_start(scenario) is not None:
        for name, (label, formula) in _start_formulas(system).items():
            if label in changes:
                found.assign(name, given(changes[label]))
            else:
                found.define(name, formula)
    return found


@memoised
def start_symbols(system: System) -> dict[sp.Symbol, sp.Symbol]:
    """For each state, the constant that is its value at time 0."""
    return {name: symbol(f"@start of {name.name}") for name in system.symbols}


@memoised
def _start_formulas(system: System) -> dict[sp.Symbol, tuple[str, sp.Expr]]:
    starts, formulas = start_symbols(system), {}
    for state in system.states:
        formula = state.history if state.initial is None else state.initial
        at_zero = sp.nan if formula is None else formula.xreplace({TIME: sp.S.Zero})
        formulas[starts[state.symbol]] = f"{state.symbol.name}(0)", at_zero
    total = sp.Add(*(starts[state.symbol] for state in system.states if not state.real))
    return formulas | {STARTING_TOTAL: ("", total)}


@memoised
def is_constant(system: System, node: sp.Expr) -> bool:
    if node.is_Symbol:
        return node in _constant_names(system)
    return all(is_constant(system, part) for part in node.args)


@memoised
def _constant_names(system: System) -> frozenset[sp.Symbol]:
    return frozenset([*system.constant_symbols, *start_symbols(system).values(), STARTING_TOTAL])


@memoised
def floats(scenario: Scenario) -> list[float]:
    """The constants for numerical searches. NaN stands for an equilibrium that does not exist."""
    try:
        return constant_values(scenario)
    except InputError:
        return [*scenario.parameter_values, *[math.nan] * len(scenario.system.equilibrium_values)]


@memoised
def float_start(scenario: Scenario) -> Array | None:
    try:
        return initial_state(scenario)
    except InputError:
        return None
