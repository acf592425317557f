"""Whether drift and noise let a compartment cross zero."""

from epistab._analysis.positivity.verdicts import Positivity, positivity

__all__ = ["Positivity", "positivity"]
