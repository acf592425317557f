"""The picture of a map: regions over two parameters, curves over one."""

from __future__ import annotations

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from epistab._errors import InputError
from epistab._model.claims import Property, leaves
from epistab._model.infection import infected_indices
from epistab._model.numeric import Array
from epistab._model.start import initial_state
from epistab._output.plot import AS_TYPED, BLUE, VERMILION, NotebookFigure, drawable, new_panels
from epistab._output.scenario import scenario_title
from epistab._output.sweep import sweep_warnings
from epistab._output.sweep_regions import (
    FAILED,
    REGIONS,
    UNDECIDED,
    Refinement,
    Region,
    boundaries_of,
    regions_of,
)
from epistab._output.text import assignments, lines, printable
from epistab._studies.sweep import Grid
from epistab._studies.sweep.layers import KINDS, claim_layers

Legend = dict[str, Artist]

_TITLES = {
    "disease_free": "Disease-free equilibrium",
    "endemic": "Endemic equilibrium",
    "invasion": "Invasion",
}
_LINES: dict[str, tuple[str, dict[str, Any]]] = {
    "R0": ("R₀ = 1", {"color": "black", "linestyle": "-"}),
    "root": ("rightmost root on the axis", {"color": "black", "linestyle": "-."}),
    "margin": ("noise margin = 1", {"color": "#08306B", "linestyle": "--"}),
    "exponent": ("almost-sure exponent = 0", {"color": "#7F2704", "linestyle": ":"}),
}
_HATCHES = ("//", "\\\\", "||", "--", "++", "oo")
_STAR: dict[str, Any] = {"marker": "*", "ms": 13, "mfc": "white", "mec": "black", "ls": ""}


def draw_sweep(grid: Grid) -> Figure:
    legend: Legend = {}
    draw = _draw_map if len(grid.plan.axes) == 2 else _draw_curves
    figure, remarks = draw(grid, legend)
    figure.suptitle(_heading(grid, remarks, figure.get_figwidth()), fontsize="medium", **AS_TYPED)
    columns = 2 if figure.get_figwidth() < 12 else 3
    figure.set_figheight(figure.get_figheight() + 0.22 * math.ceil(len(legend) / columns))
    labels = [textwrap.fill(printable(label), 55) for label in legend]
    shown = figure.legend(
        list(legend.values()),
        labels,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize="small",
        handlelength=2.6,
        handleheight=1.2,
    )
    for text in shown.get_texts():
        text.set(**AS_TYPED)
    return figure


def _draw_map(grid: Grid, legend: Legend) -> tuple[Figure, list[str]]:
    subjects = [*KINDS, *(["invasion"] if grid.plan.almost_sure else [])]
    regions = {subject: regions_of(grid, subject) for subject in subjects}
    # A panel of one colour says no more than a line of text.
    shown = [subject for subject in subjects if np.ptp(regions[subject])]
    if "invasion" in shown and _invasion_repeats(grid):
        shown.remove("invasion")
        del regions["invasion"]
    shown = shown or ["endemic" if (grid.layers["endemic_count"] > 0).any() else "disease_free"]
    remarks = [
        f"{_TITLES[subject]} throughout: {REGIONS[places.flat[0]].label}."
        for subject, places in regions.items()
        if subject not in shown
    ]
    sampled = _sampled(grid)
    figure, panels = _map_panels(grid, len(shown) + len(sampled))
    fine, marks = Refinement(grid.plan.axes), Legend()
    for panel, subject in zip(panels, shown, strict=False):
        panel.set_title(_TITLES[subject], fontsize="medium")
        boundaries = boundaries_of(grid, subject)
        places = fine.refined(regions[subject], list(boundaries.values()))
        for place in np.unique(places):
            _fill(panel, fine, places == place, REGIONS[place], legend)
        _draw_boundaries(panel, grid, boundaries, marks)
        _draw_claims(panel, grid, fine, subject, shown, marks)
        several = grid.layers["endemic_count"] > 1
        if subject == "endemic" and several.any():
            region = Region("several endemic equilibria; the largest is shown", "none", "o")
            _fill(panel, fine, fine.refined(several, []), region, marks)
    for panel, (title, (values, _)) in zip(panels[len(shown) :], sampled.items(), strict=True):
        panel.set_title(title, fontsize="medium", **AS_TYPED)
        axes = [axis.values for axis in grid.plan.axes]
        mesh = panel.pcolormesh(*axes, drawable(values).T, cmap="cividis", rasterized=True)
        figure.colorbar(mesh, ax=panel)
    own = _own_point(grid)
    for panel in panels if own else ():
        panel.plot(*own, **_STAR, clip_on=False, zorder=5)
        marks["the model's own values"] = Line2D([], [], **_STAR)
    legend.update(marks)
    return figure, remarks


