"""The claims of zhang2012, against values computed by other methods."""

import pytest

import epistab

MODEL = epistab.load("zhang2012")
STRONG_NOISE = {"mu1": 0.1, "mu2": 0.3, "mu3": 0.3, "beta": 0.2, "lambda": 0.1, "alpha": 1e-4}
STRONG_NOISE |= {"h": 0.5, "sigma1": 0.4, "sigma2": 0.7, "sigma3": 0.1}
NEGATIVE_Q = {"mu1": 0.28, "mu2": 0.3, "mu3": 0.6, "beta": 0.13, "lambda": 0.08}
NEGATIVE_Q |= {"sigma1": 0.7, "sigma2": 1}


def checked(name, model=MODEL, samples=16):
    (claim,) = epistab.check(model, claims=[name], samples=samples).to_dict()["claims"]
    return claim


@pytest.mark.parametrize("name", ["R0", "Threshold", "E*"])
def test_the_printed_formulas_stand(name):
    claim = checked(name)
    assert (claim["verdict"], claim["holds_here"]) == ("not_refuted", True)


def test_the_search_refutes_theorem_2_6():
    claim = checked("Theorem 2.6", samples=64)
    assert (claim["verdict"], claim["holds_here"]) == ("refuted", True)
    assert claim["noise_margin"] == pytest.approx({"claimed": 2.266079, "exact": 2.460365})
    # The printed and the corrected q differ only where both noises act.
    assert claim["counterexample"]["sigma1"] * claim["counterexample"]["sigma2"] > 0


def test_theorem_2_6_stands_with_a_shared_noise_at_the_known_counterexample():
    model = MODEL.with_parameters(STRONG_NOISE)
    claim = checked("Theorem 2.6, shared noise", model)
    assert (claim["verdict"], claim["applies_here"]) == ("not_refuted", True)


@pytest.mark.parametrize(
    "name",
    ["Theorem 2.6, corrected, fixed delay", "Remark 2.7, corrected"],
)
def test_the_corrected_forms_stand(name):
    claim = checked(name)
    assert (claim["verdict"], claim["applies_here"]) == ("not_refuted", True)
    assert 1 < claim["noise_margin"]["claimed"] < claim["noise_margin"]["exact"]


def test_remark_2_7_fails_even_with_a_shared_noise():
    claim = checked("Remark 2.7", MODEL.with_variants("shared").with_parameters(NEGATIVE_Q))
    assert (claim["verdict"], claim["holds_here"]) == ("refuted", False)
