"""The limits, time averages and decay rates that follow from which groups last."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._analysis.infection_free.rare import Indices, rare_system
from epistab._analysis.infection_free.regime import free_regime
from epistab._analysis.invasion import Invasion
from epistab._analysis.scope import has_events
from epistab._errors import AccuracyError, InputError, Undecided
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._studies.claims.fate.balances import without
from epistab._studies.claims.fate.ceilings import ultimate_bound
from epistab._studies.claims.fate.groups import (
    is_fed_linearly,
    is_undisturbed,
)
from epistab._studies.claims.fate.reach import upper_end
from epistab._studies.claims.fate.spans import POSITIVE, Span, hull, largest
from epistab._studies.claims.fate.strains import NO_GROUPS, Strains
from epistab._studies.claims.fate.table import (
    chain,
)


@memoised
def fate_of(scenario: Scenario, growth: Invasion) -> Fate | None:
    """None where a rare infection has no growth rate. One-off interventions are not heeded."""
    try:
        regime = free_regime(scenario)
        rare = rare_system(regime)
        chain(regime.scenario)
    except (Undecided, InputError, AccuracyError):
        return None
    return Fate(scenario, regime, rare, growth) if growth.rates else None


class Fate(Strains):
    """None means only that a figure is not known."""

    def extreme(self, expression: sp.Expr, above: bool) -> Span | None:
        """The limsup or liminf of a compartment, or of a sum of them, or else a bound on it."""
        system = self.system
        kept = {system.symbols[i] for i in self._compartments}
        if not (set(sp.Add.make_args(expression)) <= kept and self.stationary):
            bound = ultimate_bound(self.regime, expression, above)
            # Noise takes a state that lasts near 0 again and again, and a pulse may empty it.
            pulsed = {name for pulse in system.pulses for name, _ in pulse.changes}
            steady = not (system.noises or has_events(system) or expression.has(*pulsed))
            if not ((above or steady) and self._lasts(expression)):
                return bound
            return replace(bound, low=max(bound.low, POSITIVE.low)) if bound else POSITIVE
        end = upper_end(self.regime) if above else 0.0
        return None if end is None else Span(end, end, exact=True)

    def time_average(self, expression: sp.Expr, without_infection: bool = False) -> Span | None:
        supports = [NO_GROUPS] if without_infection and self.bounded else self._eventual
        spans = [self._average(support, expression) for support in supports]
        found = [span for span in spans if span is not None]
        if found and len(found) == len(spans):
            return hull(found)
        return POSITIVE if self._lasts(expression) else None

    def decay_rate(self, expression: sp.Expr, without_infection: bool = False) -> Span | None:
        """The limit of log(expression)/t, at its largest over the starts."""
        states, degree = self._as_norm(expression)
        named = self.groups_of(states) if states else None
        if not named:
            if not (states and self._compartments.issuperset(states) and self.bounded):
                return None
            lasts = self._lasts(expression)
            return Span(0.0, 0.0, exact=True) if lasts else Span(-math.inf, 0.0, partial=True)
        if self.persists(named):
            return Span(0.0, 0.0, exact=True)
        sources = self._with_sources(named)
        if not is_fed_linearly(self.system, self._states(sources)):
            return None
        if without_infection or self.everyone <= self._dominated:
            found = self.rate_when_rare(named)
        elif self._eventual and self.dies_out(named):
            found = hull([largest([self._rate(k, x) for k in sources]) for x in self._eventual])
        elif self.exponent.high < 0:
            found = Span(self.rate_when_rare(named).low, math.inf, partial=True)
        elif self.survives(named):
            found = Span(0.0, math.inf, partial=True)
        else:
            return None
        return replace(found, low=degree * found.low, high=degree * found.high)

    def final_value(self, expression: sp.Expr, without_infection: bool = False) -> Span | None:
        """The limit of an expression of states that die out, or come to rest without infection."""
        system = self.system
        named = tuple(i for i, name in enumerate(system.symbols) if expression.has(name))
        groups = self.groups_of(named) if self.vanishes(expression) else None
        if groups and (without_infection or self.dies_out(groups)):
            return Span(0.0, 0.0, exact=True)
        if not (without_infection or self.dies_out(self.everyone)):
            return None
        resting = is_undisturbed(system, self.rare, named) and self._one_regime and self.bounded
        return self._average(NO_GROUPS, expression) if resting else None

    def vanishes(self, expression: sp.Expr) -> bool:
        """Whether it holds infected states alone, and is 0 without them."""
        named = tuple(i for i, name in enumerate(self.system.symbols) if expression.has(name))
        infected = named and self.groups_of(named)
        return bool(infected and without(self.system, frozenset(named), expression) == 0)

    def _lasts(self, expression: sp.Expr) -> bool:
        """Whether it is like a positive sum of compartments, one of which lasts."""
        states = () if expression.has(TIME) else self._as_norm(expression)[0]
        return self._compartments.issuperset(states) and not self._lasting.isdisjoint(states)

    def _as_norm(self, expression: sp.Expr) -> tuple[Indices, float]:
        """The states of which it is a positive homogeneous function, and its degree."""
        system = self.system
        named = [i for i, name in enumerate(system.symbols) if expression.has(name)]
        points = np.zeros((len(system.states), len(named) + 1))
        points[named, np.arange(len(named))] = 1.0
        points[named, -1] = np.sqrt(np.arange(len(named)) + 2.0)
        function, constants = _function(system, expression), self._constants(expression)
        first, second, third = (function(x * points, constants)[0] for x in (1.0, 2.0, 4.0))
        if not (named and (first > 0).all() and np.isfinite([first, second, third]).all()):
            return (), 0.0
        with np.errstate(all="ignore"):
            degrees = np.log2([second / first, third / second])
        plain = np.ptp(degrees) < SOLVER_ROUNDING and degrees.min() > 0
        return tuple(named) if plain else (), round(float(degrees.mean()), 9)


@memoised
def _function(system: System, expression: sp.Expr) -> Callable[..., Array]:
    return numeric([expression], system.symbols, system.constant_symbols)
