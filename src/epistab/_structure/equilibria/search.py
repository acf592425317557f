"""Solutions by Newton's method from many starts, on each face that the drift can rest on.

It solves r(u) = log(gains / losses) = 0 for u = log x, or u = arcsinh x for a state of either
sign. Both are free of units, and products of powers become linear, so that far starts converge.
A step d minimises |J d + r|^2 + |_RIDGE d|^2, where J is the Jacobian of r, and is cut to a bound
that shrinks. This is the damped Gauss-Newton method; the choice of u and r is our own.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import DIFFERENCE_STEP, RESULT_ROUNDING
from epistab._model.scenario import Scenario
from epistab._model.system import memoised
from epistab._structure.equilibria.algebraic import pieces_of
from epistab._structure.equilibria.balance import Balance
from epistab._structure.equilibria.problem import Continuum, Problem, Solutions
from epistab._structure.equilibria.totals import starting_value_or

_MOST_FACES = 64
_MOST_PIECES = 4
# The starts on the largest face hold about this many values in all, within these bounds.
_STARTING_VALUES, _FEWEST_STARTS, _MOST_STARTS = 1500, 9, 120
_ITERATIONS = 80
_PATIENCE = 10  # iterations without progress after which a start is given up
_ENTRIES_AT_ONCE = 2**17  # of the Jacobians of several starts
_LONGEST_STEP = 4.0
_FARTHEST = 150  # a start is given up beyond this logarithm, before its products overflow
_LOPSIDED = 18  # beyond this log(gains / losses), the smaller side has lost half its digits

# These measure u, r or J, so they are relative to the states and to the terms of an equation.
_SETTLED = 1e-7  # a step this short leaves an error of about DIFFERENCE_STEP times it
_SOLVED = 1e-15  # a residual of a few roundings, which no step can improve
_NEARLY_SOLVED = 1e-5  # a start that settles with a larger residual has met a local minimum
_SINGULAR = 3e-9  # the rounding error of a difference quotient, with a margin
_RIDGE = 1e-10  # keeps a step finite along a continuum, and is too small to slow any other
_MOVES = 1e-6  # a smaller entry of a unit null vector of J is the error of the quotients
_SAME = 1e-6  # points this close are one: a double root is found only to about _SETTLED

# A state counts as all but empty at this share of the largest, or of _LEAST_SCALE if that is more.
# Its square, as in a term of contact, is then near rounding.
_TRACE = 1e-7
_LEAST_SCALE = 1e-3


def search(problem: Problem) -> Solutions:
    """A few switches are taken apart first, since Newton's method loses its way beside one."""
    whole = Balance(problem)
    pieces = pieces_of(problem.scenario.system, problem.expressions, problem.unknowns)
    if not 1 < len(pieces) <= _MOST_PIECES:
        return _search(problem, whole, whole)
    found = Solutions(complete=False, searched=True)
    for piece in pieces:
        balance = Balance(problem.with_expressions(piece))
        more = _search(problem, balance, whole)
        shared = [point for point in found.points if balance.holds(point)]
        found.points += [point for point in more.points if not _is_among(point, shared)]
        found.continua += more.continua
    return found


