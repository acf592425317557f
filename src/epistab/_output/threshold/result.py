"""Thresholds as JSON and as text."""

from __future__ import annotations

import math

from epistab._model.densities import likely_slips
from epistab._output.documents import Document, document, noted
from epistab._output.reasons import said
from epistab._output.scenario import analysed_entries, by_state, scenario_heading, scope_text
from epistab._output.text import lines, number, on_pages, paragraph, sections, word_table
from epistab._output.varied import idle_r0_warnings, moved_entries, moved_text
from epistab._reasons import Note, joined
from epistab._reasons.equilibria import EquilibriumReason
from epistab._reasons.threshold import ThresholdReason
from epistab._studies.threshold import Crossing, Curve, Diagram, Stretch
from epistab._studies.threshold.extent import FINEST, SHARP, Extent
from epistab._studies.threshold.scan import SIMULATED_STEP

STABILITIES = {
    "deterministic": "deterministic stability",
    "mean_square": "mean-square stability",
    "almost_sure": "almost-sure stability",
    "invasion": "invasion",
}
BIFURCATIONS = {
    "hopf": "Hopf",
    "fold": "fold",
    "transcritical": "transcritical",
    "pitchfork": "pitchfork",
    "zero_root": "root at 0",
    "boundary": "at the boundary",
    "infinity": "at infinity",
    "jump": "jump",
    "border_collision": "border collision",
    "boundary_equilibrium": "boundary equilibrium",
}
_INVASION = {"stable": "dies_out", "unstable": "invades"}
_UNPROVED = "It is not proved that every equilibrium was found, so a branch may be missing."


def threshold_document(diagram: Diagram) -> Document:
    extent = diagram.extent
    invasion = [(low, high, _INVASION.get(word, word)) for low, high, word in diagram.invasion]
    gaps = [(it.applies, _stretch_entry(diagram, it)) for it in diagram.stretches]
    return document(
        {
            **analysed_entries(diagram.scenario),
            "vary": {"name": extent.name, "from": extent.low, "to": extent.high, "log": extent.log},
            **moved_entries(extent.dial, diagram.moved.values()),
            "seed": diagram.seed,
            "crossings": [_crossing_entry(diagram, it) for it in diagram.crossings],
            "undecided": [entry for applies, entry in gaps if applies],
            "not_applicable": [entry for applies, entry in gaps if not applies],
            "branches": [_branch_entry(diagram, *it) for it in enumerate(diagram.curves, 1)],
            "invasion": _verdict_entries(invasion),
            "complete": diagram.complete,
            "resolution": noted({"points": extent.count, "finest": FINEST}, _resolution(diagram)),
            "warnings": [*likely_slips(diagram.scenario), *threshold_warnings(diagram)],
        }
    )


def threshold_warnings(diagram: Diagram) -> list[str]:
    """What casts doubt on the diagram itself. Other gaps are part of the result."""
    found = [] if diagram.complete else [_UNPROVED]
    found += idle_r0_warnings(diagram.scenario, [diagram.extent.name])
    lost = [it for it in diagram.stretches if it.stability is None and _is_wide(diagram.extent, it)]
    if lost:
        found.append(
            f"The equilibria are unknown {_where(diagram.extent, lost[0])}. {said(lost[0].note)}"
        )
    return found


def threshold_text(diagram: Diagram) -> str:
    extent = diagram.extent
    scale = ", log scale" if extent.log else ""
    heading = f"{extent.name} from {number(extent.low)} to {number(extent.high)}{scale}"
    crossings = [_crossing_text(diagram, crossing) for crossing in diagram.crossings]
    gaps = [_stretch_text(diagram, it) for it in diagram.stretches if it.applies]
    nothing = "No crossing was found" + (" where a verdict could be reached." if gaps else ".")
    invasion = _verdict_text(extent, "invasion", diagram.invasion, _INVASION, 0)
    moved = moved_text(extent.dial, diagram.moved.values())
    pulsed = diagram.scenario.system.pulses
    return sections(
        lines(scenario_heading(diagram.scenario), paragraph(heading), moved),
        scope_text(diagram.scenario.system),
        _overview(diagram) if crossings else "",
        lines(f"Crossings, as {extent.name} rises", *crossings) if crossings else nothing,
        *(_branch_text(extent, *item) for item in enumerate(diagram.curves, 1)),
        "" if diagram.curves else "No equilibrium was found.",
        paragraph(said(EquilibriumReason.PULSES_MUST_KEEP_STATE())) if pulsed else "",
        invasion,
        lines("Not judged", *gaps) if gaps else "",
        paragraph(said(_resolution(diagram)) + ("" if diagram.complete else f" {_UNPROVED}")),
    )


