"""Which groups of infected states last, and what the long run then is.

The time that a bounded process spends in each place tends to a mixture of invariant laws. Each
such law has a support: the groups that are present under it. The balance equations rule some
supports out. A group persists if it grows on every support that lacks it, and dies out if no
support holds it and it declines on all of them. A group is a strain, or a class that one feeds.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._analysis.infection_free.rare import Indices, Rare, rare_system
from epistab._analysis.infection_free.regime import FreeRegime, free_regime
from epistab._analysis.invasion import Invasion
from epistab._errors import AccuracyError, InputError, Undecided
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.equilibria import value_at_equilibrium
from epistab._structure.regimes import Mode
from epistab._studies.claims.fate.balances import Absent, balances, log_rate, without
from epistab._studies.claims.fate.comparison import has_one_free_regime, lies_below_rare_system
from epistab._studies.claims.fate.groups import (
    Support,
    closed_supports,
    is_fed_linearly,
    is_undisturbed,
    with_sources,
)
from epistab._studies.claims.fate.reach import upper_end
from epistab._studies.claims.fate.spans import ANY, Span, hull, largest
from epistab._studies.claims.fate.table import (
    Table,
    chain,
    in_modes,
    mean_drifts,
    members,
    table,
)
from epistab._studies.claims.fate.totals import has_tame_total, never_negative, stays_positive
from epistab._threads import cached_property

_NONE: Support = frozenset()
_MOST_GROUPS = 8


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


@dataclass(frozen=True, eq=False)
class Fate:
    """Each part is worked out when first asked for. False means only that it is not shown."""

    scenario: Scenario
    regime: FreeRegime
    rare: Rare
    growth: Invasion

    @property
    def system(self) -> System:
        return self.regime.scenario.system

    @property
    def everyone(self) -> Support:
        return frozenset(range(len(self.rare.blocks)))

    def groups_of(self, states: Indices) -> Support | None:
        """No states stand for all the infected. None if one of them is in no group."""
        where = {index: k for k, block in enumerate(self.rare.blocks) for index in block}
        if not set(states) <= where.keys():
            return None
        return frozenset(where[index] for index in states) or self.everyone

    @cached_property
    def exponent(self) -> Span:
        return self.rate_when_rare(self.everyone)

    def rate_when_rare(self, groups: Support) -> Span:
        return largest([self._rate(k, _NONE) for k in self._with_sources(groups)])

    @cached_property
    def invades(self) -> bool:
        """Whether the infection comes back from every approach to extinction."""
        return self.exponent.low > 0 and has_one_free_regime(self.regime, self.rare)

    @cached_property
    def bounded(self) -> bool:
        return has_tame_total(self.regime, decays=True) and stays_positive(self.scenario)

    @cached_property
    def exists_for_ever(self) -> bool:
        return has_tame_total(self.regime, decays=False) and stays_positive(self.scenario)

    def dies_out(self, groups: Support) -> bool:
        if groups <= self._dominated:
            return True
        sources = self._with_sources(groups)
        return bool(self._eventual) and all(
            sources.isdisjoint(support) and all(self._rate(k, support).high < 0 for k in sources)
            for support in self._eventual
        )

    def persists(self, groups: Support) -> bool:
        """Whether the time average of their total stays above 0."""
        if groups == self.everyone:
            return self.invades and self.bounded
        return self.invades and bool(self._eventual) and all(groups & x for x in self._eventual)

    def survives(self, groups: Support) -> bool:
        """Whether they do not all tend to 0, which needs no bound where one strain is left."""
        if not self.invades:
            return False
        if groups == self.everyone:
            return True
        # A strain that cannot invade alone may still enter on another's back, and displace it.
        rivals = {k for k in self.everyone if self._rate(k, _NONE).high >= 0}
        alone = len(rivals) == 1 and rivals <= self._with_sources(groups)
        others = {k for k in self.everyone if rivals.isdisjoint(self._with_sources({k}))}
        return (alone and others <= self._dominated) or self.persists(groups)

    @cached_property
    def permanent(self) -> bool:
        """Every group persists, and feeds or leaves an inflow to every other compartment."""
        return all(self.persists(frozenset({k})) for k in self.everyone) and (
            self._compartments <= self._lasting
        )

    @cached_property
    def _compartments(self) -> set[int]:
        return {i for i in members(self.system) if not self.system.states[i].real}

    @cached_property
    def _lasting(self) -> set[int]:
        """The groups that persist, and the compartments that they or a steady inflow feed."""
        system, modes = self.system, chain(self.regime.scenario)[0]
        terms = _drifts(system, modes)
        rates = terms.at(self.regime.constants).reshape(len(modes), len(system.states), -1)
        found = set(self._states(k for k in self.everyone if self.persists(frozenset({k}))))
        left = self._compartments - self._states(self.everyone)
        while left and self.bounded:
            unsure = [TIME, *(system.symbols[index] for index in self._compartments - found)]
            feeds = [
                not system.at_rest(x).has(*unsure) and never_negative(self.regime.scenario, x)
                for x in terms.shapes
            ]
            inflows = rates[:, :, feeds]
            fed = {i for i in left if (inflows[:, i] >= 0).all() and inflows[:, i].any()}
            if not fed:
                break
            found, left = found | fed, left - fed
        return found

    @cached_property
    def stationary(self) -> bool:
        return self.permanent and upper_end(self.regime) is not None

    def extreme(self, expression: sp.Expr, above: bool) -> Span | None:
        """The limsup or liminf of a compartment, or of a sum of them, under a stationary law."""
        system = self.system
        kept = {system.symbols[i] for i in self._compartments}
        if not (set(sp.Add.make_args(expression)) <= kept and self.stationary):
            return None
        end = upper_end(self.regime) if above else 0.0
        return None if end is None else Span(end, end, exact=True)

    def time_average(self, expression: sp.Expr, without_infection: bool = False) -> Span | None:
        supports = [_NONE] if without_infection and self.bounded else self._eventual
        spans = [self._average(support, expression) for support in supports]
        found = [span for span in spans if span is not None]
        return hull(found) if found and len(found) == len(spans) else None

    def decay_rate(self, expression: sp.Expr, without_infection: bool = False) -> Span | None:
        """The limit of log(expression)/t, at its largest over the starts."""
        states, degree = self._as_norm(expression)
        named = self.groups_of(states) if states else None
        if not named:
            if not (states and self._compartments.issuperset(states) and self.bounded):
                return None
            lasts = not self._lasting.isdisjoint(states)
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
        groups = self.groups_of(named) if named else None
        vanishes = groups and without(system, frozenset(named), expression) == 0
        if groups and vanishes and (without_infection or self.dies_out(groups)):
            return Span(0.0, 0.0, exact=True)
        if not (without_infection or self.dies_out(self.everyone)):
            return None
        resting = is_undisturbed(system, self.rare, named) and self._one_regime and self.bounded
        return self._average(_NONE, expression) if resting else None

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

    def _with_sources(self, groups: Iterable[int]) -> Support:
        return with_sources(self.system, self.rare, frozenset(groups))

    def _states(self, groups: Iterable[int]) -> Absent:
        return frozenset(index for k in groups for index in self.rare.blocks[k])

    def _absent(self, support: Support) -> Absent:
        return self._states(self.everyone - support) if support else frozenset(self.rare.small)

    @cached_property
    def _dominated(self) -> Support:
        """The groups that die out whatever the others do."""
        return frozenset(
            k
            for k, block in enumerate(self.rare.blocks)
            if self.rate_when_rare(frozenset({k})).high < 0
            and lies_below_rare_system(self.regime, self.rare, block)
            and self._one_regime
            and stays_positive(self.scenario)
        )

    @cached_property
    def _one_regime(self) -> bool:
        return self.invades or has_one_free_regime(self.regime, self.rare)

    @cached_property
    def _eventual(self) -> list[Support]:
        """The supports that can have a share of the long run. Empty if nothing is known."""
        if len(self.everyone) > _MOST_GROUPS or not (self._one_regime and self.bounded):
            return []
        supports = [
            support
            for support in closed_supports(self.system, self.rare)
            if not support or (support.isdisjoint(self._dominated) and self._is_possible(support))
        ]
        lasting = {
            k for k in self.everyone if all(k in x or self._rate(k, x).low > 0 for x in supports)
        }
        return [x for x in supports if lasting <= x and (x or not self.invades)]

    def _is_possible(self, support: Support) -> bool:
        found = balances(self.regime, self._absent(support), sp.S.Zero, self.regime.constants)
        return found is None or not found.rules_out(self.system, list(self._states(support)))

    @cached_property
    def _rates(self) -> dict[tuple[int, Support], Span]:
        rates = enumerate(self.growth.rates)
        return {(k, _NONE): Span.of(rate.interval, rate.method) for k, rate in rates}

    def _rate(self, group: int, support: Support) -> Span:
        """Its own growth rate while it is rare, and those of the support are present."""
        if (group, support) not in self._rates:
            first, *others = self.rare.blocks[group]
            rate = None if others else log_rate(self.system, first, self._absent(support))
            found = None if rate is None else self._average(support, rate)
            self._rates[group, support] = found or ANY
        return self._rates[group, support]

    def _average(self, support: Support, expression: sp.Expr) -> Span | None:
        found = balances(
            self.regime, self._absent(support), expression, self._constants(expression)
        )
        mean = found and found.mean(found.wanted)
        return Span(mean[0] - mean[1], mean[0] + mean[1], exact=True) if mean else None

    def _constants(self, expression: sp.Expr) -> list[float]:
        named = {
            item.symbol: value_at_equilibrium(self.scenario, item)
            for item in self.system.equilibrium_values
            if expression.has(item.symbol)
        }
        pairs = zip(self.system.constant_symbols, self.regime.constants, strict=True)
        return [named.get(name, value) for name, value in pairs]


@memoised
def _drifts(system: System, modes: tuple[Mode, ...]) -> Table:
    return table(system, in_modes(mean_drifts(system), modes))


@memoised
def _function(system: System, expression: sp.Expr) -> Callable[..., Array]:
    return numeric([expression], system.symbols, system.constant_symbols)
