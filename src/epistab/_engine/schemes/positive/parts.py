"""The equations cut into parts that each conserve the totals, and a way to name values."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence

import sympy as sp

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.symbols import TIME, Composite, Root
from epistab._algebra.weighted_sums import rewriter
from epistab._engine.native.procedures import Procedure, Result, Subroutine
from epistab._engine.schemes.base import STEP, equations, mixing_symbols
from epistab._engine.schemes.transfers import (
    drift_in_transfers,
    moving_symbols,
    with_short_sums_closed,
)
from epistab._model.calculus import Vector
from epistab._model.system import System, memoised
from epistab._structure.terms import open_brackets, rate_and_shape
from epistab._threads import cached_property

_MOST_INLINE_NOISES = 6  # with more, they share their code, which then compiles sooner
_FOR_ZERO = sp.Float(1e-30)  # far below any count or share, and its tenth power is still a number


class Stages:
    """The intermediate values of a step, in order."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.assignments: list[tuple[sp.Symbol, sp.Expr]] = []
        self._subroutines: dict[Hashable, Subroutine] = {}

    @cached_property
    def _middle(self) -> sp.Expr:
        return self.let(TIME + STEP / 2)

    def let(self, value: sp.Expr) -> sp.Expr:
        if value.is_Atom:
            return value
        # With no assumptions, SymPy spends no time on deducing signs.
        name = sp.Symbol(f"@p{len(self.assignments)}")
        self.assignments.append((name, value))
        return name

    def choose(self, condition: sp.Basic, then: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
        return self.let(sp.Piecewise((then, condition), (otherwise, True)))

    def least(self, *values: sp.Expr) -> sp.Expr:
        return self.let(sp.Min(*values, evaluate=False))

    def most(self, *values: sp.Expr) -> sp.Expr:
        return self.let(sp.Max(*values, evaluate=False))

    def results(self, procedure: Procedure, inputs: Sequence[sp.Expr], count: int) -> list[sp.Expr]:
        given = sp.Tuple(*inputs)
        return [self.let(Result(procedure, given, sp.Integer(number))) for number in range(count)]

    def call(
        self, work: Callable[..., list[sp.Expr]], form: Hashable, *inputs: Sequence[sp.Expr]
    ) -> list[sp.Expr]:
        """`work(stages, form, *inputs)`, which is worked out in symbols once for each form."""
        key = work, form, tuple(map(len, inputs))
        if key not in self._subroutines:
            names = [sp.symbols(f"@input{k}_:{len(group)}") for k, group in enumerate(inputs)]
            inner = Stages(self.system)
            results = work(inner, form, *names)
            shared = len(self.system.noises) > _MOST_INLINE_NOISES
            flat = [name for group in names for name in group]
            self._subroutines[key] = Subroutine(flat, inner.assignments, results, shared)
        subroutine = self._subroutines[key]
        given = [value for group in inputs for value in group]
        return self.results(subroutine, given, len(subroutine.results))

    def place(self, state: Sequence[sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        """The replacements that take an expression to this state, in the middle of the step."""
        return {TIME: self._middle, **dict(zip(self.system.symbols, state, strict=True))}


class NonZero(Composite):
    """Exact zeros do occur here, and then S*I/N and x*log(x) must be 0, not NaN."""

    nargs = 1

    def elementary(self) -> sp.Expr:
        x = self.args[0]
        return sp.Piecewise((_FOR_ZERO, sp.Eq(x, 0, evaluate=False)), (x, True))


@functools.lru_cache(maxsize=2**14)
def degree(expression: sp.Basic, name: sp.Symbol) -> float:
    """The power of the state at which the expression may grow, judged by its form."""
    if name not in symbols_in(expression):
        return 0.0
    if expression == name:
        return 1.0
    if expression.is_Pow or isinstance(expression, Root):
        base, power = expression.args
        return float(power) * degree(base, name) if power.is_Number else math.inf
    if isinstance(expression, sp.exp | sp.log):
        return math.inf
    parts = [degree(part, name) for part in expression.args]
    return sum(parts) if expression.is_Mul else max(parts)


@memoised
def transfers(system: System) -> dict[sp.Expr, Vector]:
    """Ito's drift as a sum of functions of the states, each times a vector of rates."""
    moving = moving_symbols(system)
    guarded = _guard(moving)
    found: dict[sp.Expr, Vector] = defaultdict(dict)
    for row, drift in enumerate(drift_in_transfers(system, with_short_sums_closed(system))):
        for term in open_brackets(drift, moving):
            rate, shape = rate_and_shape(term, moving)
            vector = found[guarded(_with_roots_merged(shape))]
            vector[row] = vector.get(row, 0) + rate
    vectors = {shape: _without_zeros(vector) for shape, vector in found.items()}
    return {shape: vector for shape, vector in vectors.items() if vector}


@memoised
def transfers_of(system: System) -> list[dict[sp.Expr, sp.Expr]]:
    """The same by state: the rate of each function that changes it."""
    found: list[dict[sp.Expr, sp.Expr]] = [{} for _ in system.states]
    for shape, rates in transfers(system).items():
        for row, rate in rates.items():
            found[row][shape] = rate
    return found


@memoised
def independent_fields(system: System) -> list[Vector]:
    """The coefficients of each independent draw, with the correlations multiplied in."""
    fields, mixing = equations(system).fields, mixing_symbols(system)
    guarded, found = _guard(moving_symbols(system)), []
    for draw in range(len(fields)):
        weights = {k: weight for (k, j), weight in mixing.items() if j == draw} or {draw: sp.S.One}
        entries = {
            row: sp.Add(*(w * guarded(fields[k].get(row, sp.S.Zero)) for k, w in weights.items()))
            for row in sorted({row for k in weights for row in fields[k]})
        }
        found.append(_without_zeros(entries))
    return found


def _without_zeros(vector: Vector) -> Vector:
    return {row: entry for row, entry in vector.items() if entry != 0}


def _with_roots_merged(shape: sp.Expr) -> sp.Expr:
    """Stratonovich's correction holds sqrt(x)/sqrt(x), whose limit at 0 is 1."""
    powers: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    others = []
    for factor in sp.Mul.make_args(shape):
        if isinstance(factor, Root):
            powers[factor.args[0]] += factor.args[1]
        else:
            others.append(factor)
    return sp.Mul(*others, *(Root(base, power) for base, power in powers.items() if power != 0))


def _guard(moving: frozenset[sp.Symbol]) -> Callable[[sp.Expr], sp.Expr]:
    """Keeps the divisors and the arguments of logarithms in an expression off 0."""

    def guarded(node: sp.Expr) -> sp.Expr:
        singular = isinstance(node, sp.log) or (node.is_Pow and node.exp.could_extract_minus_sign())
        if not (singular and symbols_in(node.args[0]) & moving):
            return node
        return 1 / NonZero(node.base**-node.exp) if node.is_Pow else sp.log(NonZero(node.args[0]))

    return rewriter(guarded)
