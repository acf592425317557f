"""Everything that `analyze` finds out about a scenario, gathered in one place."""

from __future__ import annotations

from dataclasses import dataclass

from epistab._analysis.reproduction import ReproductionNumber, reproduction_number
from epistab._model.equilibria import Equilibria, find_equilibria
from epistab._model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Summary:
    """The findings as plain data. Each becomes a key of the JSON and a section of the text."""

    scenario: Scenario
    reproduction: ReproductionNumber
    equilibria: Equilibria


def summarise(scenario: Scenario) -> Summary:
    return Summary(scenario, reproduction_number(scenario), find_equilibria(scenario))
