"""The outbreak that `analyze` gives for a closed population."""

import math

import pytest
from scipy.special import lambertw

import epistab

SIR = "S' = -b*S*I; I' = b*S*I - g*I; b = 3*g; g = 0.1; S(0) = 0.99; I(0) = 0.01\n"


@pytest.mark.parametrize("rate", [0.01, 52])
def test_it_meets_the_closed_forms_in_any_unit_of_time(rate):
    found = epistab.analyze(epistab.parse(SIR).with_parameters(g=rate), certificates=False)
    peak, size = 1 - (1 + math.log(2.97)) / 3, 0.99 + lambertw(-2.97 * math.exp(-3)).real / 3
    assert (found.outbreak.peak, found.outbreak.final_size) == pytest.approx((peak, size), rel=1e-7)
    assert found.to_dict()["outbreak"] == found.outbreak.to_dict()
    assert f"Peak: {peak:.7g} infected" in repr(found)


@pytest.mark.parametrize(
    "text",
    [
        SIR + "at t = 5: b = 0",
        SIR.replace("S' = ", "S' = g*I "),
        SIR.replace("S' = ", "S' = -0.02 "),
        SIR.replace("I(0) = 0.01", "I(0) = 0"),
    ],
    ids=["an intervention", "no immunity", "S goes negative", "no cases"],
)
def test_other_models_get_no_figures(text):
    found = epistab.analyze(epistab.parse(text), certificates=False)
    assert (found.outbreak.final_size, found.outbreak.code) == (None, "no_closed_outbreak")
    assert "Outbreak from" not in repr(found)


def test_imported_cases_do_not_make_the_summary_deny_its_own_equilibrium():
    found = epistab.analyze(epistab.parse(SIR.replace("S*I", "S*(I + 0.01)")), certificates=False)
    assert "The disease-free equilibrium" in found.summary[1]
    assert found.summary[0].startswith("R0 has no value.")
