"""Whether R0 rests on counting as hosts a state that could as well be shed pathogen."""

from __future__ import annotations

import math

from epistab._analysis.reproduction.value import Undefined, threshold
from epistab._errors import InputError
from epistab._model.equilibria.populations import contested_flows
from epistab._model.scenario import Scenario

_WORTH_TELLING = 0.01  # relative difference between the two readings


def doubt_about_hosts(scenario: Scenario, value: float) -> str:
    """A note with R0 under the other reading, or nothing if the readings agree."""
    names, notes = scenario.system.names, []
    for source, target, rival in contested_flows(scenario.system):
        x, y = names[target], names[rival]
        try:
            other = threshold(scenario.with_changes({f"{x}(0)": 0})).value
        except (Undefined, InputError):
            continue
        if not math.isclose(value, other, rel_tol=_WORTH_TELLING):
            notes.append(
                f"The equations have two readings, as both {x} and {y} gain what {names[source]} "
                f"loses. This value counts {x}(0) among the hosts. If {x} holds no hosts, as with "
                f"pathogen in water, R0 is {other:.6g}: to say so, give the gain of {x} a rate "
                "parameter of its own."
            )
    return " ".join(notes)
