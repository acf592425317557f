"""The phase plane of one run, or of several laid over each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from epistab._algebra.numeric import Array
from epistab._engine.ensemble import Ensemble
from epistab._engine.outputs import reported_names
from epistab._errors import InputError, warn
from epistab._model.members import abridged
from epistab._model.scenario import Scenario
from epistab._output.phase.field import draw_field, nullcline, rates_on_grid, same_rates
from epistab._output.phase.frame import Frame, framed, warn_of_hidden
from epistab._output.plot import (
    COLOURS,
    COLUMN,
    DASHES,
    WITH_MATH,
    Choices,
    add_heading,
    add_legend,
    chosen_names,
    drawable,
    line_style,
    math_label,
    new_panels,
    set_log,
    tint,
)
from epistab._output.reasons import said
from epistab._output.simulation.curves import is_sparse
from epistab._output.simulation.overlay import Layer, layer_labels, troubles
from epistab._output.text import listed, number
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.phase import PhaseReason
from epistab._studies.phase.plane import Rate
from epistab._studies.phase.portrait import Portrait, Rest

_SIZE = (COLUMN, 2.9)
_ARROWHEADS = (0.12, 0.4, 0.7)  # shares of a trajectory's length on the page
_SHORTEST_WITH_ARROWS = 0.05  # of a side
_FILLS = {True: ("stable", "full"), False: ("unstable", "none"), None: ("undecided", "left")}


@dataclass(frozen=True, eq=False)
class Phases:
    """What one run adds to the plane."""

    layer: Layer
    names: tuple[str, str]
    solution: Ensemble | None  # without noise
    portrait: Portrait


class _Trajectory(Line2D):
    """It knows what it shows, so that a later plot on the same axes can share the picture."""

    def __init__(self, phases: Phases) -> None:
        solution = phases.solution
        points = np.empty((2, 0)) if solution is None else _points(solution, solution.mean, phases)
        super().__init__(*points, zorder=2.4)
        self.phases, self.points = phases, points
        ensemble = phases.layer.run.ensemble
        paths = ensemble.mean[None] if ensemble.paths == 1 else ensemble.kept
        noisy = len(paths) and not ensemble.deterministic
        self.noisy = _points(ensemble, paths[0], phases) if noisy else np.empty((2, 0))
        self.company: list[Artist] = []  # what is drawn afresh when the picture changes


def _points(ensemble: Ensemble, values: Array, phases: Phases) -> Array:
    return drawable(values[:, [ensemble.names.index(name) for name in phases.names]].T)


def phase_names(wanted: Sequence[str], scenario: Scenario) -> tuple[str, str]:
    known = reported_names(scenario.system)
    names = chosen_names(wanted, known)
    if len(wanted) != 2 or len(names) != 2:
        example = " and ".join([known[0], known[-1]])
        raise InputError(
            f"a phase plane takes two different states, not {abridged(names)}",
            f"Name two, such as {example}." if len(known) > 1 else "This model has only one.",
        )
    return names[0], names[1]


def draw_phase(added: Sequence[Phases], choices: Choices) -> Figure:
    names, known = added[0].names, added[0].layer.run.ensemble.names
    for line in _trajectories(choices.axes[0]) if choices.axes else ():
        if line.phases.names != names:
            raise InputError(
                f"these axes hold the phase plane of {listed(list(line.phases.names))}",
                "Give each pair of states its own axes.",
            )
    figure, (panel,) = new_panels(1, math_label(names[0], known), choices, _SIZE)
    if not panel.get_ylabel():
        panel.set_ylabel(math_label(names[1], known), **WITH_MATH)
    for axis in choices.log:
        set_log(panel, axis)
    for phases in added:
        line = _Trajectory(phases)
        line.set(**line_style(len(_trajectories(panel))))
        panel.add_line(line)
    lines = _trajectories(panel)
    for line in lines:
        while line.company:
            if (artist := line.company.pop()).axes is not None:
                artist.remove()
    frame = _frame(panel, lines)
    warn_of_hidden(frame, names, np.hstack([line.points for line in lines]))
    entries = _draw_trajectories(panel, lines, frame)
    notes = [phases.portrait.note for phases in added]
    notes += [_draw_flow(panel, lines, frame, entries), _draw_rests(panel, lines, frame, entries)]
    panel.set_xlim(frame[0].low, frame[0].high, auto=None)
    panel.set_ylim(frame[1].low, frame[1].high, auto=None)
    for label, artist in entries.items():
        artist.set_label(label)  # so that the user can place a legend of their own
    if why := said(*notes):
        warn(why)
    add_heading(figure, choices, troubles([phases.layer for phases in added]))
    add_legend(figure, entries, choices)
    return figure


def _trajectories(panel: Axes) -> list[_Trajectory]:
    return [line for line in panel.lines if isinstance(line, _Trajectory)]


def _frame(panel: Axes, lines: Sequence[_Trajectory]) -> Frame:
    """A path that blows up must not flatten the rest."""
    course = [line.points for line in lines]
    marks = [rest.point for line in lines for rest in line.phases.portrait.rests]
    for line in lines:
        if np.isfinite(line.noisy).all() or not line.points.size:
            course.append(line.noisy)
        else:
            marks += list(line.noisy.T)
    return framed(panel, np.hstack(course), marks)


def _add(panel: Axes, owner: _Trajectory, points: Array, **style: Any) -> Line2D:
    """It leaves the limits alone."""
    line = Line2D(*points, in_layout=False, **style)
    owner.company.append(panel.add_artist(line))
    return line


def _draw_trajectories(panel: Axes, lines: Sequence[_Trajectory], frame: Frame) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    keys: dict[str, Any] = {}
    labels = layer_labels([line.phases.layer for line in lines])
    for line, label in zip(lines, labels, strict=True):
        colour, noisy = line.get_color(), line.noisy.size > 0
        switches = line.phases.layer.run.scenario.system.regimes
        quiet = "no noise or switch" if switches else "without noise"
        line.set_label(label or (quiet if noisy else "trajectory"))
        if line.points.size:
            entries[str(line.get_label())] = line
            line.company += _arrowheads(panel, line.points, frame, colour)
        if noisy:
            style: dict[str, Any] = {"color": tint(colour, 0.55), "lw": 0.5, "zorder": 1.8}
            if is_sparse(line.phases.layer):
                style |= {"marker": "o", "markersize": 2.5}
            keys.setdefault("one path with noise", _add(panel, line, line.noisy, **style))
        start = (line.points if line.points.size else line.noisy)[:, :1]
        mark = _add(panel, line, start, color=colour, marker="s", ms=3.5, ls="none", zorder=2.5)
        keys.setdefault("start", mark)
    return entries | keys


def _arrowheads(panel: Axes, points: Array, frame: Frame, colour: Any) -> list[Artist]:
    inside = frame[0].holds(points[0]) & frame[1].holds(points[1])
    shares = np.array([side.share(values) for side, values in zip(frame, points, strict=True)])
    with np.errstate(invalid="ignore"):
        steps = np.where(inside[1:] & inside[:-1], np.hypot(*np.diff(shares)), 0.0)
    if steps.sum() < _SHORTEST_WITH_ARROWS:
        return []
    heads: list[Artist] = []
    for place in np.searchsorted(steps.cumsum(), steps.sum() * np.array(_ARROWHEADS)):
        tail, tip = tuple(points[:, place]), tuple(points[:, place + 1])
        head = FancyArrowPatch(tail, tip, arrowstyle="-|>", mutation_scale=13, shrinkA=0, shrinkB=0)
        head.set(color=colour, lw=0, zorder=2.4, in_layout=False)
        heads.append(panel.add_artist(head))
    return heads


def _draw_flow(
    panel: Axes, lines: Sequence[_Trajectory], frame: Frame, entries: dict[str, Any]
) -> Note:
    """The nullclines and the direction field, as far as they hold for all the runs."""
    first = lines[0]
    planes = [plane for line in lines if (plane := line.phases.portrait.plane)]
    if len(planes) < len(lines):
        return NO_NOTE
    plane, system, note = planes[0], first.phases.layer.run.scenario.system, NO_NOTE
    across, up = (system.states[system.names.index(name)].real for name in first.phases.names)
    exact = 0
    for axis, rate in enumerate(plane.rates):
        if rate is None:
            continue
        rates = rates_on_grid(plane, axis, frame)
        if not all(
            other.rates[axis] == rate and same_rates(rates, rates_on_grid(other, axis, frame))
            for other in planes[1:]
        ):
            note = PhaseReason.PLANES_DIFFER()
            continue
        exact += rate.exact
        points = nullcline(plane, axis, frame, (across, up))
        if np.isfinite(np.diff(points)).any():
            colour = COLOURS[1 + axis] if len(lines) == 1 else ("0.1", "0.4")[axis]
            dash = DASHES[(4, 3)[axis]]
            label = _nullcline_label(first.phases.names[axis], rate, system.names)
            entries[label] = _add(panel, first, points, color=colour, ls=dash, lw=0.9, zorder=2)
    if exact == len(plane.rates):
        first.company.append(draw_field(panel, plane, frame))
    return note


def _nullcline_label(name: str, rate: Rate, known: Sequence[str]) -> str:
    resting = listed([math_label(it, known) for it in rate.resting])
    terms = ["without delay" * rate.undelayed, resting and f"with {resting} at rest"]
    state = math_label(name, known)
    derivative = f"$d{state.strip('$')}/dt = 0$" if state.startswith("$") else f"d({state})/dt = 0"
    return f"{derivative} {', '.join(filter(None, terms))}".strip()


def _draw_rests(
    panel: Axes, lines: Sequence[_Trajectory], frame: Frame, entries: dict[str, Any]
) -> Note:
    """Black, unless only some of the runs have that equilibrium."""
    note = NO_NOTE
    found = [(line, rest) for line in lines for rest in line.phases.portrait.rests]
    quiet = all(line.phases.layer.run.ensemble.deterministic for line in lines)
    for place, (line, rest) in enumerate(found):
        if any(_alike(rest, other) for _, other in found[:place]):
            continue
        shared = len({owner for owner, other in found if _alike(rest, other)}) == len(lines)
        colour = "black" if shared else line.get_color()
        if rest.line is not None:
            if (frame[0].holds(rest.line[0]) & frame[1].holds(rest.line[1])).any():
                style: dict[str, Any] = {"color": tint(colour, 0.3), "lw": 4, "zorder": 1.6}
                entries.setdefault("line of equilibria", _add(panel, line, rest.line, **style))
        elif all(side.holds(value) for side, value in zip(frame, rest.point, strict=True)):
            label, style = _mark(rest, quiet)
            # Two that fall on one point of the plane must both show.
            hidden = sum(np.allclose(rest.point, other.point, atol=0) for _, other in found[:place])
            size = 6 + 4 * min(hidden, 1)
            _add(
                panel,
                line,
                rest.point[:, None],
                color=colour,
                ms=size,
                zorder=3 - hidden / 10,
                **style,
            )
            key = _add(panel, line, np.empty((2, 0)), color="black", ms=6, **style)
            entries.setdefault(label, key)
        else:
            pairs = zip(line.phases.names, rest.point, strict=True)
            where = ", ".join(f"{name} = {number(value, 4)}" for name, value in pairs)
            note = joined(note, PhaseReason.EQUILIBRIUM_OFF_THE_PICTURE(place=where))
    return note


def _alike(one: Rest, other: Rest) -> bool:
    same_kind = (one.stable, one.isolated) == (other.stable, other.isolated)
    return same_kind and np.allclose(one.point, other.point, atol=0)


def _mark(rest: Rest, quiet: bool) -> tuple[str, dict[str, Any]]:
    verdict, fill = _FILLS[rest.stable]
    style: dict[str, Any] = {"marker": "o", "ls": "none", "markeredgewidth": 1}
    style |= (
        {"markerfacecolor": "white"} if fill == "none" else {"fillstyle": fill, "mfcalt": "white"}
    )
    if not rest.isolated:
        return "one of many equilibria", style | {"marker": "D"}
    if rest.stable is None:
        return f"equilibrium, {verdict}", style
    return f"{verdict} equilibrium" if quiet else f"{verdict} without noise", style
