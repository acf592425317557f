"""Histograms, passage curves and V."""

from __future__ import annotations

import itertools
import re
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from epistab._algebra.numeric import Array
from epistab._errors import InputError
from epistab._model.scenario import Scenario
from epistab._output.plot import (
    BLUE,
    VERMILION,
    WITH_MATH,
    Choices,
    add_heading,
    chosen_names,
    drawable,
    escaped,
    math_label,
    name_axis,
    new_panels,
    tint,
)
from epistab._output.plot.keys import Key, add_key
from epistab._output.plot.picking import one_of, scale_values, those_that_fit
from epistab._output.plot.sharing import numbered, scenario_colour
from epistab._output.text import printable
from epistab._structure.infection import infected_indices
from epistab._studies.measures.results import RISK, Courses, Law, Measured, Passage

_LEAST_REACH = 1e-3  # in a state's own units, so that the axis round a point at 0 has a width
_TITLE_WIDTH = 28  # letters
_NAME = re.compile(r"(\w+(?:\[[\w,]+\])?)")
_POWER = re.compile(r"\^([0-9]+(?:\.[0-9]+)?)(?![\w.^])")
_QUANTITIES = ("distribution", "extinction", "passage", "functional")
_NEEDS = {
    "extinction": "No infected state is known. Add a line such as infected: I.",
    "passage": "Add --passage with a condition, such as 'I < 0.01'.",
    "functional": "Add --functional with a formula.",
}
# A histogram that is not known to be the long-run distribution must say so.
_DOUBTS = {
    "collapsed": "collapsed to a point",
    "unsettled": "not settled",
    "undecided": "not known to have settled",
}

Drawing = Callable[[Axes, str | None, Key], None]  # takes the colour of a scenario, if any


def checked_measures_plot(
    names: Sequence[str], measured: dict[str, bool], quantity: str | None, choices: Choices
) -> list[str]:
    """The states to draw. `measured` says which quantities the run has, or will have."""
    one_of("quantity", quantity, _QUANTITIES)
    if quantity is not None and not measured.get(quantity, True):
        raise InputError(f"no {quantity} is measured, so it cannot be drawn", _NEEDS[quantity])
    if choices.states is not None:
        return chosen_names(choices.states, names)
    return list(names) if quantity in (None, "distribution") else []


def draw_measures(result: Measured, quantity: str | None, choices: Choices) -> Figure:
    choices = numbered(choices)
    drawings = _drawings(result, quantity, choices)
    figure, panels = new_panels(len(drawings), "", choices)
    key: Key = {}
    for panel, draw in zip(panels, drawings, strict=True):
        draw(panel, scenario_colour(panel, choices, key), key)
        name = f"panel {panels.index(panel) + 1}"
        scale_values(panel, "x", panel.dataLim.intervalx, name, choices)
        scale_values(panel, "y", panel.dataLim.intervaly, name, choices)
        if not choices.axes and panel.get_xscale() == "linear" and len(panels) > 2:
            panel.locator_params(axis="x", nbins=3)
    facts = result.facts
    counts = {"went negative": facts.went_negative, "stopped being finite": facts.failed}
    cautions = [f"{n:,} of {facts.paths:,} paths {what}." for what, n in counts.items() if n]
    add_heading(figure, choices, cautions)
    add_key(figure, key, choices)
    return figure


def _drawings(result: Measured, quantity: str | None, choices: Choices) -> list[Drawing]:
    system = result.scenario.system
    laws: dict[str, Drawing] = {
        name: partial(_draw_law, math_label(name, system.names), law, choices.label)
        for name, law in zip(system.names, result.laws, strict=True)
    }
    others: dict[str, list[Drawing]] = {
        "extinction": [partial(_draw_passage, result, it) for it in [result.extinction] if it],
        "passage": [partial(_draw_passage, result, it) for it in result.passages],
        "functional": [partial(_draw_courses, result, it) for it in [result.functional] if it],
    }
    measured = {name: bool(drawings) for name, drawings in others.items()}
    states = checked_measures_plot(system.names, measured, quantity, choices)
    if quantity is not None or choices.states is not None:
        return [*(laws[name] for name in states), *others.get(quantity or "", ())]
    if not (result.extinction and result.extinction.passed):
        del others["extinction"]  # a line at 0 says no more than the text does
    every = [*laws.values(), *itertools.chain(*others.values())]
    fitting = those_that_fit(every, choices, "--states and --quantity")
    if len(fitting) == 1:
        return [every[min(infected_indices(system), default=0)]]
    return fitting


