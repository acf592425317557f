import pytest

import epistab

MODEL = epistab.load("adnani2013")


def checked(model, *names):
    found = epistab.check(model, claims=list(names), samples=16).to_dict()["claims"]
    return {claim["name"]: claim for claim in found}


def test_the_formulas_stand_except_the_printed_equilibrium():
    expected = {
        "R0 (3)": "not_refuted",
        "S*, printed": "refuted",
        "S*, without the factor mu": "refuted",
        "S*, corrected": "not_refuted",
        "I*": "not_refuted",
    }
    found = checked(MODEL, *expected)
    assert {name: claim["verdict"] for name, claim in found.items()} == expected
    assert found["S*, without the factor mu"]["holds_here"]  # as alpha1 = alpha2 there


def test_the_example_admits_unstable_noise_and_the_theorem_does_not():
    found = checked(MODEL, "Example, printed", "Example, corrected", "Theorem 2, corrected")
    assert found["Example, printed"]["verdict"] == "refuted"
    assert 2.12 < found["Example, printed"]["counterexample"]["sigma1"] ** 2 < 2.4539
    assert found["Example, corrected"]["verdict"] == "not_refuted"
    theorem = found["Theorem 2, corrected"]
    assert theorem["verdict"] == "not_refuted"
    margin = {"claimed": 2.026673**0.5 / 0.1, "exact": 14.530302}
    assert theorem["noise_margin"] == pytest.approx(margin, rel=1e-5)


def test_the_mean_square_does_not_decay_with_equality_in_theorem_2():
    # With bilinear incidence the bounds are 2*beta*A/a = 4 and 0.
    model = MODEL.with_variants("bilinear").with_parameters(A=1.2, sigma1=2, sigma2=0)
    points = epistab.analyze(model).to_dict()["equilibria"]
    (endemic,) = (point for point in points if point["kind"] == "endemic")
    assert endemic["mean_square"]["exponent"] == pytest.approx(0, abs=1e-9)
    assert endemic["mean_square"]["stable"] is not True


@pytest.mark.parametrize(
    ("variant", "denominator"),
    [
        ("bilinear", "1"),
        ("saturated_in_S", "1 + alpha1*S"),
        ("saturated_in_I", "1 + alpha2*I"),
        ("beddington_deangelis", "1 + alpha1*S + alpha2*I"),
        ("crowley_martin", "(1 + alpha1*S)*(1 + alpha2*I)"),
    ],
)
def test_each_special_case_has_its_incidence(variant, denominator):
    claim = f'\nclaim "form": incidence == beta*S*I/({denominator})'
    model = epistab.parse(MODEL.text + claim).with_variants(variant)
    assert checked(model, "form")["form"]["verdict"] == "not_refuted"


def test_solutions_from_saturated_starts_reach_the_endemic_equilibrium():
    # The slow rates at such a start invite a step that leaps over S = 0.
    lines = [line for line in MODEL.text.splitlines() if not line.startswith("range")]
    found = checked(epistab.parse("\n".join(lines)), "Endemic, global")
    assert found["Endemic, global"]["holds_here"] is True
