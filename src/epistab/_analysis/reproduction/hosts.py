"""Notes on who counts as a host at the disease-free state, where that may surprise."""

from __future__ import annotations

import math

import numpy as np

from epistab._analysis.reproduction.standing import basic
from epistab._errors import InputError, Undecided
from epistab._model.scenario import Scenario
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.reproduction import ReproductionReason
from epistab._structure.conservation import fed_only_states
from epistab._structure.equilibria.totals import starting_value
from epistab._structure.equilibria.uninfected import first_cases, uninfected_indices, written_start
from epistab._structure.infection import infected_indices, without_possible_predators
from epistab._structure.products import contested_flows, last_stages, products
from epistab._structure.regimes import rescoped
from epistab._structure.terms import drift_terms

_WORTH_TELLING = 1e-6  # relative difference of the two readings; less is not printed
_MATERIAL = 0.02  # the same where one reading is far likelier, so a few first cases bring no note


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
    notes += [_last_stage(scenario, stage, value) for stage in last_stages(scenario.system)]
    return joined(*notes, _predator(scenario, value))


def _predator(scenario: Scenario, value: float) -> Note:
    """Superinfection and a predator that gains all it eats have the same equations."""
    system, reading = scenario.system, without_possible_predators(scenario.system)
    if reading is None:
        return NO_NOTE
    try:
        other = basic(rescoped(scenario, reading)).value
    except (Undecided, InputError):
        other = None
    if other is not None and math.isclose(value, other, rel_tol=_WORTH_TELLING):
        return NO_NOTE
    kept = infected_indices(reading)
    return ReproductionReason.STRAIN_OR_PREDATOR(
        names=tuple(system.names[i] for i in infected_indices(system) if i not in kept),
        infected=tuple(system.names[i] for i in kept),
        other=other,
    )


def _last_stage(scenario: Scenario, stage: int, value: float) -> Note:
    """Whether its first members are hosts or free virus changes the size of a closed population."""
    system, start = scenario.system, written_start(scenario)
    feeding = (term.needs for term in drift_terms(system) if term.state == stage and term.gain)
    source, is_pathogen = min(next(feeding)), stage in products(system)
    if not start[stage] > _MATERIAL * np.nansum(start[list(uninfected_indices(system))]):
        return NO_NOTE
    if not any(source in cases for cases in first_cases(scenario, start).values()):
        return NO_NOTE
    moved = {f"{system.names[stage]}(0)": 0.0}
    if is_pathogen:
        moved[f"{system.names[source]}(0)"] = start[source] + start[stage]
    try:
        other = basic(scenario.with_changes(moved)).value
    except (Undecided, InputError):
        return NO_NOTE
    if math.isclose(value, other, rel_tol=_MATERIAL):
        return NO_NOTE
    name = system.names[stage]
    return ReproductionReason.LAST_STAGE_OR_PATHOGEN(name=name, pathogen=is_pathogen, other=other)
