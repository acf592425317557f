"""Whether a functional never increases along solutions of the drift.

Two things are tested: LV <= 0 at random positive pasts, where LV is the rate that Ito's formula
gives with the noise off, and V(t) <= V(s) for s < t along solutions. A rise counts only if it is
ten times the change on halving the step and the panels of quadrature. The tests are our own.
"""

from __future__ import annotations

import numpy as np
import sympy as sp

from epistab._algebra.numeric import Array
from epistab._algebra.sharing import outermost
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._claims.functional import Functional
from epistab._claims.ito import Differential, differential
from epistab._claims.path_values import Path
from epistab._errors import InputError, Undecided
from epistab._model.paths import Area, Past, times_in
from epistab._model.rewriting import drift_only
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons.evidence import EvidenceReason
from epistab._structure.start import history
from epistab._studies.evidence.restart import Restart, own_pace, usual_lag, usual_rate
from epistab._studies.evidence.result import Evidence, or_undecided, refuse_without_one_drift
from epistab._studies.evidence.runs import solved, went_negative
from epistab._studies.evidence.starts import (
    Start,
    keeps_history,
    known_equilibria,
    sizes,
    spread_starts,
    starts_near,
)

_STEPS = 256
_SEEDED, _TRACE = 1e-2, 1e-5  # of their sizes: one absent class, and the others that it dwarfs


