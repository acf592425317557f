"""The values of the parameters as interventions change them."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from epistab._algebra.spectral_radius import SpectralRadius
from epistab._algebra.tolerances import SUM_ROUNDING
from epistab._errors import InputError, warn
from epistab._model.processes import Intervention
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised

_MOST_PULSES = 1_000_000  # of one statement in one run


class Epoch(NamedTuple):
    time: float
    scenario: Scenario  # in force from then on


class Stage(NamedTuple):
    """One intervention, with the parameters on either side of it."""

    number: int  # in system.interventions
    time: float
    before: Scenario
    after: Scenario


def epochs(scenario: Scenario) -> list[Epoch]:
    """The first values at time 0, then an epoch for each time at which parameters are changed.

    An intervention at time 0 thus gives a second epoch at 0.
    """
    reach = affected_parameters(scenario.system)
    changed = {stage.time: stage.after for stage in stages(scenario) if reach[stage.number]}
    return [Epoch(0.0, scenario), *(Epoch(*item) for item in changed.items())]


def time_of(scenario: Scenario, intervention: Intervention) -> float:
    """Rounded as output times are, so that 3*0.1 is the time reported as 0.3."""
    return _rounded(scenario.value(intervention.time))


def times_of(scenario: Scenario, intervention: Intervention, end: float) -> list[float]:
    """Each time at which it acts, up to `end` and to what differs from that by rounding."""
    first, end = time_of(scenario, intervention), end * (1 + SUM_ROUNDING)
    if intervention.period is None or first > end:
        return [first] if first <= end else []
    period = scenario.value(intervention.period)
    if (end - first) / period > _MOST_PULSES:
        raise InputError(
            f"this pulse would act more than {_MOST_PULSES:,} times before t = {end:g}",
            "Shorten the run, or write so frequent a pulse as a rate in the equations.",
            intervention.place,
        )
    exact = scenario.value(intervention.time)
    return [_rounded(exact + k * period) for k in range(math.floor((end - first) / period) + 1)]


def pulse_periods(scenario: Scenario) -> list[float]:
    return [scenario.value(x.period) for x in scenario.system.pulses if x.period is not None]


def _rounded(time: Any) -> Any:
    if isinstance(time, np.ndarray):  # a time for each of many sets
        return np.array([_rounded(own) for own in time.tolist()])
    return float(f"{time:.15g}")


@memoised
def stages(scenario: Scenario) -> list[Stage]:
    """The interventions that act once, in their order, as though no trigger had acted."""
    items = scenario.system.interventions
    found, current = [], scenario
    timed = ((k, x) for k, x in enumerate(items) if x.period is None and x.condition is None)
    once = ((time_of(scenario, x), k) for k, x in timed)
    # Of many sets, the first gives the order.
    for time, number in sorted(once, key=lambda pair: np.ravel(pair[0])[0]):
        before, current = current, _after(scenario, current, items[number], time)
        found.append(Stage(number, time, before, current))
    return found


@memoised
def affected_parameters(system: System) -> tuple[frozenset[sp.Symbol], ...]:
    """For each intervention, the parameters that it sets and those derived from them."""
    starts = {f"{name}(0)" for name in system.names}
    found = []
    for item in system.interventions:
        reached = {target for target, _ in item.changes}.difference(system.symbols)
        for parameter in system.parameters if reached else ():
            if parameter.symbol.name not in starts and parameter.definition.free_symbols & reached:
                reached.add(parameter.symbol)
        found.append(frozenset(reached))
        if item.condition is None:
            _heed_radii(system, item, reached)
    return tuple(found)


@memoised
def triggered_parameters(system: System) -> frozenset[sp.Symbol]:
    """The parameters whose values depend on when triggers act, so that only a run can tell them.

    Those that a condition reads count too, if they change: the change must come before the test.
    """
    reach = list(zip(system.interventions, affected_parameters(system), strict=True))
    read = sp.Tuple(*(item.condition for item in system.triggers)).free_symbols
    found = {
        x for item, names in reach if item.condition is not None or names & read for x in names
    }
    size = 0
    while size < len(found):
        size = len(found)
        for item, names in reach:
            if any(new.free_symbols & found for name, new in item.changes if name in names):
                found |= names
    return frozenset(found)


def after_trigger(first: Scenario, current: Scenario, item: Intervention) -> Scenario | None:
    """None if its values depend on the states or on t, or are none that the model can have."""
    values = [new for name, new in item.changes if name in first.values]
    if any(not new.free_symbols <= first.values.keys() for new in values):
        return None
    try:
        return _after(first, current, item, math.inf)
    except InputError:
        return None


def possible_values(scenario: Scenario, most: int) -> list[Scenario] | None:
    """All that the parameters can come to, in whatever order the triggers act.

    None if only a run can tell, or if there are more than `most` sets.
    """
    system, due = scenario.system, stages(scenario)
    found = {(0, frozenset(scenario.changes.items())): scenario}
    pending = [(0, scenario)]  # each with the number of one-off interventions behind it
    while pending:
        done, current = pending.pop()
        moves = [(done, item) for item in system.triggers]
        moves += [(done + 1, system.interventions[x.number]) for x in due[done : done + 1]]
        for count, item in moves:
            after = after_trigger(scenario, current, item)
            if after is None or len(found) > most:
                return None
            if (key := (count, frozenset(after.changes.items()))) not in found:
                found[key] = after
                pending.append((count, after))
    return list(found.values())


def _heed_radii(system: System, item: Intervention, reached: set[sp.Symbol]) -> None:
    """With beta = R0*gamma/spectral_radius(C), closing schools would leave R0 as it is."""
    moved = [x for x in system.parameters if x.symbol in reached]
    followers = {x.symbol for x in moved if isinstance(x.definition, SpectralRadius)}
    if not followers:
        return
    for pulse in system.pulses:
        if any(new.free_symbols & followers for _, new in pulse.changes):
            problem = "a pulse cannot read a spectral_radius that an intervention changes"
            raise InputError(problem, "Give the radius a name, and use that.", pulse.place)
    targets = {target for target, _ in item.changes}
    for parameter in moved:
        if parameter.definition.free_symbols & followers and parameter.symbol not in targets:
            followers.add(parameter.symbol)
    rates = {x for state in system.states for x in state.drift.free_symbols}
    if names := [x.symbol for x in moved if x.symbol in followers & rates and not x.hidden]:
        where = f"line {item.place.line}: " if item.place else ""
        warn(
            f"{where}this intervention changes a spectral_radius, and {names[0]} follows it, which "
            "may undo the intervention. To keep the first value, take the radius of a matrix that "
            "stays as it is: C0 = [...], C[a, b] = C0[a, b] and spectral_radius(C0)"
        )


@memoised
def before_interventions(scenario: Scenario) -> Scenario:
    """The model that analyses are about: its pulses stay, and other interventions go."""
    if scenario.system.interventions == scenario.system.pulses:
        return scenario
    return Scenario(_without_interventions(scenario.system), scenario.changes)


@memoised
def _without_interventions(system: System) -> System:
    return replace(system, interventions=system.pulses)


def _after(first: Scenario, current: Scenario, item: Intervention, time: float) -> Scenario:
    values = {name.name: current.value(new) for name, new in item.changes if name in first.values}
    if not values:
        return current
    for name, value in values.items():
        if not np.isfinite(value).all():  # it may have a value for each of many sets
            remedy = "Look for a division by zero, or a root or logarithm of a negative number."
            raise InputError(f"this gives {name} no finite value", remedy, item.place)
    try:
        return current.with_changes({**_fixed_starts(first), **values})
    except InputError as error:
        problem = f"after the intervention at t = {time:g}, {error.problem}"
        raise InputError(problem, error.remedy, item.place) from None


@memoised
def _fixed_starts(scenario: Scenario) -> dict[str, float]:
    """The starting values that would otherwise follow a changed parameter."""
    formulas = _following_starts(scenario.system).items()
    return {name: scenario.value(x) for name, x in formulas if name not in scenario.changes}


@memoised
def _following_starts(system: System) -> dict[str, sp.Expr]:
    varying = frozenset().union(*affected_parameters(system))
    parameters = set(system.parameter_symbols)
    formulas = {f"{state.symbol.name}(0)": state.initial for state in system.states}
    formulas |= {
        x.symbol.name: x.definition for x in system.parameters if x.symbol.name in formulas
    }
    return {
        name: formula
        for name, formula in formulas.items()
        if formula is not None
        and formula.free_symbols & varying
        and formula.free_symbols <= parameters
    }
