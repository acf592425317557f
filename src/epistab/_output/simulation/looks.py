"""Which curve gets which colour and dash, and the legend that says so.

All the curves on the panels are dressed together, those of earlier calls too. Where only the states
or only the runs differ, each has its own colour and dash. Where both do, the colour and the marker
give the state, and the dash gives the run.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from epistab._model.members import family_name
from epistab._output.plot import COLOURS, DASHES, MARKERS, line_style, math_label, tint
from epistab._output.simulation.curves import Curve, curves_on
from epistab._output.simulation.overlay import layer_labels

_MOST_DISTINCT = 6  # members of one family; more are shaded in order
_MOST_SERIES = 12  # on one panel, before families are shaded
_SHADES_NAMED = 4
_PALEST = 0.35
_THIN = 0.9  # points, for a shaded family and for a single noisy path
_MARKER_GAP = 0.16  # of the panel's diagonal


def dress_curves(panels: Sequence[Axes]) -> dict[str, Any]:
    """Gives the entries of the legend."""
    series = _series(panels)
    names = list(dict.fromkeys(series.values()))
    layers = list(dict.fromkeys(curve.layer for curve in series))
    labels = dict(zip(layers, layer_labels(layers), strict=True))
    pairs = list(dict.fromkeys((name, curve.layer) for curve, name in series.items()))
    shades = _shades([name for name in names if name])
    crossed = len(pairs) > max(len(names), len(layers))
    by_state = crossed or bool(shades) or (len(names) > 1 and "" in names)
    looks = shades or _state_looks(names, crossed)
    for curve, name in series.items():
        if not by_state:
            look = line_style(pairs.index((name, curve.layer)))
        else:
            look = {"color": "black", "linestyle": "-"} | looks.get(name, {})
            if len(layers) > 1:
                look["linestyle"] = DASHES[layers.index(curve.layer) % len(DASHES)]
        is_path = curve.course.noisy and not curve.course.quantiles
        curve.dress(look | ({"linewidth": _THIN} if is_path else {}))
        label = ", ".join(filter(None, [_series_label(name, names), labels[curve.layer]]))
        curve.set_label(label or math_label(curve.course.name))
    if not by_state:
        named = (curve for curve, name in series.items() if name or labels[curve.layer])
        return {str(curve.get_label()): curve for curve in named}
    entries: dict[str, Any] = {}
    for name in _named(names, bool(shades)):
        look = looks[name] | {"markevery": None}
        entries[_series_label(name, names)] = Line2D([], [], **look)
    for place, label in enumerate(labels.values()):
        if label:
            entries[label] = Line2D(
                [], [], color="black", ls=DASHES[place % len(DASHES)] if len(layers) > 1 else "none"
            )
    return entries


def _series(panels: Sequence[Axes]) -> dict[Curve, str]:
    """What tells each curve from the others of its run: nothing, its group, or its name."""
    series = {}
    for panel in panels:
        names = {curve.course.name for curve in curves_on(panel)}
        one_family = len({family_name(name) for name in names}) == 1
        for curve in curves_on(panel):
            name = curve.course.name
            if len(names) == 1:
                name = ""
            elif one_family and len(panels) > 1:
                name = name.removeprefix(family_name(name))
            series[curve] = name
    return series


def _series_label(name: str, names: Sequence[str]) -> str:
    return f"group {name.strip('[]')}" if name.startswith("[") else math_label(name, names)


def _state_looks(names: Sequence[str], marked: bool) -> dict[str, dict[str, Any]]:
    """The markers tell the states apart in grey print, once the dashes tell the runs."""
    looks = {}
    for place, name in enumerate(filter(None, names)):
        looks[name] = line_style(place)
        if marked:
            spacing = (_MARKER_GAP * (place + 1) / (len(names) + 1), _MARKER_GAP)
            marker = MARKERS[place % len(MARKERS)]
            looks[name] |= {"linestyle": "-", "marker": marker, "markersize": 3.2}
            looks[name] |= {"markevery": spacing}
    return looks


def _shades(names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Many groups run from dark to light. Nothing, if they are few enough to tell apart."""
    sizes = Counter(map(family_name, names))
    largest = max(sizes.values(), default=0)
    if largest <= _MOST_DISTINCT and (largest == 1 or len(names) <= _MOST_SERIES):
        return {}
    looks = {}
    for place, family in enumerate(sizes):
        members = [name for name in names if family_name(name) == family]
        for name, share in zip(members, np.linspace(0, 1, len(members)), strict=True):
            colour = tint(COLOURS[place % len(COLOURS)], 1 - share * (1 - _PALEST))
            if len(sizes) == 1:
                colour = matplotlib.colormaps["viridis"](0.9 * share)[:3]
            looks[name] = {"color": to_hex(colour), "linewidth": _THIN}
            looks[name]["linestyle"] = DASHES[place % len(DASHES)]
    return looks


def _named(names: Sequence[str], shaded: bool) -> list[str]:
    """Of a shaded family, the legend has the ends, and some between if there is no other."""
    named = [name for name in names if name]
    if not shaded:
        return named
    families = dict.fromkeys(map(family_name, named))
    kept = []
    for family in families:
        members = [name for name in named if family_name(name) == family]
        places = np.linspace(0, len(members) - 1, _SHADES_NAMED if len(families) == 1 else 2)
        kept += [members[round(place)] for place in places]
    return list(dict.fromkeys(kept))
