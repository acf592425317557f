"""The outbreak of a simulation. Under noise a figure is a mean over paths, with its `spread`."""

from __future__ import annotations

from epistab._api.records import Record


class Spread(Record):
    """Of one figure over the paths."""

    std: float
    standard_error: float
    quantiles: dict[float, float]


class Peak(Record):
    """The highest number infected, and when it is reached."""

    peak: float | None
    peak_time: float | None
    spread: dict[str, Spread]


class OutbreakFigures(Peak):
    """`new_infections` counts up to the end of the run, and is the final size if that ends it."""

    paths: int
    new_infections: float | None
    final_size: float | None
    final_share: float | None


class MinorOutbreaks(Record):
    """The paths on which the infection died out with fewer new infections than `limit`."""

    paths: int
    limit: float
    share: float
    standard_error: float


class PopulationOutbreak(OutbreakFigures):
    """In one population, over all paths. `major` has the same without the minor outbreaks."""

    infected: tuple[str, ...]
    population: float | None
    minor: MinorOutbreaks | None
    major: OutbreakFigures | None


class Outbreak(PopulationOutbreak):
    """In the model's first population. Vectors and the like are in `other_populations`."""

    _SHOWN = ("infected", "peak", "peak_time", "new_infections", "final_size", "final_share")

    by_state: dict[str, Peak]
    other_populations: tuple[PopulationOutbreak, ...]
    falls_below_one: float | None
