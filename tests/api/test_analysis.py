import json
import pickle

import pytest

import epistab

SIR = """
b = 1
beta = 0.5
S' = b - beta*S*I - 0.1*S
I' = beta*S*I - 0.25*I
"""


def test_the_result_holds_the_closed_forms():
    result = epistab.analyze(epistab.parse(SIR).with_parameters(b=2))
    found = result.to_dict()
    assert found["reproduction_number"]["value"] == pytest.approx(40)
    assert {point["kind"]: point["state"] for point in found["equilibria"]} == {
        "disease_free": pytest.approx({"S": 20, "I": 0}),
        "endemic": pytest.approx({"S": 0.5, "I": 7.8}),
    }
    assert json.loads(json.dumps(found, allow_nan=False)) == found
    assert "R0 = 40\n" in str(result)
    assert ["I", "0", "7.8"] in [line.split() for line in str(result).splitlines()]
    assert pickle.loads(pickle.dumps(result)).to_dict() == found


def test_a_model_without_infection_has_a_null_r0_and_a_note():
    found = epistab.analyze(epistab.parse("x' = 1 - x")).to_dict()["reproduction_number"]
    assert found["value"] is None
    assert found["note"]


def test_a_count_that_grows_for_ever_is_null_with_a_note():
    found = epistab.analyze(epistab.parse(SIR + "C' = beta*S*I\ninfected: I")).to_dict()
    [endemic] = [point for point in found["equilibria"] if point["kind"] == "endemic"]
    assert endemic["state"]["C"] is None
    assert "C" in endemic["note"]


def test_a_continuum_is_not_passed_off_as_a_single_point():
    closed = "S' = -3*S*I\nI' = 3*S*I - I\nR' = I\nS(0) = 0.9\nI(0) = 0.1\nR(0) = 0"
    result = epistab.analyze(epistab.parse(closed))
    assert result.to_dict()["equilibria"][0]["isolated"] is False
    assert "no others" not in str(result)
