"""A claim at one set of parameter values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import sympy as sp

from epistab._claims.claim import UNWORKABLE, Claim, Comparison, Property, Statement, conjuncts
from epistab._errors import InputError, note_of
from epistab._model.scenario import Scenario
from epistab._reasons import Note
from epistab._studies.claims.comparisons import compare
from epistab._studies.claims.free_states import hardest_state, state_sample
from epistab._studies.claims.properties import judge
from epistab._studies.claims.truth import Depth, Truth, all_of, any_of, no_value
from epistab._studies.failures import FAILURES, failure_note
from epistab._threads import cached_property

Status = Literal["holds", "violated", "outside", "undefined", "pending", "undecided"]
Scenarios = dict[tuple[object, ...], Scenario | Note]  # or why the values make no model

_EDGE = 0.05  # a condition's margin: R0 within a tenth of 1


class Bench:
    """Makes the trials of one claim. Claims share `scenarios`, and with them the equilibria."""

    def __init__(self, claim: Claim, base: Scenario, seed: int, scenarios: Scenarios) -> None:
        self.claim, self.base, self.seed = claim, base, seed
        self.states = state_sample(claim, base, seed)
        self._scenarios = scenarios
        self._own: Scenarios = {}

    @property
    def tried(self) -> int:
        return len(self._own)

    def trial(
        self, values: Mapping[str, float], depth: Depth = Depth.QUICK, share: bool = False
    ) -> Trial:
        key = (self.claim.system, *values.items())
        if key not in self._own:
            self._own[key] = self._scenarios.get(key) or self._scenario(values)
        if share:
            self._scenarios[key] = self._own[key]
        return Trial(self, dict(values), self._own[key], depth)

    def _scenario(self, values: Mapping[str, float]) -> Scenario | Note:
        try:
            return self.base.with_changes(values) if values else self.base
        except InputError as error:
            return note_of(error)


@dataclass(frozen=True, eq=False)
class Trial:
    """Each part is judged when first asked for."""

    bench: Bench
    values: dict[str, float]
    scenario: Scenario | Note
    depth: Depth

    @cached_property
    def states(self) -> dict[sp.Symbol, float]:
        if isinstance(self.scenario, Note):
            return {}
        return hardest_state(self.bench.claim, self.scenario, self.bench.states)

    @cached_property
    def assumptions(self) -> list[Truth]:
        return [self._truth(part) for part in conjuncts(self.bench.claim.assumption)]

    @cached_property
    def conditions(self) -> list[Truth]:
        return [self._truth(part) for part in conjuncts(self.bench.claim.condition)]

    @cached_property
    def conclusion(self) -> Truth:
        return self._truth(self.bench.claim.conclusion)

    @property
    def gate(self) -> Truth:
        """Whether the claim applies."""
        return all_of([*self.assumptions, *self.conditions])

    @cached_property
    def status(self) -> Status:
        assumption, condition = all_of(self.assumptions), all_of(self.conditions)
        both_ways = self.bench.claim.both_ways
        if assumption.value is False or (condition.value is False and not both_ways):
            return "outside"
        if assumption.undefined or condition.undefined:
            return "outside"
        parts = (assumption, condition, self.conclusion)
        if self.conclusion.undefined:
            return "undefined"
        if any(part.value is None for part in parts):
            return "pending" if any(part.pending for part in parts) else "undecided"
        return "holds" if condition.value == self.conclusion.value else "violated"

    @property
    def evidence(self) -> bool:
        return self.gate.evidence or self.conclusion.evidence

    @property
    def too_close(self) -> bool:
        """Whether it is open only where no simulation of finite length could decide."""
        open_ = [part for part in (self.gate, self.conclusion) if part.value is None]
        on_edge = self.depth > Depth.QUICK and abs(self.gate.margin) < _EDGE
        return self.status == "undecided" and (on_edge or all(part.close for part in open_))

    @property
    def why_undecided(self) -> Note:
        return self.conclusion.note if self.conclusion.value is None else self.gate.note

    def deeper(self, depth: Depth) -> Trial:
        return Trial(self.bench, self.values, self.scenario, depth)

    def _truth(self, statement: Statement) -> Truth:
        scenario, bench = self.scenario, self.bench
        if isinstance(scenario, Note):
            return no_value(scenario)
        if isinstance(statement, Property) and statement.name == UNWORKABLE:
            return Truth(None, 0.0, statement.note)
        try:
            if isinstance(statement, Comparison):
                return compare(
                    bench.claim, statement, scenario, self.states, bench.seed, self.depth
                )
            if isinstance(statement, Property):
                return judge(scenario, statement, bench.seed, self.depth)
        except InputError as error:
            return no_value(note_of(error))
        except FAILURES as error:
            return Truth(None, 0.0, failure_note(error))
        parts = [self._truth(part) for part in statement.parts]
        if statement.operator == "not":
            return ~parts[0]
        return all_of(parts) if statement.operator == "and" else any_of(parts)


def condition_holds(claim: Claim, scenario: Scenario) -> bool | None:
    """Whether the claim applies to a scenario of its system, as far as is known unsimulated."""
    gate = Bench(claim, scenario, 0, {}).trial({}).gate
    return False if gate.undefined else gate.value
