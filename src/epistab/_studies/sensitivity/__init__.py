"""Normalised sensitivity indices of R0 and the noise margin. See docs/sensitivity.md."""

from epistab._studies.sensitivity.differences import Index
from epistab._studies.sensitivity.study import Indices, Sensitivities, sensitivities

__all__ = ["Index", "Indices", "Sensitivities", "sensitivities"]