def is_rough(extent: Extent, crossing: Crossing) -> bool:
    """Whether the value must not be shown without its interval."""
    low, high = map(extent.tidy, crossing.interval)
    return bool(crossing.note) and high - low > SHARP * abs(crossing.value)


def _overview(diagram: Diagram) -> str:
    extent, found = diagram.extent, diagram.crossings
    ends = (it.interval if is_rough(extent, it) else [it.value] for it in found)
    columns = [
        (extent.name, [" to ".join(number(extent.tidy(x), 9) for x in pair) for pair in ends]),
        ("kind", [BIFURCATIONS[it.bifurcation] if it.bifurcation else "-" for it in found]),
        ("frequency", [number(it.frequency, 8) if it.frequency else "-" for it in found]),
    ]
    return on_pages(word_table([STABILITIES[it.stability] for it in found], columns))


def _crossing_entry(diagram: Diagram, crossing: Crossing) -> Document:
    system, state = diagram.scenario.system, crossing.state
    entry = {
        "value": crossing.value,
        "equilibrium": crossing.equilibrium,
        "stability": crossing.stability,
        "frequency": crossing.frequency,
        "bifurcation": crossing.bifurcation,
        "change": crossing.change,
        "interval": crossing.interval,
        "method": crossing.method,
        "branch": crossing.branch,
        "state": None if state is None else by_state(system, state),
        "others": [{"branch": branch, "change": change} for branch, change in crossing.others],
    }
    if diagram.extent.dial:
        entry["moved_value"] = diagram.moved.get(crossing.value)
    if crossing.stability == "deterministic":
        return noted(entry, crossing.note)
    return noted(entry, crossing.note, ThresholdReason.CROSSING_NOT_CLASSIFIED())


def _stretch_entry(diagram: Diagram, stretch: Stretch) -> Document:
    entry = {
        "from": stretch.low,
        "to": stretch.high,
        "stability": stretch.stability,
        "equilibrium": diagram.curves[stretch.branch - 1].kind if stretch.branch else None,
        "branch": stretch.branch,
    }
    return noted(entry, stretch.note)


def _branch_entry(diagram: Diagram, branch: int, curve: Curve) -> Document:
    moved = {"moved_values": [diagram.moved.get(value) for value in curve.values]}
    return {
        "branch": branch,
        "equilibrium": curve.kind,
        "values": curve.values,
        **(moved if diagram.extent.dial else {}),
        "state": by_state(diagram.scenario.system, curve.states.T),
        "sliding": [{"from": low, "to": high} for low, high in curve.sliding],
        **{stability: _verdict_entries(parts) for stability, parts in curve.verdicts.items()},
    }


def _verdict_entries(parts: list[tuple[float, float, str]]) -> list[Document]:
    return [{"from": low, "to": high, "verdict": word} for low, high, word in parts]


