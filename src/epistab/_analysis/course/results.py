"""What is said of an outbreak."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from epistab._algebra.numeric import Array
from epistab._engine.ensemble import QUANTILES
from epistab._engine.statistics.quantiles import exact_quantiles
from epistab._reasons import NO_NOTE, Note


class Effective(NamedTuple):
    """The effective reproduction number at the output times. The note says why any is NaN."""

    values: Array
    note: Note = NO_NOTE


class Figure(NamedTuple):
    """A value, or under noise the mean over paths with its spread."""

    value: float
    std: float = math.nan
    standard_error: float = math.nan
    quantiles: tuple[float, ...] = ()

    @classmethod
    def over_paths(cls, values: Array) -> Figure:
        if len(values) == 1:
            return cls(float(values[0]))
        with np.errstate(over="ignore", invalid="ignore"):
            mean, std = float(values.mean()), float(values.std(ddof=1))
        quantiles = tuple(exact_quantiles(values, QUANTILES).tolist())
        return cls(mean, std, std / math.sqrt(len(values)), quantiles)

    def divided(self, size: float) -> Figure:
        quantiles = tuple(value / size for value in self.quantiles)
        return Figure(self.value / size, self.std / size, self.standard_error / size, quantiles)


class Height(NamedTuple):
    """A peak and its time. The note says why they are None, or need care."""

    value: Figure | None
    time: Figure | None
    note: Note = NO_NOTE


@dataclass(frozen=True)
class Figures:
    """Over some paths, or of one solution."""

    paths: int
    peak: Height
    new_infections: Figure | None


class Minor(NamedTuple):
    """The paths on which the infection died out with fewer new infections than the limit."""

    paths: int
    limit: float


@dataclass(frozen=True)
class PopulationOutbreak:
    infected: tuple[str, ...]
    members: tuple[str, ...]
    size: float | None  # of the population at the start, where the final size is a share of it
    figures: Figures
    is_final: bool  # whether the new infections are a final size
    note: Note  # why not, and what they leave out
    minor: Minor | None = None
    major: Figures | None = None  # over the other paths


@dataclass(frozen=True)
class Course:
    """It has no population where no infection is recognised, or the run failed."""

    populations: tuple[PopulationOutbreak, ...] = ()
    by_state: dict[str, Height] = field(default_factory=dict)
    note: Note = NO_NOTE
    falls_below_one: float | None = None
    fall_note: Note = NO_NOTE
