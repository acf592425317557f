"""The disease-free state in terms of the parameters, on the branch that was found numerically."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import sympy as sp

from epistab._analysis.reproduction.algebra import NoFormula, can_factor, tidy
from epistab._model.infection import infected_indices
from epistab._model.numeric import Array
from epistab._model.scenario import Scenario
from epistab._model.start import initial_state
from epistab._model.structure import first_integrals
from epistab._model.system import System

Solution = dict[sp.Symbol, sp.Expr]
Evaluate = Callable[[sp.Expr], float]

_MOST_COUPLED = 8  # unknowns in one equation


class FreeState:
    """Solves for the states that an expression holds, one linear equation at a time."""

    def __init__(self, scenario: Scenario, state: Array, evaluate: Evaluate) -> None:
        system = scenario.system
        self._scenario, self._evaluate = scenario, evaluate
        drifts = {item.symbol: system.at_rest(item.drift) for item in system.states}
        self._known = _empty_states(system, drifts, state)
        self._equations = {name: drifts[name] for name in drifts if name not in self._known}
        self._unknown = set(self._equations)
        self._totals: list[sp.Expr] | None = None
        self.uses_start = False

    def substitute(self, expression: sp.Expr) -> sp.Expr:
        """The expression at the disease-free state, free of states."""
        while True:
            expression = tidy(expression.xreplace(self._known))
            wanted = expression.free_symbols & self._unknown
            if not wanted:
                return expression
            if not self._use_equation(wanted) and not self._use_total(wanted):
                raise NoFormula("the disease-free state has no simple closed form")

    def _use_equation(self, wanted: set[sp.Symbol]) -> bool:
        for name in self._bearing_on(wanted):
            equation = self._equations[name].xreplace(self._known)
            if self._solve(equation, name):
                del self._equations[name]
                return True
        return False

    def _bearing_on(self, wanted: set[sp.Symbol]) -> list[sp.Symbol]:
        """The owners of the equations linked to these states, simplest equation first."""
        held = {
            name: equation.xreplace(self._known).free_symbols & self._unknown
            for name, equation in self._equations.items()
        }
        linked = set(wanted)
        for _ in held:
            linked.update(*(names for names in held.values() if names & linked))
        return sorted((name for name in held if held[name] & linked), key=lambda x: len(held[x]))

    def _use_total(self, wanted: set[sp.Symbol]) -> bool:
        if self._totals is None:
            self._totals = _totals(self._scenario)
        for total in self._totals:
            equation = total.xreplace(self._known)
            if equation.free_symbols & wanted and self._solve(equation, None):
                self._totals.remove(total)
                self.uses_start = True
                return True
        return False

    def _solve(self, equation: sp.Expr, owner: sp.Symbol | None) -> bool:
        if len(equation.free_symbols & self._unknown) > _MOST_COUPLED:
            return False
        factor = self._vanishing_factor(equation)
        names = sorted(factor.free_symbols & self._unknown, key=lambda x: (x != owner, x.name))
        for name in names:
            if (root := self._root(factor, name)) is not None:
                self._known = {
                    other: tidy(value.xreplace({name: root})) if value.has(name) else value
                    for other, value in self._known.items()
                } | {name: root}
                self._unknown.remove(name)
                return True
        return False

    def _vanishing_factor(self, equation: sp.Expr) -> sp.Expr:
        """Of S*(1 - S/K), the factor that is zero on this branch, or 0 if none tells."""
        equation = tidy(equation)
        factors = [
            base
            for base, exponent in (part.as_base_exp() for part in sp.Mul.make_args(equation))
            if exponent.is_positive
        ]
        if any(self._evaluate(part) == 0 for part in factors if not part.has(*self._unknown)):
            return sp.S.Zero
        sums = [part for part in factors if part.is_Add and part.has(*self._unknown)]
        return min(sums, key=self._imbalance, default=sp.S.Zero)

    def _imbalance(self, total: sp.Add) -> float:
        parts = np.array([self._evaluate(part) for part in total.args])
        return float(abs(parts.sum()) / (abs(parts).sum() or 1))

    def _root(self, equation: sp.Expr, name: sp.Symbol) -> sp.Expr | None:
        """For an equation linear in the state, or in one exponential of it."""
        if equation.diff(name).has(name) and can_factor(equation):
            equation = equation.as_numer_denom()[0]
        powers = [power for power in equation.atoms(sp.exp) if power.has(name)]
        if len(powers) == 1:
            mask = sp.Dummy()
            masked = equation.xreplace({powers[0]: mask})
            slope = masked.diff(mask)
            if masked.has(name) or slope.has(mask):
                return None
            equation = powers[0].args[0] - sp.log(tidy(-masked.xreplace({mask: 0}) / slope))
        slope = tidy(equation.diff(name))
        if slope.has(name) or not abs(self._evaluate(slope)) > 0:
            return None
        return tidy(-equation.xreplace({name: sp.S.Zero}) / slope)


def _empty_states(system: System, drifts: Solution, state: Array) -> Solution:
    """The infected, and the states that stay at 0 with them whatever the parameters are."""
    infected = {system.symbols[index] for index in infected_indices(system)}
    empty = infected | {system.symbols[index] for index in np.flatnonzero(state == 0)}
    while True:
        zero = dict.fromkeys(empty, sp.S.Zero)
        filled = {
            name for name in empty - infected if drifts[name].xreplace(zero) not in (0, sp.nan)
        }
        if not filled:
            return zero
        empty -= filled


def _totals(scenario: Scenario) -> list[sp.Expr]:
    """Each conserved total less its starting value."""
    system = scenario.system
    changes = []
    for item, start in zip(system.states, initial_state(scenario), strict=True):
        written = item.initial
        as_written = written is not None and f"{item.symbol}(0)" not in scenario.changes
        if written is None or not as_written or written.free_symbols - scenario.values.keys():
            written = sp.Rational(repr(float(start)))
        changes.append(item.symbol - written)
    return [
        sp.Add(*(_fraction(weight) * change for weight, change in zip(law, changes, strict=True)))
        for law in first_integrals(scenario)
    ]


def _fraction(weight: float) -> sp.Rational:
    return sp.Rational(float(weight)).limit_denominator(10**9)