@or_undecided(Evidence)
def nonincreasing(
    scenario: Scenario, functional: Functional, *, seed: int, thorough: bool
) -> Evidence:
    refuse_without_one_drift(scenario)
    system, size = scenario.system, sizes(scenario)
    asked = [0.0]

    def resting(times: Array) -> Array:
        asked.append(float(-times.min()))
        return np.multiply.outer(size, np.ones_like(times))

    if not np.isfinite(scale := abs(functional.value(scenario, resting, panels=2))):
        raise InputError(
            "V has no finite value at positive states",
            "Look for an equilibrium's value that is 0 and divides.",
            functional.place,
        )
    change = _without_noise(system, functional.expression)
    try:
        functional.check_generator(scenario)
    except InputError:
        change = None
    any_past = change is not None and not change.note and not _reads_past(functional.expression)
    wait = 0.0 if any_past else 1.01 * max(asked)
    pasts = 0
    if change is not None and any_past and not keeps_history(scenario):
        starts = _starts(scenario, 1600 if thorough else 400, seed)
        path, pasts = _swinging(scenario, starts), len(starts)
        rate, error = _rate(scenario, functional, change, path, np.zeros(pasts))
        if (rising := np.flatnonzero(rate > error)).size:
            index = min(rising, key=lambda i: (starts[i].pace > 0, error[i] / rate[i]))
            note = EvidenceReason.FUNCTIONAL_RATE_POSITIVE(
                rate=rate[index], swings=starts[index].swings
            )
            return Evidence(False, note, starts[index].named(system))
    starts = _starts(scenario, (12 if pasts else 24) * (3 if thorough else 1) // 2, seed + 1)
    followed = 0
    for start in starts:
        if (found := _solutions(scenario, start, wait)) is None:
            continue
        times, coarse, fine = found
        rough, value = (
            functional.value(scenario, path, times, panels=panels)
            for path, panels in ((coarse, 1), (fine, 2))
        )
        if not np.isfinite(value).all():
            continue
        followed += 1
        error = 10 * abs(value - rough).max() + SOLVER_ROUNDING * (abs(value).max() + scale)
        rise = value - np.minimum.accumulate(value)
        if rise.max() > error:
            note = EvidenceReason.FUNCTIONAL_ROSE(
                rise=rise.max(), time=times[rise.argmax()], swings=start.swings
            )
            return Evidence(False, note, start.named(system))
        if change is not None and not pasts:
            rate, margin = _rate(scenario, functional, change, fine, times)
            other = functional.evaluate(change.drift, scenario, coarse, times, panels=2)
            margin += 10 * abs(rate - other).max() + SOLVER_ROUNDING * scale * usual_rate(scenario)
            if (rate > margin).any():
                index = np.argmax(rate > margin)
                note = EvidenceReason.FUNCTIONAL_RATE_POSITIVE(
                    rate=rate[index], time=times[index], swings=start.swings
                )
                return Evidence(False, note, start.named(system))
    if 2 * followed < len(starts):
        return Evidence(
            None, EvidenceReason.FUNCTIONAL_NOT_FOLLOWED(count=followed, total=len(starts))
        )
    return Evidence(
        True, EvidenceReason.FUNCTIONAL_NEVER_ROSE(count=followed, since=wait, pasts=pasts)
    )


def _reads_past(expression: sp.Expr) -> bool:
    """Whether V holds a delayed state or its weighted mean, whose rate needs a solved past."""
    return any(
        isinstance(node, Past) or times_in(*node.args[:2])
        for node in outermost(expression, Area, Past)
    )


@memoised
def _without_noise(system: System, expression: sp.Expr) -> Differential | None:
    try:
        return differential(drift_only(system), expression, None)
    except InputError:
        return None


def _starts(scenario: Scenario, count: int, seed: int) -> list[Start]:
    """Half lie near equilibria, where a wrong weight is not hidden by large negative terms."""
    starts, size = spread_starts(scenario, max(3, count // 2), seed), sizes(scenario)
    random = np.random.default_rng(seed)
    points = [np.nan_to_num(point.state) for point in known_equilibria(scenario)] or [size]
    centres = np.array(points)[random.integers(len(points), size=count // 2)]
    widths = 10 ** random.uniform(-2, 0, (len(centres), 1))
    # Such functionals are flattest where some states move in proportion and the others rest.
    together = random.normal(size=widths.shape) * random.integers(2, size=centres.shape)
    moves = widths * (
        together + random.normal(size=centres.shape) * 10 ** random.uniform(-1.5, 0, centres.shape)
    )
    small = size * widths * 10 ** random.uniform(-2, 0, centres.shape)
    wishes = np.where(centres != 0, centres * np.exp(moves), small)
    # One absent class at a time, since its own gain may be what a weight fails to cancel.
    alone = [
        np.where(point != 0, point, size * np.where(np.arange(size.size) == index, _SEEDED, _TRACE))
        for point in points[:1]
        for index in np.flatnonzero(point == 0)[:6]
    ]
    return starts + starts_near(scenario, np.array([*alone, *wishes]), random)


def _swinging(scenario: Scenario, starts: list[Start]) -> Path:
    """All the histories as one path: the first axis of the times picks the start."""
    near, far = np.array([x.state for x in starts]).T, np.array([x.other for x in starts]).T
    frequency = own_pace(scenario) * np.array([x.pace for x in starts])

    def path(times: Array) -> Array:
        wide = (..., *[None] * (times.ndim - 1))
        return np.asarray(near[wide] + (far - near)[wide] * np.sin(frequency[wide] * times) ** 2)

    return path


def _rate(
    scenario: Scenario, functional: Functional, change: Differential, path: Path, times: Array
) -> tuple[Array, Array]:
    """LV and its error, from the quadrature and from rounding in terms that cancel."""

    def at(expression: sp.Expr, panels: int) -> Array:
        return functional.evaluate(expression, scenario, path, times, panels=panels)

    terms = np.array([at(term, 2) for term in sp.Add.make_args(change.drift)])
    rate, bulk = terms.sum(axis=0), abs(terms).sum(axis=0)
    rounding = SOLVER_ROUNDING * (bulk + np.median(np.nan_to_num(bulk)))
    return rate, 10 * abs(rate - at(change.drift, 1)) + rounding


def _solutions(scenario: Scenario, start: Start, wait: float) -> tuple[Array, Path, Path] | None:
    """Times to judge at, and the solution at two steps. None if it does not stay positive."""
    model = Restart(scenario, start)
    rate = model.rate(np.zeros(2), np.stack([start.state, start.other])[:, :, None])
    dt = 0.2 / max(rate, usual_rate(scenario))
    span = max(_STEPS * dt, min(4 * usual_lag(scenario), 8 * _STEPS * dt))
    if wait > 64 * _STEPS * dt:
        raise Undecided(EvidenceReason.FUNCTIONAL_MEMORY_TOO_LONG())
    steps = int((wait + span) / dt) + 1
    paths = []
    for finer in (1, 2):
        grid = np.arange(steps * finer + 1) * dt / finer
        trial = solved(model, grid, dt / finer)
        below = went_negative(scenario.system, trial.lowest[:, None], sizes(scenario))
        if below.any() or not np.isfinite(trial.states).all():
            return None
        paths.append(_interpolated(model, grid, trial.states))
    return wait + span * np.linspace(0, 1, 20) ** 2, paths[0], paths[1]


def _interpolated(model: Scenario, grid: Array, states: Array) -> Path:
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(grid, states.T, axis=1)

    def path(times: Array) -> Array:
        values = np.asarray(spline(np.maximum(times, 0)))
        if (before := times < 0).any():
            past = history(model, times[before]) if model.system.has_memory else states[:1].T
            values[:, before] = past
        return values

    return path
