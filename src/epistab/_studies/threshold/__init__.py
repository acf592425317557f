"""Where stability changes along one parameter. docs/threshold.md describes the method."""

from epistab._studies.threshold.results import Crossing, Curve, Diagram, Stretch
from epistab._studies.threshold.study import find_thresholds

__all__ = ["Crossing", "Curve", "Diagram", "Stretch", "find_thresholds"]
