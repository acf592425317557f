"""The invasion exponent against closed forms, independent integrations and its other routes."""

import math
from importlib.resources import files

import numpy as np
import pytest
from literature_models import MODELS, build
from running import scenario_of
from scipy import integrate, optimize, special, stats

from epistab._analysis.infection_free.block import block_of
from epistab._analysis.infection_free.rare import rare_system
from epistab._analysis.infection_free.regime import free_regime
from epistab._analysis.invasion import invasion
from epistab._analysis.invasion.moments import by_moments
from epistab._analysis.invasion.quadrature import by_quadrature
from epistab._analysis.invasion.simulated import by_simulation
from epistab._analysis.reproduction import reproduction_value
from epistab._language.reader import parse
from epistab._model.periods import common_period
from epistab._model.scenario import Scenario
from epistab._output.reasons import said
from epistab._reasons.invasion import InvasionReason

L, MU, BETA, GAMMA, S1, S2, A, K, TAU = 1, 0.2, 0.15, 0.3, 0.3, 0.2, 0.5, 0.4, 1.5
VALUES = (
    f"L = {L}; mu = {MU}; beta = {BETA}; gamma = {GAMMA}; s1 = {S1}; s2 = {S2}; a = {A}; k = {K}; "
    f"tau = {TAU}; q = 0.5; "
)
START = "S(0) = 1; I(0) = 1; "
QUIET = START + "S' = L - mu*S - f; I' = f - (mu + gamma)*I; "
NOISY = (
    START + "R(0) = 0; dS = (L - mu*S - f) dt + s1*S dW1; "
    "dI = (f - (mu + gamma)*I) dt + s2*I dW2; dR = (gamma*I - mu*R) dt + s2*R dW3; "
)
LATENT = START + "E(0) = 0; E' = f - (k + mu)*E; I' = k*E - (mu + gamma)*I; "
LOGISTIC = START + "dS = (k*S*(1 - S/5) - beta*S*I) dt + s1*S dW; I' = beta*S*I - gamma*I"
CLOSED = (
    "S' = gamma*I - beta*S*I - v*S + k*V; V' = v*S - k*V; I' = beta*S*I - gamma*I; "
    "S(0) = 3; V(0) = 1; I(0) = 1; "
)
HOST = START + "I' = beta*S*I - gamma*I; "
OU = "real: x; dx = k*(beta - x) dt + s1 dB; x(0) = 0; "
S0, LOSS = L / MU, MU + GAMMA
NOISY_LOSS = LOSS + S2**2 / 2
DRIVEN = "real: x, y; x(0) = 0; y(0) = 0; I(0) = 0.1; infected: I; "


def model(text, **changes):
    return scenario_of(VALUES + text, **changes)


def exponent(text, **changes):
    return invasion(model(text, **changes), seed=1)


def built_in(name):
    return Scenario(parse((files("epistab") / "models" / f"{name}.epi").read_text()))


def only_block(text):
    regime = free_regime(model(text))
    rare = rare_system(regime)
    return block_of(regime, rare, *rare.blocks)


def test_chen2013_gives_the_threshold_of_its_theorem():
    found = invasion(built_in("chen2013"), seed=1)
    assert (found.exponent, found.method) == (pytest.approx(-0.08, abs=1e-14), "exact")
    assert found.formula == "beta - lambda - mu - sigma1^2/2"


