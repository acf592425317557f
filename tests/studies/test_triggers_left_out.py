"""What the commands that do not run a model make of its `when` lines."""

import pytest

import epistab
from epistab._analysis.positivity import positivity
from epistab._analysis.reproduction import reproduction_value
from epistab._analysis.scope import r0_after_triggers, scope_note
from epistab._claims.claim import Property
from epistab._language.reader import parse
from epistab._model.scenario import Scenario
from epistab._model.timeline import possible_values
from epistab._output.reasons import said
from epistab._reasons.triggers import TriggerReason
from epistab._studies.claims.properties import judge
from epistab._studies.claims.truth import Depth
from epistab._studies.sweep.family import only_in_noise

SIR = "S' = b - beta*S*I - S\nI' = beta*S*I - 2*I\nS(0) = 1\nI(0) = 0.01\nb = 1\nbeta = 6\n"


def scenario(lines):
    return Scenario(parse(SIR + lines))


def test_the_analysis_says_that_it_leaves_them_out_and_what_r0_they_would_give():
    model = scenario("when I > 0.05: beta = 1\nwhen I < 0.001: beta = 6")
    assert scope_note(model.system).codes == (TriggerReason.TRIGGERS_LEFT_OUT,)
    assert reproduction_value(model) == pytest.approx(3)
    assert "R0 is 0.5 after line 7, leaving" in said(r0_after_triggers(model, reproduction_value))


@pytest.mark.parametrize(
    "item", [Property("globally_stable", "disease_free"), Property("persistent")]
)
def test_a_claim_that_a_lockdown_overturns_is_undecided(item):
    found = judge(scenario("when I > 0.05: beta = 1"), item, 1, Depth.QUICK)
    assert found.value is None
    assert found.note.has(TriggerReason.LONG_RUN_WITH_TRIGGERS)


@pytest.mark.parametrize(
    ("lines", "value"),
    [
        ("when I > 0.05: beta = 1\nwhen I < 0.01: beta = 6, b = 2", True),
        ("when I > 0.05: b = b - 1\nwhen I < 0.01: beta = 6", None),  # on its second turn
        ("when I > 0.05: b = -I", None),
        ("when I > 0.05: S = S - 1", None),
        ("when I > 0.05: b = 1 - c\nc = 0\nat t = 1: c = 2", None),
    ],
)
def test_positive_must_hold_for_all_that_triggers_can_set(lines, value):
    assert judge(scenario(lines), Property("positive"), 1, Depth.QUICK).value is value


def test_a_crossing_of_zero_that_a_trigger_prevents_is_not_reported_as_one():
    text = "x' = -h\nx(0) = 1\nh = 1\n"
    assert positivity(Scenario(parse(text)))["x"].verdict == "fails"
    assert positivity(Scenario(parse(text + "when x < 0.5: h = 0")))["x"].verdict == "unknown"
    idle = Scenario(parse(text + "n = 0\nwhen x < 0.5: n = 1"))
    assert positivity(idle)["x"].verdict == "fails"


def test_the_possible_values_cover_every_order_of_acting():
    model = scenario("when I > 1: beta = 1\nwhen I < 1: b = beta\nat t = 1: beta = beta + 1")
    found = {(x.named_values["beta"], x.named_values["b"]) for x in possible_values(model, 99)}
    assert {beta for beta, _ in found} == {b for _, b in found} == {1, 2, 6, 7}


def test_nothing_is_proved():
    proved = epistab.prove(epistab.parse(SIR + "when I > 0.05: beta = 1")).to_dict()
    assert proved["theorems"] == []
    assert proved["code"] == "triggers_not_covered"


def test_a_sweep_sees_a_parameter_that_only_a_condition_holds():
    assert not only_in_noise(scenario("c = 1\nwhen I > c: beta = 1").system, "c")
