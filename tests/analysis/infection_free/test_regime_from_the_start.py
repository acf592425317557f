"""R0, the invasion exponent and outbreaks in the regime that the uninfected reach."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import epistab
from epistab._analysis.infection_free.regime import free_regime
from epistab._analysis.invasion import invasion
from epistab._analysis.outbreak import outbreak
from epistab._analysis.reproduction import (
    reproduction_at,
    reproduction_number,
    reproduction_value,
)
from epistab._language.reader import parse
from epistab._model.scenario import Scenario
from epistab._reasons.infection_free import InfectionFreeReason
from epistab._structure.equilibria import disease_free_state, find_equilibria

# Parents imitate one another, so x = 0 and x = 1 both attract, on either side of x = 0.7.
IMITATION = """
mu = 0.01; beta = 0.5; g = 0.1; k = 0.5; w = 0.2; d = 0.5; e = 0.9
S' = mu*(1 - e*x) - beta*S*I - mu*S; I' = beta*S*I - (g + mu)*I; R' = mu*e*x + g*I - mu*R
x' = k*x*(1 - x)*(100*I - w + d*(2*x - 1)); infected: I
S(0) = 0.1; I(0) = 0.001; R(0) = 0.899; x(0) = 0.9
"""
MOSQUITOES = """
L = 10; mh = 0.01; r = 0.5; A = 200; K = 5000; mv = 0.1; a = 0.3; b = 0.4; c = 0.5; s = 0.1; g = 0.1
Nh = Sh + Ih + Rh; Nv = Sv + Ev + Iv
Sh' = L - a*b*Sh*Iv/Nh - mh*Sh; Ih' = a*b*Sh*Iv/Nh - (g + mh)*Ih; Rh' = g*Ih - mh*Rh
Sv' = r*Nv*(Nv/(Nv + A))*(1 - Nv/K) - a*c*Sv*Ih/Nh - mv*Sv
Ev' = a*c*Sv*Ih/Nh - (s + mv)*Ev; Iv' = s*Ev - mv*Iv
Sh(0) = 900; Ih(0) = 1; Rh(0) = 50; Sv(0) = 500; Ev(0) = 0; Iv(0) = 0
"""
TWO_DOSES = """
beta = 0.6; s = 0.25; g = 0.2; n1 = 0.01; n2 = 0.03; e1 = 0.5; e2 = 0.9; N = 10000; f = beta*I/N
S -> E: f*S; S -> V1: n1*S; V1 -> V2: n2*V1; V1 -> E: (1 - e1)*f*V1; V2 -> E: (1 - e2)*f*V2
E -> I: s*E; I -> R: g*I
S(0) = N - 1002; V1(0) = 1000; V2(0) = 0; E(0) = 0; I(0) = 2; R(0) = 0
"""
PREDATORS = """
h = 0.3; beta = 7; S' = S*(1 - S - I) - S*P/(h + S + I) - beta*S*I
I' = beta*S*I - I*P/(h + S + I) - 0.1*I; P' = (S + I)*P/(h + S + I) - 0.3*P
S(0) = 0.5; I(0) = 0.01; P(0) = 0.3; infected: I
"""
BLOWFLIES = """
p = 8; d = 0.2; tau = 15; beta = 0.2; g = 0.3; S(0) = 1; I(0) = 0.01
S' = p*S(t - tau)*exp(-S(t - tau)) - d*S - beta*S*I; I' = beta*S*I - (d + g)*I
"""
CLOSED = "beta = 0.5; g = 0.2; S -> I: beta*S*I; I -> R: g*I; I(0) = 0.01; "


def written(text):
    return text.replace("; ", "\n")


def scenario(text, changes=None):
    return Scenario(parse(written(text)), changes)


def three_values(found):
    number = reproduction_number(found)
    return number.value, number.initial, number.eventual


def exponent(found):
    return invasion(found, seed=0, simulate=False).exponent


def analysis_text(text):
    return " ".join(str(epistab.analyze(epistab.parse(written(text)), certificates=False)).split())


@pytest.mark.parametrize(("start", "end"), [(0.0, 0), (0.69, 0), (0.71, 1), (1.0, 1)])
def test_the_start_chooses_among_stable_states(start, end):
    found = scenario(IMITATION, {"x(0)": start})
    left = 1 - 0.9 * end
    assert disease_free_state(found).state == pytest.approx([left, 0, 1 - left, end])
    assert three_values(found) == pytest.approx((left / 0.22, 0.1 / 0.22, left / 0.22))
    assert exponent(found) == pytest.approx(0.5 * left - 0.11)
    assert reproduction_number(found).note.has(InfectionFreeReason.STATE_REACHED_FROM_START)


def test_each_disease_free_state_has_its_own_r0():
    found = scenario(IMITATION)
    points = find_equilibria(found).points
    values = {round(x.state[3], 9): reproduction_at(found, x) for x in points if not x.state[1]}
    assert values == pytest.approx({x: (1 - 0.9 * x) / 0.22 for x in (0, 0.7, 1)})


def test_seasons_of_transmission_leave_the_choice_to_the_start():
    seasonal = IMITATION.replace("beta*S", "beta*(1 + 0.3*cos(t))*S")
    for start, left in ((0.6, 1), (0.8, 0.1)):
        found = scenario(seasonal, {"x(0)": start})
        assert three_values(found) == pytest.approx((left / 0.22, 0.13 / 0.22, left / 0.22))


def bites(susceptible, humans, vectors):
    return math.sqrt(0.12 * susceptible / humans / 0.11 * 0.15 * vectors / humans * 0.5 / 0.1)


def test_vectors_above_their_allee_threshold_persist_and_below_it_die_out():
    vectors = max(np.roots([-1e-4, 0.4, -20]))
    lasting = bites(1000, 1000, vectors)
    found = scenario(MOSQUITOES)
    assert three_values(found) == pytest.approx((lasting, bites(900, 950, 500), lasting))
    few = scenario(MOSQUITOES, {"Sv(0)": 20})
    assert three_values(few) == pytest.approx((bites(900, 950, 20), bites(900, 950, 20), 0))
    assert not reproduction_number(few).same_regime


def test_vectors_that_all_start_infected_are_not_taken_for_absent():
    found = scenario(MOSQUITOES, {"Sv(0)": 0, "Iv(0)": 500})
    assert reproduction_value(found) == pytest.approx(reproduction_value(scenario(MOSQUITOES)))


def test_without_a_start_the_populated_stable_state_is_taken():
    found = scenario("K = 10; b = 0.3; S' = S*(1 - S/K) - b*S*I; I' = b*S*I - 0.5*I")
    assert three_values(found) == (pytest.approx(6), None, pytest.approx(6))


@pytest.mark.parametrize("seed", range(6))
def test_competitors_end_where_a_solver_takes_them(seed):
    rng = np.random.default_rng(seed)
    (a, b), (r, x, y) = rng.uniform(0.5, 2, 2).round(2), rng.uniform(0.1, 2, 3).round(2)
    text = (
        "a = 1; b = 1; r = 1; beta = 2; S' = 1 - S - beta*(1 + X + 3*Y)*S*I; infected: I; "
        "I' = beta*(1 + X + 3*Y)*S*I - I; X' = X*(1 - X - a*Y); Y' = r*Y*(1 - Y - b*X); "
        "S(0) = 1; I(0) = 0.1; X(0) = 1; Y(0) = 1"
    )
    found = scenario(text, {"a": a, "b": b, "r": r, "X(0)": x, "Y(0)": y})
    end = solve_ivp(
        lambda _, z: [z[0] * (1 - z[0] - a * z[1]), r * z[1] * (1 - z[1] - b * z[0])],
        (0, 1e5), [x, y], "LSODA", rtol=1e-10, atol=1e-30,
    ).y[:, -1]  # fmt: skip
    assert reproduction_value(found) == pytest.approx(2 * (1 + end[0] + 3 * end[1]), rel=1e-6)


def test_lasting_vaccination_without_births_leaves_r0_that_of_the_start():
    found, first = scenario(TWO_DOSES), 3 * 0.95
    assert three_values(found) == pytest.approx((first, first, 0.3))
    growth = max(np.linalg.eigvals([[-0.25, 0.6 * 0.95], [0.25, -0.2]]))
    assert exponent(found) == pytest.approx(growth)
    assert outbreak(found).from_one == pytest.approx({"E": 1 - 1 / first, "I": 1 - 1 / first})
    formula = reproduction_number(found).formula
    again = scenario(f"{TWO_DOSES}answer = {formula}", {"e1": 0.2, "N": 5000, "beta": 1})
    assert again.named_values["answer"] == pytest.approx(5 * (1 - 0.2 * 0.2))


def test_the_text_opens_with_the_two_sides_and_dates_the_exponent():
    text = analysis_text(TWO_DOSES)
    opening = text.partition("R0 = 2.85")[0]
    assert "At the start, R0 is 2.85," in opening
    assert "The eventual reproduction number is 0.3," in opening
    assert "At the start a rare infection spreads." in text


def test_pulses_empty_a_closed_population_too():
    text = CLOSED + (
        "V -> I: 0.2*beta*V*I; every 30: S = 0.8*S, V = V + 0.2*S; S(0) = 0.99; V(0) = 0; R(0) = 0"
    )
    assert three_values(scenario(text)) == pytest.approx((2.5, 2.5, 0.5))
    assert exponent(scenario(text)) == pytest.approx(0.3)


def test_where_a_vaccine_wanes_for_good_the_exponent_is_that_of_the_end():
    text = CLOSED + "V -> I: 0.1*beta*V*I; V -> S: 0.01*V; S(0) = 0.19; V(0) = 0.8; R(0) = 0"
    assert three_values(scenario(text)) == pytest.approx((0.7, 0.7, 2.5))
    assert not reproduction_number(scenario(text)).same_regime
    assert "In the end a rare infection spreads." in analysis_text(text)


def test_the_recovered_who_can_be_infected_again_are_not_emptied_for_good():
    text = CLOSED + "R -> I: 0.2*beta*R*I; R -> S: 0.01*R; S(0) = 0.29; R(0) = 0.7"
    assert three_values(scenario(text)) == pytest.approx((2.5, 2.5 * 0.44, 2.5))


def test_immunity_at_the_start_of_a_closed_population_is_told_first():
    text = CLOSED + "S(0) = 0.29; R(0) = 0.7"
    assert three_values(scenario(text)) == pytest.approx((2.5, 0.75, 0.75))
    assert analysis_text(text).index("immunity of the start") < analysis_text(text).index("R0 =")


@pytest.mark.parametrize(("births", "tracked"), [("mu*N", True), ("mu", True), ("mu", False)])
def test_r0_does_not_jump_when_every_newborn_is_vaccinated(births, tracked):
    text = (
        f"b = 0.5; g = 0.2; mu = 0.05; p = 1; S' = (1 - p)*{births} - b*S*I - mu*S; "
        "I' = b*S*I - (g + mu)*I; S(0) = 0.99; I(0) = 0.01"
    )
    text += f"; N = S + I + R; R' = p*{births} + g*I - mu*R; R(0) = 0" * tracked
    assert [reproduction_value(scenario(text, {"p": p})) for p in (0.999, 1)] == pytest.approx(
        [0.002, 0]
    )


def test_growing_hosts_have_r0_only_at_the_start():
    text = "b = 0.005; X' = 0.03*(X + Y) - 0.01*X - b*X*Y; Y' = b*X*Y - 0.11*Y; X(0) = 99; Y(0) = 1"
    assert three_values(scenario(text)) == (None, pytest.approx(4.5), None)
    assert "X grows for ever" in analysis_text(text)


def test_hosts_that_grow_with_the_seasons_are_not_taken_for_emptied():
    text = "b = 0.005; X' = 0.02*(1 + cos(t)/2)*X - b*X*Y; Y' = b*X*Y - Y/9; X(0) = 100; Y(0) = 1"
    assert three_values(scenario(text + "; infected: Y")) == (None, pytest.approx(4.5), None)


def test_seasonal_vaccination_empties_a_closed_population():
    text = CLOSED + "S -> V: 0.01*(1 + cos(t))*S; V -> I: 0.2*beta*V*I; S(0) = 0.99; V(0) = 0"
    assert three_values(scenario(text + "; R(0) = 0")) == pytest.approx((2.5, 2.5, 0.5))


def test_with_standard_incidence_a_growing_population_has_a_limit():
    text = (
        "b = 0.05; d = 0.02; beta = 0.5; g = 0.15; v = 0.04; w = 0.01; N = S + I + R; "
        "S' = b*N - beta*S*I/N - (d + v)*S + w*R; I' = beta*S*I/N - (g + d)*I; "
        "R' = g*I + v*S - (d + w)*R; S(0) = 990; I(0) = 10; R(0) = 0"
    )
    share = (0.05 + 0.01) / (0.05 + 0.01 + 0.04)
    found = scenario(text)
    assert three_values(found) == (
        None,
        pytest.approx(0.5 / 0.17),
        pytest.approx(0.5 * share / 0.17),
    )
    assert exponent(found) == pytest.approx(0.5 * share - 0.17)
    assert "whose rate is 0.03" in analysis_text(text)


def test_a_cycle_of_the_hosts_is_found_with_its_period():
    def drift(_, z):
        return [z[0] * (1 - z[0] - z[1] / (0.3 + z[0])), z[1] * (z[0] / (0.3 + z[0]) - 0.3)]

    def section(_, z):
        return z[0] - 0.2

    section.direction = 1
    returns = solve_ivp(drift, (0, 400), [0.5, 0.3], rtol=1e-9, atol=1e-12, events=section).t_events
    regime = free_regime(scenario(PREDATORS))
    assert (regime.balanced, regime.period) == (False, pytest.approx(np.diff(returns[0])[-1], 1e-4))


def test_just_short_of_a_hopf_point_the_hosts_come_to_rest():
    prey = 0.3 * 0.55 / 0.7  # the cycle is born at h = 7/13
    assert reproduction_value(scenario(PREDATORS, {"h": 0.55})) == pytest.approx(
        7 * prey / (1.1 - prey)
    )


def test_predators_that_start_at_zero_stay_there():
    found = scenario(PREDATORS, {"P(0)": 0})
    assert (reproduction_value(found), exponent(found)) == pytest.approx((70, 6.9))
    assert reproduction_number(found).note.has(InfectionFreeReason.CLASSES_STAY_EMPTY)


def test_a_stable_equilibrium_does_not_hide_the_cycle_round_it():
    # In polar form r' = -r (r^2 - 1/4) (r^2 - 1), so the cycle r = 1 attracts all beyond r = 1/2.
    text = (
        "real: x, y; b = 2; q = -(x^2 + y^2 - 0.25)*(x^2 + y^2 - 1); x' = q*x - y; y' = q*y + x; "
        "I' = b*(1 + x^2)*I*(1 - I) - I; infected: I; I(0) = 0.1; x(0) = 0.4; y(0) = 0"
    )
    assert reproduction_value(scenario(text)) == pytest.approx(2)
    assert reproduction_value(scenario(text, {"x(0)": 0.6})) == pytest.approx(3)


def test_chaotic_uninfected_leave_r0_undecided():
    text = (
        "real: x, y, z; b = 0.1; x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8*z/3; "
        "infected: I; I' = b*z*I*(1 - I) - I; x(0) = 1; y(0) = 1; z(0) = 20; I(0) = 0.1"
    )
    found = reproduction_number(scenario(text))
    assert (found.value, found.initial) == (None, pytest.approx(2))
    assert found.note.has(InfectionFreeReason.UNINFECTED_NEVER_SETTLE)


def test_a_maturation_delay_decides_between_rest_and_a_cycle():
    gain = math.log(40) - 1  # Hayes's condition gives the lag at which the equilibrium gives way
    critical = math.acos(-1 / gain) / (0.2 * math.sqrt(gain**2 - 1))
    below, above = (scenario(BLOWFLIES, {"tau": share * critical}) for share in (0.9, 1.1))
    assert reproduction_value(below) == pytest.approx(0.4 * math.log(40))
    assert 2 < free_regime(above).period / (1.1 * critical) < 4


def test_with_a_delay_the_history_chooses_the_state():
    text = (
        "b = 2; d = 0.5; beta = 0.4; past = 0.2; I' = beta*S*I - 0.7*I; I(0) = 0.01; S(0) = 0.2; "
        "S' = b*S(t - 5)^2/(1 + S(t - 5)^2) - d*S - beta*S*I; history S = past"
    )
    assert reproduction_number(scenario(text)).eventual == 0
    lasting = 0.4 * (2 + math.sqrt(3)) / 0.7
    assert reproduction_value(scenario(text, {"past": 3})) == pytest.approx(lasting)


@pytest.mark.parametrize("season", ["1 + a*cos(t)", "0.5 + 0.5*exp(-a*t)"])
def test_time_that_drops_out_is_no_time(season):
    text = (
        f"a = 0; b = 0.3; S -> I: b*({season})*S*I; I -> R: 0.1*I; S(0) = 0.9; I(0) = 0.1; R(0) = 0"
    )
    found = reproduction_number(scenario(text))
    assert (found.value, found.eventual, found.formula) == (*[pytest.approx(3)] * 2, "10*b")


@pytest.mark.parametrize(
    ("rate", "last"),
    [("if(t < 30, b, b/6)", 0.5), ("b*exp(-t/9)", 0), ("b*if(t < 5, 1, 2 + cos(t))", 6)],
)
def test_rates_that_do_not_repeat_give_r0_at_the_start(rate, last):
    text = f"b = 0.3; f = {rate}*S*I; S' = -f; I' = f - 0.1*I; S(0) = 0.99; I(0) = 0.01"
    found = scenario(text)
    assert three_values(found) == pytest.approx((3, 3, last))
    assert not reproduction_number(found).same_regime


@pytest.mark.parametrize(
    ("rate", "doses"),
    [("if(t < 60, 0, 0.01)", math.inf), ("if(t < 60, 0.01, 0)", 0.6), ("0.01*exp(-t/50)", 0.5)],
)
def test_a_campaign_in_a_closed_population_leaves_its_mark_on_the_end(rate, doses):
    text = CLOSED + f"S -> V: {rate}*S; V -> I: 0.2*beta*V*I; S(0) = 0.99; V(0) = 0; R(0) = 0"
    susceptible = math.exp(-doses)
    assert three_values(scenario(text)) == pytest.approx((2.5, 2.5, 0.5 + 2 * susceptible))


def test_sensitivity_follows_r0_under_pulses():
    text = (
        "mu = 0.1; b = 2; g = 0.4; p = 0.3; T = 2; S' = mu - b*S*I - mu*S; "
        "I' = b*S*I - (g + mu)*I; every T: S = (1 - p)*S; S(0) = 0.5; I(0) = 0.01"
    )

    def truth(p, period):
        grown = math.expm1(0.1 * period)
        return 4 * (1 - p * grown / (0.1 * period * (p + grown)))

    found = epistab.sensitivity(epistab.parse(written(text))).to_dict()["reproduction_number"]
    assert found["value"] == pytest.approx(truth(0.3, 2))
    for name, up, down in (("p", (0.3003, 2), (0.2997, 2)), ("T", (0.3, 2.002), (0.3, 1.998))):
        index = math.log(truth(*up) / truth(*down)) / 0.002
        assert found["indices"][name]["value"] == pytest.approx(index, rel=1e-4)


def test_a_sweep_follows_the_start_and_says_that_it_matters():
    model = epistab.parse(written(IMITATION))
    layers = epistab.sweep(model, {"x(0)": [0.6, 0.8]}).to_dict()["layers"]
    assert np.ravel(layers["reproduction_number"]) == pytest.approx([1 / 0.22, 0.1 / 0.22])
    assert all("the start leads to" in note for note in np.ravel(layers["note"]))


def test_a_sweep_shares_nothing_between_periods_of_a_pulse():
    text = "T = 1; b = 2; S' = 1 - b*S*I - S; I' = b*S*I - I; every T: S = 0; S(0) = 1; I(0) = 0.1"
    layers = epistab.sweep(epistab.parse(written(text)), {"T": [1, 2]}).to_dict()["layers"]
    expected = [2 * (1 + math.expm1(-period) / period) for period in (1, 2)]
    assert np.ravel(layers["reproduction_number"]) == pytest.approx(expected)


def test_the_exponent_after_a_campaign_is_that_of_the_state_it_leaves():
    text = (
        "S -> I: 0.3*S*I/1e6; S -> V: if(20 < t <= 80, 0.02, 0)*S; I -> R: 0.1*I; "
        "S(0) = 999990; I(0) = 10; V(0) = 0; R(0) = 0"
    )
    found = invasion(Scenario(parse(written(text))), seed=0, simulate=False)
    assert found.exponent == pytest.approx(0.3 * math.exp(-0.02 * 60) - 0.1)


@pytest.mark.parametrize("births", [0.0163, 0.02, 0.027])
def test_the_exponent_of_a_growing_population_survives_the_solvers_error(births):
    text = (
        f"N = S + V + I; S' = {births}*N - 0.5*S*I/N - 0.11*S + 0.05*V; V' = 0.1*S - 0.06*V; "
        "I' = 0.5*S*I/N - 0.16*I; S(0) = 1e6; V(0) = 0; I(0) = 1"
    )
    found = invasion(Scenario(parse(written(text))), seed=0, simulate=False)
    assert found.exponent == pytest.approx(0.5 * (births + 0.05) / (births + 0.15) - 0.16)


def test_a_predator_that_gains_all_it_eats_does_not_hide_its_own_disease():
    text = (
        "X' = X*(1 - X) - 5*X*(Y + I)/(1 + 2*X); Y' = 5*X*(Y + I)/(1 + 2*X) - 0.4*Y - 6*Y*I; "
        "I' = 6*Y*I - 0.6*I; X(0) = 0.8; Y(0) = 0.2; I(0) = 0.01"
    )
    with pytest.raises(epistab.InputError, match="infected: I"):
        epistab.analyze(epistab.parse(written(text)))
