import math
import re

import numpy as np
import pytest
from literature_models import MODELS, VALUES, build

from epistab._analysis.reproduction import reproduction_number, reproduction_value
from epistab._language.files import read_model
from epistab._language.reader import parse
from epistab._model.scenario import Scenario
from epistab._output.reasons import said
from epistab._reasons.linearisation import LinearReason
from epistab._reasons.reproduction import ReproductionReason

HOSTS = "S' = mu - mu*S - f; "


def result(equations, **changes):
    return reproduction_number(Scenario(build(equations), changes))


def read_back(formula, **changes):
    return Scenario(build(f"x' = -x; answer = {formula}"), changes).named_values["answer"]


@pytest.mark.parametrize(
    ("name", "changes", "expected"),
    [
        ("adnani2013", {}, 7.894737),
        ("rao2014", {}, 10),
        ("chen2013", {}, 1.166667),
        ("chen2013", {"beta": 0.5}, 0.833333),
        ("zhang2012", {}, 5),
        ("zhang2017", {}, 1.182101),
        ("zhang2017", {"alpha": 0.4}, 0.776809),
    ],
)
def test_the_built_in_models_give_their_reference_values(name, changes, expected):
    text = read_model(name)[0]
    found = reproduction_number(Scenario(parse(text), changes))
    assert found.value == pytest.approx(expected, abs=1e-6)
    assert "integral" not in found.formula
    again = Scenario(parse(f"{text}\nanswer = {found.formula}"), changes)
    assert again.named_values["answer"] == pytest.approx(found.value)


def test_the_formula_is_factored():
    found = reproduction_number(Scenario(parse(read_model("rao2014")[0])))
    assert (found.formula, found.infected, said(found.note)) == ("b*k/(d*(d + mu))", ("I",), "")


@pytest.mark.parametrize("name", MODELS)
def test_value_and_formula_match_the_literature_at_other_parameters_too(name):
    equations, _, truth = MODELS[name]
    scenario = Scenario(build(f"{equations}; truth = {truth}"))
    found = reproduction_number(scenario)
    assert found.value == pytest.approx(scenario.named_values["truth"], rel=1e-9)
    random = np.random.default_rng(7)
    changes = {key: value * random.uniform(0.7, 1.4) for key, value in VALUES.items()}
    moved = scenario.with_changes(changes)
    assert reproduction_value(moved) == pytest.approx(moved.named_values["truth"], rel=1e-9)
    assert read_back(found.formula, **changes) == pytest.approx(moved.named_values["truth"])


def test_renaming_and_reordering_change_nothing():
    random = np.random.default_rng(3)
    for name in random.choice(list(MODELS), 10, replace=False):
        equations, _, truth = MODELS[name]
        states = re.findall(r"(\w+)'", equations)
        names = dict(zip(states, (f"z{n}" for n in random.permutation(len(states))), strict=True))
        renamed = re.sub(r"\w+", lambda word, names=names: names.get(word[0], word[0]), equations)
        shuffled = ";".join(random.permutation(renamed.split(";")))
        assert result(shuffled).value == pytest.approx(read_back(truth), rel=1e-9), name


@pytest.mark.parametrize(("people", "time"), [(1e9, 1), (1, 1e-7), (1e7, 1e5)])
def test_units_of_population_and_time_change_nothing(people, time):
    equations, _, truth = MODELS["relapse"]
    changes = {name: VALUES[name] * time for name in ("Lambda", "mu", "beta", "gamma", "delta")}
    changes["Lambda"] *= people
    changes["beta"] /= people
    assert result(equations, **changes).value == pytest.approx(read_back(truth), rel=1e-9)


@pytest.mark.parametrize("declared", ["", "infected: I, R", "infected: E, I, R"])
def test_a_latent_class_that_keeps_the_books_feeds_nothing_back(declared):
    text = read_model("zhang2017")[0].replace("infected: I, R", declared)
    system = parse(text + "\ndE/dt = f(S, I) - mu*E - onset\nE(0) = 0")
    found = reproduction_number(Scenario(system))
    assert found.value == pytest.approx(1.182101, abs=1e-6)
    assert found.formula is not None


def test_a_declared_class_with_no_exit_does_no_harm():
    found = result(MODELS["closed SIR, standard incidence"][0] + "; infected: I, R")
    assert found.formula == "beta/gamma"


