"""The spectral radii rho(|A|) and rho(sum_k G_k^2), from the Jacobians of drift and noises.

Sizes and squares are taken entry by entry, and through a contact sum factor by factor. These
matrices have no negative entry, so in a large model the power method finds their radii.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from epistab._algebra.numeric import Array
from epistab._engine.step_size.chain_rule import Sampled, factored
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.jacobian import Equation, partials, symbolic_jacobian

_LARGEST_RATE = 1e100  # keeps the products inside an eigenvalue solver finite
_MOST_DENSE = 40  # states; with more, the power method is the quicker
_ROUNDS = 60  # of the power method, to settle and then to measure; any short cycle divides it

# Drift (0) or noise (1), row, column. After the states come, as rows, the values that sums add
# up, and as columns the sums.
_Place = tuple[int, int, int]


def sizes_of(
    scenario: Scenario, times: Array, states: Array, over_paths: Callable[..., Array]
) -> Array:
    """The entries that are not always 0, as [place, time], from states as [time, state, path]."""
    places, owners, function = _derivatives(scenario.system)
    totals = np.zeros((len(places), len(times), states.shape[2]))
    with np.errstate(over="ignore"):
        for owner, value in zip(owners, function(scenario, times, states), strict=True):
            totals[owner] += value**2 if places[owner, 0] else abs(value)
        sizes = over_paths(np.nan_to_num(totals, copy=False, posinf=0.0), axis=-1)
    return np.minimum(sizes, _LARGEST_RATE)


def radii(scenario: Scenario, sizes: Array) -> Array:
    """As [drift or noise, time]."""
    system, count = scenario.system, len(scenario.system.states)
    model, (kinds, rows, columns) = factored(system), _derivatives(system)[0].T
    if count <= _MOST_DENSE and not model.sums:
        matrices = np.zeros((2, sizes.shape[1], count, count))
        matrices[kinds, :, rows, columns] = sizes
        return np.asarray(abs(np.linalg.eigvals(matrices)).max(axis=-1))
    inner, weights = rows >= count, abs(model.weights(scenario))

    def radius(kind: int) -> Array:
        own, power = (kinds == kind) & ~inner, 1 + kind
        outer = _sparse(rows[own], columns[own], sizes[own], count)
        values = _sparse(rows[inner] - count, columns[inner], sizes[inner] ** power, len(weights.T))
        matrix = weights**power

        def times_vector(vector: Array) -> Array:
            whole = np.pad(vector, ((0, len(matrix)), (0, 0)))
            for _ in range(model.depth):
                whole[count:] = matrix @ values(whole)
            return outer(whole)

        diagonal = sizes[own & (rows == columns)].max(axis=0, initial=0.0)
        return np.fmax(_growth(times_vector, np.ones((count, sizes.shape[1]))), diagonal)

    return np.array([radius(0), radius(1)])


def _sparse(
    rows: NDArray[np.int_], columns: NDArray[np.int_], entries: Array, count: int
) -> Callable[[Array], Array]:
    """The product with a vector, at each time. The entries are in the order of their rows."""
    filled, starts = np.unique(rows, return_index=True)

    def times_vector(vector: Array) -> Array:
        product = np.zeros((count, vector.shape[1]))
        product[filled] = np.add.reduceat(entries * vector[columns], starts)
        return product

    return times_vector


@np.errstate(all="ignore")
def _growth(times_vector: Callable[[Array], Array], vector: Array) -> Array:
    """The geometric mean of the factors by which the largest entry grows in the end."""
    factors = []
    for _ in range(2 * _ROUNDS):
        vector = np.fmin(times_vector(vector), _LARGEST_RATE)
        factors.append(vector.max(axis=0))
        vector /= np.where(factors[-1] > 0, factors[-1], 1.0)
    return np.asarray(np.exp(np.log(factors[_ROUNDS:]).mean(axis=0)))


@memoised
def _derivatives(system: System) -> tuple[NDArray[np.int_], list[int], Sampled]:
    """The places in order, the number of each derivative's place, and the derivatives.

    Each is right up to its sign. Present and past count apart: they cancel only at rest.
    """
    model, count = factored(system), len(system.states)
    rows = enumerate([*model.drift, *model.values])
    entries: dict[Equation, sp.Expr] = {(row, None): f for row, f in rows}
    for k, field in enumerate(model.fields):
        entries |= {(row, k): g for row, g in field.items()}
    lags: dict[tuple[int | None, int, int], list[sp.Expr]] = {}
    for item in partials(system, entries, tuple(range(count))):
        mass = item.convolution.mass if item.convolution else 1
        lags.setdefault((item.noise, item.row, item.column), []).append(mass * item.expression)
    keys = list(entries)
    for (index, column), slope in symbolic_jacobian(entries.values(), model.sums).items():
        row, noise = keys[index]
        lags[noise, row, count + column] = [system.at_rest(slope)]
    sizes = [
        sp.Add(*(sp.Abs(x, evaluate=False) for x in parts)) if len(parts) > 1 else parts[0]
        for parts in lags.values()
    ]
    own: list[_Place] = [(int(noise is not None), row, column) for noise, row, column in lags]
    numbers = {place: number for number, place in enumerate(sorted(set(own)))}
    places = np.array(list(numbers), dtype=int).reshape(-1, 3)
    return places, [numbers[place] for place in own], model.sampled(sizes)
