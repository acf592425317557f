"""Blocks with jumps or regimes whose top Lyapunov exponent is a stationary average.

Let regime i have the long-run share p_i, and in it dx = a_i x dt + b_i x dW, with jumps from x to
(1 + c_i) x at the rate r_i. Ito's formula for log|x| and the law of large numbers give

    exponent = sum_i p_i (a_i - b_i^2 / 2 + r_i E log|1 + c_i|),

where E is the mean over a jump's random marks.
"""

from __future__ import annotations

import math

import numpy as np

from epistab._algebra.means import MEAN_ACCURACY
from epistab._algebra.tolerances import COEFFICIENT_ROUNDING
from epistab._analysis.almost_sure.exact import exact_exponent
from epistab._analysis.almost_sure.part import BlockExponent, unknown, within
from epistab._analysis.linear.switched import Switched
from epistab._reasons.jumps import JumpReason
from epistab._reasons.stability import StabilityReason
from epistab._structure.regimes import NoAverage, stationary_law


def averaged_exponent(block: Switched) -> BlockExponent | None:
    """Exact where each jump, and each change of regime, treats all the states alike.

    Then x is a scalar process times a solution of the first mode without them.
    """
    if block.stack.has_memory:
        return None
    try:
        law = stationary_law(block.generator)
    except NoAverage as undecided:
        return unknown(undecided.note)
    parts, count = block.parts[:, :, 0], len(block.correlation)
    # Brownian terms that are the same in all modes may be any matrices.
    common = parts[0, 1 : 1 + count] if block.stack.size > 1 and not block.switches else None
    if common is not None:
        parts = parts.copy()
        parts[:, 1 : 1 + count] = 0.0
    scalars = parts[..., 0, 0]
    if (parts != scalars[..., None, None] * np.eye(block.stack.size)).any():
        return None
    rest = block.between_jumps(0)
    base = exact_exponent(
        rest.without_noise() if common is None else rest.with_independent_noises()
    )
    if base is None:
        return None
    noise, factors = scalars[:, 1 : 1 + count], abs(1 + scalars[:, 1 + count :])
    weights = law[:, None] * block.rates
    averaged, doubt = [], 0.0
    for item in block.marked:
        own = list(item.factors.terms)
        sizes, weight = scalars[:, 1 + count :][:, own].T, weights[:, own[0]].copy()
        logs = np.where(weight > 0, item.mean_log(sizes), 0.0)
        if not np.isfinite(logs).all():
            return unknown(item.why_no_moments or JumpReason.MEAN_OVER_MARKS_NOT_FOUND())
        averaged += [*weight * logs]
        doubt += MEAN_ACCURACY * weight @ (abs(logs) + abs(sizes).sum(axis=0))
        weights[:, own] = 0.0
    if ((factors == 0) & (weights > 0)).any():
        return BlockExponent(
            -math.inf, -math.inf, -math.inf, "exact", StabilityReason.EXPONENT_MINUS_INFINITY()
        )
    factors = np.where(weights > 0, factors, 1.0)
    variances = np.einsum("mj,jk,mk->m", noise, block.correlation, noise)
    terms = np.array(
        [*law * scalars[:, 0], *-law * variances / 2, *(weights * np.log(factors)).flat, *averaged]
    )
    error = doubt + (
        COEFFICIENT_ROUNDING * (abs(terms).sum() + (weights / factors).sum()) + base.high - base.low
    )
    return base if math.isnan(base.value) else within(base.value + terms.sum(), error, "exact")