WITH_FORMULA = {
    "noisy SIS, Gray et al. 2011": (
        "N = 5; dI = (beta*I*(N - I) - (mu + gamma)*I) dt + s1*I*(N - I) dW; I(0) = 1",
        BETA * 5 - LOSS - S1**2 * 25 / 2),
    "bilinear on noisy hosts": (NOISY + "f = beta*S*I", BETA * S0 - NOISY_LOSS),
    "standard incidence": (NOISY + "f = beta*S*I/(S + I + R)", BETA - NOISY_LOSS),
    "Stratonovich": (
        NOISY + "f = beta*S*I; calculus: stratonovich", BETA * L / (MU - S1**2 / 2) - LOSS),
    "square of noisy hosts": (
        NOISY + "f = beta*S^2*I", BETA * 2 * L**2 / (MU * (2 * MU - S1**2)) - NOISY_LOSS),
    "correlated noises in one equation": (
        "dI = (beta*I*(1 - I) - gamma*I) dt + s1*I dW1 + s2*I dW2; correlation(W1, W2) = a; "
        "I(0) = 0.1", BETA - GAMMA - (S1**2 + S2**2) / 2 - A * S1 * S2),
    "Ornstein-Uhlenbeck transmission": (QUIET + OU + "f = x*S*I", BETA * S0 - LOSS),
    "transmission correlated with the hosts": (
        NOISY + OU + "f = x*S*I; correlation(B, W1) = a",
        BETA * S0 + A * S1 * S1 * S0 / (K + MU) - NOISY_LOSS),
    "log-normal transmission": (
        NOISY + OU + "f = exp(x)*S*I", math.exp(BETA + S1**2 / (4 * K)) * S0 - NOISY_LOSS),
    "noisy vaccination": (
        START + "V(0) = 0; dS = (L - (mu + k)*S - beta*S*I) dt + s1*S dW1; "
        "dV = (k*S - mu*V - a*beta*V*I) dt + s1*V dW2; I' = beta*(S + a*V)*I - gamma*I",
        BETA * S0 * (MU + A * K) / (MU + K) - GAMMA),
    "closed population": (
        "dS = (k*R - beta*S*I) dt - s1*S*I dW; dI = (beta*S*I - gamma*I) dt + s1*S*I dW; "
        "R' = gamma*I - k*R; S(0) = 4; I(0) = 1; R(0) = 1", 6 * BETA - GAMMA - 18 * S1**2),
    "seasonal transmission": (QUIET + "f = beta*(1 + a*cos(t))*S*I", BETA * S0 - LOSS),
    "timed switch": (NOISY + "f = if(t < 10, beta, k)*S*I", K * S0 - NOISY_LOSS),
    "fading response": (QUIET + "f = (beta + k*exp(-a*t))*S*I", BETA * S0 - LOSS),
    "incidence of second order": (QUIET + "f = beta*S*I^(4*q)", -LOSS),
}  # fmt: skip


@pytest.mark.parametrize("name", WITH_FORMULA)
def test_number_and_formula_match_the_closed_form(name):
    text, truth = WITH_FORMULA[name]
    found = exponent(text)
    assert found.exponent == pytest.approx(truth, abs=1e-10)
    assert found.interval[0] - 1e-15 <= truth <= found.interval[1] + 1e-15
    read_back = model(f"{text}; answer = {found.formula}").named_values["answer"]
    assert read_back == pytest.approx(truth, abs=1e-12)


def lambert_root(gain, loss):
    return special.lambertw(gain * TAU * math.exp(loss * TAU)).real / TAU - loss


WITHOUT_FORMULA = {
    "delay": (QUIET + "f = beta*S*I(t - tau)", lambert_root(BETA * S0, LOSS)),
    "kernel with the present inside": (
        QUIET + "f = integral(k*exp(-k*s)*S*I(t - s)/(1 + S + I(t - s)), s, 0, inf)",
        optimize.brentq(lambda z: (z + LOSS) * (z + K) - K * S0 / (1 + S0), 0, 1)),
    "relapse of a class not declared infected": (
        START + "R(0) = 0; infected: I; S' = L - mu*S - beta*S*I; "
        "I' = beta*S*I - (mu + gamma)*I + k*R; R' = gamma*I - (mu + k)*R",
        np.linalg.eigvals([[BETA * S0 - LOSS, K], [GAMMA, -MU - K]]).max()),
    "logistic hosts": (LOGISTIC, BETA * 5 * (1 - S1**2 / (2 * K)) - GAMMA),
    "logistic hosts close to extinction": (
        LOGISTIC.replace("s1*S", "0.89*S"), BETA * 5 * (1 - 0.89**2 / (2 * K)) - GAMMA),
    "transmission cut off at zero": (
        QUIET + OU + "f = max(x, 0)*S*I",
        S0 * stats.norm(BETA, S1 / math.sqrt(2 * K)).expect(lambda x: x, lb=0) - LOSS),
    "Jacobi transmission": (
        "dx = k*(a - x) dt + s1*sqrt(x*(1 - x)) dW; I' = x^2*I*(1 - I) - gamma*I; infected: I; "
        "x(0) = 0.5; I(0) = 0.1", stats.beta(K / S1**2, K / S1**2).moment(2) - GAMMA),
    "square-root transmission that touches zero": (
        "dx = k*(beta - x) dt + a*sqrt(x) dW; I' = x^2*I*(1 - I) - gamma*I; infected: I; "
        "x(0) = 0.5; I(0) = 0.1", BETA**2 + A**2 * BETA / (2 * K) - GAMMA),
    "school terms": (QUIET + "f = if(sin(t) > a, beta, k)*S*I", (BETA + 2 * K) / 3 * S0 - LOSS),
    "seasonal births of noisy hosts": (
        START + "dS = (L*(1 + a*sin(t)) - mu*S - f) dt + s1*S dW; I' = f - gamma*I; "
        "f = beta*(1 + a*cos(t))*S*I", BETA * (S0 - A**2 * L / (2 * (1 + MU**2))) - GAMMA),
    "hosts that shrink for part of the year": (
        HOST + "S' = k*(1 + 3*cos(t + 2.5))*S - k*S^2/5 - beta*S*I", 5 * BETA - GAMMA),
    "hosts that barely move within a period": (
        HOST + "S' = 1e-8*(1 + a*sin(t) - S) - beta*S*I", BETA - GAMMA),
    "gradual change": (QUIET + "f = beta*t/(a + t)*S*I", BETA * S0 - LOSS),
}  # fmt: skip


