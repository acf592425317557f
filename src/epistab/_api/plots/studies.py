"""The figures of the studies over many values and over long runs."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from epistab._studies import measures as study
from epistab._studies.sensitivity import Sensitivities
from epistab._studies.sweep import Grid
from epistab._studies.threshold import Diagram

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class SweepPlots:
    __slots__ = ()
    _grid: Grid

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        ax: Axes | Sequence[Axes] | None = None,
        layer: str | Sequence[str] | None = None,
        states: str | Sequence[str] | None = None,
        label: str | None = None,
        log: str | None = None,
        title: str | None = None,
        size: tuple[float, float] | str | None = None,
        dpi: float | None = None,
    ) -> Figure:
        """Draw the map, or the curves along one parameter, and write it if a path is given.

        `layer` chooses the panels: "disease_free", "endemic" or "invasion" for a map's regions, or
        a layer of numbers such as "R0". `states` draws those states at the endemic equilibrium.
        With a `label`, curves or boundaries get a colour of their own, to share `ax` with others.
        """
        from epistab._output.plot import checked_choices, plotted
        from epistab._output.sweep.plot import draw_sweep

        choices = checked_choices(
            path, ax=ax, states=states, label=label, log=log, title=title, size=size, dpi=dpi
        )
        return plotted(lambda: draw_sweep(self._grid, layer, choices), path, choices)


class ThresholdPlots:
    __slots__ = ()
    _diagram: Diagram

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        ax: Axes | Sequence[Axes] | None = None,
        states: str | Sequence[str] | None = None,
        label: str | None = None,
        log: str | None = None,
        title: str | None = None,
        size: tuple[float, float] | str | None = None,
        dpi: float | None = None,
    ) -> Figure:
        """Draw the bifurcation diagram, and write it if a path is given.

        Each of the `states` gets a panel, or they share a single `ax`. With a `label` the diagram
        gets a colour of its own, to share `ax` with others.
        """
        from epistab._output.plot import checked_choices, plotted
        from epistab._output.threshold.plot import draw_threshold

        choices = checked_choices(
            path, ax=ax, states=states, label=label, log=log, title=title, size=size, dpi=dpi
        )
        return plotted(lambda: draw_threshold(self._diagram, choices), path, choices)


class SensitivityPlots:
    __slots__ = ()
    _found: Sensitivities

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        ax: Axes | Sequence[Axes] | None = None,
        quantity: str | None = None,
        label: str | None = None,
        title: str | None = None,
        size: tuple[float, float] | str | None = None,
        dpi: float | None = None,
    ) -> Figure:
        """Draw a bar chart, and write it if a path is given.

        `quantity` is "R0", "noise_margin", or "disease_free" or "endemic" for the margin there.
        With a `label` the bars go beside those of other labelled charts on `ax`.
        """
        from epistab._output.plot import checked_choices, plotted
        from epistab._output.sensitivity.plot import draw_sensitivity

        choices = checked_choices(path, ax=ax, label=label, title=title, size=size, dpi=dpi)
        return plotted(lambda: draw_sensitivity(self._found, quantity, choices), path, choices)


class MeasuresPlots:
    __slots__ = ()
    _result: study.Measured

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        ax: Axes | Sequence[Axes] | None = None,
        states: str | Sequence[str] | None = None,
        quantity: str | None = None,
        label: str | None = None,
        log: str | None = None,
        title: str | None = None,
        size: tuple[float, float] | str | None = None,
        dpi: float | None = None,
    ) -> Figure:
        """Draw histograms, passages and V, and write them if a path is given.

        `states` chooses histograms, and `quantity` is "distribution", "extinction", "passage" or
        "functional". With a `label` they get a colour of their own, to share `ax` with others.
        """
        from epistab._output.measures.plot import draw_measures
        from epistab._output.plot import checked_choices, plotted

        choices = checked_choices(
            path, ax=ax, states=states, label=label, log=log, title=title, size=size, dpi=dpi
        )
        return plotted(lambda: draw_measures(self._result, quantity, choices), path, choices)