def test_the_user_may_count_shedding_as_new_infection():
    found = result(
        f"f = beta*S*W; shed = k*I; {HOSTS} I' = f - gamma*I; W' = shed - c*W;"
        "new_infections: f, shed"
    )
    assert found.value == pytest.approx(read_back("sqrt(beta*k/(c*gamma))"))
    assert found.formula == "sqrt(beta*k/(c*gamma))"


def test_constant_susceptibles_need_only_a_declaration():
    found = result("E' = beta*I - sigma*E; I' = sigma*E - gamma*I; infected: E, I")
    assert found.formula == "beta/gamma"


def test_a_power_of_the_infected_decides_whether_there_is_an_r0():
    equations = f"f = beta*S^p*I^q; {HOSTS} I' = f - gamma*I"
    below, linear, above = (result(equations, q=q) for q in (0.999, 1, 1.001))
    assert below.value is None
    assert "cannot be linearised" in said(below.note)
    assert below.note.codes == (
        ReproductionReason.R0_NOT_DIFFERENTIABLE,
        LinearReason.INFINITE_DERIVATIVE,
    )
    assert (linear.formula, said(linear.note)) == ("beta/gamma", "The formula holds for q = 1.")
    assert (above.value, above.formula) == (0, "0")


@pytest.mark.parametrize(
    ("equations", "reason"),
    [
        ("x' = -x(t - 1)", "No infection was recognised"),
        (f"f = beta*S*I; {HOSTS} I' = eps + f - gamma*I", "No disease-free"),
        (f"f = beta*S*I; {HOSTS} I' = f", "M-matrix"),
        (f"f = beta*S*W; {HOSTS} I' = f - gamma*I; W' = k*I + (c - b)*W", "M-matrix"),
        (f"f = beta*S*I; {HOSTS} I' = f - gamma*I - if(I > 0, r, 0)", "linearised"),
        (f"f = beta*S*I; {HOSTS} I' = f - gamma*I(t - 30)", "no threshold"),
        ("x' = -x; infected: x", "new_infections"),
    ],
)
def test_where_r0_means_nothing_the_note_says_why(equations, reason):
    scenario = Scenario(build(equations))
    found = reproduction_number(scenario)
    assert (found.value, found.formula, reproduction_value(scenario)) == (None, None, None)
    assert reason in said(found.note)


def test_a_short_delay_in_recovery_keeps_the_threshold():
    assert result(f"f = beta*S*I; {HOSTS} I' = f - gamma*I(t - 0.1)").formula == "beta/gamma"


@pytest.mark.parametrize(
    ("kernel", "limit", "closed"),
    [
        ("s^2*exp(-a*s)", "tau", True),
        ("(1 + s)*exp(-a*s)", "inf", True),
        ("gamma_pdf(s, 3, a)", "tau", True),
        ("lognormal_pdf(s, a, b)", "inf", True),
        ("weibull_pdf(s, k, a)*exp(-mu*s)", "inf", False),
    ],
)
def test_kernel_masses_are_in_closed_form_where_that_is_easy(kernel, limit, closed):
    found = result(f"f = S*integral({kernel}*I(t - s), s, 0, {limit}); {HOSTS} I' = f - I")
    assert ("integral" not in found.formula) == closed
    mass = read_back(f"integral({kernel}, s, 0, {limit})", a=0.9)
    assert read_back(found.formula, a=0.9) == pytest.approx(mass)


def test_a_changed_starting_value_changes_the_r0_of_a_closed_population():
    found = result(MODELS["closed SIS"][0], **{"S(0)": 40})
    assert found.formula == "50*beta/gamma"
    assert "starting" in said(found.note)


def test_many_groups_give_the_value_without_a_formula():
    contacts = np.random.default_rng(2).uniform(0, 0.1, (8, 8)).round(4)
    lines = []
    for i, row in enumerate(contacts):
        force = " + ".join(f"{rate}*I{j}" for j, rate in enumerate(row))
        lines += [f"S{i}' = mu - mu*S{i} - S{i}*({force})", f"I{i}' = S{i}*({force}) - gamma*I{i}"]
    found = result(";".join(lines))
    assert found.value == pytest.approx(max(abs(np.linalg.eigvals(contacts))) / VALUES["gamma"])
    assert found.formula is None
    assert said(found.note).startswith("No formula")


