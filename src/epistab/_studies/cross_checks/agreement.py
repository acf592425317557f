"""Where two answers cannot both be right, neither is given, and the note has both figures."""

from __future__ import annotations

from dataclasses import replace

from epistab._analysis.almost_sure import AlmostSure
from epistab._analysis.infection_free.regime import without_randomness
from epistab._analysis.invasion import Invasion, invasion
from epistab._analysis.linear import linearise
from epistab._analysis.mean_square import MeanSquare
from epistab._analysis.reproduction import ReproductionNumber
from epistab._analysis.stability import Effort, Stability
from epistab._analysis.summary import Strains, Summary, summarise
from epistab._engine.events import is_random
from epistab._model.scenario import Scenario
from epistab._reasons import NO_NOTE, Note
from epistab._reasons.stability import CrossCheckReason
from epistab._structure.equilibria import Equilibrium
from epistab._studies.cross_checks.nearby import contradiction

# A reproduction number this near 1 takes no side. A periodic one is good to about 1e-8.
_NEAR_ONE = 1e-6


def checked_summary(scenario: Scenario, effort: Effort) -> Summary:
    return cross_checked(summarise(scenario, effort))


def cross_checked(summary: Summary) -> Summary:
    stabilities, strains = [], []
    judged = zip(summary.equilibria.points, summary.stabilities, summary.strains, strict=True)
    for point, found, numbers in judged:
        if note := _against_numbers(found, numbers):
            numbers = Strains(None, dict.fromkeys(numbers.invasion_numbers))
        if note := note or _against_runs(summary.scenario, point, found):
            found = Stability(noise_vanishes=found.noise_vanishes, why_no_linear_drift=note)
        stabilities.append(_with_verdicts_in_order(found))
        strains.append(numbers)
    summary = replace(summary, stabilities=tuple(stabilities), strains=tuple(strains))
    if note := _r0_against_exponent(summary):
        number = ReproductionNumber(None, None, None, note, summary.reproduction.infected)
        growth = Invasion(None, None, None, None, note)
        return replace(summary, reproduction=number, invasion=growth)
    return summary


def _r0_against_exponent(summary: Summary) -> Note:
    """R0 - 1 has the sign of the invasion exponent without noise."""
    scenario, number, growth = summary.scenario, summary.reproduction, summary.invasion
    value = number.value if number.same_regime else number.eventual
    if value is None or abs(value - 1) < _NEAR_ONE:
        return NO_NOTE
    if is_random(scenario.system):
        growth = invasion(without_randomness(scenario), seed=0, simulate=False)
    low, high = growth.interval or (0.0, 0.0)
    if high < 0 if value > 1 else low > 0:
        return CrossCheckReason.R0_DISAGREES_WITH_EXPONENT(value=value, exponent=growth.exponent)
    return NO_NOTE


def _against_numbers(found: Stability, numbers: Strains) -> Note:
    """No equilibrium is stable that a strain can invade."""
    value = max(x or 0 for x in (numbers.reproduction_number, *numbers.invasion_numbers.values()))
    if found.drift_stable and found.drift_exponent is not None and value > 1 + _NEAR_ONE:
        return CrossCheckReason.ROOT_DISAGREES_WITH_R0(root=found.drift_exponent, value=value)
    return NO_NOTE


def _against_runs(scenario: Scenario, point: Equilibrium, found: Stability) -> Note:
    roots = found.spectrum
    if roots is None or roots.rightmost is None or roots.stable is None or point.sliding:
        return NO_NOTE
    linear = linearise(scenario, point).deterministic.linear
    if run := contradiction(scenario, point, linear, roots.bound):
        return CrossCheckReason.ROOT_DISAGREES_WITH_RUNS(
            root=roots.bound, first=run.first, reached=run.reached
        )
    return NO_NOTE


def _with_verdicts_in_order(found: Stability) -> Stability:
    """Stability in mean square implies almost-sure stability."""
    square, paths = found.mean_square, found.almost_sure
    if not (square and paths and square.stable and paths.stable is False):
        return found
    note = CrossCheckReason.EXPONENTS_DISAGREE(square=square.exponent, paths=paths.exponent)
    return replace(
        found,
        mean_square=MeanSquare(None, None, None, (), note),
        almost_sure=AlmostSure(None, None, None, None, None, note),
        certificate=None,
    )
