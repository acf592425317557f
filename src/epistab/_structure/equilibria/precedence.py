"""Which of several disease-free equilibria comes first."""

from __future__ import annotations

import numpy as np

from epistab._algebra.numeric import Array
from epistab._model.scenario import Scenario
from epistab._structure.equilibria.rest import looks_stable
from epistab._structure.equilibria.uninfected import uninfected_indices


def precedence(scenario: Scenario, points: list[Array]) -> list[int]:
    """Their positions: populated before empty, then stable without infection, then the fuller."""
    unknowns = uninfected_indices(scenario.system)

    def merit(number: int) -> tuple[bool, bool, int, float]:
        values = np.nan_to_num(points[number][list(unknowns)])
        stable = looks_stable(scenario, points[number], unknowns)
        return bool(values.any()), stable, int(np.count_nonzero(values)), float(values.sum())

    return sorted(range(len(points)), key=merit, reverse=True)
