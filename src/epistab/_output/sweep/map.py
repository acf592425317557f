"""A sweep over two parameters as filled regions, or as a number in colour."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray
from scipy.ndimage import binary_opening

from epistab._algebra.numeric import Array
from epistab._output.plot import (
    COLUMN,
    PAGE,
    WITH_MATH,
    Choices,
    drawable,
    name_axis,
    new_panels,
)
from epistab._output.plot.keys import Key
from epistab._output.plot.picking import show_range, those_that_fit
from epistab._output.plot.sharing import scenario_colour
from epistab._output.sweep.claims import TICKS, claim_words, claims_on, draw_claim
from epistab._output.sweep.folds import endemic_areas
from epistab._output.sweep.hairlines import draw_hairlines, without_width
from epistab._output.sweep.layers import TITLES, Quantity, quantities, subjects
from epistab._output.sweep.parts import axis_labels, own_point, simulated_layers
from epistab._output.sweep.regions import (
    ABSENT,
    FAILED,
    REGIONS,
    UNDECIDED,
    Refinement,
    Region,
    boundaries_of,
    on_a_boundary,
    regions_of,
)
from epistab._studies.sweep import Grid

_LINES: dict[str, tuple[str, Any]] = {
    "R0": ("$R_0$ = 1", "-"),
    "root": ("rightmost root on the imaginary axis", (0, (5, 1.3, 1, 1.3))),
    "margin": ("noise margin = 1", (0, (4, 1.6))),
    "exponent": ("almost-sure exponent = 0", (0, (1, 1.2))),
}
_LEAST_PANEL = (2.2, 1.8)  # inches
_STAR: dict[str, Any] = {"marker": "*", "ms": 9, "mfc": "white", "mec": "black", "mew": 0.7}
SEVERAL = Region("several endemic equilibria; the largest is judged", "none", "///")
_CLAIM_OPEN = Region("a claim's condition is undecided", "none", "\\\\\\")


def draw_map(grid: Grid, chosen: list[str], choices: Choices, key: Key) -> Figure:
    shown, remarks = (chosen, []) if chosen else _default_panels(grid, choices)
    figure, panels = _map_panels(grid, len(shown), choices)
    fine, marks = Refinement(grid.plan.axes), Key()
    words_of = functools.cache(functools.partial(claim_words, grid, fine))
    for panel, name in zip(panels, shown, strict=True):
        if name not in TITLES:
            _draw_numbers(panel, grid, quantities(grid.plan)[name], marks)
        elif colour := scenario_colour(panel, choices, key):
            _draw_boundaries(panel, grid, boundaries_of(grid, name), marks, colour)
        else:
            _draw_verdicts(panel, grid, fine, name, key, marks)
        if name in TITLES and not panel.get_title():
            panel.set_title(TITLES[name])
        for number in claims_on(grid, name, shown) if choices.label is None else ():
            draw_claim(panel, grid, fine, words_of(number) == "met", number, marks)
            _fill(panel, fine, ~np.isin(words_of(number), ("met", "not_met")), _CLAIM_OPEN, marks)
    if any(isinstance(mark, tuple) for mark in marks.values()):
        marks[TICKS] = Line2D([], [], ls="")
    if (own := own_point(grid)) and choices.label is None:
        for panel in panels:
            (marks["the model's own values"],) = panel.plot(
                *own, **_STAR, ls="", clip_on=False, zorder=5
            )
    key.update(marks)
    key.update({remark: Line2D([], [], ls="") for remark in remarks if not choices.axes})
    return figure


def _default_panels(grid: Grid, choices: Choices) -> tuple[list[str], list[str]]:
    """With remarks on the verdicts that get no panel."""
    regions = {subject: regions_of(grid, subject) for subject in subjects(grid.plan)}
    # A panel of one colour says no more than a line of text.
    shown = [subject for subject, places in regions.items() if np.ptp(places)]
    if "invasion" in shown and _invasion_repeats(grid):
        shown.remove("invasion")
        del regions["invasion"]
    shown = shown or ["endemic" if (grid.layers["endemic_count"] > 0).any() else "disease_free"]
    remarks = [
        f"{TITLES[subject].lower()} throughout: {REGIONS[places.flat[0]].label}"
        for subject, places in regions.items()
        if subject not in shown
    ]
    shown += simulated_layers(grid) if choices.label is None else []
    return those_that_fit(shown, choices, "--layer", _LEAST_PANEL), remarks


def _invasion_repeats(grid: Grid) -> bool:
    """Whether it is the almost-sure verdict on the disease-free state in other words."""
    invasion, sure = grid.layers["invasion"], grid.layers["disease_free_almost_sure"]
    return bool(((invasion == "dies_out") == (sure == "stable")).all()) and bool(
        ((invasion == "invades") == (sure == "unstable")).all()
    )


def _map_panels(grid: Grid, count: int, choices: Choices) -> tuple[Figure, list[Axes]]:
    size = (COLUMN, 2.9) if count == 1 else (PAGE, 2.8 * math.ceil(count / 2))
    size = (PAGE, 2.3) if count == 3 else size
    across, up = axis_labels(grid)
    figure, panels = new_panels(count, across, choices, size)
    for panel in panels:
        if not choices.axes:
            panel.locator_params(nbins=7, steps=[1, 2, 5, 10])
        for letter, axis in zip("xy", grid.plan.axes, strict=True):
            show_range(panel, letter, axis.values[0], axis.values[-1], choices)
        name_axis(panel.xaxis, across)
        name_axis(panel.yaxis, up)
        panel.spines[:].set_visible(True)
    return figure, panels


def _draw_verdicts(
    panel: Axes, grid: Grid, fine: Refinement, subject: str, key: Key, marks: Key
) -> None:
    places, boundaries = regions_of(grid, subject), boundaries_of(grid, subject)
    thin = without_width(grid, subject, places)
    no_area = thin[0] | thin[1]
    known = np.where(no_area, REGIONS.index(UNDECIDED), places)
    painted = fine.refined(known, list(boundaries.values()), no_area)
    several = np.zeros(painted.shape, dtype=bool)
    if subject == "endemic" and (grid.layers["endemic_count"] > 1).any():
        exists, several = endemic_areas(grid, fine)
        absent = REGIONS.index(ABSENT)
        beside = fine.refined(known, list(boundaries.values()), no_area | (places == absent))
        is_empty = ~exists & (painted != REGIONS.index(FAILED))
        painted = np.where(is_empty, absent, np.where(painted == absent, beside, painted))
    for place in np.unique(painted):
        _fill(panel, fine, painted == place, REGIONS[place], key)
    _fill(panel, fine, several, SEVERAL, key)
    # On a boundary there is no verdict, and the boundary's own line says so.
    on_boundary = on_a_boundary(places.shape, boundaries.values())
    thin &= ~(on_boundary & np.isin(places, [k for k, it in enumerate(REGIONS) if it.is_open]))
    draw_hairlines(panel, grid, places, thin, key)
    _draw_boundaries(panel, grid, boundaries, marks, "black")


def _fill(
    panel: Axes, fine: Refinement, inside: NDArray[np.bool_], region: Region, key: Key
) -> None:
    if inside.any():
        style: dict[str, Any] = {"colors": [region.colour], "hatches": [region.hatch or None]}
        area = panel.contourf(fine.x, fine.y, inside.T.astype(float), [0.5, 1.5], **style)
        area.set_label(region.label)
        key[region.label] = Patch(fc=region.colour, ec="0.2", hatch=region.hatch, lw=0.5)


def _draw_boundaries(
    panel: Axes, grid: Grid, boundaries: dict[str, Array], key: Key, colour: str
) -> None:
    for name, values in boundaries.items():
        label, dashes = _LINES[name]
        if _draw_zero(panel, grid, values, colors=colour, linestyles=[dashes], linewidths=1.3):
            key[label] = Line2D([], [], color="black", linewidth=1.3, linestyle=dashes)


def _draw_zero(panel: Axes, grid: Grid, values: Array, **style: Any) -> bool:
    """Returns whether there was a line to draw."""
    if not ((values > 0).any() and (values < 0).any()):
        return False
    x, y = (axis.values for axis in grid.plan.axes)
    drawn = panel.contour(x, y, drawable(values).T, [0], zorder=2.2, **style)
    return any(np.size(path.vertices) for path in drawn.get_paths())


def _draw_numbers(panel: Axes, grid: Grid, quantity: Quantity, key: Key) -> None:
    values = drawable(grid.layers[quantity.layers[0]])
    x, y = (axis.values for axis in grid.plan.axes)
    panel.set_title(panel.get_title() or quantity.label, **WITH_MATH)
    if not (known := np.isfinite(values)).all():
        key["no finite value there, or at the next point"] = Patch(fc="white", ec="0.2", lw=0.5)
    if not known.any():
        return
    top = min(np.nanmax(values), max(quantity.ceiling, np.nanmin(values)))
    colours: dict[str, Any] = {"cmap": "cividis", "norm": Normalize(np.nanmin(values), top)}
    # Samples and counts stay in their cells. Others are interpolated, which never spreads a value.
    is_smooth = not (quantity.error or quantity.layers[0].endswith("count"))
    shading: Any = "gouraud" if is_smooth else "nearest"
    mesh = panel.pcolormesh(x, y, values.T, shading=shading, rasterized=True, **colours)
    if is_smooth and (lone := known & ~binary_opening(known, np.ones((2, 2)))).any():
        rows, columns = np.nonzero(lone)
        panel.scatter(x[rows], y[columns], 9, values[lone], clip_on=False, zorder=3, **colours)
    panel.figure.colorbar(mesh, ax=panel, extend="max" if top < np.nanmax(values) else "neither")
    if quantity.level is None:
        return
    if _draw_zero(panel, grid, values - quantity.level, colors="white", linewidths=1.3):
        rim: list[Any] = [withStroke(linewidth=2.6, foreground="black")]
        panel.collections[-1].set_path_effects(rim)
        label = f"{' '.join(quantity.label.splitlines())} = {quantity.level:g}"
        key[label] = Line2D([], [], color="white", linewidth=1.3, path_effects=rim)
