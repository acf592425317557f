"""Everything that `analyze` finds out about a scenario, gathered in one place."""

from __future__ import annotations

from dataclasses import dataclass

from epistab._analysis.invasion import Invasion, invasion
from epistab._analysis.outbreak import Outbreak, outbreak
from epistab._analysis.positivity import Positivity, positivity
from epistab._analysis.reproduction import ReproductionNumber, reproduction_at, reproduction_number
from epistab._analysis.reproduction.strains import invasion_numbers
from epistab._analysis.stability import Effort, Stability, stability
from epistab._model.scenario import Scenario
from epistab._structure.equilibria import Equilibria, find_equilibria


@dataclass(frozen=True)
class Strains:
    """What the absent strains can do at one equilibrium."""

    reproduction_number: float | None  # where all of them are absent
    invasion_numbers: dict[str, float | None]


@dataclass(frozen=True, eq=False)
class Summary:
    """The findings as plain data. Each becomes a key of the JSON and a section of the text."""

    scenario: Scenario
    effort: Effort
    reproduction: ReproductionNumber
    equilibria: Equilibria
    stabilities: tuple[Stability, ...]  # one for each of the equilibria
    strains: tuple[Strains, ...]  # likewise
    invasion: Invasion
    positivity: dict[str, Positivity]
    outbreak: Outbreak


def summarise(scenario: Scenario, effort: Effort) -> Summary:
    equilibria = find_equilibria(scenario)
    return Summary(
        scenario,
        effort,
        reproduction_number(scenario),
        equilibria,
        tuple(stability(scenario, point, effort) for point in equilibria.points),
        tuple(
            Strains(reproduction_at(scenario, point), invasion_numbers(scenario, point))
            for point in equilibria.points
        ),
        invasion(scenario, seed=effort.seed, width=effort.width),
        positivity(scenario),
        outbreak(scenario),
    )
