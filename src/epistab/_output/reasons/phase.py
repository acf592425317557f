"""The sentences that say why a phase plane lacks one of its parts."""

from __future__ import annotations

from epistab._output.reasons.wording import Sentences
from epistab._reasons.phase import PhaseReason

SENTENCES: Sentences = {
    PhaseReason.PLANE_OF_OUTPUT: (
        "The phase plane shows only the trajectory, since {name} is an output and has no "
        "differential equation."
    ),
    PhaseReason.PLANE_OF_LARGE_MODEL: (
        "The phase plane shows only the trajectory, since the model has more than {most} states."
    ),
    PhaseReason.PLANE_WITH_REGIMES: (
        "The phase plane shows only the trajectory, since each regime has its own nullclines and "
        "equilibria."
    ),
    PhaseReason.NO_DIRECTION_FIELD: (
        "The phase plane has no direction field, since {x} and {y} alone do not settle the "
        "direction."
    ),
    PhaseReason.PLANE_CHANGES_IN_TIME: (
        "No nullcline is drawn for {names}, since the rates change with time."
    ),
    PhaseReason.PLANE_NOT_CLOSED: (
        "No nullcline is drawn for {names}, since states that are not shown also matter."
    ),
    PhaseReason.PLANE_WITH_DELAY: "For {names} the nullcline is that without the delay.",
    PhaseReason.PLANE_WITH_OTHERS_AT_REST: (
        "For {names} the nullcline is that with {resting} at rest."
    ),
    PhaseReason.NULLCLINE_ONLY_A_GUIDE: "The trajectory may cross such a curve in any direction.",
    PhaseReason.PLANES_DIFFER: (
        "The phase plane leaves out the direction field and the nullclines that are not the same "
        "for all the runs."
    ),
    PhaseReason.EQUILIBRIA_MOVED_BY_INTERVENTION: (
        "The phase plane shows no equilibria, since an intervention moves them."
    ),
    PhaseReason.EQUILIBRIA_NOT_DRAWN: "The phase plane shows no equilibria: {why}",
    PhaseReason.EQUILIBRIA_MAY_BE_MISSING: (
        "The phase plane may lack some equilibria, since it is not proved that all were found."
    ),
    PhaseReason.EQUILIBRIUM_OFF_THE_PICTURE: (
        "The equilibrium at {place} lies outside the phase plane as drawn."
    ),
}
