"""What maps and curves have in common."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from epistab._errors import InputError
from epistab._output.plot import MARKERS, escaped, math_label
from epistab._structure.infection import infected_indices
from epistab._structure.start import initial_state
from epistab._studies.sweep import Grid
from epistab._studies.sweep.layers import claim_layers

# Dark, so that they show on every region. The markers tell them apart in grey.
_CLAIM_COLOURS = ("#B2182B", "#00592D", "#5E2A8A", "#7A4A00", "#000000")


def claim_style(number: int) -> dict[str, Any]:
    colour, marker = _CLAIM_COLOURS[number % len(_CLAIM_COLOURS)], MARKERS[number % len(MARKERS)]
    return {"color": colour, "marker": marker, "mfc": "white", "ms": 4.5, "mew": 0.9, "lw": 0.9}


def claim_label(grid: Grid, number: int) -> str:
    met = grid.layers[claim_layers(grid.plan)[number]] == "met"
    where = " (met everywhere here)" if met.all() else "" if met.any() else " (met nowhere here)"
    return f"condition of {escaped(grid.plan.claims[number][0].name)}{where}"


def axis_labels(grid: Grid) -> list[str]:
    return [math_label(axis.name, grid.plan.scenario.named_values) for axis in grid.plan.axes]


def runs_of(inside: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first and the last place of each unbroken run."""
    ends = np.flatnonzero(np.diff(np.r_[False, inside, False])).reshape(-1, 2)
    return [(int(start), int(stop) - 1) for start, stop in ends]


def simulated_layers(grid: Grid) -> list[str]:
    """Those that are drawn unless the user chooses."""
    layers, system = grid.layers, grid.plan.scenario.system
    if grid.plan.sampling is None:
        return []
    found = ["extinct"] if "extinct" in layers else []
    found.append(f"final_mean_{system.names[min(infected_indices(system), default=0)]}")
    return [*found, "went_negative"] if (layers["went_negative"] > 0).any() else found


def own_point(grid: Grid) -> list[float]:
    """Empty if it lies off the map."""
    scenario, axes = grid.plan.scenario, grid.plan.axes
    known = dict(scenario.named_values)
    if dial := grid.plan.dial:
        if (own := dial.reading({})) is None:
            return []
        known[dial.name] = own
    if any(axis.name not in known for axis in axes):
        try:
            starts = zip(scenario.system.names, initial_state(scenario), strict=True)
        except InputError:
            return []
        known |= {f"{name}(0)": value for name, value in starts}
    inside = all(axis.values[0] <= known[axis.name] <= axis.values[-1] for axis in axes)
    return [known[axis.name] for axis in axes] if inside else []
