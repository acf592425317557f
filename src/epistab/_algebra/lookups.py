"""A column of data as a function of another.

With rows (x_k, y_k), and x_k <= x < x_(k+1):

    steps(x) = y_k,    interpolate(x) = y_k + (x - x_k) (y_(k+1) - y_k) / (x_(k+1) - x_k).

Outside the rows both are NaN, so that nothing can extrapolate unnoticed. The rows belong to the
function's class, so an expression is as small with 10,000 of them as with 10.
"""

from __future__ import annotations

import hashlib
import threading
import weakref
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from epistab._algebra.sections import REACHED, Sectioned
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._threads import cached_property

Column = NDArray[np.float64]
# Rows count as evenly spaced if the gaps differ by less than this factor, as those of months do.
_EVEN = 1.15


@dataclass(frozen=True, eq=False)
class Series:
    """Two or more rows of finite numbers, with knots that rise."""

    key: tuple[str | int, ...]  # the file, and what picks the column
    knots: Column
    values: Column

    @property
    def arguments(self) -> str:
        """As a call writes them."""
        return ", ".join(f'"{x}"' if isinstance(x, str) else str(x) for x in self.key)

    @cached_property
    def digest(self) -> str:
        names = repr(self.key).encode()
        return hashlib.sha256(names + self.knots.tobytes() + self.values.tobytes()).hexdigest()[:24]


@dataclass(frozen=True, eq=False)
class Pieces:
    """From knots[k] on, the function is values[k] + slopes[k] (x - knots[k]), up to `end`."""

    knots: Column
    values: Column
    slopes: Column
    end: float

    @property
    def start(self) -> float:
        return float(self.knots[0])

    @cached_property
    def limits(self) -> tuple[float, float]:
        """An argument that rounding took just past the first or the last row counts as on it."""
        margin = SOLVER_ROUNDING * (self.end - self.start)
        return self.start - margin, self.end + margin

    @cached_property
    def thresholds(self) -> Column:
        """The least argument that has reached each knot."""
        return self.knots - REACHED * abs(self.knots)

    @cached_property
    def boundaries(self) -> Column:
        """Both ends, and the knots at which the formula changes."""
        same = (np.diff(self.slopes) == 0) & ((self.slopes[1:] != 0) | (np.diff(self.values) == 0))
        return np.unique([self.start, *self.knots[1:][~same].tolist(), self.end])

    def covers(self, x: Any) -> Any:
        return (x >= self.limits[0]) & (x <= self.limits[1])

    def __call__(self, x: Any) -> Any:
        inside = np.minimum(np.maximum(x, self.start), self.end)
        row = self.thresholds.searchsorted(inside, side="right") - 1
        value = self.values[row] + self.slopes[row] * np.maximum(inside - self.knots[row], 0.0)
        return np.where(self.covers(x), value, np.nan)[()]


class Lookup(Sectioned):
    """Use `Interpolate.of(series)(x)`. The same rows always give the same class."""

    nargs = 1
    series: ClassVar[Series]
    pieces: ClassVar[Pieces]

    @classmethod
    def of(cls, series: Series) -> type[Lookup]:
        name = f"{cls.spelling}_{series.digest}"
        with _CLASSES_LOCK:
            if (found := _CLASSES.get(name)) is None:
                pieces = cls._pieces(series)
                # `_imp_` serves those who pass `to_sympy`'s equations to lambdify.
                found = type(name, (cls,), {"series": series, "pieces": pieces, "_imp_": pieces})
                _CLASSES[name] = found
        return found

    @staticmethod
    def _pieces(series: Series) -> Pieces:
        raise NotImplementedError

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _restored, (type(self).__base__, self.series, self.position)

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        if x.is_Number and np.isfinite(value := float(cls.pieces(float(x)))):
            return sp.Rational(repr(value))
        return None

    @classmethod
    def compute(cls, *values: Any) -> Any:
        return cls.pieces(values[0])

    @classmethod
    def section(cls, position: Any) -> Any:
        reached = position + np.where(np.isfinite(position), REACHED * np.abs(position), 0.0)
        found = cls.pieces.boundaries.searchsorted(reached, side="right") - 1
        return np.where(np.isnan(position), np.nan, found)

    @classmethod
    def boundary(cls, section: Any) -> Any:
        return cls.pieces.boundaries[np.asarray(section, dtype=int)]

    def nearest_boundary(self, position: sp.Expr) -> sp.Expr | None:
        pieces = self.pieces
        inner = pieces.boundaries[1:-1]
        if pieces.end == pieces.knots[-1] and self.jumps and np.diff(pieces.values[-2:]).any():
            inner = pieces.boundaries[1:]
        if not inner.size:
            return None
        knots = np.array([pieces.start, *(inner[:-1] + inner[1:]) / 2, pieces.end])
        return Steps.of(Series(self.series.key, knots, np.append(inner, inner[-1])))(position)

    def _eval_is_positive(self) -> bool | None:
        return True if self.pieces.values.min() > 0 else None

    def _eval_is_nonnegative(self) -> bool | None:
        return True if self.pieces.values.min() >= 0 else None

    _eval_is_extended_positive = _eval_is_positive
    _eval_is_extended_nonnegative = _eval_is_nonnegative


class Interpolate(Lookup):
    spelling, jumps, is_flat = "interpolate", False, False

    @staticmethod
    def _pieces(series: Series) -> Pieces:
        slopes = np.append(np.diff(series.values) / np.diff(series.knots), 0.0)
        return Pieces(series.knots, series.values, slopes, float(series.knots[-1]))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return Slope.of(self.series)(self.position)


class Steps(Lookup):
    """Among evenly spaced rows the last lasts as long as the others. Otherwise it ends the data."""

    spelling = "steps"

    @staticmethod
    def _pieces(series: Series) -> Pieces:
        gaps = np.diff(series.knots)
        last = gaps.max() if gaps.max() < _EVEN * gaps.min() else 0.0
        end = float(f"{series.knots[-1] + last:.14g}") if last else float(series.knots[-1])
        return Pieces(series.knots, series.values, np.zeros_like(series.knots), end)


class Slope(Lookup):
    """The derivative of `Interpolate`. It has no word in the language."""

    spelling = "slope"

    @staticmethod
    def _pieces(series: Series) -> Pieces:
        slopes = np.diff(series.values) / np.diff(series.knots)
        return Pieces(series.knots[:-1], slopes, np.zeros_like(slopes), float(series.knots[-1]))


_CLASSES: weakref.WeakValueDictionary[str, type[Lookup]] = weakref.WeakValueDictionary()
_CLASSES_LOCK = threading.Lock()


def _restored(kind: type[Lookup], series: Series, position: sp.Expr) -> sp.Expr:
    return kind.of(series)(position)