def test_a_long_chain_of_stages_has_a_short_formula():
    stages = ";".join(f"E{n}' = sigma*E{n - 1} - (sigma + mu)*E{n}" for n in range(1, 30))
    found = result(
        f"f = beta*S*I; {HOSTS} E0' = f - (sigma + mu)*E0; {stages}; I' = sigma*E29 - gamma*I"
    )
    assert found.formula == "beta*sigma^30/(gamma*(mu + sigma)^30)"
    assert math.isclose(found.value, read_back(found.formula))


@pytest.mark.parametrize("seed", range(12))
def test_random_networks_of_stages_match_the_matrices_they_were_built_from(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(2, 6))
    links = (random.random((count, count)) < 0.3) | np.eye(count, k=-1, dtype=bool)
    moves = random.uniform(0.1, 1, links.shape).round(2) * links * (1 - np.eye(count))
    deaths, spread = random.uniform(0.1, 1, (2, count)).round(2)
    shares = np.append([0.75, 0.25], np.zeros(count - 2))
    exits = (deaths + moves.sum(axis=0)).round(2)
    lines = [HOSTS + "f = beta*S*(" + " + ".join(f"{b}*X{j}" for j, b in enumerate(spread)) + ")"]
    for i in range(count):
        gains = " + ".join(f"{rate}*X{j}" for j, rate in enumerate(moves[i]))
        lines.append(f"X{i}' = {shares[i]}*f + {gains} - {exits[i]}*X{i}")
    found = result(";".join(lines))
    truth = VALUES["beta"] * spread @ np.linalg.solve(np.diag(exits) - moves, shares)
    assert found.value == pytest.approx(truth, rel=1e-10)
    assert read_back(found.formula) == pytest.approx(truth, rel=1e-10)


SIRS = (
    "w = gamma*I(t - tau); S' = w - beta*S*I; I' = beta*S*I - gamma*I; R' = gamma*I - w;"
    "S(0) = 90; I(0) = 10; R(0) = "
)
SEIR = (
    "f = beta*S*I; onset = beta*S(t - tau)*I(t - tau); S' = -f; E' = f - onset;"
    "I' = onset - gamma*I; R' = gamma*I; S(0) = 900; I(0) = 0.5; R(0) = 0.5; E(0) = "
)
CELLS = "T' = -beta*T*V; I' = beta*T*V - delta*I; T(0) = 98; I(0) = 2; V(0) = 50; V' = "
WATER = "S' = -beta*S*W; S(0) = 99; I(0) = 1; W(0) = 5000; R(0) = 0; I' = beta*S*W - "
DEADLY = (
    "S' = -beta*S*I; I' = beta*S*I - (gamma + alpha)*I; R' = gamma*I;"
    "S(0) = 70; I(0) = 10; R(0) = 20"
)
DECLARED = HOSTS + "I' = f - c*I; infected: I"
POISSON = "S - S*exp(-beta*I)"