def _name_axes(panel: Axes, across: str, up: str, title: str = "") -> None:
    name_axis(panel.xaxis, across)
    name_axis(panel.yaxis, up)
    if title and not panel.get_title():
        panel.set_title(title, **WITH_MATH)


def _formula(text: str, scenario: Scenario) -> str:
    """As typed, in at most two lines, with the model's names set as on the axes."""
    names = [*scenario.system.names, *scenario.named_values]
    text = printable(text).replace("<=", "≤").replace(">=", "≥")
    short = textwrap.fill(text, _TITLE_WIDTH, max_lines=2, placeholder="...")
    parts = _NAME.split(short)
    label = "".join(math_label(it, names) if it in names else escaped(it) for it in parts)
    return _POWER.sub(r"$^{\1}$", label)


def _draw_law(
    name: str, law: Law, label: str | None, panel: Axes, colour: str | None, key: Key
) -> None:
    """As a density, so that histograms with different bins can be compared."""
    line = colour or BLUE
    if law.status == "collapsed" or law.edges[0] == law.edges[-1]:
        point = law.quantiles[2]
        panel.axvline(point, color=line, lw=2.5)
        reach = max(abs(np.nan_to_num(point)), _LEAST_REACH)
        panel.update_datalim([(point - reach, 0), (point + reach, 0)], updatey=False)
        panel.autoscale_view()
        if colour is None:
            panel.set_yticks([])
    elif np.isfinite([*law.shares, *drawable(law.edges)]).all():
        density = drawable(law.shares / np.diff(law.edges))
        if colour is None:
            panel.stairs(density, law.edges, fill=True, color=tint(line, 0.35), lw=0)
        panel.stairs(density, law.edges, color=line, lw=1)
    doubt = _DOUBTS.get(law.status, "")
    if doubt and label is not None:
        key[f"{escaped(label)}: {name} {doubt}"] = Line2D([], [], ls="")
    _name_axes(panel, name, "Density", doubt if label is None else "")


def _draw_passage(
    result: Measured, passage: Passage, panel: Axes, colour: str | None, key: Key
) -> None:
    panel.plot(result.times, passage.distribution, color=colour or BLUE, zorder=3)
    low, high = passage.probability.low, passage.probability.high
    if low < high:
        panel.plot([result.times[-1]] * 2, [low, high], "_-", color=colour or "black", lw=1)
        key[f"{1 - RISK:.0%} interval at the end"] = Line2D(
            [], [], color="k", marker="|", ls="", ms=9
        )
    if not passage.passed:
        panel.update_datalim([(0, 1)])
        panel.autoscale_view()
    _name_axes(
        panel, "Time", "Probability\nof passage", _formula(passage.condition, result.scenario)
    )


def _draw_courses(
    result: Measured, courses: Courses, panel: Axes, colour: str | None, key: Key
) -> None:
    def draw(values: Array, label: str, own: str, **style: Any) -> None:
        panel.plot(result.times, drawable(values), color=colour or own, **style)
        key[label] = Line2D([], [], color="black" if colour else own, **style)

    for path in courses.paths if colour is None else ():
        draw(path.values, "$V$ on single paths", "0.65", lw=0.4)
    if courses.mean:
        draw(courses.mean.values, "their mean" if colour is None else "mean of single paths", BLUE)
    if courses.paths:
        draw(courses.deterministic.values, "$V$ without noise", VERMILION, ls="--")
    else:
        panel.plot(result.times, drawable(courses.deterministic.values), color=colour or BLUE)
    _name_axes(panel, "Time", "$V$", f"$V$ = {_formula(courses.text, result.scenario)}")
