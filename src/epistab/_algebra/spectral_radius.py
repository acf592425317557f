"""The spectral radius of a matrix as a function of its entries.

    rho(A) = max |lambda| over the eigenvalues lambda of A.

If no entry is negative, rho(A) > 0 just where the positive entries form a cycle.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import sympy as sp

from epistab._algebra.symbols import Computed

SPECTRAL_RADIUS = "spectral_radius"


class SpectralRadius(Computed):
    """Its arguments are the entries of a square matrix, row by row."""

    @property
    def rows(self) -> list[tuple[sp.Expr, ...]]:
        size = math.isqrt(len(self.args))
        return [self.args[k : k + size] for k in range(0, len(self.args), size)]

    @classmethod
    def compute(cls, *values: Any) -> Any:
        entries, size = np.stack(np.broadcast_arrays(*values), axis=-1), math.isqrt(len(values))
        is_finite = np.isfinite(entries).all(axis=-1)
        matrices = np.where(is_finite[..., None], entries, 0.0)
        eigenvalues = np.linalg.eigvals(matrices.reshape(*is_finite.shape, size, size))
        return np.where(is_finite, abs(eigenvalues).max(axis=-1), np.nan)[()]

    _imp_ = compute  # for those who pass `to_sympy`'s equations to lambdify

    def _eval_is_nonnegative(self) -> bool:
        return True

    def _eval_is_positive(self) -> bool | None:
        if not all(entry.is_nonnegative for entry in self.args):
            return None
        # A matrix of 0 and 1 has the radius 0 without a cycle, and at least 1 with one.
        pattern = (float(bool(entry.is_positive)) for entry in self.args)
        return True if self.compute(*pattern) > 0.5 else None

    _eval_is_extended_positive = _eval_is_positive
    _eval_is_extended_nonnegative = _eval_is_nonnegative
