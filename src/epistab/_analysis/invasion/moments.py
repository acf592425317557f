"""A single infected state's exponent, where every term of its rate has a mean in closed form."""

from __future__ import annotations

import math

from epistab._analysis.infection_free.block import Block, log_rate
from epistab._analysis.infection_free.failures import Unresolved
from epistab._analysis.infection_free.rare import pulsed_values
from epistab._analysis.invasion.means import known_mean, names_of, split_of
from epistab._analysis.invasion.result import Invasion, computed
from epistab._reasons.invasion import InvasionReason


def by_moments(block: Block, densities: bool = False) -> Invasion | None:
    """The state's own jumps must be in its drift. `densities` allows factors that need them."""
    if not block.scalar or pulsed_values(block.system, block.system.symbols[0]):
        return None
    split = split_of(block, rate := log_rate(block.system))
    if split.rest != 0 or split.needs_density != densities:
        return None
    try:
        value, error, method, heavy = known_mean(block, rate)
    except Unresolved:
        return None
    if math.isfinite(value):
        return computed(value, error, method)
    note = InvasionReason.EXPONENT_INFINITE(names=names_of(heavy), positive=value > 0)
    return Invasion(value, (value, value), "exact", None, note)