def _search(problem: Problem, balance: Balance, whole: Balance) -> Solutions:
    """Solves the equations of `balance`, and keeps what solves the `whole` problem too."""
    found = Solutions(complete=False, searched=True)
    random = np.random.default_rng(0)
    size = len(problem.unknowns)
    faces = _faces(problem, whole, random)
    for number, support in enumerate(faces):
        face = _Face(problem, balance, support)
        count = int(np.clip(_STARTING_VALUES // max(size, 1), _FEWEST_STARTS, _MOST_STARTS))
        if number and size * len(faces) > 100:
            count = max(3, count * 100 // (size * len(faces)))
        for point in face.solve(_starts(problem, support, count, random)):
            if balance is not whole and not whole.holds(point):
                continue
            varying = face.varying(point)
            if not varying:
                found.points.append(point)
            elif not _fades_out(balance, point, varying):
                found.continua.append(
                    Continuum(varying, partial(_is_on, problem, balance, varying))
                )
    if problem.some_positive:
        found.points = [p for p in found.points if p[list(problem.some_positive)].any()]
    found.points = _distinct(found.points)
    return found


class _Face:
    """The problem where only the states of `support` differ from zero."""

    def __init__(self, problem: Problem, balance: Balance, support: list[int]) -> None:
        self._balance, self._support = balance, support
        states = problem.scenario.system.states
        self._size = len(states)
        self._signed = np.array([states[index].real for index in support], dtype=bool)

    def solve(self, starts: Array) -> list[Array]:
        """The distinct solutions that are reached from the starts, given as [start, unknown]."""
        ends = (
            list(self._points(self._iterate(starts).T).T)
            if self._support
            else [np.zeros(self._size)]
        )
        candidates = (self._with_exact_zeros(point) for point in _distinct(ends))
        return [point for point in candidates if self._balance.holds(point)]

    def varying(self, point: Array) -> frozenset[int]:
        """The states that can move along a continuum through the point."""
        if not self._support:
            return frozenset()
        values = point[self._support]
        with np.errstate(all="ignore"):
            place = np.where(self._signed, np.arcsinh(values), np.log(values))
        jacobian = np.nan_to_num(self._linearise(place[None])[1][0], posinf=0, neginf=0)
        _, sizes, directions = np.linalg.svd(jacobian)
        flat = directions[np.count_nonzero(sizes > _SINGULAR) :]
        moving = np.flatnonzero((abs(flat) > _MOVES).any(axis=0))
        return frozenset(self._support[index] for index in moving)

    def _with_exact_zeros(self, point: Array) -> Array:
        tidy = point.copy()
        tidy[self._support] *= ~(self._signed & (abs(point[self._support]) < RESULT_ROUNDING))
        return tidy + 0.0 if (tidy != point).any() and self._balance.holds(tidy) else point

    def _points(self, places: Array) -> Array:
        points = np.zeros((self._size, *places.shape[1:]))
        points[self._support] = np.exp(places)
        points[np.array(self._support)[self._signed]] = np.sinh(places[self._signed])
        return points

    def _iterate(self, places: Array) -> Array:
        settled = []
        best, improved = np.full(len(places), np.inf), np.zeros(len(places))
        for iteration in range(_ITERATIONS):
            steps, residual = self._steps(places)
            lengths = abs(steps).max(axis=1)
            # A shrinking bound breaks the cycles that Newton's method can fall into.
            bound = _LONGEST_STEP * 0.97**iteration
            places = places + steps * (bound / np.maximum(lengths, bound))[:, None]
            done = (lengths < _SETTLED) | (residual < _SOLVED)
            settled.append(places[done & (residual < _NEARLY_SOLVED)])
            better = residual < 0.95 * best
            best[better], improved[better] = residual[better], iteration
            going = (
                ~done & (abs(places).max(axis=1) < _FARTHEST) & (iteration - improved < _PATIENCE)
            )
            places, best, improved = places[going], best[going], improved[going]
            if not len(places):
                break
        ends = np.concatenate(settled)
        polished = ends + self._steps(ends)[0] if len(ends) else ends
        return polished[abs(polished - ends).max(axis=1, initial=0) < 1]

    def _steps(self, places: Array) -> tuple[Array, Array]:
        """The steps, NaN where the equations have no value, and the largest residuals."""
        count, size = places.shape
        if count > 1 and count * size**2 > _ENTRIES_AT_ONCE:
            halves = zip(*map(self._steps, np.array_split(places, 2)), strict=True)
            steps, residuals = map(np.concatenate, halves)
            return steps, residuals
        residuals, jacobians = self._linearise(places)
        stacked = np.concatenate([jacobians, -residuals[:, :, None]], axis=2)
        broken = ~np.isfinite(stacked).all(axis=(1, 2))
        stacked[broken] = 0
        ridge = np.broadcast_to(_RIDGE * np.eye(size, size + 1), (count, size, size + 1))
        triangle = np.asarray(np.linalg.qr(np.concatenate([stacked, ridge], axis=1), mode="r"))
        steps = np.linalg.solve(triangle[:, :size, :size], triangle[:, :size, size:])[:, :, 0]
        steps[broken] = np.nan
        return steps, abs(residuals).max(axis=1)

    def _linearise(self, places: Array) -> tuple[Array, Array]:
        """Residuals as [start, equation] and their derivatives as [start, equation, unknown].

        These are difference quotients, which need values on the face alone. The exact derivative
        of a term such as sqrt(I + S*A) is 0/0 all over the face I = A = 0. And making those of
        all the terms of 30 groups takes about half as long as the whole search.
        """
        size = places.shape[1]
        nudged = places.T[:, :, None] + DIFFERENCE_STEP * np.eye(size, size + 1, 1)[:, None, :]
        net, gross = self._balance(self._points(nudged))
        with np.errstate(all="ignore"):
            ratio = 2 * np.arctanh(net / gross)
            scale = (
                gross[:, :, :1]
                + abs(net - net[:, :, :1]).sum(axis=2, keepdims=True) / DIFFERENCE_STEP
            )
            plain = net / np.where(scale > 0, scale, 1)
            # The ratio says nothing where gains or losses are lost in rounding, or change sign.
            usable = (abs(ratio) < _LOPSIDED).all(axis=2, keepdims=True) & ~self._signed.any()
            values = np.where(usable, ratio, plain).transpose(1, 0, 2)
            return values[:, :, 0], (values[:, :, 1:] - values[:, :, :1]) / DIFFERENCE_STEP


def _faces(problem: Problem, balance: Balance, random: np.random.Generator) -> list[list[int]]:
    """Sets of states that can be positive while the others stay at zero, the largest first."""
    states = problem.scenario.system.states
    unknowns = np.array(problem.unknowns, dtype=int)
    signed = frozenset(index for index in problem.unknowns if states[index].real)
    values = np.exp(random.normal(size=(len(states), 1)) + np.array([-6.0, 0.0, 6.0]))

    def closures(supports: list[frozenset[int]]) -> list[frozenset[int]]:
        """Each support with all that it feeds."""
        positive = np.zeros((len(states), len(supports)), dtype=bool)
        for column, support in zip(positive.T, supports, strict=True):
            column[list(support)] = True
        while supports:
            # The first equations are the drifts of the unknowns.
            drifts = balance(positive[:, :, None] * values[:, None])[0][: len(unknowns)]
            if not (fed := (drifts > 0).any(axis=2) & ~positive[unknowns]).any():
                break
            positive[unknowns] |= fed
        return [frozenset(np.flatnonzero(column).tolist()) for column in positive.T]

    everything = frozenset(problem.unknowns)
    uninfected = everything - problem.some_positive
    faces = [everything]
    for smallest in dict.fromkeys([uninfected | signed, signed]):
        layer = closures([smallest])
        for face in layer:
            if len(layer) > _MOST_FACES // 2:
                break
            grown = dict.fromkeys(closures([face | {index} for index in sorted(everything - face)]))
            layer += [larger for larger in grown if larger not in layer]
        faces += layer[: _MOST_FACES // 2]
    wanted = problem.some_positive
    return [sorted(face) for face in dict.fromkeys(faces) if not wanted or face & wanted]


def _starts(problem: Problem, support: list[int], count: int, random: np.random.Generator) -> Array:
    """Logarithms spread round a common level, which ranges as widely as the parameters do.

    A third are spread round the starting values, which know that each state has its own unit.
    """
    numbers = [abs(value) for value in problem.scenario.parameter_values if value]
    reach = float(np.clip(abs(np.log([1.0, *numbers])).max(), 3, 30))
    levels = random.uniform(-0.5, 1, (count, 1)) * reach
    levels[::3] = random.normal(size=levels[::3].shape)
    centres = np.repeat(levels, len(support), axis=1)
    given = _starting_sizes(problem.scenario)[support]
    if given.any():
        logarithms = np.log(given, where=given > 0, out=np.zeros_like(given))
        centres[1::3] = np.where(given > 0, logarithms, logarithms[given > 0].mean())
    return centres + random.uniform(0, 4, (count, 1)) * random.normal(size=centres.shape)


@memoised
def _starting_sizes(scenario: Scenario) -> Array:
    """Of the compartments, with 0 where none is given."""
    states = enumerate(scenario.system.states)
    return np.array(
        [0.0 if x.real else float(starting_value_or(scenario, i, 0)) for i, x in states]
    )


def _distinct(points: list[Array]) -> list[Array]:
    kept: list[Array] = []
    for point in points:
        if not _is_among(point, kept):
            kept.append(point)
    return kept


def _is_among(point: Array, others: list[Array]) -> bool:
    return bool(others and (abs(np.array(others) - point) <= _SAME * abs(point)).all(axis=1).any())


def _fades_out(balance: Balance, point: Array, varying: frozenset[int]) -> bool:
    """Whether the point is a solution on a smaller face, but for amounts lost in rounding."""
    smaller = point.copy()
    smaller[list(varying)] = 0
    return abs(point - smaller).max() < _trace(point) and balance.holds(smaller)


def _trace(point: Array) -> float:
    return _TRACE * float(abs(point).max(initial=_LEAST_SCALE))


def _is_on(problem: Problem, balance: Balance, varying: frozenset[int], point: Array) -> bool:
    """Whether the point is where a continuum meets a face: solutions off the face lie near it."""
    near = point.copy()
    near[[index for index in varying if not point[index]]] = _trace(point)
    support = np.flatnonzero(near > 0).tolist()
    face = _Face(problem, balance, support)
    return any(face.varying(end) for end in face.solve(np.log(near[support])[None]))
