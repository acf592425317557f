"""Functions that change their formula wherever an argument passes one of many boundaries.

    floor(x) = the greatest whole number not above x,    mod(a, b) = a - b floor(a/b).

At a boundary each takes the value that follows it. Its derivative leaves the jumps out.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy as sp

from epistab._algebra.symbols import Composite, Computed
from epistab._algebra.tolerances import EPSILON

# A position short of a boundary by this share of its size has reached it, so floor(0.3/0.1) is 3.
REACHED = 4 * EPSILON
# From here on that share would be a good part of 1, and whole numbers would be rounded up.
MOST_NUDGE = 2.0**-10


class NoSlope(Composite):
    """The derivative of a staircase, which is 0 between its steps.

    It keeps its argument, so that nothing takes a staircase for a constant or a saw for a line.
    """

    nargs = 1

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if x.is_number else None

    def elementary(self) -> sp.Expr:
        return sp.S.Zero

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self


class Sectioned(Computed):
    """Smooth while its `position` stays within one section. Section k starts at boundary k."""

    spelling: str
    jumps = True  # or has only corners
    is_flat = True  # within a section

    @property
    def position(self) -> sp.Expr:
        return self.args[0]

    @classmethod
    def section(cls, position: Any) -> Any:
        """The number of the section, as a float."""
        return np.floor(position + np.minimum(REACHED * np.abs(position), MOST_NUDGE))

    @classmethod
    def boundary(cls, section: Any) -> Any:
        return section

    def nearest_boundary(self, position: sp.Expr) -> sp.Expr | None:
        """Of those that have a section on each side, if there are any."""
        return Floor(position + sp.S.Half)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return NoSlope(self.position)


class Floor(Sectioned):
    nargs, spelling = 1, "floor"

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        if x.is_Rational:
            return sp.Integer(x.p // x.q)
        if x.is_number and x.is_finite and (value := x.evalf()).is_Float:
            return sp.Integer(int(cls.compute(float(value))))
        return None

    @classmethod
    def compute(cls, *values: Any) -> Any:
        return cls.section(values[0])

    def _eval_is_nonnegative(self) -> bool | None:
        return True if self.args[0].is_nonnegative else None

    _eval_is_extended_nonnegative = _eval_is_nonnegative


class Mod(Sectioned):
    """Has the sign of its second argument, so mod(-1, 7) is 6."""

    nargs, spelling, is_flat = 2, "mod", False

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        if b.is_zero:
            return None  # a comparison with SymPy's NaN would raise an error
        if a.is_zero:
            return sp.S.Zero
        if a.is_number and b.is_number and (turns := Floor(a / b)).is_Integer:
            rest = a - b * turns
            return sp.S.Zero if (rest / b).is_negative else rest
        return None

    @property
    def position(self) -> sp.Expr:
        return self.args[0] / self.args[1]

    @classmethod
    def compute(cls, *values: Any) -> Any:
        a, b = values
        rest = a - b * cls.section(np.divide(a, b))
        return np.where(rest * b < 0, 0.0, rest)[()]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return (1 if argindex == 1 else -Floor(self.position)) + NoSlope(self.position)

    def _eval_is_nonnegative(self) -> bool | None:
        return True if self.args[1].is_nonnegative else None

    _eval_is_extended_nonnegative = _eval_is_nonnegative
