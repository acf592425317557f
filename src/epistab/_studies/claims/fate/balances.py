"""Time averages from the balance equations, which are linear in the averages of the terms.

Under an invariant law of a bounded process, L f has mean 0 where f is a state, a state while the
chain is in one regime, or the logarithm of an infected state that is present. An average is known
where these equations fix it: for an SIR model those of S, I and log I give <S>, <SI> and <I>.
Where the equations are linear and their second moments decay, f may also be a product of two
states. This is elementary.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import COEFFICIENT_ROUNDING, EPSILON, SOLVER_ROUNDING, SUM_ROUNDING
from epistab._analysis.infection_free.block import covariance
from epistab._analysis.infection_free.regime import FreeRegime
from epistab._model.jumps import marks_of, mean_over_marks
from epistab._model.system import System, memoised
from epistab._structure.infection import infected_indices
from epistab._structure.regimes import Mode, moving_indices, stationary_law
from epistab._structure.start import initial_state
from epistab._studies.claims.fate.table import (
    Table,
    chain,
    in_modes,
    kept_totals,
    mean_drifts,
    plain_form,
    split,
    table,
)

Absent = frozenset[int]  # the indices of the states that are 0

_CONTRADICTION = 1e-7  # a relative residual that rounding cannot leave at the conditioning allowed
_MOST_AVERAGES = 200  # more are slow to solve for, and their equations hardly ever close
_MOST_SQUARED = 8  # states whose products get equations


@dataclass(frozen=True, eq=False)
class Balances:
    """`matrix` times the averages is `right`. The last axis runs over [mode, shape]."""

    shapes: tuple[sp.Expr, ...]
    matrix: Array
    right: Array
    inverse: Array
    scales: Array  # an average is its unknown times this
    wanted: Array  # the weights of the expression that was asked for

    def mean(self, weights: Array) -> tuple[float, float] | None:
        """A sum of averages with its rounding error, if the equations fix it."""
        weights = weights * self.scales
        if not np.isfinite(weights).all() or weights[~self.matrix.any(axis=0)].any():
            return None
        combination, unknowns = weights @ self.inverse, self.inverse @ self.right
        residual = abs(combination @ self.matrix - weights).max()
        if residual > SOLVER_ROUNDING * abs(weights).max():
            return None
        # One step of refinement, since the averages may differ widely in size.
        value = weights @ unknowns + combination @ (self.right - self.matrix @ unknowns)
        terms = abs(combination) @ (abs(self.matrix) @ abs(unknowns) + abs(self.right))
        floor = EPSILON * abs(weights).max() * abs(unknowns).max()
        return float(value), float(COEFFICIENT_ROUNDING * terms + floor)

    def mean_of(self, shape: sp.Expr) -> tuple[float, float] | None:
        chosen = np.array([float(x == shape) for x in self.shapes])
        weights = np.tile(chosen, len(self.scales) // len(chosen))
        return self.mean(weights) if chosen.any() else None

    def rules_out(self, system: System, present: list[int]) -> bool:
        """Whether no law on which these states are positive can have such averages."""
        residual = self.matrix @ (self.inverse @ self.right) - self.right
        size = abs(self.matrix) @ abs(self.inverse @ self.right) + abs(self.right)
        if abs(residual).max() > _CONTRADICTION * size.max():
            return True
        for index in moving_indices(system):
            name = system.symbols[index]
            if system.states[index].real or not (found := self.mean_of(name)):
                continue
            mean, error = found
            if mean < -error or (index in present and mean <= error):
                return True
            square = self.mean_of(name**2)
            if square and sum(square) < (1 - _CONTRADICTION) * (mean - error) ** 2:
                return True
        return False


def balances(
    regime: FreeRegime, absent: Absent, wanted: sp.Expr, constants: list[float]
) -> Balances | None:
    """`constants` are the regime's, with the equilibrium values that `wanted` holds."""
    scenario, system = regime.scenario, regime.scenario.system
    modes, generator = chain(scenario)
    found = None if system.pulses else _equations(system, modes, absent, wanted)
    if found is None or len(modes) * len(found[0].shapes) > _MOST_AVERAGES:
        return None
    terms, logs, products = found
    kept, count, width = moving_indices(system), len(modes), len(terms.shapes)
    rates = terms.at(constants).reshape(count, -1, width)
    states, growth, squares, target = np.split(
        rates, np.cumsum([len(kept), logs, len(products)]), axis=1
    )
    if not np.isfinite(rates[:, :-1]).all():
        return None
    eye, law = np.eye(width), stationary_law(generator)
    rows = [np.kron(generator.T, eye[[1 + index for index in kept]])]
    for k in range(count):
        rows[0][k * len(kept) : (k + 1) * len(kept), k * width : (k + 1) * width] += states[k]
    rows.append(np.hstack(list(growth)))
    if products and np.linalg.eigvals(squares[0][:, products]).real.max() < 0:
        rows.append(squares[0])
    zero = [j for j, x in enumerate(terms.shapes) if _is_wave(system, x)] + [1 + i for i in absent]
    rows.append(np.kron(np.eye(count), eye[zero]))
    for weights in kept_totals(scenario, constants):
        total = np.append(-weights @ initial_state(scenario), weights)
        rows.append(np.kron(np.eye(count), total @ eye[: len(total)]))
    rows.append(np.kron(np.eye(count), eye[0]))
    matrix = np.vstack(rows)
    right = np.append(np.zeros(len(matrix) - count), law)
    return _solved(terms.shapes, matrix, right, target.ravel())