@pytest.mark.parametrize("name", WITHOUT_FORMULA)
def test_number_matches_the_closed_form(name):
    text, truth = WITHOUT_FORMULA[name]
    found = exponent(text)
    assert found.method != "simulation"
    assert found.exponent == pytest.approx(truth, abs=1e-8)


def test_saturated_incidence_is_averaged_over_the_inverse_gamma_law():
    scenario, random = model(NOISY + "f = beta*S*I/(1 + a*S + k*I)"), np.random.default_rng(3)
    for s1, mu, a in np.exp(random.uniform([-4, -3, -2], [0.5, 0, 2], (12, 3))):
        found = invasion(scenario.with_changes({"s1": s1, "mu": mu, "a": a}), seed=1)
        inverse = stats.gamma(1 + 2 * mu / s1**2, scale=s1**2 / (2 * L))
        mean = integrate.quad(lambda p, a=a, law=inverse: 1 / (a + law.ppf(p)), 0, 1)[0]
        assert found.method == "quadrature"
        assert found.exponent == pytest.approx(BETA * mean - mu - GAMMA - S2**2 / 2, abs=1e-8)


def test_a_state_that_reverts_only_at_third_order_is_averaged_by_quadrature():
    """The density of x is in proportion to exp(-2 x^4)."""
    found = exponent(DRIVEN + "dx = -x^3 dt + 0.5 dW; y' = -y; I' = (x^2 - 1)*I")
    square = special.gamma(3 / 4) / special.gamma(1 / 4) / math.sqrt(2)
    assert (found.exponent, found.method) == (pytest.approx(square - 1, abs=1e-10), "quadrature")


def test_a_rate_in_two_switched_states_counts_their_product_once():
    """x has the mean 4/3, and x*y and y^2 both have the mean 0.5^2/2."""
    text = "regime r: [[-1, 1], [2, -2]]; dx = (by_regime(r, 1, 2) - x) dt + 0.5 dW; "
    found = exponent(DRIVEN + text + "dy = -y dt + 0.5 dW; I' = (x + 2*x*y + 3*y^2 - 1)*I")
    assert (found.exponent, found.method) == (pytest.approx(4 / 3 + 5 / 8 - 1, abs=1e-12), "exact")


def test_what_no_equation_reads_may_divide_by_a_parameter_that_is_zero():
    text = QUIET + "f = beta*S*I + k; infected: I"
    extras = "; ratio = max(I/k, 1); output: ratio; at t = 3: S = if(S/k > 1, 1, 2)"
    assert exponent(text + extras, k=0).exponent == exponent(text, k=0).exponent is not None


def test_seasonal_seir_matches_a_direct_monodromy_matrix():
    def slope(t, y):
        hosts = S0 + A * L * (MU * math.sin(t) - math.cos(t)) / (1 + MU**2)
        matrix = np.array([[-K - MU, BETA * (1 + A * math.cos(2 * t)) * hosts], [K, -LOSS]])
        return (matrix @ y.reshape(2, 2)).ravel()

    run = integrate.solve_ivp(
        slope, (0, 2 * math.pi), [1, 0, 0, 1], "DOP853", rtol=1e-12, atol=1e-14
    )
    truth = math.log(abs(np.linalg.eigvals(run.y[:, -1].reshape(2, 2))).max()) / (2 * math.pi)
    found = exponent(LATENT + "S' = L*(1 + a*sin(t)) - mu*S - f; f = beta*(1 + a*cos(2*t))*S*I")
    assert found.method == "floquet"
    assert found.interval[0] <= truth <= found.interval[1] < found.interval[0] + 1e-8


