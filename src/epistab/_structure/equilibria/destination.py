"""Where the uninfected go from a start. They are followed in time only where no argument tells.

Linear equations y' = A y + b have the solution exp(t [[A, b], [0, 0]]) (y, 1). A single state moves
steadily to the next zero of its drift, and so in the end does one that is driven by states which
come to rest. All this is elementary. Delays are taken as 0 here.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.graphs import components
from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import RESULT_ROUNDING, SOLVER_ROUNDING
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.equilibria.settling import Destination, Path, at_rest, destination_of
from epistab._structure.equilibria.uninfected import (
    Indices,
    free_rates,
    has_time,
    is_affine,
    resting_drifts,
    stuck_at_zero,
    without_infection,
)
from epistab._structure.jacobian import drift_constants, jacobian_function
from epistab._structure.terms import drift_terms
from epistab._threads import filtered

_RELATIVE_ERROR = 1e-9
# The absolute error, as a share of the start. It is far smaller for a state that cannot leave 0,
# which may come back from a very deep trough.
_FLOOR, TROUGH = 1e-13, 1e-200
_FIRST_STEPS, _MOST_STEPS = 64, 20_000
_HORIZON = 1e9  # times the fastest time scale; a conserved total is still kept to six digits
_DECAYED = 60  # time scales, after which an exponential is far below rounding
# A first glance: its length in time scales, its most steps, its error, and how near it must end.
_GLANCE, _GLANCE_STEPS, _ROUGH, _NEAR = 16, 400, 1e-4, 2e-3
_MOST_KEPT = 1024  # destinations of one model


def destination(
    scenario: Scenario, indices: Indices, start: Array, points: list[Array]
) -> Destination | None:
    """Of the states `indices`, which depend on no others. None if their drift has no value.

    The start and the known equilibria `points` hold every state, and the answer those alone.
    """
    used = [scenario.values[name] for name in _parameters(scenario.system, indices)]
    key = (indices, *used, start[list(indices)].tobytes())
    return remembered(scenario.system, key, lambda: _on_face(scenario, indices, start, points))


def remembered(
    system: System, key: Hashable, find: Callable[[], Destination | None]
) -> Destination | None:
    """A sweep mostly varies parameters of the infection, which leave the uninfected alone."""
    kept = _kept(system)
    if (found := kept.get(key)) is None:
        if len(kept) > _MOST_KEPT:
            kept.clear()
        found = kept[key] = find()
    return found


@memoised
def _kept(_system: System) -> dict[Hashable, Destination | None]:
    return {}


@memoised
def _parameters(system: System, indices: Indices) -> list[sp.Symbol]:
    used = sp.Tuple(*resting_drifts(system, indices)).free_symbols
    return [name for name in system.parameter_symbols if name in used]


def free_jacobian(scenario: Scenario, indices: Indices, state: Array) -> Array:
    return _jacobian(scenario.system, indices)(state, [0.0], drift_constants(scenario))


@memoised
def _jacobian(system: System, indices: Indices) -> Callable[..., Array]:
    names = tuple(system.symbols[index] for index in indices)
    return jacobian_function(system, resting_drifts(system, indices), names)


def leading_rate(jacobian: Array) -> float:
    """The largest real part of an eigenvalue, leaving out the zeros of conserved totals."""
    if not np.isfinite(jacobian).all():
        return math.nan
    roots = np.linalg.eigvals(jacobian)
    rounding = RESULT_ROUNDING * abs(jacobian).max(initial=0)
    rate = roots.real[abs(roots) > rounding].max(initial=-math.inf)
    return float(rate) if rounding < abs(rate) < math.inf else 0.0


def _on_face(
    scenario: Scenario, indices: Indices, start: Array, points: list[Array]
) -> Destination | None:
    """A class that cannot leave 0 is kept out of the solver, whose rounding could fill it."""
    stuck = list(stuck_at_zero(scenario, indices, start))
    live = [index for index in indices if index not in stuck]
    if not live:
        return at_rest(start[list(indices)])
    found = _Flow(scenario, indices, live, start).destination(
        [point[live] for point in points if not point[stuck].any()]
    )
    if found is None:
        return None
    place = np.eye(len(start))[np.ix_(indices, live)]
    earlier = None if found.earlier is None else place @ found.earlier
    return replace(found, state=place @ found.state, gone=place @ ~found.gone == 0, earlier=earlier)


class _Flow:
    """The equations of the states `live`. The others keep their starting values."""

    def __init__(self, scenario: Scenario, indices: Indices, live: list[int], start: Array) -> None:
        self._scenario, self._indices, self._live = scenario, indices, live
        self._rows = [indices.index(index) for index in live]
        self._state, self._start = np.nan_to_num(start), start[live]
        self._rates, self._values = free_rates(scenario.system, indices), scenario.parameter_values

    def velocity(self, time: float, state: Array) -> Array:
        self._state[self._live] = state
        return self._rates(self._state, [time], self._values)[self._rows]

    def jacobian(self, state: Array) -> Array:
        self._state[self._live] = state
        whole = free_jacobian(self._scenario, self._indices, self._state)
        return whole[np.ix_(self._rows, self._rows)]

    def destination(self, points: list[Array]) -> Destination | None:
        system, start = self._scenario.system, self._start
        if not np.isfinite(velocity := self.velocity(0.0, start)).all():
            return None
        if not has_time(system, self._indices):
            if not velocity.any() or any(_same(point, start) for point in points):
                return at_rest(start)
            if len(start) == 1 and (ahead := [x for x in points if (x - start) * velocity > 0]):
                return at_rest(min(ahead, key=lambda point: abs(point - start)[0]))
            if is_affine(system, self._indices) and (found := self._linear_limit(velocity)):
                return found
            rates = [leading_rate(self.jacobian(point)) for point in points]
            stable = [(x, rate) for x, rate in zip(points, rates, strict=True) if not rate > 0]
            if len(stable) == 1 and stable[0][1] < 0 and self._reaches(*stable[0]):
                return at_rest(stable[0][0])
        return destination_of(self._paths(), points, lambda x: leading_rate(self.jacobian(x)))

    def _reaches(self, point: Array, rate: float) -> bool:
        """Whether it is plain that the only stable equilibrium is reached, as it mostly is."""
        from scipy.integrate import ODEintWarning, odeint

        singles = _settling_in_turn(self._scenario.system, tuple(self._live))
        if singles is not None:
            states = np.where(np.eye(len(point), dtype=bool), self._start, point)
            return all(
                self.velocity(0.0, states[k])[k] * (point - states[k])[k] >= 0 for k in singles
            )
        sizes = np.where(point != 0, abs(point), abs(self._start))
        if not sizes.all():
            return False
        with filtered("ignore", ODEintWarning, module=__name__):
            path, report = odeint(
                self.velocity, self._start, [0, _GLANCE / -rate], tfirst=True, full_output=True,
                rtol=_ROUGH, atol=_ROUGH**2 * sizes, mxstep=_GLANCE_STEPS,
            )  # fmt: skip
        ended = report["tcur"][-1] >= _GLANCE / -rate
        return bool(ended and (abs(path[-1] - point) <= _NEAR * sizes).all())

    def _linear_limit(self, velocity: Array) -> Destination | None:
        from scipy.linalg import expm

        matrix, size = self.jacobian(self._start), len(velocity)
        if not (rate := leading_rate(matrix)) < 0:
            return None
        whole = np.vstack([np.column_stack([matrix, velocity]), np.zeros(size + 1)])
        flow = expm(whole * _DECAYED / -rate)
        once, twice = (self._start + x[:size, size] for x in (flow, flow @ flow))
        rounding = SOLVER_ROUNDING * max(abs(once).max(), abs(self._start).max())
        if not abs(twice - once).max() <= rounding:
            return None
        return at_rest(np.where(abs(once) <= rounding, 0.0, once))

    def _paths(self) -> Iterator[Path]:
        """The solver's own steps, which resolve every part of a cycle."""
        from scipy.integrate import LSODA

        start = self._start
        sizes = np.where(start != 0, abs(start), abs(start).max() or 1.0)
        paces = np.append(self.jacobian(start).diagonal(), self.velocity(0.0, start) / sizes)
        end = _HORIZON / (abs(paces[np.isfinite(paces)]).max(initial=0) or 1.0)
        unfed = [
            self.velocity(0.0, sizes * row)[k] == 0 for k, row in enumerate(1 - np.eye(len(start)))
        ]
        floor = sizes * np.where(unfed, TROUGH, _FLOOR)
        solver = LSODA(self.velocity, 0.0, start, end, rtol=_RELATIVE_ERROR, atol=floor)
        times, states, steps, running = [0.0], [start], _FIRST_STEPS, True
        while running and len(times) < _MOST_STEPS:
            with filtered("ignore", module=r"scipy\."), np.errstate(all="ignore"):
                while running and len(times) < steps:
                    solver.step()
                    if running := solver.t > times[-1] and np.isfinite(solver.y).all():
                        times.append(solver.t)
                        states.append(solver.y)
                    running = running and solver.status == "running"
            yield np.array(times), np.array(states)
            steps += steps // 2


@memoised
def _settling_in_turn(system: System, live: Indices) -> list[int] | None:
    """The rows of the nonlinear equations, or None if states feed back through any of them.

    A class that gains nothing can only fall, so it settles whatever the others do.
    """
    terms = (term for term in drift_terms(system) if term.gain or term.rate.atoms(sp.Add))
    fed = {term.state for term in terms if without_infection(system, term.shape) != 0}
    drifts = resting_drifts(system, live)
    links = np.array([[drift.has(system.symbols[j]) for j in live] for drift in drifts])
    links[[index not in fed and not system.states[index].real for index in live]] = False
    groups = [x for x in components(links) if not is_affine(system, tuple(live[k] for k in x))]
    return None if any(len(group) > 1 for group in groups) else [group[0] for group in groups]


def _same(point: Array, start: Array) -> bool:
    return bool((abs(point - start) <= RESULT_ROUNDING * abs(point)).all())
