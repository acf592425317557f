"""The layers of a map. Their names are a promise: see docs/sweep.md before a change."""

from __future__ import annotations

import math
from typing import cast

from epistab._reasons import NO_NOTE, Note, joined
from epistab._structure.regimes import plain_indices
from epistab._studies.sweep.dial import Dial
from epistab._studies.sweep.plan import Plan

Cell = float | str | Note
Row = dict[str, Cell]

KINDS = ("disease_free", "endemic")
FAILED = "failed"
NOTE_LAYERS = ("failure", "note")


def blank_row(plan: Plan) -> Row:
    """Every layer, as it stands at a point where nothing could be computed."""
    names = plan.scenario.system.names
    row = _numbers(moved_layer(plan.dial)) if plan.dial else {}
    row |= _numbers("reproduction_number", "endemic_count", "endemic_stable_count")
    for kind in KINDS:
        row |= _numbers(*(f"{kind}_state_{names[i]}" for i in plain_indices(plan.scenario.system)))
        row[f"{kind}_deterministic"] = FAILED
        row |= _numbers(f"{kind}_root_real", f"{kind}_root_imaginary")
        row[f"{kind}_mean_square"] = FAILED
        row |= _numbers(f"{kind}_noise_margin")
        if plan.almost_sure:
            row[f"{kind}_almost_sure"] = FAILED
            row |= _numbers(f"{kind}_exponent", f"{kind}_exponent_error")
    if plan.almost_sure:
        row |= {"invasion": FAILED} | _numbers("invasion_exponent", "invasion_exponent_error")
    for layer in claim_layers(plan):
        row |= {layer: FAILED} | _numbers(f"{layer}_slack")
    if plan.sampling:
        if plan.sampling.extinct_below is not None:
            row |= _numbers("extinct", "extinct_error")
        row |= _numbers("went_negative", "went_negative_error", "paths_failed", "dt")
        row |= _numbers(*(f"final_{part}_{name}" for name in names for part in ("mean", "error")))
    return row | dict.fromkeys(NOTE_LAYERS, NO_NOTE)


def moved_layer(dial: Dial) -> str:
    return f"moved_{dial.parameter}"


def claim_layers(plan: Plan) -> list[str]:
    return [f"claim{number}" for number in range(1, len(plan.claims) + 1)]


def verdict_layers(plan: Plan, kind: str) -> list[str]:
    senses = ["deterministic", "mean_square", *(["almost_sure"] if plan.almost_sure else [])]
    return [f"{kind}_{sense}" for sense in senses]


def add_note(row: Row, note: Note, layer: str = "note") -> None:
    if note:
        row[layer] = joined(cast(Note, row[layer]), note)


def _numbers(*names: str) -> Row:
    return dict.fromkeys(names, math.nan)
