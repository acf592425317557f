"""A linearly implicit scheme for stiff drifts.

It is a two-stage Rosenbrock method, as are TSROSW2M and TSROSW2P in PETSc's manual, with the noise
of the step as a constant push. The noise is taken where the step starts, which makes it Ito's:

    W = I - gamma h J,   W k1 = h f(x) + g dW,   W k2 = h f(x + k1) + g dW - 2 k1,

and x moves by (3 k1 + k2)/2. It is L-stable, so a fast state settles where the trapezoidal rule
would ring, and of second order in the drift, so slow states keep their variance. That order holds
for any J, so where contacts couple too many groups, J leaves out the contact sums.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import sympy as sp

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.switches import moved_on_one_side
from epistab._algebra.symbols import TIME, symbol
from epistab._algebra.weighted_sums import opener, outer_sums
from epistab._engine.memory.terms import at_step_end, filtered_terms, signal_of
from epistab._engine.schemes.base import STEP, Scheme, Step, equations, noise_terms
from epistab._engine.schemes.transfers import drift_in_transfers
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.jacobian import (
    Entries,
    symbolic_jacobian,
)

GAMMA = 1 - math.sqrt(0.5)
_MOST_PRODUCTS = 6000  # in the factorisation, which is compiled as straight code
# A derivative beyond this counts as infinite. It leaves room for the products of the factorisation.
_LARGEST_DERIVATIVE = 1e300


class _Stages(list[tuple[sp.Symbol, sp.Expr]]):
    def named(self, value: sp.Expr) -> sp.Expr:
        if value.is_Atom:
            return value
        self.append((symbol(f"@implicit{len(self)}"), value))
        return self[-1][0]


def _step(system: System) -> Step:
    model = equations(system)
    stages = _Stages(model.stages)
    order = _elimination(system)[0]
    factors = _factorise(_matrix(system, stages), order, stages)
    drift = [stages.named(entry) for entry in model.drift]
    noise = [stages.named(noise_terms(model, row)) for row in range(len(drift))]
    # The change that time and memory alone make. Without it a fast state trails its forcing.
    trend = [
        sp.S.Zero if later == now else stages.named(GAMMA * (later - value))
        for now, later, value in zip(
            model.drift, _drift_at_end(system, system.symbols, stages), drift, strict=True
        )
    ]
    right = [STEP * (f + d) + g for f, d, g in zip(drift, trend, noise, strict=True)]
    first = _solve(factors, order, right, stages)
    trial = [stages.named(x + k) for x, k in zip(system.symbols, first, strict=True)]
    ends = zip(_drift_at_end(system, trial, stages), trend, noise, first, strict=True)
    second = _solve(factors, order, [STEP * (f - d) + g - 2 * k for f, d, g, k in ends], stages)
    moves = zip(system.symbols, first, second, strict=True)
    return Step(model.draws, tuple(stages), tuple(x + (3 * k + m) / 2 for x, k, m in moves))


def _drift_at_end(system: System, states: Sequence[sp.Expr], stages: _Stages) -> list[sp.Expr]:
    """An integral that mixes past and present keeps the value it had at the start."""
    moved: dict[sp.Basic, sp.Basic] = dict(zip(system.symbols, states, strict=True))
    moved[TIME] = TIME + STEP

    def at_end(expression: sp.Expr) -> sp.Expr:
        # A switch in time holds for the whole step.
        return moved_on_one_side(expression, moved, TIME, system.parameter_symbols)

    for term in filtered_terms(system):
        moved[term.symbol] = stages.named(at_step_end(term, at_end(signal_of(term))))
    return [at_end(entry) for entry in equations(system).drift]


@memoised
def sums_are_explicit(system: System) -> bool:
    """Whether the model has weighted sums, and they couple too many states to solve for."""
    drift = equations(system).drift
    has_sums = any(outer_sums(entry)[1] for entry in drift)
    return has_sums and _products(system, drift) > _MOST_PRODUCTS


def _products(system: System, drift: Sequence[sp.Expr]) -> int:
    """Of the factorisation, if each equation depends on every state that it names."""
    columns = {name: column for column, name in enumerate(system.symbols)}
    named = ((row, symbols_in(entry) & columns.keys()) for row, entry in enumerate(drift))
    return _pivots(len(drift), [(row, columns[x]) for row, names in named for x in names])[1]


@memoised
def _jacobian(system: System) -> Entries:
    """Of Ito's drift in the present states, without the zeros. Memory terms stay explicit."""
    if sums_are_explicit(system):
        parts = list(map(outer_sums, drift_in_transfers(system, equations(system).drift)))
        entries = symbolic_jacobian((plain for plain, _ in parts), system.symbols)
        entries = {at: entry.xreplace(parts[at[0]][1]) for at, entry in entries.items()}
    else:
        entries = symbolic_jacobian(map(opener(), equations(system).drift), system.symbols)
    entries = {at: x.replace(sp.DiracDelta, lambda *_: sp.S.Zero) for at, x in entries.items()}
    return {at: entry for at, entry in entries.items() if entry != 0}


