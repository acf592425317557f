"""The basic reproduction number, by the method of van den Driessche and Watmough (2002)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from epistab._analysis.closed_forms.algebra import NoFormula
from epistab._analysis.infection_free.fate import given_start
from epistab._analysis.infection_free.regime import drift_alone, is_timed, rates_of
from epistab._analysis.nonsmooth import switches_infection
from epistab._analysis.reproduction.formula import Formula, find_formula
from epistab._analysis.reproduction.hosts import other_reading_of_hosts
from epistab._analysis.reproduction.outline import Outline, in_parts
from epistab._analysis.reproduction.settings import acting_regimes, random_drivers
from epistab._analysis.reproduction.standing import (
    Basic,
    basic,
    eventual_value,
    initial_value,
    value_at,
)
from epistab._analysis.scope import r0_after_triggers
from epistab._errors import Undecided
from epistab._model.printing import to_text
from epistab._model.scenario import Scenario
from epistab._model.system import memoised
from epistab._model.timeline import before_interventions, epochs
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.reproduction import FormulaReason, ReproductionReason
from epistab._structure.equilibria import Equilibrium
from epistab._structure.infection import infected_indices
from epistab._structure.regimes import held_in, rescoped

__all__ = [
    "ReproductionNumber",
    "reproduction_at",
    "reproduction_formula",
    "reproduction_note",
    "reproduction_number",
    "reproduction_value",
]


class Later(NamedTuple):
    """R0 with the parameters in force from `time` on."""

    time: float
    value: float | None
    note: Note = NO_NOTE


@dataclass(frozen=True)
class ReproductionNumber:
    """R0 as a number and a formula. Where either is None, the note says why."""

    value: float | None
    formula: str | None
    expression: sp.Expr | None
    note: Note
    infected: tuple[str, ...]
    after_interventions: tuple[Later, ...] = ()
    initial: float | None = None  # with the uninfected as they start, and the rates of t = 0
    eventual: float | None = None  # in the regime that they reach in the end
    same_regime: bool = True  # `value` and the invasion exponent speak of the same regime
    outline: Outline | None = None  # a long formula in named parts


@memoised
def reproduction_number(scenario: Scenario) -> ReproductionNumber:
    """R0 with a formula that has been checked against the number."""
    system = scenario.system
    found = _at_first(before_interventions(scenario))
    later = tuple(_later(*epoch) for epoch in epochs(scenario)[1:])
    notes, once = [found.note], [item for item in system.interventions if item.period is None]
    if found.value is not None:
        if system.jumps:
            compensated = all(jump.compensated for jump in system.jumps)
            notes.append(ReproductionReason.R0_IGNORES_JUMPS(compensated=compensated))
        if drivers := random_drivers(system):
            notes.append(ReproductionReason.R0_IGNORES_FLUCTUATIONS(names=tuple(drivers)))
        if once:
            notes.append(ReproductionReason.R0_BEFORE_INTERVENTIONS(pulses=bool(system.pulses)))
        notes.append(r0_after_triggers(scenario, reproduction_value))
    if any(item.value is not None for item in later):
        notes.append(ReproductionReason.LATER_R0_WITHOUT_IMMUNITY())
    targets = {name for item in once for name, _ in item.changes}
    if targets.intersection(system.symbols) and found.value is not None:
        notes.append(ReproductionReason.R0_IGNORES_TRANSFERS(pulses=bool(system.pulses)))
    return replace(found, note=joined(*notes), after_interventions=later)


def reproduction_value(scenario: Scenario) -> float | None:
    """R0 alone, with no symbolic work after the first call for a model."""
    try:
        return _basic(before_interventions(scenario)).value
    except Undecided:
        return None


def reproduction_note(scenario: Scenario) -> Note:
    """What `reproduction_value` stands for, or why there is none. It seeks no formula."""
    scenario = before_interventions(scenario)
    try:
        found = _basic(scenario)
    except Undecided as reason:
        return reason.note
    return joined(found.note, other_reading_of_hosts(scenario, found.value))


def reproduction_formula(scenario: Scenario) -> tuple[Formula | None, Note]:
    """With what it was made from. Raises Undecided where R0 has no value."""
    scenario = before_interventions(scenario)
    return _formula(scenario, _basic(scenario))


def reproduction_at(scenario: Scenario, equilibrium: Equilibrium) -> float | None:
    """R0 at any disease-free equilibrium. With seasons it is the periodic R0 there."""
    if switches_infection(scenario.system, equilibrium):
        return None
    scenario = before_interventions(scenario)
    if equilibrium.kind != "disease_free" or acting_regimes(scenario.system):
        return None
    return value_at(scenario, np.nan_to_num(equilibrium.state))


def _at_first(scenario: Scenario) -> ReproductionNumber:
    system = scenario.system
    infected = tuple(system.names[index] for index in infected_indices(system))
    result = ReproductionNumber(
        None, None, None, reproduction_note(scenario), infected,
        initial=initial_value(scenario), eventual=eventual_value(scenario),
    )  # fmt: skip
    try:
        found = _basic(scenario)
    except Undecided:
        return result
    formula, note = _formula(scenario, found)
    note = joined(result.note, note)
    result = replace(result, value=found.value, note=note, same_regime=found.same_regime)
    if formula is None:
        return result
    text = to_text(formula.expression, system)
    outline = in_parts(scenario, formula.groups, text)
    return replace(result, formula=text, expression=formula.expression, outline=outline)


def _formula(scenario: Scenario, found: Basic) -> tuple[Formula | None, Note]:
    if found.state is None:
        return None, NO_NOTE
    model, note = drift_alone(scenario), NO_NOTE
    if is_timed(model.system) and not found.at_start:
        rates = rates_of(model)
        model, named = rates.final, scenario.named_values
        conditions = tuple(f"{name} = 0" for name in rates.zeros if name.name in named)
        note = FormulaReason.FORMULA_HOLDS_IF(conditions=conditions) if conditions else NO_NOTE
    try:
        start = given_start(model) if found.at_start else None
        formula = find_formula(model, found.state, found.value, start)
    except NoFormula as reason:
        return None, reason.note
    return formula, joined(note, formula.note)


def _basic(scenario: Scenario) -> Basic:
    if infected_indices(scenario.system) and acting_regimes(scenario.system):
        raise Undecided(_by_regime(scenario))
    return basic(scenario)


def _later(time: float, scenario: Scenario) -> Later:
    try:
        found = _basic(before_interventions(scenario))
    except Undecided as reason:
        return Later(time, None, reason.note)
    return Later(time, found.value, found.note if found.at_start else NO_NOTE)


def _by_regime(scenario: Scenario) -> Note:
    system = scenario.system
    regimes = acting_regimes(system)
    names = tuple(regime.symbol.name for regime in regimes)
    note = ReproductionReason.R0_SWITCHES_WITH_REGIME(names=names)
    chain = regimes[0].symbol
    if len(regimes) > 1 or any(system.at_rest(name).has(chain) for name in system.memory_symbols):
        return note
    idle = tuple((other.symbol, sp.S.One) for other in system.regimes if other.symbol != chain)
    modes = [((chain, sp.Integer(k + 1)), *idle) for k in range(len(regimes[0].generator))]
    held = (rescoped(scenario, held_in(system, mode)) for mode in modes)
    values = tuple(map(reproduction_value, held))
    if set(values) == {None}:
        return note
    return joined(note, ReproductionReason.R0_IN_EACH_REGIME(values=values))
