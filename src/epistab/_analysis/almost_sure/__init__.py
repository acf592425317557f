"""Almost-sure stability: the top Lyapunov exponent of the linearised system."""

from epistab._analysis.almost_sure.exponent import AlmostSure, almost_sure, top_exponent

__all__ = ["AlmostSure", "almost_sure", "top_exponent"]
