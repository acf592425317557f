"""The course of one run in time, or of several laid over each other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._engine.ensemble import Ensemble
from epistab._errors import InputError, warn
from epistab._model.members import abridged, family_name
from epistab._output.plot import (
    DEFAULTS,
    WITH_MATH,
    Choices,
    add_heading,
    add_legend,
    math_label,
    new_panels,
    set_log,
)
from epistab._output.simulation.curves import (
    BAND_ALPHA,
    Curve,
    course_of,
    curves_on,
    draw_band,
    draw_in_full,
)
from epistab._output.simulation.looks import dress_curves
from epistab._output.simulation.overlay import Layer, troubles
from epistab._output.simulation.quantities import EFFECTIVE, chosen_quantities

_MOST_BANDS = 6  # on one panel; more would hide each other
_NEAR_ZERO = 0.25  # of the highest value: an axis that starts below this may as well show 0
_VISIBLY_NEGATIVE = 1e-6  # of a curve's highest value, which the error of a solver stays below
_MOST_NAMED = 5  # beside an axis


def shows_solution(layers: Sequence[Layer], choices: Choices, together: bool) -> bool:
    """Whether there is room for the solution without noise beside a noisy run."""
    if len(layers) > 1 or layers[0].label or layers[0].run.ensemble.deterministic:
        return False
    groups = _groups(layers, choices, together, _constant_outputs(layers, choices))
    if groups == [[EFFECTIVE]]:
        return False
    return all(len(names) == 1 for names in groups) and not any(map(curves_on, choices.axes))


def draw_courses(
    layers: Sequence[Layer],
    solution: Ensemble | None,
    choices: Choices = DEFAULTS,
    together: bool = False,
) -> Figure:
    constants = _constant_outputs(layers, choices)
    groups = _groups(layers, choices, together, constants)
    figure, panels = new_panels(len(groups), "time", choices)
    for panel, names in zip(panels, groups, strict=True):
        earlier = _axis_label(panel)
        if EFFECTIVE in names and all(it.course.name != EFFECTIVE for it in curves_on(panel)):
            panel.axhline(1, color="0.5", lw=0.7, zorder=1.2)
        for layer in layers:
            for name in names:
                if course := course_of(layer, name):
                    panel.add_line(Curve(layer, course))
        if panel.get_ylabel() in ("", earlier):
            panel.set_ylabel(_axis_label(panel), **WITH_MATH)
    entries = dress_curves(panels)
    entries |= _draw_spreads(panels, solution)
    for panel in panels:
        _set_scales(panel, choices)
    cautions = troubles(layers)
    if constants:
        values = ", ".join(f"{name}={value:.4g}" for name, value in constants.items())
        cautions.append(f"Constant, so not drawn: {values}")
    add_heading(figure, choices, cautions)
    add_legend(figure, entries, choices, curves_on(panels[0]))
    return figure


def _groups(
    layers: Sequence[Layer], choices: Choices, together: bool, constants: dict[str, float]
) -> list[list[str]]:
    """The names on each panel. The members of a family share one, unless they are named singly."""
    every = dict.fromkeys(name for layer in layers for name in layer.run.ensemble.names)
    known = [name for name in every if name not in constants]
    wanted = choices.states or tuple(dict.fromkeys(map(family_name, known)))
    groups = chosen_quantities(wanted, [layer.run.scenario for layer in layers])
    names = list(dict.fromkeys(name for group in groups for name in group))
    if together and len(choices.axes) > 1:
        raise InputError("together draws one panel, but ax holds several", "Give one of the axes.")
    if together or len(choices.axes) == 1:
        return [names]
    if len(choices.axes) >= len(names):
        return [[name] for name in names]
    return groups


def _constant_outputs(layers: Sequence[Layer], choices: Choices) -> dict[str, float]:
    """They are drawn only if asked for."""
    if choices.states:
        return {}
    run, constants = layers[0].run, {}
    for name in run.ensemble.names[len(run.scenario.system.states) :]:
        having = [it.run.ensemble for it in layers if name in it.run.ensemble.names]
        values = np.concatenate([it.mean[:, it.names.index(name)] for it in having])
        spread = max(np.nan_to_num(it.std[:, it.names.index(name)]).max() for it in having)
        if len(values) > 1 and np.ptp(values) + spread <= RESULT_ROUNDING * abs(values[0]):
            constants[name] = float(values[0])
    return constants


def _axis_label(panel: Axes) -> str:
    curves = curves_on(panel)
    names = list(dict.fromkeys(curve.course.name for curve in curves))
    if len(names) > 1:
        names = list(dict.fromkeys(map(family_name, names)))
    if len(names) > _MOST_NAMED:
        return "value"
    known = {name for curve in curves for name in curve.layer.run.ensemble.names}
    labels = {name: math_label(name, known) for name in names}
    if EFFECTIVE in labels and any(curve.layer.run.ensemble.paths > 1 for curve in curves):
        labels[EFFECTIVE] += " at the mean"
    return ", ".join(labels.values())


def _draw_spreads(panels: Sequence[Axes], solution: Ensemble | None) -> dict[str, Any]:
    """Afresh for every curve, since a panel that has filled up has room for less."""
    curves = [curve for panel in panels for curve in curves_on(panel)]
    for curve in curves:
        curve.drop_spread()
    noisy = [curve for curve in curves if curve.course.noisy]
    entries: dict[str, Any] = {}
    layers = {curve.layer for curve in curves}
    if noisy and len(curves) == len(panels) and len(layers) == 1 and not curves[0].layer.label:
        for panel, curve in zip(panels, curves, strict=True):
            entries |= draw_in_full(panel, curve, solution) if curve.course.noisy else {}
        return entries
    for panel in panels:
        spread = [curve for curve in curves_on(panel) if curve.course.quantiles]
        for curve in spread if len(spread) <= _MOST_BANDS else ():
            draw_band(panel, curve)
    return _key_to_noise(noisy, alone=all(not it.run.ensemble.deterministic for it in layers))


def _key_to_noise(noisy: Sequence[Curve], alone: bool) -> dict[str, Any]:
    """What the lines and bands are, where their colours say whose they are."""
    kinds = dict.fromkeys("median" if it.course.quantiles else "one path" for it in noisy)
    if not kinds:
        return {}
    lines = " or ".join(kinds)
    if not any(curve.spread for curve in noisy):
        return {f"{'each line' if alone else 'with noise'}: {lines}": Line2D([], [], ls="none")}
    if all(curve.course.sparse for curve in noisy):
        bar = Line2D([], [], color="0.35", marker="|", ms=9, ls="none")
        return {f"{lines} and 90% of paths": bar}
    band = Patch(facecolor="black", alpha=BAND_ALPHA, lw=0)
    return {f"{lines} and 90% of paths": (band, Line2D([], [], color="0.35", lw=1))}


def _set_scales(panel: Axes, choices: Choices) -> None:
    """On a log axis, a line or a band that reaches 0 runs off the lower edge."""
    limits = panel.dataLim
    names = ", ".join(dict.fromkeys(curve.course.name for curve in curves_on(panel)))
    for axis, name, highest in (("x", "time", limits.x1), ("y", names, limits.y1)):
        if axis in choices.log and highest > 0:
            set_log(panel, axis)
        elif axis in choices.log:
            warn(f"The axis of {name} stays linear, since nothing on it is above 0.")
    if panel.get_yscale() == "log":
        _warn_of_hidden(curves_on(panel))
    if 0 < limits.y0 < _NEAR_ZERO * limits.y1 and panel.get_yscale() == "linear":
        panel.update_datalim([(limits.x1, 0)])
    panel.autoscale_view()


def _warn_of_hidden(curves: Sequence[Curve]) -> None:
    """A reader sees that a line runs off the edge towards 0, but not that it turns negative."""
    hidden = []
    for curve in curves:
        values = np.nan_to_num(curve.course.centre)
        if values.max() <= 0 or values.min() < -_VISIBLY_NEGATIVE * values.max():
            hidden.append(curve.course.name)
    if hidden:
        names = abridged(list(dict.fromkeys(hidden)))
        warn(f"The log axis leaves out the values of {names} that are 0 or less.")
