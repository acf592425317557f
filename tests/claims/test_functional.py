import numpy as np
import pytest
from running import run, scenario_of
from scipy.integrate import quad
from scipy.interpolate import CubicSpline

from epistab._engine.deterministic import solve
from epistab._errors import AccuracyError, InputError
from epistab._language.reader import parse_functional

DELAYED = (
    "b = 1; mu = 0.3; beta = 2; h = 1.5; tau = 0.5; a = 0.4; k(s) = exp(-a*s)*(1 + s); "
    "f(S, I) = beta*S*I/(1 + a*S^0.5); g(x) = x - 1 - log(x); N = S + I; force = f(S, I); "
    "S' = b - mu*S - force; I' = integral(k(s)*force(t - s), s, 0, h)/2 - 2*mu*I(t - tau); "
    "S(0) = 2; I(0) = 0.5; infected: I"
)
FUNCTIONALS = [
    "S*I^2*exp(-mu*t) + S(0)*N",
    "integral(I(u)^2, u, t - tau, t)",
    "integral(k(s)*integral((I(u) - eq(I))^2, u, t - s, t), s, 0, h)",
    "integral(k(s)*integral(g(force(t - u)/eq(force)), u, 0, s), s, tau, h)",
    "integral(integral(N(u)^2, u, t + v, t), v, -h, 0)",
    "integral(S(v)*integral(I(u)*exp(u - t), u, v, t), v, t - h, t)",
    "integral(integral(I(t - s - r)*k(r), r, 0, s), s, 0, 1)",
    "integral(integral(integral(I(u), u, t - r, t), r, 0, s), s, 0, h)",
    "S - integral(f(eq(S), eq(I))/f(x, eq(I)), x, eq(S), S)",
    "integral(k(s)*integral(1 - 1/f(x, I), x, 1, S(t - s)), s, 0, h)",
    "(I + integral(k(t - u)*f(S, I(u - tau)), u, t - h, t))^2",
    "log(1 + integral(integral(k(r), r, s, h)*S(t - s)*I(t - s - tau), s, 0, h))",
    "integral(gamma_pdf(s, 3, 2)*I(t - s) + weibull_pdf(s, 2, h)*S(t - s), s, 0, h)",
    "integral(lognormal_pdf(s, 0, 0.3)*I(t - s) + gamma_pdf(s, 1, a)*S(t - s), s, 0, h)",
    "I(t - tau)*S + integral(I(t - s)*S(t - h + s), s, 0, h)",
    "max(S, 9*I, 1) + abs(I - 7) + min(S, 9)",
]


def waves(times):
    return np.array([2 + np.sin(times), 1 + 0.5 * np.cos(2 * times)])


@pytest.fixture(scope="module")
def solved():
    scenario, times = scenario_of(DELAYED), np.linspace(0, 9, 901)
    return scenario, CubicSpline(times, solve(scenario, times, dt=0.0025).states.T, axis=1)


@pytest.mark.parametrize("text", FUNCTIONALS)
def test_without_noise_the_generator_is_the_derivative_along_a_solution(solved, text):
    scenario, path = solved
    functional, times = parse_functional(scenario.system, text), np.array([6.2, 7.7])
    around = functional.value(scenario, path, times + 0.01 * np.c_[[-2, -1, 1, 2]], panels=3)
    slope = np.array([1, -8, 8, -1]) @ around / 0.12
    assert functional.generator_value(scenario, path, times) == pytest.approx(slope, rel=1e-5)


def test_values_agree_with_adaptive_quadrature():
    scenario = scenario_of(DELAYED)
    text = "c*integral(k(s)*integral(S(u)*I(u), u, t - s, t), s, 0, h)"
    expected = quad(
        lambda s: np.exp(-0.4 * s) * (1 + s) * quad(lambda u: waves(u).prod(), 1 - s, 1)[0], 0, 1.5
    )[0]
    value = parse_functional(scenario.system, text).value(scenario, waves, 1.0, {"c": 3})
    assert value == pytest.approx(3 * expected, rel=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "integral(exp(-s)*S(t - s), s, 0, inf)",
        "integral(exp(-t)*exp(u)*S(u), u, -inf, t)",
        "integral(exp(-s)*integral(S(u), u, t - s, t), s, 0, inf)",
        "integral(integral(exp(-r), r, s, inf)*S(t - s), s, 0, inf)",
    ],
)
def test_infinite_ranges_match_the_closed_form(text):
    scenario, t = scenario_of(DELAYED), np.array([0.0, 2.0])
    functional = parse_functional(scenario.system, text)
    assert functional.value(scenario, waves, t) == pytest.approx(2 + (np.sin(t) - np.cos(t)) / 2)
    slope = functional.generator_value(scenario, waves, t)
    assert slope == pytest.approx((np.sin(t) + np.cos(t)) / 2)


def test_a_divergent_integral_and_a_weight_without_value_give_no_number():
    scenario = scenario_of(DELAYED)
    with pytest.raises(AccuracyError, match="converge"):
        parse_functional(scenario.system, "integral(S(u), u, -inf, t)").value(scenario, waves)
    with pytest.raises(InputError, match="no value for c1"):
        parse_functional(scenario.system, "c1*S").value(scenario, waves)


def test_spellings_of_one_integral_have_one_normal_form():
    system = scenario_of(DELAYED).system
    spellings = [
        "integral(k(s)*integral(I(u), u, t - s, t), s, 0, h)",
        "V(t) = integral(k(v)*integral(I(t - x), x, 0, v), v, 0, h)",
        "integral(k(t - v)*integral(I(t + r), r, v - t, 0), v, t - h, t)",
    ]
    assert len({parse_functional(system, text).expression for text in spellings}) == 1


@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
def test_dynkins_formula_holds_in_simulation(calculus):
    scenario = scenario_of(
        f"calculus: {calculus}; correlation(W1, W2) = 0.7; "
        "dS = (1 - S - S*I(t - 0.5)) dt + 0.4*S dW1; dI = (S*I(t - 0.5) - I) dt + 0.5*I dW2; "
        "S(0) = 1; I(0) = 1"
    )
    functional = parse_functional(scenario.system, "S*I + log(I) + S*integral(I(u), u, t - 0.5, t)")
    times = np.linspace(0, 1, 51)
    kept = run(scenario, 1, paths=800, keep_paths=800, every=0.02, dt=0.002).kept
    gaps = []
    for states in kept:

        def path(at, states=states):
            return np.array([np.interp(at, times, column) for column in states.T])

        ends = functional.value(scenario, path, [0, 1], panels=2)
        drift = functional.generator_value(scenario, path, times, panels=2)
        gaps.append(ends[1] - ends[0] - np.trapezoid(drift, times))
    assert abs(np.mean(gaps)) < 3 * np.std(gaps) / len(gaps) ** 0.5 < 0.16
