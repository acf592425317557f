"""Small models whose answers a guess or a sample gets wrong, run as a user runs them."""

import math
import warnings
from pathlib import Path

import numpy as np
import pytest

import epistab

FOLDER = Path(__file__).parent / "fixtures" / "answers"


def model(name, **values):
    return epistab.load(next(FOLDER.glob(f"{name}.*"))).with_parameters(values)


def analysis(name, **values):
    return epistab.analyze(model(name, **values), seed=1, certificates=False).to_dict()


def r0(name, **values):
    return analysis(name, **values)["reproduction_number"]


def claims(name, samples=32):
    found = epistab.check(model(name), samples=samples, seed=1).to_dict()["claims"]
    return {claim["name"]: claim for claim in found}


def crossings(name, parameter, low, high):
    found = epistab.threshold(model(name), {parameter: (low, high)}, seed=1).to_dict()
    return found["crossings"]


def distinct(values):
    return sorted({round(value, 6) for value in values})


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("two_free_states", 1.5),
        ("closed_with_vaccine", 0.5 / 0.14),
        ("time_drops_out", 3),
        ("step_in_time", 3),
        ("fixed_infectious_period", 2),
        ("infected_and_total", 2),
        ("virus_or_host", 0.6 / 0.162),
        ("small_power", 5 / 3),
        ("compensated_jumps", 1.5),
    ],
)
def test_r0_is_that_of_the_regime_reached_from_the_start(name, expected):
    assert r0(name)["value"] == pytest.approx(expected, rel=1e-7)


def test_each_disease_free_state_has_its_own_r0():
    free = [x for x in analysis("two_free_states")["equilibria"] if x["kind"] == "disease_free"]
    found = {point["state"]["p"]: point["reproduction_number"] for point in free}
    assert found == pytest.approx({0: 1.5, 0.3: 1.095, 1: 0.15})


def test_r0_is_taken_on_the_cycle_of_the_hosts():
    found = analysis("cycling_hosts")
    assert found["reproduction_number"]["value"] == pytest.approx(2.0948, abs=5e-5)
    assert found["invasion"]["exponent"] > 0


def test_a_vaccine_that_empties_the_susceptibles_does_not_hide_the_outbreak():
    result = epistab.analyze(model("closed_with_vaccine"))
    found = result.to_dict()["reproduction_number"]
    assert (found["initial"], found["eventual"]) == pytest.approx((0.5 / 0.14, 0.1 / 0.14))
    assert "rare infection dies out." not in " ".join(repr(result).split())
    places = [x["value"] for x in crossings("closed_with_vaccine", "beta", 0.05, 0.5)]
    assert distinct(places) == [0.14]
    indices = epistab.sensitivity(model("closed_with_vaccine")).to_dict()["reproduction_number"]
    assert indices["value"] == pytest.approx(0.5 / 0.14)


def test_hosts_that_grow_for_ever_have_an_r0_only_at_the_start():
    found = r0("growing_hosts")
    assert found["value"] is None
    assert found["initial"] == pytest.approx(4.5455, abs=5e-5)


def test_pulse_vaccination_has_an_exponent_and_a_threshold():
    assert analysis("pulse_vaccination")["invasion"]["exponent"] == pytest.approx(-24.78616)
    places = [x["value"] for x in crossings("pulse_vaccination", "p", 0.05, 0.6)]
    assert distinct(places) == [0.181662]


def test_seasons_with_a_delay_have_a_periodic_r0():
    steady = math.exp(-0.02 * 0.03) * 60 / 26.02
    text = (FOLDER / "seasons_with_delay.epi").read_text()
    faint = epistab.analyze(epistab.parse(text.replace("0.3*cos", "1e-5*cos"))).to_dict()
    assert faint["reproduction_number"]["value"] == pytest.approx(steady, rel=1e-7)
    assert 0.9 * steady < r0("seasons_with_delay")["value"] < 0.9999 * steady


def test_a_step_in_time_has_a_first_and_a_last_r0():
    found = r0("step_in_time")
    assert (found["initial"], found["eventual"]) == pytest.approx((3, 0.5))


