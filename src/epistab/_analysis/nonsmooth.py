"""The stability of an equilibrium at which the drift jumps.

`linear/sliding.py` says whether paths are held on the switch. If they are, the roots of their
motion along it decide.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from epistab._analysis.linear import Linearisation
from epistab._analysis.roots import spectrum
from epistab._model.scenario import Scenario
from epistab._model.system import System
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.linearisation import LinearReason
from epistab._reasons.stability import StabilityReason
from epistab._structure.equilibria import Equilibrium
from epistab._structure.equilibria.surfaces import (
    as_written,
    blended,
    surfaces_through,
    weight_symbols,
)
from epistab._structure.infection import infected_indices


@dataclass(frozen=True)
class Verdict:
    stable: bool | None
    note: Note
    exponent: float | None = None  # of the deviations that last, where there are any


def nonsmooth_verdict(local: Linearisation) -> Verdict:
    """For a linearisation with a `why_no_linear_drift`, which is the note if nothing is decided."""
    why_not = local.why_no_linear_drift
    if local.scenario.system.regimes or why_not.has(LinearReason.PULSES_ACT):
        return Verdict(None, why_not)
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
