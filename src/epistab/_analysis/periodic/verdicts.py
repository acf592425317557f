"""Each kind of stability as the growth rate of a linear model with seasons or pulses.

Without noise it is the Floquet exponent of the deviations. In mean square it is that of their
second moments. The almost-sure one is found as for a rare infection.
"""

from __future__ import annotations

import math

from epistab._algebra.tolerances import AGREEMENT
from epistab._analysis.almost_sure import AlmostSure
from epistab._analysis.invasion import Invasion, invasion
from epistab._analysis.linear import Linearisation
from epistab._analysis.mean_square import MeanSquare
from epistab._analysis.nonsmooth import Verdict
from epistab._analysis.periodic.deviations import deviations, with_same_values
from epistab._analysis.periodic.second_moments import INTENSITY, coupled_groups, second_moments
from epistab._errors import Undecided
from epistab._model.scenario import Scenario
from epistab._model.system import memoised
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.invasion import InvasionReason
from epistab._reasons.linearisation import LinearReason
from epistab._reasons.stability import StabilityReason
from epistab._structure.regimes import joint_chain

_MOST_MOMENTS = 80  # in one group: those of 12 coupled states
_LARGEST_INTENSITY = 4.0**20  # noise that still does no harm at this is taken to do none


def varies_in_time(why_not_linear: Note) -> bool:
    """Whether this is what stands in the way of a linearisation with constant coefficients."""
    rough = LinearReason.DRIFT_NOT_DIFFERENTIABLE, LinearReason.NOISE_NOT_DIFFERENTIABLE
    return not why_not_linear.has(*rough) and why_not_linear.has(
        LinearReason.DRIFT_CHANGES_WITH_TIME,
        LinearReason.LINEARISED_NOISE_CHANGES_WITH_TIME,
        LinearReason.JUMP_RATE_CHANGES_WITH_TIME,
        LinearReason.PULSES_ACT,
    )


def seasons_decide(local: Linearisation) -> bool:
    """Whether the noise vanishes, and the stochastic verdicts are those of this module."""
    return local.noise_vanishes and varies_in_time(local.why_no_linear_noise)


def floquet(local: Linearisation) -> Verdict:
    try:
        found = _growth(_deviations(local.scenario, local, False))
    except Undecided as reason:
        return Verdict(None, joined(local.why_no_linear_drift, reason.note))
    return Verdict(_decays(found), _remarks(found), found.exponent)


def periodic_almost_sure(
    local: Linearisation, *, seed: int, width: float = 0.01, simulate: bool = True
) -> AlmostSure:
    """Where the noise vanishes."""
    try:
        linear = _deviations(local.scenario, local, True)
        found = _growth(linear, seed=seed, width=width, simulate=simulate)
    except Undecided as reason:
        note = reason.note
        if note.has(InvasionReason.INVASION_NEEDS_SIMULATION):
            note = StabilityReason.NEEDS_SIMULATION()
        return AlmostSure(None, None, None, None, None, note)
    method = "quadrature" if found.method == "floquet" else found.method
    return AlmostSure(_decays(found), found.exponent, found.interval, method, None, _remarks(found))


def periodic_mean_square(local: Linearisation, margin: bool = True) -> MeanSquare:
    """Where the noise vanishes."""
    try:
        moments = _moments(_deviations(local.scenario, local, True))
        found = _growth(moments)
    except Undecided as reason:
        return MeanSquare(None, None, None, (), reason.note)
    factor, note = None, NO_NOTE
    try:
        if margin and (factor := _noise_margin(moments)) is None:
            note = StabilityReason.NOISE_MARGIN_UNLIMITED()
    except Undecided as reason:
        note = joined(StabilityReason.NOISE_MARGIN_UNDECIDED(), reason.note)
    return MeanSquare(_decays(found), found.exponent, factor, (), joined(_remarks(found), note))


@memoised
def _deviations(scenario: Scenario, local: Linearisation, noise: bool) -> Scenario:
    if local.equilibrium.sliding:
        raise Undecided(StabilityReason.NO_PERIODIC_LINEARISATION())
    return deviations(scenario, local.equilibrium, noise)


def _moments(linear: Scenario) -> Scenario:
    system = linear.system
    if system.has_memory:
        raise Undecided(StabilityReason.PERIODIC_MEAN_SQUARE_WITH_DELAY())
    modes = tuple(joint_chain(linear, system.regimes)[0])
    size = max(map(len, coupled_groups(system)))
    if math.comb(size + 1, 2) * len(modes) > _MOST_MOMENTS:
        raise Undecided(StabilityReason.TOO_MANY_PERIODIC_MOMENTS(most=_MOST_MOMENTS))
    return with_same_values(linear, second_moments(system, modes), {INTENSITY.name: 1.0})


def _growth(
    linear: Scenario, seed: int = 0, width: float = 0.01, simulate: bool = False
) -> Invasion:
    found = invasion(linear, seed=seed, width=width, simulate=simulate)
    if found.exponent is None:
        raise Undecided(found.note)
    return found


def _decays(found: Invasion) -> bool | None:
    low, high = found.interval or (0.0, 0.0)
    return True if high < 0 else False if low > 0 else None


def _remarks(found: Invasion) -> Note:
    if _decays(found) is None and found.method == "simulation":
        return StabilityReason.SIMULATED_SIGN_UNKNOWN()
    final = found.note.has(InvasionReason.FOR_FINAL_RATES)
    return joined(
        StabilityReason.FOR_THE_RATES_IN_THE_END()
        if final
        else StabilityReason.OVER_WHOLE_PERIODS(),
        StabilityReason.EXPONENT_ZERO_WITHIN_ERROR() if _decays(found) is None else NO_NOTE,
    )


def _noise_margin(moments: Scenario) -> float | None:
    """The factor on the noise at which the second moments stop decaying."""
    from scipy.optimize import brentq

    def exponent(intensity: float) -> float:
        return _growth(moments.with_changes({INTENSITY.name: intensity})).exponent or 0.0

    low, high, quiet = 0.0, 1.0, exponent(0.0)
    if quiet >= 0:
        return 0.0
    while (value := exponent(high)) < 0:
        if value == quiet and high == 1.0 and exponent(_LARGEST_INTENSITY) == quiet:
            return None
        if high >= _LARGEST_INTENSITY:
            return None
        low, high = high, 4 * high
    return math.sqrt(brentq(exponent, low, high, xtol=math.ulp(0.0), rtol=AGREEMENT))
