"""Uninfected that grow for ever, or never settle.

Where only proportions matter, as with standard incidence, the infected equations may still have a
limit. It tells whether the number of cases grows. Their share grows only if they outpace the hosts.
"""

from __future__ import annotations

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import AGREEMENT
from epistab._analysis.infection_free.emptied import infected_jacobian, possible_hosts
from epistab._analysis.infection_free.fate import Fate
from epistab._model.scenario import Scenario
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.infection_free import InfectionFreeReason
from epistab._reasons.note import Code
from epistab._structure.equilibria import disease_free_state
from epistab._structure.equilibria.rest import depends_on_time
from epistab._structure.equilibria.uninfected import free_rates

# A quantity has a limit if it changes by less than this share over the later half of the growth.
# Under exponential growth its last value is then closer by as much again.
LIMIT = 1e-5
# Factors of growth over that half: the least of a state that is named, and of an exponential one.
_GROWING, _EXPONENTIAL = 1.01, 1e3


def far_state(scenario: Scenario, found: Fate) -> Array | None:
    """A late state of a plain drift whose infected equations have reached their limit there."""
    system, path = scenario.system, found.followed
    disturbed = system.noises or system.jumps or system.regimes or system.pulses
    if path is None or path.earlier is None or disturbed or depends_on_time(system):
        return None
    late = np.where(path.gone, 0.0, path.state)
    before, after = (infected_jacobian(scenario, state) for state in (path.earlier, late))
    # The solver holds the proportions to about 1e-9, so the two can agree no better than that.
    return late if (abs(after - before) <= AGREEMENT * abs(after).max()).all() else None


def share_note(scenario: Scenario, found: Fate) -> Note:
    """With the hosts' rate of growth, if they grow exponentially and without delay."""
    system, path, hosts = scenario.system, found.followed, possible_hosts(scenario.system)
    if path is None or path.earlier is None or system.has_memory:
        return InfectionFreeReason.CASES_NOT_THEIR_SHARE()
    if not path.state[hosts].sum() > _EXPONENTIAL * path.earlier[hosts].sum():
        return InfectionFreeReason.CASES_NOT_THEIR_SHARE()
    rates = free_rates(system, tuple(hosts))(path.state, [0.0], scenario.parameter_values)
    rate = float(rates.sum() / path.state[hosts].sum())
    return InfectionFreeReason.CASES_NOT_THEIR_SHARE(rate=rate)


def why_restless(scenario: Scenario, found: Fate, no_equilibrium: Code) -> Note:
    """Why the uninfected reach no equilibrium. The code is for a model that has none."""
    system, path, note = scenario.system, found.followed, NO_NOTE
    if path is not None and path.earlier is not None:
        growing = np.flatnonzero(abs(path.state) > _GROWING * abs(path.earlier))
        names = tuple(system.names[index] for index in growing)
        note = InfectionFreeReason.UNINFECTED_GROW_FOR_EVER(names=names)
    elif found.kind == "unsettled":
        note = InfectionFreeReason.UNINFECTED_NEVER_SETTLE()
    if not note:
        return no_equilibrium()
    return note if disease_free_state(scenario) else joined(note, no_equilibrium(explained=True))
