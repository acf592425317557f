import math
import re

import pytest

import epistab

MODEL = epistab.load("zhang2017")
ASSUMPTIONS = [f"Assumption ({label})" for label in ("i", "i'", "ii", "iii", "iv", "v")]


def findings(names, model=MODEL):
    claims = epistab.check(model, claims=names, samples=16).to_dict()["claims"]
    return {claim["name"]: claim for claim in claims}


def refuted(names, model=MODEL):
    verdicts = {name: claim["verdict"] for name, claim in findings(names, model).items()}
    assert set(verdicts.values()) <= {"refuted", "not_refuted"}
    return [name for name in names if verdicts[name] == "refuted"]


def with_lines(*lines):
    text = "".join(f"variant own: {line}\n" for line in lines)
    return epistab.parse(f"{MODEL.text}\n{text}").with_variants("own")


def test_the_example_meets_every_assumption_but_strict_saturation():
    assert refuted([*ASSUMPTIONS, "Assumption (iv), corrected"]) == ["Assumption (iv)"]


@pytest.mark.parametrize(
    ("lines", "broken"),
    [
        (["n(S) = (1 - S)*(2 - S)*(3 - S)", "f(S, I) = beta*S*I^2"], ["i", "i'", "iv"]),
        (["f(S, I) = beta*S*I/(1 + S^2 + I)"], ["iii", "v"]),
        (["f(S, I) = beta*S*sqrt(I)"], ["ii", "iv", "v"]),
    ],
)
def test_the_assumptions_follow_a_users_own_functions(lines, broken):
    assert refuted(ASSUMPTIONS, with_lines(*lines)) == [f"Assumption ({x})" for x in broken]


def test_two_forms_in_the_remarks_break_the_assumptions():
    forms = ("bilinear", "saturated", "modified", "standard", "product", "power")
    names = ["Remark 1, linear", "Remark 1, logistic", *(f"Remark 3, {form}" for form in forms)]
    assert refuted(names) == ["Remark 3, bilinear", "Remark 3, power"]


def test_the_threshold_and_the_equilibrium_stand():
    models = [f"R0, model ({number})" for number in (1, 2, 3)]
    assert refuted(["R0", *models, "Lemma 2", "Theorem 1", "Theorem 1, equilibrium"]) == []


@pytest.mark.parametrize(
    ("variant", "survival", "alpha"),
    [
        ("model1", 2 / 2.1, 0),
        ("model3", 2 / 2.1 * (1 - math.exp(-2.1 * 0.75)), 0.2),
    ],
)
def test_the_four_state_models_rest_where_the_closed_form_says(variant, survival, alpha):
    found = epistab.analyze(MODEL.with_variants(variant)).to_dict()
    number = 0.6 * survival / (0.6 + alpha - 0.25 / 0.6)
    (state,) = (item["state"] for item in found["equilibria"] if item["kind"] == "endemic")
    assert found["reproduction_number"]["value"] == pytest.approx(number)
    assert state["E"] == pytest.approx((1 - 1 / number) * (1 - survival))


def test_theorem_4_stands_but_does_not_reach_the_example():
    name = "Theorem 4, disease-free"
    claim = findings([name], MODEL.with_parameters(alpha=0.4))[name]
    assert claim["verdict"] == "not_refuted"
    assert (claim["applies_here"], claim["holds_here"]) == (False, False)


@pytest.mark.parametrize(
    ("alpha", "names"),
    [
        (0.4, ["Theorem 2", "Theorem 2, functional"]),
        (0.2, ["Theorem 3", "Theorem 3, functional", "Lemma 1"]),
    ],
)
def test_the_simulated_results_hold_in_the_examples(alpha, names):
    unranged = epistab.parse(re.sub(r"(?m)^range .*$", "", MODEL.text))
    for claim in findings(names, unranged.with_parameters(alpha=alpha)).values():
        assert (claim["verdict"], claim["holds_here"]) == ("not_refuted", True)
