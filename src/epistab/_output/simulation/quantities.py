"""What can be drawn over time: states, outputs, and the effective reproduction number."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from epistab._engine.outputs import reported_names
from epistab._errors import InputError, Undecided
from epistab._model.members import family_name
from epistab._model.scenario import Scenario
from epistab._output.plot import chosen_names
from epistab._output.reasons import said
from epistab._structure.start import initial_state

EFFECTIVE = "effective_reproduction_number"
_SPELLINGS = ("Rt", "R_t", EFFECTIVE)


def chosen_quantities(wanted: Iterable[str], scenarios: Sequence[Scenario]) -> list[list[str]]:
    """The names that each wanted one stands for. A model's own Rt wins."""
    systems = [scenario.system for scenario in scenarios]
    known = list(dict.fromkeys(name for system in systems for name in reported_names(system)))
    formulas = {family_name(name) for system in systems for name, _ in system.expressions}
    formulas |= {name for scenario in scenarios for name in scenario.named_values}
    groups = []
    for name in dict.fromkeys(wanted):
        reported = name in known or name in map(family_name, known)
        if name in formulas and not reported:
            raise InputError(
                f"the run does not record {name}, so it cannot be drawn",
                f"Add the line `output: {name}` to the model.",
            )
        if name in _SPELLINGS and not reported:
            for scenario in scenarios:
                _require_effective(scenario)
            groups.append([EFFECTIVE])
        else:
            groups.append(chosen_names([name], known))
    return groups


def _require_effective(scenario: Scenario) -> None:
    from epistab._analysis.reproduction.effective import effective_numbers

    try:
        effective_numbers(scenario, np.zeros(1), initial_state(scenario)[None])
    except Undecided as error:
        raise InputError("Rt cannot be drawn for this model", said(error.note)) from None
