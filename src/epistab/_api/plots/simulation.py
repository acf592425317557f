"""The figures of a simulation."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

from epistab._engine import simulation as engine
from epistab._engine.ensemble import Ensemble, Request
from epistab._errors import EpistabError, InputError, warn
from epistab._output.reasons import said
from epistab._output.simulation.result import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from epistab._output.simulation.overlay import Layer

Others: TypeAlias = "SimulationPlots | Iterable[SimulationPlots] | Mapping[str, SimulationPlots]"

_TRAJECTORY_POINTS = 4000  # so that a spiral of many turns is smooth


class SimulationPlots:
    __slots__ = ()
    _run: Run

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        ax: Axes | Iterable[Axes] | None = None,
        states: str | Iterable[str] | None = None,
        label: str | None = None,
        together: bool = False,
        compare: Others | None = None,
        log: str | bool | None = None,
        title: str | None = None,
        size: tuple[float, float] | str | None = None,
        dpi: float | None = None,
    ) -> Figure:
        """Draw the states over time, and write a .pdf, .eps, .svg, .png or .tiff `path` if given.

        `states` names states, outputs, families of groups, or "Rt". Each gets a panel, unless they
        are drawn `together` or on one `ax`. To lay runs over each other, plot each on the same `ax`
        with its `label`, or give the others as `compare`: a list, or a dict by their labels.

        `log` is "x", "y" or "xy". `size` is the width and height in inches.
        """
        from epistab._output.plot import checked_choices, plotted
        from epistab._output.simulation.plot import draw_courses, shows_solution

        choices = checked_choices(
            path, ax=ax, states=states, label=label, log=log, title=title, size=size, dpi=dpi
        )
        layers = _layers(self._run, choices.label, compare)
        solution = _without_noise(self._run) if shows_solution(layers, choices, together) else None
        return plotted(lambda: draw_courses(layers, solution, choices, together), path, choices)

    def plot_phase(
        self,
        x: str,
        y: str,
        path: str | os.PathLike[str] | None = None,
        *,
        ax: Axes | None = None,
        label: str | None = None,
        compare: Others | None = None,
        log: str | bool | None = None,
        title: str | None = None,
        size: tuple[float, float] | str | None = None,
        dpi: float | None = None,
    ) -> Figure:
        """Draw the state `y` against the state `x`, with the nullclines and the equilibria.

        A warning says what is left out, and why. The other arguments are those of `plot`.
        """
        from epistab._output.phase.plot import Phases, draw_phase, phase_names
        from epistab._output.plot import checked_choices, plotted
        from epistab._studies.phase.portrait import Portrait, portrait

        choices = checked_choices(
            path, ax=ax, states=[x, y], label=label, log=log, title=title, size=size, dpi=dpi
        )
        added = []
        for layer in _layers(self._run, choices.label, compare):
            names = phase_names(choices.states or (), layer.run.scenario)
            solution = _trajectory(layer.run)
            found = portrait(layer.run.scenario, *names, solution) if solution else Portrait()
            added.append(Phases(layer, names, solution, found))
        return plotted(lambda: draw_phase(added, choices), path, choices)


def _layers(run: Run, label: str | None, compare: Any) -> list[Layer]:
    from epistab._output.simulation.overlay import Layer

    others: Sequence[tuple[Any, Any]] = []
    if isinstance(compare, Mapping):
        others = [(str(name), other) for name, other in compare.items()]
    elif isinstance(compare, Iterable) and not isinstance(compare, SimulationPlots):
        others = [(None, other) for other in compare]
    elif compare is not None:
        others = [(None, compare)]
    for _, other in others:
        if not isinstance(other, SimulationPlots):
            raise InputError(
                f"compare takes results of simulate, not {type(other).__name__}",
                'Simulate each scenario, and write compare={"its label": its_runs}.',
            )
    layers = [Layer(run, label), *(Layer(other._run, name) for name, other in others)]
    return list(dict.fromkeys(layers))


def _without_noise(run: Run) -> Ensemble | None:
    """At the run's times, or throughout if those are listed."""
    every = None if run.request.times else float(run.ensemble.times[1])
    return _solved(run, Request(run.request.until, every=every, deterministic=True))


def _trajectory(run: Run) -> Ensemble | None:
    """A solution with a step of the user's choice is drawn as it is."""
    ensemble, until = run.ensemble, float(run.request.until)
    if ensemble.deterministic and run.request.dt:
        return ensemble
    request = Request(until, every=until / _TRAJECTORY_POINTS, deterministic=True)
    if not ensemble.deterministic:
        return _solved(run, request)
    try:
        return engine.simulate(run.scenario, replace(request, method=run.request.method))
    except EpistabError:  # such as too many values, for a very large model
        return ensemble


def _solved(run: Run, request: Request) -> Ensemble | None:
    """The paths are still worth plotting where there is no solution without noise."""
    try:
        solution = engine.simulate(run.scenario, request)
    except EpistabError as error:
        warn(f"The plot leaves out the deterministic solution: {error}")
        return None
    for note in solution.notes:
        warn(f"In the plot's deterministic solution: {said(note)}")
    return solution
