"""The figures of the studies over many values and over long runs."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from epistab._studies import measures as study
from epistab._studies.sensitivity import Sensitivities
from epistab._studies.sweep import Grid
from epistab._studies.threshold import Diagram
from epistab._threads import drawing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SweepPlots:
    __slots__ = ()
    _grid: Grid

    @drawing
    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the map, and write it if a .png, .pdf or .svg path is given."""
        from epistab._output.plot import save_figure
        from epistab._output.sweep.plot import draw_sweep

        figure = draw_sweep(self._grid)
        if path is not None:
            save_figure(figure, path)
        return figure


class ThresholdPlots:
    __slots__ = ()
    _diagram: Diagram

    @drawing
    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the bifurcation diagram, and write it if a .png, .pdf or .svg path is given."""
        from epistab._output.plot import save_figure
        from epistab._output.threshold.plot import draw_threshold

        figure = draw_threshold(self._diagram)
        if path is not None:
            save_figure(figure, path)
        return figure


class SensitivityPlots:
    __slots__ = ()
    _found: Sensitivities

    @drawing
    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw a bar chart, and write it if a .png, .pdf or .svg path is given."""
        from epistab._output.plot import save_figure
        from epistab._output.sensitivity.plot import draw_sensitivity

        figure = draw_sensitivity(self._found)
        if path is not None:
            save_figure(figure, path)
        return figure


class MeasuresPlots:
    __slots__ = ()
    _result: study.Measured

    @drawing
    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw histograms, passages and V, and write them if a .png, .pdf or .svg path is given."""
        from epistab._output.measures.plot import draw_measures
        from epistab._output.plot import save_figure

        figure = draw_measures(self._result)
        if path is not None:
            save_figure(figure, path)
        return figure
