"""The basic reproduction number, by the method of van den Driessche and Watmough (2002)."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from epistab._analysis.reproduction.algebra import NoFormula
from epistab._analysis.reproduction.formula import find_formula
from epistab._analysis.reproduction.hosts import doubt_about_hosts
from epistab._analysis.reproduction.value import Undefined, threshold
from epistab._model.infection import infected_indices
from epistab._model.printing import to_text
from epistab._model.scenario import Scenario
from epistab._model.system import memoised

__all__ = ["ReproductionNumber", "reproduction_number", "reproduction_value"]


@dataclass(frozen=True)
class ReproductionNumber:
    """R0 as a number and a formula. Where either is None, the note says why."""

    value: float | None
    formula: str | None
    expression: sp.Expr | None
    note: str
    infected: tuple[str, ...]


@memoised
def reproduction_number(scenario: Scenario) -> ReproductionNumber:
    """R0 with a formula that has been checked against the number."""
    system = scenario.system
    infected = tuple(system.names[index] for index in infected_indices(system))
    try:
        found = threshold(scenario)
    except Undefined as reason:
        return ReproductionNumber(None, None, None, str(reason), infected)
    try:
        expression, note = find_formula(scenario, found)
    except NoFormula as reason:
        expression, note = None, f"No formula: {reason}."
    formula = None if expression is None else to_text(expression, system)
    note = f"{doubt_about_hosts(scenario, found.value)} {note}".strip()
    return ReproductionNumber(found.value, formula, expression, note, infected)


def reproduction_value(scenario: Scenario) -> float | None:
    """R0 alone, with no symbolic work after the first call for a model."""
    try:
        return threshold(scenario).value
    except Undefined:
        return None
