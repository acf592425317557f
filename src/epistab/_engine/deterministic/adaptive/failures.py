"""Why a solution cannot be continued, in terms of the model."""

from __future__ import annotations

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.sections import Sectioned
from epistab._algebra.symbols import MIDDLE, TIME
from epistab._engine.deterministic.adaptive.surfaces import switched
from epistab._errors import AccuracyError
from epistab._model.printing import to_text
from epistab._model.system import System
from epistab._reasons import Note, joined
from epistab._reasons.solvers import SolverReason

_HUGE = 1e300
_INSTANT = 1e-9  # of the time: a state that would change by its own size this soon is singular


def why_it_ends(
    system: System, time: float, state: Array, peak: Array, rates: Array, beyond: Array
) -> Note | None:
    """From the drift at the last state that was reached, and just beyond it."""
    names, size, end = system.names, abs(state), SolverReason.ADAPTIVE_SOLUTION_ENDS(time=time)
    if size.max() > _HUGE or (np.isinf(rates).any() and size.max() > _HUGE**0.25):
        return joined(end, SolverReason.STATE_OVERFLOWS(name=names[size.argmax()]))
    pace = np.nan_to_num(abs(rates) / np.maximum(peak, np.finfo(float).tiny)) * time * _INSTANT
    growing = (size >= peak) & (rates * state > 0) & (pace > 1)
    if growing.any():
        return joined(end, SolverReason.STATE_BLOWS_UP(name=names[(growing * pace).argmax()]))
    for values in (rates, beyond):
        if not (finite := np.isfinite(values)).all():
            return joined(end, SolverReason.RATE_HAS_NO_VALUE(name=names[finite.argmin()]))
    if (pace > _INSTANT**0.5).any():
        return joined(end, SolverReason.RATE_GROWS_WITHOUT_BOUND(name=names[pace.argmax()]))
    return None


def short_steps(system: System, culprit: int, time: float, step: float) -> AccuracyError:
    state = system.states[culprit]
    problem = (
        f"The solver's steps became too short to get past t = {time:.6g}: following "
        f"{state.symbol.name} there takes steps of about {step:.1g}."
    )
    jumping = [x for x in state.drift.atoms(Sectioned) if x.jumps and x.has(*system.symbols)]
    if jumping:
        return AccuracyError(
            f"{problem} Its equation holds {to_text(jumping[0], system)}, which jumps as the states"
            " move and may be flipping back and forth. Write that jump with if(), along which the"
            " solver can slide."
        )
    return AccuracyError(
        f"{problem} It changes very quickly for so long a run. Check the units of its rates, or"
        " simulate a shorter time."
    )


def short_longest_step(longest: float, end: float) -> AccuracyError:
    return AccuracyError(
        f"Steps of at most {longest:g} are too many to reach t = {end:g}. Give a longer step, or"
        " leave it out: the solver shortens its steps wherever it needs to."
    )


def endless_switching(system: System, surface: int, time: float) -> AccuracyError:
    found = switched(system).surfaces[surface]
    why = (
        ", and the solver cannot slide along a condition on an integral" if found.remembers else ""
    )
    return AccuracyError(
        f"The condition {_written(system, [surface])} keeps switching back and forth near "
        f"t = {time:.6g}, too often to follow{why}. Smooth it with tanh."
    )


def ambiguous_slide(system: System, surfaces: np.ndarray, time: float) -> AccuracyError:
    return AccuracyError(
        f"At t = {time:.6g} the solution is held where {_written(system, np.flatnonzero(surfaces))}"
        " all switch. They act on one another there, so the equations do not say how it goes on."
        " Smooth them with tanh."
    )


def endless_triggers(system: System, number: int, time: float) -> AccuracyError:
    place = system.triggers[number].place
    return AccuracyError(
        f"The intervention{f' on line {place.line}' if place else ''} acts again and again at "
        f"t = {time:.6g}, so time cannot go on. If two lines undo each other, set their thresholds "
        "apart. To hold a state at one threshold, write if() in the equation."
    )


def _written(system: System, numbers: list[int] | np.ndarray) -> str:
    surfaces = switched(system).surfaces
    tests = [surfaces[k].written.xreplace({MIDDLE: TIME}) for k in numbers]
    return " and ".join(to_text(test, system) for test in tests)
