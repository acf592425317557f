"""What a sweep is to compute. A plan can be pickled, and alone fixes the result at each point."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from epistab._claims.claim import Claim
from epistab._errors import InputError
from epistab._model.scenario import Scenario
from epistab._studies.sweep.axes import Axis, read_axes, with_dial
from epistab._studies.sweep.dial import Dial
from epistab._studies.sweep.family import only_in_noise

_CHUNK = 100
_PATHS_A_CHUNK = 10_000  # so that costly points are shared out, shown and saved one by one


@dataclass(frozen=True)
class Sampling:
    """The ensemble to run at each point."""

    until: float
    paths: int
    dt: float | None = None
    extinct_below: float | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    """Points are numbered as in a flattened array of this shape."""

    scenario: Scenario
    axes: tuple[Axis, ...]
    seed: int = 0
    almost_sure: bool = False
    claims: tuple[tuple[Claim, Scenario], ...] = ()
    sampling: Sampling | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def dial(self) -> Dial | None:
        """That of the axis which is R0, if one is."""
        return next((axis.dial for axis in self.axes if axis.dial), None)

    def request(self) -> dict[str, Any]:
        """What tells this plan from another on the same scenario."""
        return {
            "command": "sweep",
            "vary": [(axis.name, axis.values, axis.log) for axis in self.axes],
            **({"by": self.dial.parameter} if self.dial else {}),
            "seed": self.seed,
            "almost_sure": self.almost_sure,
            "claims": [claim.name for claim, _ in self.claims],
            "ensembles": asdict(self.sampling) if self.sampling else None,
        }

    def values_at(self, index: int) -> dict[str, float]:
        places = divmod(index, self.shape[1]) if len(self.axes) == 2 else (index,)
        return {it.name: float(it.values[at]) for it, at in zip(self.axes, places, strict=True)}

    def changes(self, values: dict[str, float]) -> dict[str, float]:
        """The changes to the model that put it at these values of the axes."""
        return self.dial.changes(values) if self.dial else values

    def chunks(self) -> list[list[int]]:
        """Every point once. Points that share a drift stay together, which only saves time."""
        numbers = np.arange(self.size).reshape(self.shape)
        quiet = [only_in_noise(self.scenario.system, axis.parameter) for axis in self.axes]
        if quiet == [True, False]:
            numbers = numbers.T
        length = _CHUNK if any(quiet) and not (self.sampling or self.almost_sure) else _CHUNK // 10
        if self.sampling:
            length = max(1, min(length, _PATHS_A_CHUNK // self.sampling.paths))
        rows = numbers.reshape(-1, numbers.shape[-1])
        pieces = math.ceil(rows.shape[1] / length)
        return [piece.tolist() for row in rows for piece in np.array_split(row, pieces)]


def make_plan(
    scenario: Scenario,
    vary: Any,
    seed: int = 0,
    almost_sure: bool = False,
    claims: str | Iterable[str] | None = None,
    sampling: Sampling | None = None,
    by: str | None = None,
) -> Plan:
    axes = with_dial(scenario, read_axes(scenario.system, vary), by)
    return Plan(scenario, axes, seed, almost_sure, _claims(scenario, claims), sampling)


def _claims(
    scenario: Scenario, names: str | Iterable[str] | None
) -> tuple[tuple[Claim, Scenario], ...]:
    if not names:
        return ()
    from epistab._studies.claims import chosen_claims

    chosen = chosen_claims(scenario, names)
    for claim, _ in chosen:
        if claim.variants != scenario.system.variants:
            flags = " ".join(f"--variant {name}" for name in claim.variants)
            agree = len({other.variants for other, _ in chosen}) == 1
            raise InputError(
                f"{claim.name} is about a variant of the model, not the one being mapped",
                f"Choose the variants as {flags}" + ("." if agree else ", and map it on its own."),
            )
    return tuple(chosen)