def test_two_lineages_bring_a_question():
    with pytest.raises(epistab.InputError, match="infected: Aw, Fw"):
        analysis("two_lineages")


def test_the_reading_of_virus_or_host_is_stated():
    note = r0("virus_or_host")["note"]
    assert "pathogen" in note
    assert "6.395" in note


def test_constant_removal_makes_the_disease_free_state_attract():
    free = analysis("constant_removal")["equilibria"][0]
    assert (free["kind"], free["deterministic"]["stable"]) == ("disease_free", True)
    assert "finite time" in free["deterministic"]["note"]


def test_a_sliding_equilibrium_is_found():
    endemic = [x for x in analysis("sliding")["equilibria"] if x["kind"] == "endemic"]
    assert [(x["state"]["I"], x["deterministic"]["stable"]) for x in endemic] == [(0.3, True)]


def test_a_fold_at_a_corner_brings_no_phantom_crossings():
    places = [x["value"] for x in crossings("corner_fold", "beta", 1.2, 4)]
    assert distinct(places) == [1.863325, 3, 3.157895]


def test_a_sign_is_not_rounded_away():
    assert analysis("rounded_sign")["positivity"]["x"] == "fails"


@pytest.mark.parametrize(
    ("name", "expected", "error"),
    [
        ("heavy_tail_square", -0.40932, 5e-6),
        ("heavy_tail_mean", 0.18, 1e-9),
        ("random_marks", 0.000245301, 5e-10),
    ],
)
def test_an_exponent_that_needs_only_moments_is_exact(name, expected, error):
    found = analysis(name)["invasion"]
    assert found["exponent"] == pytest.approx(expected, abs=error)
    assert found["method"] != "simulation"


def test_seasons_with_noise_have_stochastic_verdicts():
    free = analysis("seasons_with_noise")["equilibria"][0]
    assert free["almost_sure"]["exponent"] == pytest.approx(-0.09)
    assert free["mean_square"]["exponent"] == pytest.approx(0.18)


@pytest.mark.parametrize(("name", "until"), [("quadratic_noise", 50), ("square_root_noise", 25)])
def test_default_runs_stay_positive_and_finite(name, until):
    with warnings.catch_warnings():
        warnings.simplefilter("error", epistab.EpistabWarning)
        found = epistab.simulate(model(name), until, seed=1).to_dict()
    assert (found["went_negative"], found["failed"]) == (0, 0)


def test_square_root_noise_has_the_right_mean():
    found = epistab.simulate(model("square_root_noise"), 25, paths=8000, seed=1).to_dict()
    assert found["mean"]["I"][-1] == pytest.approx(8.167, abs=0.25)  # 3 standard errors


def test_quadratic_noise_leaves_the_exponent_finite():
    assert np.isfinite(analysis("quadratic_noise_invasion")["invasion"]["interval"]).all()


@pytest.mark.parametrize(
    "name",
    [
        "heavy_tail_square",
        "heavy_tail_mean",
        "seasons_with_noise",
        "log_ou_rate",
        "noisy_uninfected_claim",
        "decay_rate_claim",
        "time_average_claim",
        "near_threshold_claims",
        "missed_counterexample",
    ],
)
def test_true_claims_stand_and_false_ones_fall(name):
    found = claims(name, 512 if name in ("near_threshold_claims", "missed_counterexample") else 32)
    verdicts = {label: claim["verdict"] for label, claim in found.items()}
    assert verdicts
    assert verdicts == {x: "not_refuted" if x[0] == "T" else "refuted" for x in found}


@pytest.mark.parametrize(("beta", "verdict"), [(0.3, "vacuous"), (0.19, "not_refuted")])
def test_a_claim_on_r0_with_compensated_jumps_means_the_r0_of_the_paper(beta, verdict):
    (claim,) = epistab.check(model("compensated_jumps", beta=beta)).to_dict()["claims"]
    assert claim["verdict"] == verdict


@pytest.mark.parametrize(("name", "last"), [("delayed_concentration", 14), ("strictly_after", 10)])
def test_sbml_events(name, last):
    pytest.importorskip("libsbml")
    assert epistab.simulate(model(name), 10).to_dict()["mean"]["X"][-1] == pytest.approx(last)
