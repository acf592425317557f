"""Theorems as papers on stochastic epidemics print them. The thresholds are worked out by hand."""

import pytest

import epistab

SIS = """N = 100; beta = 0.5; m = 45; sigma = 0.035; I(0) = 10
dI = I*(beta*(N - I) - m) dt + sigma*I*(N - I) dB
range beta: 0.2 .. 1; range sigma: 0.01 .. 0.12; Rs = beta*N/m - sigma^2*N^2/(2*m)"""

SIQR = """beta = 0.1; s = 0.3; g = 0.3; jumps J: 0.5; S(0) = 5; I(0) = 1; Q(0) = 0; R(0) = 0
dS = (1 - beta*S*I - 0.1*S) dt + 0.1*S dB1
dI = (beta*S*I - 0.5*I) dt + s*I dB2 + g*I*(dJ - 0.5 dt)
dQ = (0.15*I - 0.4*Q) dt + 0.1*Q dB3
dR = (0.2*I + 0.3*Q - 0.1*R) dt + 0.1*R dB4
range beta: 0.02 .. 0.2; range s: 0.1 .. 0.8; range g: -0.5 .. 1
rate = 10*beta - 0.5 - s^2/2 - 0.5*(g - ln(1 + g)); meanI = integral(I(u), u, 0, t)/t"""

STRAINS = """b1 = 0.1; b2 = 0.07; S(0) = 5; I1(0) = 1; I2(0) = 1
dS = (1 - b1*S*I1 - b2*S*I2 - 0.1*S) dt + 0.1*S dB0
dI1 = (b1*S - 0.4)*I1 dt + 0.2*I1 dB1
dI2 = (b2*S - 0.5)*I2 dt + 0.4*I2 dB2
range b1: 0.02 .. 0.15; range b2: 0.02 .. 0.15; R1 = 10*b1/0.42; R2 = 10*b2/0.58"""

SWITCHED = """regime r: [[-1, 1], [2, -2]]; b = 0.1; s = 0.3; S(0) = 5; I(0) = 1
dS = (1 - b*S*I - 0.1*S) dt + 0.1*S dB1
dI = (b*S - 0.5)*I dt + by_regime(r, s, 2*s)*I dB2
range b: 0.02 .. 0.2; range s: 0.05 .. 0.5; rate = 10*b - 0.5 - s^2"""

DELAYED = """beta = 0.08; tau = 2; S(0) = 5; I(0) = 1
dS = (1 - beta*S*I - 0.1*S + 0.3*exp(-0.1*tau)*I(t - tau)) dt + 0.1*S dB1
dI = (beta*S*I - 0.4*I) dt + 0.2*I dB2
range beta: 0.02 .. 0.15; range tau: 0.5 .. 4
level = (1 - 0.042/beta)/(0.4 - 0.3*exp(-0.1*tau))"""

MARKED = """b = 0.1; compensated jumps J: 2, u ~ uniform(-0.5, 0.5); S(0) = 5; I(0) = 1
dS = (1 - b*S*I - 0.1*S) dt + 0.5*u*S dJ; dI = (b*S - 0.5)*I dt + u*I dJ
range b: 0.02 .. 0.2; rate = 10*b - 0.5 + 2*(1.5*ln(1.5) - 0.5*ln(0.5) - 1)"""

BACKWARD = """beta = 0.005; S(0) = 100; I(0) = 30
S' = 16 - beta*S*I - 0.1*S; I' = beta*S*I - 0.3*I - 2*I/(1 + 2*I)"""

SEASONAL = """b = 0.05; S(0) = 5; I(0) = 1; range b: 0.02 .. 0.1
S' = 1 + 0.5*sin(t) - b*S*I - 0.1*S; I' = b*S*I - 0.5*I"""

PULSED = """p = 0.3; S(0) = 0.5; I(0) = 0.1; range p: 0.01 .. 0.9; every 2: S = (1 - p)*S
S' = 0.1 - S*I - 0.1*S; I' = S*I - 0.5*I
meanS = 1 - p*(exp(0.2) - 1)/(0.2*(exp(0.2) - 1 + p))"""


