"""The stability of an equilibrium that stays put while seasons or pulses act on deviations."""

from epistab._analysis.periodic.verdicts import (
    floquet,
    periodic_almost_sure,
    periodic_mean_square,
    seasons_decide,
    varies_in_time,
)

__all__ = [
    "floquet",
    "periodic_almost_sure",
    "periodic_mean_square",
    "seasons_decide",
    "varies_in_time",
]