def _matrix(system: System, stages: _Stages) -> Entries:
    """I - gamma h J. The order holds for any J, so a column with an infinite entry is dropped.

    The whole column goes, because conservation rests on its sum.
    """
    matrix: Entries = {(k, k): sp.S.One for k in range(len(system.states))}
    scale = stages.named(GAMMA * STEP)
    columns: list[Entries] = [{} for _ in system.states]
    for at, entry in _jacobian(system).items():
        columns[at[1]][at] = entry
    for entries in columns:
        values = {at: stages.named(entry) for at, entry in entries.items()}
        if not all(_is_polynomial(system, entry) for entry in entries.values()):
            finite = stages.named(sp.Add(*map(abs, values.values()))) < _LARGEST_DERIVATIVE
            values = {at: sp.Piecewise((value, finite), (0, True)) for at, value in values.items()}
        for at, value in values.items():
            matrix[at] = stages.named(matrix.get(at, 0) - scale * value)
    return matrix


def _is_polynomial(system: System, entry: sp.Expr) -> bool:
    return bool(entry.is_polynomial(TIME, *symbols_in(entry).intersection(system.symbols)))


@memoised
def _elimination(system: System) -> tuple[list[int], int]:
    return _pivots(len(system.states), _jacobian(system))


def _pivots(count: int, places: Iterable[tuple[int, int]]) -> tuple[list[int], int]:
    """The order of the pivots, by Markowitz's rule for little fill, and the products it takes.

    Lanes cannot swap rows apart, so pivots lie on the diagonal. Transfers between compartments
    make that dominant, and a pivot nears 0 only if some states on their own outgrow the step.
    """
    rows: dict[int, set[int]] = {k: set() for k in range(count)}
    columns: dict[int, set[int]] = {k: set() for k in range(count)}
    for i, j in places:
        if i != j:
            rows[i].add(j)
            columns[j].add(i)
    order, products = [], 0
    while rows:
        pivot = min(rows, key=lambda k: len(rows[k]) * len(columns[k]))
        across, down = rows.pop(pivot), columns.pop(pivot)
        for i in down:
            rows[i] = (rows[i] | across) - {i, pivot}
        for j in across:
            columns[j] = (columns[j] | down) - {j, pivot}
        order.append(pivot)
        products += len(across) * len(down)
    return order, products


def _factorise(matrix: Entries, order: list[int], stages: _Stages) -> Entries:
    """L and U in one, with the reciprocals of the pivots on the diagonal."""
    factors = dict(matrix)
    for position, k in enumerate(order):
        later = order[position + 1 :]
        factors[k, k] = stages.named(1 / factors[k, k])
        for i in (i for i in later if (i, k) in factors):
            factors[i, k] = stages.named(factors[i, k] * factors[k, k])
            for j in (j for j in later if (k, j) in factors):
                factors[i, j] = stages.named(factors.get((i, j), 0) - factors[i, k] * factors[k, j])
    return factors


def _solve(
    factors: Entries, order: list[int], right: list[sp.Expr], stages: _Stages
) -> list[sp.Expr]:
    values = list(right)

    def reduced(i: int, known: list[int]) -> sp.Expr:
        terms = (factors[i, j] * values[j] for j in known if (i, j) in factors)
        return stages.named(values[i] - sp.Add(*terms))

    for position, i in enumerate(order):
        values[i] = reduced(i, order[:position])
    for position, i in reversed(list(enumerate(order))):
        values[i] = stages.named(reduced(i, order[position + 1 :]) * factors[i, i])
    return values


def _why_unsuitable(scenario: Scenario) -> str | None:
    products = _elimination(scenario.system)[1]
    if products > _MOST_PRODUCTS:
        return (
            f"its states are so closely coupled that a step would take {products:,} products "
            f"to solve for, and at most {_MOST_PRODUCTS:,} can be compiled"
        )
    return None


IMPLICIT = Scheme(
    "implicit", strong_order=0.5, weak_order=1, step=_step, why_unsuitable=_why_unsuitable
)
