import numpy as np
import pytest
import sympy as sp

from epistab._algebra.derivatives import derivative, product
from epistab._algebra.numeric import numeric
from epistab._algebra.sharing import Substitution, parts_of_kind
from epistab._algebra.symbols import GammaPdf, Root, symbol

X, Y, P = map(symbol, "xyp")
SPARE = [symbol(f"spare{index}") for index in range(300)]  # so many symbols select the tape
LONG = sp.Add(*(SPARE[k] * X**k / (Y + k) for k in range(1, 15)), P)
EXPRESSIONS = [
    sp.S.One,
    sp.sqrt(2) * sp.pi * P,
    1 / X,
    -X / (3 * P * Y**2),
    LONG,
    1 - sp.exp(-LONG * X / 10**30),
    sp.log(1 + X / 10**30),
    sp.Max(X, Y * P, 1) + sp.Abs(X - Y),
    sp.Piecewise((X * LONG, (X > Y) & (P > 0)), (sp.log(X - 1), True)),
    Root(X - 1, P) + Root(Y, sp.S.Half) + (X - 1) ** sp.Rational(1, 3),
    GammaPdf(X, P, 2),
]


@pytest.mark.parametrize(
    ("states", "rate"),
    [
        ([1.5, 0.25], [0.7]),
        ([0.0, 2.0], [0.7]),
        (np.array([[0.0, 0.5, 3.0], [1.0, 0.2, 2.0]]), [0.7]),
        ([np.array([[0.5], [3.0]]), 1.0], [np.array([0.7, 2.0, 3.0])]),
        ([1.5, 0.25], [np.linspace(1, 2, 20_000)]),
    ],
)
def test_the_tape_agrees_with_generated_code(states, rate):
    spare = np.linspace(1, 2, len(SPARE))
    expected = numeric(EXPRESSIONS, [X, Y], [P], SPARE[:20])(states, rate, spare[:20])
    found = numeric(EXPRESSIONS, [X, Y], [P], SPARE)(states, rate, spare)
    assert found.shape == expected.shape
    np.testing.assert_allclose(found, expected, rtol=1e-13)


def test_quick_products_are_sympys_own():
    pool = [X, Y, 1 / X, Y**2, X + Y, 1 / (X + Y), -P, 2 * X / P, sp.exp(X), sp.Dummy(), X**P]
    pool += [P + 1, 1 / (P + 1), sp.S.Half, sp.S.Zero, sp.S.NegativeOne, sp.S(2), sp.sqrt(X)]
    random = np.random.default_rng(0)
    for _ in range(500):
        factors = [pool[k] for k in random.integers(len(pool), size=random.integers(5))]
        assert product(*factors) == sp.Mul(*factors)


@pytest.mark.parametrize("table", [{X: sp.S.Zero}, {X: sp.S.Zero, Y: -sp.S.One}, {P: X + 1}])
def test_a_substitution_is_sympys_own(table):
    for expression in [*EXPRESSIONS[:8], X * P / (Y + 1)]:
        if not expression.has(sp.Max):
            assert Substitution(table)(expression) == expression.xreplace(table)


def test_parts_and_derivatives_are_sympys_own():
    for expression in EXPRESSIONS[:7]:
        assert parts_of_kind(expression, sp.Pow, sp.exp) == expression.atoms(sp.Pow, sp.exp)
        assert derivative(expression, Y) == expression.diff(Y)
