"""Everything about mean-square stability at one equilibrium."""

from __future__ import annotations

from dataclasses import dataclass

from epistab._analysis.linear import Linearisation
from epistab._analysis.linear.switched import StandIn
from epistab._analysis.mean_square.exponent import exponent, verdict
from epistab._analysis.mean_square.frequency import Undecided
from epistab._analysis.mean_square.limits import NoiseLimit, noise_limits
from epistab._analysis.mean_square.loop import Loop, diagonal_blocks
from epistab._analysis.mean_square.margin import margin
from epistab._analysis.mean_square.switched import MARGIN_MEANING


@dataclass(frozen=True)
class MeanSquare:
    """The note explains every None."""

    stable: bool | None
    exponent: float | None
    noise_margin: float | None
    noise_limits: tuple[NoiseLimit, ...]
    note: str


def mean_square(linearisation: Linearisation) -> MeanSquare:
    """Where the noise vanishes and nothing stands in the way of linearising it."""
    linear = linearisation.stochastic.linear
    loops = [Loop(block) for block in diagonal_blocks(linear)]
    stable, doubt = verdict(loops)
    notes, rate, factor = [doubt], None, None
    try:
        rate = exponent(loops)
    except Undecided as reason:
        notes.append(str(reason))
    try:
        factor = margin(linear)
        if factor is None:
            notes.append("No factor on the noise ends mean-square stability.")
        elif stable and factor < 1:
            notes.append("Stratonovich noise stabilises here: some weaker noise would not.")
        if factor is not None and isinstance(linear, StandIn):
            notes.append(MARGIN_MEANING)
    except Undecided as reason:
        notes += ["The noise margin is undecided.", str(reason)]
    note = " ".join(dict.fromkeys(filter(None, notes)))
    return MeanSquare(stable, rate, factor, noise_limits(linearisation), note)
