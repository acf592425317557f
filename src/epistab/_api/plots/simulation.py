"""The figures of a simulation."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from epistab._engine import simulation as engine
from epistab._engine.ensemble import Ensemble
from epistab._errors import EpistabError, warn
from epistab._output.reasons import said
from epistab._output.simulation.result import Run
from epistab._threads import drawing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SimulationPlots:
    __slots__ = ()
    _run: Run

    @drawing
    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw a panel for each state, and write it if a .png, .pdf or .svg path is given."""
        from epistab._output.plot import save_figure
        from epistab._output.simulation.plot import draw_run

        figure = draw_run(self._run, _without_noise(self._run))
        if path is not None:
            save_figure(figure, path)
        return figure


def _without_noise(run: Run) -> Ensemble | None:
    """The deterministic solution. The ensemble is still worth plotting where there is none."""
    if run.ensemble.deterministic:
        return run.ensemble
    try:
        solution = engine.deterministic_twin(run.scenario, run.ensemble)
    except EpistabError as error:
        message = f"The plot leaves out the deterministic solution: {error}"
        warn(message)
        return None
    for note in solution.notes:
        warn(f"In the plot's deterministic solution: {said(note)}")
    return solution
