"""The stability of an equilibrium where the drift has no roots to judge it by.

On a switch, `linear/sliding.py` says whether paths are held there. Under pulses, a small deviation
is multiplied in each period by the exponentials of the Jacobian and by the pulses' own Jacobians,
and the spectral radius of that product decides. This is elementary.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SAME_TIME, SOLVER_ROUNDING
from epistab._analysis.linear import Linearisation
from epistab._analysis.linear.periodic import Kicks, magnus_exponent, magnus_times
from epistab._analysis.roots import spectrum
from epistab._model.periods import common_period
from epistab._model.scenario import Scenario
from epistab._model.system import System
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.linearisation import LinearReason
from epistab._reasons.stability import StabilityReason
from epistab._structure.conservation import driving_states
from epistab._structure.equilibria import Equilibrium
from epistab._structure.equilibria.pulses import (
    pulse_counters,
    pulse_jacobians,
    why_pulses_may_hide_equilibria,
)
from epistab._structure.equilibria.surfaces import (
    as_written,
    blended,
    surfaces_through,
    weight_symbols,
)
from epistab._structure.infection import infected_indices

_PANELS = 64  # each is exact, and short enough that a fast decay does not underflow
_MOST_PULSES = 500  # in a period that all share


@dataclass(frozen=True)
class Verdict:
    stable: bool | None
    note: Note
    exponent: float | None = None  # of the deviations that last, where there are any


def nonsmooth_verdict(local: Linearisation) -> Verdict:
    """For a linearisation with a `why_no_linear_drift`, which is the note if nothing is decided."""
    why_not = local.why_no_linear_drift
    if local.scenario.system.regimes:
        return Verdict(None, why_not)
    if why_not.has(LinearReason.PULSES_ACT):
        return _under_pulses(local) or Verdict(None, why_not)
    if why_not.has(LinearReason.SWITCH_REPELS, LinearReason.SWITCH_OVERSHOOTS):
        return Verdict(False, why_not)
    if why_not.has(LinearReason.SWITCH_HOLDS_STILL):
        return Verdict(True, why_not)
    if why_not.has(LinearReason.DISCONTINUITY, LinearReason.SWITCH_EMPTIES):
        return _on_a_jump(local) or Verdict(None, why_not)
    return Verdict(None, why_not)


def remark_on_roots(local: Linearisation) -> Note:
    """What the roots describe, if it is not the drift as written."""
    return LinearReason.ROOT_OF_SLIDING_MOTION() if local.equilibrium.sliding else NO_NOTE


def holds_uninfected(scenario: Scenario, point: Equilibrium) -> bool:
    """Whether a switch draws the uninfected to this state, and leaves the infected alone there."""
    system = scenario.system
    if not point.sliding or switches_infection(system, point):
        return False
    local = Linearisation(scenario, point)
    if local.why_no_linear_drift:
        return False
    linear, infected = local.deterministic.linear, infected_indices(system)
    others = [k for k, name in enumerate(linear.names) if system.names.index(name) not in infected]
    return bool(spectrum(linear.restricted(others)).stable)


def switches_infection(system: System, point: Equilibrium) -> bool:
    """Whether the state slides on a switch that the equations of the infected hold too."""
    if not point.sliding:
        return False
    surfaces = point.sliding.surfaces
    drifts, weights = blended(system, surfaces), weight_symbols(len(surfaces))
    return any(drifts[index].has(*weights) for index in infected_indices(system))


def _on_a_jump(local: Linearisation) -> Verdict | None:
    """The drift as written rests there, but jumps beside it, as under a constant removal."""
    scenario, point = local.scenario, local.equilibrium
    sliding = as_written(surfaces_through(scenario, point.state), point.sliding)
    if sliding is None:
        return None
    held = Linearisation(scenario, replace(point, sliding=sliding))
    why_not = held.why_no_linear_drift
    if why_not.has(LinearReason.SWITCH_REPELS):
        return Verdict(False, why_not)
    if why_not.has(LinearReason.BOUNDARY_EQUILIBRIUM, LinearReason.SWITCH_IS_DELAYED):
        return Verdict(None, joined(local.why_no_linear_drift, why_not))
    if not why_not.has(LinearReason.SWITCH_EMPTIES):
        return None
    roots = spectrum(held.deterministic.linear)
    if roots.rightmost is None:
        return Verdict(roots.stable, why_not if roots.stable else joined(why_not, roots.note))
    if roots.stable:
        return Verdict(True, why_not, roots.bound)
    if roots.marginal:
        continuum = NO_NOTE if point.isolated else StabilityReason.ZERO_ROOT_OF_CONTINUUM()
        note = joined(why_not, continuum or StabilityReason.ROOT_ON_AXIS())
        return Verdict(None, note, roots.bound)
    return Verdict(False, joined(why_not, LinearReason.OTHERS_GROW(rate=roots.bound)), roots.bound)


def _under_pulses(local: Linearisation) -> Verdict | None:
    scenario, point = local.scenario, local.equilibrium
    if local.why_no_linear_drift != LinearReason.PULSES_ACT() or point.sliding:
        return None
    system, drift = scenario.system, Linearisation(scenario, point)
    whole = drift.whole(noise=False)
    jacobians = pulse_jacobians(scenario, point.state)
    if whole.has_memory or not np.isfinite(jacobians).all():
        return None
    if why_pulses_may_hide_equilibria(scenario):  # no total can be held fixed
        rows = sorted(set(driving_states(system)) - pulse_counters(system))
        linear, embedding = whole.restricted(rows), np.eye(whole.size)[:, rows]
        if np.delete(jacobians[:, rows], rows, axis=2).any():
            return None
    else:
        linear, embedding = drift.deterministic.linear, np.nan_to_num(drift.deterministic.embedding)
        rows = [system.names.index(name) for name in linear.names]
    found = _kicks(scenario, np.eye(len(rows)) + jacobians[:, rows] @ embedding)
    if found is None or not rows:
        return None
    period, kicks = found
    edges = np.union1d(np.linspace(0, period, _PANELS + 1), [time for time, _ in kicks])
    entries = np.repeat(linear.drift[0].reshape(-1, 1), len(magnus_times(edges)), axis=1)
    exponent, scale = magnus_exponent(entries, edges, kicks)
    if math.isnan(exponent):
        return None
    if abs(exponent) <= SOLVER_ROUNDING * max(scale, 1 / period):
        return Verdict(None, StabilityReason.EXPONENT_ZERO_WITHIN_ERROR(), exponent)
    note = LinearReason.EXPONENT_UNDER_PULSES(exponent=exponent)
    return Verdict(exponent < 0, note, exponent if math.isfinite(exponent) else None)


def _kicks(scenario: Scenario, matrices: Array) -> tuple[float, Kicks] | None:
    """The period that the pulses share, and those that fall within it in their order."""
    pulses = scenario.system.pulses
    periods = [scenario.value(pulse.period) for pulse in pulses]
    period = common_period(2 * math.pi / each for each in periods)
    if period is None or sum(period / each for each in periods) > _MOST_PULSES:
        return None
    due: list[tuple[float, int]] = []
    for number, (pulse, each) in enumerate(zip(pulses, periods, strict=True)):
        for time in scenario.value(pulse.time) + each * np.arange(round(period / each)):
            # Pulses that are due together share one time, so that they act in their written order.
            known = (x for x, _ in due if abs(math.remainder(x - time, period)) < SAME_TIME * each)
            due.append((next(known, period - -time % period), number))
    return period, [(time, matrices[number]) for time, number in sorted(due)]
