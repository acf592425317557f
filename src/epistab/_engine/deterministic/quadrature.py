"""Product integration: weights that integrate kernel times signal from a few signal values.

The signal is interpolated on panels of ages, and the kernel is integrated exactly against the
interpolant. The panels then need to fit the signal only, however rough the kernel is.

    w_i = integral over the panel of K(s) l_i(s) ds

The l_i are the Lagrange polynomials of the panel's Gauss nodes, so the rule needs no other source.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from epistab._algebra.numeric import Array
from epistab._errors import AccuracyError
from epistab._model.kernels import Kernel, gauss_rule

NODES = 8  # on each panel
STEPS_PER_PANEL = 12
_MOST_PANELS = 200_000
FELT_TAIL = 1e-3  # of a kernel's mass; what lies further back is resolved more coarsely
_NEAR_ZERO = 1e-8  # of the median age: so young that only the kernel's leading power shows
_WHOLE_POWER = 1e-3  # a measured power this near a whole number is one; its error is far smaller
_NARROW_PANEL = 1e-7  # of the median age; only a singularity makes the kernel's panels so narrow
_POINTS, _WEIGHTS = legendre.leggauss(NODES)
# Takes a panel's Legendre moments to the integrals of its Lagrange polynomials.
_TO_WEIGHTS = (legendre.legvander(_POINTS, NODES - 1) * (np.arange(NODES) + 0.5)).T * _WEIGHTS


@dataclass(frozen=True, eq=False)
class Rule:
    bounds: Array  # of the panels
    ages: Array  # [panel, node]
    weights: Array  # [panel, node]; they sum to the kernel's mass


def product_rule(kernel: Kernel, dt: float, end: float, flat_past: bool) -> Rule:
    """The rule for a run to `end`. `flat_past` says that the signal is constant before 0."""
    if kernel.edges.size < 2:
        return Rule(np.zeros(1), np.zeros((0, NODES)), np.zeros((0, NODES)))
    bounds = _bounds(kernel, dt, end, flat_past)
    left, half = bounds[:-1, None], np.diff(bounds)[:, None] / 2
    pieces = np.union1d(bounds, kernel.edges)
    panel = np.searchsorted(bounds, pieces[:-1], side="right") - 1
    ages, masses = _masses(kernel, pieces)
    basis = legendre.legvander((ages - left[panel]) / half[panel] - 1, NODES - 1)
    moments = np.zeros((left.size, NODES))
    np.add.at(moments, panel, np.einsum("pn,pnk->pk", masses, basis))
    return Rule(bounds, left + half * (_POINTS + 1), moments @ _TO_WEIGHTS)


def is_rough(kernel: Kernel) -> bool:
    """Whether the kernel has a singularity or a fractional power, as s^(1/2) has at 0."""
    if kernel.edges.size < 2:
        return False
    scale = kernel.reach(0.5)
    near, nearer = abs(kernel(scale * np.array([2 * _NEAR_ZERO, _NEAR_ZERO])))
    power = math.log2(near / nearer) if 0 < nearer < math.inf and 0 < near < math.inf else 0.0
    fractional = power < 3 and abs(power - round(power)) > _WHOLE_POWER
    return fractional or np.diff(kernel.edges).min() < _NARROW_PANEL * scale


def _masses(kernel: Kernel, edges: Array) -> tuple[Array, Array]:
    ages, weights = gauss_rule(edges[:-1], edges[1:])
    # In a very short piece, rounding can put a node on a singularity.
    return ages, np.nan_to_num(kernel(ages), posinf=0.0, neginf=0.0) * weights


def _bounds(kernel: Kernel, dt: float, end: float, flat_past: bool) -> Array:
    """Panels a few steps wide, which widen where little of the kernel is left."""
    last = kernel.edges[-1]
    edges = np.union1d(kernel.edges, min(end, last))
    left, right = edges[:-1], edges[1:]
    beyond = np.cumsum(abs(_masses(kernel, edges)[1]).sum(1)[::-1])[::-1]
    share = beyond / beyond[0] if beyond[0] else beyond
    counts = (right - left) / (STEPS_PER_PANEL * dt) * np.minimum(1e3 * share, 1) ** (1 / NODES)
    if flat_past:
        counts[left >= end] = 0
    else:
        # A heavy tail reaches so far into the history that panels must grow with their age.
        far = max(end, kernel.reach(FELT_TAIL))
        old = left > far
        counts[old] = counts[old] * (far / left[old]) ** 2 + np.log2(right[old] / left[old])
    passed = np.append(0.0, np.cumsum(counts))
    if passed[-1] > _MOST_PANELS:
        raise AccuracyError(
            f"A distributed delay spans too many steps of {dt:g}. Shorten it, or lengthen the step."
        )
    inner = np.interp(np.linspace(0, passed[-1], math.ceil(passed[-1]) + 1)[1:-1], passed, edges)
    fixed = np.minimum([0.0, end, last, *kernel.corners], last)
    return np.union1d(inner, fixed)