def test_seasonal_vaccination_keeps_a_closed_population():
    on, off, level = math.exp(-(A + K) * math.pi), math.exp(-K * math.pi), 5 * A / (A + K)
    peak = level * (1 - on) / (1 - on * off)
    area = peak * (1 - off) / K + level * math.pi + (peak * off - level) * (1 - on) / (A + K)
    found = exponent(CLOSED + "v = if(sin(t) < 0, a, 0)")
    assert found.exponent == pytest.approx(BETA * (5 - area / (2 * math.pi)) - GAMMA, abs=1e-8)


@pytest.mark.parametrize(
    "text",
    [
        NOISY + "f = beta*S*I/(1 + a*S); calculus: stratonovich; correlation(W1, W2) = a",
        START + "dS = (L - mu*S - beta*S*I) dt + s1*S dW; calculus: stratonovich; "
        "dI = (beta*S*I/(1 + S) - gamma*I) dt + s1*S*I/(1 + S) dW; infected: I",
        LATENT + "S' = L*(1 + a*sin(t)) - mu*S - f; f = beta*(1 + a*cos(t))*S*I",
        QUIET + "f = beta*S*integral(gamma_pdf(s, 2, 2)*I(t - s), s, 0, inf)",
    ],
)
def test_simulation_covers_the_other_routes(text):
    low, high = by_simulation(only_block(text), 1, 0.01).interval
    assert exponent(text).method != "simulation"
    assert low <= exponent(text).exponent <= high < low + 0.01


def test_quadrature_agrees_with_moments_with_and_without_seasons():
    square = NOISY + "f = beta*S^2*I"
    assert by_quadrature(only_block(square)).exponent == pytest.approx(
        exponent(square).exponent, abs=1e-9
    )
    seasonal = only_block(NOISY + "f = beta*(1 + a*cos(t))^2*S*I")
    assert by_quadrature(seasonal).exponent == pytest.approx(
        by_moments(seasonal).exponent, abs=1e-9
    )


def test_hosts_that_cycle_are_not_taken_to_be_at_rest():
    # Hutchinson's cycle has the mean of its equilibrium, but a larger mean square.
    cycle = START + "S' = 1.3*S*(1 - S(t - tau)/5) - f; I' = f - gamma*I; "
    low, high = exponent(cycle + "f = beta*S*I").interval
    assert low <= 5 * BETA - GAMMA <= high
    assert exponent(cycle + "f = beta*S^2*I/5").interval[0] > 5 * BETA - GAMMA + 0.1


def test_a_simulation_outlasts_a_slow_background():
    # The infection follows so slow a background at once, so its rate can be averaged.
    slow = model(
        LATENT + "dS = (L - mu*S - f) dt + s1*S dW; f = beta*S*I", L=0.005, mu=0.001, s1=0.04
    )
    law = stats.invgamma(1 + 2 * 0.001 / 0.04**2, scale=2 * 0.005 / 0.04**2)
    truth = law.expect(lambda s: math.sqrt(0.05**2 + K * BETA * s)) - 0.351
    low, high = invasion(slow, seed=1, width=0.05).interval
    assert low <= truth <= high < math.sqrt(0.05**2 + K * BETA * 5) - 0.351


def test_a_delay_of_one_period_feels_only_the_mean_transmission():
    low, high = exponent(QUIET + "f = beta*(1 + a*cos(2*pi*t/tau))*S*I(t - tau)").interval
    assert low <= lambert_root(BETA * S0, LOSS) <= high < low + 1e-3


def test_the_faster_strain_is_named():
    found = exponent(HOST + "S' = L - mu*S - beta*S*I - k*S*J; J' = k*S*J - a*J; J(0) = 1")
    assert found.exponent == pytest.approx(K * S0 - A)
    assert "J at 1.5; I at 0.45" in said(found.note)


def test_notes_state_what_the_answer_takes_for_granted():
    assert exponent(QUIET + "f = if(t < 10, beta, k)*S*I").note.has(InvasionReason.FOR_FINAL_RATES)
    assert "k = 0" in said(exponent(QUIET + "f = beta*S*I + k; infected: I", k=0).note)


