"""Warnings of rates that are legal, but probably slips."""

import pytest

import epistab
from epistab._language.reader import parse
from epistab._model.densities import likely_slips
from epistab._model.scenario import Scenario


def warnings_of(text):
    return [x for x in likely_slips(Scenario(parse(text))) if "never used" not in x]


@pytest.mark.parametrize(
    "model",
    [
        "I' = S*I - g*I\nS' = 1",
        "I' = S*I - (g + m)*I\nS' = 1\nm = 0.3",
        "I -> R: g*I",
        "I -> R: I/g",
        "S' = g - S",
        "S' = -g*(1 + 0.1*cos(t))*S*I/(S + I)\nI' = 1",
        "I -> R: r*I\nr = 2*g",
    ],
)
def test_a_negative_rate_gets_a_warning(model):
    (warning,) = warnings_of(f"g = -0.2\n{model}")
    assert "but it is used as a rate" in warning
    assert warnings_of(f"g = 0.2\n{model}") == []


@pytest.mark.parametrize(
    "model",
    [
        "N' = g*N*(1 - N)",
        "x' = g - g*x\nS' = -g*x*S\nreal: x",
        "dS = -g^2*S dt + g*S dW",
        "dS = S dW1 + S dW2\ncorrelation(W1, W2) = g",
        "S' = -(1 + g*cos(t))*S - g*sin(t)*S",
        "S -> I: (1 - g)*exp(g*I)*S*I^g",
        "S -> I: (b + g)*S*I\nb = 1",
        "jumps J: 1\ndS = -g*S dt + g*S dJ",
    ],
)
def test_a_parameter_that_may_have_either_sign_gets_none(model):
    assert warnings_of(f"g = -0.2\n{model}") == []


def test_the_warning_follows_a_changed_value():
    with pytest.warns(epistab.EpistabWarning, match="^gamma is -0.2, but"):
        epistab.load("sir").with_parameters(gamma=-0.2)


@pytest.mark.parametrize(
    ("flow", "mend"),
    [("I -> R: g", "write g*I"), ("I ->: 0.1", "write 0.1*I"), ("I -> R: g*(I + R)", "by I")],
)
def test_a_flow_that_goes_on_from_an_empty_compartment_gets_a_warning(flow, mend):
    (warning,) = warnings_of(f"g = 0.2\n{flow}")
    assert warning.startswith("line 2: the flow I ->")
    assert warning.endswith(mend)


@pytest.mark.parametrize(
    "rate", ["g*I/(1 + I)", "I^g", "min(I, g)", "if(I > 0, g, 0)", "1 - exp(-I)", "g*R(t - 1)"]
)
def test_a_flow_that_stops_in_time_gets_none(rate):
    assert warnings_of(f"g = 0.2\nI -> R: {rate}\n-> I: g\nI -> I + R: g") == []