def finding(model, claim):
    text = f"{model}\nclaim: {claim}".replace("; ", "\n")
    return epistab.check(epistab.parse(text), samples=16).to_dict()["claims"][0]


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        (SIS, "Rs < 1 and sigma^2 <= beta/N implies limsup(log(I)/t) <= m*(Rs - 1)"),
        (SIS, "Rs > 1 implies stationary and global_solution"),
        (SIS, "Rs > 1 implies liminf(I) == 0 and limsup(I) == N"),
        (SIQR, "rate < 0 implies lim(log(I)/t) == rate and extinct(Q, R)"),
        (SIQR, "rate < 0 implies lim(integral((S(u) - 10)^2, u, 0, t)/t) == 1/0.19"),
        (SIQR, "rate > 0 implies lim(meanI) == rate/(5*beta) and limsup(log(I)/t) == 0"),
        (SIQR, "rate > 0 implies permanent and long_run_mean(Q) == 0.075*rate/beta"),
        (STRAINS, "R1 > 1 and R1 > R2 implies persistent(I1) and extinct(I2)"),
        (STRAINS, "R1 > 1 and R1 > R2 implies lim(log(I2)/t) == 0.58*(R2/R1 - 1)"),
        (SWITCHED, "rate > 0 implies liminf(integral(I(u), u, 0, t)/t) >= rate/(5*b)"),
        (SWITCHED, "rate < 0 iff almost_surely_stable(disease_free)"),
        (DELAYED, "beta > 0.042 implies lim(integral(I(u), u, 0, t)/t) == level"),
        (MARKED, "rate > 0 implies lim(integral(I(v), v, 0, t)/t) == rate/(5*b)"),
        (MARKED, "rate < 0 implies lim(integral(S(v)^2, v, 0, t)/t) == 20/(0.2 - 1/24)"),
        (SEASONAL, "b < 0.05 implies exists(disease_free) and globally_stable(disease_free)"),
        (PULSED, "meanS < 0.5 iff stable(disease_free)"),
        (PULSED, "meanS > 0.5 implies liminf(I) > 0 and liminf(integral(I(u), u, 0, t)/t) > 0"),
    ],
)
def test_a_true_theorem_holds_without_a_simulation(model, claim):
    found = finding(model, claim)
    assert (found["verdict"], found["evidence"]) == ("not_refuted", False)
    assert found["held"] >= 5


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        (SIS, "Rs > 0.98 implies stationary"),
        (SIS, "Rs < 1.02 implies extinct"),
        (SIQR, "rate + 0.02*g^2 > 0 implies persistent"),
        (SIQR, "rate < 0 implies limsup(log(I)/t) <= 1.01*rate"),
        (SIQR, "rate > 0 implies liminf(meanI) >= 1.01*rate/(5*beta)"),
        (SIQR, "rate > 0 implies limsup(S + I + Q + R) <= 1000"),
        (STRAINS, "R1 > 1 and R2 > 1 implies persistent(I1, I2)"),
        (STRAINS, "R1 > 1 and 1.03*R1 > R2 implies extinct(I2)"),
        (DELAYED, "beta > 0.042 implies limsup(integral(I(u), u, 0, t)/t) <= 0.99*level"),
        (BACKWARD, "R0 < 1 implies limsup(log(I)/t) < 0"),
        (PULSED, "meanS < 0.51 implies stable(disease_free)"),
    ],
)
def test_a_theorem_that_is_slightly_too_generous_is_refuted_exactly(model, claim):
    found = finding(model, claim)
    assert (found["verdict"], found["evidence"]) == ("refuted", False)


def test_stability_among_noisy_hosts_is_that_of_the_infected_and_says_so():
    found = finding(SIQR, "rate < 0.02 implies almost_surely_stable(disease_free)")
    assert found["verdict"] == "refuted"
    assert "judged_by_the_infected" in found["codes"]
    found = finding(SIQR, "rate < 0 implies stable_in_probability(disease_free)")
    assert (found["verdict"], found["code"]) == ("not_refuted", "judged_by_the_infected")


def test_mean_square_stability_among_noisy_hosts_needs_a_rate_that_ignores_them():
    model = """s = 0.3; range s: 0 .. 1; S(0) = 5; I(0) = 1
    dS = (1 - 0.3*S*I/(S + I) - 0.1*S) dt + 0.1*S dB1
    dI = (0.3*S*I/(S + I) - 0.5*I) dt + s*I dB2"""
    found = finding(model, "s^2 < 0.4 iff mean_square_stable(disease_free)")
    assert found["verdict"] == "not_refuted"
    found = finding(SIQR, "rate < -0.2 implies mean_square_stable(disease_free)")
    assert found["verdict"] == "undecided"


def test_a_simulated_figure_shows_its_error_and_refutes_nothing_within_it():
    # The stationary mean of X^2 is 1/2.
    model = "real: X; dX = -X dt + dW; X(0) = 0"
    assert finding(model, "lim(integral(X(u)^2, u, 0, t)/t) == 0.5")["verdict"] != "refuted"
    found = finding(model, "limsup(integral(X(u)^2, u, 0, t)/t) <= 0.4")
    assert (found["verdict"], found["evidence"]) == ("refuted", True)
    assert "the left side is between 0.4" in found["note"]


