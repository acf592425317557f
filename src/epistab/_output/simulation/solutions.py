"""The solutions for many sets of parameters as text."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from epistab._algebra.numeric import Array
from epistab._engine.many import Solved
from epistab._model.members import abridged
from epistab._model.scenario import Scenario
from epistab._output.reasons import said
from epistab._output.reasons.wording import counted
from epistab._output.scenario import scenario_heading
from epistab._output.text import lines, number, paragraph, sections, table


def set_notes(solved: Solved) -> dict[int, str]:
    return {k: _note(solved, k) for k in sorted({*solved.notes, *solved.slips})}


def solutions_warnings(solved: Solved) -> list[str]:
    """One for the sets that failed and one for those that need care, each with its first case."""
    failed = np.flatnonzero(solved.failed).tolist()
    warned = sorted({*solved.notes, *solved.slips}.difference(failed))
    messages, total = [*map(said, solved.common)], counted(len(solved.values), "set")
    for numbers, what in ((failed, "Not solved to the end"), (warned, "Solved with a warning")):
        if numbers:
            rest = " The result's notes give the others." * (len(numbers) > 1)
            first = f"Set {numbers[0]}: {_note(solved, numbers[0])}"
            messages.append(f"{what}: {len(numbers):,} of {total}. {first}{rest}")
    return messages


def solutions_text(scenario: Scenario, sets: Mapping[str, Array], solved: Solved) -> str:
    count, times = len(solved.values), solved.times
    about = (
        f"Solved without noise for {counted(count, 'set')} of {abridged(sets)}, "
        f"at {counted(times.size, 'time')}."
    )
    heading = lines(scenario_heading(scenario), paragraph(about))
    last, spread = solved.values[~solved.failed, -1], ""
    if last.size:
        levels = np.quantile(last, [0, 0.5, 1], axis=0)
        spread = lines(
            f"At t = {number(times[-1])}, over the sets that were solved",
            table(solved.names, zip(("least", "median", "greatest"), levels, strict=True)),
        )
    return sections(heading, spread, *map(paragraph, solutions_warnings(solved)))


def _note(solved: Solved, index: int) -> str:
    slips = (f"{slip}." for slip in solved.slips.get(index, ()))
    return " ".join([*slips, said(solved.notes.get(index))]).strip()
