"""Long sums as single nodes have the values and the derivatives of the sums as written."""

import numpy as np
import pytest
import sympy as sp

from epistab._algebra.derivatives import derivative
from epistab._algebra.numeric import numeric
from epistab._algebra.symbols import TIME, symbol
from epistab._algebra.weighted_sums import WeightedSum, gatherer, opener

COUNT = 13
C, D, X, Y = ([symbol(f"{name}{k}") for k in range(COUNT)] for name in "cdxy")
BETA, S = symbol("beta"), symbol("S")
CONSTANTS, VARYING = [BETA, *C, *D], [TIME, S, *X, *Y]
TERMS = {
    "plain": lambda c, d, x, y: c * x / d,
    "shared factors": lambda c, d, x, y: -BETA * sp.cos(TIME) * S * c * x / (x + y),
    "two matrices": lambda c, d, x, y: (c + sp.sin(TIME) * d) * x,
    "a choice of matrix": lambda c, d, x, y: sp.Piecewise((c, TIME < 1), (2 * d, True)) * x,
    "choices within a choice": lambda c, d, x, y: (
        x * sp.Piecewise((sp.Piecewise((c, S < 1), (d, True)), TIME < 1), (c + d, True))
    ),
    "a choice in a layer": lambda c, d, x, y: (c + sp.Piecewise((d, S < 1), (0, True))) * x * y,
    "no weights": lambda c, d, x, y: BETA * S * x,
    "migration": lambda c, d, x, y: c * x - d * S,
}


@pytest.mark.parametrize("term", TERMS.values(), ids=TERMS)
def test_a_gathered_sum_is_short_and_keeps_its_value_and_derivative(term):
    written = sp.Add(*map(term, C, D, X, Y)) - S**2
    short = gatherer(CONSTANTS)(written)
    assert short.has(WeightedSum)
    assert all(part.has(WeightedSum) or not part.has(X[3]) for part in short.args)
    rng = np.random.default_rng(0)
    values = rng.uniform(0.5, 1.5, len(CONSTANTS)), rng.uniform(0.5, 1.5, (len(VARYING), 20))
    expected = numeric([written, written.diff(X[3])], CONSTANTS, VARYING)(*values)
    found = list(map(opener(), [short, derivative(short, X[3])]))
    np.testing.assert_allclose(numeric(found, CONSTANTS, VARYING)(*values), expected, rtol=1e-12)


def test_terms_that_would_lose_digits_apart_stay_together():
    written = BETA - BETA * sp.exp(-S) + sp.Add(*(c * x for c, x in zip(C, X, strict=True)))
    assert gatherer(CONSTANTS)(written) == written
