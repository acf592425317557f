"""The model as it stands in the long run, and the state round which its uninfected move."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME
from epistab._analysis.infection_free.failures import NoExponent
from epistab._model.periods import LATE, LATE_TIME, NeverSettles, final_forms
from epistab._model.rewriting import equation_parts, equations_only, parts_of, substituted
from epistab._model.scenario import Scenario
from epistab._model.system import Parameter, System, memoised
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.invasion import InvasionReason
from epistab._structure.conservation import first_integrals
from epistab._structure.equilibria import disease_free_state
from epistab._structure.equilibria.totals import starting_value_or
from epistab._structure.equilibria.uninfected import without_cases, written_start
from epistab._structure.infection import infected_indices, with_infected_declared
from epistab._structure.regimes import averaged, plain_indices
from epistab._structure.start import constant_values

Replacements = frozenset[tuple[sp.Basic, sp.Basic]]

_SOME_TIME = sp.Rational(7310, 9973)  # at which a forcing is unlikely to vanish


@dataclass(frozen=True, eq=False)
class FreeRegime:
    """`scenario` is free of passing functions of time, and of terms whose parameter is 0."""

    scenario: Scenario
    constants: list[float]  # match its system's constant_symbols
    centre: Array  # the disease-free state at frozen time, or else the start
    balanced: bool  # the centre is such a state
    note: Note
    zeros: tuple[sp.Symbol, ...]  # the parameters that were left out
    period: float | None = None  # roughly, where the uninfected cycle without any forcing

    @property
    def start(self) -> Array:
        """The user's start with nobody infected. The centre stands in for what is not given."""
        start = without_cases(self.scenario, written_start(self.scenario))
        return np.where(np.isnan(start), self.centre, start)


@memoised
def free_regime(scenario: Scenario) -> FreeRegime:
    system = scenario.system
    values = dict(zip(system.constant_symbols, constant_values(scenario), strict=True))
    zeros = tuple(name for name in _constants_used(system) if values[name] == 0)
    plain: dict[sp.Basic, sp.Basic] = dict.fromkeys(zeros, sp.S.Zero)
    plain |= {item.symbol: item.state for item in system.delays if not scenario.value(item.lag)}
    reduced = _rescoped(scenario, _rewritten(system, frozenset(plain.items())))
    try:
        parts = _timed_parts(reduced.system)
        final = frozenset(pair for part in parts for pair in final_forms(reduced, part).items())
    except NeverSettles as reason:
        raise NoExponent(reason.note) from None
    settled = _rescoped(scenario, _rewritten(reduced.system, final))
    timeless = _rescoped(scenario, _frozen(settled.system)) if _timed_parts(system) else scenario
    free = disease_free_state(averaged(timeless))
    started = list(range(len(system.names)))
    if free is not None:
        started = [i for i in started if i not in plain_indices(system)]
    centre = np.zeros(len(system.names))
    centre[started] = [float(starting_value_or(scenario, i, 1)) for i in started]
    if (
        free is not None
        and final
        and _moves_uninfected(reduced.system, settled.system)
        and (not free.isolated or _gains_a_total(reduced, settled))
    ):
        raise NoExponent(InvasionReason.UNINFECTED_DEPEND_ON_TRANSIENT())
    if free is not None:
        centre[plain_indices(system)] = np.nan_to_num(free.state)
    constants = [values.get(name, LATE_TIME) for name in settled.system.constant_symbols]
    note = InvasionReason.FOR_FINAL_RATES() if final else NO_NOTE
    if free is not None and not free.isolated:
        note = joined(note, InvasionReason.UNINFECTED_FROM_START())
    return FreeRegime(settled, constants, centre, free is not None, note, zeros)


def _rescoped(scenario: Scenario, system: System) -> Scenario:
    return scenario if system is scenario.system else Scenario(system, scenario.changes)


@memoised
def _constants_used(system: System) -> list[sp.Symbol]:
    used = set().union(*(part.free_symbols for part in equation_parts(system)))
    used = used.union(*(value.free_symbols for _, _, value, _ in system.correlations))
    return [name for name in system.constant_symbols if name in used]


@memoised
def _timed_parts(system: System) -> list[sp.Expr]:
    return [part for part in equation_parts(system) if part.has(TIME)]


@memoised
def _rewritten(system: System, replacements: Replacements) -> System:
    if not replacements:
        return system
    table = dict(replacements)
    needs_late = any(value.has(LATE) for value in table.values())
    late = (Parameter(LATE, sp.Float(LATE_TIME), hidden=True),) if needs_late else ()
    changed = substituted(equations_only(with_infected_declared(system)), table)
    return replace(changed, parameters=system.parameters + late)


def _frozen(system: System) -> System:
    return _rewritten(system, frozenset({(TIME, _SOME_TIME)})) if _timed_parts(system) else system


def _gains_a_total(before: Scenario, after: Scenario) -> bool:
    """A total that is conserved only in the end does not keep its starting value."""
    early, late = first_integrals(before), first_integrals(after)
    return bool(len(late) and np.linalg.matrix_rank(np.vstack([early, late])) > len(early))


@memoised
def _moves_uninfected(before: System, after: System) -> bool:
    """Whether the two differ in what happens without infection."""
    zero = {before.symbols[index]: sp.S.Zero for index in infected_indices(before)}
    return any(
        before.at_rest(old).xreplace(zero) != after.at_rest(new).xreplace(zero)
        for one, other in zip(before.states, after.states, strict=True)
        for old, new in zip(parts_of(one), parts_of(other), strict=True)
    )
