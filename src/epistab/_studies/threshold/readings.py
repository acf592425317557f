"""Each kind of stability at one point, as a verdict and a number that changes sign with it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from epistab._analysis.almost_sure import top_exponent
from epistab._analysis.invasion import invasion
from epistab._analysis.linear import Linearisation
from epistab._analysis.mean_square.exponent import verdict
from epistab._analysis.mean_square.renewal import Renewal, diagonal_blocks
from epistab._analysis.periodic import (
    periodic_almost_sure,
    periodic_mean_square,
    seasons_decide,
    varies_in_time,
)
from epistab._analysis.roots import spectrum
from epistab._analysis.stability import verdict_without_roots
from epistab._errors import Undecided
from epistab._model.scenario import Scenario
from epistab._model.system import memoised
from epistab._reasons import NO_NOTE, Note
from epistab._reasons.infection_free import InfectionFreeReason
from epistab._reasons.invasion import InvasionReason
from epistab._reasons.linearisation import LinearReason
from epistab._reasons.stability import StabilityReason
from epistab._reasons.threshold import ThresholdReason
from epistab._studies.failures import FAILURES, failure_note

_WORDS = {True: "stable", False: "unstable", None: "undecided"}
_CORNERS = (
    LinearReason.DERIVATIVE_DEPENDS_ON_DIRECTION,
    LinearReason.DISCONTINUITY,
    LinearReason.BOUNDARY_EQUILIBRIUM,
)
_OTHER_REGIMES = (InfectionFreeReason.GROWTH_AT_START, InfectionFreeReason.GROWTH_ONCE_EMPTIED)
_WIDTH = 0.1  # only the sign is needed, and a simulation goes on for a while if that is in doubt


@dataclass(frozen=True)
class Reading:
    verdict: str
    excess: float | None = None  # negative where stable
    note: Note = NO_NOTE  # read only where there is no verdict
    method: str = "exact"
    frequency: float = 0.0  # of the rightmost root
    lag: float = 0.0  # the longest
    piece: object = None  # the excess is smooth only among readings that share this
    remark: Note = NO_NOTE  # what the verdict refers to, where that is not the usual

    @property
    def decided(self) -> bool:
        return self.verdict in ("stable", "unstable")

    @property
    def on_corner(self) -> bool:
        return not self.decided and self.note.has(*_CORNERS)

    @property
    def needs_simulation(self) -> bool:
        return self.note.has(ThresholdReason.SIMULATION_NOT_ASKED_FOR)


def guarded(read: Callable[[], Reading]) -> Reading:
    """A point that fails is undecided, and the search goes on."""
    try:
        return read()
    except FAILURES as error:
        return Reading("undecided", note=failure_note(error))


def deterministic(local: Linearisation) -> Reading:
    if local.why_no_linear_drift:
        found = verdict_without_roots(local)
        method = "floquet" if varies_in_time(local.why_no_linear_drift) else "exact"
        return Reading(_WORDS[found.stable], found.exponent, found.note, method)
    linear = local.deterministic.linear
    roots = spectrum(linear)
    if roots.rightmost is None:
        return Reading(_WORDS[roots.stable], note=roots.note)
    return Reading(
        _WORDS[roots.stable],
        roots.bound,
        StabilityReason.EXPONENT_ZERO_WITHIN_ERROR()
        if local.equilibrium.isolated
        else StabilityReason.ZERO_ROOT_OF_CONTINUUM(),
        frequency=roots.rightmost.imag,
        lag=max(lag.reach(0.01) for lag in linear.lags[1:]) if linear.has_memory else 0.0,
    )


def mean_square(local: Linearisation) -> Reading:
    """The spectral radius passes 1 where the exponent passes 0, and costs far less."""
    return _mean_square(local.scenario, local)


@memoised
def _mean_square(_scenario: Scenario, local: Linearisation) -> Reading:
    if seasons_decide(local):
        found = periodic_mean_square(local, margin=False)
        return Reading(_WORDS[found.stable], found.exponent, found.note, "floquet")
    if unjudged := _without_linear_noise(local):
        return unjudged
    blocks = [Renewal(block) for block in diagonal_blocks(local.stochastic.linear)]
    stable, note = verdict(blocks)
    try:
        radius = max((block.spectral_radius for block in blocks), default=0.0)
    except Undecided:
        return Reading(_WORDS[stable], note=note)
    return Reading(_WORDS[stable], 1 - 2 / (1 + radius), note)


def almost_sure(local: Linearisation, seed: int, simulate: bool) -> Reading:
    if seasons_decide(local):
        exponent = partial(periodic_almost_sure, local)
    elif unjudged := _without_linear_noise(local):
        return unjudged
    else:
        exponent = partial(top_exponent, local.stochastic.linear)
    found = exponent(seed=seed, simulate=False)
    if found.stable is None and found.exponent is None:
        if mean_square(local).verdict == "stable":
            return Reading("stable")
        if not simulate:
            return Reading("undecided", note=_or_simulation(found.note))
        found = exponent(seed=seed, width=_WIDTH)
    return Reading(_WORDS[found.stable], found.exponent, found.note, found.method or "exact")


def rare_infection(scenario: Scenario, seed: int, simulate: bool) -> Reading:
    """Stable where it dies out."""
    found = invasion(scenario, seed=seed, width=_WIDTH if simulate else 0.01, simulate=simulate)
    if found.note.has(InvasionReason.EXPONENT_INFINITE) and math.isinf(found.exponent or 0):
        return Reading(_WORDS[found.exponent == -math.inf])
    if found.interval is None or not math.isfinite(found.exponent or 0):
        return Reading("undecided", note=found.note if simulate else _or_simulation(found.note))
    low, high = found.interval
    stable = True if high < 0 else False if low > 0 else None
    note = StabilityReason.EXPONENT_ZERO_WITHIN_ERROR()
    remark = Note(tuple(x for x in found.note.reasons if x.code in _OTHER_REGIMES))
    return Reading(_WORDS[stable], found.exponent, note, found.method or "exact", remark=remark)


def _or_simulation(note: Note) -> Note:
    needed = note.has(StabilityReason.NEEDS_SIMULATION, InvasionReason.INVASION_NEEDS_SIMULATION)
    return ThresholdReason.SIMULATION_NOT_ASKED_FOR() if needed else note


def _without_linear_noise(local: Linearisation) -> Reading | None:
    if not local.noise_vanishes:
        return Reading("not_applicable", note=StabilityReason.NOISE_DOES_NOT_VANISH())
    return (
        Reading("undecided", note=local.why_no_linear_noise) if local.why_no_linear_noise else None
    )
