"""The growth rate of a rare infection while the uninfected follow their own dynamics."""

from epistab._analysis.invasion.exponent import invasion
from epistab._analysis.invasion.result import Invasion, Rate

__all__ = ["Invasion", "Rate", "invasion"]
