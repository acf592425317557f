"""An equilibrium of an analysis, with its verdicts. A verdict of None is undecided."""

from __future__ import annotations

from typing import Any

from epistab._algebra.numeric import Array
from epistab._api.records import Record, at
from epistab._reasons.stability import StabilityReason

UNLIMITED_MARGIN = StabilityReason.NOISE_MARGIN_UNLIMITED.value


class Deterministic(Record):
    """Local stability without noise. Of a complex pair, the root is the upper one."""

    stable: bool | None
    marginal: bool
    rightmost_root: complex | None
    exponent: float | None


class NoiseLimit(Record):
    """The value of one noise parameter at which mean-square stability ends."""

    name: str
    value: float | None = at("value", infinite_if=StabilityReason.NOISE_LIMIT_UNLIMITED.value)


class MeanSquare(Record):
    """Local stability of the second moments. It ends at `noise_margin` times the noise."""

    stable: bool | None
    exponent: float | None
    noise_margin: float | None = at("noise_margin", infinite_if=UNLIMITED_MARGIN)
    noise_limits: tuple[NoiseLimit, ...]


class Exponent(Record):
    """A rate of growth along almost every path."""

    exponent: float | None
    interval: tuple[float, float] | None
    method: str | None
    formula: str | None


class AlmostSure(Exponent):
    """Local stability along almost every path."""

    stable: bool | None


class Certificate(Record):
    """A Lyapunov function or functional, with its matrices under `data`."""

    _SHOWN = ("verified", "kind", "proves", "arithmetic")

    verified: bool
    kind: str | None
    proves: str | None
    arithmetic: str | None
    text: str | None
    data: dict[str, Any]


class Equilibrium(Record):
    """`stable` is the verdict without noise, and the only one where the noise does not vanish."""

    _SHOWN = ("kind", "state", "stable", "mean_square_stable", "almost_sure_stable")

    kind: str
    state: dict[str, float]
    isolated: bool
    reproduction_number: float | None
    invasion_numbers: dict[str, float | None]
    noise_vanishes: bool | None
    deterministic: Deterministic
    mean_square: MeanSquare | None
    almost_sure: AlmostSure | None
    certificate: Certificate | None
    stationary_covariance: Array | None

    stable: bool | None = at("deterministic", "stable")
    rightmost_root: complex | None = at("deterministic", "rightmost_root")
    mean_square_stable: bool | None = at("mean_square", "stable")
    noise_margin: float | None = at("mean_square", "noise_margin", infinite_if=UNLIMITED_MARGIN)
    almost_sure_stable: bool | None = at("almost_sure", "stable")
