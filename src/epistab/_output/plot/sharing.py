"""Studies that share the user's axes: each needs its own colour and its own name in the legend."""

from __future__ import annotations

from dataclasses import replace

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from epistab._output.plot.choices import Choices
from epistab._output.plot.keys import Key
from epistab._output.plot.labels import escaped
from epistab._output.plot.style import BLUE, GREEN, ORANGE, PURPLE, SKY

_TAKEN = "epistab-scenario"
# Dashes have a meaning of their own in these plots, so neighbours differ in lightness.
# Black is last, since a sweep without a label is drawn in it.
_COLOURS = (BLUE, ORANGE, GREEN, SKY, PURPLE, "black")


def numbered(choices: Choices) -> Choices:
    """A study that joins others must be told from them, though the user gave it no label."""
    if choices.label is None and choices.axes and (earlier := _taken(choices.axes[0])):
        return replace(choices, label=f"plot {len(earlier) + 1}")
    return choices


def next_colour(panel: Axes) -> str:
    """An empty line stays behind, to count those in use."""
    used = len(_taken(panel))
    panel.add_artist(Line2D([], [], color="none", gid=_TAKEN, in_layout=False))
    return _COLOURS[used % len(_COLOURS)]


def scenario_colour(panel: Axes, choices: Choices, key: Key) -> str | None:
    """None without a label. Such a study has its usual colours, so it uses up the blue."""
    colour = next_colour(panel)
    if choices.label is None:
        return None
    key[escaped(choices.label)] = Patch(color=colour)
    return colour


def _taken(panel: Axes) -> list[Line2D]:
    return [line for line in panel.lines if line.get_gid() == _TAKEN]
