"""Every layer at one point. A part that fails leaves its layers blank and the others stand."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from epistab._analysis.almost_sure.exponent import AlmostSure, top_exponent
from epistab._analysis.invasion import Invasion, invasion
from epistab._analysis.linear import Linearisation, linearise
from epistab._analysis.periodic import periodic_almost_sure, periodic_mean_square, varies_in_time
from epistab._analysis.reproduction import reproduction_note, reproduction_value
from epistab._analysis.roots import spectrum
from epistab._analysis.stability import verdict_without_roots
from epistab._claims.claim import Claim
from epistab._errors import InputError
from epistab._model.scenario import Scenario
from epistab._reasons import NO_NOTE, Note
from epistab._reasons.stability import StabilityReason
from epistab._reasons.sweep import SweepReason
from epistab._structure.equilibria import Equilibrium, find_equilibria
from epistab._structure.regimes import plain_indices
from epistab._studies.failures import FAILURES, failure_note
from epistab._studies.sweep.family import Family
from epistab._studies.sweep.layers import (
    KINDS,
    Row,
    add_note,
    blank_row,
    claim_layers,
    moved_layer,
    verdict_layers,
)
from epistab._studies.sweep.plan import Plan
from epistab._studies.sweep.second_moments import verdict_and_margin

_WORDS = {True: "stable", False: "unstable", None: "undecided"}


class Surveyor:
    """Computes points one after another, and keeps what neighbours can share."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._blank = plan, blank_row(plan)
        self._family = Family(plan.scenario)
        self._claim_families = {base.system: Family(base) for _, base in plan.claims}

    def row(self, index: int) -> Row:
        plan, row = self._plan, dict(self._blank)
        with _marking_failure(row):
            values = plan.changes(plan.values_at(index))
            scenario = self._family.at(values)
            with _marking_failure(row):
                self._stability(scenario, row)
            if plan.almost_sure:
                with _marking_failure(row):
                    _invasion(scenario, plan.seed, row)
            for layer, (claim, base) in zip(claim_layers(plan), plan.claims, strict=True):
                with _marking_failure(row):
                    _claim(claim, self._claim_families[base.system].at(values), layer, row)
            if plan.dial:
                row[moved_layer(plan.dial)] = values[plan.dial.parameter]
            if plan.sampling:
                from epistab._studies.sweep.sampled import sample

                sample(scenario, plan.sampling, plan.seed, row)
        return row

    def _stability(self, scenario: Scenario, row: Row) -> None:
        shared = self._family.shared
        if "drift" not in shared:
            found = dict(self._blank)
            shared["drift"] = _without_noise(self._plan, scenario, found), found
        points, found = shared["drift"]
        row.update(found)
        for kind, point in points.items():
            with _marking_failure(row):
                _with_noise(self._plan, linearise(scenario, point), kind, shared, row)


@contextmanager
def _marking_failure(row: Row) -> Iterator[None]:
    """For what the values at a point can cause. Any other error is ours, and ends the sweep."""
    try:
        yield
    except FAILURES as error:
        add_note(row, failure_note(error), "failure")


def _without_noise(plan: Plan, scenario: Scenario, row: Row) -> dict[str, Equilibrium]:
    """Returns the equilibria that the layers describe."""
    with _marking_failure(row):
        value = reproduction_value(scenario)
        row["reproduction_number"] = math.nan if value is None else value
        add_note(row, reproduction_note(scenario))
    found = find_equilibria(scenario)
    free = [point for point in found.points if point.kind == "disease_free"]
    endemic = [point for point in found.points if point.kind == "endemic"]
    row["endemic_count"] = len(endemic)
    if any(point.kind == "other" for point in found.points):
        add_note(row, SweepReason.NO_INFECTION_TO_MAP())
    if not found.complete:
        add_note(row, SweepReason.MAPPED_EQUILIBRIA_UNPROVED())
    if len(endemic) > 1:
        add_note(row, SweepReason.SEVERAL_ENDEMIC_MAPPED())
    chosen = {}
    for kind, points in zip(KINDS, (free[:1], endemic[-1:]), strict=True):
        if not points:
            row.update(dict.fromkeys(verdict_layers(plan, kind), "absent"))
            continue
        point = chosen[kind] = points[0]
        add_note(row, NO_NOTE if point.isolated else point.note)
        for index in plain_indices(scenario.system):
            row[f"{kind}_state_{scenario.system.names[index]}"] = float(point.state[index])
        with _marking_failure(row):
            row[f"{kind}_deterministic"], root, note = _roots(scenario, point)
            row[f"{kind}_root_real"], row[f"{kind}_root_imaginary"] = root.real, root.imag
            add_note(row, note)
    with _marking_failure(row):
        verdicts = [_roots(scenario, point)[0] for point in endemic[:-1]]
        verdicts.append(str(row["endemic_deterministic"]))
        if not {"undecided", "failed"} & set(verdicts):
            row["endemic_stable_count"] = verdicts.count("stable")
    return chosen


