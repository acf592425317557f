"""A rate of degree two at most, averaged exactly over a linear background.

For dy = (b + A y) dt + the sum of (c_k + B_k y) dW_k, Ito's formula gives the stationary mean from
A m + b = 0, and the covariance from A C + C A' + the sum of rho_jk (B_j C B_k' + g_j g_k') = 0,
with g_k = c_k + B_k m. A rate r with Hessian H has the mean r(m) + trace(H C)/2.
This is elementary.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy as sp

from epistab._algebra.derivatives import derivative
from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import COEFFICIENT_ROUNDING
from epistab._analysis.infection_free.block import Block, compiled, log_rate, rate_terms
from epistab._analysis.invasion.closed_means import closed_mean, degree
from epistab._analysis.invasion.formula import formula
from epistab._analysis.invasion.result import Invasion, computed
from epistab._model.system import System, memoised
from epistab._structure.jacobian import jacobian_function, symbolic_jacobian

# Relative to the fastest root. A slower one may be the zero root of a conserved total, rounded.
_LEAST_DECAY = 1e-11


@dataclass(frozen=True)
class Affine:
    """A scalar infection's rate on a background whose drift and noise are linear."""

    values: Callable[..., Array]  # the rate, then the drift and noise of each state
    derivatives: Callable[..., Array]  # of the rate, as from `gradient_and_hessian`
    curved: bool
    proportional: bool  # each noise coefficient is a multiple of its own state
    mean_rate: sp.Expr | None


def by_moments(block: Block) -> Invasion | None:
    form = affine_form(block.system, block.moving) if block.scalar and not block.timed else None
    if form is None:
        return None
    n = block.moving
    point = block.start, [0.0], block.regime.constants
    values, derivatives = form.values(*point), form.derivatives(*point)
    if not (np.isfinite(values).all() and np.isfinite(derivatives).all()):
        return None
    rate, parts, gradient, hessian = values[0], values[1:], derivatives[0], derivatives[1:]
    linear = block.linear().restricted(block.background)
    drift, noise_jacobians, rho = linear.drift[0], linear.noise[:, 0], linear.correlation
    if not _decays(drift):
        return None
    inflow, noise = parts.reshape(n, -1)[:, 0], parts.reshape(n, -1)[:, 1:].T
    shift = -np.linalg.solve(drift, inflow)
    second = np.outer(shift, shift)
    if form.curved or not (n == 1 or stays_positive(form, drift)):
        eye = np.eye(n)
        moments = np.kron(drift, eye) + np.kron(eye, drift)
        moments += np.einsum("jk,jab,kcd->acbd", rho, noise_jacobians, noise_jacobians).reshape(
            n * n, n * n
        )
        if not _decays(moments):
            return None
        noise = noise + noise_jacobians @ shift
        second -= np.linalg.solve(moments, (noise.T @ rho @ noise).ravel()).reshape(n, n)
    value = float(rate + gradient @ shift + hessian.ravel() @ second.ravel() / 2)
    text = None if form.mean_rate is None else formula(block, form.mean_rate, value)
    error = COEFFICIENT_ROUNDING * (abs(rate_terms(block)).sum() + abs(value))
    return computed(value, error, "exact", text)


def stays_positive(form: Affine, drift: Array) -> bool:
    """Then the mean bounds every path, even where the variance is infinite."""
    return form.proportional and bool((drift - np.diag(np.diag(drift)) >= 0).all())


def _decays(matrix: Array) -> bool:
    roots = np.linalg.eigvals(matrix)
    return bool(roots.real.max() < -_LEAST_DECAY * abs(roots).max())


def gradient_and_hessian(
    system: System, rate: sp.Expr, names: list[sp.Symbol]
) -> Callable[..., Array]:
    """As `jacobian_function`. The first row is the gradient, and the others are the Hessian."""
    return jacobian_function(system, (rate, *_gradient(rate, names)), tuple(names))


def _gradient(rate: sp.Expr, names: list[sp.Symbol]) -> list[sp.Expr]:
    return [derivative(rate, name) for name in names]


@memoised
def affine_form(system: System, moving: int) -> Affine | None:
    states = system.states[1 : 1 + moving]
    names = [state.symbol for state in states]
    rate = log_rate(system)
    parts = [part for state in states for part in (state.drift, *state.noise)]
    if degree(rate, names) > 2 or any(degree(part, names) > 1 for part in parts):
        return None
    curved = bool(symbolic_jacobian(_gradient(rate, names), names))
    closed = closed_mean(system, moving)
    return Affine(
        compiled(system, rate, *parts),
        gradient_and_hessian(system, rate, names),
        curved,
        all(g.xreplace({s.symbol: sp.S.Zero}) == 0 for s in states for g in s.noise),
        rate if closed is None and not curved else closed,
    )