def _solved(
    shapes: tuple[sp.Expr, ...], matrix: Array, right: Array, wanted: Array
) -> Balances | None:
    """Scaled so that the entries are as near 1 as can be, which no choice of units changes."""
    rows, columns = np.nonzero(matrix)
    design = np.zeros((len(rows), sum(matrix.shape)))
    design[np.arange(len(rows)), rows] = design[np.arange(len(rows)), len(matrix) + columns] = 1
    powers = np.linalg.lstsq(design, -np.log2(abs(matrix[rows, columns])))[0]
    by_row, scales = np.split(2.0 ** np.round(powers), [len(matrix)])
    matrix = by_row[:, None] * matrix * scales
    left, values, back = np.linalg.svd(matrix, full_matrices=False)
    large = values > SUM_ROUNDING * values[0]
    if values[large][-1] < _CONTRADICTION * values[0]:
        return None
    inverse = (back[large].T / values[large]) @ left[:, large].T
    return Balances(shapes, matrix, by_row * right, inverse, scales, wanted)


@memoised
def _equations(
    system: System, modes: tuple[Mode, ...], absent: Absent, wanted: sp.Expr
) -> tuple[Table, int, list[int]] | None:
    """The table, the number of its logarithms, and the columns of its products of states."""
    kept, drifts = moving_indices(system), mean_drifts(system)
    present = [index for index in infected_indices(system) if index not in absent]
    logs = [rate for index in present if (rate := log_rate(system, index, absent)) is not None]
    parts = [without(system, absent, x) for x in (*(drifts[i] for i in kept), *logs, wanted)]
    if any(part.has(sp.nan, sp.zoo, sp.oo, -sp.oo) for part in parts):
        return None
    linear = {sp.S.One, *system.symbols}
    curved = any(shape not in linear for _, shape in split(system, parts[-1]))
    products = _products(system, absent) if curved else {}
    terms = table(system, in_modes([*parts[:-1], *products.values(), parts[-1]], modes))
    if not products.keys() <= set(terms.shapes):
        return None
    return terms, len(logs), [terms.shapes.index(product) for product in products]


def _products(system: System, absent: Absent) -> dict[sp.Expr, sp.Expr]:
    """L of each product of two states, if the equations are linear."""
    plain, drifts = plain_form(system), mean_drifts(system)
    kept = [index for index in moving_indices(system) if index not in absent]
    parts = [drifts[i] for i in kept] + [g for i in kept for g in plain.states[i].noise]
    parts += [size for i in kept for size in plain.states[i].jumps]
    marks = [mark.symbol for mark in marks_of(system)]
    shapes = {x for part in parts for _, x in split(system, without(system, absent, part))}
    shapes = {x.as_independent(*marks, as_Add=False)[0] if marks else x for x in shapes}
    steady = not any(jump.rate.has(TIME, *system.symbols) for jump in system.jumps)
    if len(kept) > _MOST_SQUARED or not (steady and shapes <= {sp.S.One, *system.symbols}):
        return {}
    found = {}
    for i, j in itertools.combinations_with_replacement(kept, 2):
        one, other = plain.states[i], plain.states[j]
        change = one.symbol * drifts[j] + other.symbol * drifts[i]
        change += covariance(system, list(one.noise), list(other.noise))
        for jump, a, b in zip(system.jumps, one.jumps, other.jumps, strict=True):
            change += jump.rate * mean_over_marks(system, a * b)
        found[one.symbol * other.symbol] = without(system, absent, change)
    return {} if system.regimes else found


@memoised
def log_rate(system: System, index: int, absent: Absent) -> sp.Expr | None:
    """L log x while the others of `absent` are 0, if each term in its equation has a factor x."""
    state, parts = plain_form(system).states[index], []
    for part in (state.drift, *state.noise, *state.jumps):
        terms = split(system, without(system, absent - {index}, part))
        if not all(_is_multiple(shape, state.symbol) for _, shape in terms):
            return None
        parts.append(sp.Add(*(rate * shape / state.symbol for rate, shape in terms)))
    noise, shares = parts[1 : 1 + len(state.noise)], parts[1 + len(state.noise) :]
    leaps = (
        jump.rate * mean_over_marks(system, sp.log(1 + share))
        for jump, share in zip(system.jumps, shares, strict=True)
    )
    return sp.Add(parts[0], -covariance(system, noise, noise) / 2, *leaps)


def without(system: System, absent: Absent, expression: sp.Expr) -> sp.Expr:
    """With these states 0, now and in the past."""
    gone = {system.symbols[index] for index in absent}
    gone |= {delay.symbol for delay in system.delays if delay.state in gone}
    zeros = dict.fromkeys(gone, sp.S.Zero)
    zeros |= {x.symbol: sp.S.Zero for x in system.convolutions if x.signal.xreplace(zeros) == 0}
    return expression.xreplace(zeros)


def _is_multiple(shape: sp.Expr, name: sp.Symbol) -> bool:
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(shape))
    return any(base == name and power.is_Number and power >= 1 for base, power in powers)


@memoised
def _is_wave(system: System, shape: sp.Expr) -> bool:
    """A sine of time has mean 0. A frequency of 0 has left the model with its parameter."""
    if not isinstance(shape, sp.sin | sp.cos) or shape.has(*system.symbols, *system.memory_symbols):
        return False
    return not shape.args[0].diff(TIME).has(TIME)