@pytest.mark.parametrize(
    ("equations", "truth"),
    [
        (SIRS + "0", "100*beta/gamma"),
        (SIRS + "20", "120*beta/gamma"),
        *(
            (f"{SEIR}{latent}; {declared}", f"{901 + latent}*beta/gamma")
            for latent in (0, 20, 500)
            for declared in ("", "infected: E, I")
        ),
        (
            WATER.replace("R(0) = 0", "R(0) = 20") + "0.3*I; R' = 0.3*I; W' = 3*I - c*W",
            "1200*beta/c",
        ),
        (DEADLY, "100*beta/(gamma + alpha)"),
        (DEADLY + "; D' = alpha*I; D(0) = 0", "100*beta/(gamma + alpha)"),
        (CELLS + "0.01*I - V; A' = 0.1*V - A; A(0) = 3", "beta/delta"),
        (
            "f = beta*S*I; S' = -f; E' = f - 0.2*E; I' = 0.2*E - I; R' = I; C' = 0.2*E;"
            "S(0) = 90; E(0) = 0; I(0) = 10; R(0) = 0; C(0) = 0",
            "100*beta",
        ),
        (CELLS + "k*I - c*V", "100*beta*k/(c*delta)"),
        (CELLS + "0.01*I - c*V", "beta/(c*delta)"),
        (CELLS + "M*delta*I - c*V", "100*beta*M/c"),
        (CELLS + "k*I - c*V - beta*T*V", "100*beta*k/(delta*(c + 100*beta))"),
        (WATER + "gamma*I; R' = gamma*I; W' = alpha*I - c*W", "100*beta*alpha/(c*gamma)"),
        (WATER + "(gamma + mu)*I; R' = gamma*I; W' = p*I - c*W", "100*beta*p/(c*(gamma + mu))"),
        (WATER + "0.3*I; R' = 0.3*I; W' = 0.3*I - c*W", "100*beta/c"),
        (WATER + "0.4*I; R' = 0.3*I; W' = 0.2*I - c*W", "50*beta/c"),
        (f"S' = mu - mu*S - ({POISSON}); I' = {POISSON} - gamma*I", "beta/gamma"),
        (f"S' = 0.2 - 0.1*S - ({POISSON}); I' = {POISSON} - 0.5*I", "4*beta"),
        ("f = a*S - a*S*exp(-beta*I/(S + I)); " + HOSTS + "I' = f - c*I", "a*beta/c"),
        ("f = S - S/(1 + beta*I); " + HOSTS + "I' = f - c*I", "beta/c"),
        ("f = S*(1 - exp(-beta*I^(q/q0))); q0 = q; " + DECLARED, "beta/c"),
        ("f = a*S - a*S*max(0, 1 - beta*I); " + DECLARED, "a*beta/c"),
        ("f = a*S - a*S*k/(k + I); " + DECLARED, "a/(k*c)"),
        ("f = a - a*exp(-beta*I); " + DECLARED, "a*beta/c"),
        ("f = S - S*(1 - p)^I; " + HOSTS + "I' = f - c*I", "-log(1 - p)/c"),
    ],
)
def test_r0_counts_all_hosts_and_nothing_else_however_the_model_is_written(equations, truth):
    found = result(equations)
    assert found.value == pytest.approx(read_back(truth), rel=1e-9)
    assert read_back(found.formula) == pytest.approx(found.value)


def test_a_term_that_a_zero_switches_off_leaves_no_trace_in_the_formula():
    found = result(f"f = beta*S*I; {HOSTS} I' = f - gamma*I - eps*sqrt(I)/(1 + sqrt(I))", eps=0)
    assert (found.formula, said(found.note)) == ("beta/gamma", "The formula holds for eps = 0.")


def test_a_formula_says_when_it_rests_on_there_being_no_imports():
    found = result(f"f = beta*S*I + eps*S; {HOSTS} I' = f - gamma*I", eps=0)
    assert said(found.note) == "The formula holds for eps = 0."


# In these, numbers in one bracket add up as they are read, and a gain merges with a loss.
MERGED = ("vertical", "by powers", "crowding")


@pytest.mark.parametrize("name", [n for n in MODELS if not any(word in n for word in MERGED)])
def test_numbers_in_place_of_parameters_change_nothing(name):
    equations, _, truth = MODELS[name]
    system = build(re.sub(r"\w+", lambda word: str(VALUES.get(word[0], word[0])), equations))
    assert reproduction_value(Scenario(system)) == pytest.approx(read_back(truth), rel=1e-9)


def siwr(shedding, waning="0", water=50):
    return result(
        f"S' = {waning} - beta*S*W; I' = beta*S*W - (gamma + alpha)*I; W' = {shedding}*I - W;"
        f"R' = gamma*I - {waning}; S(0) = 0.99; I(0) = 0.01; R(0) = 0; W(0) = {water}"
    )


def siwr_value(shedding):
    return VALUES["beta"] * VALUES[shedding] / (VALUES["gamma"] + VALUES["alpha"])


def test_water_that_could_be_a_stage_of_hosts_gets_both_readings():
    assert siwr("gamma").value == pytest.approx(siwr_value("gamma"))
    assert f"R0 is {51 * siwr_value('gamma'):.6g}" in said(siwr("gamma").note)
    assert "two readings" not in said(siwr("gamma", water=0).note)


@pytest.mark.parametrize(
    ("shedding", "waning"), [("gamma", "omega*R"), ("gamma2", "0"), ("k", "0")]
)
def test_water_is_no_host_where_the_equations_tell(shedding, waning):
    found = siwr(shedding, waning)
    assert found.value == pytest.approx(siwr_value(shedding))
    assert "two readings" not in said(found.note)
