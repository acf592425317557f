"""Exponents from closed moments, against closed forms and moment equations integrated by SciPy."""

import math

import numpy as np
import pytest
from running import scenario_of
from scipy import integrate, stats

from epistab._analysis.invasion import invasion
from epistab._output.reasons import said
from epistab._reasons.invasion import InvasionReason

L, MU, B, M, S, G, A, K, P = 1, 0.2, 0.15, 0.5, 0.3, 0.25, 0.5, 0.4, 0.3
VALUES = (
    f"L = {L}; mu = {MU}; b = {B}; m = {M}; s = {S}; g = {G}; a = {A}; k = {K}; p = {P}; "
    "S(0) = 1; I(0) = 1; infected: I; "
)
RATE = "I' = (f - m)*I; "
JUMPY = "compensated jumps J: 2; dS = (L - mu*S) dt + s*S dW + g*S dJ; "
LOGISTIC = "compensated jumps J: 2; dS = k*S*(1 - S/5) dt + s*S dW + g*S dJ; "
OU = "real: x; x(0) = 0; dx = k*(a - x) dt + s dB; "
LOGNORMAL = math.exp(A + S**2 / (4 * K))
LOGISTIC_MEAN = 5 * (K - S**2 / 2 + 2 * (math.log(1 + G) - G)) / K


def exponent(text, **changes):
    return invasion(scenario_of(VALUES + text, **changes), seed=1, simulate=False)


def moment(order, s=S):
    """Of JUMPY, each from the one before."""
    jumps = 2 * ((1 + G) ** order - 1 - order * G)
    decay = order * MU - order * (order - 1) * s**2 / 2 - jumps
    return order * L * moment(order - 1, s) / decay if order else 1


WITH_FORMULA = {
    "a mean without a variance": (JUMPY.replace("s*S", "2*S") + RATE + "f = b*S", B * 5 - M),
    "noise on transmission": (
        JUMPY + "dI = (b*S - m)*I dt + p*S*I dB", B * 5 - M - P**2 * moment(2) / 2),
    "plain jumps with marks": (
        "jumps J: 2, u ~ uniform(-0.5, 0.3); dS = (L - mu*S) dt + u*S dJ; " + RATE + "f = b*S",
        B * L / (MU + 0.2) - M),
    "log-normal times jumping hosts": (
        JUMPY + OU + RATE + "f = exp(x)*S", LOGNORMAL * 5 - M),
    "log-normal times logistic hosts": (
        LOGISTIC + OU + RATE + "f = exp(x)*S", LOGNORMAL * LOGISTIC_MEAN - M),
    "square of logistic hosts": (LOGISTIC + RATE + "f = b*S^2", B * 5 * LOGISTIC_MEAN - M),
    "pulses on logistic hosts": (
        LOGISTIC + RATE + "f = b*S; every 3: S = (1 - p)*S",
        B * (LOGISTIC_MEAN + 5 * math.log(1 - P) / (3 * K)) - M),
    "pulses on the infected": (
        JUMPY + RATE + "f = b*S; every 3: I = (1 - p)*I", B * 5 - M + math.log(1 - P) / 3),
    "transmission that switches": (
        JUMPY + RATE + "regime r: [[-1, 1], [2, -2]]; f = by_regime(r, b, k)*S",
        (2 * B + K) / 3 * 5 - M),
    "jumps that move hosts between classes": (
        "compensated jumps J: 1; V(0) = 1; dS = (L - (mu + k)*S) dt - g*S dJ + 2*S dW; "
        "dV = (k*S - mu*V) dt + g*S dJ; " + RATE + "f = b*(S + a*V)",
        B * 5 * (MU + A * K) / (MU + K) - M),
}  # fmt: skip


@pytest.mark.parametrize("name", WITH_FORMULA)
def test_number_and_formula_match_the_closed_form(name):
    text, truth = WITH_FORMULA[name]
    found = exponent(text)
    assert found.exponent == pytest.approx(truth, abs=1e-11)
    read_back = scenario_of(f"{VALUES}{text}; answer = {found.formula}").named_values["answer"]
    assert read_back == pytest.approx(truth, abs=1e-11)


def seasonal_lognormal():
    """x has the mean sin(t)/2 - cos(t)/2 and the variance s^2/2."""
    wave = integrate.quad(lambda t: math.exp((math.sin(t) - math.cos(t)) / 2), 0, 2 * math.pi)[0]
    return wave / (2 * math.pi) * math.exp(S**2 / 4)


WITHOUT_FORMULA = {
    "log-normal with a seasonal mean": (
        JUMPY + "real: x; x(0) = 0; dx = (sin(t) - x) dt + s dB; " + RATE + "f = exp(x)*S",
        5 * seasonal_lognormal() - M),
    "a cut-off rate times jumping hosts": (
        JUMPY + OU + RATE + "f = max(x, 0)*S",
        5 * stats.norm(A, S / math.sqrt(2 * K)).expect(lambda x: x, lb=0) - M),
    "square-root noise with jumps": (
        "compensated jumps J: 2; dS = (L - mu*S) dt + s*sqrt(S) dW + g dJ; " + RATE + "f = S^2",
        25 + (5 * S**2 + 2 * G**2) / (2 * MU) - M),
    "logistic growth that switches and has seasons": (
        "regime r: [[-1, 1], [2, -2]]; dS = S*(by_regime(r, 1, -0.5) + sin(t) - S) dt + s*S dW; "
        + RATE + "f = b*S", B * (0.5 - S**2 / 2) - M),
    "marks on the infected": (
        JUMPY + "compensated jumps H: 1, u ~ uniform(-0.5, 1); dI = (b*S - m)*I dt + u*I dH",
        B * 5 - M + stats.uniform(-0.5, 1.5).expect(lambda u: math.log1p(u) - u)),
}  # fmt: skip


