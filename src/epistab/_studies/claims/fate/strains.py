"""Which groups of infected states last, and what the long run then is.

The time that a bounded process spends in each place tends to a mixture of invariant laws. Each
such law has a support: the groups that are present under it. The balance equations rule some
supports out. A group persists if it grows on every support that lacks it, and dies out if no
support holds it and it declines on all of them. A group is a strain, or a class that one feeds.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp

from epistab._algebra.symbols import TIME
from epistab._analysis.infection_free.rare import Indices, Rare
from epistab._analysis.infection_free.regime import FreeRegime
from epistab._analysis.invasion import Invasion
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.equilibria import value_at_equilibrium
from epistab._structure.regimes import Mode, moving_indices
from epistab._studies.claims.fate.balances import Absent, balances, log_rate
from epistab._studies.claims.fate.comparison import has_one_free_regime, lies_below_rare_system
from epistab._studies.claims.fate.groups import (
    Support,
    closed_supports,
    with_sources,
)
from epistab._studies.claims.fate.reach import upper_end
from epistab._studies.claims.fate.spans import ANY, Span, largest
from epistab._studies.claims.fate.table import (
    Table,
    chain,
    in_modes,
    mean_drifts,
    table,
)
from epistab._studies.claims.fate.totals import has_tame_total, never_negative, stays_positive
from epistab._threads import cached_property

NO_GROUPS: Support = frozenset()
_MOST_GROUPS = 8


@dataclass(frozen=True, eq=False)
class Strains:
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
        return largest([self._rate(k, NO_GROUPS) for k in self._with_sources(groups)])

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
        rivals = {k for k in self.everyone if self._rate(k, NO_GROUPS).high >= 0}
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
        return {i for i in moving_indices(self.system) if not self.system.states[i].real}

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
        return {(k, NO_GROUPS): Span.of(rate.interval, rate.method) for k, rate in rates}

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