def _roots(scenario: Scenario, point: Equilibrium) -> tuple[str, complex, Note]:
    local, unknown = linearise(scenario, point), complex(math.nan, math.nan)
    if local.why_no_linear_drift:
        found = verdict_without_roots(local)
        return _WORDS[found.stable], unknown, found.note
    roots = spectrum(local.deterministic.linear)
    note = StabilityReason.ROOT_ON_AXIS() if roots.marginal else NO_NOTE
    root = unknown if roots.rightmost is None else roots.rightmost
    return _WORDS[roots.stable], root, roots.note or note


def _with_noise(
    plan: Plan, local: Linearisation, kind: str, shared: dict[Any, Any], row: Row
) -> None:
    if (unjudged := _without_linear_noise(local, kind)) and not varies_in_time(unjudged[1]):
        row.update(dict.fromkeys(verdict_layers(plan, kind)[1:], unjudged[0]))
        add_note(row, unjudged[1])
        return
    if unjudged:
        square = periodic_mean_square(local)
        stable, margin, note = square.stable, square.noise_margin, square.note
        if margin is None:
            margin = math.inf if note.has(StabilityReason.NOISE_MARGIN_UNLIMITED) else math.nan
        exponent = partial(periodic_almost_sure, local)
    else:
        stable, margin, note = verdict_and_margin(local.stochastic.linear, shared)
        exponent = partial(top_exponent, local.stochastic.linear)
    row[f"{kind}_noise_margin"] = margin
    row[f"{kind}_mean_square"] = _WORDS[stable]
    add_note(row, note)
    if plan.almost_sure:
        # Mean-square stability implies almost-sure stability, so no simulation is needed there.
        found = exponent(seed=plan.seed, simulate=not stable)
        row[f"{kind}_almost_sure"] = _WORDS[stable or found.stable]
        _exponent(found, f"{kind}_exponent", row)


def _without_linear_noise(local: Linearisation, kind: str) -> tuple[str, Note] | None:
    """The verdict and its reason, where the noise has no linearisation to judge."""
    try:
        if not local.noise_vanishes:
            return "not_applicable", StabilityReason.NOISE_DOES_NOT_VANISH(kind=kind)
    except InputError as error:
        return "undecided", StabilityReason.NOISE_CANNOT_BE_JUDGED(problem=error.problem)
    return ("undecided", local.why_no_linear_noise) if local.why_no_linear_noise else None


def _exponent(found: AlmostSure | Invasion, layer: str, row: Row) -> None:
    add_note(row, NO_NOTE if found.formula else found.note)  # a map shows no formulas
    if found.exponent is not None and found.interval is not None:
        row[layer] = found.exponent
        row[f"{layer}_error"] = max(abs(end - found.exponent) for end in found.interval)


def _invasion(scenario: Scenario, seed: int, row: Row) -> None:
    found = invasion(scenario, seed=seed)
    low, high = found.interval or (0.0, 0.0)
    row["invasion"] = "invades" if low > 0 else "dies_out" if high < 0 else "undecided"
    _exponent(found, "invasion_exponent", row)


def _claim(claim: Claim, scenario: Scenario, layer: str, row: Row) -> None:
    from epistab._studies.claims.trial import Bench

    # What `condition_holds` judges, with the margin that a smooth boundary needs.
    gate = Bench(claim, scenario, 0, {}).trial({}).gate
    met = False if gate.undefined else gate.value
    row[layer] = {True: "met", False: "not_met", None: "undecided"}[met]
    row[f"{layer}_slack"] = math.nan if gate.undefined else gate.margin
    add_note(row, gate.note if met is None else NO_NOTE)
