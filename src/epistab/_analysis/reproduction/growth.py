"""The real growth rate of a rare infection, against which R0 is confirmed.

The infected grow as exp(z t) where det(z I - sum_l A_l K_l(z)) = 0. A_l is their Jacobian along lag
l, and K_l the Laplace transform of that lag. The determinant is positive for large real z, so a
negative value shows a root beyond it. This is elementary.
"""

from __future__ import annotations

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._errors import Undecided
from epistab._model.kernels import gauss_rule
from epistab._model.scenario import Scenario
from epistab._model.system import Convolution, System, memoised
from epistab._reasons import joined
from epistab._reasons.reproduction import ReproductionReason
from epistab._structure.infection import infected_indices
from epistab._structure.jacobian import Derivatives, drift_constants
from epistab._structure.transit import Transit

# The rates that are tried, as shares of a bound on every root. A slower root is not told from 0.
_SHARES = np.geomspace(1e-7, 1, 400)


def abscissa(matrix: Array) -> float:
    """The largest real part of an eigenvalue."""
    return float(matrix[0, 0] if len(matrix) == 1 else np.linalg.eigvals(matrix).real.max())


def grows_through_delay(scenario: Scenario, state: Array) -> bool:
    """Whether the infected block has a positive real root, though F - V has none.

    With delayed gains alone that cannot be, for they only weaken as the root grows. With a
    delayed loss, the characteristic determinant is searched for a change of sign.
    """
    system = scenario.system
    if not system.has_memory:
        return False
    found = _infected_block(system).at(state, drift_constants(scenario))
    delayed = np.array([x.shift != 0 or x.convolution is not None for x in found.partials], bool)
    if not (found.values[delayed] < 0).any():
        return False
    for (row, _), missing in found.missing.items():
        name = system.names[row]
        raise Undecided(joined(ReproductionReason.R0_NOT_DIFFERENTIABLE(name=name), missing.cause))
    if not np.isfinite(found.values).all():
        return False
    terms, infected = [item.convolution for item in found.partials], infected_indices(system)
    masses = [1.0 if term is None else abs(scenario.values[term.mass]) for term in terms]
    rates = 2 * (abs(found.values) @ masses) * _SHARES
    matrix = rates[:, None, None] * np.eye(len(infected))
    for item, value in zip(found.partials, found.values, strict=True):
        weight = np.exp(-rates * scenario.value(item.shift))
        if item.convolution is not None:
            weight = weight * _transform(scenario, item.convolution, rates)
        matrix[:, infected.index(item.row), infected.index(item.column)] -= value * weight
    return bool((np.linalg.slogdet(matrix)[0] < 0).any())


def held_in_stage(scenario: Scenario, state: Array, row: int) -> Array | None:
    """What an infected class holds for each of the infected, if it lets go of all that enters.

    At rest x' = g - g(t - tau) is 0, and x holds tau*g. For a kernel, tau is its mean.
    """
    infected = infected_indices(scenario.system)
    found = _infected_block(scenario.system).at(state, drift_constants(scenario))
    net, size, held = np.zeros((3, len(infected)))
    for item, value in zip(found.partials, found.values, strict=True):
        if item.row == infected[row]:
            lags, weights = Transit(item.row, item.expression, item.shift, item.convolution).lags(
                scenario
            )
            column = infected.index(item.column)
            net[column] += value * weights.sum()
            size[column] += abs(value * weights.sum())
            held[column] -= value * (lags @ weights)
    return held if held.any() and (abs(net) <= SOLVER_ROUNDING * size).all() else None


def _transform(scenario: Scenario, term: Convolution, rates: Array) -> Array:
    kernel = scenario.kernel(term)
    ages, weights = (part.ravel() for part in gauss_rule(kernel.edges[:-1], kernel.edges[1:]))
    return np.exp(-np.outer(rates, ages)) @ (kernel(ages) * weights)


@memoised
def _infected_block(system: System) -> Derivatives:
    infected = infected_indices(system)
    return Derivatives(
        system, {(row, None): system.states[row].drift for row in infected}, infected
    )
