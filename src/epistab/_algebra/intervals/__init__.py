"""Rigorous interval arithmetic: every result contains the exact one.

arithmetic   intervals with exact rational or infinite ends, their sums and products
functions    powers and transcendental functions, rounded outwards by Arb
sections     floor, mod and data
expressions  the values of a SymPy expression over a box
constants    constants that are defined by one another, in which equal parts cancel
matrices     products of matrices, and positive definiteness, at the speed of NumPy
"""

from epistab._algebra.intervals.arithmetic import (
    ANY,
    INFINITY,
    NON_NEGATIVE,
    ONE,
    ZERO,
    Interval,
    add,
    around,
    between,
    exactly,
    hull,
    intersection,
    multiply,
    negative,
)
from epistab._algebra.intervals.constants import ExactConstants
from epistab._algebra.intervals.expressions import Box, Enclosure
from epistab._algebra.intervals.functions import Growth, Singular, reciprocal
from epistab._algebra.intervals.matrices import IntervalMatrix

__all__ = [
    "ANY",
    "INFINITY",
    "NON_NEGATIVE",
    "ONE",
    "ZERO",
    "Box",
    "Enclosure",
    "ExactConstants",
    "Growth",
    "Interval",
    "IntervalMatrix",
    "Singular",
    "add",
    "around",
    "between",
    "exactly",
    "hull",
    "intersection",
    "multiply",
    "negative",
    "reciprocal",
]
