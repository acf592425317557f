"""For each compartment, whether it can cross zero, and why."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import sympy as sp

from epistab._algebra.intervals import ZERO, Singular
from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._analysis.positivity import faces, forms, regions, values
from epistab._analysis.positivity.events import landing_witness, lands_safely
from epistab._analysis.positivity.faces import Motion
from epistab._analysis.positivity.ranges import Ranges
from epistab._analysis.positivity.witnesses import Witness, find_witness
from epistab._errors import InputError, note_of
from epistab._model.printing import to_text
from epistab._model.rewriting import parts_of
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._model.timeline import triggered_parameters
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.positivity import PositivityReason
from epistab._reasons.triggers import TriggerReason
from epistab._structure.start import history

_LONGEST_TERM = 160
_OLDEST_HISTORY = 1000  # how far back a history is searched for negative values


@dataclass(frozen=True)
class Positivity:
    """A witness gives the values that matter, by the names they have in the model."""

    verdict: Literal["holds", "fails", "unknown"]
    note: Note
    witness: dict[str, float] | None = None


@memoised
def positivity(scenario: Scenario) -> dict[str, Positivity]:
    """Whether each compartment can cross zero while the others are non-negative."""
    system = scenario.system
    names = [state.symbol for state in system.states if not state.real]
    try:
        found = {name: _judge(scenario, name) for name in names}
    except InputError as error:
        return {name.name: Positivity("unknown", note_of(error)) for name in names}
    unproved = [name for name in names if found[name].verdict != "holds"]
    if unproved and values.has_close_call(scenario):
        for name in unproved:
            if _judge(values.up_to_rounding(scenario), name).verdict != found[name].verdict:
                found[name] = Positivity("unknown", PositivityReason.SIGN_WITHIN_ROUNDING())
    remarks = _negative_starts(scenario)
    return {
        name.name: replace(item, note=joined(item.note, remarks.get(name.name)))
        for name, item in found.items()
    }


def _judge(scenario: Scenario, name: sp.Symbol) -> Positivity:
    motion = faces.motions(scenario.system, faces.aliases(scenario))[name]
    found = _with_events(scenario, name, _between_events(scenario, name, motion))
    if found.verdict == "fails" and _is_within_reach(scenario.system, name):
        note = joined(found.note, TriggerReason.TRIGGER_MAY_PREVENT_CROSSING())
        return Positivity("unknown", note)
    return found


def _is_within_reach(system: System, name: sp.Symbol) -> bool:
    """Whether a trigger changes this state, or anything in its equation."""
    changed = {target for item in system.triggers for target, _ in item.changes}
    if not changed:
        return False
    state = system.states[system.symbols.index(name)]
    parts = [name, *parts_of(state), *(jump.rate for jump in system.jumps)]
    read = system.at_rest(sp.Tuple(*parts)).free_symbols
    return not read.isdisjoint(changed | triggered_parameters(system))


def _between_events(scenario: Scenario, name: sp.Symbol, motion: Motion) -> Positivity:
    face = faces.orthant(scenario).where({name: ZERO})
    label, noisy = name.name, bool(motion.noise)
    if faces.is_closed(face, motion):
        return Positivity("holds", PositivityReason.INWARD_AT_ZERO(name=label, noisy=noisy))
    if faces.is_repelled(face, motion, name):
        return Positivity("holds", PositivityReason.REPELLED_FROM_ZERO(name=label, noisy=noisy))
    region = None if faces.is_loud(face, motion) else regions.holding_region(scenario, name, motion)
    if region:
        limits = regions.describe(scenario, region)
        note = PositivityReason.INWARD_WITHIN_REGION(name=label, noisy=noisy, limits=limits)
        return Positivity("holds", note)
    if witness := find_witness(scenario, name, motion):
        return Positivity("fails", _why_it_fails(scenario.system, name, witness), witness.values)
    return Positivity("unknown", _why_unknown(face, label, motion))


def _with_events(scenario: Scenario, name: sp.Symbol, between: Positivity) -> Positivity:
    """Jumps and resets can cross zero without touching it."""
    system, label = scenario.system, name.name
    if between.verdict == "fails":
        return between
    sizes = zip(system.jumps, system.states[system.symbols.index(name)].jumps, strict=True)
    landings = [(jump, name + size) for jump, size in sizes if size != 0]
    for jump, landing in landings:
        idle = values.enclosed(scenario, jump.rate) == ZERO
        if idle or lands_safely(scenario, landing):
            continue
        shown = _shown(system, landing)
        if (witness := landing_witness(scenario, landing, jump.rate)) is not None:
            note = PositivityReason.JUMP_BELOW_ZERO(jump=jump.name, name=label, landing=shown)
            return Positivity("fails", note, witness)
        note = PositivityReason.JUMP_SIGN_UNKNOWN(jump=jump.name, name=label, landing=shown)
        between = Positivity("unknown", note)
    if between.verdict != "holds":
        return between
    notes = [between.note, PositivityReason.NO_JUMP_BELOW_ZERO() if landings else NO_NOTE]
    for item in system.interventions:
        value = dict(item.changes).get(name)
        if value is not None and not faces.never_negative(faces.orthant(scenario), value):
            shown = _shown(system, value)
            note = PositivityReason.INTERVENTION_SIGN_UNKNOWN(name=label, value=shown)
            return Positivity("unknown", note)
    if any(x in scenario.values for item in system.interventions for x, _ in item.changes):
        notes.append(PositivityReason.POSITIVE_BEFORE_INTERVENTIONS())
    return Positivity("holds", joined(*notes))


def _why_it_fails(system: System, name: sp.Symbol, witness: Witness) -> Note:
    label, term = name.name, _shown(system, witness.term)
    far = PositivityReason.DISTANT_WITNESS() if witness.distant else NO_NOTE
    if witness.by_noise:
        return joined(PositivityReason.NOISE_AT_ZERO(name=label, term=term), far)
    note = PositivityReason.OUTFLOW_AT_ZERO(name=label, term=term, stratonovich=system.stratonovich)
    if forms.variables_in(system, witness.term).isdisjoint(system.memory_symbols):
        return joined(note, far)
    if _repeats_an_inflow(system, name):
        return joined(note, PositivityReason.OUTFLOW_REPEATS_INFLOW(name=label), far)
    return joined(note, PositivityReason.OUTFLOW_SET_BY_PAST(name=label), far)


@memoised
def _repeats_an_inflow(system: System, name: sp.Symbol) -> bool:
    """Whether the drift holds one term twice, at different times, as a fixed period has it."""
    drift = system.states[system.symbols.index(name)].drift
    shapes = [
        resting
        for shape in forms.rates_by_shape(system, drift)
        for resting in forms.rates_by_shape(system, system.at_rest(shape))
        if resting not in (name, 1)
    ]
    return len(set(shapes)) < len(shapes)


@memoised
def _shown(system: System, term: sp.Expr) -> str:
    text = to_text(term, system)
    return text if len(text) <= _LONGEST_TERM else f"{text[:_LONGEST_TERM]}..."


def _why_unknown(face: Ranges, label: str, motion: Motion) -> Note:
    for index, part in enumerate([motion.drift, *motion.noise.values()]):
        try:
            face(part)
        except Singular:
            return PositivityReason.SINGULAR_AT_ZERO(name=label, in_noise=index > 0)
    if faces.is_silent(face, motion):
        worst = min(sp.Add.make_args(motion.drift), key=lambda term: face(term).low)
        term = _shown(face.scenario.system, worst)
        return PositivityReason.DRIFT_SIGN_UNKNOWN(name=label, term=term)
    if any(map(math.isnan, values.floats(face.scenario))):
        return PositivityReason.NOISE_CENTRE_UNKNOWN(name=label)
    return PositivityReason.NOISE_AT_ZERO_UNKNOWN(name=label)


def _negative_starts(scenario: Scenario) -> dict[str, Note]:
    system, starts = scenario.system, values.float_start(scenario)
    if starts is None:
        return {}
    remarks = {}
    if system.has_memory and any(state.history is not None for state in system.states):
        oldest = min(regions.past_ages(scenario).high, _OLDEST_HISTORY)
        times = -int(oldest.numerator) / int(oldest.denominator) * np.linspace(0, 1, 200) ** 2
        for name, row in zip(system.names, history(scenario, times), strict=True):
            if (row < -RESULT_ROUNDING * abs(row).max()).any():
                remarks[name] = PositivityReason.HISTORY_BELOW_ZERO(name=name)
    for name, state, value in zip(system.names, system.symbols, starts.tolist(), strict=True):
        if value < 0 and values.start_of(scenario, state).high < 0:
            remarks[name] = PositivityReason.STARTS_BELOW_ZERO(name=name, value=value)
    return remarks
