"""The linear system of small deviations that slide along a switch.

Near a state on h(x) = 0 that rests with the weight w, x' = f(x) + (u - w) g, where f is the drift
at that weight, g is the jump of the drift, and u is 1 above the surface and 0 below. With
c = grad h and A the Jacobian of f, the first of the numbers c g, c A g, c A^2 g, ... that is not 0
says how the switch acts on h. If it is positive, paths are driven away. If it is negative:

- c g. Paths reach the surface in finite time, and keeping c y = 0 fixes u, which leaves
  y' = (I - g c/(c g)) A y. This is Filippov's sliding field, and holds with delay too.
- c A g. Paths cross the surface back and forth. Averaged over a swing, its size changes at the rate
  c A^2 g/(3 c A g), and the rest follows y' = (I - g c A/(c A g)) A y. That derivation is ours.
- A later one. The swings grow: for h''' = -sign h, h h'' - h'^2/2 falls for ever.

Where several surfaces meet, c g is a matrix K. They attract if its diagonal is negative and
dominant in some units, since a weighted sum of the |h| then falls at a rate bounded away from 0.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._analysis.linear.system import Linear
from epistab._analysis.linear.totals import tidy_product
from epistab._errors import Undecided
from epistab._model.rewriting import with_settable_constants
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import NO_NOTE, Note
from epistab._reasons.linearisation import LinearReason
from epistab._structure.conservation import driving_states
from epistab._structure.equilibria.sliding import is_additive
from epistab._structure.equilibria.surfaces import Sliding, Surfaces, blended, weight_symbols
from epistab._structure.jacobian import Derivatives, Equation, Evaluated, drift_constants


class SlidingField:
    """At one state. Its matrices are over all the model's states."""

    def __init__(self, scenario: Scenario, state: Array, sliding: Sliding) -> None:
        self._system, self._state, self._sliding = scenario.system, state, sliding
        self._constants = [*drift_constants(scenario), *sliding.weights]
        self._weights = np.array(sliding.weights)
        self._floors = np.array([surface.floor is not None for surface in sliding.surfaces])
        self.emptied = [surface.floor for surface in sliding.surfaces if surface.floor is not None]
        self.normals, self._steps = self._normals_and_steps(state)
        self._pull = _product(self.normals, self._steps)

    def derivatives(self) -> Evaluated:
        """Of the drift with the weights held fixed."""
        return _derivatives(self._system, self._sliding.surfaces).at(self._state, self._constants)

    def why_not_held(self) -> Note:
        """Why paths nearby are not kept on the surfaces, as far as that shows without A."""
        surfaces, system = self._sliding.surfaces, self._system
        if any(surface.delayed for surface in surfaces):
            return LinearReason.SWITCH_IS_DELAYED()
        unknown = not (np.isfinite(self.normals).all() and np.isfinite(self._steps).all())
        if unknown or _changes_with_time(system, surfaces) or not is_additive(system, surfaces):
            return LinearReason.SWITCH_NOT_JUDGED()
        if self._repels():
            return LinearReason.SWITCH_REPELS()
        at_an_end = np.minimum(self._weights, 1 - self._weights) <= RESULT_ROUNDING
        if (at_an_end & ~(self._floors & (self._weights < 0.5))).any():
            return LinearReason.BOUNDARY_EQUILIBRIUM()
        return NO_NOTE

    def along(self, whole: Linear) -> Linear:
        """From the linear system at fixed weights. Raises Undecided if paths do not follow one."""
        if not self._pull.any():
            return self._with_swings(whole)
        if not self._attracts() or not self._stays_on_floors(whole):
            raise Undecided(LinearReason.SWITCH_NOT_JUDGED())
        kept = _projection(self._steps, self.normals)
        return replace(whole, drift=tidy_product(kept, whole.drift))

    def _normals_and_steps(self, state: Array) -> tuple[Array, Array]:
        system, surfaces = self._system, self._sliding.surfaces
        normals = np.zeros((len(surfaces), len(state)))
        found = _gradients(system, surfaces).at(state, self._constants[: -len(surfaces)])
        for item, value in zip(found.partials, found.values, strict=True):
            normals[item.row, item.column] += value
        steps, driving = np.zeros(normals.T.shape), list(driving_states(system))
        values = _step_function(system, surfaces)(state, [0.0], self._constants)
        steps[driving] = values.reshape(len(driving), -1)
        return normals, steps

    def _repels(self) -> bool:
        """Whether paths leave on one side of one surface, on whichever side of the others."""
        pull, weights = self._pull, self._weights
        free = np.array([state.real for state in self._system.states]) | (self._state > 0)
        for side, change in ((1, 1 - weights), (-1, -weights)):
            least = np.minimum(side * pull * (1 - weights), -side * pull * weights)
            np.fill_diagonal(least, side * pull.diagonal() * change)
            reachable = ((side * self.normals > 0) | (free & (self.normals != 0))).any(axis=1)
            if (reachable & (least.sum(axis=1) > RESULT_ROUNDING * abs(pull).sum(axis=1))).any():
                return True
        return False

    def _attracts(self) -> bool:
        own = self._pull.diagonal()
        if (own >= 0).any():
            return False
        others = abs(self._pull / own[:, None]) - np.eye(len(own))
        return bool(abs(np.linalg.eigvals(others)).max() < 1 - RESULT_ROUNDING)

    def _stays_on_floors(self, whole: Linear) -> bool:
        """An empty compartment is held only against an inflow: nothing else may drain it."""
        rows = self._floors & (self._weights <= RESULT_ROUNDING)
        others = np.where(np.eye(len(rows), dtype=bool), 0.0, self._pull)[rows]
        inflows = self.normals[rows] @ whole.drift
        inflows[..., self.emptied] = 0
        empty = (self._state == 0) & [not state.real for state in self._system.states]
        drained = (inflows < 0).any() or (others < 0).any()
        return not (drained or inflows[..., ~empty].any() or others[:, ~rows].any())

    def _with_swings(self, whole: Linear) -> Linear:
        beside = self._state * (1 + 0.01 / np.sqrt(np.arange(len(self._state)) + 2.1))
        only_here = _product(*self._normals_and_steps(beside)).any()
        if only_here or whole.has_memory or len(self._weights) > 1 or self._floors.any():
            raise Undecided(LinearReason.SWITCH_NOT_JUDGED())
        jacobian, step = whole.drift[0], self._steps
        rows = [self.normals]
        while not (first := _product(rows[-1], step).item()):
            if len(rows) == whole.size:
                raise Undecided(LinearReason.SWITCH_NOT_JUDGED())
            rows.append(_product(rows[-1], jacobian))
        if first > 0:
            raise Undecided(LinearReason.SWITCH_REPELS())
        if len(rows) > 2:
            raise Undecided(LinearReason.SWITCH_OVERSHOOTS())
        kept = _projection(step, rows[1])
        swing = (rows[1] @ jacobian @ step).item() / (3 * first)
        drift = tidy_product(tidy_product(kept, jacobian), kept)
        return replace(whole, drift=(drift + swing * (np.eye(whole.size) - kept))[None])


