"""Analyses of models with Poisson jumps, Markov regimes and interventions."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import block_diag, expm
from scipy.optimize import brentq
from scipy.special import lambertw
from scipy.stats import norm

import epistab

CHAIN = "\nregime r: [[-q1, q1], [q2, -q2]]\nq1 = 1\nq2 = 2\n"
Q, SHARES = np.array([[-1.0, 1.0], [2.0, -2.0]]), np.array([2 / 3, 1 / 3])
SIS = f"""
dI = (beta*I*(1 - I) - g*I) dt + sigma*I*(1 - I) dW + c*I dJ
beta = by_regime(r, b1, b2)
sigma = by_regime(r, 0.1, 0.3)
jumps J: lam
b1 = 0.3
b2 = 0.9
g = 0.4
c = -0.5
lam = 0.6
I(0) = 0.1{CHAIN}"""
SIR = """
S' = mu - beta*S*I - mu*S
I' = beta*S*I - (g + mu)*I
g = 0.4
mu = 0.1
S(0) = 0.9
I(0) = 0.1
"""


def analysed(text, width=0.02, **changes):
    return epistab.analyze(
        epistab.parse(text).with_parameters(changes), seed=1, width=width
    ).to_dict()


def growth(matrix):
    return np.linalg.eigvals(matrix).real.max()


def sis_exponent(b2=0.9, c=-0.5):
    return SHARES @ [0.3 - 0.005, b2 - 0.045] - 0.4 + 0.6 * math.log(abs(1 + c))


def test_the_noisy_sis_has_its_closed_forms_although_its_drift_is_unstable():
    found = analysed(SIS)
    (free,) = found["equilibria"]
    assert free["state"] == {"I": 0}
    assert free["deterministic"]["rightmost_root"] == pytest.approx([0.1, 0])
    assert free["almost_sure"]["exponent"] == pytest.approx(sis_exponent(), abs=1e-13)
    assert found["invasion"]["exponent"] == pytest.approx(sis_exponent(), abs=1e-13)
    assert found["invasion"]["method"] == "exact"
    assert "log(abs(c + 1))" in found["invasion"]["formula"]

    def second_moment(factor):
        mean, spread = np.array([-0.1, 0.5]) - 0.3, np.array([0.01, 0.09]) + 0.6 * 0.25
        return growth(Q.T + np.diag(2 * mean + factor**2 * spread))

    assert free["mean_square"]["stable"]
    assert free["mean_square"]["exponent"] == pytest.approx(second_moment(1))
    assert free["mean_square"]["noise_margin"] == pytest.approx(brentq(second_moment, 0, 9))
    assert free["certificate"] is None
    assert "jumps and regimes" in free["note"]
    assert "between jumps" in found["scope"]


def plane(drifts, noise, size, rate):
    def row(matrices, i):
        entries = (", ".join(str(m[i][j]) for m in matrices) for j in range(2))
        return " + ".join(f"by_regime(r, {e})*{x}" for e, x in zip(entries, "xy", strict=True))

    lines = [
        f"d{x} = ({row(drifts, i)}) dt + ({row([noise] * 2, i)}) dW + ({row([size] * 2, i)}) dJ"
        for i, x in enumerate("xy")
    ]
    return "\n".join([*lines, "real: x, y", f"jumps J: by_regime(r, {rate[0]}, {rate[1]})", CHAIN])


DRIFTS = np.array([[[-0.5, 2], [0, -0.6]], [[-0.7, 0], [1.5, -0.2]]])
SIZE, RATES = np.array([[-0.4, 0.3], [-0.2, 0.1]]), (0.5, 1.5)


def test_mean_square_is_the_block_kronecker_system():
    noise, unit = np.array([[0.2, -0.3], [0.1, 0.4]]), np.eye(2)
    blocks = [
        np.kron(a, unit)
        + np.kron(unit, a)
        + np.kron(noise, noise)
        + rate * (np.kron(unit + SIZE, unit + SIZE) - np.eye(4))
        for a, rate in zip(DRIFTS, RATES, strict=True)
    ]
    (found,) = analysed(plane(DRIFTS, noise, SIZE, RATES), width=1)["equilibria"]
    exact = growth(block_diag(*blocks) + np.kron(Q.T, np.eye(4)))
    assert found["mean_square"]["exponent"] == pytest.approx(exact, rel=1e-10)


def test_the_simulated_exponent_agrees_with_a_product_of_matrix_exponentials():
    (found,) = analysed(plane(DRIFTS, np.zeros((2, 2)), SIZE, RATES))["equilibria"]
    random, paths, events = np.random.default_rng(0), 60, 400
    x, mode = np.ones((paths, 2, 1)), np.zeros(paths, dtype=int)
    logs, times = np.zeros((2, paths))
    for event in range(events):
        jump = np.array(RATES)[mode]
        total = jump - Q.diagonal()[mode]
        wait = random.exponential(1 / total)
        x = expm(DRIFTS[mode] * wait[:, None, None]) @ x
        jumped = random.random(paths) < jump / total
        x, mode = x + jumped[:, None, None] * (SIZE @ x), np.where(jumped, mode, 1 - mode)
        size = np.linalg.norm(x, axis=1)
        x /= size[:, None]
        logs, times = logs + (event > 50) * np.log(size[:, 0]), times + (event > 50) * wait
    error = 3 * np.std(logs / times) / math.sqrt(paths)
    low, high = found["almost_sure"]["interval"]
    assert found["almost_sure"]["method"] == "simulation"
    assert low - error < logs.sum() / times.sum() < high + error
    assert high - low + error < 0.04


def test_jumps_with_delay_have_the_second_moments_of_a_drift_and_a_noise():
    head = "real: x\ndx = (-x + 0.4*x(t - 1)) dt + "
    jumping = analysed(head + "(-0.5*x + 0.3*x(t - 1)) dJ\njumps J: 4", 1)["equilibria"][0]
    smooth = analysed(head + "(-2*x + 1.2*x(t - 1)) dt + (-x + 0.6*x(t - 1)) dW", 1)["equilibria"][
        0
    ]
    for key in ("exponent", "noise_margin"):
        assert jumping["mean_square"][key] == pytest.approx(smooth["mean_square"][key])
    # Jensen's bound is all but reached here, so the estimate itself may lie on it.
    assert jumping["almost_sure"]["interval"][0] < jumping["mean_square"]["exponent"] / 2


def test_regimes_that_do_not_act_on_a_delayed_block_leave_its_root():
    text = "real: x\nx' = -x(t - 0.2) + by_regime(r, 1, 2)*x^2" + CHAIN
    (found,) = analysed(text)["equilibria"]
    assert found["almost_sure"]["exponent"] == pytest.approx(lambertw(-0.2).real / 0.2)


HOSTS = f"""
dS = (by_regime(r, 0.1, 0.3) - beta*S*I - 0.1*S) dt - 0.3*S dJ
dI = (beta*S*I - 0.5*I) dt + 0.2*S*I dW
beta = by_regime(r, 0.3, 0.9)
jumps J: 0.2
infected: I{CHAIN}"""


def test_hosts_that_jump_and_switch_are_averaged_exactly_and_by_simulation():
    inflow, unit = np.array([0.1, 0.3]), np.eye(2)
    first = np.linalg.solve((0.1 + 0.2 * 0.3) * unit - Q.T, inflow * SHARES)
    second = np.linalg.solve((0.2 + 0.2 * (1 - 0.49)) * unit - Q.T, 2 * inflow * first)
    exact = first @ [0.3, 0.9] - 0.5 - 0.02 * second.sum()
    found = analysed(HOSTS)
    assert found["equilibria"] == []
    assert found["invasion"]["exponent"] == pytest.approx(exact, abs=1e-12)
    # The same model, written so that its rate is not seen to be a polynomial.
    simulated = analysed(HOSTS.replace("dI = (beta*S", "dI = (beta*max(S, 0)"))["invasion"]
    assert simulated["method"] == "simulation"
    assert simulated["interval"][0] < exact < simulated["interval"][1]


def test_jumps_that_break_a_total_of_the_drift_are_seen():
    text = "real: x, y\ndx = (y - x) dt - 0.5*x dJ\ndy = (x - y) dt - 0.5*y dJ\njumps J: 1\n"
    (found,) = analysed(text + "x(0) = 0\ny(0) = 0")["equilibria"]
    assert found["mean_square"]["exponent"] == pytest.approx(-0.75)
    assert found["almost_sure"]["exponent"] == pytest.approx(math.log(0.5))


@pytest.mark.parametrize(("c", "verdict"), [(2, "holds"), (-1, "holds"), (-1.01, "fails")])
def test_positivity_counts_the_size_of_a_jump(c, verdict):
    assert analysed(SIS, c=c)["positivity"] == {"I": verdict}


def test_a_region_that_jumps_leave_proves_nothing():
    text = "dI = (I*(1 - I) - I) dt + c*I dJ\nV' = 1 - I - V\njumps J: 1\nc = 1\n"
    text += "I(0) = 0.1\nV(0) = 0"
    assert analysed(text, c=-0.5)["positivity"]["V"] == "holds"
    assert analysed(text)["positivity"]["V"] == "fails"


def test_a_jump_that_removes_the_infection_is_stable_without_a_number():
    found = analysed(SIS, c=-1)
    paths = found["equilibria"][0]["almost_sure"]
    assert (paths["stable"], paths["exponent"], found["invasion"]["exponent"]) == (True, None, None)
    assert "minus infinity" in found["invasion"]["note"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("dx = -x dt + 0.1 dJ\njumps J: 3*x", "become rare"),
        ("dx = -x dt + x dJ\njumps J: 1 + sin(t^2)", "neither repeats nor settles"),
        ("x' = -by_regime(r, 1, 2)*x(t - 0.1)" + CHAIN, "Regime switching together with a delay"),
    ],
)
def test_what_cannot_be_linearised_is_refused_by_name(text, words):
    (found,) = analysed(text)["equilibria"]
    assert found["mean_square"]["stable"] is found["almost_sure"]["stable"] is None
    assert words in found["mean_square"]["note"]


def test_a_chain_with_two_traps_has_no_exponent():
    chain = "regime r: [[-2, 1, 1], [0, 0, 0], [0, 0, 0]]"
    found = analysed(f"{SIR}beta = by_regime(r, 0.1, 0.9, 0.3)\n{chain}")["invasion"]
    assert found["exponent"] is None
    assert "trapped" in found["note"]


def test_thresholds_and_maps_follow_jumps_and_switching_rates():
    model = epistab.parse(SIS)
    crossings = epistab.threshold(model, vary={"b2": (0.1, 3)}).to_dict()["crossings"]
    values = {item["stability"]: item["value"] for item in crossings}
    assert values["invasion"] == pytest.approx(brentq(sis_exponent, 0.1, 3))
    assert values["almost_sure"] == pytest.approx(values["invasion"])
    grid = epistab.sweep(model, vary={"q1": (1, 4, 2)}).to_xarray()
    assert grid["disease_free_root_real"].values == pytest.approx([0.1, 0.3])


def test_claims_are_judged_with_jumps_and_regimes_but_for_a_single_drift():
    claims = 'claim "a": extinct\nclaim "b": stable(disease_free)\n'
    claims += 'claim "c": mean_square_stable(disease_free)'
    found = epistab.check(epistab.parse(SIS + claims).with_parameters(b2=1)).to_dict()["claims"]
    assert [item["verdict"] for item in found] == ["not_refuted", "undecided", "refuted"]


def test_interventions_are_named_and_a_reset_can_spoil_positivity():
    found = analysed(f"{SIR}beta = 1\nat t = 5: beta = 0.1, S = S - 0.5")
    assert found["invasion"]["exponent"] == pytest.approx(0.5)
    assert "before any intervention" in found["scope"]
    assert found["positivity"] == {"S": "unknown", "I": "holds"}


def test_the_generator_has_its_jump_and_switching_terms():
    text = "dx = -x dt + 0.5*x dJ\njumps J: 2" + CHAIN
    found = epistab.generator(epistab.parse(text), "by_regime(r, 1, 3)*x^2").to_dict()
    for start, (own, other) in enumerate([(1, 3), (3, 1)], 1):
        formula = found["with_numbers"]["LV"]
        value = analysed(f"real: y\ny' = {formula} - y\nx = 1\nr = {start}")["equilibria"][0]
        expected = own * (-2 + 2 * 1.25) + start * (other - own)
        assert value["state"]["y"] == pytest.approx(expected)


def test_measures_leave_the_regime_out_of_the_norm_and_let_jumps_reach_zero():
    model = epistab.parse(SIS).with_parameters(c=-1)
    settings = {"until": 2, "paths": 2000, "dt": 0.02, "seed": 1}
    at_zero = epistab.measure(model, **settings).to_dict()["extinction"]
    assert at_zero["probability"]["value"] is None
    assert "exactly 0" in at_zero["note"]
    found = epistab.measure(model, extinct_below=1e-12, **settings).to_dict()
    low, high = found["extinction"]["probability"]["interval"]
    assert low < 1 - math.exp(-0.6 * 2) < high
    assert found["bounds"]["delta"]["value"] < 0.5


@pytest.mark.parametrize(
    ("beta", "shape"), [("x", float), ("exp(x)", math.exp), ("max(x, 0)", lambda x: max(x, 0))]
)
def test_an_ornstein_uhlenbeck_transmission_rate(beta, shape):
    found = analysed(f"{SIR}beta = {beta}\nreal: x\ndx = 2*(0.4 - x) dt + dW\nx(0) = 0.4")
    mean = quad(lambda x: shape(x) * norm.pdf(x, 0.4, 0.5), -6, 7, points=[0])[0]
    assert found["invasion"]["exponent"] == pytest.approx(mean - 0.5, abs=1e-8)
    assert found["reproduction_number"]["value"] == pytest.approx(shape(0.4) / 0.5)
    assert "takes x at equilibrium" in found["reproduction_number"]["note"]


def test_demographic_noise_has_a_covariance_but_no_exponent():
    flows = "S -> I: b*S*I/N\nI -> S: g*I\nnoise: demographic\nb = 2\ng = 1\nN = 1000\n"
    found = analysed(flows + "S(0) = 990\nI(0) = 10")
    assert "Demographic noise" in found["invasion"]["note"]
    assert found["equilibria"][0]["mean_square"]["stable"] is None
    assert found["equilibria"][1]["stationary_covariance"][1][1] == pytest.approx(1000 / 2)
