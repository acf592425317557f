"""The equilibria and their stability, in plain sentences."""

from __future__ import annotations

from epistab._analysis.stability import Stability
from epistab._analysis.summary import Summary
from epistab._engine.events import is_random
from epistab._output.analysis.stability import LOCAL
from epistab._output.analysis.summary.threshold import before_interventions
from epistab._output.text import listed
from epistab._reasons.equilibria import EquilibriumReason
from epistab._reasons.stability import StabilityReason
from epistab._structure.equilibria import Equilibrium

_MOST_NUMBERS = 4  # more equilibria with one verdict are counted, and not named
_ONE = {"is": "is", "it": "it", "its": "its", "them": "it"}
_SEVERAL = {"is": "are", "it": "they", "its": "their", "them": "them"}


def equilibria_paragraphs(summary: Summary) -> list[str]:
    system = summary.scenario.system
    verdicts = _verdicts(summary)
    remarks = [_several_outcomes(summary)]
    if any(_has_verdict(found) for found in summary.stabilities):
        remarks.append(LOCAL)
    if is_random(system) and any(found.mean_square for found in summary.stabilities):
        remarks.append("Those in mean square are for the linearised equations.")
    remarks.append(_missing(summary))
    if verdicts and not summary.equilibria.complete:
        remarks.append("The search may have missed other equilibria.")
    first, *rest = filter(None, [*verdicts, " ".join(filter(None, remarks))])
    if opening := before_interventions(system):
        first = opening + first[0].lower() + first[1:]
    # Without noise each verdict is a few words, and needs no paragraph of its own.
    return [first, *rest] if is_random(system) else [" ".join([first, *rest])]


def _has_verdict(found: Stability) -> bool:
    return found.drift_stable is not None or found.almost_sure is not None


def _verdicts(summary: Summary) -> list[str]:
    """Equilibria of one kind that have the same verdict share a sentence."""
    noisy, points = is_random(summary.scenario.system), summary.equilibria.points
    groups: dict[tuple[str, str], list[int]] = {}
    for index, (point, found) in enumerate(zip(points, summary.stabilities, strict=True)):
        verdict = _without_noise(point, found)
        if noisy:
            verdict += f" without noise{_manner(found)}. {_with_noise(found)}"
        else:
            verdict += f"{_manner(found)}."
        if point.note.has(EquilibriumReason.UNREACHABLE_FROM_START):
            verdict += " This start cannot lead there."
        groups.setdefault((point.kind, verdict), []).append(index)
    return [
        f"{_subject(summary, members)} {verdict.format_map(_SEVERAL if members[1:] else _ONE)}"
        for (_, verdict), members in groups.items()
    ]


def _subject(summary: Summary, members: list[int]) -> str:
    """Numbered within their kind, as in the tables."""
    kinds = [point.kind for point in summary.equilibria.points]
    kind = kinds[members[0]]
    total = kinds.count(kind)
    adjective = "" if set(kinds) == {"other"} else f"{kind.replace('_', '-')} "
    numbers = [str(kinds[: index + 1].count(kind)) for index in members]
    if len(members) == 1:
        name = f"{adjective}equilibrium"
        name = f"The {name}" if total == 1 else f"{name.capitalize()} {numbers[0]}"
        absent = list(summary.strains[members[0]].invasion_numbers) if kind == "endemic" else []
        return f"{name}, which lacks {listed(absent)}," if absent else name
    if len(members) == total:
        return f"{'Both' if total == 2 else f'All {total}'} {adjective}equilibria"
    if len(members) > _MOST_NUMBERS:
        return f"Of the {total} {adjective}equilibria, {len(members)}"
    return f"{adjective}equilibria {listed(numbers)}".capitalize()


def _without_noise(point: Equilibrium, found: Stability) -> str:
    opening = "{is} " if point.isolated else "{is} part of a continuum of equilibria, and {is} "
    if found.spectrum is not None and found.spectrum.marginal:
        return f"{opening}marginal"
    if found.drift_stable is None:
        return f"{opening}of undecided stability"
    return opening + ("stable" if found.drift_stable else "unstable")


def _manner(found: Stability) -> str:
    roots = found.spectrum
    if found.note.has(StabilityReason.ZERO_ROOT_OF_CONTINUUM):
        return ": a disturbance can end at a neighbouring equilibrium"
    if roots is not None and roots.marginal:
        return ": the linearisation cannot decide {its} stability"
    if roots is not None and roots.stable is False and roots.rightmost and roots.rightmost.imag:
        return ": small disturbances grow as oscillations"
    final = found.rootless and found.rootless.note.has(StabilityReason.FOR_THE_RATES_IN_THE_END)
    return ", once the rates have stopped changing" if final else ""


def _with_noise(found: Stability) -> str:
    if found.noise_vanishes is False:
        spared = found.note.has(StabilityReason.SEE_INVASION_EXPONENT)
        even = ", even if the infection dies out" if spared else ""
        return f"The noise does not vanish there, so paths cannot settle on {{them}}{even}."
    square, paths = found.mean_square, found.almost_sure
    senses = {
        "in mean square": square.stable if square else None,
        "almost surely": paths.stable if paths else None,
    }
    if all(stable is None for stable in senses.values()):
        return "With noise {its} stability is undecided."
    words = {True: "stable", False: "unstable", None: "undecided"}
    first, second = (f"{words[stable]} {sense}" for sense, stable in senses.items())
    link = "and" if len(set(senses.values())) == 1 else "but"
    simulated = paths is not None and paths.method == "simulation" and paths.stable is not None
    # Stability in mean square implies the other, whatever was simulated.
    how = ", by simulation" if simulated and not senses["in mean square"] else ""
    return f"With noise {{it}} {{is}} {first} {link} {second} (path by path{how})."


def _missing(summary: Summary) -> str:
    """That there is no equilibrium, or no endemic one."""
    found, system = summary.equilibria, summary.scenario.system
    if not found.points:
        name = "equilibrium"
    elif summary.reproduction.infected and all(it.kind == "disease_free" for it in found.points):
        name = "endemic equilibrium"
    else:
        return ""
    if system.regimes:
        missing = f"No {name} was found that all the regimes share"
    elif not found.complete:
        missing = f"No {name} was found"
    else:
        missing = f"{'Without noise there' if is_random(system) else 'There'} is no {name}"
    forcing = ["the pulses"] * bool(system.pulses)
    if found.note.has(EquilibriumReason.AT_REST_FOR_ALL_TIMES):
        forcing.append("the changing rates")
    if not forcing:
        return f"{missing}."
    return (
        f"{missing}, which says nothing of cycles or other solutions that follow {listed(forcing)}."
    )


def _several_outcomes(summary: Summary) -> str:
    system = summary.scenario.system
    stable = sum(bool(found.drift_stable) for found in summary.stabilities)
    if stable < 2 or system.regimes:  # with regimes the verdicts are only those of an average
        return ""
    opening = "Without noise more" if is_random(system) else "More"
    return f"{opening} than one equilibrium is stable, so the outcome depends on the start."