def _invasion_repeats(grid: Grid) -> bool:
    """Whether it is the almost-sure verdict on the disease-free state in other words."""
    invasion, sure = grid.layers["invasion"], grid.layers["disease_free_almost_sure"]
    return bool(((invasion == "dies_out") == (sure == "stable")).all()) and bool(
        ((invasion == "invades") == (sure == "unstable")).all()
    )


def _map_panels(grid: Grid, count: int) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    size = (max(7.2, 4.6 * columns), rows * (4.8 if count == 1 else 3.9) + 0.7)
    figure = NotebookFigure(size, layout="constrained")
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    x, y = grid.plan.axes
    for panel in panels:
        panel.set(xscale="log" if x.log else "linear", yscale="log" if y.log else "linear")
        panel.set(xlim=x.values[[0, -1]], ylim=y.values[[0, -1]])
        panel.set_xlabel(x.name, **AS_TYPED)
        panel.set_ylabel(y.name, **AS_TYPED)
    return figure, panels


def _fill(
    panel: Axes, fine: Refinement, inside: NDArray[np.bool_], region: Region, legend: Legend
) -> None:
    if inside.any():
        style: dict[str, Any] = {"colors": [region.colour], "hatches": [region.hatch or None]}
        panel.contourf(fine.x, fine.y, inside.T.astype(float), [0.5, 1.5], **style)
    legend[region.label] = _swatch(region)


def _swatch(region: Region) -> Patch:
    return Patch(facecolor=region.colour, edgecolor="0.2", hatch=region.hatch, linewidth=0.5)


def _draw_boundaries(panel: Axes, grid: Grid, boundaries: dict[str, Array], legend: Legend) -> None:
    x, y = (axis.values for axis in grid.plan.axes)
    for name, values in boundaries.items():
        if not ((values > 0).any() and (values < 0).any()):
            continue
        if name == "root" and not (values * boundaries["R0"] < 0).any():
            continue  # the line of R0 is already there
        label, style = _LINES[name]
        colours, styles = style["color"], style["linestyle"]
        panel.contour(x, y, values.T, [0], colors=colours, linestyles=styles, linewidths=1.6)
        legend[label] = Line2D([], [], linewidth=1.6, **style)


def _draw_claims(
    panel: Axes, grid: Grid, fine: Refinement, subject: str, shown: list[str], legend: Legend
) -> None:
    """On the panel of the equilibrium that the claim is about, or failing that on all."""
    for number, (layer, region) in enumerate(_claim_regions(grid).items()):
        conclusion = leaves(grid.plan.claims[number][0].conclusion)
        kinds = {leaf.kind for leaf in conclusion if isinstance(leaf, Property)}
        if subject not in kinds and kinds.intersection(shown):
            continue
        met = grid.layers[layer] == "met"
        inside = fine.refined(met, [grid.layers[f"{layer}_slack"]])
        _fill(panel, fine, inside, region, legend)
        if met.any() and not met.all():
            panel.contour(fine.x, fine.y, inside.T * 1.0, [0.5], colors="black", linewidths=0.8)
        if (open_ := np.isin(grid.layers[layer], ["undecided", "failed"])).any():
            unknown = Region("a claim's condition is undecided", "none", "**")
            _fill(panel, fine, fine.refined(open_, []), unknown, legend)


def _claim_regions(grid: Grid) -> dict[str, Region]:
    regions = {}
    for number, layer in enumerate(claim_layers(grid.plan)):
        where = "" if (grid.layers[layer] == "met").any() else " (met nowhere here)"
        label = f"condition of {grid.plan.claims[number][0].name}{where}"
        regions[layer] = Region(label, "none", _HATCHES[number % len(_HATCHES)])
    return regions


def _draw_curves(grid: Grid, legend: Legend) -> tuple[Figure, list[str]]:
    (axis,), layers = grid.plan.axes, grid.layers
    names = grid.plan.scenario.system.names
    infected = [names[index] for index in infected_indices(grid.plan.scenario.system)][:1]
    # The title, the level at which a verdict changes, and the layers.
    wanted: list[tuple[str, float | None, list[str]]] = [("R₀", 1, ["reproduction_number"])]
    wanted += [(f"{it} at equilibrium", None, [f"endemic_state_{it}"]) for it in infected]
    wanted += [("Real part of the rightmost root", 0, [f"{kind}_root_real" for kind in KINDS])]
    if grid.plan.scenario.system.noises:
        wanted += [("Noise margin", 1, [f"{kind}_noise_margin" for kind in KINDS])]
    if grid.plan.almost_sure:
        wanted += [("Almost-sure exponent", 0, [f"{kind}_exponent" for kind in KINDS])]
        wanted += [("Invasion exponent", 0, ["invasion_exponent"])]
    wanted = [it for it in wanted if any(np.isfinite(layers[name]).any() for name in it[2])]
    sampled = _sampled(grid)
    figure, panels = new_panels(max(1, len(wanted) + len(sampled)), axis.name)
    for panel, (title, level, curves) in zip(panels, wanted, strict=False):
        panel.set_title(title, fontsize="medium", **AS_TYPED)
        for name in curves:
            _draw_curve(panel, grid, name, legend)
        if level is not None:
            panel.axhline(level, color="0.4", linewidth=0.7)
        if title == "Noise margin":
            panel.set_ylim(-0.1, min(panel.get_ylim()[1], 5))  # it is infinite without noise
    for panel, (title, (values, errors)) in zip(
        panels[len(wanted) :], sampled.items(), strict=False
    ):
        panel.set_title(title, fontsize="medium", **AS_TYPED)
        low, high = drawable(values - 2 * errors), drawable(values + 2 * errors)
        legend["two standard errors"] = panel.fill_between(axis.values, low, high, color="0.8")
        panel.plot(axis.values, drawable(values), color="black")
    for panel in panels:
        _mark_stretches(panel, grid, legend)
    return figure, []