def test_a_formula_follows_new_starting_values():
    scenario = model(CLOSED + "v = 0")
    assert invasion(scenario, seed=1).formula == "5*beta - gamma"
    assert invasion(scenario.with_changes({"S(0)": 8}), seed=1).formula == "10*beta - gamma"


@pytest.mark.parametrize(
    "text",
    [
        NOISY + "f = beta*S*I(t - tau)",
        "dI = (beta*I(t - tau) - gamma*I) dt + s1*I dW; I(0) = 0.1; infected: I",
    ],
)
def test_simulation_can_be_declined(text):
    found = invasion(model(text), seed=1, simulate=False)
    assert found.exponent is None
    assert found.note.codes == (InvasionReason.INVASION_NEEDS_SIMULATION,)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("x' = k*x*(1 - x); x(0) = 1", "No infection"),
        (QUIET + "f = beta*S*I + k; infected: I", "imported"),
        (QUIET + "f = beta*S*I^q", "drift of I cannot be linearised"),
        ("dI = (beta*I*(1 - I) - gamma*I) dt + s1*sqrt(I) dW; I(0) = 0.1", "noise of I cannot"),
        (QUIET + "f = beta*t*S*I", "neither repeats nor settles"),
        (QUIET + "f = beta*(2 + sin(t^2))*S*I", "neither repeats nor settles"),
        (LOGISTIC.replace("s1*S", "S"), "S dies out"),
        (HOST + "S' = k*(3*cos(t) - 0.2)*S - k*S^2 - beta*S*I", "hosts die out"),
        (HOST + "S' = k*S - beta*S*I", "did not stay finite"),
        (HOST + "dS = -beta*S*I dt + s1 dW", "without bound"),
        (HOST + "dS = (V - S - beta*S*I) dt + s1 dW; V' = S - V; V(0) = 1", "kept spreading"),
        (NOISY.replace("s1*S", "0.8*S") + "f = beta*S^1.9*I", "no finite mean"),
        (HOST + "dS = -beta*S*I dt + if(t < 3, s1, 0)*S dW", "before the rates settled"),
    ],
)
def test_no_number_is_given_where_it_has_no_meaning(text, reason):
    found = exponent(text)
    assert (found.exponent, found.interval, found.method, found.formula) == (None,) * 4
    assert reason in said(found.note)


def test_hosts_that_only_dwindle_give_the_rate_at_the_start():
    found = exponent("S' = -0.1*S - 2*S*I; I' = 2*S*I - I; S(0) = 0.8; I(0) = 0.1")
    assert found.exponent == pytest.approx(2 * 0.8 - 1)
    assert found.note.codes[0] == "growth_at_start"


def test_noise_centred_on_the_endemic_state_leaves_no_rare_infection():
    assert invasion(built_in("rao2014"), seed=1).note.has(InvasionReason.NOISE_CREATES_INFECTION)


@pytest.mark.parametrize("name", MODELS)
def test_without_noise_the_sign_is_that_of_r0_less_one(name):
    scenario = Scenario(build(MODELS[name][0]))
    assert (invasion(scenario, seed=1).exponent > 0) == (reproduction_value(scenario) > 1)


def test_waves_share_a_period_only_if_their_ratio_is_rational():
    assert common_period([2 * math.pi / 365, 2 * math.pi / 7]) == pytest.approx(365 * 7)
    assert common_period([2.0, -3.0]) == pytest.approx(2 * math.pi)
    assert common_period([1.0, math.pi]) is None


def test_the_shape_of_a_density_of_the_infected_is_an_exponent():
    text = QUIET + "f = beta*S*gamma_pdf(I, shape, 3); shape = 2"
    assert exponent(text).exponent == pytest.approx(9 * BETA * S0 - LOSS)
    assert exponent(text, shape=2.5).exponent == pytest.approx(-LOSS)
    assert exponent(text, shape=1.5).note.has(InvasionReason.NOT_LINEAR_WHEN_RARE)


def test_a_failed_expansion_is_not_repeated_for_other_values(monkeypatch):
    scenario = model(QUIET + "f = beta*S*sqrt(I)")
    invasion(scenario, seed=1)
    monkeypatch.delattr("epistab._analysis.infection_free.rare.FirstOrder")
    found = invasion(scenario.with_changes({"beta": 0.2}), seed=1)
    assert found.note.has(InvasionReason.NOT_LINEAR_WHEN_RARE)
