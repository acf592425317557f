"""Notes on who counts as a host at the disease-free state, where that may surprise."""

from __future__ import annotations

import math

from epistab._analysis.reproduction.standing import basic
from epistab._errors import InputError, Undecided
from epistab._model.scenario import Scenario
from epistab._reasons import Note, joined
from epistab._reasons.reproduction import ReproductionReason
from epistab._structure.conservation import fed_only_states
from epistab._structure.equilibria.totals import starting_value
from epistab._structure.products import contested_flows

_WORTH_TELLING = 1e-6  # relative difference of the two readings; less is not printed


def other_reading_of_hosts(scenario: Scenario, value: float) -> Note:
    """A note with R0 under the other reading, or nothing if the readings agree."""
    names, notes = scenario.system.names, []
    for source, target, rival in contested_flows(scenario.system):
        if rival not in fed_only_states(scenario.system):
            continue  # what acts on the drift is no mere count
        x, y = names[target], names[rival]
        try:
            swapped = {f"{y}(0)": float(starting_value(scenario, target))}
            other = basic(scenario.with_changes(swapped)).value
        except (Undecided, InputError):
            continue
        if not math.isclose(value, other, rel_tol=_WORTH_TELLING):
            notes.append(
                ReproductionReason.HOSTS_OR_PATHOGEN(
                    pathogen=x, hosts=y, source=names[source], other=other
                )
            )
    return joined(*notes)
