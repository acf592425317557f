"""Ito's generator of a functional, in symbols and at the present parameter values."""

from __future__ import annotations

import math
from dataclasses import dataclass

import sympy as sp

from epistab._algebra.numeric import numeric
from epistab._algebra.symbols import AGE
from epistab._analysis.generator_forms import shortened
from epistab._claims.functional import Functional
from epistab._errors import InputError, Undecided
from epistab._model.kernels import bind_kernel
from epistab._model.paths import Area, normal_form
from epistab._model.scenario import Scenario
from epistab._reasons import Note, joined
from epistab._reasons.generator import GeneratorReason
from epistab._reasons.triggers import TriggerReason


@dataclass(frozen=True)
class Generated:
    scenario: Scenario
    functional: Functional
    formulas: tuple[sp.Expr, ...]  # LV, then the factor of each noise in dV
    with_numbers: tuple[sp.Expr, ...] | None
    note: Note  # where the formulas do not hold, and why the numbers are missing if they are


def generate(scenario: Scenario, functional: Functional) -> Generated:
    functional.check_generator(scenario)
    system, change = scenario.system, functional.differential
    drift = shortened(system, change.first_order, change.second_order)
    formulas = (drift, *(shortened(system, part) for part in change.noise))
    notes = [functional.note, change.note]
    if any(end.is_infinite for x in functional.expression.atoms(Area) for end in x.args[2:]):
        notes.append(GeneratorReason.CONVERGENCE_ASSUMED())
    if system.stratonovich:
        notes.append(GeneratorReason.CONVERTED_TO_ITO_FORM())
    if system.triggers:
        notes.append(TriggerReason.TRIGGERS_LEFT_OUT())
    numbers = None
    try:
        numbers = tuple(_with_numbers(scenario, functional, x) for x in formulas)
    except InputError as error:
        notes.append(GeneratorReason.GENERATOR_LACKS_A_VALUE(problem=error.problem))
    except Undecided as error:
        notes.append(error.note)
    return Generated(scenario, functional, formulas, numbers, joined(*notes))


def _with_numbers(scenario: Scenario, functional: Functional, formula: sp.Expr) -> sp.Expr:
    constants = functional.constants(scenario, formula.free_symbols)

    def filled(node: sp.Basic) -> sp.Basic:
        if node in constants:
            return _number(constants[node])
        if node.is_Atom:
            return node
        parts = [filled(part) for part in node.args]
        try:
            node = node.func(*parts)
        except TypeError:  # SymPy's refusal to compare what is not real
            raise _not_finite() from None
        if node.has(sp.zoo, sp.nan, sp.I):
            raise _not_finite()
        if not isinstance(node, sp.Expr) or node.free_symbols or node.is_Number:
            return node
        if isinstance(node, Area):
            return _integrated(scenario, node)
        return node if node.has(Area) or not node.is_number else _number(numeric([node])()[0])

    return shortened(scenario.system, normal_form(scenario.system, filled(formula)))


def _integrated(scenario: Scenario, area: sp.Expr) -> sp.Expr:
    """The value of a single integral of numbers. Nested ones stay as they are."""
    body, variable, low, high = area.args
    if any(part.has(Area) for part in area.args) or low.is_infinite or high < low:
        return area
    kernel = body.xreplace({variable: low + AGE})
    return _number(bind_kernel(scenario.system, kernel, float(high - low), {}, None).mass)


def _number(value: float) -> sp.Expr:
    if not math.isfinite(value):
        raise _not_finite()
    short = float(f"{value:.14g}")  # quadrature gives the mass of a density as 1 only to rounding
    return sp.Integer(int(short)) if short.is_integer() and abs(short) < 1e3 else sp.Float(value)


def _not_finite() -> Undecided:
    return Undecided(GeneratorReason.GENERATOR_NOT_FINITE())
