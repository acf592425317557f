"""What `threshold` and `sweep` say where R0 is varied."""

from __future__ import annotations

import math
from collections.abc import Iterable

from epistab._model.scenario import Scenario
from epistab._output.documents import Document
from epistab._output.text import number, paragraph
from epistab._studies.sensitivity.parameters import inputs_and_derived
from epistab._studies.sweep.dial import COMPUTED, Dial, is_spelled_r0


def moved_entries(dial: Dial | None, values: Iterable[float]) -> Document:
    """The parameter that moved, with its least and greatest value."""
    if dial is None:
        return {}
    found = [value for value in values if not math.isnan(value)]
    ends = {"from": min(found, default=None), "to": max(found, default=None)}
    return {"moved": {"name": dial.parameter, **ends}}


def moved_text(dial: Dial | None, values: Iterable[float]) -> str:
    if dial is None:
        return ""
    moved = moved_entries(dial, values)["moved"]
    own = "" if dial.formula is None else ", as the file defines it,"
    text = f"{dial.name}{own} is set by moving {dial.parameter}"
    if moved["from"] is not None:
        text += f", which lies between {number(moved['from'])} and {number(moved['to'])}"
    return paragraph(f"{text}.")


def idle_r0_warnings(scenario: Scenario, varied: Iterable[str]) -> list[str]:
    """For a file that works out R0 from its rates: setting that leaves the rates as they are."""
    own = [name for name in varied if is_spelled_r0(name) and name in scenario.named_values]
    if not own:
        return []
    inputs, derived = inputs_and_derived(scenario)
    return [
        f"The file defines {name}, and no equation uses it, so varying it changes nothing. To move "
        f"the rate of transmission with R0, vary {COMPUTED}."
        for name in own
        if name not in map(str, [*inputs, *derived])
    ]
