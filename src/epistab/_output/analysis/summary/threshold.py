"""R0 and the fate of a rare infection, in plain sentences."""

from __future__ import annotations

import math

from epistab._algebra.tolerances import AGREEMENT
from epistab._analysis.invasion import Invasion
from epistab._analysis.reproduction import ReproductionNumber
from epistab._analysis.summary import Summary
from epistab._engine.events import is_random
from epistab._model.system import System
from epistab._output.analysis.reproduction import regime_opening, spreads
from epistab._output.reasons import sentence
from epistab._output.text import listed, number
from epistab._reasons.infection_free import InfectionFreeReason
from epistab._reasons.reproduction import FormulaReason, ReproductionReason

_DIGITS, _MOST_DIGITS = 4, 12
_MOST_LISTED = 4  # strains, or values of R0 after interventions
_NO_STATE_FOR_R0 = (
    "R0 has no value. Infection may enter from outside, or the uninfected may never settle."
)
_AT_THE_START = (InfectionFreeReason.R0_WITH_FIRST_RATES, ReproductionReason.NO_SUSCEPTIBLES_LEFT)
# These are put more briefly here, or concern only the formula. Any other reason is told whole.
_NOT_REPEATED = (
    *FormulaReason,
    *_AT_THE_START,
    ReproductionReason.PERIODIC_R0,
    ReproductionReason.R0_IGNORES_JUMPS,
    ReproductionReason.R0_IGNORES_FLUCTUATIONS,
    ReproductionReason.R0_BEFORE_INTERVENTIONS,
    ReproductionReason.R0_IGNORES_TRANSFERS,
    ReproductionReason.LATER_R0_WITHOUT_IMMUNITY,
)


def threshold_paragraph(
    system: System, found: ReproductionNumber, summary: Summary | None = None
) -> str:
    """A report may have R0 without the rest of the analysis."""
    if found.note.has(ReproductionReason.NO_INFECTION_RECOGNISED):
        return "No infection was recognised in the equations, so there is no R0."
    caveats = [sentence(it) for it in found.note.reasons if it.code not in _NOT_REPEATED]
    kinds = [point.kind for point in summary.equilibria.points] if summary else []
    if "disease_free" in kinds and found.note.has(ReproductionReason.NO_DISEASE_FREE_EQUILIBRIUM):
        caveats = [_NO_STATE_FOR_R0]  # the next paragraph names a disease-free equilibrium
    noisy = is_random(system)
    start = _start_and_end(found, noisy)
    fate = _fate(found, summary.invasion, system) if summary else ""
    sentences = [
        _value(found, system),
        _strains(found, summary) if summary else "",
        *caveats,
        *((start, fate) if _start_is_immune(found) else (fate, start)),
        _endemic_below_one(found, summary) if summary else "",
        _after_interventions(found),
    ]
    return " ".join(filter(None, sentences))


def before_interventions(system: System) -> str:
    """The words that open a finding which one-off interventions or triggers may overturn."""
    if system.triggers and system.pulses:
        return "With the pulses as the only interventions, "
    if len(system.interventions) == len(system.pulses):
        return ""
    return (
        "Apart from the one-off interventions, " if system.pulses else "Before any intervention, "
    )


def _rounded(value: float) -> str:
    """With the digits that it takes to show on which side of 1 it lies."""
    zeros = -math.floor(math.log10(abs(value - 1))) if 0 < abs(value - 1) < 1 else 0
    return number(value, min(max(_DIGITS, zeros + 1), _MOST_DIGITS))


def _value(found: ReproductionNumber, system: System) -> str:
    if found.value is None:
        said_next = found.note.has(ReproductionReason.NO_DISEASE_FREE_EQUILIBRIUM)
        return "" if said_next else "R0 has no value."
    shown = _rounded(found.value)
    side = "above" if found.value > 1 else "below"
    if abs(found.value - 1) <= AGREEMENT:
        side = "at" if shown == "1" else "very near"
    name = "the periodic R0" if found.note.has(ReproductionReason.PERIODIC_R0) else "R0"
    when = "At the start, " if found.note.has(*_AT_THE_START) else before_interventions(system)
    return _opened(f"{when}{name} is {shown}, {side} the threshold of 1.")


def _opened(words: str) -> str:
    return words[0].upper() + words[1:]


def _strains(found: ReproductionNumber, summary: Summary) -> str:
    """The first equilibrium is that of R0, if any is."""
    numbers = summary.strains[0].invasion_numbers if summary.strains else {}
    known = {name: value for name, value in numbers.items() if value is not None}
    if found.value is None or len(known) < max(2, len(numbers)):
        return ""
    if not _same(max(known.values()), found.value):
        return ""
    if len(known) > _MOST_LISTED:
        return f"It is the largest of the reproduction numbers of {len(known)} strains."
    each = listed([f"{_rounded(value)} for {name}" for name, value in known.items()])
    return f"It is the largest of the strains' own numbers: {each}."