def _draw_curve(panel: Axes, grid: Grid, name: str, legend: Legend) -> None:
    values = drawable(grid.layers[name])
    kind = next((kind for kind in KINDS if name.startswith(kind)), "")
    colour, style = {"disease_free": (BLUE, "--"), "endemic": (VERMILION, "-")}.get(kind, "k-")
    (line,) = panel.plot(grid.plan.axes[0].values, values, color=colour, linestyle=style)
    if kind and np.isfinite(values).any():
        legend[_TITLES[kind].lower()] = line


def _mark_stretches(panel: Axes, grid: Grid, legend: Legend) -> None:
    """Claims and gaps as bands along the bottom, which leaves the curves clear."""
    (axis,), layers = grid.plan.axes, grid.layers
    words = [layer for layer in layers.values() if layer.dtype == object]
    bands = {region: layers[layer] == "met" for layer, region in _claim_regions(grid).items()}
    for region, word in ((UNDECIDED, "undecided"), (FAILED, "failed")):
        if (inside := np.any([layer == word for layer in words], axis=0)).any():
            bands[region] = inside
    edges = np.r_[axis.values[0], (axis.values[1:] + axis.values[:-1]) / 2, axis.values[-1]]
    low, high = panel.get_ylim()
    step = 0.07 * (high - low)
    for count, (region, inside) in enumerate(bands.items(), start=1):
        runs = edges[np.flatnonzero(np.diff(np.r_[False, inside, False]))].reshape(-1, 2)
        style: dict[str, Any] = {"facecolor": region.colour, "hatch": 2 * region.hatch}
        spans = [(start, end - start) for start, end in runs]
        panel.broken_barh(spans, (low - count * step, step), edgecolor="0.2", lw=0.5, **style)
        legend[region.label] = _swatch(region)
    if axis.log:
        panel.set_xscale("log")
    panel.set(xlim=axis.values[[0, -1]], ylim=(low - len(bands) * step, high))
    for value in _own_point(grid):
        legend["the model's own value"] = panel.axvline(value, color="0.4", linestyle=":")


def _sampled(grid: Grid) -> dict[str, tuple[Array, Array]]:
    """Simulated layers with their standard errors, by title."""
    sampling, layers, system = grid.plan.sampling, grid.layers, grid.plan.scenario.system
    if sampling is None:
        return {}
    found, when = {}, f"t = {sampling.until:g}"
    if "extinct" in layers:
        found[f"Share of paths extinct by {when}"] = layers["extinct"], layers["extinct_error"]
    name = system.names[min(infected_indices(system), default=0)]
    found[f"Mean of {name} at {when}"] = layers[f"final_mean_{name}"], layers[f"final_error_{name}"]
    if (layers["went_negative"] > 0).any():
        negative = layers["went_negative"], layers["went_negative_error"]
        found["Share of paths gone negative"] = negative
    return found


def _own_point(grid: Grid) -> list[float]:
    """Empty if it lies off the map."""
    scenario, axes = grid.plan.scenario, grid.plan.axes
    known = scenario.named_values
    if any(axis.name not in known for axis in axes):
        try:
            starts = zip(scenario.system.names, initial_state(scenario), strict=True)
        except InputError:
            return []
        known |= {f"{name}(0)": value for name, value in starts}
    inside = all(axis.values[0] <= known[axis.name] <= axis.values[-1] for axis in axes)
    return [known[axis.name] for axis in axes] if inside else []


def _heading(grid: Grid, remarks: list[str], inches: float) -> str:
    plan = grid.plan
    facts = [", ".join(getattr(plan.scenario.system, "variants", ()))]
    facts += [assignments(plan.scenario.changes)]
    facts += [f"{plan.sampling.paths:,} paths, seed={plan.seed}" if plan.sampling else ""]
    # A figure travels without its warnings, so it must own up to them itself.
    parts = [scenario_title(plan.scenario), "; ".join(filter(None, facts)), *remarks]
    parts += sweep_warnings(grid)
    return lines(*(textwrap.fill(printable(it), int(12 * inches), max_lines=2) for it in parts))
