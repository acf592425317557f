import math
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, special, stats

from epistab._algebra.laws import Exponential, Gamma, Lognormal, Normal, Uniform
from epistab._algebra.means import Mean, mean
from epistab._algebra.numeric import numeric
from epistab._algebra.symbols import symbol

u, v, a, b, x = map(symbol, "uvabx")
HALF = sp.S.Half
LAWS = [
    (Uniform(-HALF, 1), stats.uniform(-0.5, 1.5)),
    (Normal(HALF, 2), stats.norm(0.5, 2)),
    (Lognormal(-1, HALF), stats.lognorm(0.5, scale=math.exp(-1))),
    (Exponential(4), stats.expon(scale=0.25)),
    (Gamma(HALF / 2, 3), stats.gamma(0.25, scale=1 / 3)),
    (Gamma(400, 100), stats.gamma(400, scale=0.01)),
]


def value(expression, **values):
    return numeric([expression], [symbol(name) for name in values])(values.values())[0]


@pytest.mark.parametrize(("law", "exact"), LAWS)
def test_polynomials_have_closed_forms_that_the_quadrature_repeats(law, exact):
    for order in range(1, 5):
        closed = mean(x * u**order, u, law)
        assert not closed.has(Mean)
        assert value(closed, x=1) == pytest.approx(exact.moment(order), rel=1e-12)
        assert value(Mean.of(u**order, u, law)) == pytest.approx(exact.moment(order), rel=1e-11)


def test_the_exponential_of_a_normal_mark_has_a_closed_form():
    found = mean((sp.exp(u) - 1) ** 2 + u * sp.exp(2 * u + x), u, Normal(a, b))
    exact = stats.norm(0.1, 0.3).expect(
        lambda z: math.expm1(z) ** 2 + z * math.exp(2 * z + 1), lb=-5, ub=5
    )
    assert not found.has(Mean)
    assert value(found, a=0.1, b=0.3, x=1) == pytest.approx(exact)


@pytest.mark.parametrize(
    ("expression", "law", "exact"),
    [
        (sp.log(1 + u), Uniform(-1, 1), math.log(2) - 1),
        (sp.log(1 - u), Uniform(0, 1), -1),
        (sp.log(abs(1 + u)), Uniform(-2, 1), (2 * math.log(2) - 3) / 3),
        (sp.log(abs(u)), Normal(0, 1), -(np.euler_gamma + math.log(2)) / 2),
        (sp.log(abs(1 + u)), Normal(0, HALF / 50), -5.00075025e-05),
        (sp.log(u), Gamma(HALF / 5, 2), special.digamma(0.1) - math.log(2)),
        (sp.log(1 + u), Exponential(2), math.exp(2) * special.exp1(2)),
        (sp.exp(u), Exponential(2), 2),
        (sp.sqrt(u), Lognormal(0, 2), math.exp(0.5)),
        (sp.Max(u, 0), Normal(0, 1), 1 / math.sqrt(2 * math.pi)),
        (sp.Piecewise((1, (u > HALF) & (u < 0.501)), (0, True)), Uniform(0, 1), 0.001),
        (sp.log(1 + u), Uniform(HALF, HALF), math.log(1.5)),
    ],
)
def test_singular_ends_corners_and_infinite_ranges(expression, law, exact):
    assert value(mean(expression, u, law)) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize(
    ("expression", "law"),
    [
        (1 / (1 + u), Uniform(-1, 1)),
        (1 / u, Normal(1, 1)),
        (1 / u, Exponential(1)),
        (sp.exp(u), Exponential(1)),
        (sp.exp(2 * u), Gamma(2, 1)),
        (sp.exp(u), Lognormal(-3, HALF / 5)),
        (sp.exp(u**2), Normal(0, 1)),
        (sp.log(1 + u), Uniform(-2, 1)),
        (sp.log(1 + u), Normal(0, 1)),
        (sp.sin(10**6 * u) ** 2, Uniform(0, 1)),
    ],
)
def test_a_mean_that_does_not_exist_or_is_not_resolved_is_no_number(expression, law):
    assert not math.isfinite(value(mean(expression, u, law)))


def test_arrays_broadcast_with_and_without_a_singularity_inside():
    found = mean(sp.log(abs(1 + u * x)), u, Uniform(a, 1))
    points = np.array([[0.5], [1.0], [4.0]])
    exact = [
        [
            integrate.quad(lambda z, c=c: math.log(abs(1 + z * c)), low, 1, points=[-1 / c])[0]
            / (1 - low)
            for low in (-0.5, 0)
        ]
        for c in points.flat
    ]
    assert value(found, x=points, a=np.array([-0.5, 0])) == pytest.approx(np.array(exact))


def test_two_marks_that_do_not_factor():
    found = mean(mean(sp.log(u + v), u, Exponential(1)), v, Exponential(1))
    assert value(found) == pytest.approx(special.digamma(2))


@pytest.mark.parametrize("family", [Uniform, Normal, Lognormal, Gamma])
def test_derivatives_agree_with_difference_quotients(family):
    found, at = mean(sp.log(1 + x * u**2), u, family(a, b)), {"a": 0.4, "b": 0.9, "x": 0.7}
    for name in at:
        up, down = (value(found, **{**at, name: at[name] + h}) for h in (1e-5, -1e-5))
        assert value(found.diff(symbol(name)), **at) == pytest.approx((up - down) / 2e-5, rel=1e-7)


def test_a_mean_hides_its_variable_and_can_be_pickled():
    found = mean(x * sp.log(1 + a * u), u, Uniform(0, b))
    assert found.atoms(sp.Symbol) == {x, a, b}
    assert pickle.loads(pickle.dumps(found)) == found
    assert float(found.subs({x: 1, a: 1, b: 1})) == pytest.approx(2 * math.log(2) - 1)