def _apart(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return False
    return min(one, other) < 1 - AGREEMENT and max(one, other) > 1 + AGREEMENT


def _same(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=AGREEMENT)


def _start_is_immune(found: ReproductionNumber) -> bool:
    return _apart(found.initial, found.value) and not _apart(found.initial, found.eventual)


def _start_and_end(found: ReproductionNumber, noisy: bool) -> str:
    """The reproduction numbers of the start and of the end, where R0 alone would mislead."""
    first, last = found.initial, found.eventual
    if first is None:
        return ""
    effective = f"the effective reproduction number is {_rounded(first)}"
    so = "so without noise a rare infection" if noisy else "so a rare infection"
    if _start_is_immune(found):
        if found.note.has(ReproductionReason.PERIODIC_R0):  # a later season may undo the first
            later = "" if last is None else f" and {_rounded(last)} over a whole period"
            return f"With the immunity of the start {effective} at first{later}."
        course = "spreads" if first > 1 else "declines"
        return f"With the immunity of the start {effective}, {so} {course} from this start."
    if last is not None and found.note.has(*_AT_THE_START):
        told = f"The eventual reproduction number is {_rounded(last)}"
    elif found.value is None or _apart(first, last):
        told = f"At the start {effective}"
        if last is not None and not any(_same(last, known) for known in (first, found.value)):
            told += f", and in the end {_rounded(last)}"
    else:
        return ""
    if not _apart(first, last):
        return f"{told}."
    if first > 1:
        return f"{told}, {so} can spread at first, but not in the end."
    return f"{told}, {so} declines at first, but can spread later."


def _fate(found: ReproductionNumber, invasion: Invasion, system: System) -> str:
    noisy = is_random(system)
    if invasion.exponent is None:
        if not noisy or found.value is None:
            return ""
        return "R0 leaves out the noise. With noise, the invasion exponent has no value; see below."
    if not noisy and _apart(found.initial, found.eventual):
        return ""  # the course from start to end says more
    grows = spreads(invasion)
    opening = "with the noise, " if noisy else ""
    when = regime_opening(invasion.note)
    if _start_is_immune(found):
        when = "in a population without that immunity "
    elif noisy and not when and _contradicts(found.value, grows):
        opening += "however, "
    if before_interventions(system):
        kind = ("other " if system.triggers else "one-off ") if system.pulses else ""
        opening += f"leaving out the {kind}interventions, "
    if grows is None:
        return _opened(
            f"{opening}{when}it is undecided whether a rare infection spreads: its growth rate "
            "cannot be told from 0."
        )
    course = "spreads" if grows else "dies out"
    if not grows and found.note.has(ReproductionReason.PERIODIC_R0):
        course += " in the long run, though a passing outbreak remains possible"
    if invasion.method == "simulation":
        course += " (by simulation)"
    return _opened(f"{opening}{when}a rare infection {course}.")


def _contradicts(value: float | None, grows: bool | None) -> bool:
    return value is not None and grows is not None and (value < 1 if grows else value > 1)


def _endemic_below_one(found: ReproductionNumber, summary: Summary) -> str:
    """As after a backward bifurcation, where the fate of a rare infection is not that of any."""
    system = summary.scenario.system
    judged = zip(summary.equilibria.points, summary.stabilities, strict=True)
    endemic = [stability.drift_stable for point, stability in judged if point.kind == "endemic"]
    if found.value is None or found.value >= 1 or not endemic or system.regimes:
        return ""
    yet = "Yet without noise" if is_random(system) else "Yet"
    if any(endemic):
        return f"{yet} an endemic equilibrium is stable, so an established infection can persist."
    return (
        f"{yet} there is an endemic equilibrium, so R0 < 1 does not show that every outbreak ends."
    )


def _after_interventions(found: ReproductionNumber) -> str:
    stages = found.after_interventions
    if all(_same(stage.value, found.value) for stage in stages):
        return ""
    told = [
        f"{'no value' if stage.value is None else f'R0 = {_rounded(stage.value)}'} "
        f"from t = {number(stage.time)}"
        for stage in stages
    ]
    rates = "The later rates"
    if len(told) > _MOST_LISTED:
        rates, told = f"The rates change {len(told)} times, and the last ones", told[-1:]
    return f"{rates} give {listed(told)}, leaving out any immunity from the epidemic."
