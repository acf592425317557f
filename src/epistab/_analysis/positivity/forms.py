"""Other ways to write a sum, in which its sign may show."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp

from epistab._algebra.brackets import count_terms
from epistab._algebra.derivatives import symbols_in
from epistab._algebra.symbols import AGE, TIME
from epistab._model.system import System, memoised
from epistab._structure.terms import open_brackets, rate_and_shape
from epistab._threads import cached_property

_MOST_OPENED = 60
_MOST_TERMS = 600
_MOST_DENOMINATORS = 3
_MOST_BRANCHES = 6


@dataclass(frozen=True, eq=False)
class Limit:
    """The inequality load <= top. The load is a sum of states with positive weights.

    The top is a positive constant or one more state. `slack` stands for top - load.
    """

    weights: dict[sp.Symbol, sp.Expr]
    top: sp.Expr
    top_varies: bool
    slack: sp.Symbol

    @cached_property
    def load(self) -> sp.Expr:
        return sp.Add(*(weight * name for name, weight in self.weights.items()))

    @cached_property
    def members(self) -> frozenset[sp.Symbol]:
        return frozenset([*self.weights, self.top] if self.top_varies else self.weights)


@memoised
def variables(system: System) -> frozenset[sp.Symbol]:
    held = [name for term in system.convolutions for name, _ in term.held]
    return frozenset([*system.symbols, *system.memory_symbols, *held, TIME, AGE])


@memoised
def variables_in(system: System, expression: sp.Expr) -> frozenset[sp.Symbol]:
    """The dummies are the slacks of limits."""
    known = variables(system)
    return frozenset(x for x in symbols_in(expression) if x in known or x.is_Dummy)


def rates_by_shape(system: System, expression: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    moving = variables_in(system, expression)
    return _gathered(rate_and_shape(part, moving) for part in open_brackets(expression, moving))


def _gathered(terms: Iterable[tuple[sp.Expr, sp.Expr]]) -> dict[sp.Expr, sp.Expr]:
    rates = defaultdict(list)
    for rate, shape in terms:
        rates[shape].append(rate)
    return {shape: sp.Add(*parts) for shape, parts in rates.items()}


def _summed(rates: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    return sp.Add(*(rate * shape for shape, rate in rates.items()))


@memoised
def is_small(system: System, total: sp.Expr) -> bool:
    """Whether multiplying out is quick. A large sum is judged by its brackets alone."""
    moving = variables_in(system, total)
    terms = count_terms(total, lambda bracket: moving.isdisjoint(symbols_in(bracket)))
    return not moving or terms <= _MOST_OPENED


@memoised
def collected(system: System, total: sp.Expr) -> sp.Expr:
    return _summed(rates_by_shape(system, total))


@memoised
def by_monomial(system: System, total: sp.Expr) -> sp.Expr:
    """S - S*exp(-I) as S*(1 - exp(-I))."""
    terms = []
    for shape, rate in rates_by_shape(system, total).items():
        plain, rest = sp.sift(sp.Mul.make_args(shape), lambda x: x.as_base_exp()[0].is_Symbol, True)
        terms.append((rate * sp.Mul(*rest), sp.Mul(*plain)))
    return _summed(_gathered(terms))


@memoised
def branches(system: System, total: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """Pairs (c, bound): if c >= 0, a min or max replaced by one argument bounds the sum below."""
    pairs = []
    for term in total.args:
        for choice in sp.Mul.make_args(term):
            if isinstance(choice, sp.Min | sp.Max):
                factor = term.xreplace({choice: sp.S.One})
                sign = factor if isinstance(choice, sp.Max) else -factor
                if not factor.has(sp.Min, sp.Max) and factor * choice == term:
                    bounds = [total - term + factor * part for part in choice.args]
                    pairs += [(sign, bound) for bound in bounds]
    return [(sign, collected(system, bound)) for sign, bound in pairs[:_MOST_BRANCHES]]


@memoised
def as_fraction(system: System, total: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """Numerator and denominator, so that b - c*I/(k + I) shows b - c."""
    rates = rates_by_shape(system, total)
    powers = (part.as_base_exp() for shape in rates for part in sp.Mul.make_args(shape))
    denominators = {base for base, exponent in powers if base.is_Add and exponent == -1}
    if not 0 < len(denominators) <= _MOST_DENOMINATORS or len(rates) > 30:
        return None
    below = sp.Mul(*denominators)
    above = sp.Add(*(rate * (shape * below) for shape, rate in rates.items()))
    return collected(system, above), below


@memoised
def within(system: System, total: sp.Expr, limits: tuple[Limit, ...]) -> sp.Expr:
    """The same sum in terms of states and slacks, all of which are non-negative.

    Each term is multiplied by (load + slack)/top, which is 1, until all have one degree. The
    coefficients are then Bernstein's, up to positive factors.
    """
    tops = {limit.top: limit.load + limit.slack for limit in limits if limit.top_varies}
    rates = rates_by_shape(system, total.xreplace(tops))
    for limit in limits:
        if not limit.top_varies:
            rates = _of_one_degree(rates, limit)
    return _summed(rates)


def _of_one_degree(rates: dict[sp.Expr, sp.Expr], limit: Limit) -> dict[sp.Expr, sp.Expr]:
    shares = {name: weight / limit.top for name, weight in limit.weights.items()}
    shares[limit.slack] = 1 / limit.top
    by_degree = defaultdict(list)
    for shape, rate in rates.items():
        powers = (part.as_base_exp() for part in sp.Mul.make_args(shape))
        degree = sum(int(k) for base, k in powers if base in shares and k.is_Integer and k > 0)
        by_degree[degree].append((rate, shape))
    raised: dict[sp.Expr, sp.Expr] = {}
    for degree in range(min(by_degree), max(by_degree) + 1):
        if len(raised) * len(shares) > _MOST_TERMS or degree > 12:
            return rates
        lifted = [(r * w, shape * x) for shape, r in raised.items() for x, w in shares.items()]
        raised = _gathered([*lifted, *by_degree[degree]])
    return raised