def _crossing_text(diagram: Diagram, crossing: Crossing) -> str:
    if crossing.stability == "invasion":
        event = f"a rare infection {'invades' if crossing.change == 'loses' else 'dies out'}"
    else:
        event = f"{_name(diagram, crossing.branch)} {crossing.change}"
        if crossing.change in ("loses", "gains"):
            event += f" {STABILITIES[crossing.stability]}"
    parts = [event, *(f"{_name(diagram, branch)} {change}" for branch, change in crossing.others)]
    facts = [BIFURCATIONS[crossing.bifurcation]] if crossing.bifurcation else []
    if crossing.frequency:
        period = 2 * math.pi / crossing.frequency
        facts.append(f"frequency {number(crossing.frequency, 8)}, period {number(period)}")
    low, high = crossing.interval
    digits = 9
    if is_rough(diagram.extent, crossing):
        digits = max(2, 2 + int(math.log10(max(abs(crossing.value) / (high - low), 1))))
        facts.append(f"between {number(low, digits + 1)} and {number(high, digits + 1)}")
    value = diagram.extent.tidy(crossing.value)
    title = f"{diagram.extent.name} = {number(value, digits)}"
    if (dial := diagram.extent.dial) and crossing.value in diagram.moved:
        title += f" ({dial.parameter} = {number(diagram.moved[crossing.value], digits)})"
    return lines(
        paragraph(f"{title}: {', '.join(facts)}" if facts else title, 2),
        paragraph("; ".join(parts), 4),
        paragraph(said(crossing.note), 4),
    )


def _name(diagram: Diagram, branch: int | None) -> str:
    kind = diagram.curves[branch - 1].kind if branch else "other"
    return f"{'' if kind == 'other' else kind.replace('_', '-') + ' '}branch {branch}"


def _branch_text(extent: Extent, branch: int, curve: Curve) -> str:
    kind = "" if curve.kind == "other" else f", {curve.kind.replace('_', '-')}"
    verdicts = [
        _verdict_text(extent, stability.replace("_", " "), parts, {}, 2)
        for stability, parts in curve.verdicts.items()
    ]
    reach = f"from {_shown(extent, curve.values[0])} to {_shown(extent, curve.values[-1])}"
    spans = [f"from {_shown(extent, a)} to {_shown(extent, b)}" for a, b in curve.sliding]
    sliding = paragraph(f"a sliding equilibrium, on a switch, {' and '.join(spans)}", 2)
    return lines(f"Branch {branch}{kind}, {reach}", *verdicts, sliding if spans else "")


def _verdict_text(
    extent: Extent,
    label: str,
    parts: list[tuple[float, float, str]],
    words: dict[str, str],
    indent: int,
) -> str:
    if not parts:
        return ""
    # The list of what was not judged has the slivers at the ends of the range.
    sliver = 2 * FINEST * (parts[-1][1] - parts[0][0])
    shown = [it for it in parts if it[1] - it[0] > (0 if it[2] in _INVASION else sliver)] or parts
    spans = [
        words.get(word, word).replace("_", " ")
        + (f" to {_shown(extent, high)}" if len(shown) > 1 else " throughout")
        for _, high, word in shown
    ]
    return paragraph(f"{label if indent else label.capitalize()}: {', '.join(spans)}", indent)


def _stretch_text(diagram: Diagram, stretch: Stretch) -> str:
    what = STABILITIES[stretch.stability] if stretch.stability else "the equilibria"
    what += f" of {_name(diagram, stretch.branch)}" if stretch.branch else ""
    where = _where(diagram.extent, stretch)
    return lines(paragraph(f"{what}, {where}", 2), paragraph(said(stretch.note), 4))


def _shown(extent: Extent, value: float) -> str:
    return number(extent.tidy(value))


def _is_wide(extent: Extent, stretch: Stretch) -> bool:
    return stretch.high - stretch.low > extent.share(FINEST, stretch.low)


def _where(extent: Extent, stretch: Stretch) -> str:
    low, high = _shown(extent, stretch.low), _shown(extent, stretch.high)
    return f"at {extent.name} = {low}" if low == high else f"for {extent.name} from {low} to {high}"


def _resolution(diagram: Diagram) -> Note:
    note = ThresholdReason.SEARCH_RESOLUTION(count=diagram.extent.count, finest=FINEST)
    if diagram.simulated:
        return joined(note, ThresholdReason.SIMULATION_SPACING(step=SIMULATED_STEP))
    return note