def test_a_counterexample_in_a_corner_of_the_edge_is_found_by_a_simulated_exponent():
    # The noise on S, which the condition leaves out, lowers the exponent of E and I together.
    model = """beta = 0.08; s = 0.7; S(0) = 5; E(0) = 1; I(0) = 1
    dS = (1 - beta*S*I - 0.1*S) dt + 0.25*S dB1; dE = (beta*S*I - 0.5*E) dt + s*E dB2
    dI = (0.4*E - 0.55*I) dt; range beta: 0.02 .. 0.3; range s: 0 .. 1"""
    found = finding(model, "4*beta/(0.55*(0.5 + s^2/2)) > 1 implies permanent")
    assert (found["verdict"], found["evidence"]) == ("refuted", True)
    assert "The invasion exponent is between -" in found["note"]


def test_the_only_strain_that_can_invade_may_be_displaced_by_one_that_it_lets_in():
    # I2 invades the equilibrium of I1, the two share none, and I2 alone rests at 0.83.
    model = """S' = 1 - 2*S*I1 - 0.9*S*I2 - 6*S*I2^2 - S; I1' = 2*S*I1 - I1 - 3*I1*I2
    I2' = 0.9*S*I2 + 6*S*I2^2 + 3*I1*I2 - I2; S(0) = 0.8; I1(0) = 0.1; I2(0) = 0.1"""
    assert finding(model, "extinct(I1)")["verdict"] != "refuted"


def test_r0_of_a_first_outbreak_among_dying_hosts_refutes_no_theorem_about_the_long_run():
    model = """b = 0.6; beta = 0.02; S(0) = 80; I(0) = 1
    range b: 0.1 .. 1; range beta: 0.002 .. 0.04
    S' = b*S*(1 - S/100) - 0.2*S - beta*S*I; I' = beta*S*I - 0.5*I"""
    assert finding(model, "R0 > 1 iff exists(endemic)")["verdict"] == "not_refuted"
    assert finding(model, "b < 0.19 implies R0 == 160*beta")["verdict"] == "not_refuted"


def test_the_lemmas_on_growth_hold_for_a_bounded_model_and_not_for_a_count():
    found = finding(DELAYED, "level > 0 implies lim((S + I)/t) == 0 and lim(log(S)/t) == 0")
    assert (found["verdict"], found["evidence"]) == ("not_refuted", False)
    assert finding(SIQR, "rate < 0 implies limsup(log(R)/t) <= 0")["verdict"] == "not_refuted"
    assert finding(SIQR, "rate > 0 implies liminf(S/t) > 0")["verdict"] == "refuted"
    found = finding(SIQR + "; C' = beta*S*I; C(0) = 0", "rate > 0 implies lim(C/t) == 0")
    assert found["verdict"] == "undecided"
    assert "growth_not_bounded" in found["codes"]


def test_global_stability_of_the_drift_is_judged_with_jumps():
    model = """compensated jumps J: 1; S(0) = 1; I(0) = 0.2
    S' = 0.2 - S*I - 0.2*S; dI = (S*I - 0.5*I) dt + 0.1*I dJ"""
    assert finding(model, "globally_stable(endemic)")["verdict"] == "not_refuted"


def test_runs_bound_the_extremes_of_an_ergodic_process_from_one_side():
    # The growth rate of log I changes sign at I = 0.571.
    model = """dS = (0.2*I - 0.5*S*I) dt - 0.3*S*I dB; dI = (0.5*S*I - 0.2*I) dt + 0.3*S*I dB
    S(0) = 0.9; I(0) = 0.1"""
    assert finding(model, "liminf(I) <= 0.571 <= limsup(I)")["verdict"] == "not_refuted"
    assert finding(model, "limsup(I) <= 0.571")["verdict"] == "refuted"


def test_a_total_that_no_noise_moves_has_ultimate_bounds():
    model = """b = 0.9; range b: 0.2 .. 1.5; S(0) = 0.7; I(0) = 0.2; R(0) = 0; N = S + I + R
    dS = (0.4 - b*S*I - 0.2*S) dt - 0.3*S*I dB; dI = (b*S*I - 0.5*I) dt + 0.3*S*I dB
    R' = 0.2*I - 0.2*R"""
    found = finding(model, "limsup(N) <= 2 and limsup(S) <= 2 and liminf(N) >= 0.4/0.3")
    assert (found["verdict"], found["evidence"]) == ("not_refuted", False)
    assert finding(model, "limsup(N) <= 1.98")["verdict"] == "refuted"


def test_a_bound_from_one_side_confirms_no_equation():
    # Even alone, S falls at the rate 0.3 - 1/2.
    model = """dS = (0.3*S*(1 - S) - S*I) dt + S dB; I' = S*I - 0.4*I; S(0) = 1; I(0) = 0.1"""
    assert finding(model, "lim(log(S)/t) == 0")["verdict"] == "refuted"


@pytest.mark.parametrize("quantity", ["I", "integral(I(u), u, 0, t)/t"])
def test_a_negative_exponent_refutes_a_lower_bound_beside_an_endemic_equilibrium(quantity):
    found = finding(BACKWARD, f"liminf({quantity}) > 0")
    assert (found["verdict"], found["evidence"]) == ("refuted", False)