def _product(left: Array, right: Array) -> Array:
    """With 0 for what rounding could have left."""
    product = left @ right
    return np.where(abs(product) <= RESULT_ROUNDING * (abs(left) @ abs(right)), 0.0, product)


def _projection(steps: Array, normals: Array) -> Array:
    """Along the steps, onto the deviations that the normals take to 0."""
    eye = np.eye(len(steps))
    shares = np.linalg.solve(normals @ steps, normals)
    return tidy_product(np.hstack([eye, -steps]), np.vstack([eye, shares]))


@memoised
def _weighted(system: System, count: int) -> System:
    return with_settable_constants(system, weight_symbols(count))


@memoised
def _derivatives(system: System, surfaces: Surfaces) -> Derivatives:
    drifts = blended(system, surfaces, at_rest=False)
    equations: dict[Equation, sp.Expr] = {(row, None): drift for row, drift in enumerate(drifts)}
    return Derivatives(_weighted(system, len(surfaces)), equations)


@memoised
def _gradients(system: System, surfaces: Surfaces) -> Derivatives:
    return Derivatives(system, {(row, None): x.gap for row, x in enumerate(surfaces)})


@memoised
def _step_function(system: System, surfaces: Surfaces) -> Callable[..., Array]:
    constants = _weighted(system, len(surfaces)).constant_symbols
    return numeric(_steps(system, surfaces), system.symbols, [TIME], constants)


@memoised
def _changes_with_time(system: System, surfaces: Surfaces) -> bool:
    return any(x.has(TIME) for x in (*_steps(system, surfaces), *(x.gap for x in surfaces)))


@memoised
def _steps(system: System, surfaces: Surfaces) -> list[sp.Expr]:
    drifts, weights = blended(system, surfaces), weight_symbols(len(surfaces))
    return [drifts[row].diff(weight) for row in driving_states(system) for weight in weights]