@pytest.mark.parametrize("name", WITHOUT_FORMULA)
def test_number_matches_the_closed_form(name):
    text, truth = WITHOUT_FORMULA[name]
    assert exponent(text).exponent == pytest.approx(truth, abs=1e-9)


def test_a_third_moment_closes():
    found = exponent(JUMPY + RATE + "f = S^3", mu=1)
    decays = [k - k * (k - 1) * S**2 / 2 - 2 * ((1 + G) ** k - 1 - k * G) for k in (1, 2, 3)]
    assert found.exponent == pytest.approx(6 / math.prod(decays) - M, rel=1e-12)


def test_jumps_regimes_seasons_and_pulses_together():
    text = (
        "regime r: [[-1, 1], [2, -2]]; compensated jumps J: 2, u ~ uniform(-0.2, 0.4); "
        "dS = (L*(1 + a*sin(pi*t)) - by_regime(r, 0.5, 1)*S) dt + by_regime(r, s*S, g*S) dW "
        "+ u*S dJ; dI = (by_regime(r, b, k)*(1 + a*cos(pi*t))*S - m)*I dt + p*S*I dB; "
        "every 1 from 0.25: S = (1 - p)*S + 0.1"
    )
    law, chain = np.array([2, 1]) / 3, np.array([[-1, 1], [2, -2]])
    loss, spread = np.array([0.5, 1]), np.array([S, G]) ** 2 + 2 * 0.04

    def slope(t, y):
        first, second, births = y[:2], y[2:4], L * (1 + A * math.sin(math.pi * t))
        rate = (1 + A * math.cos(math.pi * t)) * first @ [B, K] - P**2 * second.sum() / 2 - M
        squares = 2 * births * first + (spread - 2 * loss) * second + second @ chain
        return [*(births * law - loss * first + first @ chain), *squares, rate]

    y = np.zeros(5)
    for start in np.arange(0.25, 40):
        first, second = y[:2], y[2:4]
        second = (1 - P) ** 2 * second + 0.2 * (1 - P) * first + 0.01 * law
        y = [*((1 - P) * first + 0.1 * law), *second, y[4] * (start > 39)]
        y = integrate.solve_ivp(slope, (start, start + 1), y, "DOP853", rtol=1e-12, atol=1e-14)
        y = y.y[:, -1]
    found = exponent(text)
    assert found.exponent == pytest.approx(y[4] / 2, abs=1e-10)
    assert found.interval[1] - found.interval[0] < 1e-8


def test_only_the_moments_that_the_rate_uses_must_be_finite():
    scenario = scenario_of(VALUES + JUMPY + "dI = (b*S - m)*I dt + p*S*I dB")
    for s in np.random.default_rng(1).uniform(0, 1, 20):
        square = moment(2, s) if s**2 + 2 * G**2 < 2 * MU else math.inf
        found = invasion(scenario.with_changes({"s": s}), seed=1)
        assert found.exponent == pytest.approx(B * 5 - M - P**2 * square / 2)
        found = invasion(scenario.with_changes({"s": s, "p": 0}), seed=1)
        assert found.exponent == pytest.approx(B * 5 - M)


@pytest.mark.parametrize(
    ("text", "sign"),
    [
        ("dS = (L - 0.08*S) dt + 0.4*S dW; dI = (b*S - m)*I dt + p*S*I dB", "minus"),
        ("dS = (L*(1 + a*sin(t)) - mu*S) dt + S dW; dI = (b*S - m)*I dt + p*S*I dB", "minus"),
        ("dS = (L + 0.1*S) dt + S dW; dI = (b*S - m)*I dt + p*S*I dB", "minus"),
        ("calculus: stratonovich; dS = (L - mu*S) dt + S dW; " + RATE + "f = b*S", "plus"),
    ],
)
def test_a_rate_without_a_mean_has_an_infinite_exponent(text, sign):
    found = exponent(text)
    assert found.exponent == (math.inf if sign == "plus" else -math.inf)
    assert f"The exponent is {sign} infinity" in said(found.note)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (LOGISTIC.replace("s*S", "0.88*S") + RATE + "f = b*S", "UNINFECTED_STATE_DIES_OUT"),
        ("dS = (L - mu*S) dt + S dW; " + RATE + "f = cos(t)*S^2", "UNINFECTED_HEAVY_TAILED"),
        # Neither the mean of S nor that of exp(x) S closes, though each seems to.
        (JUMPY.replace("s*S", "s*S^2") + RATE + "f = b*S", "INVASION_NEEDS_SIMULATION"),
        (JUMPY + OU + RATE + "f = exp(x)*S; correlation(B, W) = a", "INVASION_NEEDS_SIMULATION"),
        # The mean equation decays, but the jumps flip the sign of x and double its size.
        (
            "jumps J: 1; real: x; x(0) = 1; S' = 1 - S; dx = (1 - 0.1*x) dt - 3*x dJ; I' = x*I",
            "INVASION_NEEDS_SIMULATION",
        ),
    ],
)
def test_no_number_is_given_where_the_moments_do_not_tell(text, code):
    found = exponent(text)
    assert found.exponent is None
    assert found.note.has(InvasionReason[code])


def test_each_strain_has_its_own_rate():
    text = JUMPY + "I' = (b*S - m)*I; H' = (k*S - m)*H; H(0) = 1"
    found = invasion(scenario_of(VALUES.replace("infected: I", "infected: I, H") + text), seed=1)
    rates = {rate.names: rate.exponent for rate in found.rates}
    assert rates == pytest.approx({("I",): 5 * B - M, ("H",): 5 * K - M})
