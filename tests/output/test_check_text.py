"""What `check` says of how far each claim was tested."""

from dataclasses import replace

import pytest

import epistab
from epistab._output.check.result import check_text

# The sines keep the claims from being proved.
MODEL = """
dI = (beta*(1 - I) - gamma)*I dt + sigma*I*(1 - I) dW
I(0) = 0.01
beta = 0.8
gamma = 0.5
sigma = 0.2
range beta: 0.1 .. 1
claim "half": sin(beta) < 0.5 implies sin(beta) < beta
claim "never": beta > 2 implies mean_square_stable(disease_free)
claim "no value": beta < 0.4 implies sqrt(beta - 1) < 1
claim "one way": sin(beta) > 2 iff beta > 3
claim "false": beta < gamma implies beta < 0.4
"""


@pytest.fixture(scope="module")
def checked():
    return epistab.check(epistab.parse(MODEL), samples=16)


@pytest.fixture(scope="module")
def entries(checked):
    return {entry["name"]: entry for entry in checked.to_dict()["claims"]}


def test_a_claim_leads_with_the_points_that_tested_it(checked, entries):
    half = entries["half"]
    # The condition holds on 47% of the range, so at 7 or 8 of the 16 even points.
    assert 7 <= half["tested"] == half["held"] <= half["tried"] - 8
    assert half["tested_converse"] is None
    heading = f"half: tested at {half['tested']} of {half['tried']} points, not refuted"
    assert heading in str(checked).splitlines()


@pytest.mark.parametrize(("name", "verdict"), [("never", "vacuous"), ("no value", "undecided")])
def test_a_claim_that_no_point_tested_says_so(name, verdict, checked, entries):
    entry = entries[name]
    assert (entry["tested"], entry["verdict"]) == (0, verdict)
    assert f"{name}: NOT TESTED by any of {entry['tried']} points, {verdict}" in str(checked)


def test_an_equivalence_says_if_only_one_direction_was_tested(checked, entries):
    entry = entries["one way"]
    assert entry["tested"] == entry["tested_converse"] >= 16
    assert "points in one direction, not refuted" in str(checked)


def test_a_refutation_leads_with_its_counterexample_and_command(checked, entries):
    lines = str(checked).partition("false: REFUTED\n")[2].splitlines()
    assert lines[0].startswith("  Counterexample: beta=0.4")
    assert f"  $ {entries['false']['command']}" in lines
    assert entries["false"]["tested"] > entries["false"]["held"]


def test_a_noise_margin_that_does_not_exist_is_left_to_the_json(checked, entries):
    assert entries["never"]["noise_margin"]["code"] == "fails_without_noise"
    assert "noise" not in str(checked)


def test_agreement_within_the_error_is_not_shown_as_a_pass(checked):
    found = checked._checked
    close = replace(found.findings[0], tested=0, held=0, evidence=True)
    shown = check_text(replace(found, findings=[close]))
    assert "NOT TESTED" in shown
    assert "not refuted" not in shown.lower()


def test_a_proof_at_one_point_is_not_shown_as_a_theorem():
    text = MODEL.partition("range")[0] + 'claim "c": beta > gamma'
    assert "c: proved at the model's values only" in str(epistab.check(epistab.parse(text)))
    ranged = epistab.check(epistab.parse(f"{text}\nrange beta: 0.6 .. 1"), samples=16)
    assert "c: proved within the ranges" in str(ranged)
